"""What the window has open: the scan, the set-up being edited, the notes and the runs."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

from PySide6.QtCore import QObject, Signal, SignalInstance

from nfsource_gui.analysis.antenna.correcting import is_gate_stale, range_options
from nfsource_gui.analysis.antenna.further_scans import with_golden_gated, with_golden_kept
from nfsource_gui.analysis.antenna.gating import gate_in_use
from nfsource_gui.analysis.derived.sweeps import Track, follow_sources
from nfsource_gui.analysis.model.result import Result
from nfsource_gui.analysis.model.settings import Settings
from nfsource_gui.declared import as_text, from_text, named_files, without_files
from nfsource_gui.emc.chamber import indices_to_solve
from nfsource_gui.emc.placing import is_solved_with
from nfsource_gui.emc.suspects import Ranking
from nfsource_gui.errors import InputError
from nfsource_gui.formats.options import ReadOptions
from nfsource_gui.project.notes import Label, Notes
from nfsource_gui.project.project import Project, of_one_setup
from nfsource_gui.reports.verdicts import EmcCase, emc_case
from nfsource_gui.scan.edits import Edits
from nfsource_gui.scan.range_options import OPEN_GATE
from nfsource_gui.scan.scan import Scan, Sweep
from nfsource_gui.ui.state.cases import SHAPE, Case, case_of

_MOST_UNDO_STEPS = 200


@dataclass(frozen=True)
class Setup:
    """Settings stay as typed, so a mistyped one is kept for mending."""

    texts: dict[str, str] = field(default_factory=dict)
    edits: Edits = field(default_factory=Edits)


# What undo covers: the set-up, the sources' names and switches, and the chosen case.
UndoStep = tuple[Setup, tuple[Label, ...], Case | None]


def _recipe(result: Result) -> tuple[object, ...]:
    scan = result.scan
    return scan.name, scan.checksum, scan.frequency, as_text(result.settings), result.edits


class Document(QObject):
    """`scan_path` is the file that was imported, and `project_path` the one that is saved to.

    `project_checksum` is of that project's file, as it was when it was read or last saved here.
    """

    about_to_open = Signal()
    opened = Signal()
    scan_changed = Signal()
    setup_changed = Signal()
    result_changed = Signal()
    runs_changed = Signal()
    notes_changed = Signal()
    case_changed = Signal()
    saved = Signal()
    # Whoever holds text that is still being typed answers by setting it.
    typing_wanted = Signal()

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.sweep: Sweep | None = None
        self.scan_path: Path | None = None
        self.project_path: Path | None = None
        self.project_checksum = ""
        self.read_options: dict[str, str] = {}
        self.index = 0
        self.setup, self.notes = Setup(), Notes()
        self.runs: tuple[Result, ...] = ()
        self.result: Result | None = None
        self.other_inputs: list[Path] = []
        self._chosen_case: Case | None = None
        self._followed: tuple[tuple[Result, ...], list[Track]] = (), []
        self._assessed: tuple[object, EmcCase | None] = None, None
        self._undo: list[UndoStep] = []
        self._redo: list[UndoStep] = []
        self._saved_state: object = self.state

    @property
    def scan(self) -> Scan | None:
        return self.sweep.scans[self.index] if self.sweep else None

    @property
    def is_sweep(self) -> bool:
        return self.sweep is not None and len(self.sweep.scans) > 1

    @property
    def is_of_folder(self) -> bool:
        if self.scan_path:
            return self.scan_path.is_dir()
        return self.sweep is not None and self.sweep.format_name.startswith("Folder")

    @property
    def radiating(self) -> Result | None:
        """The result to predict from."""
        return self.notes.radiating(self.result) if self.result else None

    @property
    def case(self) -> Case | None:
        return self._chosen_case or case_of(self.setup.texts)

    def choose_case(self, case: Case) -> None:
        self.set_texts(case.texts.items())
        self._chosen_case = case
        self.case_changed.emit()

    def open(
        self,
        project: Project,
        scan_path: Path | None = None,
        project_path: Path | None = None,
        project_checksum: str = "",
    ) -> None:
        self.about_to_open.emit()
        self.project_checksum = project_checksum
        self.sweep, self.index, self.notes = project.sweep, project.index, project.notes
        self.scan_path, self.project_path, self.other_inputs = scan_path, project_path, []
        self.read_options, self.setup = project.read_options, Setup(project.settings, project.edits)
        self.runs, self.result, self._chosen_case = project.runs, project.result, None
        self._undo, self._redo, self._saved_state = [], [], self.state
        self._announce(
            self.opened,
            self.scan_changed,
            self.result_changed,
            self.setup_changed,
            self.runs_changed,
            self.notes_changed,
        )

    def project(self) -> Project:
        assert self.sweep is not None
        shown = self.runs.index(self.result) if self.result else None
        return Project(
            self.sweep,
            self.index,
            self.read_options,
            with_golden_kept(self.setup.texts, self.options_for_a_like_file(), self._golden_gate()),
            self.setup.edits,
            self.notes,
            self.runs,
            shown,
        )

    @property
    def state(self) -> object:
        """Equal for as long as the work stays the same. Running an example is no work to lose."""
        is_example = self.scan_path is None and self.project_path is None
        return self.setup, self.notes, self.read_options, () if is_example else self.runs

    @property
    def is_modified(self) -> bool:
        return self.state != self._saved_state

    def mark_saved(self, path: Path, checksum: str) -> None:
        self.project_path = path
        self.project_checksum = checksum
        self._saved_state = self.state
        self.saved.emit()

    def mark_unsaved(self) -> None:
        self._saved_state = None
        self.saved.emit()

    def _announce(self, *signals: SignalInstance) -> None:
        for signal in signals:
            signal.emit()

    def choose_frequency(self, index: int) -> None:
        if index != self.index:
            self.index = index
            self.result = self.latest_results().get(self.scan.frequency) if self.scan else None
            self._announce(self.scan_changed, self.result_changed)

    def input_paths(self) -> list[Path]:
        """The files behind what is open, which no export may replace."""
        named = named_files(Settings, self.setup.texts) + named_files(
            ReadOptions, self.read_options
        )
        return [*named, *self.other_inputs, *filter(None, [self.scan_path])]

    def options_for_a_like_file(self) -> ReadOptions:
        """How to read another file from the same scanner: as this one, less its companion files."""
        return from_text(ReadOptions, without_files(ReadOptions, self.read_options))

    def texts_for_another_unit(self) -> dict[str, str]:
        """The same, but with the same background, so that the levels compare."""
        texts = without_files(ReadOptions, self.read_options)
        background = self.read_options.get("background")
        return texts | ({"background": background} if background else {})

    def _golden_gate(self) -> float:
        if self.sweep is None or "golden" not in self.setup.texts:
            return OPEN_GATE
        return gate_in_use(self.sweep, range_options(self.read_options).gate)

    def settings(self) -> Settings:
        texts = self.setup.texts
        if self.case is SHAPE and "shape" not in texts and self.scan and self.scan.views is None:
            raise InputError("Give the shape, as in sphere:50mm, or choose its file.", "shape")
        return from_text(
            Settings, with_golden_gated(texts, self.options_for_a_like_file(), self._golden_gate())
        )

    @property
    def _step(self) -> UndoStep:
        return self.setup, self.notes.labels, self._chosen_case

    def _remember(self) -> None:
        self._undo = [*self._undo[-_MOST_UNDO_STEPS:], self._step]
        self._redo = []

    def _change(self, setup: Setup) -> None:
        if setup != self.setup:
            self._remember()
            self.setup = setup
            self.setup_changed.emit()

    def set_texts(self, changes: Iterable[tuple[str, str]]) -> None:
        texts = self.setup.texts | dict(changes)
        self._change(
            replace(self.setup, texts={name: text for name, text in texts.items() if text})
        )

    def set_text(self, name: str, text: str) -> None:
        self.set_texts([(name, text)])

    def set_gate(self, text: str) -> None:
        texts = self.read_options | {"gate": text}
        self.read_options = {name: own for name, own in texts.items() if own}
        self.setup_changed.emit()

    def set_edits(self, edits: Edits) -> None:
        self._change(replace(self.setup, edits=edits))

    def set_notes(self, notes: Notes) -> None:
        if notes.labels != self.notes.labels:
            self._remember()
        if notes != self.notes:
            self.notes = notes
            self.notes_changed.emit()

    @property
    def can_undo(self) -> bool:
        return bool(self._undo)

    @property
    def can_redo(self) -> bool:
        return bool(self._redo)

    def undo(self) -> None:
        self._travel(self._undo, self._redo)

    def redo(self) -> None:
        self._travel(self._redo, self._undo)

    def _travel(self, source: list[UndoStep], target: list[UndoStep]) -> None:
        if not source:
            return
        target.append(self._step)
        self.setup, labels, self._chosen_case = source.pop()
        if labels != self.notes.labels:
            self.notes = replace(self.notes, labels=labels)
            self.notes_changed.emit()
        self.setup_changed.emit()

    def is_own(self, run: Result) -> bool:
        """Whether a run is of the open scan, not of one brought in for comparison."""
        scan = self.scan
        if scan is None or (run.scan.name, run.scan.checksum) != (scan.name, scan.checksum):
            return False
        return run.scan.components == scan.components

    def add_run(self, result: Result) -> None:
        """Keep a run, in place of one that it repeats; show it if it is of the scan on display."""
        self.runs = (*(run for run in self.runs if _recipe(run) != _recipe(result)), result)
        if self.scan and self.is_own(result) and self.scan.frequency == result.scan.frequency:
            self.result = result
            self.result_changed.emit()
        self.runs_changed.emit()

    def remove_runs(self, removed: list[Result]) -> None:
        self.runs = tuple(run for run in self.runs if run not in removed)
        if self.scan and self.result in removed:
            self.result = self.latest_results().get(self.scan.frequency)
            self.result_changed.emit()
        self.runs_changed.emit()

    def return_to(self, run: Result) -> None:
        """Show one of the scan's own runs, with the set-up that gave it."""
        assert self.sweep is not None
        self.index = self.sweep.scans.index(self.sweep.nearest(run.scan.frequency))
        self.result = run
        self._announce(self.scan_changed, self.result_changed)
        self._change(Setup(as_text(run.settings), run.edits))
        self._chosen_case = None
        self.case_changed.emit()

    def latest_results(self) -> dict[float, Result]:
        """The scan's newest result at each frequency."""
        return {run.scan.frequency: run for run in self.runs if self.is_own(run)}

    def current_results(self) -> list[Result]:
        """Those that share the newest run's set-up, rising. Suspects and reports are of these."""
        return of_one_setup([run for run in self.runs if self.is_own(run)])

    def runs_by_unit(self) -> list[list[Result]]:
        units: dict[tuple[str, str], list[Result]] = {}
        for run in self.runs:
            units.setdefault((run.scan.name, run.scan.checksum), []).append(run)
        return list(units.values())

    def chamber_indices(self) -> list[int]:
        """Of the scans at the lines that failed, the worst first."""
        notes = self.notes
        return indices_to_solve(notes.chamber, notes.limit, self.sweep) if self.sweep else []

    def tracks(self) -> list[Track]:
        """The places of a sweep, once several of its frequencies are solved."""
        results = tuple(self.current_results())
        if results != self._followed[0]:
            self._followed = results, follow_sources(results) if len(results) > 1 else []
        return self._followed[1]

    def emc_case(self) -> EmcCase | None:
        results = tuple(self.current_results())
        notes = self.notes
        # What is typed about the device changes nothing of this.
        key = results, replace(notes, device="", text=""), self.sweep
        if key != self._assessed[0]:
            self._assessed = key, emc_case(results, notes, self.sweep) if self.sweep else None
        return self._assessed[1]

    @property
    def named_notes(self) -> Notes:
        """For showing: with these a source has one name at all the lines."""
        case = self.emc_case()
        return replace(self.notes, sweep_names=case.notes.sweep_names) if case else self.notes

    def ranking(self) -> Ranking | None:
        """The suspects of the lines that are solved."""
        case = self.emc_case()
        return case.ranking if case and case.results else None

    def voters(self) -> tuple[Result, ...]:
        ranking = self.ranking()
        return ranking.voters if ranking else ()

    @property
    def is_layout_stale(self) -> bool:
        return self.result is not None and not is_solved_with(self.result, self.notes.layout)

    @property
    def is_stale(self) -> bool:
        """Whether the result shown was found with another set-up, layout or placement."""
        if self.result is None:
            return False
        try:
            setup = as_text(self.settings()), self.setup.edits
        except InputError:
            return True
        if self.sweep and is_gate_stale(self.result, self.sweep, self.read_options):
            return True
        return _recipe(self.result)[3:] != setup or self.is_layout_stale
