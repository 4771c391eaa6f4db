"""The set-up, in the order of the work: scan, device, method, Run."""

import math
import re
from contextlib import suppress

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QButtonGroup,
    QCheckBox,
    QComboBox,
    QFormLayout,
    QFrame,
    QGroupBox,
    QHBoxLayout,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from nfsource_gui.analysis.model.levels import is_note
from nfsource_gui.analysis.model.result import Notice, Result
from nfsource_gui.analysis.model.settings import PLANE_SETTINGS, Settings
from nfsource_gui.analysis.pipeline import outlook
from nfsource_gui.declared import options_of
from nfsource_gui.drawing.theme import ACCENT
from nfsource_gui.errors import InputError
from nfsource_gui.formats.saved_probes import probe_names, with_saved_probe
from nfsource_gui.formats.side_tables import INLINE
from nfsource_gui.reports.facts import scan_facts
from nfsource_gui.reports.wording import as_markup
from nfsource_gui.scan.layout import Layout, find_layout
from nfsource_gui.scan.scan import Scan
from nfsource_gui.scan.units import format_frequency, format_length
from nfsource_gui.ui.state.cases import (
    ALL_SIDES,
    BOARD,
    CASES,
    SHAPE,
    UNDECIDED_FIELDS,
    case_of,
    cases_for,
)
from nfsource_gui.ui.state.document import Document
from nfsource_gui.ui.widgets.forms import Fold, OptionForm
from nfsource_gui.ui.widgets.labels import banner, plain_label, show_text, tipped, toggle
from nfsource_gui.ui.widgets.prompts import for_window
from nfsource_gui.ui.widgets.side_view import SideView

_OPTIONS = options_of(Settings)
_GROUPS = ("scan", "geometry", "method", "errors", "expert")
_USUAL_PROBES = ("loop:5mm", "dipole:5mm", *(f"waveguide:WR{n}" for n in (137, 90, 62, 42, 28)))
# Accepted for older scripts and projects.
_NO_EFFECT = {"share_places"}


def _box(title: str, *widgets: QWidget) -> QGroupBox:
    box = QGroupBox(title)
    column = QVBoxLayout(box)
    column.setContentsMargins(8, 6, 8, 6)
    column.setSpacing(4)
    for widget in widgets:
        column.addWidget(widget)
    return box


def _as_typed(text: str) -> str:
    """Without the mark by which a project tells a short form from a file's name."""
    return text[1:] if re.fullmatch(rf"{INLINE}\w+:[^/\\]{{1,50}}", text) else text


def _chosen_by(result: Result) -> dict[str, str]:
    return {
        name: f"{value:.3g}" if isinstance(value, float) else str(value)
        for name, value in result.parameters.items()
        if name in _OPTIONS and value != ""
    }


def _found_shape(result: Result | None) -> str:
    if result is None or result.shape is None or result.settings.shape:
        return "its size is found"
    return f"sphere, {2e3 * result.shape.sizes[0]:.0f} mm wide"


class SetupPanel(QWidget):
    run_clicked = Signal()
    layout_clicked = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._layout: Layout | None = None
        self.forms = {
            group: OptionForm(Settings, [n for n, o in _OPTIONS.items() if o.group == group])
            for group in _GROUPS
        }
        self._facts, self._size, self._side = plain_label(), plain_label(), SideView()
        self._facts.setTextFormat(Qt.TextFormat.RichText)
        self._problem = banner("alarming")
        self.frequency = tipped(QComboBox(), "The frequency to show and solve.")
        frequency_row = QWidget()
        row = QFormLayout(frequency_row)
        row.setContentsMargins(0, 0, 0, 0)
        row.addRow("Frequency", self.frequency)
        self._folds = {
            "errors": Fold("Error bands", self.forms["errors"]),
            "expert": Fold("Expert settings", self.forms["expert"]),
        }
        self.cases, case_row = QButtonGroup(self, exclusive=False), QWidget()
        across = QHBoxLayout(case_row)
        across.setContentsMargins(0, 0, 0, 0)
        across.setSpacing(3)
        for index, case in enumerate(CASES):
            self.cases.addButton(button := toggle(case.title, case.tip), index)
            button.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
            across.addWidget(button)
        self.layout_button = tipped(
            QPushButton("Name the parts from a layout…"), "Open a KiCad board or Gerbers (Ctrl+L)."
        )
        self.everything = tipped(QCheckBox("Show all settings"), "Also those that few scans need.")
        content = QWidget()
        column = QVBoxLayout(content)
        column.setContentsMargins(6, 4, 6, 0)
        column.addWidget(_box("1  Scan", self._facts, frequency_row, self.forms["scan"]))
        self._device = _box(
            "2  Device", case_row, self._side, self.forms["geometry"], self.layout_button
        )
        column.addWidget(self._device)
        column.addWidget(_box("3  Method", self.forms["method"], *self._folds.values()))
        column.addWidget(self.everything)
        column.addStretch()
        self._scroll = QScrollArea(widgetResizable=True)
        self._scroll.setFrameShape(QFrame.Shape.NoFrame)
        self._scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._scroll.setWidget(content)
        self.run_button = tipped(QPushButton("Run"), "Find the sources (F5).")
        self.run_button.setStyleSheet(
            f"QPushButton {{ background: {ACCENT}; color: white; font-weight: bold; padding: 8px; "
            "border-radius: 4px; border: 2px solid transparent; } "
            "QPushButton:focus { border-color: #9cc7f5; }"
        )
        foot = QVBoxLayout()
        foot.setContentsMargins(6, 0, 6, 4)
        for widget in (self._problem, self._size, self.run_button):
            foot.addWidget(widget)
        outer = QVBoxLayout(self)
        outer.setContentsMargins(0, 0, 0, 0)
        outer.addWidget(self._scroll)
        outer.addLayout(foot)
        self.setMinimumWidth(self.fontMetrics().horizontalAdvance("0") * 40)

        for form in self.forms.values():
            form.edited.connect(self._take_text)
        self.frequency.activated.connect(document.choose_frequency)
        self.run_button.clicked.connect(self.run_clicked)
        self.layout_button.clicked.connect(self.layout_clicked)
        self.cases.idClicked.connect(self._choose_case)
        self.everything.toggled.connect(self._show_setup)
        document.case_changed.connect(self._show_setup)
        document.scan_changed.connect(self._show_scan)
        document.setup_changed.connect(self._show_setup)
        document.result_changed.connect(self._show_setup)
        self.list_probes()

    def list_probes(self) -> None:
        self.forms["scan"].offer("probe", [*probe_names(), *_USUAL_PROBES])

    def _choose_case(self, index: int) -> None:
        self._document.choose_case(CASES[index])

    def _take_text(self, name: str, text: str) -> None:
        """A saved probe's name is spelt out at once, so that the project holds without it."""
        if text == _as_typed(self._document.setup.texts.get(name, "")):
            return
        texts = {name: text}
        with suppress(InputError):
            texts = dict.fromkeys(texts, "") | with_saved_probe(texts)
        self._document.set_texts(texts.items())

    def editor(self, name: str) -> QWidget:
        return self.forms[_OPTIONS[name].group].editors[name]

    def commit_typing(self) -> None:
        """Take what is being typed, as a shortcut does not move the focus."""
        for form in self.forms.values():
            form.commit_typing()

    def point_to(self, name: str) -> None:
        if not self.editor(name).isVisibleTo(self):
            self.everything.setChecked(True)
        if fold := self._folds.get(_OPTIONS[name].group):
            fold.button.setChecked(True)
        self.editor(name).setFocus()
        self._scroll.ensureWidgetVisible(self.editor(name))

    def _show_scan(self) -> None:
        sweep, scan = self._document.sweep, self._document.scan
        if sweep is None or scan is None:
            return
        self._layout = find_layout(scan.points)
        facts = scan_facts(scan)
        lines = [facts[0][1], *(f"{label}: {text}" for label, text in facts[1:])]
        self._facts.setText("<br>".join(map(as_markup, lines)))
        self.frequency.clear()
        self.frequency.addItems([format_frequency(frequency) for frequency in sweep.frequencies])
        self.frequency.setCurrentIndex(self._document.index)

    def _show_setup(self) -> None:
        document, scan = self._document, self._document.scan
        if scan is None:
            return
        result = None if document.is_stale else document.result
        chosen = _chosen_by(result) if result else {}
        problem, distance, size, at_fault = "", "", "", None
        try:
            ahead = outlook(scan, document.settings(), self._layout)
            # Once there is a result, its strip has the warnings.
            notices = [] if result else [own for own in ahead.notices if not is_note(own)]
            if ahead.geometry:
                metres = result.distance if result else ahead.geometry.distance
                chosen["distance"] = distance = format_length(metres, scan.wavelength)
            chosen["spacing"] = format_length(ahead.spacing, scan.wavelength)
            chosen["region"] = "under the scan"
            if document.is_curved and not ahead.geometry:
                chosen["shape"] = _found_shape(result)
            size = f"{ahead.cells}, about {math.ceil(ahead.peak_bytes / 2**20):,} MB"
        except InputError as error:
            notices, at_fault = [Notice("", str(error), error.option)], error.option
            distance = "distance not set" * (error.option == "distance")
            problem = "" if error.option in _OPTIONS else for_window(str(error))
            if error.option in _OPTIONS and (fold := self._folds.get(_OPTIONS[error.option].group)):
                fold.button.setChecked(True)
        beside: dict[str, str] = {}
        for notice in notices:
            if notice.setting:
                beside[notice.setting] = (
                    f"{beside.get(notice.setting, '')}\n{notice.message}".strip()
                )
        self._show_rows(scan, at_fault)
        for form in self.forms.values():
            form.set_texts({name: _as_typed(text) for name, text in document.setup.texts.items()})
            form.show_chosen(chosen)
            form.show_notices(beside)
        self._side.show_geometry(distance, "ground" in document.setup.texts)
        show_text(self._problem, problem)
        show_text(self._size, size)

    def _show_rows(self, scan: Scan, at_fault: str | None) -> None:
        """Those of the case that apply, and whatever is set, so that nothing acts unseen."""
        document, case = self._document, self._document.case
        texts, method = document.setup.texts, document.setup.texts.get("method", "dmmse")
        is_around = case_of(texts, document.is_curved) is ALL_SIDES
        is_on_shape = scan.views is not None or "shape" in texts or case is SHAPE
        is_planar = not (scan.is_spectrum or is_on_shape or is_around)
        idle = {"shape", "probe"} if scan.is_spectrum else {"extrapolation"}
        if not is_planar:
            idle |= set(PLANE_SETTINGS) - ({"region"} if scan.is_spectrum else set())
        wanted = {*(case.fields if case else UNDECIDED_FIELDS)}
        if is_around:
            # Under Antenna, an array's elements take the scan back to a plane.
            idle -= {"ideal_bench", *(wanted & {"elements"})}
            wanted |= ALL_SIDES.fields
        if self.everything.isChecked():
            wanted = set(_OPTIONS)
        rows = {
            name
            for name in ((wanted - idle) | {*texts, at_fault}) - _NO_EFFECT
            if name in _OPTIONS and method in (_OPTIONS[name].methods or (method,))
        }
        for group, form in self.forms.items():
            form.show_rows(rows)
            if fold := self._folds.get(group):
                fold.setVisible(bool(rows & form.editors.keys()))
        for button, own in zip(self.cases.buttons(), CASES, strict=True):
            button.setChecked(own is case)
            button.setVisible(own in cases_for(document.is_curved) and not scan.is_spectrum)
        self._device.setVisible(not scan.is_spectrum or "region" in rows)
        self._side.setVisible(is_planar)
        may_be_board = case is None and is_planar and not document.is_of_antenna
        self.layout_button.setVisible(case is BOARD or may_be_board)
