"""Below the maps: a tab for each way to look at the work. Only those that apply are offered."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QTabWidget, QWidget

from nfsource_gui.analysis.derived.beam import beam_of, why_no_beam
from nfsource_gui.analysis.derived.switching import why_no_switch
from nfsource_gui.drawing.plot import ObjectivePlot
from nfsource_gui.reports.beam import is_antenna
from nfsource_gui.reports.elements import is_array
from nfsource_gui.reports.tables import source_table
from nfsource_gui.ui.panels.cuts import CutsPanel
from nfsource_gui.ui.panels.details import DetailsPanel, LabelDialog
from nfsource_gui.ui.panels.echoes import EchoesPanel
from nfsource_gui.ui.panels.elements import ElementsPanel
from nfsource_gui.ui.panels.limit import LimitPanel
from nfsource_gui.ui.panels.maps import MapsPanel
from nfsource_gui.ui.panels.outliers import OutliersPanel
from nfsource_gui.ui.panels.pattern import PatternPanel
from nfsource_gui.ui.panels.predictions import PredictionsPanel
from nfsource_gui.ui.panels.runs import RunsPanel
from nfsource_gui.ui.panels.spectrum import SpectrumPanel
from nfsource_gui.ui.panels.suspects import NetsPanel, SuspectsTable
from nfsource_gui.ui.panels.units import UnitsPanel
from nfsource_gui.ui.state.cases import BOARD
from nfsource_gui.ui.state.document import Document
from nfsource_gui.ui.state.selection import Selection
from nfsource_gui.ui.widgets.table_view import EMPTY, TableView


class ResultsPanel(QTabWidget):
    def __init__(self, document: Document, maps: MapsPanel, selection: Selection) -> None:
        super().__init__()
        self._document, self._selection = document, selection
        self.sources, self.outliers = TableView("Sources"), OutliersPanel(document, selection)
        self.sources.setToolTip("Double-click a source to name it. Untick it to switch it off.")
        self.objective, self.details = ObjectivePlot(), DetailsPanel(document)
        self.cuts, self.runs = CutsPanel(document, maps, selection), RunsPanel(document)
        self.predictions, self.pattern = PredictionsPanel(document), PatternPanel(document)
        self.spectrum, self.limit = SpectrumPanel(document, selection), LimitPanel(document)
        self.suspects = SuspectsTable(document)
        self.nets = NetsPanel(document)
        self.echoes = EchoesPanel(document)
        self.echoes.gate_chosen.connect(document.set_gate)
        self.units = UnitsPanel(document)
        self.elements = ElementsPanel(document)
        self._names: dict[QWidget, str] = {
            self.suspects: "Suspects",
            self.elements: "Elements",
            self.pattern: "Pattern",
            self.sources: "Sources",
            self.outliers: "Outliers",
            self.spectrum: "Spectrum",
            self.nets: "Nets",
            self.echoes: "Echoes",
            self.limit: "Limit",
            self.predictions: "Predictions",
            self.details: "Details",
            self.units: "Units",
            self.runs: "Runs",
            self.cuts: "Cuts",
            self.objective: "Convergence",
        }
        self.setDocumentMode(True)
        # Otherwise a click leaves the keys with whatever was typed in last.
        self.tabBar().setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        for widget, name in self._names.items():
            self.addTab(widget, name)
        self.sources.rows_selected.connect(maps.highlight_sources)
        self.suspects.suspects_selected.connect(maps.highlight_suspects)
        self.nets.named.connect(maps.light)
        self.sources.activated.connect(self.name_source)
        self.sources.ticked.connect(self._switch_source)
        self.outliers.listed.connect(self._label_tabs)
        maps.source_clicked.connect(self._choose_source)
        maps.point_clicked.connect(self._choose_point)
        self.currentChanged.connect(self._label_tabs)
        document.opened.connect(self._show_first_tab)
        document.result_changed.connect(self._show_result)
        for signal in (document.notes_changed, document.runs_changed):
            signal.connect(self._list_sources)
        for signal in (document.notes_changed, document.runs_changed, document.case_changed):
            signal.connect(self._label_tabs)

    def _show_first_tab(self) -> None:
        document = self._document
        for table in (self.sources, self.outliers.table, self.runs.table):
            table.unsort()
        if document.result:
            self.show_page(self.suspects if self.has_suspects else self.answer_page())
        else:
            self.show_page(self.spectrum if document.is_sweep else self.sources)

    def answer_page(self) -> QWidget:
        """The tab that holds the answer of the result on display."""
        result = self._document.result
        ranking = self._document.ranking()
        if self.has_suspects and ranking and ranking.is_from_map:
            return self.suspects
        if result is None or not result.sources:
            return self.details
        if is_array(result):
            return self.elements
        return self.pattern if self._document.is_of_antenna and beam_of(result) else self.sources

    @property
    def has_suspects(self) -> bool:
        """One line's suspects are its sources, unless they come from the map."""
        ranking = self._document.ranking()
        if ranking is None or not ranking.suspects or self._document.is_of_antenna:
            return False
        return ranking.is_from_map or len(self._document.current_results()) > 1

    def show_page(self, page: QWidget) -> None:
        """Its tab stays for as long as it is the current one."""
        self.setTabVisible(self.indexOf(page), True)
        self.setCurrentWidget(page)

    def _applying(self) -> dict[QWidget, bool]:
        document, result = self._document, self._document.result
        is_gated = "gate" in document.read_options
        is_of_antenna = document.is_of_antenna
        has_beam = result is not None and not why_no_beam(result)
        return {
            # An array's elements are its sources.
            self.sources: not is_array(result) if result else not document.is_sweep,
            self.outliers: bool(result and self.outliers.table.table.count),
            self.suspects: self.has_suspects,
            self.spectrum: document.is_sweep,
            self.nets: bool(result and document.notes.layout and document.notes.layout.board.nets),
            self.pattern: bool(
                result and has_beam and (is_of_antenna or result.is_solid or is_antenna(result))
            ),
            self.echoes: self.echoes.applies and (document.case is not BOARD or is_gated),
            self.elements: bool(result and is_array(result)),
            self.limit: bool(
                document.notes.limit
                or document.notes.chamber
                or (document.is_sweep and document.case is BOARD)
                or (result and not result.scan.is_spectrum and not is_of_antenna)
            ),
            self.predictions: result is not None,
            self.units: len(document.runs_by_unit()) > 1,
            # One run at each frequency is listed under Spectrum already.
            self.runs: len(document.runs) > max(len(document.latest_results()), 1),
            self.cuts: False,
            self.objective: False,
        }

    def _label_tabs(self) -> None:
        result, applying = self._document.result, self._applying()
        counts: dict[QWidget, str] = {
            self.suspects: str(self.suspects.table.count or ""),
            self.sources: f"{len(result.sources):,}" if result else "",
            self.outliers: f"{self.outliers.table.table.count:,}" if result else "",
            self.units: str(len(self._document.runs_by_unit())),
            self.runs: str(len(self._document.runs) or ""),
        }
        for widget, name in self._names.items():
            index, count = self.indexOf(widget), counts.get(widget)
            self.setTabVisible(index, applying.get(widget, True) or index == self.currentIndex())
            self.setTabText(index, name + f" ({count})" * bool(count))

    def _list_sources(self) -> None:
        document, result = self._document, self._document.result
        if result is None:
            self.sources.set_table(EMPTY)
            return
        notes, tracks = document.notes, [own for own in document.tracks() if result in own.rows]
        ticks = [] if why_no_switch(result) else [not own.is_off for own in notes.labels_of(result)]
        table = source_table(result, notes, tracks, document.named_notes)
        self.sources.update_table(table.without_empty_columns(), ticks)

    def _show_result(self) -> None:
        result = self._document.result
        self.sources.clearSelection()
        self._list_sources()
        self.objective.show_objectives(list(result.history) if result else [])

    def _switch_source(self, source: int, is_on: bool) -> None:
        if result := self._document.result:
            self._document.set_notes(self._document.notes.switching(result, source, not is_on))

    def name_source(self) -> None:
        result = self._document.result
        if result and result.sources:
            table = self.elements.table if self.currentWidget() is self.elements else self.sources
            source = table.current_row() or 0
            LabelDialog(self.window(), self._document, result, source).open()

    def step_outlier(self, direction: int) -> None:
        if self.currentWidget() is not self.cuts:
            self.show_page(self.outliers)
        self.outliers.step(direction)

    def copy_table(self) -> None:
        page = self.currentWidget()
        table = page if isinstance(page, TableView) else page.findChild(TableView)
        (table or self.sources).copy()

    def _choose_source(self, index: int) -> None:
        result = self._document.result
        is_element = result is not None and is_array(result)
        self.show_page(self.elements if is_element else self.sources)
        (self.elements.table if is_element else self.sources).choose_row(index)

    def _choose_point(self, point: int) -> None:
        is_listed = self.outliers.choose_sample(point, self._selection.components.tolist())
        if is_listed and self.currentWidget() is not self.cuts:
            self.show_page(self.outliers)
