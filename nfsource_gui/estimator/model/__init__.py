"""The forward model: sources, the bench, their priors, and what a probe reads of them."""
