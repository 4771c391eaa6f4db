"""What follows from finished results: predictions, levels, tracks and comparisons."""
