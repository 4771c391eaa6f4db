"""What a test site would read at each solved frequency, beside a limit."""

from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from nfsource_gui.analysis.model.result import Result
from nfsource_gui.drawing.charts import draw_margins
from nfsource_gui.drawing.plot import Plot
from nfsource_gui.emc.cable import Cable
from nfsource_gui.emc.limits import SITE_DISTANCES, STANDARDS, Limit, make_limit
from nfsource_gui.emc.site import SiteReading, site_reading, site_readings, why_no_margin
from nfsource_gui.errors import InputError
from nfsource_gui.formats.limit_tables import read_limit_table
from nfsource_gui.reports.answer import switched_places_text
from nfsource_gui.reports.cables import cable_caveat
from nfsource_gui.reports.chamber import verdict_table
from nfsource_gui.reports.emc import NO_PASS, by_margin, margin_table
from nfsource_gui.reports.verdicts import board_verdicts, chamber_verdicts
from nfsource_gui.reports.wording import sentences
from nfsource_gui.solvers.steps import Step
from nfsource_gui.ui.state.document import Document
from nfsource_gui.ui.state.jobs import Jobs, Watch
from nfsource_gui.ui.widgets import prompts
from nfsource_gui.ui.widgets.cable_entry import CableEntry
from nfsource_gui.ui.widgets.labels import plain_label, tipped
from nfsource_gui.ui.widgets.table_view import EMPTY, TableView

_OWN_TABLE = "table"


class LimitPanel(QWidget):
    chamber_clicked = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document, self.jobs = document, Jobs(self)
        # The file of the table on show, if it was opened here, and what was assumed of it.
        self._table_file: tuple[Path, Limit] | None = None
        self._assumed: list[str] = []
        self.standard = tipped(QComboBox(), "The limit on radiated emission.")
        for name, title in {"": "No limit", **STANDARDS, _OWN_TABLE: "A table of my own…"}.items():
            self.standard.addItem(title, name)
        self.distance = tipped(QComboBox(), "From the board to the antenna.")
        self.distance.addItems([f"{own:g} m" for own in SITE_DISTANCES])
        self.flat = tipped(QCheckBox("Flat only"), "Otherwise the board is tried on its edges too.")
        self.plot, self.table, self.remark = Plot("Limit"), TableView("Margins"), plain_label()
        self.chamber = tipped(
            QPushButton(), "Copy the test site's table with its headings, then click or Ctrl+V."
        )
        self.cable = CableEntry()
        # The frequency of each row's scan, where it has one.
        self._frequencies: list[float | None] = []
        top, row, column = QHBoxLayout(), QHBoxLayout(), QVBoxLayout(self)
        for widget in (self.standard, self.distance, self.flat, self.cable, self.chamber):
            top.addWidget(widget)
        top.addStretch()
        row.addWidget(self.plot, 2)
        row.addWidget(self.table, 3)
        column.setContentsMargins(0, 2, 4, 0)
        column.addLayout(top)
        column.addLayout(row, 1)
        column.addWidget(self.remark)
        for signal in (self.standard.activated, self.distance.activated, self.flat.clicked):
            signal.connect(self._choose)
        self.cable.chosen.connect(self._take_cable)
        self.chamber.clicked.connect(self._paste_or_remove)
        self.table.rows_selected.connect(self._show_line)
        document.notes_changed.connect(self._work_out)
        document.runs_changed.connect(self._work_out)

    def _paste_or_remove(self) -> None:
        if (notes := self._document.notes).chamber:
            self._document.set_notes(replace(notes, chamber=None))
        else:
            self.chamber_clicked.emit()

    def _show_line(self, rows: list[int]) -> None:
        sweep = self._document.sweep
        if sweep and rows and (frequency := self._frequencies[rows[0]]):
            self._document.choose_frequency(sweep.scans.index(sweep.nearest(frequency)))

    def _choose(self) -> None:
        notes, name = self._document.notes, self.standard.currentData()
        distance, flat, limit = (
            SITE_DISTANCES[self.distance.currentIndex()],
            self.flat.isChecked(),
            notes.limit,
        )
        try:
            if name != _OWN_TABLE:
                limit = make_limit(name, distance, flat) if name else None
            elif limit and self.sender() is not self.standard:
                limit = self._moved(limit, distance, flat)
            elif path := prompts.ask_open(self, "Open a table of limits", "All files (*)"):
                limit = self._opened(path, distance, flat)
                self._document.other_inputs.append(path)
        except InputError as error:
            prompts.show_error(self, error)
        limit = limit and replace(limit, cable=self.cable.cable)
        self._document.set_notes(replace(notes, limit=limit))
        self._work_out()

    def _take_cable(self, cable: Cable | None) -> None:
        if (notes := self._document.notes).limit:
            self._document.set_notes(replace(notes, limit=replace(notes.limit, cable=cable)))

    def _opened(self, path: Path, distance: float, flat: bool) -> Limit:
        table = read_limit_table(str(path))
        says_distance = table and len(table.distances) == 1
        assumed: list[str] = []
        limit = make_limit(str(path), None if says_distance else distance, flat, assumed.append)
        self._table_file = path, limit
        self._assumed = assumed
        return limit

    def _moved(self, limit: Limit, distance: float, flat: bool) -> Limit:
        """A table that names its distance refuses another."""
        if (path := self._file_of(limit)) and distance != limit.distance:
            make_limit(str(path), distance)
        return replace(limit, distance=distance, flat=flat)

    def _file_of(self, limit: Limit) -> Path | None:
        if self._table_file and self._table_file[1].corners == limit.corners:
            return self._table_file[0]
        return None

    def _results(self) -> list[Result]:
        return list(map(self._document.notes.radiating, self._document.current_results()))

    def _work_out(self) -> None:
        limit, results = self._document.notes.limit, self._results()
        name = limit.name if limit and limit.name in STANDARDS else _OWN_TABLE * bool(limit)
        self.standard.setCurrentIndex(self.standard.findData(name))
        verb = "Remove" if self._document.notes.chamber else "Paste"
        self.chamber.setText(f"{verb} the chamber's table")
        self.jobs.cancel()
        self._show({})
        if limit:
            self.distance.setCurrentIndex(int(limit.distance > SITE_DISTANCES[0]))
            self.flat.setChecked(limit.flat)
            self.cable.show_cable(limit.cable)
        if limit is None or not results:
            self.remark.setText(
                "Solve to see margins." if limit else "Choose a limit for our estimate."
            )
            return

        def work(watch: Watch) -> dict[float, SiteReading]:
            for result in results:
                watch(Step("Turning the table"))
                site_reading(result, limit)
            return site_readings(results, limit)

        self.remark.setText("Working out the test site…")
        self.jobs.start(work, self._show)

    def _list(self, has_readings: bool) -> None:
        """The chamber's lines lead, and the others that have a margin follow."""
        case = self._document.emc_case()
        if case and (verdicts := chamber_verdicts(case)):
            listed = [own.result for own in verdicts]
            others = board_verdicts(case) if has_readings else []
            verdicts += [own for own in others if own.estimate and own.result not in listed]
            self._frequencies = [own.scan.frequency if own.scan else None for own in verdicts]
            self.table.set_table(verdict_table(case, verdicts))
        elif case and has_readings:
            results = self._results()
            self._frequencies = [own.scan.frequency for _, own in by_margin(results, case.notes)]
            self.table.set_table(margin_table(results, case.notes, case.sweep))
        else:
            self.table.set_table(EMPTY)

    def _show(self, readings: dict[float, SiteReading]) -> None:
        notes, results = self._document.named_notes, self._results()
        self._list(bool(readings))
        # Beside a chamber's result, the table needs the whole width.
        self.plot.setVisible(bool(readings) and notes.chamber is None)
        if notes.limit and readings:
            self._document.mark_judged()
            draw_margins(self.plot, readings, notes.limit)
            assumed = self._assumed if self._file_of(notes.limit) else []
            worst = min(readings.values(), key=lambda own: own.feared_margin)
            caveat = cable_caveat(worst) if worst.cable or notes.limit.cable else NO_PASS
            self.remark.setText(sentences(*assumed, switched_places_text(results, notes), caveat))
        elif notes.limit and results:
            self.remark.setText(prompts.for_window(why_no_margin(results[0], notes.limit)))
