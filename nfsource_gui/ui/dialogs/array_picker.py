"""Saying which array of an HDF5 or MATLAB file is what."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QComboBox, QHeaderView, QTableWidget, QTableWidgetItem

from nfsource_gui.formats.arrays.named import Stored
from nfsource_gui.scan.scan import COMPONENTS

_MOST_ARRAYS = 100
_PLACES = [f"{axis}_{unit}" for unit in ("mm", "m") for axis in "xyz"]
_PARTS = [f"{name}_{part}" for name in COMPONENTS for part in ("re", "im", "mag", "db", "deg")]


class ArrayPicker(QTableWidget):
    """`picked` carries the text of the datasets option."""

    picked = Signal(str)

    def __init__(self, arrays: list[Stored]) -> None:
        arrays = sorted(arrays, key=lambda array: -len(array.sides))[:_MOST_ARRAYS]
        super().__init__(len(arrays), 2)
        self.setAccessibleName("Arrays")
        self.setHorizontalHeaderLabels(["Array", "Use as"])
        self.horizontalHeader().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.setColumnWidth(1, 170)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 9)
        self.uses: dict[str, QComboBox] = {}
        for row, array in enumerate(arrays):
            item = QTableWidgetItem(array.description)
            item.setFlags(Qt.ItemFlag.ItemIsEnabled)
            self.setItem(row, 0, item)
            combo = self.uses[array.name] = QComboBox()
            real = [*_PLACES, "frequency_hz", "frequency_ghz", *_PARTS, "table"]
            combo.addItems(
                ["by its name", *([*COMPONENTS, "E", "H"] if array.is_complex else real)]
            )
            combo.activated.connect(self._announce)
            self.setCellWidget(row, 1, combo)

    def show_text(self, text: str) -> None:
        uses = {
            name.strip(): use.strip()
            for use, _, name in (p.partition("=") for p in text.split(","))
        }
        for name, combo in self.uses.items():
            if name in uses and combo.findText(uses[name]) < 0:
                combo.addItem(uses[name])
            combo.setCurrentIndex(max(combo.findText(uses.get(name, "")), 0))

    def _announce(self) -> None:
        chosen = ((combo, name) for name, combo in self.uses.items() if combo.currentIndex())
        self.picked.emit(",".join(f"{combo.currentText()}={name}" for combo, name in chosen))
