"""Below the maps: a tab for each way to look at the work."""

from PySide6.QtWidgets import QPlainTextEdit, QTabWidget, QWidget

from nfsource_gui.drawing.plot import ObjectivePlot
from nfsource_gui.reports.facts import parameter_text, path_facts, result_facts
from nfsource_gui.reports.tables import source_table
from nfsource_gui.ui.panels.cuts import CutsPanel
from nfsource_gui.ui.panels.limit import LimitPanel
from nfsource_gui.ui.panels.maps import MapsPanel
from nfsource_gui.ui.panels.notes import LabelDialog, NotesPanel
from nfsource_gui.ui.panels.outliers import OutliersPanel
from nfsource_gui.ui.panels.predictions import PredictionsPanel
from nfsource_gui.ui.panels.runs import RunsPanel
from nfsource_gui.ui.panels.spectrum import SpectrumPanel
from nfsource_gui.ui.state.document import Document
from nfsource_gui.ui.state.selection import Selection
from nfsource_gui.ui.widgets.table_view import EMPTY, TableView


class ResultsPanel(QTabWidget):
    def __init__(self, document: Document, maps: MapsPanel, selection: Selection) -> None:
        super().__init__()
        self._document, self._selection = document, selection
        self.sources, self.outliers = TableView("Sources"), OutliersPanel(document, selection)
        self.sources.setToolTip("Double-click a source to name it.")
        self.objective, self.summary = ObjectivePlot(), QPlainTextEdit(readOnly=True)
        self.cuts, self.runs = CutsPanel(document, maps, selection), RunsPanel(document)
        self.predictions, self.spectrum = (
            PredictionsPanel(document),
            SpectrumPanel(document, selection),
        )
        self.notes, self.limit = NotesPanel(document), LimitPanel(document)
        self._names: dict[QWidget, str] = {
            self.sources: "Sources",
            self.outliers: "Outliers",
            self.summary: "Summary",
            self.cuts: "Cuts",
            self.objective: "Convergence",
            self.predictions: "Predictions",
            self.spectrum: "Spectrum",
            self.limit: "Limit",
            self.runs: "Runs",
            self.notes: "Notes",
        }
        self.setDocumentMode(True)
        for widget, name in self._names.items():
            self.addTab(widget, name)
        self.sources.rows_selected.connect(maps.highlight_sources)
        self.sources.activated.connect(self.name_source)
        self.outliers.listed.connect(self._count)
        maps.source_clicked.connect(self._choose_source)
        maps.point_clicked.connect(self._choose_point)
        document.opened.connect(self._offer_spectrum)
        document.result_changed.connect(self._show_result)
        document.notes_changed.connect(self._list_sources)
        document.runs_changed.connect(self._list_sources)
        document.runs_changed.connect(self._count)

    def _offer_spectrum(self) -> None:
        is_sweep = bool(self._document.sweep and len(self._document.sweep.scans) > 1)
        self.setTabVisible(self.indexOf(self.spectrum), is_sweep)
        unsolved = is_sweep and self._document.result is None
        self.setCurrentWidget(self.spectrum if unsolved else self.sources)

    def _count(self) -> None:
        result, runs = self._document.result, self._document.runs
        counts: dict[QWidget, str] = {
            self.sources: f"{len(result.sources):,}" if result else "",
            self.outliers: f"{self.outliers.table.table.count:,}" if result else "",
            self.summary: f"⚠ {len(result.warnings)}" if result and result.warnings else "",
            self.runs: str(len(runs) or ""),
        }
        for widget, count in counts.items():
            self.setTabText(self.indexOf(widget), self._names[widget] + f" ({count})" * bool(count))

    def _list_sources(self) -> None:
        document, result = self._document, self._document.result
        tracks = [track for track in document.tracks() if result in track.rows]
        self.sources.set_table(
            source_table(result, document.notes, tracks, document.notes.layout) if result else EMPTY
        )

    def _show_result(self) -> None:
        result, lines = self._document.result, []
        self._list_sources()
        self.objective.show_objectives(list(result.history) if result else [])
        if result:
            lines = [f"⚠ {warning.message}" for warning in result.warnings]
            lines += [
                f"{label or '    '}{':' * bool(label)} {text}"
                for label, text in result_facts(result)
            ]
            lines += [f"{label}: {text}" for label, text in path_facts(result)]
            lines.append(f"Parameters: {parameter_text(result)}")
        self.summary.setPlainText("\n".join(lines))

    def name_source(self) -> None:
        result = self._document.result
        if result and result.sources:
            source = max(self.sources.currentIndex().row(), 0)
            LabelDialog(self.window(), self._document, result, source).open()

    def step_outlier(self, direction: int) -> None:
        if self.currentWidget() is not self.cuts:
            self.setCurrentWidget(self.outliers)
        self.outliers.step(direction)

    def copy_table(self) -> None:
        page = self.currentWidget()
        (page.findChild(TableView) or self.sources).copy()

    def _choose_source(self, index: int) -> None:
        self.setCurrentWidget(self.sources)
        self.sources.choose_row(index)

    def _choose_point(self, point: int) -> None:
        is_listed = self.outliers.choose_sample(point, self._selection.components.tolist())
        if is_listed and self.currentWidget() is not self.cuts:
            self.setCurrentWidget(self.outliers)
