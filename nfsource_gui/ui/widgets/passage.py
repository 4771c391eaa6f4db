"""Plain text that takes as many lines as it is given, and ends in an ellipsis if it needs more."""

import html
import re

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QFont, QPainter, QPaintEvent, QTextCharFormat, QTextLayout
from PySide6.QtWidgets import QWidget

# The spaces within a quantity, at which a line must not break.
_BOUND = re.compile(r" (?=[=±%])|(?<=[=±]) |(?<=\d) (?=dB|mm|[kMG]Hz|m\b)")


class Passage(QWidget):
    """Its `lead` is bold. The tooltip has the whole text."""

    def __init__(self, name: str, parent: QWidget) -> None:
        super().__init__(parent)
        self.setAccessibleName(name)
        self._lead = ""
        self._text = ""

    def text(self) -> str:
        return self._text

    def set_text(self, text: str, lead: str = "") -> None:
        self._lead = " ".join(lead.split())
        self._text = " ".join(f"{lead} {text}".split())
        self.setToolTip(f"<p>{html.escape(self._text)}</p>")
        self.setAccessibleDescription(self._text)
        self.update()

    def _laid_out(self, text: str, width: int) -> QTextLayout:
        weight = QTextCharFormat()
        weight.setFontWeight(QFont.Weight.Bold)
        bold = QTextLayout.FormatRange()
        bold.start = 0
        # Qt counts in UTF-16.
        bold.length = len(self._lead.encode("utf-16-le", "replace")) // 2
        bold.format = weight
        layout = QTextLayout(_BOUND.sub("\N{NO-BREAK SPACE}", text), self.font())
        layout.setFormats([bold])
        layout.beginLayout()
        while (line := layout.createLine()).isValid():
            line.setLineWidth(width)
            line.setPosition(QPointF(0, line.lineNumber() * self.fontMetrics().height()))
        layout.endLayout()
        return layout

    def lines_needed(self, width: int) -> int:
        return max(self._laid_out(self._text, width).lineCount(), 1)

    def shown_text(self) -> str:
        lines = max(self.height() // self.fontMetrics().height(), 1)
        layout = self._laid_out(self._text, self.width())
        if layout.lineCount() <= lines:
            return self._text
        words = self._text[: layout.lineAt(lines).textStart()].split()
        while words and self._laid_out(" ".join([*words, "…"]), self.width()).lineCount() > lines:
            words.pop()
        return " ".join([*words, "…"])

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setPen(self.palette().text().color())
            painter.setLayoutDirection(Qt.LayoutDirection.LeftToRight)
            self._laid_out(self.shown_text(), self.width()).draw(painter, QPointF())
