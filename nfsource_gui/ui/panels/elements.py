"""An array's elements: their table, their maps, and the weights that would correct them."""

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QComboBox, QGridLayout, QHBoxLayout, QPushButton, QWidget

from nfsource_gui.analysis.elements.weights import why_no_weights
from nfsource_gui.analysis.model.result import Result
from nfsource_gui.arrays import Reals
from nfsource_gui.drawing.elements import draw_elements, draw_weighted_cut, weighted_planes
from nfsource_gui.drawing.map_plot import MapPlot, link_plots
from nfsource_gui.drawing.plot import Plot
from nfsource_gui.drawing.theme import SELECTED
from nfsource_gui.reports.elements import (
    element_pictures,
    element_table,
    faulty_rows,
    is_array,
    weights_text,
)
from nfsource_gui.ui.state.document import Document
from nfsource_gui.ui.widgets.labels import plain_label, tipped
from nfsource_gui.ui.widgets.table_view import EMPTY, TableView

ERRORS, EXCITATION, PATTERN = VIEWS = ("Errors", "Excitation", "Pattern with weights")


class ElementsPanel(QWidget):
    weights_requested = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._result: Result | None = None
        self.table = TableView("Elements")
        self.view = tipped(QComboBox(), "What the pictures show.")
        self.view.addItems(VIEWS)
        self.export = tipped(
            QPushButton("Export weights…"), "Save the dB and degrees to add to each element's feed."
        )
        self.remark = plain_label()
        self.maps = MapPlot("Amplitudes of the elements"), MapPlot("Phases of the elements")
        self.cuts = Plot("Cut with weights"), Plot("Second cut with weights")
        link_plots(self.maps)
        side = QWidget()
        side.setFixedWidth(self.fontMetrics().horizontalAdvance("0") * 56)
        grid = QGridLayout(side)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(3)
        grid.addWidget(self.table, 0, 0, 1, 2)
        grid.addWidget(self.remark, 1, 0, 1, 2)
        grid.addWidget(self.view, 2, 0)
        grid.addWidget(self.export, 2, 1)
        grid.setRowStretch(0, 1)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 2, 4, 0)
        row.addWidget(side)
        for plot in (*self.maps, *self.cuts):
            row.addWidget(plot, 1)
            plot.setVisible(plot in self.maps)
        for plot in self.maps:
            plot.clicked.connect(self._choose)
        self.table.rows_selected.connect(self._mark)
        self.view.currentIndexChanged.connect(self._draw)
        self.export.clicked.connect(self.weights_requested)
        document.result_changed.connect(self._show)

    def showEvent(self, event: QShowEvent) -> None:
        self._show()

    def _show(self) -> None:
        result = self._document.result
        result = result if result and is_array(result) else None
        if not self.isVisible() or (result and result is self._result):
            return
        self._result = result
        self.table.set_table(element_table(result) if result else EMPTY)
        self.export.setEnabled(result is not None and not why_no_weights(result))
        self._draw()
        if result and (faults := faulty_rows(result)):
            self.table.choose_row(faults[0])

    def _draw(self) -> None:
        result = self._result
        view = self.view.currentText()
        planes = weighted_planes(result) if result and view == PATTERN else []
        pictures = element_pictures(result, view != EXCITATION) if result and not planes else []
        # The corrected pattern takes a moment, so it is worked out only when it is asked for.
        has_remark = result is not None and (view == PATTERN or bool(why_no_weights(result)))
        self.remark.setText(weights_text(result) if result and has_remark else "")
        self.remark.setVisible(bool(self.remark.text()))
        for index, (tiles, cut) in enumerate(zip(self.maps, self.cuts, strict=True)):
            tiles.setVisible(index < len(pictures))
            cut.setVisible(index < len(planes))
            if result and index < len(pictures):
                draw_elements(tiles, pictures[index], result)
            if result and index < len(planes):
                draw_weighted_cut(cut, result, planes[index])
        self._mark(self.table.selected_rows())

    def _places(self) -> Reals:
        """In mm, along the maps' axes."""
        if self._result is None:
            return np.empty((0, 2))
        places = np.array([source.position for source in self._result.sources])
        return np.asarray(1e3 * self._result.layout.local(places)[:, :2])

    def _mark(self, rows: list[int]) -> None:
        for plot in self.maps:
            plot.set_marks("chosen", self._places()[rows], "s", SELECTED, 16)

    def _choose(self, across: float, up: float) -> None:
        if len(places := self._places()):
            self.table.choose_row(int(np.linalg.norm(places - (across, up), axis=1).argmin()))
