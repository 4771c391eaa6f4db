"""Scans from all sides: equivalent currents and compact sources in a shape, and the range's faults.

Lengths are in radians and moments in the units of `physics/poses.py`, until `rows.py`.
"""
