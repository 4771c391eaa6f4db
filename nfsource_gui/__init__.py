"""NF Source: where a device radiates, from a near-field scan."""
