"""The centre of the window: the field and the sources side by side."""

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import (
    QButtonGroup,
    QComboBox,
    QHBoxLayout,
    QMenu,
    QSpinBox,
    QVBoxLayout,
    QWidget,
)

from nfsource_gui.analysis.derived.outliers import decisions
from nfsource_gui.analysis.posing.geometry import Geometry
from nfsource_gui.arrays import Flags, Phasors, power
from nfsource_gui.drawing import theme
from nfsource_gui.drawing.map_plot import MapPlot, link_plots
from nfsource_gui.drawing.overlays import draw_decisions, draw_no_sources
from nfsource_gui.drawing.solid_view import SolidPlot
from nfsource_gui.emc.map_ranking import as_drawn
from nfsource_gui.emc.naming import Naming, part_under
from nfsource_gui.emc.suspects import Suspect
from nfsource_gui.reports.names import naming_of
from nfsource_gui.reports.pictures import (
    MODES,
    FieldView,
    Picture,
    field_picture,
    shown_components,
    spanning,
)
from nfsource_gui.reports.raster import ScanRaster
from nfsource_gui.reports.solid_scene import turning_sides
from nfsource_gui.reports.source_pictures import SourceView, grid_picture, source_modes
from nfsource_gui.reports.unrolled import polarisations_by_strength
from nfsource_gui.reports.wording import component_name
from nfsource_gui.ui.panels.map_menus import offer_decisions, offer_switch
from nfsource_gui.ui.state.document import Document
from nfsource_gui.ui.state.selection import Selection
from nfsource_gui.ui.widgets.labels import tipped, toggle
from nfsource_gui.ui.widgets.plot_menu import PlotMenu

FIELDS = ("Measured", "Modelled", "Residual")
_ALL = len(FIELDS)


class MapsPanel(QWidget):
    read_out = Signal(str)
    cursor_moved = Signal(float, float)
    point_clicked = Signal(int)
    source_clicked = Signal(int)
    redrawn = Signal()

    def __init__(self, document: Document, selection: Selection) -> None:
        super().__init__()
        self._document, self._selection = document, selection
        self._beneath = document.notes.underlay, document.notes.layout
        self.raster: ScanRaster | None = None
        self.field_plot, self.source_plot = MapPlot("Field"), SolidPlot("Sources")
        self.field_plots = (self.field_plot, *(MapPlot(name) for name in FIELDS[1:]))
        self.plots = (*self.field_plots, self.source_plot)
        self._row = QHBoxLayout()
        self._row.setSpacing(4)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 4, 4, 0)
        column.setSpacing(4)
        column.addLayout(self._tools())
        column.addLayout(self._row, 1)
        for plot in self.plots:
            self._row.addWidget(plot, 1)
            plot.hovered.connect(self._on_hover)
            plot.cursor_left.connect(self._clear_read_out)
        link_plots(self.plots)
        for plot in self.field_plots:
            plot.clicked.connect(self._on_field_click)
            plot.area_dragged.connect(self._select_area)
            self.area.toggled.connect(plot.set_selecting)
            PlotMenu(plot).opening.connect(self._offer_decisions)
        PlotMenu(self.source_plot).opening.connect(self._offer_switch)
        self.source_plot.clicked.connect(self._on_source_click)
        document.scan_changed.connect(self._take_scan)
        document.result_changed.connect(self.draw)
        document.setup_changed.connect(self.draw_field)
        document.notes_changed.connect(self._show_notes)
        document.runs_changed.connect(self._rename_sources)
        selection.changed.connect(self._show_selection)

    def _tools(self) -> QHBoxLayout:
        self.fields, tools = QButtonGroup(self), QHBoxLayout()
        tools.setSpacing(4)
        buttons = [toggle(name, f"Show the {name.lower()} field.") for name in FIELDS]
        buttons.append(toggle("All three", "Show the three fields side by side."))
        for index, button in enumerate(buttons):
            button.setChecked(not index)
            self.fields.addButton(button, index)
            tools.addWidget(button)
        self.component = tipped(QComboBox(), "The component to show and to select.")
        self.mode = tipped(QComboBox(), "What to show of the field.")
        self.mode.addItems(MODES)
        self.layer = tipped(QComboBox(), "The height or the polarisation to show.")
        self.range_db = QSpinBox(minimum=5, maximum=120, singleStep=5, value=40)
        self.range_db.setPrefix("Range ")
        self.range_db.setSuffix(" dB")
        self.range_db.setToolTip("How far below the peak the colours reach.")
        self.area = toggle("Select area", "Dragging selects samples, as it does with Shift.")
        tools.addSpacing(8)
        for combo in (self.component, self.mode, self.layer):
            combo.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
            combo.activated.connect(self.draw_field)
            tools.addWidget(combo)
        tools.addWidget(self.range_db)
        tools.addWidget(self.area)
        tools.addStretch()
        self.fitted = toggle("Fit's sources", "Show the sources of the fit, which is unreliable.")
        self.fitted.clicked.connect(self._draw_sources)
        tools.addWidget(self.fitted)
        self.fitted.hide()
        self.source_mode = tipped(QComboBox(), "What to show of the sources.")
        self.side = tipped(QComboBox(), "How to look at the shape.")
        for combo in (self.source_mode, self.side):
            combo.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
            combo.activated.connect(self._draw_sources)
            tools.addWidget(combo)
        self.fields.idClicked.connect(self.draw_field)
        self.range_db.valueChanged.connect(self.draw)
        return tools

    def _take_scan(self) -> None:
        scan = self._document.scan
        if scan is None:
            return
        self.raster = raster = ScanRaster(scan)
        # A line's curves read better one above the other; a ring's shape needs the height.
        stacked, direction = (
            raster.layout.is_line and raster.axis_names[0] != "φ",
            QHBoxLayout.Direction,
        )
        self._row.setDirection(direction.TopToBottom if stacked else direction.LeftToRight)
        shown = self.component.currentText()
        self.component.clear()
        for name in ["Total"] * (len(scan.components) > 1) + list(scan.components):
            self.component.addItem(component_name(name), name)
        self.component.setVisible(self.component.count() > 1)
        self.component.setCurrentText(shown)
        self.layer.clear()
        self.layer.addItems(raster.layer_names)
        self.layer.setCurrentIndex(
            polarisations_by_strength(scan, raster.layer, raster.heights, 0)[0]
        )
        self.layer.setVisible(self.layer.count() > 1)

    def view(self) -> FieldView:
        scan, component = self._document.scan, self.component.currentText()
        if scan and scan.has_phase and component == "Total" and self.mode.currentIndex() > 1:
            # A total has no phase.
            self.component.setCurrentIndex(1)
        return FieldView(
            self.component.currentData() or "",
            self.mode.currentText(),
            self.range_db.value(),
            max(self.layer.currentIndex(), 0),
        )

    def field_picture(self, name: str, own_scale: bool = False) -> Picture:
        result = self._document.result
        scan = result.scan if result else self._document.scan
        assert scan is not None and self.raster is not None
        values = scan.values
        if result and name != "Measured":
            values = result.fitted if name == "Modelled" else result.residual
        ranking = self._document.ranking()
        # A fit that is no better than the map may have rejected the very hot spot.
        trusted = result.explained if result and not (ranking and ranking.shortfall) else None
        view = self.view()
        picture = field_picture(name, scan, self.raster, values, view, trusted, own_scale)
        if self._document.notes.layout and view.mode == "dB" and not own_scale:
            # Under a layout's lines, the field needs all the contrast that it can have.
            return spanning(picture, field_picture(name, scan, self.raster, scan.values, view))
        return picture

    def draw(self) -> None:
        result = self._document.result
        if self._document.scan is None:
            return
        self._lay_beneath()
        self.light([])
        for button in self.fields.buttons()[1:]:
            button.setEnabled(result is not None)
        if result is None:
            self.fields.button(0).setChecked(True)
        for combo, offered in ((self.source_mode, source_modes), (self.side, turning_sides)):
            names, shown = offered(result) if result else [], combo.currentText()
            same_kind = names[:1] == [combo.itemText(0)]
            combo.clear()
            combo.addItems(names)
            combo.setCurrentText(shown if same_kind else "")
            combo.setVisible(len(names) > 1)
        self.draw_field()
        self._draw_sources()

    def _map_suspects(self) -> tuple[Suspect, ...]:
        ranking = self._document.ranking()
        return ranking.from_map if ranking and self._document.result else ()

    def source_view(self) -> SourceView:
        suspects = () if self.fitted.isChecked() else self._map_suspects()
        mode = self.source_mode.currentText()
        return SourceView(self.range_db.value(), mode, self.side.currentText(), suspects)

    def _draw_sources(self) -> None:
        self.source_plot.clear_marks()
        self.fitted.setVisible(bool(self._map_suspects()))
        if result := self._document.result:
            raster = self.raster if result.scan is self._document.scan else None
            self.source_plot.show_sources(
                result, self.source_view(), self._document.named_notes, raster
            )
        else:
            draw_no_sources(self.source_plot, self.field_picture("Measured"), self.range_db.value())

    def _rename_sources(self) -> None:
        """Each further line of a sweep may settle a name, or let the map rank the parts."""
        if self._document.result and self._document.is_sweep:
            self._show_notes()

    def _lay_beneath(self) -> bool:
        """Returns whether the picture or the layout has changed."""
        notes = self._document.notes
        trusted = None if self._map_suspects() else self._document.result
        layout = notes.layout and as_drawn(notes.layout, trusted)
        if (notes.underlay, layout) == self._beneath:
            return False
        self._beneath = notes.underlay, layout
        for plot in (self.field_plot, self.source_plot):
            plot.set_underlay(notes.underlay)
            plot.set_board(layout)
        return True

    def _show_notes(self) -> None:
        if self._lay_beneath():
            self.draw_field()
        self._draw_sources()

    def draw_field(self) -> None:
        document, raster = self._document, self.raster
        if document.scan is None or raster is None:
            return
        self._clear_read_out()
        all_three = self.fields.checkedId() == _ALL
        names = FIELDS if all_three else [FIELDS[self.fields.checkedId()]]
        self.source_plot.setVisible(not all_three)
        for plot in self.field_plots[1:]:
            plot.setVisible(all_three)
        decided = decisions(document.scan, document.setup.edits, document.result)
        for plot, name in zip(self.field_plots, names, strict=False):
            overlaid = document.result and name == "Measured" and raster.layout.is_line
            plot.show_picture(
                self.field_picture(name, name == "Residual"),
                self.field_picture("Modelled") if overlaid else None,
            )
            if plot is self.field_plot:
                draw_decisions(plot, document.scan, raster, decided, self.view())
        self._mark_selection()
        self.redrawn.emit()

    def show_live(self, geometry: Geometry, solution: Phasors) -> None:
        grid = geometry.grid
        if solution.size % grid.size == 0:
            magnitude = np.sqrt(power(solution).reshape(-1, grid.size).sum(axis=0))
            title, range_db = "Sources, while solving", self.range_db.value()
            self.source_plot.clear_marks()
            self.source_plot.show_picture(
                grid_picture(title, grid, geometry.layout, magnitude, range_db)
            )

    def _show_selection(self) -> None:
        points = self._selection.points
        if self.raster and len(points) and self.raster.layer[points[0]] != self.view().layer:
            self.layer.setCurrentIndex(int(self.raster.layer[points[0]]))
            self.draw_field()
        self._mark_selection()
        if self.raster and len(points):
            self.field_plot.bring_into_view(self.raster.places[points[:1]])

    def _mark_selection(self) -> None:
        points = np.unique(self._selection.points)
        places = self.raster.places[points] if self.raster else np.empty((0, 2))
        for plot in self.field_plots:
            plot.set_marks("selected", places, "o", theme.SELECTED, 18 if len(points) < 9 else 4)

    def light(self, namings: list[Naming]) -> None:
        for plot in (self.field_plot, self.source_plot):
            plot.light(namings)

    def highlight_suspects(self, suspects: list[Suspect]) -> None:
        findings = (own for suspect in suspects for own in suspect.findings)
        self.highlight_sources([own.row for own in findings if own.result is self._document.result])
        self.light([own.naming for own in suspects])

    def highlight_sources(self, indices: list[int]) -> None:
        if result := self._document.result:
            notes = self._document.named_notes
            self.light([naming_of(result, notes, index) for index in indices])
            self.source_plot.set_marks(
                "selected",
                self.source_plot.source_places(result, self.source_view())[indices],
                "o",
                theme.SELECTED,
                22,
            )

    def select(self, chosen: Flags) -> None:
        """The shown components of the chosen points, at the height on display."""
        scan, view = self._document.scan, self.view()
        if scan and self.raster:
            points = np.flatnonzero(chosen & (self.raster.layer == view.layer))
            whole = view.component not in scan.components
            components = (
                list(range(len(scan.components))) if whole else shown_components(scan, view)
            )
            self._selection.set_all(points, components)

    def _select_area(self, left: float, right: float, bottom: float, top: float) -> None:
        if self.raster:
            across, up = self.raster.places.T
            self.select((left <= across) & (across <= right) & (bottom <= up) & (up <= top))

    def select_line(self, along: int) -> None:
        """Widen the selection to the scan line through it, along the map's axis 0 or 1."""
        if self.raster and len(self._selection):
            others = self.raster.places[:, 1 - along]
            gaps = np.abs(others - others[self._selection.points[0]])
            self.select(gaps <= 500 * self.raster.layout.step[1 - along])

    def _clear_read_out(self) -> None:
        self.read_out.emit("")

    def _on_hover(self, across: float, up: float) -> None:
        plot = self.sender()
        if isinstance(plot, MapPlot) and plot.picture:
            picture, value = plot.picture, plot.value_at(across, up)
            text = picture.position_text((across, up))
            if value > -399:
                text += f", {picture.label}: {value:.4g}"
            layout = plot.board_layout if picture.axis_units == ("mm", "mm") else None
            part = part_under(layout, complex(across, up) / 1e3) if layout else ""
            self.read_out.emit(f"{part}: {text}" if part else text)
            if self.raster and picture.axis_names == self.raster.axis_names:
                self.cursor_moved.emit(across, up)

    def _on_field_click(self, across: float, up: float) -> None:
        if self.raster:
            point = self.raster.nearest_point(across, up, self.view().layer)
            self.select(np.arange(len(self.raster.places)) == point)
            self.point_clicked.emit(point)

    def _nearest_source(self, across: float, up: float) -> int | None:
        if not (result := self._document.result) or not result.sources:
            return None
        if self.source_view().suspects:
            return None
        gaps = np.linalg.norm(
            self.source_plot.source_places(result, self.source_view()) - (across, up), axis=1
        )
        return int(gaps.argmin())

    def _on_source_click(self, across: float, up: float) -> None:
        if (index := self._nearest_source(across, up)) is not None:
            self.source_clicked.emit(index)

    def _offer_decisions(self, menu: QMenu, across: float, up: float) -> None:
        """On the selection if the click is within it, and otherwise on the point under it."""
        document = self._document
        if self.raster is None or document.scan is None:
            return
        selection, point = self._selection, self.raster.nearest_point(across, up, self.view().layer)
        if point not in selection.points:
            self.select(np.arange(len(self.raster.places)) == point)
            # A cross means its own sample, not the sound ones at that place.
            decided = decisions(document.scan, document.setup.edits, document.result)[point]
            if (marked := decided[selection.components] >= 0).any():
                selection.set(selection.points[marked], selection.components[marked])
        offer_decisions(menu, selection)

    def _offer_switch(self, menu: QMenu, across: float, up: float) -> None:
        if (index := self._nearest_source(across, up)) is not None:
            offer_switch(menu, self._document, index)
