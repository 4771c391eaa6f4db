"""Light and dark looks, and the colours that carry meaning."""

from typing import TypeVar

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication, QLabel, QToolButton, QWidget

Widget = TypeVar("Widget", bound=QWidget)

THEMES = ("System", "Light", "Dark")
# Window, base, alternate base, text, button, faint text, link.
_PALETTES = {
    "Light": ("#f3f4f6", "#ffffff", "#f6f7f9", "#1b1f24", "#fafafb", "#646c77", "#0b5cad"),
    "Dark": ("#26292e", "#1a1c20", "#22252a", "#e6e8eb", "#353940", "#9aa3ae", "#7db8f5"),
}
ACCENT = "#1f6fc5"
OUTLIER = "#ff4d4d"
BY_HAND = "#ff9f1c"
KEPT = "#3ddc84"
SELECTED = "#ff5cf4"
SOURCE = "#ffffff"


def palette_for(theme: str) -> QPalette:
    window, base, alternate, text, button, faint, link = map(QColor, _PALETTES[theme])
    palette, role = QPalette(button, window), QPalette.ColorRole
    colours = {
        role.Base: base, role.AlternateBase: alternate, role.ToolTipBase: base, role.Text: text,
        role.WindowText: text, role.ButtonText: text, role.ToolTipText: text, role.Link: link,
        role.PlaceholderText: faint, role.Highlight: QColor(ACCENT),
        role.HighlightedText: QColor("white"),
    }  # fmt: skip
    for name, colour in colours.items():
        palette.setColor(name, colour)
    for name in (role.Text, role.WindowText, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, name, faint)
    return palette


def apply_theme(theme: str) -> None:
    if theme not in _PALETTES:
        is_dark = QApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
        theme = "Dark" if is_dark else "Light"
    if QApplication.style().name() != "fusion":
        QApplication.setStyle("Fusion")
    QApplication.setPalette(palette_for(theme))
    # Fusion outlines a tick box with the window's colour darkened, which dark colours lose.
    boxes = palette_for(theme)
    if theme == "Dark":
        boxes.setColor(QPalette.ColorRole.Base, QColor("#565d68"))
    for kind in ("QCheckBox", "QRadioButton"):
        QApplication.setPalette(boxes, kind)  # type: ignore[call-overload, arg-type, unused-ignore]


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
