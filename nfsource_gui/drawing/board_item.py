"""A board's layout as vector drawing, which stays sharp at any zoom."""

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPen, QTransform
from PySide6.QtWidgets import QGraphicsItem, QStyleOptionGraphicsItem, QWidget

from nfsource_gui.arrays import Phasors
from nfsource_gui.emc.board import BOTTOM, TOP, PlacedBoard

_BOARD, _COPPER, _BODY = "#14301f", "#e0a35c", "#f2f2f2"
# In pixels: a part is named once it is drawn this large.
_NAMED_FROM = 22


def _path(chains: Phasors) -> QPainterPath:
    path = QPainterPath()
    for first, *rest in (chains * 1e3).tolist():
        path.moveTo(first.real, first.imag)
        for point in rest:
            # A round pad is a line of almost no length.
            path.lineTo(point.real + 1e-5, point.imag)
    return path


class BoardItem(QGraphicsItem):
    """In the scan's millimetres. Only the side that faces the probe is drawn."""

    def __init__(self, layout: PlacedBoard) -> None:
        super().__init__()
        board, side = layout.board, BOTTOM if layout.bottom_up else TOP
        copper, widths = layout.placed(board.copper), (board.widths * 1e3).round(2)
        seen, shown = board.layers == side, np.flatnonzero(board.sides == side)
        self._copper = [
            (w, _path(copper[seen & (widths == w)])) for w in np.unique(widths[seen]).tolist()
        ]
        self._outline = _path(layout.placed(board.outline))
        self._bodies = _path(layout.placed(board.corners[shown][:, [0, 1, 2, 3, 0]]))
        centres, halves = layout.placed(board.bodies[:, 0]) * 1e3, np.abs(board.bodies[:, 1]) * 1e3
        self._names = [(board.references[i], complex(centres[i]), 2 * halves[i]) for i in shown]
        self._area = self._outline.boundingRect().united(self._bodies.boundingRect())
        self.setOpacity(layout.opacity)
        self.setZValue(-5)
        self.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)

    def boundingRect(self) -> QRectF:
        return self._area.adjusted(-2, -2, 2, 2)

    def paint(
        self, painter: QPainter, option: QStyleOptionGraphicsItem, widget: QWidget | None = None
    ) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.fillRect(self._outline.boundingRect(), QColor(_BOARD))
        for width, path in self._copper:
            painter.strokePath(path, QPen(QColor(_COPPER), width, c=Qt.PenCapStyle.RoundCap))
        painter.setPen(QPen(QColor(_BODY), 0))
        painter.drawPath(self._bodies)
        painter.drawPath(self._outline)
        view = painter.transform()
        painter.setTransform(QTransform())
        for name, centre, size in self._names:
            if size * abs(view.m11()) > _NAMED_FROM:
                at = view.mapRect(QRectF(centre.real, centre.imag, 0, 0)).adjusted(-60, -10, 60, 10)
                painter.drawText(at, Qt.AlignmentFlag.AlignCenter, name)
