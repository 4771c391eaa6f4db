"""Smooth solutions: Tikhonov, the iterations, and least squares for powers."""
