"""The main window: it holds the parts and connects them."""

from pathlib import Path

from PySide6.QtCore import QSettings, QSize
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QMainWindow, QProgressBar, QStackedWidget

from nfsource_gui.ui.commands import Commands
from nfsource_gui.ui.document import Document
from nfsource_gui.ui.exporting import Exporter
from nfsource_gui.ui.opening import Opener
from nfsource_gui.ui.theme import plain_label
from nfsource_gui.ui.welcome import Welcome
from nfsource_gui.ui.workspace import Workspace


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.setWindowTitle("NF Source")
        self.setAcceptDrops(True)
        self.document = document = Document(self)
        self.opener, self.exporter = Opener(self, document), Exporter(self, document)
        self.welcome, self.workspace = Welcome(), Workspace(document)
        self._pages = QStackedWidget()
        self._pages.addWidget(self.welcome)
        self._pages.addWidget(self.workspace)
        self.setCentralWidget(self._pages)
        self._read_out, self._busy = plain_label(), QProgressBar(maximum=0, textVisible=False)
        self._read_out.setWordWrap(False)
        self._busy.setMaximumSize(120, 12)
        self.statusBar().addPermanentWidget(self._read_out)
        self.statusBar().addPermanentWidget(self._busy)
        self.commands = Commands(self)

        self.welcome.open_clicked.connect(self.opener.ask)
        self.welcome.file_chosen.connect(self.opener.open)
        self.welcome.example_chosen.connect(self.opener.open_example)
        self.workspace.results.predictions.export_requested.connect(self.exporter.scan)
        self.workspace.maps.read_out.connect(self._read_out.setText)
        for part in (self.opener, self.exporter, self.workspace):
            part.status.connect(self.statusBar().showMessage)
        for signal in (
            document.scan_changed, document.setup_changed, document.result_changed,
            self.opener.jobs.busy_changed, self.workspace.solver.busy_changed,
        ):  # fmt: skip
            signal.connect(self._refresh)
        self.resize(self.screen().availableSize().boundedTo(QSize(1366, 800)))
        if geometry := QSettings().value("geometry"):
            self.restoreGeometry(geometry)
        self._refresh()

    def _refresh(self) -> None:
        scan = self.document.scan
        self._busy.setVisible(self.opener.jobs.busy or self.workspace.solver.busy)
        if scan:
            self._pages.setCurrentWidget(self.workspace)
            self.setWindowTitle(f"{scan.name} – NF Source")
        self.commands.refresh()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        files = [url.toLocalFile() for url in event.mimeData().urls() if url.isLocalFile()]
        if files:
            self.opener.open(Path(files[0]))

    def closeEvent(self, event: QCloseEvent) -> None:
        QSettings().setValue("geometry", self.saveGeometry())
        self.opener.jobs.shut_down()
        self.workspace.shut_down()
        super().closeEvent(event)
