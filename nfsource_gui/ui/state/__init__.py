"""What the window holds: the open work, the picked samples and the running jobs."""
