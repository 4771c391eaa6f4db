"""Inverse solvers. They know an operator and data, nothing of files or fields."""
