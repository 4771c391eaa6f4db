"""Arrays: the element that they share, each one's feed, and how that differs from the intent."""
