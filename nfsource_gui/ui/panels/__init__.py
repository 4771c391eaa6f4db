"""The parts of the window's body, one for each view of the work."""
