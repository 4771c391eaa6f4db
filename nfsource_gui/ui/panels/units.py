"""One row for each unit that has been solved."""

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QVBoxLayout, QWidget

from nfsource_gui.project.project import of_one_setup
from nfsource_gui.reports.units import Unit, ranked_units, unit_of, unit_table, units_finding
from nfsource_gui.reports.verdicts import emc_case
from nfsource_gui.solvers.steps import Step
from nfsource_gui.ui.state.document import Document
from nfsource_gui.ui.state.jobs import Jobs, Watch
from nfsource_gui.ui.widgets.labels import plain_label
from nfsource_gui.ui.widgets.table_view import EMPTY, TableView


class UnitsPanel(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.jobs = Jobs(self)
        self.finding = plain_label()
        self.table = TableView("Units")
        column = QVBoxLayout(self)
        column.setContentsMargins(4, 2, 4, 0)
        column.addWidget(self.finding)
        column.addWidget(self.table, 1)
        self.jobs.failed.connect(self._show_failure)
        document.runs_changed.connect(self._work_out)
        document.notes_changed.connect(self._work_out)

    def showEvent(self, event: QShowEvent) -> None:
        self._work_out()

    def _work_out(self) -> None:
        """Only while it shows: the margins of many units take a while."""
        self.jobs.cancel()
        self.table.set_table(EMPTY)
        if not self.isVisible():
            return
        document = self._document
        notes = document.notes
        units = [
            (runs, document.sweep if document.is_own(runs[0]) else None)
            for runs in document.runs_by_unit()
        ]

        def work(watch: Watch) -> list[Unit]:
            found = []
            for runs, sweep in units:
                watch(Step("Judging the units"))
                case = emc_case(of_one_setup(runs), notes, sweep)
                found.append(unit_of(runs[0].scan.name, case))
            return ranked_units(found)

        self.finding.setText("Judging the units…")
        self.jobs.start(work, self._show)

    def _show(self, units: list[Unit]) -> None:
        self.finding.setText(units_finding(units))
        self.table.set_table(unit_table(units))

    def _show_failure(self, error: Exception) -> None:
        self.finding.setText(f"The units cannot be compared: {error}")
