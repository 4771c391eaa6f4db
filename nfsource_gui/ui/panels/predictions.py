"""What the sources do elsewhere: another height, a second measured plane, the far field."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QFormLayout, QHBoxLayout, QLineEdit, QPushButton, QWidget

from nfsource_gui.analysis.antenna.further_scans import gate_of, read_through_gate
from nfsource_gui.analysis.derived.emission import emissions
from nfsource_gui.analysis.derived.far_field import FarField, far_field
from nfsource_gui.analysis.derived.predictions import PlaneCheck, check_plane, predict_scan
from nfsource_gui.analysis.model.result import Result
from nfsource_gui.analysis.shape.spectrum import extended_spectrum
from nfsource_gui.drawing.charts import draw_pattern
from nfsource_gui.drawing.map_plot import MapPlot
from nfsource_gui.drawing.plot import Plot
from nfsource_gui.errors import InputError
from nfsource_gui.formats.options import ReadOptions
from nfsource_gui.reports.answer import check_text, switch_text
from nfsource_gui.reports.comparison import checked_pictures
from nfsource_gui.reports.facts import emission_text
from nfsource_gui.reports.pictures import FieldView, field_picture
from nfsource_gui.reports.raster import ScanRaster
from nfsource_gui.reports.wording import sentences
from nfsource_gui.scan.scan import Scan
from nfsource_gui.scan.units import format_length, parse_length
from nfsource_gui.ui.state.document import Document
from nfsource_gui.ui.state.jobs import Jobs
from nfsource_gui.ui.widgets import prompts
from nfsource_gui.ui.widgets.labels import plain_label, tipped

# From this many of the scan's widths away, the field over it is all but even.
_FAR = 3.0


@dataclass(frozen=True)
class _Predicted:
    title: str
    scan: Scan
    pattern: FarField | None
    level: str = ""


class PredictionsPanel(QWidget):
    export_requested = Signal(str, object)
    report_requested = Signal(object)

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._shown_for: Result | None = None
        self.predicted: Scan | None = None
        self._check: PlaneCheck | None = None
        self.jobs = Jobs(self)
        self.distance = tipped(
            QLineEdit(),
            "From the source plane or the shape's middle, as in 30mm. Empty: twice the scan's.",
        )
        self.check = tipped(
            QPushButton("Check a second scan…"),
            "Compare with another measured plane: at the distance above if one is typed, "
            "otherwise where its own coordinates put it.",
        )
        self.export = tipped(
            QPushButton("Export the field…"), "Save the predicted field as a scan."
        )
        self.report = tipped(QPushButton("Export the check…"), "Save it as PDF or HTML.")
        self.verdict, self.level = plain_label(), plain_label()
        self.level.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.level.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.field, self.second, self.pattern = (
            MapPlot("Predicted field"),
            MapPlot("Second scan"),
            Plot("Far field"),
        )
        controls = QWidget()
        controls.setFixedWidth(self.fontMetrics().horizontalAdvance("0") * 32)
        form, row = QFormLayout(controls), QHBoxLayout(self)
        form.setContentsMargins(4, 4, 0, 0)
        form.setVerticalSpacing(3)
        form.addRow("Field at", self.distance)
        for widget in (self.check, self.export, self.report, self.verdict):
            form.addRow(widget)
        row.setContentsMargins(0, 2, 4, 0)
        row.addWidget(controls)
        for plot in (self.level, self.field, self.second, self.pattern):
            row.addWidget(plot, 1)
        self.distance.returnPressed.connect(self._predict)
        self.check.clicked.connect(self._ask_second_scan)
        self.export.clicked.connect(self._request_export)
        self.jobs.failed.connect(self._show_failure)
        self.report.clicked.connect(self._request_report)
        document.result_changed.connect(self._refresh)
        document.notes_changed.connect(self._refresh)

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def _refresh(self) -> None:
        result = self._document.radiating
        self.setEnabled(result is not None)
        if result is not self._shown_for or result is None:
            self.jobs.cancel()
            self.predicted = self._shown_for = None
            self.verdict.clear()
            self.field.clear_picture("")
            self._show_only(self.field)
            if self.isVisible():
                self._predict()

    def _show_only(self, *shown: QWidget) -> None:
        for widget in (self.level, self.field, self.second, self.pattern, self.export, self.report):
            widget.setVisible(widget in shown)

    def _typed_distance(self, result: Result) -> float | None:
        text = self.distance.text().strip()
        if text[-1:].isdigit():
            self.distance.setText(text := f"{text} mm")
        return parse_length(text).metres(result.scan.wavelength) if text else None

    def _predict(self) -> None:
        result = self._shown_for = self._document.radiating
        if result is None:
            return
        offsets = result.scan.points - result.source_map.positions.mean(axis=0)
        own = result.distance if result.is_planar else float(np.linalg.norm(offsets, axis=1).max())
        is_spectrum = result.scan.is_spectrum
        self.distance.setPlaceholderText("" if is_spectrum else format_length(2 * own))
        self.distance.setEnabled(not is_spectrum)
        try:
            distance = self._typed_distance(result) or 2 * own
        except InputError as error:
            self._show_failure(error)
            return

        def work(_: object) -> _Predicted:
            pattern = (
                far_field(result, 1.0, 90.0)
                if result.scan.has_phase and result.sources_on
                else None
            )
            if is_spectrum:
                return _Predicted("Extended spectrum", extended_spectrum(result), pattern)
            is_far = distance > _FAR * np.ptp(result.scan.points, axis=0).max()
            return _Predicted(
                f"At {format_length(distance)}",
                predict_scan(result, distance),
                pattern,
                _level_text(result, distance) if is_far or not result.sources_on else "",
            )

        self.jobs.start(work, self._show)

    def _show(self, found: _Predicted) -> None:
        scan = self.predicted = found.scan
        self.field.show_picture(
            field_picture(found.title, scan, ScanRaster(scan), scan.values, FieldView())
        )
        self.level.setText(found.level)
        shown = self.level if found.level else self.field
        self._show_only(shown, self.export, *[self.pattern] * bool(found.pattern))
        remarks = ["Without phase there is no far-field pattern."] * (not scan.has_phase)
        if self._shown_for:
            remarks.append(switch_text(self._shown_for, self._document.named_notes))
        self.verdict.setText(sentences(*remarks))
        if found.pattern:
            draw_pattern(self.pattern, found.pattern, scan.quantity == "field")

    def _ask_second_scan(self) -> None:
        result = self._document.result
        path = prompts.ask_open(self, "Open a second scan of the same device", "All files (*)")
        if result is None or path is None:
            return
        try:
            distance = self._typed_distance(result)
        except InputError as error:
            self._show_failure(error)
            return
        self._document.other_inputs.append(path)
        options = self._document.options_for_a_like_file()
        self.jobs.start(lambda _: _checked(result, path, options, distance), self._show_check)

    def _show_check(self, found: PlaneCheck) -> None:
        self._check = found
        self.predicted = replace(found.measured, values=found.predicted, checksum="")
        for plot, picture in zip((self.field, self.second), checked_pictures(found), strict=False):
            plot.show_picture(picture)
        self._show_only(self.field, self.second, self.export, self.report)
        self.verdict.setText(check_text(found))

    def _request_report(self) -> None:
        self.report_requested.emit(self._check)

    def _request_export(self) -> None:
        if self.predicted:
            self.export_requested.emit("predicted field", self.predicted)

    def _show_failure(self, error: Exception, details: str = "") -> None:
        prompts.show_error(self, error, details)


def _level_text(result: Result, distance: float) -> str:
    for own in emissions(result, (distance,)):
        return f"{emission_text(own, result.scan)}\nin the strongest direction, in free space"
    if not result.sources_on:
        return "No source is on."
    if not result.calibrated:
        return "A level needs a calibrated field: give the values' unit and a probe factor."
    return "These sources give no level."


def _checked(
    result: Result, path: Path, options: ReadOptions, distance: float | None
) -> PlaneCheck:
    sweep = read_through_gate(path, options, gate_of(result))
    return check_plane(result, sweep.nearest(result.scan.frequency), distance)
