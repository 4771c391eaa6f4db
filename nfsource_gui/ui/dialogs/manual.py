"""The manual, read from the pages that ship with the program."""

import re
from importlib.resources import files
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QColor, QImage, QTextCursor, QTextDocument, QTextFormat
from PySide6.QtWidgets import QDialog, QHBoxLayout, QListWidget, QTextBrowser, QWidget

_FOLDER = Path(str(files("nfsource_gui.docs")))
_PICTURE_WIDTH = 760


def pages() -> dict[str, str]:
    """File name to title, in the order of the contents page."""
    links = re.findall(r"\[([^]]+)\]\(([a-z-]+\.md)\)", (_FOLDER / "README.md").read_text("utf-8"))
    return {name: title for title, name in links}


class _Page(QTextBrowser):
    def space_out(self) -> None:
        """Qt's Markdown has no styles: wrap and shade the code, and give the headings room."""
        block = self.document().begin()
        while block.isValid():
            form = block.blockFormat()
            if form.hasProperty(QTextFormat.Property.BlockCodeLanguage):
                form.setNonBreakableLines(False)
                form.setBackground(QColor(128, 128, 128, 36))
            elif form.headingLevel() > 1:
                form.setTopMargin(18)
            QTextCursor(block).setBlockFormat(form)
            block = block.next()

    def loadResource(self, kind: int, name: QUrl | str) -> Any:
        if kind != QTextDocument.ResourceType.ImageResource.value:
            return super().loadResource(kind, name)
        image, ratio = QImage(str(_FOLDER / QUrl(name).path())), self.devicePixelRatio()
        smooth = Qt.TransformationMode.SmoothTransformation
        image = image.scaledToWidth(round(_PICTURE_WIDTH * ratio), smooth)
        image.setDevicePixelRatio(ratio)
        return image


class ManualDialog(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("NF Source manual")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._names = list(pages())
        self.contents, self.page = QListWidget(), _Page(openLinks=False)
        self.contents.addItems(list(pages().values()))
        self.contents.setFixedWidth(self.contents.sizeHintForColumn(0) + 20)
        self.page.document().setDocumentMargin(14)
        row = QHBoxLayout(self)
        row.addWidget(self.contents)
        row.addWidget(self.page, 1)
        self.resize(self.contents.width() + _PICTURE_WIDTH + 90, 680)
        self.contents.currentRowChanged.connect(self._show)
        self.page.anchorClicked.connect(self._follow)
        self.contents.setCurrentRow(0)

    def _show(self, row: int) -> None:
        self.page.setMarkdown((_FOLDER / self._names[row]).read_text("utf-8"))
        self.page.space_out()

    def _follow(self, link: QUrl) -> None:
        if link.path() in self._names:
            self.contents.setCurrentRow(self._names.index(link.path()))
