"""The scan as a value: samples, units and edits."""
