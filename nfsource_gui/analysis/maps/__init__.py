"""Methods that give a map of sources, and the grouping of a map into rows."""
