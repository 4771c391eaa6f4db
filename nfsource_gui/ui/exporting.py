"""The window's exports: ask for a name, guard the inputs, write, and say so."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from nfsource_gui.analysis.far_field import far_field
from nfsource_gui.errors import InputError
from nfsource_gui.formats.atomic import refuse_overwriting
from nfsource_gui.formats.native import write_scans
from nfsource_gui.reports.data import write_far_field, write_map
from nfsource_gui.reports.export import write_report, write_sweep_report
from nfsource_gui.scan.scan import Scan
from nfsource_gui.ui import dialogs
from nfsource_gui.ui.document import Document
from nfsource_gui.ui.plot import Plot

CSV = {"csv": "CSV table"}
SCAN = {"csv": "Native CSV scan", "h5": "Native HDF5 scan"}


class Exporter(QObject):
    status = Signal(str)

    def __init__(self, window: QWidget, document: Document) -> None:
        super().__init__(window)
        self._window, self._document = window, document

    def save(self, what: str, kinds: dict[str, str], write: Callable[[Path], None]) -> None:
        scan = self._document.scan
        stem = f"{Path(scan.name).stem if scan else 'scan'}-{what.replace(' ', '-')}"
        path = dialogs.ask_save(self._window, f"Export {what}", stem, kinds)
        if path is None:
            return
        try:
            refuse_overwriting(path, self._document.input_paths())
            write(path)
        except InputError as error:
            dialogs.show_error(self._window, error)
        else:
            self.status.emit(f"Wrote {path}.")

    def report(self) -> None:
        if result := self._document.result:
            kinds = {"csv": "Sources as CSV", "json": "JSON report"}
            self.save("report", kinds, lambda path: write_report(path, result))

    def source_map(self) -> None:
        if result := self._document.result:
            self.save("source map", CSV, lambda path: write_map(path, result))

    def sweep_report(self) -> None:
        results = sorted(self._document.latest_results().items())
        kinds = {"csv": "Sources as CSV", "json": "JSON report"}
        self.save("sweep", kinds, lambda path: write_sweep_report(path, [r for _, r in results]))

    def far_field(self) -> None:
        if result := self._document.result:
            self.save("far field", CSV, lambda path: write_far_field(path, far_field(result)))

    def scan(self, what: str, scan: Scan) -> None:
        self.save(what, SCAN, lambda path: write_scans(path, [scan]))

    def plot(self, plot: Plot) -> None:
        self.save(
            plot.accessibleName().lower(), {"png": "PNG picture", "svg": "SVG drawing"}, plot.export
        )
