"""An antenna's pattern: its numbers, its cuts at any φ, and its map over u and v."""

from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import (
    QComboBox,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QPlainTextEdit,
    QPushButton,
    QWidget,
)

from nfsource_gui.analysis.derived.beam import beam_of
from nfsource_gui.drawing.map_plot import MapPlot
from nfsource_gui.drawing.pattern import POLARISATIONS, draw_cuts, draw_uv_map, uv_pictures
from nfsource_gui.drawing.plot import Plot
from nfsource_gui.errors import InputError
from nfsource_gui.reports.beam import beam_facts, parse_cuts
from nfsource_gui.reports.facts import switch_facts
from nfsource_gui.reports.pictures import Picture
from nfsource_gui.ui.state.document import Document
from nfsource_gui.ui.widgets import prompts
from nfsource_gui.ui.widgets.labels import tipped

# Wide enough for most facts to take one line each.
_NUMBERS_DIGITS = 50


class PatternPanel(QWidget):
    cuts_requested = Signal(list)
    simulator_requested = Signal(str)

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document, self._phis = document, [0.0, 90.0]
        self._pictures: list[Picture] = []
        self._is_centred = True
        self.numbers = QPlainTextEdit(readOnly=True)
        self.numbers.setAccessibleName("Numbers of the pattern")
        self.phis = tipped(QLineEdit("0, 90"), "The φ of each cut, in degrees.")
        self.polarisation = tipped(QComboBox(), "What the u–v map shows.")
        self.polarisation.addItems(POLARISATIONS)
        self.export = tipped(QPushButton("Export cuts…"), "Save the curves as a table.")
        self.simulator = tipped(
            QPushButton("Export far field…"), "All of it for a simulator, or else the sources."
        )
        self.cuts, self.uv = Plot("Cuts of the pattern"), MapPlot("u–v map")
        digit = self.fontMetrics().horizontalAdvance("0")
        self.numbers.setMinimumWidth(_NUMBERS_DIGITS * digit)
        self.phis.setMaximumWidth(7 * digit)
        self.cuts.setToolTip("Co-polar within ± 2 σ, and cross-polar dashed. Scroll to zoom.")
        controls = QHBoxLayout()
        for widget in (QLabel("φ (°)"), self.phis, self.polarisation, self.export, self.simulator):
            controls.addWidget(widget)
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 2, 4, 0)
        grid.setSpacing(3)
        grid.addWidget(self.numbers, 0, 0)
        grid.addLayout(controls, 1, 0)
        grid.addWidget(self.cuts, 0, 1, 2, 1)
        grid.addWidget(self.uv, 0, 2, 2, 1)
        grid.setColumnStretch(1, 4)
        grid.setColumnStretch(2, 3)
        self.phis.editingFinished.connect(self._take_phis)
        self.polarisation.activated.connect(self._draw_map)
        self.export.clicked.connect(self._request_cuts)
        self.simulator.clicked.connect(self._request_far_field)
        document.result_changed.connect(self._show)
        document.notes_changed.connect(self._show)

    def showEvent(self, event: QShowEvent) -> None:
        self._show()

    def _take_phis(self) -> None:
        try:
            phis = parse_cuts(self.phis.text())
        except InputError as error:
            self.phis.setText(", ".join(f"{phi:g}" for phi in self._phis))
            prompts.show_error(self, error)
            return
        if phis != self._phis:
            self._phis = phis
            self._show()

    def _show(self) -> None:
        if not self.isVisible():
            return
        result = self._document.radiating
        beam = beam_of(result) if result else None
        found = [*switch_facts(result, self._document.notes), *beam_facts(result)] if result else []
        self.numbers.setPlainText("\n".join(f"{label}: {text}" for label, text in found))
        for widget in (self.cuts, self.uv, self.export, self.simulator):
            widget.setVisible(beam is not None)
        self._pictures = uv_pictures(beam) if beam else []
        # From all sides, a cut passes through the peak, and is no line through the map's middle.
        self._is_centred = not (beam and beam.is_all_around)
        self.polarisation.setVisible(len(self._pictures) > 1)
        if beam:
            draw_cuts(self.cuts, [beam.cut(phi) for phi in self._phis])
            # The legend then needs no row of its own.
            self.cuts.set_title(" ")
            self._draw_map()

    def _draw_map(self) -> None:
        chosen = min(self.polarisation.currentIndex(), len(self._pictures) - 1)
        draw_uv_map(self.uv, self._pictures[chosen], self._phis if self._is_centred else ())

    def _request_cuts(self) -> None:
        self.cuts_requested.emit(self._phis)

    def _request_far_field(self) -> None:
        self.simulator_requested.emit("ffs")
