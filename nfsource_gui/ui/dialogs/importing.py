"""The import step: the file's first rows, the map they make, and the questions left open."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QFrame,
    QHBoxLayout,
    QLineEdit,
    QPlainTextEdit,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from nfsource_gui.analysis.derived.sweeps import strongest_index
from nfsource_gui.declared import flag, from_text, options_of
from nfsource_gui.drawing.map_plot import MapPlot
from nfsource_gui.errors import InputError
from nfsource_gui.formats.options import ReadOptions, parse_grid
from nfsource_gui.formats.preview import Preview, preview
from nfsource_gui.formats.tables.table import Table
from nfsource_gui.reports.facts import sweep_facts
from nfsource_gui.reports.pictures import FieldView, Picture, field_picture
from nfsource_gui.reports.raster import ScanRaster
from nfsource_gui.reports.tables import TextTable
from nfsource_gui.scan.directions import level_at_each_place
from nfsource_gui.scan.scan import ORIENTED, TOTALS, Scan, Sweep
from nfsource_gui.scan.units import format_frequency
from nfsource_gui.ui.dialogs.array_picker import ArrayPicker
from nfsource_gui.ui.dialogs.preset_bar import PresetBar
from nfsource_gui.ui.state.jobs import Jobs, Progress
from nfsource_gui.ui.widgets.forms import OptionForm
from nfsource_gui.ui.widgets.labels import banner, plain_label, show_text, tipped
from nfsource_gui.ui.widgets.prompts import for_window
from nfsource_gui.ui.widgets.table_view import EMPTY, TableView

_ROWS, _COLUMNS = 30, 60
_TYPING_PAUSE_MS = 350
_ON_TOP = "The first row is at the top"
_MIRROR_FLAG = re.compile(r"give --grid \S+:down\b.*")


def _first_rows(table: Table, given: list[str]) -> TextTable:
    count = min(table.numbers.shape[1], _COLUMNS)
    names = given + ["-"] * count if given else table.names or [f"{i + 1}" for i in range(count)]

    def cell(row: int, column: int) -> str:
        value = table.column(column)[row]
        if table.is_text[column]:
            return table.label(column, table.numbers[row, column]) or "(text)"
        return "" if np.isnan(value) else f"{value:.6g}"

    return TextTable(
        tuple(names[:count]),
        min(len(table.numbers), _ROWS),
        lambda row: tuple(cell(row, column) for column in range(count)),
    )


def _map_of(scan: Scan) -> Picture:
    title = format_frequency(scan.frequency)
    if scan.directions is None:
        return field_picture(title, scan, ScanRaster(scan), scan.values, FieldView())
    levels = level_at_each_place(scan)
    picture = field_picture(title, scan, ScanRaster(scan), levels, FieldView(), own_scale=True)
    return replace(picture, title=f"{title}, all directions, {scan.components[0]}")


def _helpful_options(found: Preview) -> set[str]:
    """Those that the error names, and a second file where the first has one component."""
    flags = re.findall(r"--[a-z-]+", str(found.error or ""))
    names = {name for name in options_of(ReadOptions) if flag(name) in flags}
    components = found.raw.components if found.raw else ()
    is_single = len(components) == 1 and components[0] not in TOTALS + ORIENTED
    is_matrix = found.table is not None and "grid" in found.questions
    return names | {"with_"} if is_single or is_matrix else names


def _guess_text(guess: str) -> str:
    return "Guessed: " + for_window(_MIRROR_FLAG.sub(f"tick “{_ON_TOP}”.", guess))


class ImportDialog(QDialog):
    imported = Signal(object, object, object)

    def __init__(self, parent: QWidget, path: Path, texts: dict[str, str], first: Preview) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"Import {path.name}")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.path = path
        self.sweep: Sweep | None = None
        self._asked, self._suggested = set(texts), ""
        self._offered: set[str] = set()
        self._jobs = Jobs(self)
        self._pause = QTimer(self, singleShot=True, interval=_TYPING_PAUSE_MS)
        self.form = OptionForm(ReadOptions, options_of(ReadOptions), empty="")
        self.form.set_texts(texts)
        if isinstance(second := self.form.editors["with_"], QLineEdit):
            second.setPlaceholderText("Optional: its file")
        self._read_with, self._options = self.form.texts(), from_text(ReadOptions, texts)
        self.rows, self.plot = TableView("First rows"), MapPlot("Preview")
        self.everything = tipped(
            QCheckBox("Show all options"), "Also those that the file does not call for."
        )
        self.first_row_on_top = tipped(
            QCheckBox(_ON_TOP),
            "Tick it if the file's first row has the highest y, as in a picture.",
        )
        self._facts = QPlainTextEdit(readOnly=True, tabChangesFocus=True)
        self.problem, self.guesses = banner("alarming"), banner()
        buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel
        )
        self.ok = buttons.button(QDialogButtonBox.StandardButton.Ok)
        self.ok.setText("Import")

        content = QWidget()
        self.questions = QVBoxLayout(content)
        heading = plain_label("What the file does not say:")
        answers = (self.form, self.first_row_on_top, self.everything)
        for widget in (heading, *answers, self.problem, self.guesses):
            self.questions.addWidget(widget)
        self.questions.addWidget(self._facts, 1)
        self.questions.setContentsMargins(0, 0, 4, 0)
        scroll = QScrollArea(widgetResizable=True)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        scroll.setWidget(content)
        lower = QHBoxLayout()
        lower.addWidget(scroll, 1)
        lower.addWidget(self.plot, 1)
        column = QVBoxLayout(self)
        self.arrays, self.presets = ArrayPicker(first.arrays), PresetBar(self.form)
        for table in (self.rows, self.arrays):
            column.addWidget(table)
            table.setFixedHeight(8 * self.fontMetrics().height())
        self.arrays.setVisible(bool(first.arrays))
        column.addLayout(lower, 1)
        foot = QHBoxLayout()
        foot.addWidget(self.presets)
        foot.addWidget(buttons, 1)
        column.addLayout(foot)
        self.resize(1020, 640)

        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.form.edited.connect(self.read_again)
        self.presets.applied.connect(self.read_again)
        self.arrays.picked.connect(self._take_arrays)
        self._pause.timeout.connect(self.read_again)
        self._jobs.failed.connect(self._show_failure)
        self._jobs.progressed.connect(self._show_progress)
        self.first_row_on_top.clicked.connect(self._flip_rows)
        self.everything.toggled.connect(self._show_questions)
        for editor in self.form.editors.values():
            if isinstance(editor, QLineEdit):
                editor.textEdited.connect(self._wait_for_pause)
        self._show(first)
        unanswered = [name for name in self.form.editors if name in self._asked - set(texts)]
        (self.form.editors[unanswered[0]] if unanswered else self.ok).setFocus()

    def _take_arrays(self, text: str) -> None:
        self.form.set_text("datasets", text)
        self.read_again()

    def _flip_rows(self, is_on_top: bool) -> None:
        # A grid that is half typed is complained of by the reading.
        with suppress(InputError):
            grid = parse_grid(self.form.text("grid"))
            self.form.set_text("grid", str(grid.running("down" if is_on_top else "up")))
        self.read_again()

    def _wait_for_pause(self) -> None:
        self.ok.setEnabled(False)
        self._read_with = {"": "typing"}
        self._pause.start()

    def read_again(self) -> None:
        self._pause.stop()
        if self.form.texts() == self._read_with:
            return
        self._read_with = self.form.texts()
        self.ok.setEnabled(False)
        try:
            options, path = from_text(ReadOptions, self._read_with), self.path
            self._options = options
        except InputError as error:
            self._jobs.cancel()
            self._show_failure(error)
            return
        self._jobs.start(lambda watch: preview(path, options), self._show)

    def _show_progress(self, progress: Progress) -> None:
        self._facts.setPlainText(f"{progress.stage}…")

    def _show_failure(self, error: Exception) -> None:
        self.sweep = None
        show_text(self.problem, for_window(str(error)).removeprefix(f"{self.path.name}: "))

    def _show_questions(self) -> None:
        shown = (
            self.form.editors
            if self.everything.isChecked()
            else self._asked | self._offered | set(self.form.texts())
        )
        self.form.show_rows(shown)

    def _show(self, found: Preview) -> None:
        newly_asked = set(found.questions) - self._asked
        if found.raw and found.raw.quantity == "relative":
            newly_asked |= {"unit"} - self._asked
        if self.path.is_dir():
            newly_asked |= {"background"} - self._asked
        self._asked |= newly_asked
        self._offered |= _helpful_options(found)
        for name, choices in found.choices.items():
            self.form.offer(name, choices)
        self._show_questions()
        if "columns" in newly_asked and found.suggested_columns and not self.form.text("columns"):
            self.form.set_text("columns", found.suggested_columns)
            self._suggested = found.suggested_columns
            self._pause.start()
        grid = self._options.grid
        self.first_row_on_top.setVisible(grid is not None)
        self.first_row_on_top.setChecked(grid is not None and grid.runs_down)
        self.arrays.show_text(self.form.text("datasets"))
        columns = self.form.text("columns")
        self.rows.set_table(
            _first_rows(found.table, columns.split(",") if columns else [])
            if found.table
            else EMPTY
        )
        self.rows.setVisible(found.table is not None)
        self.sweep = sweep = found.sweep
        self.ok.setEnabled(sweep is not None)
        guesses = [*(sweep.guesses if sweep else ())]
        if columns and columns == self._suggested:
            guesses.insert(0, "The column names are a suggestion: check them against the rows.")
        show_text(self.guesses, "\n".join(map(_guess_text, guesses)))
        self.problem.hide()
        if sweep is None:
            self._show_failure(found.error or InputError(""))
            self._facts.clear()
            self.plot.clear_picture("The map appears when the file can be read")
            return
        scan = sweep.scans[strongest_index(sweep)]
        if wanted := self._options.frequency:
            scan = sweep.nearest(wanted[0])
        self._facts.setPlainText(
            "\n".join(f"{label}: {text}" for label, text in sweep_facts(sweep, scan))
        )
        self.plot.show_picture(_map_of(scan))

    def done(self, result: int) -> None:
        self._pause.stop()
        self._jobs.shut_down()
        super().done(result)
        if result and self.sweep:
            self.imported.emit(self.sweep, self.path, self.form.texts())
