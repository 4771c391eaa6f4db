"""Warnings that follow from a scan or a result, with no further solve."""
