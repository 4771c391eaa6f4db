"""A text table in a view that sorts and copies. Callers count rows as the table does."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import groupby
from typing import Any

from PySide6.QtCore import (
    QAbstractTableModel,
    QItemSelection,
    QItemSelectionModel,
    QModelIndex,
    QPersistentModelIndex,
    QSignalBlocker,
    Qt,
    Signal,
)
from PySide6.QtGui import QKeyEvent, QKeySequence, QPalette, QResizeEvent
from PySide6.QtWidgets import QApplication, QHeaderView, QStyledItemDelegate, QTableView

from nfsource_gui.reports.data import spreadsheet_text
from nfsource_gui.reports.tables import TextTable

Index = QModelIndex | QPersistentModelIndex
EMPTY = TextTable((), 0, lambda index: ())
_ROOT = QModelIndex()
_Role = Qt.ItemDataRole
_WIDEST_COLUMN, _HEADER_PADDING, _ARROW_WIDTH = 360, 12, 14
_MOST_SPARE = 60


class _Model(QAbstractTableModel):
    """`order` holds the table's row for each line on the screen."""

    ticked = Signal(int, bool)

    def __init__(self, parent: QTableView) -> None:
        super().__init__(parent)
        self.take(EMPTY, (), ())

    def take(self, table: TextTable, order: Sequence[int], ticks: Sequence[bool]) -> None:
        self.table, self.order, self.ticks = table, order, ticks
        self._row = lru_cache(maxsize=256)(table.row)

    def rowCount(self, parent: Index = _ROOT) -> int:
        return self.table.count

    def columnCount(self, parent: Index = _ROOT) -> int:
        return len(self.table.headers)

    def _has_tick(self, index: Index) -> bool:
        return bool(self.ticks) and index.column() == 0

    def flags(self, index: Index) -> Qt.ItemFlag:
        flags = super().flags(index)
        return flags | Qt.ItemFlag.ItemIsUserCheckable if self._has_tick(index) else flags

    def data(self, index: Index, role: int = _Role.DisplayRole) -> Any:
        row = self.order[index.row()]
        if role == _Role.DisplayRole:
            return self._row(row)[index.column()]
        if role == _Role.ToolTipRole and self.table.remark:
            return self.table.remark(row) or None
        if role == _Role.CheckStateRole and self._has_tick(index):
            return Qt.CheckState.Checked if self.ticks[row] else Qt.CheckState.Unchecked
        if role == _Role.ForegroundRole and self.ticks and not self.ticks[row]:
            return QApplication.palette().brush(QPalette.ColorRole.PlaceholderText)
        return Qt.AlignmentFlag.AlignCenter if role == _Role.TextAlignmentRole else None

    def setData(self, index: Index, value: Any, role: int = _Role.EditRole) -> bool:
        if role == _Role.CheckStateRole:
            self.ticked.emit(self.order[index.row()], Qt.CheckState(value) == Qt.CheckState.Checked)
        return role == _Role.CheckStateRole

    def headerData(
        self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole
    ) -> Any:
        shown = role == _Role.DisplayRole and orientation == Qt.Orientation.Horizontal
        return self.table.headers[section] if shown and section < self.columnCount() else None


class _Ticks(QStyledItemDelegate):
    def initStyleOption(self, option: Any, index: Index) -> None:
        """An empty box needs the tick boxes' own fill to show in dark colours."""
        super().initStyleOption(option, index)
        boxes = QApplication.palette("QCheckBox")  # type: ignore[call-overload, unused-ignore]
        option.palette.setBrush(QPalette.ColorRole.Base, boxes.base())


class TableView(QTableView):
    rows_selected = Signal(list)
    ticked = Signal(int, bool)

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self._model = _Model(self)
        self._sorted_by = ""
        self._widths: list[int] = []
        self.setModel(self._model)
        self.setItemDelegateForColumn(0, _Ticks(self))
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
        header.setResizeContentsPrecision(30)
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        header.setSortIndicatorShown(True)
        header.setSortIndicatorClearable(True)
        header.sortIndicatorChanged.connect(self._sort)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.addAction("Copy").triggered.connect(self.copy)
        self.addAction("Copy the whole table").triggered.connect(self.copy_all)
        self._model.ticked.connect(self.ticked)
        self.selectionModel().selectionChanged.connect(self._announce)

    @property
    def table(self) -> TextTable:
        return self._model.table

    @property
    def order(self) -> Sequence[int]:
        """The rows from top to bottom."""
        return self._model.order

    def _order_of(self, table: TextTable) -> Sequence[int]:
        """The sorting follows its heading, since columns come and go."""
        header, headers = self.horizontalHeader(), table.headers
        column = headers.index(self._sorted_by) if self._sorted_by in headers else -1
        with QSignalBlocker(header):
            header.setSortIndicator(column, header.sortIndicatorOrder())
        is_falling = header.sortIndicatorOrder() == Qt.SortOrder.DescendingOrder
        return range(table.count) if column < 0 else table.order_by(column, is_falling)

    def set_table(self, table: TextTable, ticks: Sequence[bool] = ()) -> None:
        """With `ticks`, each row starts with a tick box."""
        self._model.beginResetModel()
        self._model.take(table, self._order_of(table), ticks)
        self._model.endResetModel()
        self._fit_columns()

    def update_table(self, table: TextTable, ticks: Sequence[bool] = ()) -> None:
        """The same rows with other text: what is selected stays so."""
        if (table.headers, table.count) != (self.table.headers, self.table.count):
            self.set_table(table, ticks)
            return
        selected, current, before = self.selected_rows(), self.current_row(), self.order
        self._model.take(table, self._order_of(table), ticks)
        if list(before) != list(self.order):
            self._reselect(selected, current)
        self._fit_columns()
        self.viewport().update()

    def _fit_columns(self) -> None:
        self._widths = []
        for column, heading in enumerate(self.table.headers):
            # Qt would keep room for the sorting arrow in every column.
            padding = _HEADER_PADDING + _ARROW_WIDTH * 2 * (heading == self._sorted_by)
            width = self.horizontalHeader().fontMetrics().horizontalAdvance(heading) + padding
            widest = max(self.sizeHintForColumn(column) + 2, width)
            self._widths.append(min(widest, _WIDEST_COLUMN))
        self._spread_columns()

    def _spread_columns(self) -> None:
        """They share the spare room, up to where a row would be hard to follow."""
        spare = max(self.viewport().width() - sum(self._widths), 0) // (len(self._widths) or 1)
        for column, width in enumerate(self._widths):
            self.setColumnWidth(column, width + min(spare, _MOST_SPARE))

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._spread_columns()

    def unsort(self) -> None:
        self._sorted_by = ""

    def _sort(self, column: int) -> None:
        self._sorted_by = self.table.headers[column] if column >= 0 else ""
        self.update_table(self.table, self._model.ticks)

    def _reselect(self, rows: list[int], current: int | None) -> None:
        chosen, spans, index = set(rows), QItemSelection(), self._model.index
        for is_chosen, run in groupby(range(self.table.count), lambda n: self.order[n] in chosen):
            if is_chosen:
                lines = list(run)
                spans.select(index(lines[0], 0), index(lines[-1], self._model.columnCount() - 1))
        model, flag = self.selectionModel(), QItemSelectionModel.SelectionFlag
        with QSignalBlocker(self):
            if current is not None:
                model.setCurrentIndex(index(self.order.index(current), 0), flag.NoUpdate)
            model.select(spans, flag.ClearAndSelect)

    def current_row(self) -> int | None:
        line = self.currentIndex().row()
        return self.order[line] if line >= 0 else None

    def selected_rows(self) -> list[int]:
        """From top to bottom."""
        spans = self.selectionModel().selection()
        lines = (range(spans.at(i).top(), spans.at(i).bottom() + 1) for i in range(spans.count()))
        return [self.order[line] for line in sorted({line for span in lines for line in span})]

    def choose_row(self, row: int) -> None:
        index = self._model.index(self.order.index(row), 0)
        self.setCurrentIndex(index)
        self.scrollTo(index)

    def _announce(self) -> None:
        self.rows_selected.emit(self.selected_rows())

    def copy(self) -> None:
        """The selected rows, or all, as tab-separated text."""
        self._copy(self.selected_rows() or self.order)

    def copy_all(self) -> None:
        self._copy(self.order)

    def _copy(self, rows: Sequence[int]) -> None:
        lines = [self.table.headers, *map(self.table.row, rows)]
        cells = ([spreadsheet_text(" ".join(cell.split())) for cell in line] for line in lines)
        QApplication.clipboard().setText("\n".join("\t".join(line) for line in cells))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        row = self.current_row()
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
        elif event.key() == Qt.Key.Key_Space and self._model.ticks and row is not None:
            self.ticked.emit(row, not self._model.ticks[row])
        else:
            super().keyPressEvent(event)
