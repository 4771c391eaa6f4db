"""Labels, banners and buttons that look and speak alike throughout the window."""

from typing import TypeVar

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QToolButton, QWidget

from nfsource_gui.drawing.theme import ACCENT

Widget = TypeVar("Widget", bound=QWidget)


def plain_label(text: str = "", parent: QWidget | None = None) -> QLabel:
    """A wrapping label that never reads its text as markup."""
    label = QLabel(parent)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    label.setText(text)
    return label


def banner(is_error: bool = False) -> QLabel:
    """A hidden label for a warning. Its colours read in both themes."""
    label = plain_label()
    fill, edge = ("#fde3e1", "#c9372c") if is_error else ("#fff3cd", "#c98a00")
    label.setStyleSheet(
        "QLabel "
        f"{{ background: {fill}; color: #2b2111; border-left: 3px solid {edge}; padding: 4px; }}"
    )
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


def toggle(text: str, tip: str) -> QToolButton:
    button = tipped(QToolButton(), tip)
    button.setText(text)
    button.setCheckable(True)
    button.setStyleSheet(
        f"QToolButton:checked {{ background: {ACCENT}; color: white; border-radius: 3px; }}"
    )
    return button
