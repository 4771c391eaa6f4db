"""From a scan and settings to a result."""
