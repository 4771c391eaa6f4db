"""Solving for sources under a scan: the choice of method, and of points or a map."""
