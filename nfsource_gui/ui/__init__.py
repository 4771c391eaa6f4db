"""The window. What it draws with lies below it, in `drawing`."""

# pyqtgraph binds to whichever Qt is already loaded.
import PySide6.QtWidgets  # noqa: F401
