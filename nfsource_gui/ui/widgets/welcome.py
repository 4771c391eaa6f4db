"""The empty window: open, drop, recent files and examples."""

import json
from pathlib import Path

from PySide6.QtCore import QSettings, Qt, Signal
from PySide6.QtWidgets import (
    QGridLayout,
    QLabel,
    QListWidget,
    QListWidgetItem,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from nfsource_gui.declared import from_text
from nfsource_gui.errors import InputError
from nfsource_gui.examples import EXAMPLES
from nfsource_gui.formats.options import ReadOptions

_MOST_RECENT = 8
_DATA = Qt.ItemDataRole.UserRole


def recent_files() -> list[str]:
    stored = QSettings().value("recent", [])
    return [stored] if isinstance(stored, str) else list(stored) if isinstance(stored, list) else []


def _answers() -> dict[str, dict[str, str]]:
    try:
        return dict(json.loads(str(QSettings().value("answers", "{}"))))
    except (ValueError, TypeError):
        return {}


def remembered_answers(path: Path) -> dict[str, str] | None:
    """The read options that a recent file was imported with, if they still make sense."""
    try:
        from_text(ReadOptions, answers := _answers()[str(path.resolve())])
    except (KeyError, InputError):
        return None
    return answers


def remember_file(path: Path, answers: dict[str, str] | None = None) -> None:
    names = list(dict.fromkeys([str(path.resolve()), *recent_files()]))[:_MOST_RECENT]
    known = _answers() | ({} if answers is None else {names[0]: answers})
    QSettings().setValue("recent", names)
    QSettings().setValue("answers", json.dumps({n: known[n] for n in names if n in known}))


class Welcome(QWidget):
    open_clicked = Signal()
    folder_clicked = Signal()
    file_chosen = Signal(object)
    example_chosen = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.open_button = QPushButton("Open a scan…")
        self.open_button.setMinimumSize(220, 40)
        self.folder_button = QPushButton("Open a folder of spectra…")
        self.folder_button.setMinimumWidth(220)
        self.recent, self.examples = QListWidget(), QListWidget()
        for name, example in EXAMPLES.items():
            if not example.is_published:
                QListWidgetItem(example.title, self.examples).setData(_DATA, name)
        lists = QWidget()
        lists.setMaximumSize(860, 280)
        grid = QGridLayout(lists)
        for column, (title, view) in enumerate(
            (("Examples", self.examples), ("Recent", self.recent))
        ):
            view.setAccessibleName(title)
            view.setSpacing(2)
            view.setMinimumSize(340, 220)
            view.setTextElideMode(Qt.TextElideMode.ElideMiddle)
            view.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
            view.itemActivated.connect(self._choose)
            grid.addWidget(QLabel(f"<b>{title}</b> (double-click to open)"), 0, column)
            grid.addWidget(view, 1, column)
        page = QVBoxLayout(self)
        page.setSpacing(12)
        page.addStretch()
        heading, hint = QLabel("<h1>NF Source</h1>"), QLabel("or drop a scan or project here")
        tagline = QLabel("Find where a device radiates, from a near-field scan.")
        for widget in (heading, tagline, self.open_button, self.folder_button, hint, lists):
            page.addWidget(widget, 0, Qt.AlignmentFlag.AlignHCenter)
        page.addStretch()
        self.open_button.clicked.connect(self.open_clicked)
        self.folder_button.clicked.connect(self.folder_clicked)
        for name in recent_files():
            item = QListWidgetItem(f"{Path(name).name}  ({Path(name).parent.name})", self.recent)
            item.setData(_DATA, name)

    def _choose(self, item: QListWidgetItem) -> None:
        if item.listWidget() is self.examples:
            self.example_chosen.emit(item.data(_DATA))
        else:
            self.file_chosen.emit(Path(item.data(_DATA)))
