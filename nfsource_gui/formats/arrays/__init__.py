"""From named arrays to a raw scan. Every reader of a container shares this."""
