"""Choosing and saving the read options of a scanner."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QLabel, QPushButton, QWidget

from nfsource_gui.errors import InputError
from nfsource_gui.formats.presets import load_preset, preset_names, save_preset
from nfsource_gui.ui.widgets import prompts
from nfsource_gui.ui.widgets.forms import OptionForm
from nfsource_gui.ui.widgets.labels import tipped


class PresetBar(QWidget):
    applied = Signal()

    def __init__(self, form: OptionForm) -> None:
        super().__init__()
        self._form = form
        self.names = tipped(QComboBox(), "Fill in the choices saved for a scanner.")
        self.names.setPlaceholderText("None")
        self.names.setMinimumContentsLength(16)
        self.save = tipped(
            QPushButton("Save as preset…", autoDefault=False),
            "Keep these choices for the next file. The command line takes them with --preset.",
        )
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        for widget in (QLabel("Preset"), self.names, self.save):
            row.addWidget(widget)
        self.names.addItems(preset_names())
        self.names.textActivated.connect(self._apply)
        self.save.clicked.connect(self._save)

    def _apply(self, name: str) -> None:
        try:
            self._form.set_texts(load_preset(name))
        except InputError as error:
            prompts.show_error(self, error)
        else:
            self.applied.emit()

    def _save(self) -> None:
        name = prompts.ask_text(self, "Save as preset", "Name", self.names.currentText())
        if not name:
            return
        try:
            save_preset(name, self._form.texts())
        except InputError as error:
            prompts.show_error(self, error)
        else:
            self.names.clear()
            self.names.addItems(preset_names())
            self.names.setCurrentText(name)
