"""An EMC engineer's questions: which clock, which part, and how far from the limit."""
