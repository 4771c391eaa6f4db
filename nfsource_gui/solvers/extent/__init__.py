"""The published methods of minimum spatial extent."""
