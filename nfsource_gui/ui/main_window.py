"""The main window: it holds the parts and connects them."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QSettings, QSize
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QMainWindow, QProgressBar, QStackedWidget, QToolButton

from nfsource_gui.ui.actions.exporting import Exporter
from nfsource_gui.ui.actions.following import Follower
from nfsource_gui.ui.actions.next_points import NextPoints
from nfsource_gui.ui.actions.opening import Opener
from nfsource_gui.ui.actions.saving import Saver
from nfsource_gui.ui.commands import Commands
from nfsource_gui.ui.state.document import Document
from nfsource_gui.ui.state.selection import Selection
from nfsource_gui.ui.widgets.labels import plain_label
from nfsource_gui.ui.widgets.welcome import Welcome

if TYPE_CHECKING:
    from nfsource_gui.ui.workspace import Workspace

# Room for the title bar and the border, whose size is not known until the window shows.
_FRAME = QSize(8, 40)


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.setAcceptDrops(True)
        self.document = document = Document(self)
        self.selection, self.saver = Selection(document), Saver(self, document)
        self.opener = Opener(self, document, self.saver.may_let_go)
        self.exporter, self.welcome = Exporter(self, document), Welcome()
        self._pages = QStackedWidget()
        self._pages.addWidget(self.welcome)
        self.setCentralWidget(self._pages)
        self._read_out, self._busy = plain_label(), QProgressBar(maximum=0, textVisible=False)
        self._read_out.setWordWrap(False)
        self._busy.setMaximumSize(120, 12)
        self.statusBar().addPermanentWidget(self._read_out)
        self.statusBar().addPermanentWidget(self._busy)
        self.follower = Follower(self, self)
        self.next_points = NextPoints(self, self)
        self.next_points.status.connect(self.statusBar().showMessage)
        self.next_points.written.connect(self.follower.expect)
        self.follower.changed.connect(self._refresh)
        self.commands = Commands(self, self)
        self._stop = QToolButton()
        self._stop.setDefaultAction(self.commands.actions["cancel"])
        self.statusBar().addPermanentWidget(self._stop)

        self.welcome.open_clicked.connect(self.opener.ask)
        self.welcome.folder_clicked.connect(self.opener.ask_folder)
        self.welcome.file_chosen.connect(self.opener.open_recent)
        self.welcome.example_chosen.connect(self.opener.open_example)
        document.about_to_open.connect(self._show_workspace)
        for part in (self.opener, self.exporter, self.saver, self.selection):
            part.status.connect(self.statusBar().showMessage)
        for signal in (
            document.scan_changed,
            document.setup_changed,
            document.runs_changed,
            document.saved,
            document.notes_changed,
            self.selection.changed,
            self.opener.jobs.busy_changed,
        ):
            signal.connect(self._refresh)
        self.resize((self.screen().availableSize() - _FRAME).boundedTo(QSize(1366, 800)))
        if geometry := QSettings().value("geometry"):
            self.restoreGeometry(geometry)
        self._refresh()

    @cached_property
    def workspace(self) -> "Workspace":
        """Built when the first scan opens, so that the empty window appears sooner."""
        from nfsource_gui.ui.workspace import Workspace

        workspace = Workspace(self.document, self.selection)
        self._pages.addWidget(workspace)
        self.document.typing_wanted.connect(workspace.setup.commit_typing)
        workspace.results.predictions.export_requested.connect(self.exporter.scan)
        workspace.results.predictions.report_requested.connect(self.exporter.check)
        workspace.results.elements.weights_requested.connect(self.exporter.weights)
        workspace.results.pattern.cuts_requested.connect(self.exporter.cuts)
        workspace.results.pattern.simulator_requested.connect(self.exporter.for_simulator)
        workspace.results.runs.export_requested.connect(self.exporter.comparison)
        self.opener.next_unit_opened.connect(workspace.run_at)
        workspace.solved.connect(self.opener.open_waiting_unit)
        workspace.results.spectrum.read_out.connect(self._read_out.setText)
        workspace.maps.read_out.connect(self._read_out.setText)
        workspace.status.connect(self.statusBar().showMessage)
        workspace.solver.busy_changed.connect(self._refresh)
        self.follower.grown.connect(workspace.results.spectrum.show_spectrum)
        return workspace

    def _show_workspace(self) -> None:
        self._pages.setCurrentWidget(self.workspace)

    def _refresh(self) -> None:
        document, scan = self.document, self.document.scan
        self._busy.setVisible(self.opener.jobs.busy or bool(scan and self.workspace.solver.busy))
        self._stop.setVisible(self.opener.jobs.busy)
        name = document.project_path.name if document.project_path else scan.name if scan else ""
        self.setWindowTitle(f"{name}{' *' * document.is_modified} – " * bool(name) + "NF Source")
        self.commands.refresh()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        files = [url.toLocalFile() for url in event.mimeData().urls() if url.isLocalFile()]
        if files[1:] and self.document.current_results():
            self.opener.open_next_units(sorted(map(Path, files)))
        elif files:
            self.opener.open(Path(files[0]))

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self.saver.may_let_go():
            event.ignore()
            return
        QSettings().setValue("geometry", self.saveGeometry())
        self.follower.shut_down()
        self.next_points.jobs.shut_down()
        self.opener.jobs.shut_down()
        self.saver.shut_down()
        if self.document.scan:
            self.workspace.shut_down()
        super().closeEvent(event)
