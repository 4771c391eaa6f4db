"""The window: the only package that imports Qt."""

# pyqtgraph binds to whichever Qt is already loaded.
import PySide6.QtWidgets  # noqa: F401
