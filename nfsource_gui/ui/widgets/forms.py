"""Form rows made from declared options."""

import html
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFormLayout,
    QLabel,
    QLineEdit,
    QStyle,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from nfsource_gui.declared import Option, options_of
from nfsource_gui.ui.widgets import prompts
from nfsource_gui.ui.widgets.labels import banner, show_text

_CHOICE_NAMES = {
    "dmmse": "DMMSE",
    "implicit": "Implicit iteration",
    "rms": "R.m.s.",
    "db": "dB",
    "db-deg": "dB, degrees",
    "mag": "Magnitude",
    "mag-deg": "Magnitude, degrees",
    "re-im": "Real, imaginary",
}
_ICONS = QStyle.StandardPixmap
_BARE_NUMBER = re.compile(r"\d+([.,]\d*)?")


class OptionForm(QWidget):
    """Editors for some of `owner`'s options, exchanging text. Empty text is the default."""

    edited = Signal(str, str)

    def __init__(self, owner: Any, names: Iterable[str], empty: str = "Auto") -> None:
        super().__init__()
        self._options = options_of(owner)
        self._defaults = {entry.name: entry.default for entry in fields(owner)}
        self._empty = empty
        self.editors: dict[str, QWidget] = {}
        self._lists: dict[str, QComboBox] = {}
        self._notices: dict[str, QLabel] = {}
        self._form = form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        form.setVerticalSpacing(4)
        form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        for name in names:
            declared = self._options[name]
            editor = self.editors[name] = self._editor(name, declared)
            example = f" Example: {declared.example}" if declared.example else ""
            editor.setToolTip(f"<p>{html.escape(declared.help + example)}</p>")
            if name in self._lists:
                self._lists[name].setToolTip(editor.toolTip())
            editor.setObjectName(name)
            editor.setAccessibleName(declared.label)
            if declared.is_switch:
                form.addRow(editor)
            else:
                form.addRow(declared.label, self._lists.get(name, editor))
            self._notices[name] = banner()
            form.addRow(self._notices[name])
            form.setRowVisible(self._notices[name], False)

    def _editor(self, name: str, declared: Option) -> QWidget:
        if declared.is_switch:
            box = QCheckBox(declared.label)
            box.clicked.connect(self._announce)
            return box
        if declared.choices:
            combo = QComboBox()
            for choice in declared.choices:
                text = "" if choice == self._defaults[name] else choice
                combo.addItem(_CHOICE_NAMES.get(choice, choice.capitalize()), text)
            combo.activated.connect(self._announce)
            return combo
        line = QLineEdit(placeholderText=self._empty or f"e.g. {declared.example}")
        # A project holds a mesh or a table in its setting.
        line.setMaxLength(2**30)
        line.editingFinished.connect(self._announce)
        if declared.suggestions is not None:
            combo = self._lists[name] = QComboBox()
            combo.setObjectName(name)
            combo.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
            combo.setLineEdit(line)
            combo.setCompleter(None)  # type: ignore[arg-type, unused-ignore]
            combo.activated.connect(self._announce)
            combo.addItems(declared.suggestions)
            combo.setCurrentIndex(-1)
        if declared.is_file:
            self._add_browser(line, name, "Choose a file", _ICONS.SP_FileIcon, self._browse)
        if declared.takes_folder:
            self._add_browser(line, name, "Choose a folder", _ICONS.SP_DirIcon, self._browse_folder)
        return line

    def _add_browser(
        self,
        line: QLineEdit,
        name: str,
        tip: str,
        icon: QStyle.StandardPixmap,
        act: Callable[[], None],
    ) -> None:
        action = line.addAction(
            self.style().standardIcon(icon), line.ActionPosition.TrailingPosition
        )
        action.setObjectName(name)
        action.setToolTip(tip)
        action.triggered.connect(act)

    def offer(self, name: str, choices: Iterable[str]) -> None:
        """Make these the list of an option that has one."""
        if combo := self._lists.get(name):
            text = self.text(name)
            combo.clear()
            combo.addItems(list(choices))
            combo.setCurrentIndex(-1)
            self.set_text(name, text)

    def offered(self, name: str) -> list[str]:
        combo = self._lists[name]
        return [combo.itemText(index) for index in range(combo.count())]

    def _browse_folder(self) -> None:
        name = self.sender().objectName()
        if path := prompts.ask_folder(self, self._options[name].label):
            self.set_text(name, str(path))
            self.edited.emit(name, self.text(name))

    def _browse(self) -> None:
        name = self.sender().objectName()
        if path := prompts.ask_open(self, self._options[name].label, "All files (*)"):
            # The unit of a mesh is shown at once, to be changed where it is wrong.
            self.set_text(name, str(path) + ":mm" * (path.suffix.lower() in (".stl", ".obj")))
            self.edited.emit(name, self.text(name))

    def _announce(self) -> None:
        self.commit(self.sender().objectName())

    def commit_typing(self) -> None:
        """Neither a shortcut nor a menu ends the editing of a field."""
        for name, editor in self.editors.items():
            if isinstance(editor, QLineEdit) and (editor.isModified() or editor.hasFocus()):
                editor.setModified(False)
                self.commit(name)

    def commit(self, name: str) -> None:
        text = self.text(name)
        if _BARE_NUMBER.fullmatch(text) and re.fullmatch(
            r"[\d.]+(mm|lambda)", self._options[name].example
        ):
            # Shown at once, so the assumed unit is no silent guess.
            self.set_text(name, text := f"{text} mm")
        self.edited.emit(name, text)

    def text(self, name: str) -> str:
        editor = self.editors[name]
        if isinstance(editor, QCheckBox):
            return "yes" if editor.isChecked() else ""
        if isinstance(editor, QComboBox):
            return str(editor.currentData())
        assert isinstance(editor, QLineEdit)
        return editor.text().strip()

    def texts(self) -> dict[str, str]:
        return {name: text for name in self.editors if (text := self.text(name))}

    def set_text(self, name: str, text: str) -> None:
        editor = self.editors[name]
        if isinstance(editor, QCheckBox):
            editor.setChecked(text == "yes")
        elif isinstance(editor, QComboBox):
            editor.setCurrentIndex(max(editor.findData(text), 0))
        elif isinstance(editor, QLineEdit) and editor.text().strip() != text:
            editor.setText(text)

    def set_texts(self, texts: Mapping[str, str]) -> None:
        for name in self.editors:
            self.set_text(name, texts.get(name, ""))

    def show_chosen(self, chosen: Mapping[str, str]) -> None:
        """Say beside "Auto" what was chosen."""
        for name, editor in self.editors.items():
            text = f"Auto: {chosen[name]}" if name in chosen else "Auto"
            if isinstance(editor, QLineEdit) and self._empty:
                editor.setPlaceholderText(text if name in chosen else self._options[name].unset)
            elif isinstance(editor, QComboBox) and self._defaults[name] == "auto":
                editor.setItemText(editor.findData(""), text)

    def show_rows(self, names: Iterable[str]) -> None:
        shown = set(names)
        for name, editor in self.editors.items():
            self._form.setRowVisible(self._lists.get(name, editor), name in shown)

    def show_notices(self, notices: Mapping[str, str]) -> None:
        """Under those of their rows that are shown."""
        for name, label in self._notices.items():
            is_shown = self._form.isRowVisible(self._lists.get(name, self.editors[name]))
            show_text(label, prompts.for_window(notices.get(name, "")) * is_shown)
            self._form.setRowVisible(label, bool(label.text()))


class Fold(QWidget):
    """A heading that shows or hides what is under it."""

    def __init__(self, title: str, content: QWidget) -> None:
        super().__init__()
        self.button, self._content = QToolButton(), content
        self.button.setText(title)
        self.button.setCheckable(True)
        self.button.setAutoRaise(True)
        self.button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.button.toggled.connect(self._unfold)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(2)
        column.addWidget(self.button)
        column.addWidget(content)
        self._unfold(False)

    def _unfold(self, is_open: bool) -> None:
        self.button.setArrowType(Qt.ArrowType.DownArrow if is_open else Qt.ArrowType.RightArrow)
        self._content.setVisible(is_open)
