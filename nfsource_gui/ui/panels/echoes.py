"""A sweep's delay profile, with a gate to drag or to type."""

from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import (
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QPlainTextEdit,
    QPushButton,
    QWidget,
)

from nfsource_gui.analysis.antenna.correcting import range_options
from nfsource_gui.analysis.antenna.echoes import delays_of, is_range, why_no_delays
from nfsource_gui.analysis.antenna.gating import check_gate, gate_in_use
from nfsource_gui.drawing.delays import DelayPlot
from nfsource_gui.errors import InputError
from nfsource_gui.reports.echoes import delay_lines
from nfsource_gui.scan.range_options import show_gate
from nfsource_gui.ui.state.document import Document
from nfsource_gui.ui.widgets import prompts
from nfsource_gui.ui.widgets.labels import tipped


class EchoesPanel(QWidget):
    """`gate_chosen` gives the read option's text, which is empty for an automatic gate."""

    gate_chosen = Signal(str)

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.findings = QPlainTextEdit(readOnly=True)
        self.findings.setAccessibleName("Delayed paths")
        self.gate = tipped(QLineEdit(), "What is kept after the direct wave, as in 0.5ns.")
        self.gate.setPlaceholderText("Auto")
        self.automatic = tipped(QPushButton("Auto"), "Take out only a clear echo.")
        self.off = tipped(QPushButton("Off"), "Solve the scan as it was measured.")
        self.plot = DelayPlot()
        side = QWidget()
        side.setFixedWidth(self.fontMetrics().horizontalAdvance("0") * 46)
        grid = QGridLayout(side)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(3)
        grid.addWidget(self.findings, 0, 0, 1, 4)
        for column, widget in enumerate((QLabel("Gate"), self.gate, self.automatic, self.off)):
            grid.addWidget(widget, 1, column)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 2, 4, 0)
        row.addWidget(side)
        row.addWidget(self.plot, 1)
        self.gate.editingFinished.connect(self._take_typed)
        self.automatic.clicked.connect(self._choose_automatic)
        self.off.clicked.connect(self._choose_off)
        self.plot.gate_moved.connect(self._take_moved)
        document.setup_changed.connect(self._show)

    @property
    def applies(self) -> bool:
        sweep = self._document.sweep
        if sweep is None or why_no_delays(sweep):
            return False
        return is_range(sweep) or "gate" in self._document.read_options

    def showEvent(self, event: QShowEvent) -> None:
        self._show()

    def _choose(self, text: str) -> None:
        sweep = self._document.sweep
        if sweep is None or text == self._document.read_options.get("gate", ""):
            return
        try:
            check_gate(sweep, range_options({"gate": text}).gate)
        except InputError as error:
            self._show()
            prompts.show_error(self, error)
            return
        self.gate_chosen.emit(text)

    def _take_typed(self) -> None:
        self._choose(self.gate.text().strip())

    def _choose_automatic(self) -> None:
        self._choose("")

    def _choose_off(self) -> None:
        self._choose("off")

    def _take_moved(self, gate: float) -> None:
        delays = delays_of(self._document.sweep) if self._document.sweep else None
        if delays:
            self._choose(show_gate(gate) if gate < 0.99 * delays.longest_gate else "off")

    def _show(self) -> None:
        sweep, texts = self._document.sweep, self._document.read_options
        if sweep is None or not self.isVisible():
            return
        self.gate.setText(texts.get("gate", ""))
        delays = delays_of(sweep)
        self.plot.setVisible(delays is not None)
        if delays is None:
            self.findings.setPlainText(why_no_delays(sweep))
            return
        gate = gate_in_use(sweep, range_options(texts).gate)
        self.findings.setPlainText("\n".join(delay_lines(delays, gate)))
        self.plot.show_delays(delays, gate)
