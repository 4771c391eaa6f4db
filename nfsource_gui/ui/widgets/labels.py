"""Labels, banners and buttons that look and speak alike throughout the window."""

from typing import TypeVar

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QLabel, QToolButton, QWidget

from nfsource_gui.drawing.theme import ACCENT

Widget = TypeVar("Widget", bound=QWidget)
# The fill in light colours, the fill in dark ones, and the edge.
_TONES = {
    "quiet": ("#e9ebee", "#2f333a", "#8b929c"),
    "sound": ("#e8f1fb", "#1d3149", ACCENT),
    "doubtful": ("#fff3cd", "#40341a", "#c98a00"),
    "alarming": ("#fde3e1", "#4a2321", "#d9473c"),
}
_EDGE_WIDTH = 4


def paint_tone(widget: QWidget, tone: str) -> None:
    """Its background, on which the theme's own text colour reads."""
    light, dark, edge = _TONES[tone]
    is_dark = widget.palette().text().color().lightness() > 128
    with QPainter(widget) as painter:
        painter.fillRect(widget.rect(), QColor(dark if is_dark else light))
        painter.fillRect(0, 0, _EDGE_WIDTH, widget.height(), QColor(edge))


def plain_label(text: str = "", parent: QWidget | None = None) -> QLabel:
    """A wrapping label that never reads its text as markup."""
    label = QLabel(parent)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    label.setText(text)
    return label


class _Banner(QLabel):
    tone = "doubtful"

    def paintEvent(self, event: QPaintEvent) -> None:
        paint_tone(self, self.tone)
        super().paintEvent(event)


def banner(tone: str = "doubtful") -> QLabel:
    """A hidden label for a warning."""
    label = _Banner(textFormat=Qt.TextFormat.PlainText, wordWrap=True)
    label.tone = tone
    label.setContentsMargins(_EDGE_WIDTH + 4, 4, 4, 4)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    label.hide()
    return label


def show_text(label: QLabel, text: str) -> None:
    label.setText(text)
    label.setVisible(bool(text))


def tipped(widget: Widget, tip: str) -> Widget:
    """The widget with a tooltip, which screen readers also speak."""
    widget.setToolTip(tip)
    widget.setAccessibleDescription(tip)
    return widget


class _Toggle(QToolButton):
    def paintEvent(self, event: QPaintEvent) -> None:
        """Not by a style sheet, which would keep the colours of the theme that it was set in."""
        if not self.isChecked():
            super().paintEvent(event)
            return
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(self.palette().text().color() if self.hasFocus() else QColor(ACCENT))
            painter.setBrush(QColor(ACCENT))
            painter.drawRoundedRect(self.rect().adjusted(1, 1, -1, -1), 3, 3)
            painter.setPen(QColor("white"))
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, self.text())


def toggle(text: str, tip: str) -> QToolButton:
    button = tipped(_Toggle(), tip)
    button.setText(text)
    button.setCheckable(True)
    return button
