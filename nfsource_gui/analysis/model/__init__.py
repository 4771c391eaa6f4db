"""The values that a solve takes and gives. Nothing here computes a result."""
