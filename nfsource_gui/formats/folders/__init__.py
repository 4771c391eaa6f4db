"""A folder with one file for each probe position: the places, and the instruments' traces."""
