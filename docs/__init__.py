"""The manual. It ships inside the package, for the Help menu."""
