"""Opening files into the document, without freezing the window or losing what is open."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from nfsource_gui.analysis.derived.sweeps import strongest_index
from nfsource_gui.declared import from_text
from nfsource_gui.errors import InputError
from nfsource_gui.examples import EXAMPLES
from nfsource_gui.formats.options import ReadOptions
from nfsource_gui.formats.preview import Preview, preview
from nfsource_gui.formats.registry import READERS, read_like
from nfsource_gui.project.judging import judged
from nfsource_gui.project.next_unit import carried_on, is_scanned_alike
from nfsource_gui.project.notes import Notes
from nfsource_gui.project.project import Project
from nfsource_gui.project.store import SUFFIX, is_project, load_project, stored_checksum
from nfsource_gui.reports.wording import sentences
from nfsource_gui.scan.background import has_background
from nfsource_gui.scan.edits import Reading, new_readings
from nfsource_gui.scan.scan import Sweep
from nfsource_gui.ui.state.document import Document
from nfsource_gui.ui.state.jobs import Jobs, Progress
from nfsource_gui.ui.widgets import prompts
from nfsource_gui.ui.widgets.welcome import remember_file, remembered_answers


def _filters() -> str:
    patterns = {reader.name: " ".join(f"*.{e}" for e in reader.extensions) for reader in READERS}
    named = [f"{name} ({pattern})" for name, pattern in patterns.items() if pattern]
    return ";;".join(["All files (*)", f"NF Source project (*{SUFFIX})", *reversed(named)])


@dataclass(frozen=True)
class _Stored:
    project: Project
    checksum: str


def _load(path: Path) -> _Stored:
    # The sum comes first, so that a save during the reading counts as a change.
    checksum = stored_checksum(path)
    return _Stored(load_project(path), checksum)


class Opener(QObject):
    status = Signal(str)
    # With the frequencies that the last unit was solved at.
    next_unit_opened = Signal(list)

    def __init__(self, window: QWidget, document: Document, may_let_go: Callable[[], bool]) -> None:
        super().__init__(window)
        self._window, self._document, self._may_let_go = window, document, may_let_go
        self.jobs = Jobs(self)
        self._waiting = deque[Path]()
        self.jobs.failed.connect(self._show_failure)
        self.jobs.progressed.connect(self._show_progress)

    def _show_progress(self, progress: Progress) -> None:
        self.status.emit(f"{progress.stage}… Esc cancels.")

    def cancel(self) -> None:
        self._waiting.clear()
        if self.jobs.busy:
            self.jobs.cancel()
            self.status.emit("Cancelled.")

    def ask(self) -> None:
        if path := prompts.ask_open(self._window, "Open a scan or project", _filters()):
            self.open(path)

    def ask_folder(self) -> None:
        if path := prompts.ask_folder(self._window, "Open a folder of spectra"):
            self.open(path)

    def open(self, path: Path) -> None:
        self._read(path, {}, always_ask=False)

    def ask_next_unit(self) -> None:
        title = "Open the next unit's scan"
        if path := prompts.ask_unit(self._window, title, self._document.is_of_folder):
            self.open_next_units([path])

    def open_next_units(self, paths: Sequence[Path]) -> None:
        """Each is read, set up and solved as the open one, whose runs are kept."""
        self._waiting = deque(paths)
        self.open_waiting_unit()

    def open_waiting_unit(self) -> None:
        if not self._waiting:
            return
        path = self._waiting.popleft()
        texts = self._document.texts_for_another_unit()
        self.status.emit(f"Reading {path.name}…")
        self.jobs.start(
            lambda _: read_like(path, from_text(ReadOptions, texts)),
            partial(self._take_next_unit, path, texts),
        )

    def _take_next_unit(self, path: Path, texts: dict[str, str], sweep: Sweep) -> None:
        document = self._document
        document.typing_wanted.emit()
        last = document.project()
        if has_background(last.sweep) and not has_background(sweep):
            # A project does not keep the background's path.
            sweep = replace(sweep, notes=(*sweep.notes, "Unlike the last, it has no background."))
        # All else lives on in the next unit's project.
        has_own_work = last.edits or last.notes.device or last.notes.text
        if has_own_work and not self._may_let_go():
            self._waiting.clear()
            return
        frequencies = [own.scan.frequency for own in document.current_results()]
        was_modified = document.is_modified
        project = replace(carried_on(last, sweep, texts), runs=last.runs)
        document.open(project, scan_path=path)
        if was_modified:
            document.mark_unsaved()
        remember_file(path, texts)
        self._say_opened(project, path)
        self.next_unit_opened.emit(frequencies)

    def open_recent(self, path: Path) -> None:
        """With the answers that it was imported with."""
        answers = remembered_answers(path)
        self._read(path, answers or {}, always_ask=False, is_checked=answers is not None)

    def import_again(self) -> None:
        if path := self._document.scan_path:
            self._read(path, self._document.read_options, always_ask=True)

    def open_example(self, name: str) -> None:
        if name not in EXAMPLES:
            known = ", ".join(EXAMPLES)
            self._show_failure(InputError(f"There is no example '{name}'. Choose among {known}."))
            return
        example = EXAMPLES[name]

        def show(sweep: Sweep) -> None:
            if self._may_let_go():
                notes = judged(Notes(), example.judging, self.status.emit)
                index, settings = strongest_index(sweep), dict(example.settings)
                self._document.open(Project(sweep, index, settings=settings, notes=notes))
                self.status.emit(f"{example.title}. Press Run.")

        self.jobs.start(lambda watch: example.load(), show)

    def _read(
        self, path: Path, texts: dict[str, str], always_ask: bool, is_checked: bool = False
    ) -> None:
        self._waiting.clear()
        self.status.emit(f"Reading {path.name}…")
        options = from_text(ReadOptions, texts)
        self.jobs.start(
            lambda watch: _load(path) if is_project(path) else preview(path, options),
            partial(self._decide, path, texts, always_ask, is_checked),
        )

    def _decide(
        self,
        path: Path,
        texts: dict[str, str],
        always_ask: bool,
        is_checked: bool,
        found: Preview | _Stored,
    ) -> None:
        self.status.emit("")
        if isinstance(found, _Stored):
            self._take_project(found, path)
        elif found.sweep and not always_ask and (is_checked or not found.sweep.guesses):
            self._take_scan(found.sweep, path, texts)
        elif found.error and not found.questions:
            self._show_failure(found.error)
        else:
            from nfsource_gui.ui.dialogs.importing import ImportDialog

            dialog = ImportDialog(self._window, path, texts, found)
            dialog.everything.setChecked(always_ask)
            dialog.imported.connect(self._take_scan)
            dialog.open()

    def _take_scan(self, sweep: Sweep, path: Path, texts: dict[str, str]) -> None:
        document, wanted = self._document, from_text(ReadOptions, texts).frequency
        strongest = strongest_index(sweep)
        index = sweep.scans.index(sweep.nearest(wanted[0])) if wanted else strongest
        project = Project(sweep, index, texts)
        kept = ""
        if document.scan_path == path:
            project = replace(project, settings=document.setup.texts, notes=document.notes)
        elif document.sweep and document.scan_path and is_scanned_alike(document.project(), sweep):
            project = replace(carried_on(document.project(), sweep, texts), index=index)
            kept = "It is scanned like the last, and keeps its set-up."
        if self._may_let_go():
            document.open(project, scan_path=path)
            remember_file(path, project.read_options)
            self._say_opened(project, path, kept)

    def _take_project(self, stored: _Stored, path: Path) -> None:
        document, checksum_before = self._document, self._document.project_checksum
        if not self._may_let_go():
            return
        if document.project_checksum != checksum_before and document.project_path == path:
            # The open work has just been saved to this very file.
            self.open(path)
            return
        document.open(stored.project, project_path=path, project_checksum=stored.checksum)
        remember_file(path, None)
        self._say_opened(stored.project, path)

    def _say_opened(self, project: Project, path: Path, remark: str = "") -> None:
        self.status.emit(sentences(f"Opened {path.name}.", remark, *project.sweep.notes))

    def ask_new_readings(self) -> None:
        sweep, options = self._document.sweep, self._document.options_for_a_like_file()
        if sweep and has_background(sweep):
            self._show_failure(
                InputError("New readings cannot be merged once a background is subtracted.")
            )
        elif sweep and (path := prompts.ask_open(self._window, "Merge new readings", _filters())):
            self._document.other_inputs.append(path)
            self.jobs.start(lambda _: new_readings(sweep, read_like(path, options)), self._merge)

    def _merge(self, readings: list[Reading]) -> None:
        self._document.set_edits(self._document.setup.edits.merging(readings))
        self.status.emit(f"{len(readings):,} new readings take the place of old ones. Run again.")

    def _show_failure(self, error: Exception, details: str = "") -> None:
        self.status.emit("")
        prompts.show_error(self._window, error, details)
        self.open_waiting_unit()
