"""From lines of text to a raw scan. Every reader of rows and columns shares this."""
