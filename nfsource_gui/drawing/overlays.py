"""A result's sources and outliers drawn on maps, the same in the window and in reports."""

from dataclasses import replace

import numpy as np

from nfsource_gui.analysis.derived.outliers import AUTOMATIC, EXCLUDED, KEPT
from nfsource_gui.analysis.model.result import Result
from nfsource_gui.arrays import Indices
from nfsource_gui.drawing import theme
from nfsource_gui.drawing.map_plot import MapPlot
from nfsource_gui.project.notes import Notes
from nfsource_gui.reports.pictures import FieldView, Picture, shown_components
from nfsource_gui.reports.raster import ScanRaster
from nfsource_gui.reports.source_marks import source_marks, suspect_marks
from nfsource_gui.reports.source_pictures import SourceView, ground_picture, source_places
from nfsource_gui.scan.scan import Scan

# Shapes differ as well as colours.
_MARKS = {
    AUTOMATIC: ("x", theme.OUTLIER, "rejected"),
    EXCLUDED: ("s", theme.BY_HAND, "excluded"),
    KEPT: ("+", theme.KEPT, "kept"),
}


def draw_sources(
    plot: MapPlot, result: Result, view: SourceView, notes: Notes, raster: ScanRaster | None = None
) -> None:
    """`raster` is that of the result's scan, if it is at hand."""
    plot.show_picture(ground_picture(result, view, raster))
    mark_sources(plot, result, view, notes)


def draw_no_sources(plot: MapPlot, measured: Picture, range_db: float) -> None:
    """Empty axes over the scan's area."""
    blank = replace(
        measured,
        image=measured.image * np.nan,
        levels=(-range_db, 0),
        title="Sources: press Run",
        label="Level (dB re strongest)",
        colours="sequential",
    )
    plot.show_picture(blank)


def mark_sources(plot: MapPlot, result: Result, view: SourceView, notes: Notes) -> None:
    """Only over a picture of the sources' own plane or shape, which an unrolled field is not."""
    picture = plot.picture
    if picture is None or picture.axis_units[0] != "mm":
        plot.clear_marks()
        return
    if view.suspects:
        plot.sources.set_marks(suspect_marks(result, view))
        return
    marks, places = source_marks(result, view, notes), source_places(result, view)
    if picture.line_axis is not None:
        marks = [
            replace(
                mark,
                place=complex(*place),
                error=(mark.error.real, mark.error.imag)[picture.line_axis],
            )
            for mark, place in zip(marks, plot.positions(places), strict=True)
        ]
    pitch = np.inf
    if result.description == "elements" and len(places) > 1:
        pitch = np.linalg.norm(places[1:] - places[0], axis=1).min()
    plot.sources.set_marks(marks, pitch)


def draw_decisions(
    plot: MapPlot, scan: Scan, raster: ScanRaster, decided: Indices, view: FieldView
) -> None:
    """Mark the samples on display that were left out or kept; `decided` is shaped like them."""
    shown, in_layer = decided[:, shown_components(scan, view)], raster.layer == view.layer
    for decision, (symbol, colour, name) in _MARKS.items():
        places = raster.places[(shown == decision).any(axis=1) & in_layer]
        plot.set_marks(name, places, symbol, colour, 8 if len(places) < 1500 else 5)
        if len(places):
            plot.add_to_key(name, name)
