"""An antenna's pattern: its cuts, and its map over u and v."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from PySide6.QtCore import Qt

from nfsource_gui.analysis.derived.beam import Beam, Cut
from nfsource_gui.arrays import Flags, Reals
from nfsource_gui.drawing import theme
from nfsource_gui.drawing.map_plot import MapPlot
from nfsource_gui.drawing.plot import CURVE_COLOURS, Plot
from nfsource_gui.reports.pictures import Picture

POLARISATIONS = ("Co-polar", "Cross-polar")
_RANGE_DB = 50.0
_BAND_SIGMAS = 2
_RINGS_DEG = (15, 30, 45, 60)
_GREY = "#808080"


def _band(level_db: Reals, sigma_db: Reals) -> tuple[Reals, Reals]:
    """The error is one of the field, so in dB it reaches further down than up."""
    share = _BAND_SIGMAS * (10 ** (sigma_db / 20) - 1)
    low, high = (level_db + 20 * np.log10(np.maximum(1 + s * share, 1e-9)) for s in (-1, 1))
    return np.maximum(low, -2 * _RANGE_DB), high


def _name(cut: Cut) -> str:
    return f"φ = {cut.phi_deg:g}°"


def _settled(cut: Cut, values: Reals) -> Reals:
    return np.where(cut.settled, values, np.nan)


def set_cuts(plot: Plot, cuts: Sequence[tuple[str, Reals, Reals, Flags]]) -> None:
    """Each cut's name, angles and levels: in colour where settled, and else dotted in grey."""
    plot.set_curves([(name, x, np.where(settled, y, np.nan)) for name, x, y, settled in cuts])
    name = "unsettled"
    for _, angles, levels, settled in cuts:
        if not settled.all():
            guessed = np.where(np.convolve(~settled, [1, 1, 1], "same"), levels, np.nan)
            plot.add_curve(name, angles, guessed, _GREY, Qt.PenStyle.DotLine)
            name = ""


def draw_cuts(plot: Plot, cuts: Sequence[Cut]) -> None:
    """One colour for each φ: co-polar solid within a band of ± 2 σ, cross-polar dashed."""
    set_cuts(plot, [(_name(cut), cut.theta_deg, cut.co_db, cut.settled) for cut in cuts])
    for cut, colour in zip(cuts, cycle(CURVE_COLOURS)):
        sigma = np.where(cut.settled, cut.co_sigma_db, 0.0)
        plot.add_band(cut.theta_deg, *_band(cut.co_db, sigma), colour)
    if np.isfinite(cuts[0].cross_db).any():
        for cut, colour in zip(cuts, cycle(CURVE_COLOURS)):
            plot.add_curve(
                "", cut.theta_deg, _settled(cut, cut.cross_db), colour, Qt.PenStyle.DashLine
            )
        plot.add_curve("cross", np.empty(0), np.empty(0), _GREY, Qt.PenStyle.DashLine)
    plot.shade_beyond(None, 90)
    plot.set_title(f"Co-polar ± {_BAND_SIGMAS} σ")
    plot.set_labels(f"θ from {cuts[0].facing} (°)", "dB re peak")
    plot.item.showGrid(x=True, y=True, alpha=0.15)
    reach = max(float(cut.theta_deg[-1]) for cut in cuts)
    plot.item.setRange(xRange=(-reach, reach), yRange=(-_RANGE_DB, 3), padding=0)


def uv_pictures(beam: Beam) -> list[Picture]:
    """One for each polarisation that was measured, on the same scale."""
    steps, levels = beam.uv_map()
    return [
        Picture(
            name,
            levels[..., index],
            (steps, steps),
            (f"u, along {beam.axis_names[0]}", f"v, along {beam.axis_names[1]}"),
            "dB re peak",
            (-_RANGE_DB, 0.0),
            axis_units=("", ""),
        )
        for index, name in enumerate(POLARISATIONS[: 1 + bool(beam.cross_polar_db)])
    ]


def draw_uv_map(plot: MapPlot, picture: Picture, phis_deg: Sequence[float] = ()) -> None:
    """One of `uv_pictures`, with a ring every 15° of θ and the line of each cut."""
    plot.clear_marks()
    plot.show_picture(picture)
    reach = float(picture.centres[0][-1])
    circle = np.repeat(np.exp(2j * np.pi * np.linspace(0, 1, 73)), 2)[1:-1]
    radii = np.sin(np.radians(_RINGS_DEG))
    rings = np.outer(radii[radii < reach], circle).ravel()
    plot.set_segments("rings", rings.real, rings.imag, theme.SOURCE + "60", 1.0)
    for phi, colour in zip(phis_deg, CURVE_COLOURS, strict=False):
        ends = reach * np.exp(1j * np.radians(phi)) * np.array([-1, 1])
        plot.set_segments(f"cut {colour}", ends.real, ends.imag, colour)
