"""What the engineer writes: the device, notes on it, and names for its sources."""

from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QLineEdit,
    QPlainTextEdit,
    QWidget,
)

from nfsource_gui.analysis.model.result import Result
from nfsource_gui.ui.state.document import Document
from nfsource_gui.ui.widgets.labels import tipped


class NotesPanel(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.device = tipped(QLineEdit(), "The device's name, which heads the reports.")
        self.text = tipped(QPlainTextEdit(tabChangesFocus=True), "Printed in the reports.")
        form = QFormLayout(self)
        form.addRow("Device", self.device)
        form.addRow("Notes", self.text)
        self.device.textEdited.connect(self._take)
        self.text.textChanged.connect(self._take)
        document.opened.connect(self._show)

    def _show(self) -> None:
        notes = self._document.notes
        self.device.setText(notes.device)
        self.text.setPlainText(notes.text)

    def _take(self) -> None:
        notes = replace(self._document.notes, device=self.device.text())
        self._document.set_notes(replace(notes, text=self.text.toPlainText()))


class LabelDialog(QDialog):
    def __init__(self, parent: QWidget, document: Document, result: Result, source: int) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"Source {source + 1}")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._document, self._result, self._source = document, result, source
        label = document.notes.labels_of(result)[source]
        self.name = tipped(QLineEdit(label.name), "Shown on the map and in reports.")
        self.note = tipped(QLineEdit(label.note), "Printed in reports.")
        self.note.setMinimumWidth(340)
        buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel
        )
        form = QFormLayout(self)
        form.addRow("Name", self.name)
        form.addRow("Note", self.note)
        form.addRow(buttons)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)

    def accept(self) -> None:
        texts = self.name.text().strip(), self.note.text().strip()
        self._document.set_notes(self._document.notes.labelling(self._result, self._source, *texts))
        super().accept()
