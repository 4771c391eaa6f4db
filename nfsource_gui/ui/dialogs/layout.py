"""Aligning a board's layout with the scan: by its corner and turn, or by two clicked points."""

from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QDoubleSpinBox,
    QFormLayout,
    QHBoxLayout,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from nfsource_gui.board.board import PlacedBoard
from nfsource_gui.drawing.map_plot import MapPlot
from nfsource_gui.errors import InputError
from nfsource_gui.reports.layout import contents_text, files_text
from nfsource_gui.reports.pictures import Picture
from nfsource_gui.ui.state.cases import BOARD
from nfsource_gui.ui.state.document import Document
from nfsource_gui.ui.widgets.labels import banner, plain_label, show_text

_MOST_WARNINGS = 8
_CLICKS = (
    "Click a point of the layout.",
    "Click where it lies on the scan.",
    "Click a second point of the layout.",
    "Click where that lies on the scan.",
)


def _spin(low: float, high: float, suffix: str) -> QDoubleSpinBox:
    box = QDoubleSpinBox(minimum=low, maximum=high, decimals=2)
    box.setKeyboardTracking(False)
    box.setSuffix(suffix)
    return box


class LayoutDialog(QDialog):
    def __init__(
        self, parent: QWidget, document: Document, layout: PlacedBoard, field: Picture
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"Align {layout.board.name}")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._document, self.placed, self._field = document, layout, field
        self._clicks: list[complex] | None = None
        self.plot, self.hint = MapPlot("Alignment"), plain_label()
        board = layout.board
        self.contents = plain_label(f"Read: {contents_text(board)}. {files_text(board)}")
        self.warnings = banner()
        show_text(self.warnings, "\n".join((*board.warnings, *board.remarks)[:_MOST_WARNINGS]))
        self.across, self.up = _spin(-1e4, 1e4, " mm"), _spin(-1e4, 1e4, " mm")
        self.turn, self.opacity = _spin(-360, 360, "°"), _spin(5, 100, " %")
        self.bottom_up, self.by_points = (
            QCheckBox("Bottom side up"),
            QPushButton("Align by two points"),
        )
        self.by_points.setAutoDefault(False)
        standard = QDialogButtonBox.StandardButton
        buttons, form, row = (
            QDialogButtonBox(standard.Ok | standard.Cancel),
            QFormLayout(),
            QHBoxLayout(self),
        )
        names = (*(f"Lower left corner, {axis}" for axis in field.axis_names), "Turn", "Opacity")
        for name, box in zip(names, self._boxes, strict=True):
            form.addRow(name, box)
            box.valueChanged.connect(self._take_typed)
        for widget in (self.bottom_up, self.by_points, self.hint, buttons):
            form.addRow(widget)
        column = QVBoxLayout()
        column.addWidget(self.contents)
        column.addWidget(self.warnings)
        column.addWidget(self.plot, 1)
        row.addLayout(column, 1)
        row.addLayout(form)
        self.bottom_up.clicked.connect(self._take_typed)
        self.by_points.clicked.connect(self._start_clicks)
        self.plot.clicked.connect(self._take_click)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.resize(980, 600)
        self._show(layout)

    @property
    def _boxes(self) -> tuple[QDoubleSpinBox, ...]:
        return self.across, self.up, self.turn, self.opacity

    def _show(self, layout: PlacedBoard) -> None:
        self.placed = layout
        values = (*(own * 1e3 for own in layout.origin), layout.turn, layout.opacity * 100)
        for box, value in zip(self._boxes, values, strict=True):
            box.blockSignals(True)
            box.setValue(value)
            box.blockSignals(False)
        self.bottom_up.setChecked(layout.bottom_up)
        self.plot.set_board(layout)
        self.plot.show_picture(self._field)

    def _take_typed(self) -> None:
        x, y, turn, opacity = (box.value() for box in self._boxes)
        self._show(
            PlacedBoard(
                self.placed.board,
                (x / 1e3, y / 1e3),
                turn,
                self.bottom_up.isChecked(),
                opacity / 100,
            )
        )

    def _start_clicks(self) -> None:
        self._clicks = []
        self.hint.setText(_CLICKS[0])

    def _take_click(self, across: float, up: float) -> None:
        if (clicks := self._clicks) is None:
            return
        clicks.append(complex(across, up) / 1e3)
        self.hint.setText((*_CLICKS, "")[len(clicks)])
        if len(clicks) == len(_CLICKS):
            self._clicks = None
            try:
                self._show(self.placed.moving(clicks[::2], clicks[1::2]))
            except InputError as error:
                self.hint.setText(str(error))

    def accept(self) -> None:
        if self._document.case is None and self._document.notes.layout is None:
            self._document.choose_case(BOARD)
        self._document.set_notes(replace(self._document.notes, layout=self.placed))
        super().accept()
