"""A text table in a view, with copying to the clipboard."""

from functools import lru_cache
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QApplication, QHeaderView, QTableView

from nfsource_gui.reports.data import spreadsheet_text
from nfsource_gui.reports.tables import TextTable

Index = QModelIndex | QPersistentModelIndex
EMPTY = TextTable((), 0, lambda index: ())
_ROOT = QModelIndex()


class _Model(QAbstractTableModel):
    def __init__(self, parent: QTableView) -> None:
        super().__init__(parent)
        self.set_table(EMPTY)

    def set_table(self, table: TextTable) -> None:
        self.beginResetModel()
        self.table, self._row = table, lru_cache(maxsize=256)(table.row)
        self.endResetModel()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return self.table.count

    def columnCount(self, parent: Index = _ROOT) -> int:
        return len(self.table.headers)

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role == Qt.ItemDataRole.DisplayRole:
            return self._row(index.row())[index.column()]
        if role == Qt.ItemDataRole.ToolTipRole and self.table.remark:
            return self.table.remark(index.row()) or None
        return Qt.AlignmentFlag.AlignCenter if role == Qt.ItemDataRole.TextAlignmentRole else None

    def headerData(
        self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole
    ) -> Any:
        shown = role == Qt.ItemDataRole.DisplayRole and orientation == Qt.Orientation.Horizontal
        return self.table.headers[section] if shown and section < self.columnCount() else None


class TableView(QTableView):
    rows_selected = Signal(list)

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self._model = _Model(self)
        self.setModel(self._model)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setAlternatingRowColors(True)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 5)
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        header = self.horizontalHeader()
        header.setHighlightSections(False)
        header.setStretchLastSection(True)
        header.setResizeContentsPrecision(30)
        self.selectionModel().selectionChanged.connect(self._announce)

    @property
    def table(self) -> TextTable:
        return self._model.table

    def set_table(self, table: TextTable) -> None:
        self._model.set_table(table)
        for column in range(len(table.headers)):
            hint = max(
                self.sizeHintForColumn(column), self.horizontalHeader().sectionSizeHint(column)
            )
            self.setColumnWidth(column, min(hint + 2, 360))

    def selected_rows(self) -> list[int]:
        spans = self.selectionModel().selection()
        rows = (range(spans.at(i).top(), spans.at(i).bottom() + 1) for i in range(spans.count()))
        return sorted({row for span in rows for row in span})

    def choose_row(self, row: int) -> None:
        self.setCurrentIndex(self._model.index(row, 0))
        self.scrollTo(self._model.index(row, 0))

    def _announce(self) -> None:
        self.rows_selected.emit(self.selected_rows())

    def copy(self) -> None:
        """The selected rows, or all, as tab-separated text."""
        rows = self.selected_rows() or range(self.table.count)
        lines = [self.table.headers, *map(self.table.row, rows)]
        cells = ([spreadsheet_text(" ".join(cell.split())) for cell in line] for line in lines)
        QApplication.clipboard().setText("\n".join("\t".join(line) for line in cells))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
        else:
            super().keyPressEvent(event)
