"""A view in which dragging pans, or marks out an area."""

from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt, Signal


class DragBox(pg.ViewBox):  # type: ignore[misc]
    area_dragged = Signal(QRectF)

    def __init__(self) -> None:
        super().__init__(enableMenu=False)
        self.selecting = False

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        wanted = self.selecting or event.modifiers() & Qt.KeyboardModifier.ShiftModifier
        if not wanted or axis is not None or event.button() != Qt.MouseButton.LeftButton:
            self.rbScaleBox.hide()
            super().mouseDragEvent(event, axis)
            return
        event.accept()
        self.updateScaleBox(event.buttonDownPos(), event.pos())
        if event.isFinish():
            self.rbScaleBox.hide()
            corners = (self.mapToView(point) for point in (event.buttonDownPos(), event.pos()))
            self.area_dragged.emit(QRectF(*corners).normalized())
