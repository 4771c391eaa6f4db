"""Plots, maps, colours and printed reports. It uses Qt, and knows of no window."""

# pyqtgraph binds to whichever Qt is already loaded.
import PySide6.QtWidgets  # noqa: F401
