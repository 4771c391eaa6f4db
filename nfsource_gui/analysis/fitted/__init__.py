"""The estimator's best fit in a user's terms: rows, bench, and variants for intervals."""
