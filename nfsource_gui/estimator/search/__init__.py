"""Choosing among models: what to try next, and what remains in doubt."""
