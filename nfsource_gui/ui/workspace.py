"""The window's body once a scan is open, and the solving that it shows."""

import time
from collections import deque
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QSettings, Signal
from PySide6.QtWidgets import QApplication, QSplitter, QVBoxLayout, QWidget

from nfsource_gui.analysis.antenna.correcting import corrected
from nfsource_gui.analysis.model.result import Result
from nfsource_gui.analysis.model.settings import Settings
from nfsource_gui.analysis.pipeline import outlook, solve_steps
from nfsource_gui.analysis.posing.geometry import Geometry
from nfsource_gui.batch.answers import SweepAnswers
from nfsource_gui.batch.pool import usable_cores
from nfsource_gui.batch.tasks import Task, in_fits
from nfsource_gui.board.board import PlacedBoard
from nfsource_gui.declared import from_text, options_of
from nfsource_gui.drawing.plot import Plot
from nfsource_gui.emc.chamber import Chamber, scan_index
from nfsource_gui.emc.chamber_gains import relative_reading
from nfsource_gui.emc.chamber_tables import chamber_of, read_chamber
from nfsource_gui.emc.placing import noting_layout
from nfsource_gui.errors import InputError
from nfsource_gui.failures import about
from nfsource_gui.formats.options import ReadOptions
from nfsource_gui.formats.registry import read_like
from nfsource_gui.formats.saved_probes import save_probe
from nfsource_gui.project.notes import Underlay
from nfsource_gui.project.project import Project
from nfsource_gui.project.store import is_project, load_project
from nfsource_gui.reports.answer import answer_of
from nfsource_gui.reports.wording import counted, sentences
from nfsource_gui.solvers.steps import Step, finish
from nfsource_gui.ui.dialogs.layout import LayoutDialog
from nfsource_gui.ui.dialogs.layout_questions import LAYOUT_FILTERS, open_layout
from nfsource_gui.ui.dialogs.parameter_map import ParameterDialog
from nfsource_gui.ui.dialogs.underlay import UnderlayDialog, first_guess
from nfsource_gui.ui.panels.answer import AnswerStrip
from nfsource_gui.ui.panels.maps import MapsPanel
from nfsource_gui.ui.panels.results import ResultsPanel
from nfsource_gui.ui.panels.rows import Rows
from nfsource_gui.ui.panels.setup import SetupPanel
from nfsource_gui.ui.state.document import Document
from nfsource_gui.ui.state.jobs import Jobs, Progress, Watch
from nfsource_gui.ui.state.selection import Selection
from nfsource_gui.ui.widgets import prompts
from nfsource_gui.ui.widgets.plot_menu import PlotMenu
from nfsource_gui.ui.widgets.prompts import show_error


class Workspace(QSplitter):
    status = Signal(str)
    solved = Signal()

    def __init__(self, document: Document, selection: Selection) -> None:
        super().__init__()
        self._document = document
        self._geometry: Geometry | None = None
        self._arrivals = deque[Result]()
        self.solver, self.layout_jobs = Jobs(self), Jobs(self)
        self.layout_jobs.failed.connect(self._show_error)
        self.setup, self.maps = SetupPanel(document), MapsPanel(document, selection)
        self.results = ResultsPanel(document, self.maps, selection)
        self.answer, below = AnswerStrip(document), QWidget()
        column = QVBoxLayout(below)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(2)
        column.addWidget(self.answer)
        column.addWidget(self.results, 1)
        self._right = Rows(document, self.maps, below)
        self.addWidget(self.setup)
        self.addWidget(self._right)
        self.setStretchFactor(1, 1)
        self.setChildrenCollapsible(False)
        self.setSizes([330, 1030])
        if state := QSettings().value("columns"):
            self.restoreState(state)
        self.setup.run_clicked.connect(self._run_or_cancel)
        self.setup.layout_clicked.connect(self.ask_layout)
        self.answer.run_requested.connect(self._run_again)
        self.answer.warnings_requested.connect(self._show_warnings)
        for plot in self.results.findChildren(Plot):
            PlotMenu(plot)
        self.solver.progressed.connect(self._show_progress)
        self.solver.busy_changed.connect(self._show_busy)
        self.solver.failed.connect(self._show_failure)
        document.about_to_open.connect(self._forget_solving)
        self.results.spectrum.solve_requested.connect(self.run_frequencies)
        self.results.limit.chamber_clicked.connect(self.paste_chamber)
        self.results.runs.other_unit_chosen.connect(self._add_other_unit)

    def shut_down(self) -> None:
        for jobs in (
            self.solver,
            self.layout_jobs,
            self.results.predictions.jobs,
            self.results.limit.jobs,
            self.results.runs.jobs,
            self.results.units.jobs,
        ):
            jobs.shut_down()
        QSettings().setValue("columns", self.saveState())

    def _show_warnings(self) -> None:
        self.results.show_page(self.results.details)

    def _run_or_cancel(self) -> None:
        self.cancel() if self.solver.busy else self.run()

    def checked_settings(self) -> Settings | None:
        """The settings, or None with the user pointed to the one at fault."""
        self.setup.commit_typing()
        scan = self._document.scan
        try:
            settings = self._document.settings()
            self._geometry = outlook(scan, settings).geometry if scan else None
        except InputError as error:
            if error.option in options_of(Settings):
                self.setup.point_to(error.option)
                self.status.emit("The set-up needs attention.")
            else:
                show_error(self, error)
            return None
        return settings

    def run(self) -> None:
        """The line on display. Those that failed in the chamber go first, and always together."""
        self.setup.commit_typing()
        document = self._document
        failed = document.chamber_indices()
        is_due = document.is_stale or document.index in failed or self._any_unsolved(failed)
        if document.is_sweep and failed and is_due:
            self.run_frequencies(list(dict.fromkeys([*failed, document.index])))
        else:
            self._run_line()

    def _run_line(self) -> None:
        scan, settings = self._document.scan, self.checked_settings()
        sweep, texts = self._document.sweep, self._document.read_options
        runs = self._document.runs
        if sweep and scan and settings:
            edits, notes = self._document.setup.edits, self._document.notes

            def work(watch: Watch) -> Result:
                (own,) = corrected(sweep, [scan], texts, runs)
                result = finish(solve_steps(own, settings, edits, layout=notes.layout), watch)
                result = noting_layout(result, notes.layout)
                # Its levels and its beam are remembered, so the window need not wait for them.
                answer_of(result, notes)
                return result

            self.results.objective.show_objectives([])
            self.results.show_page(self.results.objective)
            self.solver.start(work, self._take)

    def _run_again(self) -> None:
        """Every line that is solved, since the suspects rest on them all."""
        sweep = self._document.sweep
        solved = self._document.latest_results()
        if sweep and len(solved) > 1:
            scans = enumerate(sweep.scans)
            self.run_frequencies([index for index, scan in scans if scan.frequency in solved])
        else:
            self.run()

    def run_at(self, frequencies: list[float]) -> None:
        """The lines that another unit was solved at, as far as this scan has them."""
        if (sweep := self._document.sweep) and frequencies:
            found = [scan_index(own, sweep) for own in frequencies]
            indices = [own for own in found if own is not None] or [self._document.index]
            self.run_frequencies(list(dict.fromkeys(indices)))

    def paste_chamber(self) -> None:
        """From the clipboard, or from a file if that holds no table."""
        text = QApplication.clipboard().text()
        try:
            if "\n" in text.strip() or "\t" in text:
                self._take_chamber(chamber_of(text))
            elif path := prompts.ask_open(self, "Open the chamber's table", "All files (*)"):
                self._document.other_inputs.append(path)
                self._take_chamber(read_chamber(path))
        except InputError as error:
            show_error(self, error)

    def _take_chamber(self, chamber: Chamber) -> None:
        document = self._document
        document.set_notes(replace(document.notes, chamber=chamber))
        self.results.show_page(self.results.limit)
        self.status.emit(sentences(f"Read {len(chamber.lines)} lines.", *chamber.remarks))
        if failed := document.chamber_indices():
            document.choose_frequency(failed[0])
            if self._any_unsolved(failed) and not self.solver.busy:
                self.run_frequencies(failed)

    def _any_unsolved(self, indices: list[int]) -> bool:
        sweep = self._document.sweep
        solved = {own.scan.frequency for own in self._document.current_results()}
        return sweep is not None and any(
            sweep.scans[own].frequency not in solved for own in indices
        )

    def run_frequencies(self, indices: list[int]) -> None:
        """Solve these frequencies of the sweep on all cores, keeping each as it comes."""
        sweep, settings = self._document.sweep, self.checked_settings()
        if not (sweep and settings and indices):
            return
        self._geometry = None
        notes = self._document.notes
        layout = notes.layout
        edits = self._document.setup.edits
        try:
            scans = [sweep.scans[index] for index in indices]
            scans = corrected(sweep, scans, self._document.read_options, self._document.runs)
        except InputError as error:
            show_error(self, error)
            return
        tasks = [Task(scan, settings, edits, layout) for scan in scans]
        arrivals = self._arrivals = deque[Result]()
        answers = SweepAnswers(tasks)

        def work(watch: Watch) -> None:
            started = time.monotonic()
            is_shared = len(in_fits(tasks)) < len(tasks)

            def tell(step: Step) -> None:
                state = f"{answers.count} of {len(tasks)} frequencies solved"
                if is_shared and not answers.count:
                    state = f"Fitting {len(tasks)} frequencies together, so none is ready early"
                watch(Step(f"{state} ({time.monotonic() - started:.0f} s). {step.stage}"))

            def arrive(result: Result) -> None:
                result = noting_layout(result, layout)
                if notes.chamber:
                    # It is remembered, so the window need not wait for it.
                    relative_reading(result, notes.limit)
                arrivals.append(result)

            finish(answers.steps(usable_cores(), arrive), tell)

        def report(_: None) -> None:
            fault = answers.fault
            solved = counted(len(tasks), "frequency", "frequencies")
            self.status.emit(str(fault or f"Solved {solved}."))
            if len(self._document.runs_by_unit()) > 1:
                self.results.show_page(self.results.units)
            elif notes.chamber:
                self.results.show_page(self.results.limit)
            elif self.results.has_suspects:
                self.results.show_page(self.results.suspects)
            elif self._document.is_of_antenna and self._document.result:
                self.results.show_page(self.results.answer_page())
            if fault:
                show_error(self, fault)
            self.solved.emit()

        self.solver.start(work, report)

    def _keep_arrivals(self) -> None:
        while self._arrivals:
            self._document.add_run(self._arrivals.popleft())

    def _forget_solving(self) -> None:
        self._arrivals = deque()
        self.layout_jobs.cancel()
        self.solver.cancel()

    def _add_other_unit(self, path: Path) -> None:
        scan, settings = self._document.scan, self.checked_settings()
        if not (scan and settings):
            return
        self._geometry = None
        options = from_text(ReadOptions, self._document.texts_for_another_unit())
        self._document.other_inputs.append(path)

        layout = self._document.notes.layout
        solved = self._document.latest_results()
        frequencies = [*(own for own in solved if own != scan.frequency), scan.frequency]

        texts, runs = self._document.read_options, self._document.runs

        def work(watch: Watch) -> tuple[list[Result], InputError | None]:
            project = load_project(path) if is_project(path) else Project(read_like(path, options))
            if project.result:
                return sorted(project.own_results, key=lambda own: own is project.result), None
            scans = list(dict.fromkeys(map(project.sweep.nearest, frequencies)))
            scans = corrected(project.sweep, scans, texts, runs)
            if scans[0].name == scan.name:
                scans = [
                    replace(own, name=f"{path.resolve().parent.name}/{own.name}") for own in scans
                ]
            answers = SweepAnswers([Task(own, settings, project.edits, layout) for own in scans])
            finish(answers.steps(usable_cores()), watch)
            fault = about(path.name, answers.fault) if answers.fault else None
            if fault and not answers.results:
                raise fault
            return [noting_layout(own, layout) for own in answers.results], fault

        def compare(found: tuple[list[Result], InputError | None]) -> None:
            results, fault = found
            for result in results:
                self._document.add_run(result)
            self.status.emit(f"Added {path.name} to the runs.")
            self.results.runs.open_comparison()
            if fault:
                show_error(self, fault)

        self.solver.start(work, compare)

    def open_parameter_map(self) -> None:
        scan, settings = self._document.scan, self.checked_settings()
        if scan and settings:
            ParameterDialog(self.window(), self._document, scan, settings).open()

    def ask_layout(self) -> None:
        title = "Open a KiCad board, a ZIP of Gerbers, or any file of a set"
        if path := prompts.ask_open(self, title, LAYOUT_FILTERS):
            self._document.other_inputs.append(path)
            open_layout(self.window(), self.layout_jobs, path, self.align_layout)

    def align_layout(self, start: PlacedBoard | None = None) -> None:
        if layout := start or self._document.notes.layout:
            field = self.maps.field_picture("Measured")
            LayoutDialog(self.window(), self._document, layout, field).open()

    def save_probe(self) -> None:
        if self.checked_settings() and (
            name := prompts.ask_text(self, "Save the probe", "Its name")
        ):
            try:
                save_probe(name, self._document.setup.texts)
                self.status.emit(f"Saved. Pick {name} under Probe.")
                self.setup.list_probes()
            except InputError as error:
                show_error(self, error)

    def ask_underlay(self) -> None:
        path = prompts.ask_open(
            self, "Open a photograph or drawing", "Pictures (*.png *.jpg *.jpeg *.bmp)"
        )
        try:
            if path:
                self.align_underlay(first_guess(path, self.maps.field_picture("Measured")))
                self._document.other_inputs.append(path)
        except InputError as error:
            show_error(self, error)

    def align_underlay(self, start: Underlay | None = None) -> None:
        if underlay := start or self._document.notes.underlay:
            field = self.maps.field_picture("Measured")
            UnderlayDialog(self.window(), self._document, underlay, field).open()

    def cancel(self) -> None:
        if self.solver.busy:
            self.solver.cancel()
            self.maps.draw()
            self.status.emit("Cancelled.")

    def _take(self, result: Result) -> None:
        self._document.add_run(result)
        self.results.show_page(self.results.answer_page())
        self.status.emit(f"Solved in {result.seconds:.2f} s.")

    def _show_error(self, error: Exception, details: str) -> None:
        show_error(self, error, details)

    def _show_failure(self, error: Exception, details: str) -> None:
        self.maps.draw()
        self.status.emit("The solve failed.")
        show_error(self, error, details)

    def _show_busy(self, busy: bool) -> None:
        self._keep_arrivals()
        self.setup.run_button.setText("Cancel" if busy else "Run")

    def _show_progress(self, progress: Progress) -> None:
        self._keep_arrivals()
        self.status.emit(f"{progress.stage}…")
        if progress.objectives:
            self.results.objective.show_objectives(progress.objectives)
        if progress.solution is not None and self._geometry:
            self.maps.show_live(self._geometry, progress.solution)
