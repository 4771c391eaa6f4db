"""The window's exports: ask for a name, guard the inputs, write, and say so."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QEventLoop, QObject, Qt, Signal
from PySide6.QtWidgets import QApplication, QMessageBox, QProgressDialog, QWidget

from nfsource_gui import reporting
from nfsource_gui.analysis.derived.far_field import far_field
from nfsource_gui.analysis.derived.predictions import PlaneCheck
from nfsource_gui.analysis.model.result import Result
from nfsource_gui.emc.one_fit import OneFit
from nfsource_gui.errors import InputError
from nfsource_gui.formats.files.atomic import refuse_overwriting
from nfsource_gui.formats.readers.native import write_scans
from nfsource_gui.project.project import solve_command
from nfsource_gui.reports.beam import write_cuts
from nfsource_gui.reports.data import write_far_field, write_map
from nfsource_gui.reports.elements import write_weights
from nfsource_gui.reports.samples import write_cleaned, write_suspects
from nfsource_gui.scan.scan import Scan
from nfsource_gui.ui.state.document import Document
from nfsource_gui.ui.state.jobs import Jobs
from nfsource_gui.ui.widgets import prompts

if TYPE_CHECKING:
    from nfsource_gui.drawing.plot import Plot

_CSV = {"csv": "CSV table"}
_SCAN = {"csv": "Native CSV scan", "h5": "Native HDF5 scan"}
_PRINTED = {"pdf": "PDF report", "html": "HTML page"}
_OF_SEVERAL = {**_PRINTED, **_CSV, "json": "JSON report"}
_REPORT = {**_OF_SEVERAL, "h5": "HDF5 report"}
_YES, _NO = QMessageBox.StandardButton.Yes, QMessageBox.StandardButton.No


class _Cancelled(Exception):
    pass


def _off_thread(window: QWidget, label: str, work: Callable[[], list[str]]) -> list[str]:
    """Waits for `work` behind a dialog that can cancel it, while the window keeps drawing."""
    dialog = QProgressDialog(label, "Cancel", 0, 0, window)
    dialog.setWindowTitle("NF Source")
    dialog.setWindowModality(Qt.WindowModality.WindowModal)
    jobs, loop, outcomes = Jobs(dialog), QEventLoop(), list[list[str] | Exception]()
    jobs.progressed.connect(lambda progress: dialog.setLabelText(f"{progress.stage}…"))
    jobs.failed.connect(lambda error, _: outcomes.append(error))
    jobs.busy_changed.connect(loop.quit)
    dialog.canceled.connect(loop.quit)
    # The work notes its own end, since a file may be complete before a cancel reaches it.
    jobs.start(lambda _: outcomes.append(work()), lambda _: None)
    dialog.show()
    loop.exec()
    jobs.shut_down()
    dialog.hide()
    dialog.deleteLater()
    outcome = outcomes[0] if outcomes else _Cancelled()
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


class Exporter(QObject):
    status = Signal(str)

    def __init__(self, window: QWidget, document: Document) -> None:
        super().__init__(window)
        self._window, self._document = window, document
        document.opened.connect(self._start_beside_the_work)

    def _start_beside_the_work(self) -> None:
        if path := self._document.project_path or self._document.scan_path:
            prompts.save_next_in(path.resolve().parent)

    def _guard_inputs(self, path: Path) -> None:
        document = self._document
        refuse_overwriting(path, [*document.input_paths(), *filter(None, [document.project_path])])

    def _save(self, what: str, kinds: dict[str, str], write: Callable[[Path], None]) -> None:
        scan = self._document.scan
        stem = f"{Path(scan.name).stem if scan else 'scan'}-{what.replace(' ', '-')}"

        def guarded(path: Path) -> None:
            self._guard_inputs(path)
            write(path)

        ask = partial(prompts.ask_save, self._window, f"Export {what}", stem, kinds)
        if path := prompts.write_somewhere(self._window, guarded, ask):
            self.status.emit(f"Wrote {path}.")

    def report(self) -> None:
        """Of all that is solved with one set-up; of the scan alone if nothing is."""
        document = self._document
        notes = document.notes
        sweep = document.sweep
        results = document.current_results()
        if len(results) > 1 or (results and document.result is None):
            write = partial(reporting.write_sweep_report, results=results, notes=notes, sweep=sweep)
            self._save("report", _OF_SEVERAL, write)
        elif document.result:
            self.line_report()
        elif sweep:
            self._save(
                "report", _PRINTED, lambda path: reporting.write_scan_report(path, sweep, notes)
            )

    def line_report(self, outlier_rows: bool = False) -> None:
        notes = self._document.named_notes
        sweep = self._document.sweep
        if result := self._document.result:
            self._save(
                "report",
                _REPORT,
                lambda path: reporting.write_any_report(path, result, notes, outlier_rows, sweep),
            )

    def source_map(self) -> None:
        if result := self._document.result:
            self._save("source map", _CSV, lambda path: write_map(path, result))

    def comparison(
        self, before: Sequence[Result], after: Sequence[Result], one_fit: OneFit
    ) -> None:
        notes = self._document.notes
        self._save(
            "comparison",
            _OF_SEVERAL,
            lambda path: reporting.write_comparison_report(path, before, after, notes, one_fit),
        )

    def check(self, check: PlaneCheck) -> None:
        notes = self._document.notes
        if result := self._document.result:
            self._save(
                "check",
                _PRINTED,
                lambda path: reporting.write_check_report(path, result, check, notes),
            )

    def far_field(self) -> None:
        if result := self._document.radiating:
            self._save("far field", _CSV, lambda path: write_far_field(path, far_field(result)))

    def cuts(self, phis_deg: list[float]) -> None:
        if result := self._document.radiating:
            self._save("cuts", _CSV, lambda path: write_cuts(path, result, phis_deg))

    def weights(self) -> None:
        if result := self._document.result:
            self._save("weights", _CSV, lambda path: write_weights(path, result))

    def for_simulator(self, first: str = "nec") -> None:
        from nfsource_gui.simulators.device import check_exportable
        from nfsource_gui.simulators.export import FORMATS, companions, write_for_simulator

        if not (result := self._document.radiating):
            return

        def write(path: Path) -> None:
            for companion in companions(path):
                self._guard_inputs(companion)
            # The file dialog has asked about the name that was typed, and knows of no other.
            if not path.exists() and (taken := [own for own in companions(path) if own.exists()]):
                question = f"{taken[0].name} is written with it, and exists. Replace it?"
                if prompts.ask_choice(self._window, question, _YES | _NO) != _YES:
                    raise _Cancelled
            work = partial(write_for_simulator, path, result)
            self._tell([f"Wrote {path}.", *_off_thread(self._window, "Exporting…", work)])

        try:
            check_exportable(result)
            kinds = {name: FORMATS[name].title for name in (first, *FORMATS)}
            self._save("sources" if first == "nec" else "far field", kinds, write)
        except InputError as error:
            prompts.show_error(self._window, error)
        except _Cancelled:
            self.status.emit("The export is cancelled.")

    def _tell(self, paragraphs: list[str]) -> None:
        box = QMessageBox(QMessageBox.Icon.Information, "NF Source", "", parent=self._window)
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setText("\n\n".join(paragraphs))
        box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        box.open()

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
        document.typing_wanted.emit()
        project = document.project()
        frequency = {"frequency": f"{project.scan.frequency:.15g}Hz"}
        if document.scan_path and not project.edits and not project.notes.layout:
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
