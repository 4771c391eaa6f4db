"""The centre of the window: the field and the sources side by side."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import (
    QButtonGroup,
    QComboBox,
    QHBoxLayout,
    QSpinBox,
    QVBoxLayout,
    QWidget,
)

from nfsource_gui.analysis.geometry import Geometry
from nfsource_gui.analysis.outliers import Outliers, list_outliers
from nfsource_gui.arrays import Phasors, power
from nfsource_gui.reports.pictures import (
    MODES,
    FieldView,
    Picture,
    ScanRaster,
    field_picture,
    grid_picture,
    shown_components,
)
from nfsource_gui.ui import theme
from nfsource_gui.ui.document import Document
from nfsource_gui.ui.map_plot import MapPlot
from nfsource_gui.ui.overlays import draw_outliers, draw_sources, source_places

FIELDS = ("Measured", "Modelled", "Residual")


class MapsPanel(QWidget):
    read_out = Signal(str)
    point_clicked = Signal(int)
    source_clicked = Signal(int)
    redrawn = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.raster: ScanRaster | None = None
        self.outliers: Outliers | None = None
        self.field_plot, self.source_plot = MapPlot("Field"), MapPlot("Sources")
        self._stale = theme.banner()
        self.fields = QButtonGroup(self)
        self.tools = QHBoxLayout()
        self.tools.setSpacing(4)
        for index, name in enumerate(FIELDS):
            button = theme.toggle(name, f"Show the {name.lower()} field.")
            button.setChecked(not index)
            self.fields.addButton(button, index)
            self.tools.addWidget(button)
        self.component = theme.tipped(QComboBox(), "The component to show.")
        self.mode = theme.tipped(QComboBox(), "What to show of the field.")
        self.mode.addItems(MODES)
        self.layer = theme.tipped(QComboBox(), "The height to show.")
        self.range_db = QSpinBox(minimum=5, maximum=120, singleStep=5, value=40)
        self.range_db.setPrefix("Range ")
        self.range_db.setSuffix(" dB")
        self.range_db.setToolTip("How far below the peak the colours reach.")
        self.tools.addSpacing(8)
        for combo in (self.component, self.mode, self.layer):
            combo.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
            combo.activated.connect(self.draw_field)
            self.tools.addWidget(combo)
        self.tools.addWidget(self.range_db)
        self.tools.addStretch()
        self._row = QHBoxLayout()
        self._row.setSpacing(4)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 4, 4, 0)
        column.setSpacing(4)
        column.addLayout(self.tools)
        column.addWidget(self._stale)
        column.addLayout(self._row, 1)
        for plot in self.plots:
            self._row.addWidget(plot, 1)
            plot.hovered.connect(self._on_hover)
            plot.range_changed.connect(self._link)
        self.field_plot.clicked.connect(self._on_field_click)
        self.source_plot.clicked.connect(self._on_source_click)
        self.fields.idClicked.connect(self.draw_field)
        self.range_db.valueChanged.connect(self.draw)
        document.scan_changed.connect(self._take_scan)
        document.result_changed.connect(self.draw)
        document.setup_changed.connect(self._show_setup)

    @property
    def plots(self) -> tuple[MapPlot, ...]:
        return self.field_plot, self.source_plot

    def _take_scan(self) -> None:
        scan = self._document.scan
        if scan is None:
            return
        self.raster = raster = ScanRaster(scan)
        # A line's curves read better one above the other.
        direction = QHBoxLayout.Direction
        self._row.setDirection(
            direction.TopToBottom if raster.layout.is_line else direction.LeftToRight
        )
        shown = self.component.currentText()
        self.component.clear()
        self.component.addItems(["Total"] * (len(scan.components) > 1) + list(scan.components))
        self.component.setCurrentText(shown)
        self.layer.clear()
        normal = raster.layout.axis_names[2]
        self.layer.addItems([f"{normal} = {height * 1e3:.4g} mm" for height in raster.heights])
        self.layer.setVisible(len(raster.heights) > 1)

    def view(self) -> FieldView:
        scan, component = self._document.scan, self.component.currentText()
        if scan and scan.has_phase and component == "Total" and self.mode.currentIndex() > 1:
            # A total has no phase.
            self.component.setCurrentIndex(1)
        return FieldView(
            self.component.currentText(), self.mode.currentText(), self.range_db.value(),
            max(self.layer.currentIndex(), 0),
        )  # fmt: skip

    def field_picture(self, name: str) -> Picture:
        result = self._document.result
        scan = result.scan if result else self._document.scan
        assert scan is not None and self.raster is not None
        values = scan.values
        if result and name != "Measured":
            values = result.fitted if name == "Modelled" else result.residual
        return field_picture(
            name, scan, self.raster, values, self.view(), result.used if result else None
        )

    def draw(self) -> None:
        result = self._document.result
        if self._document.scan is None:
            return
        for index in (1, 2):
            self.fields.button(index).setEnabled(result is not None)
        if result is None:
            self.fields.button(0).setChecked(True)
        self.field_plot.clear_marks()
        self.source_plot.clear_marks()
        self._show_setup()
        if result:
            draw_sources(self.source_plot, result, self.range_db.value())
        else:
            blank = self.field_picture("Measured")
            blank = replace(blank, image=blank.image * np.nan, levels=(-self.range_db.value(), 0))
            self.source_plot.show_picture(
                replace(blank, title="Sources: press Run", label="Level (dB re strongest)")
            )

    def _show_setup(self) -> None:
        document = self._document
        stale = "The set-up has changed since this result. Run again to bring it up to date."
        theme.show_text(self._stale, stale if document.is_stale else "")
        self.outliers = (
            list_outliers(document.result, document.setup.edits) if document.result else None
        )
        self.draw_field()

    def draw_field(self) -> None:
        scan, raster = self._document.scan, self.raster
        if scan is None or raster is None:
            return
        name = FIELDS[self.fields.checkedId()]
        overlaid = self._document.result and name == "Measured" and raster.layout.is_line
        self.field_plot.show_picture(
            self.field_picture(name), self.field_picture("Modelled") if overlaid else None
        )
        if (outliers := self.outliers) is not None:
            view = self.view()
            shown = np.isin(outliers.component, shown_components(scan, view))
            draw_outliers(
                self.field_plot,
                raster.places,
                outliers,
                shown & (raster.layer[outliers.point] == view.layer),
            )
        self.redrawn.emit()

    def show_live(self, geometry: Geometry, solution: Phasors) -> None:
        grid = geometry.grid
        if solution.size % grid.size == 0:
            magnitude = np.sqrt(power(solution).reshape(-1, grid.size).sum(axis=0))
            self.source_plot.clear_marks()
            self.source_plot.show_picture(
                grid_picture(
                    "Sources, while solving",
                    grid,
                    geometry.layout,
                    magnitude,
                    self.range_db.value(),
                )
            )

    def highlight_points(self, points: list[int]) -> None:
        if self.raster is None:
            return
        if points and self.raster.layer[points[0]] != self.layer.currentIndex():
            self.layer.setCurrentIndex(int(self.raster.layer[points[0]]))
            self.draw_field()
        self.field_plot.set_marks("selected", self.raster.places[points], "o", theme.SELECTED, 18)

    def highlight_sources(self, indices: list[int]) -> None:
        if result := self._document.result:
            self.source_plot.set_marks(
                "selected", source_places(result)[indices], "o", theme.SELECTED, 22
            )

    def _link(self) -> None:
        leader = self.sender()
        for plot in self.plots:
            if isinstance(leader, MapPlot) and plot is not leader:
                plot.follow(leader)

    def _on_hover(self, across: float, up: float) -> None:
        plot = self.sender()
        if isinstance(plot, MapPlot) and plot.picture:
            names, value = plot.picture.axis_names, plot.value_at(across, up)
            text = f"{names[0]} = {across:.1f} mm, {names[1]} = {up:.1f} mm"
            self.read_out.emit(text + f", {plot.picture.label}: {value:.4g}" * bool(value > -399))

    def _on_field_click(self, across: float, up: float) -> None:
        if self.raster:
            self.point_clicked.emit(self.raster.nearest_point(across, up, self.view().layer))

    def _on_source_click(self, across: float, up: float) -> None:
        if (result := self._document.result) and result.sources:
            gaps = np.linalg.norm(source_places(result) - (across, up), axis=1)
            self.source_clicked.emit(int(gaps.argmin()))
