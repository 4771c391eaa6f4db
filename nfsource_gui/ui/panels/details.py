"""All that is known of a run in words, and what the engineer adds to it."""

from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QHBoxLayout,
    QLineEdit,
    QPlainTextEdit,
    QWidget,
)

from nfsource_gui.analysis.model.result import Result
from nfsource_gui.reports.facts import parameter_text, path_facts, result_facts
from nfsource_gui.reports.layout import layout_facts
from nfsource_gui.reports.names import source_name
from nfsource_gui.reports.wording import sentences
from nfsource_gui.ui.state.document import Document
from nfsource_gui.ui.state.summary import notices_of, summary_of
from nfsource_gui.ui.widgets.labels import tipped
from nfsource_gui.ui.widgets.prompts import for_window


class DetailsPanel(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.device = tipped(QLineEdit(), "The device's name, which heads the reports.")
        self.text = tipped(QPlainTextEdit(tabChangesFocus=True), "Printed in the reports.")
        self.summary = QPlainTextEdit(readOnly=True)
        self.summary.setAccessibleName("Summary")
        form, row = QFormLayout(), QHBoxLayout(self)
        form.addRow("Device", self.device)
        form.addRow("Notes", self.text)
        row.setContentsMargins(0, 2, 4, 0)
        row.addWidget(self.summary, 5)
        row.addLayout(form, 2)
        document.result_changed.connect(self._summarise)
        document.notes_changed.connect(self._summarise)
        document.runs_changed.connect(self._summarise)
        document.case_changed.connect(self._summarise)
        document.judged.connect(self._summarise)
        self.device.textEdited.connect(self._take)
        self.text.textChanged.connect(self._take)
        document.opened.connect(self._show)

    def _show(self) -> None:
        notes = self._document.notes
        self.device.setText(notes.device)
        self.text.setPlainText(notes.text)

    def showEvent(self, event: QShowEvent) -> None:
        self._summarise()

    def _summarise(self) -> None:
        if not self.isVisible():
            return
        summary = summary_of(self._document)
        warnings, quiet = notices_of(self._document)
        lines = [f"⚠ {for_window(own.message)}" for own in warnings]
        lines += [f"Note: {for_window(own.message)}" for own in quiet]
        if summary.tone != "quiet":
            lines.append(f"Answer: {sentences(summary.finding, for_window(summary.level))}")
            lines.append(f"Trust: {for_window(summary.trust)}")
            lines.append(f"Next: {for_window(summary.next_step)}")
        if result := self._document.radiating:
            notes = self._document.named_notes
            found = [*result_facts(result, notes), *path_facts(result, notes)]
            lines += [f"{label}: {text}" if label else f"     {text}" for label, text in found]
            lines.append(f"Parameters: {parameter_text(result)}")
        layout = self._document.notes.layout
        lines += [f"{label}: {text}" for label, text in layout_facts(layout, self._document.result)]
        self.summary.setPlainText("\n".join(lines))

    def _take(self) -> None:
        notes = replace(self._document.notes, device=self.device.text())
        self._document.set_notes(replace(notes, text=self.text.toPlainText()))


class LabelDialog(QDialog):
    def __init__(self, parent: QWidget, document: Document, result: Result, source: int) -> None:
        super().__init__(parent)
        self.setWindowTitle(source_name(result, document.named_notes, source))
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
