"""The field along the two lines through the cursor."""

import numpy as np
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QWidget

from nfsource_gui.drawing.plot import Plot
from nfsource_gui.drawing.theme import SOURCE
from nfsource_gui.reports.pictures import Picture
from nfsource_gui.ui.panels.maps import FIELDS, MapsPanel
from nfsource_gui.ui.state.document import Document
from nfsource_gui.ui.state.selection import Selection


class CutsPanel(QWidget):
    def __init__(self, document: Document, maps: MapsPanel, selection: Selection) -> None:
        super().__init__()
        self._document, self._maps, self._selection = document, maps, selection
        self._pictures: dict[str, Picture] = {}
        self._place = (0.0, 0.0)
        self.plots = Plot("Cut across"), Plot("Cut up")
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 2, 4, 0)
        for plot in self.plots:
            row.addWidget(plot, 1)
        maps.redrawn.connect(self._take_pictures)
        maps.cursor_moved.connect(self.cut_at)
        selection.changed.connect(self._follow_selection)

    def showEvent(self, event: QShowEvent) -> None:
        self._take_pictures()

    def hideEvent(self, event: QHideEvent) -> None:
        self._maps.field_plot.set_segments("cuts", np.empty(0), np.empty(0), SOURCE)

    def _take_pictures(self) -> None:
        self._pictures = {}
        if self.isVisible() and self._document.scan:
            names = FIELDS if self._document.result else FIELDS[:1]
            self._pictures = {name: self._maps.field_picture(name) for name in names}
            self.cut_at(*self._place)

    def _follow_selection(self) -> None:
        if len(self._selection) and self._maps.raster:
            self.cut_at(*self._maps.raster.places[self._selection.points[0]])

    def cut_at(self, across: float, up: float) -> None:
        self._place = (across, up)
        if not self._pictures or not self.isVisible():
            return
        first = self._pictures[FIELDS[0]]
        index = [
            int(np.abs(c - v).argmin()) for c, v in zip(first.centres, self._place, strict=True)
        ]
        x, y = (float(centres[i]) for centres, i in zip(first.centres, index, strict=True))
        for axis, plot in enumerate(self.plots):
            plot.setVisible(first.line_axis in (None, axis))
            plot.set_curves(
                [
                    (name, first.centres[axis], picture.image.swapaxes(0, axis)[:, index[1 - axis]])
                    for name, picture in self._pictures.items()
                ]
            )
            plot.set_title(
                first.place_text(1 - axis, (y, x)[axis]) if first.line_axis is None else " "
            )
            plot.set_labels(first.axis_label(axis), first.label)
            plot.item.setYRange(*first.levels, padding=0.1)
        if first.line_axis is None:
            (left, right), (bottom, top) = (centres[[0, -1]] for centres in first.centres)
            ends = np.array([[left, right, x, x], [y, y, bottom, top]])
            self._maps.field_plot.set_segments("cuts", ends[0], ends[1], SOURCE)
