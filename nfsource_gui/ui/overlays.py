"""A result's sources and outliers drawn on maps, the same in the window and in reports."""

from collections.abc import Sequence

import numpy as np

from nfsource_gui.analysis.outliers import AUTOMATIC, EXCLUDED, KEPT, Outliers
from nfsource_gui.analysis.result import Result
from nfsource_gui.arrays import Flags, Reals
from nfsource_gui.reports.pictures import region_outlines, source_picture
from nfsource_gui.ui import theme
from nfsource_gui.ui.map_plot import MapPlot

# Shapes differ as well as colours.
OUTLIER_MARKS = {
    AUTOMATIC: ("x", theme.OUTLIER),
    EXCLUDED: ("s", theme.BY_HAND),
    KEPT: ("o", theme.KEPT),
}
OUTLIER_KEY = "✕ rejected automatically   □ excluded by hand   ○ kept by hand"
_MOST_LABELS = 40


def source_places(result: Result) -> Reals:
    positions = np.array([source.position for source in result.sources]).reshape(-1, 3)
    return result.layout.local(positions)[:, :2] * 1e3


def _error_bars(result: Result, drawn_at: Reals) -> tuple[Reals, Reals]:
    """95 % intervals of position, as segments."""
    ends = []
    for source, centre in zip(result.sources, drawn_at, strict=True):
        for slot, axis in enumerate(result.layout.extended_axes):
            reach = 1.96e3 * (source.position_sigma[result.layout.axes[axis]] or 0.0)
            ends += [centre + sign * reach * np.eye(2)[slot] for sign in (-1, 1)]
    x, y = np.array(ends).reshape(-1, 2).T
    return x, y


def draw_sources(plot: MapPlot, result: Result, range_db: float, names: Sequence[str] = ()) -> None:
    plot.show_picture(source_picture(result, range_db))
    places = source_places(result)
    colour = theme.BY_HAND if result.layout.is_line else theme.SOURCE
    plot.set_marks("sources", places, "o", colour, 13)
    dead = np.array([source.state == "dead" for source in result.sources], bool)
    plot.set_marks("dead", places[dead], "x", theme.OUTLIER, 13)
    plot.set_segments("errors", *_error_bars(result, plot.positions(places)), theme.OUTLIER)
    plot.set_segments("outlines", *region_outlines(result), theme.SOURCE)
    labels = [f"{i + 1} {names[i][:24] if names else ''}".strip() for i in range(len(places))]
    # In an array only the failed elements are numbered.
    shown = [i for i, source in enumerate(result.sources) if source.state != "ok"][:_MOST_LABELS]
    plot.set_texts(places[shown], [labels[i] for i in shown])


def draw_outliers(plot: MapPlot, places: Reals, outliers: Outliers, shown: Flags) -> None:
    """`places` are the scan's; `shown` picks among the outliers."""
    for decision, (symbol, colour) in OUTLIER_MARKS.items():
        points = np.unique(outliers.point[shown & (outliers.decision == decision)])
        plot.set_marks(
            f"outliers {decision}", places[points], symbol, colour, 8 if len(points) < 1500 else 5
        )
