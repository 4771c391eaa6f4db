"""A plot of sources that shows a solid shape in a view which turns with the mouse."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QPainter, QPen

from nfsource_gui.analysis.model.result import Result
from nfsource_gui.arrays import Reals
from nfsource_gui.drawing.board_item import FIELD_DEPTH
from nfsource_gui.drawing.map_plot import MapPlot
from nfsource_gui.drawing.overlays import draw_sources
from nfsource_gui.project.notes import Notes
from nfsource_gui.reports.pictures import Picture
from nfsource_gui.reports.raster import ScanRaster
from nfsource_gui.reports.solid_scene import (
    OPPOSITE,
    TURNING,
    Eye,
    Sight,
    SolidScene,
    cell_levels,
    sources_inside,
)
from nfsource_gui.reports.source_marks import SourceMark, source_marks
from nfsource_gui.reports.source_pictures import SourceView, source_places

_DEGREES_PER_PIXEL = 0.5
# Greys that suit both themes.
_EDGE, _HIDDEN_EDGE, _SCAN_POINT = "#8b929c", "#8b929c58", "#8b929c70"
_BEHIND, _INSIDE = " (behind)", " (inside)"
# In pixels: the length of an axis in the corner, and the room for it and its letter.
_ARM, _CORNER = 20.0, 40.0


class _Handle(pg.GraphicsObject):  # type: ignore[misc]
    """Covers the view and takes its drags. It draws the file's axes and a key in corners."""

    dragged = Signal(float, float)

    def __init__(self, plot: MapPlot) -> None:
        super().__init__(plot.box)
        self._plot = plot
        self.axes: Reals = np.eye(3)
        self.key = ""
        self.setToolTip("Drag to turn the shape.")
        self.setZValue(5)
        self.setCursor(Qt.CursorShape.OpenHandCursor)

    def boundingRect(self) -> QRectF:
        # Larger than any box, which clips it.
        return QRectF(0, 0, 1e4, 1e4)

    def mouseDragEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            event.accept()
            moved = _DEGREES_PER_PIXEL * (event.pos() - event.lastPos())
            self.dragged.emit(moved.x(), moved.y())

    def paint(self, painter: QPainter, *_: object) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(self._plot.palette().text().color(), 1.2))
        origin = QPointF(_CORNER, self._plot.box.height() - _CORNER)
        for name, (across, up, _depth) in zip("xyz", self.axes.T, strict=True):
            arm = QPointF(across, -up)
            if (length := np.hypot(across, up)) > 0.2:
                painter.drawLine(origin, origin + arm * _ARM)
                label = QRectF(0, 0, 20, 20)
                label.moveCenter(origin + arm * (_ARM + 8 / length))
                painter.drawText(label, Qt.AlignmentFlag.AlignCenter, name)
        painter.setPen(self._plot.palette().placeholderText().color())
        corner = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignBottom
        painter.drawText(self._plot.box.rect().adjusted(0, 0, -2, -6), corner, self.key)


class SolidPlot(MapPlot):
    """Like any map, until `show_sources` gives it a solid."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.eye = Eye(60.0, 35.0)
        self.sight: Sight | None = None
        self._scene: SolidScene | None = None
        self._levels: Picture | None = None
        self._are_inside: list[bool] = []
        self._marks: list[SourceMark] = []
        self._scan_points = pg.ScatterPlotItem(size=3, pen=None, brush=_SCAN_POINT)
        self._scan_points.setZValue(FIELD_DEPTH - 1)
        self._lines = [
            pg.PlotCurveItem(pen=pg.mkPen(colour, width=1), connect="pairs", antialias=True)
            for colour in (_HIDDEN_EDGE, _EDGE)
        ]
        for lines in self._lines:
            lines.setZValue(FIELD_DEPTH + 1)
        for item in (self._scan_points, *self._lines):
            self.box.addItem(item, ignoreBounds=True)
        self._handle = _Handle(self)
        self._handle.dragged.connect(self.turn)
        self._set_sight(None)

    def _set_sight(self, sight: Sight | None) -> None:
        self.sight = sight
        for item in (self._scan_points, self._handle, *self._lines):
            item.setVisible(sight is not None)

    def show_picture(self, picture: Picture, second: Picture | None = None) -> None:
        self._set_sight(None)
        super().show_picture(picture, second)

    def clear_picture(self, title: str) -> None:
        self._set_sight(None)
        super().clear_picture(title)

    def show_sources(
        self, result: Result, view: SourceView, notes: Notes, raster: ScanRaster | None = None
    ) -> None:
        """A solid turns, unless the view names one of its sides. Anything else is a map."""
        if not result.is_solid or view.side not in ("", TURNING, OPPOSITE):
            draw_sources(self, result, view, notes, raster)
            return
        if self._scene is None or self._scene.source_map is not result.source_map:
            is_first = self._scene is None
            self._scene = SolidScene(result)
            self.eye = self._scene.first_eye() if is_first else self.eye
        if view.side == OPPOSITE:
            self.eye = self._scene.first_eye().opposite
        self._levels = cell_levels(result, view)
        self._marks = source_marks(result, replace(view, side=""), notes)
        self._are_inside = sources_inside(result)
        sight = self._scene.seen_by(self.eye, self._levels)
        super().show_picture(sight.picture)
        # A board's picture lies in the scan's own plane.
        for item in filter(None, (self._underlay, self._board, self.lit)):
            item.hide()
        shrinkage = self._scene.scan_shrinkage
        nearer = f",\n{shrinkage:.3g}× nearer" if shrinkage > 1.05 else ""
        self._handle.key = f"Dots: scan{nearer}"
        self._show_sight(sight)

    def turn(self, rightwards: float, downwards: float) -> None:
        """By these angles, in degrees."""
        if self.sight and self._scene and self._levels:
            self.eye = self.eye.turned(rightwards, downwards)
            sight = self._scene.seen_by(self.eye, self._levels)
            self.picture = sight.picture
            self.set_title(sight.picture.title)
            self._show_map(sight.picture)
            self._show_sight(sight)

    def _show_sight(self, sight: Sight) -> None:
        before = self.sight
        self._set_sight(sight)
        self._handle.axes = self.eye.axes
        self._handle.update()
        self._scan_points.setData(pos=sight.scan_points)
        for lines, own in zip(
            self._lines, (sight.is_edge_hidden, ~sight.is_edge_hidden), strict=True
        ):
            lines.setData(*sight.outline[own].reshape(-1, 2).T)
        marks = []
        for mark, place, is_hidden, is_inside in zip(
            self._marks, sight.sources, sight.is_source_hidden, self._are_inside, strict=True
        ):
            label = mark.label.removesuffix(_BEHIND)
            if label and is_hidden:
                label += _INSIDE if is_inside else _BEHIND
            marks.append(replace(mark, place=complex(*place), label=label))
        self.sources.set_marks(marks)
        if before is not None:
            self._move_selection(before.sources, sight.sources)

    def _move_selection(self, before: Reals, now: Reals) -> None:
        """The rings around chosen sources turn with them."""
        rings = self._layers.get("selected")
        if rings is not None and len(rings.data) and before.shape == now.shape:
            gaps = np.linalg.norm(np.transpose(rings.getData())[:, None] - before, axis=2)
            rings.setData(pos=now[gaps.argmin(axis=1)])

    def source_places(self, result: Result, view: SourceView) -> Reals:
        """Where the sources are drawn now, in mm."""
        return source_places(result, view) if self.sight is None else self.sight.sources
