"""A sweep's spectrum: pick a frequency, solve a band, and follow the sources through it."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, Signal
from PySide6.QtWidgets import QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from nfsource_gui.arrays import Reals, decibels, power
from nfsource_gui.drawing.charts import draw_spectrum, draw_tracks
from nfsource_gui.drawing.plot import Plot
from nfsource_gui.drawing.theme import SELECTED
from nfsource_gui.emc.lines import Line, ambient_lines, find_combs, find_lines
from nfsource_gui.reports.emc import line_table
from nfsource_gui.reports.tables import level_unit
from nfsource_gui.ui.state.document import Document
from nfsource_gui.ui.state.selection import Selection
from nfsource_gui.ui.widgets.labels import tipped
from nfsource_gui.ui.widgets.table_view import TableView

_MOST_TRACKS = 4


class SpectrumPanel(QWidget):
    solve_requested = Signal(list)
    read_out = Signal(str)

    def __init__(self, document: Document, selection: Selection) -> None:
        super().__init__()
        self._document, self._selection = document, selection
        self._lines: list[Line] = []
        self._levels: list[tuple[str, Reals, Reals]] = []
        self.table = TableView("Lines")
        self._marks = pg.ScatterPlotItem(symbol="t", size=8, pen=None, brush=SELECTED)
        self._megahertz: Reals = np.empty(0)
        self.plot, self.tracks = Plot("Spectrum"), Plot("Sources over frequency")
        self.marker = pg.InfiniteLine(pen=pg.mkPen(SELECTED, width=1.5))
        self.plot.item.addItem(self.marker, ignoreBounds=True)
        self.plot.item.addItem(self._marks, ignoreBounds=True)
        self.buttons = {
            "all": tipped(QPushButton("Solve all"), "Solve every frequency, in the background."),
            "band": tipped(
                QPushButton("Solve in view"), "Solve the frequencies that you have zoomed to."
            ),
            "peaks": tipped(
                QPushButton("Solve lines"), "Solve each line that stands clear of the floor."
            ),
        }
        column, row = QVBoxLayout(), QHBoxLayout(self)
        row.setContentsMargins(0, 2, 4, 0)
        for name, button in self.buttons.items():
            button.setObjectName(name)
            button.clicked.connect(self._request)
            column.addWidget(button)
        column.addStretch()
        for plot in (self.plot, self.tracks):
            plot.item.setMouseEnabled(y=False)
            row.addWidget(plot, 1)
        self.table.setFixedWidth(self.fontMetrics().horizontalAdvance("0") * 40)
        row.insertWidget(1, self.table)
        row.addLayout(column)
        self.table.rows_selected.connect(self._pick_line)
        self.plot.canvas.scene().sigMouseMoved.connect(self._read)
        selection.changed.connect(self._show_place)
        self.plot.canvas.scene().sigMouseClicked.connect(self._pick)
        document.opened.connect(self.show_spectrum)
        document.scan_changed.connect(self._show_marker)
        document.runs_changed.connect(self._show_tracks)
        document.notes_changed.connect(self._show_tracks)

    def show_spectrum(self) -> None:
        sweep = self._document.sweep
        if sweep is None:
            return
        self._megahertz, self._levels = sweep.frequencies / 1e6, draw_spectrum(self.plot, sweep)
        self._lines = find_lines(sweep) if len(sweep.scans) > 1 else []
        bins = [line.index for line in self._lines]
        combs = find_combs(self._lines)
        ambient = ambient_lines(self._lines, combs)
        symbols = ["x" if line in ambient else "t" for line in self._lines]
        self._marks.setData(self._megahertz[bins], self._levels[0][2][bins] + 2, symbol=symbols)
        self.table.set_table(line_table(sweep, self._lines, combs))
        self.plot.item.enableAutoRange()

    def _pick_line(self, rows: list[int]) -> None:
        if rows:
            self._document.choose_frequency(self._lines[rows[0]].index)

    def _show_place(self) -> None:
        """Adds the spectrum at the place that was clicked on the map."""
        sweep, points = self._document.sweep, np.unique(self._selection.points)
        if sweep and len(points) == 1 and len({len(own.points) for own in sweep.scans}) == 1:
            here = np.sqrt([np.nansum(power(scan.values[points[0]])) for scan in sweep.scans])
            own = "Clicked place", self._megahertz, decibels(here, level_unit(sweep.scans[0])[0])
            self.plot.set_curves([*self._levels, own])

    def _read(self, position: QPointF) -> None:
        box, scan = self.plot.item.getViewBox(), self._document.scan
        if scan and box.sceneBoundingRect().contains(position):
            index = np.abs(self._megahertz - box.mapSceneToView(position).x()).argmin()
            level, unit = self._levels[0][2], level_unit(scan)[1]
            apart = self._megahertz[index] - self._megahertz[self._document.index]
            self.read_out.emit(
                f"{self._megahertz[index]:.6g} MHz, peak {level[index]:.1f} {unit}; from the "
                f"marker {apart:+.6g} MHz, {level[index] - level[self._document.index]:+.1f} dB"
            )

    def _show_marker(self) -> None:
        self.marker.setValue(self._megahertz[self._document.index])

    def _show_tracks(self) -> None:
        tracks = self._document.tracks()
        self.tracks.setVisible(bool(tracks))
        if tracks:
            draw_tracks(self.tracks, tracks[:_MOST_TRACKS], self._document.named_notes)
            self.tracks.set_title(
                f"{_MOST_TRACKS} of {len(tracks)}" if tracks[_MOST_TRACKS:] else " "
            )

    def _pick(self, event: Any) -> None:
        box = self.plot.item.getViewBox()
        if self._document.sweep and box.sceneBoundingRect().contains(event.scenePos()):
            offsets = np.abs(self._megahertz - box.mapSceneToView(event.scenePos()).x())
            # A line is narrower than a click: take the strongest within a few pixels.
            close = offsets <= max(offsets.min(), 4 * box.viewPixelSize()[0])
            peaks = np.where(close, self._levels[0][2], -np.inf)
            self._document.choose_frequency(int(peaks.argmax()))

    def _request(self) -> None:
        sweep, (low, high) = self._document.sweep, self.plot.item.viewRange()[0]
        failed = self._document.chamber_indices()
        lines = [line.index for line in self._lines]
        if sweep:
            chosen = {
                "all": np.arange(len(sweep.scans)),
                "band": np.flatnonzero((self._megahertz >= low) & (self._megahertz <= high)),
                "peaks": np.array(list(dict.fromkeys([*failed, *lines])), int),
            }
            self.solve_requested.emit(chosen[self.sender().objectName()].tolist())
