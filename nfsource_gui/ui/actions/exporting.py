"""The window's exports: ask for a name, guard the inputs, write, and say so."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QApplication, QWidget

from nfsource_gui.analysis.derived.far_field import far_field
from nfsource_gui.formats.files.atomic import refuse_overwriting
from nfsource_gui.formats.readers.native import write_scans
from nfsource_gui.project.project import solve_command
from nfsource_gui.reports.before_after import Row, write_before_after
from nfsource_gui.reports.data import write_far_field, write_map
from nfsource_gui.reports.export import export_report, write_sweep_report
from nfsource_gui.reports.samples import write_cleaned, write_suspects
from nfsource_gui.scan.scan import Scan
from nfsource_gui.ui.state.document import Document
from nfsource_gui.ui.widgets import prompts

if TYPE_CHECKING:
    from nfsource_gui.drawing.plot import Plot

_CSV = {"csv": "CSV table"}
_SCAN = {"csv": "Native CSV scan", "h5": "Native HDF5 scan"}
_DATA = {"csv": "Sources as CSV", "json": "JSON report"}
_REPORT = {"pdf": "PDF report", "html": "HTML page", **_DATA, "h5": "HDF5 report"}


class Exporter(QObject):
    status = Signal(str)

    def __init__(self, window: QWidget, document: Document) -> None:
        super().__init__(window)
        self._window, self._document = window, document

    def _save(self, what: str, kinds: dict[str, str], write: Callable[[Path], None]) -> None:
        document, scan = self._document, self._document.scan
        stem = f"{Path(scan.name).stem if scan else 'scan'}-{what.replace(' ', '-')}"

        def guarded(path: Path) -> None:
            refuse_overwriting(
                path, [*document.input_paths(), *filter(None, [document.project_path])]
            )
            write(path)

        ask = partial(prompts.ask_save, self._window, f"Export {what}", stem, kinds)
        if path := prompts.write_somewhere(self._window, guarded, ask):
            self.status.emit(f"Wrote {path}.")

    def report(self) -> None:
        from nfsource_gui.drawing.printing import write_printed

        notes = self._document.notes
        if result := self._document.result:
            self._save("report", _REPORT, lambda p: export_report(p, result, notes, write_printed))

    def source_map(self) -> None:
        if result := self._document.result:
            self._save("source map", _CSV, lambda path: write_map(path, result))

    def sweep_report(self) -> None:
        results = [result for _, result in sorted(self._document.latest_results().items())]
        notes, sweep = self._document.notes, self._document.sweep
        self._save("sweep", _DATA, lambda path: write_sweep_report(path, results, notes, sweep))

    def comparison(self, rows: list[Row]) -> None:
        self._save(
            "comparison", {**_CSV, "json": "JSON"}, lambda path: write_before_after(path, rows)
        )

    def far_field(self) -> None:
        if result := self._document.result:
            self._save("far field", _CSV, lambda path: write_far_field(path, far_field(result)))

    def suspects(self) -> None:
        scan, edits = self._document.scan, self._document.setup.edits
        if scan and (result := self._document.result):
            self._save(
                "suspect points", _CSV, lambda p: write_suspects(p, result, edits, scan.quantity)
            )

    def cleaned(self) -> None:
        if result := self._document.result:
            self._save("cleaned scan", _SCAN, lambda path: write_cleaned(path, result))

    def scan(self, what: str, scan: Scan) -> None:
        self._save(what, _SCAN, lambda path: write_scans(path, [scan]))

    def plot(self, plot: "Plot") -> None:
        kinds = {"png": "PNG picture", "svg": "SVG drawing"}
        self._save(plot.accessibleName().lower(), kinds, plot.export)

    def copy_command(self, save: Callable[[], bool]) -> None:
        """Edits by hand live only in a project, so one is saved first where it is needed."""
        document = self._document
        project = document.project()
        frequency = {"frequency": f"{project.scan.frequency:.15g}Hz"}
        if document.scan_path and not project.edits:
            # Where the frequencies came from the user, all of them are needed to read the file.
            as_read = len(project.sweep.scans) == 1 or "," in project.read_options.get(
                "frequency", ""
            )
            texts = project.read_options | ({} if as_read else frequency) | project.settings
            command = solve_command(document.scan_path, texts)
        elif (document.project_path and not document.is_modified) or save():
            assert document.project_path is not None
            command = solve_command(document.project_path, frequency)
        else:
            return
        QApplication.clipboard().setText(command)
        self.status.emit(f"Copied: {command}")
