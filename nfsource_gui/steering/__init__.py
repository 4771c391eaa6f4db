"""A scan while it runs: reading its growing files, where to measure next, and when to stop.

Files are read and written here, and no machine is driven.
"""
