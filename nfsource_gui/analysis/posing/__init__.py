"""A scan posed for the solvers: source plane, scaled samples and operators, and the way back."""
