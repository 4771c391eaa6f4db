"""Safe access to files: limits, encodings, containers, and writing without loss."""
