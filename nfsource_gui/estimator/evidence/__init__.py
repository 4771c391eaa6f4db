"""Judging one model: its likelihood, best parameters, evidence and posterior."""
