"""A result's sources and outliers drawn on maps, the same in the window and in reports."""

import numpy as np

from nfsource_gui.analysis.derived.outliers import AUTOMATIC, EXCLUDED, KEPT
from nfsource_gui.analysis.model.result import Result
from nfsource_gui.arrays import Indices, Reals
from nfsource_gui.drawing import theme
from nfsource_gui.drawing.map_plot import MapPlot
from nfsource_gui.project.notes import Notes
from nfsource_gui.reports.pictures import FieldView, shown_components
from nfsource_gui.reports.raster import ScanRaster
from nfsource_gui.reports.source_pictures import (
    SourceView,
    path_segments,
    region_outlines,
    source_picture,
    source_places,
)
from nfsource_gui.scan.scan import Scan

# Shapes differ as well as colours.
_MARKS = {
    AUTOMATIC: ("x", theme.OUTLIER, "rejected"),
    EXCLUDED: ("s", theme.BY_HAND, "excluded"),
    KEPT: ("o", theme.KEPT, "kept"),
}
_MOST_LABELS = 40


def _error_bars(result: Result, drawn_at: Reals) -> tuple[Reals, Reals]:
    """95 % intervals of position, as segments."""
    ends = []
    for source, centre in zip(result.sources, drawn_at, strict=True):
        for slot, axis in enumerate(result.layout.extended_axes):
            reach = 1.96e3 * (source.position_sigma[result.layout.axes[axis]] or 0.0)
            ends += [centre + sign * reach * np.eye(2)[slot] for sign in (-1, 1)]
    x, y = np.array(ends).reshape(-1, 2).T
    return x, y


def draw_sources(plot: MapPlot, result: Result, view: SourceView, notes: Notes) -> None:
    plot.show_picture(source_picture(result, view))
    mark_sources(plot, result, view, notes)


def mark_sources(plot: MapPlot, result: Result, view: SourceView, notes: Notes) -> None:
    """Only over a picture of the sources' own plane or shape, which an unrolled field is not."""
    picture, places = plot.picture, source_places(result, view)
    if picture is None or picture.axis_units[0] != "mm":
        plot.clear_marks()
        return
    colour = theme.SOURCE if picture.line_axis is None and result.source_map.grid else theme.OUTLIER
    plot.set_marks("sources", places, "o", colour, 13)
    dead = np.array([source.state == "dead" for source in result.sources], bool)
    plot.set_marks("dead", places[dead], "x", theme.OUTLIER, 13)
    if picture.axis_names == tuple(result.layout.axis_names[:2]):
        plot.set_segments("errors", *_error_bars(result, plot.positions(places)), theme.OUTLIER)
    if result.is_planar:
        plot.set_segments("outlines", *region_outlines(result), theme.SOURCE)
        plot.set_segments("paths", *path_segments(result), theme.OUTLIER, 3.0)
        peaks = np.reshape([s.profile.strongest for s in result.sources if s.profile], (-1, 3))
        plot.set_marks("peaks", result.layout.local(peaks)[:, :2] * 1e3, "d", colour, 9)
    names = [label.name for label in notes.labels_of(result)]
    # In an array only the failed and the named elements are numbered.
    shown = [i for i, s in enumerate(result.sources) if s.state != "ok" or names[i]][:_MOST_LABELS]
    marks = ["?" * bool(source.doubt) for source in result.sources]
    plot.set_texts(places[shown], [f"{i + 1}{marks[i]} {names[i][:24]}".strip() for i in shown])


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
