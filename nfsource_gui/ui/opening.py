"""Opening files into the document, without freezing the window or losing what is open."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from nfsource_gui.analysis.sweeps import spectrum
from nfsource_gui.declared import from_text
from nfsource_gui.errors import InputError
from nfsource_gui.examples import EXAMPLES
from nfsource_gui.formats.options import ReadOptions
from nfsource_gui.formats.preview import Preview, preview
from nfsource_gui.formats.registry import READERS
from nfsource_gui.scan.scan import Sweep
from nfsource_gui.ui import dialogs
from nfsource_gui.ui.document import Document, Origin
from nfsource_gui.ui.import_dialog import ImportDialog
from nfsource_gui.ui.jobs import Jobs
from nfsource_gui.ui.welcome import remember_file


def scan_filters() -> str:
    patterns = {reader.name: " ".join(f"*.{e}" for e in reader.extensions) for reader in READERS}
    return ";;".join(["All files (*)", *(f"{name} ({p})" for name, p in patterns.items() if p)])


class Opener(QObject):
    status = Signal(str)

    def __init__(self, window: QWidget, document: Document) -> None:
        super().__init__(window)
        self._window, self._document = window, document
        self.jobs = Jobs(self)
        self.jobs.failed.connect(self._show_failure)

    def ask(self) -> None:
        if path := dialogs.ask_open(self._window, "Open a scan", scan_filters()):
            self.open(path)

    def ask_folder(self) -> None:
        if path := dialogs.ask_folder(self._window, "Open a folder of spectra"):
            self.open(path)

    def open(self, path: Path) -> None:
        self._read(Origin(path), always_ask=False)

    def import_again(self) -> None:
        if origin := self._document.origin:
            self._read(origin, always_ask=True)

    def open_example(self, name: str) -> None:
        if name not in EXAMPLES:
            known = ", ".join(EXAMPLES)
            self._show_failure(
                InputError(f"There is no example '{name}'. Choose among {known}."), ""
            )
            return
        example = EXAMPLES[name]

        def show(sweep: Sweep) -> None:
            self._document.open(sweep, None, dict(example.settings))
            self.status.emit(f"{example.title}. Press Run.")

        self.jobs.start(lambda watch: example.load(), show)

    def _read(self, origin: Origin, always_ask: bool) -> None:
        self.status.emit(f"Reading {origin.path.name}…")
        options = from_text(ReadOptions, origin.options)
        self.jobs.start(
            lambda watch: preview(origin.path, options), partial(self._decide, origin, always_ask)
        )

    def _decide(self, origin: Origin, always_ask: bool, found: Preview) -> None:
        if found.sweep and not (always_ask or found.sweep.guesses):
            self._take(found.sweep, origin)
        elif found.error and not found.questions:
            self._show_failure(found.error, "")
        else:
            self.status.emit("")
            dialog = ImportDialog(self._window, origin.path, origin.options, found)
            dialog.everything.setChecked(always_ask)
            dialog.accepted.connect(self._take_import)
            dialog.open()

    def _take_import(self) -> None:
        dialog = self.sender()
        if isinstance(dialog, ImportDialog) and dialog.sweep:
            self._take(dialog.sweep, Origin(dialog.path, dialog.form.texts()))

    def _take(self, sweep: Sweep, origin: Origin) -> None:
        document = self._document
        same_file = document.origin is not None and document.origin.path == origin.path
        wanted = from_text(ReadOptions, origin.options).frequency
        index = (
            sweep.scans.index(sweep.nearest(wanted[0]))
            if wanted
            else int(spectrum(sweep)[0].argmax())
        )
        document.open(sweep, origin, document.setup.texts if same_file else {}, index)
        remember_file(origin.path)
        self.status.emit(" ".join([f"Opened {origin.path.name}.", *sweep.notes]))

    def _show_failure(self, error: Exception, details: str) -> None:
        self.status.emit("")
        dialogs.show_error(self._window, error, details)
