"""Light and dark looks, and the colours that carry meaning."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

THEMES = ("System", "Light", "Dark")
# Window, base, alternate base, text, button, faint text, link.
_PALETTES = {
    "Light": ("#f3f4f6", "#ffffff", "#f6f7f9", "#1b1f24", "#fafafb", "#646c77", "#0b5cad"),
    "Dark": ("#26292e", "#1a1c20", "#22252a", "#e6e8eb", "#353940", "#9aa3ae", "#7db8f5"),
}
ACCENT = "#1f6fc5"
OUTLIER = "#ff4d4d"
BY_HAND = "#ff9f1c"
KEPT = "#ffffff"
SELECTED = "#ff5cf4"
SOURCE = "#ffffff"
ELECTRIC = "#ffd21f"
MAGNETIC = "#2fd0ff"
SWITCHED_OFF = "#8b929c"


def palette_for(theme: str) -> QPalette:
    window, base, alternate, text, button, faint, link = map(QColor, _PALETTES[theme])
    palette, role = QPalette(button, window), QPalette.ColorRole
    colours = {
        role.Base: base,
        role.AlternateBase: alternate,
        role.ToolTipBase: base,
        role.Text: text,
        role.WindowText: text,
        role.ButtonText: text,
        role.ToolTipText: text,
        role.Link: link,
        role.PlaceholderText: faint,
        role.Highlight: QColor(ACCENT),
        role.HighlightedText: QColor("white"),
    }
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
