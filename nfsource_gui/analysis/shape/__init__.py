"""Solving for currents on a known shape, and for a line array from its spectrum."""
