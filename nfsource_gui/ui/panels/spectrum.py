"""A sweep's spectrum: pick a frequency, solve a band, and follow the sources through it."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from nfsource_gui.analysis.derived.sweeps import spectral_lines, spectrum
from nfsource_gui.arrays import Reals, decibels
from nfsource_gui.drawing.plot import Plot
from nfsource_gui.drawing.theme import SELECTED
from nfsource_gui.reports.tables import level_unit
from nfsource_gui.ui.state.document import Document
from nfsource_gui.ui.widgets.labels import tipped

_MOST_TRACKS = 6


class SpectrumPanel(QWidget):
    solve_requested = Signal(list)

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._megahertz: Reals = np.empty(0)
        self.plot, self.tracks = Plot("Spectrum"), Plot("Sources over frequency")
        self.marker = pg.InfiniteLine(pen=pg.mkPen(SELECTED, width=1.5))
        self.plot.item.addItem(self.marker, ignoreBounds=True)
        self.plot.set_title("Click to pick a frequency")
        self.tracks.set_title("Field of each place")
        self.buttons = {
            "all": tipped(QPushButton("Solve all"), "Solve every frequency, in the background."),
            "band": tipped(
                QPushButton("Solve in view"), "Solve the frequencies that you have zoomed to."
            ),
            "peaks": tipped(
                QPushButton("Solve peaks"), "Solve the ten strongest lines of the spectrum."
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
        row.addLayout(column)
        self.plot.canvas.scene().sigMouseClicked.connect(self._pick)
        document.opened.connect(self._show_spectrum)
        document.scan_changed.connect(self._show_marker)
        document.runs_changed.connect(self._show_tracks)

    def _show_spectrum(self) -> None:
        sweep = self._document.sweep
        if sweep is None:
            return
        self._megahertz, first = sweep.frequencies / 1e6, sweep.scans[0]
        one, label = level_unit(first)
        levels = zip(("Peak", "Mean"), spectrum(sweep), strict=True)
        self.plot.set_curves(
            [(name, self._megahertz, decibels(level, one)) for name, level in levels]
        )
        self.plot.set_labels("Frequency (MHz)", f"Level ({label})")
        self.plot.item.enableAutoRange()

    def _show_marker(self) -> None:
        self.marker.setValue(self._megahertz[self._document.index])

    def _show_tracks(self) -> None:
        scan, tracks = self._document.scan, self._document.tracks()[:_MOST_TRACKS]
        self.tracks.setVisible(bool(tracks))
        if scan and tracks:
            one, unit = level_unit(scan)
            curves = [
                (t.name, np.divide(t.frequencies, 1e6), decibels(t.fields, one)) for t in tracks
            ]
            self.tracks.set_curves(curves, dots=True)
            self.tracks.set_labels("Frequency (MHz)", f"Level ({unit})")

    def _pick(self, event: Any) -> None:
        box = self.plot.item.getViewBox()
        if self._document.sweep and box.sceneBoundingRect().contains(event.scenePos()):
            offsets = np.abs(self._megahertz - box.mapSceneToView(event.scenePos()).x())
            # A line is narrower than a click: take the strongest within a few pixels.
            close = offsets <= max(offsets.min(), 4 * box.viewPixelSize()[0])
            self._document.choose_frequency(
                int((spectrum(self._document.sweep)[0] * close).argmax())
            )

    def _request(self) -> None:
        sweep, (low, high) = self._document.sweep, self.plot.item.viewRange()[0]
        if sweep:
            chosen = {
                "all": np.arange(len(sweep.scans)),
                "band": np.flatnonzero((self._megahertz >= low) & (self._megahertz <= high)),
                "peaks": spectral_lines(sweep),
            }
            self.solve_requested.emit(chosen[self.sender().objectName()].tolist())
