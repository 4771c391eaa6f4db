"""Saving projects, asking about unsaved work, and offering it back after a crash."""

import secrets
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer, Signal
from PySide6.QtWidgets import QMessageBox, QWidget

from nfsource_gui.errors import InputError
from nfsource_gui.folders import user_folder
from nfsource_gui.formats.files.atomic import refuse_overwriting
from nfsource_gui.project.project import Project
from nfsource_gui.project.store import SUFFIX, load_project, save_project
from nfsource_gui.ui.state.document import Document
from nfsource_gui.ui.state.jobs import Jobs
from nfsource_gui.ui.widgets import prompts
from nfsource_gui.ui.widgets.welcome import remember_file

AUTOSAVE_MS = 10_000
_Button = QMessageBox.StandardButton


def _lock_of(path: Path) -> QLockFile:
    """Held while a window is alive. Qt takes over the lock of a process that is gone."""
    lock = QLockFile(str(path.with_suffix(".lock")))
    lock.setStaleLockTime(0)
    return lock


class Saver(QObject):
    status = Signal(str)

    def __init__(self, window: QWidget, document: Document) -> None:
        super().__init__(window)
        self._window, self._document = window, document
        self._copy = user_folder("recovery") / f"{secrets.token_hex(6)}{SUFFIX}"
        self._lock, self._copied_state = _lock_of(self._copy), document.state
        self.jobs = Jobs(self)
        self.jobs.failed.connect(self._report_failed_copy)
        self.timer = QTimer(self, interval=AUTOSAVE_MS)
        self.timer.timeout.connect(self.keep_a_copy)
        self.timer.start()
        document.opened.connect(self._drop_copy)

    def save(self) -> bool:
        path = self._document.project_path
        return self._write(path) if path else self.save_as()

    def save_as(self) -> bool:
        scan = self._document.scan
        stem = Path(scan.name).stem if scan else "project"
        path = prompts.ask_save(
            self._window, "Save project", stem, {SUFFIX[1:]: "NF Source project"}
        )
        return path is not None and self._write(path)

    def _write(self, path: Path) -> bool:
        try:
            refuse_overwriting(path, self._document.input_paths())
            save_project(path, self._document.project())
        except InputError as error:
            prompts.show_error(self._window, error)
            return False
        self._document.mark_saved(path)
        self._drop_copy()
        remember_file(path)
        self.status.emit(f"Saved {path}.")
        return True

    def may_let_go(self) -> bool:
        """Whether what is open may be closed, after asking about unsaved work."""
        if not self._document.is_modified:
            return True
        buttons = _Button.Save | _Button.Discard | _Button.Cancel
        answer = prompts.ask_choice(
            self._window, "Save your work on this scan as a project?", buttons
        )
        return self.save() if answer == _Button.Save else answer == _Button.Discard

    def keep_a_copy(self) -> None:
        document = self._document
        if not document.is_modified:
            self._drop_copy()
        elif document.state != self._copied_state and not self.jobs.busy:
            self._copied_state, project = document.state, document.project()
            self.jobs.start(lambda _: self._write_copy(project), lambda _: None)

    def _write_copy(self, project: Project) -> None:
        self._copy.parent.mkdir(parents=True, exist_ok=True)
        self._lock.tryLock(0)
        save_project(self._copy, project)

    def _report_failed_copy(self, error: Exception) -> None:
        self.status.emit(f"No recovery copy could be kept: {error}")

    def _drop_copy(self) -> None:
        self.jobs.cancel_and_wait()
        self._copied_state = None
        if self._lock.isLocked():
            self._copy.unlink(missing_ok=True)
            self._lock.unlock()

    def shut_down(self) -> None:
        self.timer.stop()
        self._drop_copy()

    def offer_recovery(self) -> bool:
        """Whether work left by a window that never closed was opened."""
        for path in sorted(self._copy.parent.glob(f"*{SUFFIX}")):
            if (lock := _lock_of(path)).tryLock(0):
                recovered = self._offer(path)
                lock.unlock()
                if recovered:
                    return True
        return False

    def _offer(self, path: Path) -> bool:
        try:
            project = load_project(path)
        except InputError:
            # It may be of a newer version, which can still recover it.
            return False
        answer = prompts.ask_choice(
            self._window,
            f"NF Source did not close properly. Open the unsaved work on {project.scan.name}?",
            _Button.Open | _Button.Discard | _Button.Cancel,
        )
        if answer == _Button.Discard:
            path.unlink()
        elif answer == _Button.Open:
            self._document.open(project)
            self._document.mark_unsaved()
            self._lock.tryLock(0)
            path.replace(self._copy)
        return answer == _Button.Open
