"""The maps above the tabs. An antenna's answer is in its tabs, which then get most of the room."""

from PySide6.QtCore import QSettings, Qt
from PySide6.QtWidgets import QSplitter, QWidget

from nfsource_gui.ui.state.document import Document

_HEIGHTS = {"rows": [400, 300], "antenna rows": [270, 430]}


class Rows(QSplitter):
    """Where the user drags it is remembered for each of the two jobs."""

    def __init__(self, document: Document, maps: QWidget, below: QWidget) -> None:
        super().__init__(Qt.Orientation.Vertical, childrenCollapsible=False)
        self._document = document
        self._key = ""
        self.addWidget(maps)
        self.addWidget(below)
        self._fit_job()
        self.splitterMoved.connect(self._remember)
        for signal in (document.result_changed, document.runs_changed, document.case_changed):
            signal.connect(self._fit_job)

    def _fit_job(self) -> None:
        document = self._document
        key = "antenna rows" if document.runs and document.is_of_antenna else "rows"
        if key == self._key:
            return
        self._key = key
        self.setSizes(_HEIGHTS[key])
        if state := QSettings().value(key):
            self.restoreState(state)

    def _remember(self) -> None:
        QSettings().setValue(self._key, self.saveState())
