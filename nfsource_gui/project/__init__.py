"""The work on a scan, and the one file that keeps it."""
