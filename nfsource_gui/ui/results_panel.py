"""Below the maps: the tables of a result, linked with the plots, and its convergence."""

import numpy as np
from PySide6.QtWidgets import QPlainTextEdit, QTabWidget

from nfsource_gui.reports.tables import outlier_table, parameter_text, result_facts, source_table
from nfsource_gui.ui.document import Document
from nfsource_gui.ui.maps_panel import MapsPanel
from nfsource_gui.ui.plot import ObjectivePlot
from nfsource_gui.ui.predictions_panel import PredictionsPanel
from nfsource_gui.ui.spectrum_panel import SpectrumPanel
from nfsource_gui.ui.table_view import EMPTY, TableView


class ResultsPanel(QTabWidget):
    def __init__(self, document: Document, maps: MapsPanel) -> None:
        super().__init__()
        self._document, self._maps = document, maps
        self.sources, self.outliers = TableView("Sources"), TableView("Outliers")
        self.objective = ObjectivePlot()
        self.summary = QPlainTextEdit(readOnly=True)
        self.setDocumentMode(True)
        self.addTab(self.sources, "Sources")
        self.addTab(self.outliers, "Outliers")
        self.addTab(self.summary, "Summary")
        self.addTab(self.objective, "Convergence")
        self.predictions, self.spectrum = PredictionsPanel(document), SpectrumPanel(document)
        self.addTab(self.predictions, "Predictions")
        self.addTab(self.spectrum, "Spectrum")
        document.opened.connect(self._offer_spectrum)
        self.sources.rows_selected.connect(maps.highlight_sources)
        self.outliers.rows_selected.connect(self._show_outliers_on_map)
        maps.source_clicked.connect(self._choose_source)
        maps.point_clicked.connect(self._choose_point)
        document.result_changed.connect(self._show_result)

    def _offer_spectrum(self) -> None:
        is_sweep = bool(self._document.sweep and len(self._document.sweep.scans) > 1)
        self.setTabVisible(self.indexOf(self.spectrum), is_sweep)
        self.setCurrentWidget(self.spectrum if is_sweep else self.sources)

    def _name_tab(self, widget: TableView, name: str) -> None:
        count = f" ({widget.table.count:,})" if self._document.result else ""
        self.setTabText(self.indexOf(widget), name + count)

    def _show_result(self) -> None:
        result, outliers = self._document.result, self._maps.outliers
        self.sources.set_table(source_table(result) if result else EMPTY)
        self.outliers.set_table(
            outlier_table(result, outliers) if result and outliers is not None else EMPTY
        )
        self._name_tab(self.sources, "Sources")
        self._name_tab(self.outliers, "Outliers")
        self.objective.show_objectives(list(result.history) if result else [])
        lines, warnings = [], result.warnings if result else ()
        if result:
            lines = [f"⚠ {warning.message}" for warning in warnings]
            lines += [f"{label}: {text}" for label, text in result_facts(result)]
            lines.append(f"Parameters: {parameter_text(result)}")
        self.summary.setPlainText("\n".join(lines))
        count = f" (⚠ {len(warnings)})" if warnings else ""
        self.setTabText(self.indexOf(self.summary), "Summary" + count)

    def _show_outliers_on_map(self, rows: list[int]) -> None:
        if (outliers := self._maps.outliers) is not None:
            self._maps.highlight_points(outliers.point[rows].tolist())

    def _choose_source(self, index: int) -> None:
        self.setCurrentWidget(self.sources)
        self.sources.choose_row(index)

    def _choose_point(self, point: int) -> None:
        outliers = self._maps.outliers
        rows = [] if outliers is None else np.flatnonzero(outliers.point == point).tolist()
        if rows:
            self.setCurrentWidget(self.outliers)
            self.outliers.choose_row(rows[0])
        else:
            self.outliers.clearSelection()
            self._maps.highlight_points([point])
