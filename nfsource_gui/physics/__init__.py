"""Fields of elementary sources, and the operators built from them."""
