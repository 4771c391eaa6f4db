"""Noise and glitches, found without a model of the sources."""
