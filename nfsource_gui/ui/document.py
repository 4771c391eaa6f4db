"""What the window has open: the scan, the set-up being edited, and the result."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

from PySide6.QtCore import QObject, Signal, SignalInstance

from nfsource_gui.analysis.result import Result
from nfsource_gui.analysis.settings import Settings
from nfsource_gui.declared import from_text, named_files, without_files
from nfsource_gui.errors import InputError
from nfsource_gui.formats.options import ReadOptions
from nfsource_gui.scan.edits import Edits
from nfsource_gui.scan.scan import Scan, Sweep

_MOST_UNDO_STEPS = 200


@dataclass(frozen=True)
class Setup:
    """What undo covers. Settings stay as typed, so a mistyped one is kept for mending."""

    texts: dict[str, str] = field(default_factory=dict)
    edits: Edits = field(default_factory=Edits)


@dataclass(frozen=True)
class Origin:
    """The file that a sweep came from, and the read options as text."""

    path: Path
    options: dict[str, str] = field(default_factory=dict)


class Document(QObject):
    opened = Signal()
    scan_changed = Signal()
    setup_changed = Signal()
    result_changed = Signal()
    runs_changed = Signal()

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.sweep: Sweep | None = None
        self.origin: Origin | None = None
        self.index = 0
        self.setup = Setup()
        self.runs: list[Result] = []
        self.result: Result | None = None
        self._undo: list[Setup] = []
        self._redo: list[Setup] = []

    @property
    def scan(self) -> Scan | None:
        return self.sweep.scans[self.index] if self.sweep else None

    def open(
        self, sweep: Sweep, origin: Origin | None, texts: dict[str, str], index: int = 0
    ) -> None:
        self.sweep, self.origin, self.index = sweep, origin, index
        self.setup, self.result, self.runs = Setup(texts), None, []
        self._undo, self._redo = [], []
        self._announce(
            self.opened,
            self.scan_changed,
            self.setup_changed,
            self.result_changed,
            self.runs_changed,
        )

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
        paths = named_files(Settings, self.setup.texts)
        if self.origin:
            paths += [self.origin.path, *named_files(ReadOptions, self.origin.options)]
        return paths

    def options_for_a_like_file(self) -> ReadOptions:
        """How to read another file from the same scanner: as this one, less its companion files."""
        return from_text(
            ReadOptions, without_files(ReadOptions, self.origin.options if self.origin else {})
        )

    def settings(self) -> Settings:
        return from_text(Settings, self.setup.texts)

    def _change(self, setup: Setup) -> None:
        if setup != self.setup:
            self._undo = [*self._undo[-_MOST_UNDO_STEPS:], self.setup]
            self.setup, self._redo = setup, []
            self.setup_changed.emit()

    def set_texts(self, changes: Iterable[tuple[str, str]]) -> None:
        texts = self.setup.texts | dict(changes)
        self._change(
            replace(self.setup, texts={name: text for name, text in texts.items() if text})
        )

    def set_text(self, name: str, text: str) -> None:
        self.set_texts([(name, text)])

    def set_edits(self, edits: Edits) -> None:
        self._change(replace(self.setup, edits=edits))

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

    def _travel(self, source: list[Setup], target: list[Setup]) -> None:
        if source:
            target.append(self.setup)
            self.setup = source.pop()
            self.setup_changed.emit()

    def set_result(self, result: Result) -> None:
        """Keep a new result, and show it if it is of the frequency on display."""
        self.runs = [run for run in self.runs if run.scan.frequency != result.scan.frequency]
        self.runs.append(result)
        if self.scan and self.scan.frequency == result.scan.frequency:
            self.result = result
            self.result_changed.emit()
        self.runs_changed.emit()

    def latest_results(self) -> dict[float, Result]:
        """The newest result at each frequency."""
        return {run.scan.frequency: run for run in self.runs}

    @property
    def is_stale(self) -> bool:
        """Whether the result shown was found with another set-up."""
        if self.result is None:
            return False
        try:
            return (self.result.settings, self.result.edits) != (self.settings(), self.setup.edits)
        except InputError:
            return True
