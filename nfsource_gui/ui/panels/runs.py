"""Every run so far: go back to one, bring in another unit's, or compare two."""

from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from nfsource_gui.analysis.model.result import Result
from nfsource_gui.declared import as_text
from nfsource_gui.reports.comparison import run_name
from nfsource_gui.reports.tables import TextTable
from nfsource_gui.ui.dialogs.compare import CompareDialog
from nfsource_gui.ui.state.document import Document
from nfsource_gui.ui.state.jobs import Jobs
from nfsource_gui.ui.widgets import prompts
from nfsource_gui.ui.widgets.labels import tipped
from nfsource_gui.ui.widgets.table_view import TableView


class RunsPanel(QWidget):
    other_unit_chosen = Signal(Path)
    export_requested = Signal(object, object, object)

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.jobs = Jobs(self)
        self.table = TableView("Runs")
        self.compare = tipped(QPushButton("Compare…"), "The two selected runs, or the last two.")
        self.other = tipped(
            QPushButton("Compare another unit…"),
            "Solve another scan with these settings, or take the result of another project.",
        )
        self.back = tipped(QPushButton("Go back to it"), "Show the selected run, with its set-up.")
        self.remove = tipped(QPushButton("Remove"), "Forget the selected runs.")
        column, row = QVBoxLayout(), QHBoxLayout(self)
        acts = (self.open_comparison, self.ask_other_unit, self._go_back, self._remove)
        for button, act in zip(
            (self.compare, self.other, self.back, self.remove), acts, strict=True
        ):
            button.clicked.connect(act)
            column.addWidget(button)
        column.addStretch()
        row.setContentsMargins(0, 2, 4, 0)
        row.addWidget(self.table, 1)
        row.addLayout(column)
        self.table.rows_selected.connect(self._enable)
        self.table.activated.connect(self._go_back)
        document.runs_changed.connect(self._list)

    def _selected(self) -> list[Result]:
        return [self._document.runs[row] for row in self.table.selected_rows()]

    def _list(self) -> None:
        runs = self._document.runs

        def row(index: int) -> tuple[str, ...]:
            run = runs[index]
            typed = ", ".join(f"{name} {text[:20]}" for name, text in as_text(run.settings).items())
            unexplained = f"{100 * run.relative_residual:.1f}"
            return (
                str(index + 1),
                run_name(run),
                str(len(run.sources)),
                unexplained,
                typed or "automatic",
            )

        headers = ("#", "Run", "Sources", "Unexplained (%)", "Settings")
        self.table.set_table(TextTable(headers, len(runs), row))
        self._enable()

    def _enable(self) -> None:
        selected = self._selected()
        self.compare.setEnabled(len(self._document.runs) > 1)
        self.back.setEnabled(len(selected) == 1 and self._document.is_own(selected[0]))
        self.remove.setEnabled(bool(selected))

    def _go_back(self) -> None:
        if self.back.isEnabled():
            self._document.return_to(self._selected()[0])

    def _remove(self) -> None:
        self._document.remove_runs(self._selected())

    def ask_other_unit(self) -> None:
        if path := prompts.ask_unit(self, "Open another unit", self._document.is_of_folder):
            self.other_unit_chosen.emit(path)

    def open_comparison(self) -> None:
        runs, rows = self._document.runs, sorted(self.table.selected_rows())
        if len(runs) > 1:
            first, second = rows[:2] if len(rows) > 1 else (self._earlier(), len(runs) - 1)
            dialog = CompareDialog(
                self.window(), runs, self._document.notes, first, second, self.jobs
            )
            dialog.export_requested.connect(self.export_requested)
            dialog.show()

    def _earlier(self) -> int:
        """The latest other run at the last one's frequency, or else the one before it."""
        *others, last = (run.scan.frequency for run in self._document.runs)
        return max(range(len(others)), key=lambda i: (abs(others[i] / last - 1) < 1e-3, i))
