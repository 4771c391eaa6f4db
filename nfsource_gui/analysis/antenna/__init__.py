"""What an antenna range adds to a solve: echoes taken out by their delay, and a standard horn."""
