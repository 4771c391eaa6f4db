"""What the File menu does: opening, saving and exporting."""
