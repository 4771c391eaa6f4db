"""Small dialogs: errors, and choosing files."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path

from PySide6.QtCore import QSettings, Qt
from PySide6.QtWidgets import QFileDialog, QInputDialog, QMessageBox, QWidget

from nfsource_gui.declared import options_of
from nfsource_gui.errors import InputError, WriteError
from nfsource_gui.failures import details_of
from nfsource_gui.formats.options import ReadOptions

_Button = QMessageBox.StandardButton
# Apart, so that opening a background or a layout does not move the exports.
_OPENING, _SAVING = "folder", "save folder"


def for_window(message: str) -> str:
    """A message with its command-line flags spelt as the window's fields."""
    message = re.sub(r" \(--[a-z-]+\)", "", message)
    message = re.sub(r"(as in|for example) --[a-z-]+ ", r"\1 ", message)
    message = re.sub(r"--with(?![a-z-])", f"“{options_of(ReadOptions)['with_'].label}”", message)
    return re.sub(
        r"--([a-z][a-z-]*)", lambda flag: f"“{flag[1].replace('-', ' ').capitalize()}”", message
    )


def show_error(parent: QWidget | None, error: BaseException, details: str = "") -> None:
    if isinstance(error, InputError):
        text = for_window(str(error))
    elif isinstance(error, MemoryError):
        text = "Out of memory. Widen the grid spacing or narrow the region."
    else:
        text = f"NF Source met a fault of its own; your work is still open.\n\n{error!r}"
    box = QMessageBox(QMessageBox.Icon.Warning, "NF Source", "", parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(text)
    box.setDetailedText(details or details_of(error))
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()


def ask_choice(
    parent: QWidget,
    question: str,
    buttons: QMessageBox.StandardButton,
    labels: Mapping[QMessageBox.StandardButton, str] | None = None,
) -> QMessageBox.StandardButton:
    """`labels` take the place of those buttons' usual words."""
    box = QMessageBox(QMessageBox.Icon.Question, "NF Source", "", buttons, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(question)
    for button, label in (labels or {}).items():
        box.button(button).setText(label)
    answer = QMessageBox.StandardButton(box.exec())
    box.deleteLater()
    return answer


def ask_text(parent: QWidget, title: str, label: str, text: str = "") -> str | None:
    typed, accepted = QInputDialog.getText(parent, title, label, text=text)
    return typed.strip() if accepted else None


def _last_folder(key: str) -> str:
    return str(QSettings().value(key, str(Path.home())))


def _remembered(name: str, key: str) -> Path | None:
    if not name:
        return None
    QSettings().setValue(key, str(Path(name).parent))
    return Path(name)


def save_next_in(folder: Path) -> None:
    QSettings().setValue(_SAVING, str(folder))


def ask_open(parent: QWidget, title: str, filters: str) -> Path | None:
    name = QFileDialog.getOpenFileName(parent, title, _last_folder(_OPENING), filters)[0]
    return _remembered(name, _OPENING)


def ask_folder(parent: QWidget, title: str) -> Path | None:
    name = QFileDialog.getExistingDirectory(parent, title, _last_folder(_OPENING))
    return _remembered(name, _OPENING)


def ask_unit(parent: QWidget, title: str, is_folder: bool) -> Path | None:
    """No system's dialog takes both files and folders, so it asks for what the open unit is."""
    return ask_folder(parent, title) if is_folder else ask_open(parent, title, "All files (*)")


def ask_save(parent: QWidget, title: str, stem: str, kinds: dict[str, str]) -> Path | None:
    """`kinds` maps extensions to their names; the first is the default."""
    filters = {f"{name} (*.{extension})": extension for extension, name in kinds.items()}
    dialog = QFileDialog(parent, title, _last_folder(_SAVING), ";;".join(filters))
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    # The dialog adds the extension itself, so that it asks before overwriting the real name.
    dialog.setDefaultSuffix(next(iter(kinds)))
    dialog.filterSelected.connect(lambda chosen: dialog.setDefaultSuffix(filters[chosen]))
    dialog.selectFile(f"{stem}.{next(iter(kinds))}")
    chosen = dialog.selectedFiles()[0] if dialog.exec() else ""
    dialog.deleteLater()
    return _remembered(chosen, _SAVING)


def write_somewhere(
    parent: QWidget,
    write: Callable[[Path], None],
    ask: Callable[[], Path | None],
    path: Path | None = None,
) -> Path | None:
    """Where the file was written. While a write fails, another place is offered."""
    while path := path or ask():
        try:
            write(path)
            return path
        except WriteError as error:
            question = f"{error}\n\nNothing is lost. Save it somewhere else?"
            if ask_choice(parent, question, _Button.Save | _Button.Cancel) != _Button.Save:
                break
            path = None
        except InputError as error:
            show_error(parent, error)
            break
    return None
