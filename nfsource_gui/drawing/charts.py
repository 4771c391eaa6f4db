"""Curves that the window and the printed reports share."""

from collections.abc import Mapping, Sequence

import numpy as np
from PySide6.QtCore import Qt

from nfsource_gui.analysis.derived.far_field import FarField
from nfsource_gui.analysis.derived.sweeps import Track, spectrum
from nfsource_gui.analysis.model.result import Result
from nfsource_gui.arrays import Reals, decibels
from nfsource_gui.drawing.pattern import set_cuts
from nfsource_gui.drawing.plot import CURVE_COLOURS, Plot
from nfsource_gui.emc.limits import Limit
from nfsource_gui.emc.site import SiteReading
from nfsource_gui.project.notes import Notes
from nfsource_gui.reports.names import place_label
from nfsource_gui.reports.tables import level_unit
from nfsource_gui.scan.scan import Sweep

_PATTERN_RANGE_DB = 50
_BINS = 45
_MOST_TRACKS = 6
_LONGEST_NAME = 14


def draw_pattern(plot: Plot, pattern: FarField, calibrated: bool) -> None:
    """The two principal cuts, as far out as the scan supports them."""
    peak, is_flat = float(pattern.magnitude.max()) or 1.0, not pattern.cuts_deg
    cuts = [(f"φ = {phi}°", *pattern.cut(phi)) for phi in pattern.cuts_deg]
    floor, reference = peak * 10 ** (-_PATTERN_RANGE_DB / 20), 1.0 if calibrated else peak
    curves = cuts or [("", pattern.phi_deg, pattern.magnitude[0])]
    settled = [pattern.settled_in_cut(phi) for phi in pattern.cuts_deg] or [pattern.settled[0]]
    levels = [(name, x, decibels(np.maximum(y, floor), reference)) for name, x, y in curves]
    set_cuts(plot, [(*curve, own) for curve, own in zip(levels, settled, strict=True)])
    valid = pattern.valid_deg
    plot.shade_beyond(valid, 90)
    plot.set_title("Far field" if valid is None else f"Far field, valid to ±{valid:.0f}°")
    level = "√r·|E| (dB V/√m)" if is_flat else "r·|E| (dBV)"
    plot.set_labels("φ (°)" if is_flat else "θ (°)", level if calibrated else "Level (dB re peak)")
    plot.item.setXRange(curves[0][1].min(), curves[0][1].max(), padding=0)


def draw_histogram(plot: Plot, result: Result) -> None:
    """Residuals in noise units, on logarithmic axes. The threshold rises where the field is
    strong, so the line is its median."""
    sigmas = np.clip(np.abs(result.residual) / result.noise_sigma, 0.1, 1e4)
    measured = result.scan.measured
    threshold = float(np.median((result.limit / result.noise_sigma)[measured]))
    edges = np.linspace(-1, np.log10(max(sigmas[measured].max(), 3 * threshold, 10)) + 0.01, _BINS)
    curves = []
    for name, chosen in (("used", result.used), ("left out", measured & ~result.used)):
        counts = np.histogram(np.log10(sigmas[chosen]), edges)[0]
        heights = np.log10(np.maximum(counts, 0.5))
        curves.append((name, np.repeat(edges, 2)[1:-1], np.repeat(heights, 2)))
    plot.set_curves(curves)
    plot.mark_x(np.log10(max(threshold, 0.1)), f"median\nlimit {threshold:.1f} σ")
    plot.set_title(" ")
    plot.set_labels("Residual (σ)", "Samples")
    for side in ("bottom", "left"):
        plot.item.getAxis(side).setTicks([[(n, f"{10.0**n:.7g}") for n in range(-1, 8)]])
    plot.item.setRange(
        xRange=(edges[0], edges[-1]), yRange=(-0.3, 1.35 * max(curves[0][2].max(), 1)), padding=0.02
    )


def draw_spectrum(plot: Plot, sweep: Sweep) -> list[tuple[str, Reals, Reals]]:
    """Returns its curves."""
    one, unit = level_unit(sweep.scans[0])
    levels = zip(("Peak", "Mean"), spectrum(sweep), strict=True)
    curves = [(name, sweep.frequencies / 1e6, decibels(level, one)) for name, level in levels]
    plot.set_curves(curves)
    plot.set_title("Spectrum")
    plot.set_labels("Frequency (MHz)", f"Level ({unit})")
    return curves


def draw_tracks(plot: Plot, tracks: Sequence[Track], notes: Notes) -> None:
    """The field that each of the strongest places makes on the scan."""
    one, unit = level_unit(tracks[0].first_row[0].scan)
    curves = []
    for track in tracks[:_MOST_TRACKS]:
        name = place_label(track, notes)
        if len(name) > _LONGEST_NAME:
            name = name[: _LONGEST_NAME - 1] + "…"
        curves.append((name, np.divide(track.frequencies, 1e6), decibels(track.fields, one)))
    plot.set_curves(curves, dots=True)
    plot.set_title(" ")
    plot.set_labels("Frequency (MHz)", f"Places ({unit})")


def draw_margins(plot: Plot, readings: Mapping[float, SiteReading], limit: Limit) -> None:
    """Each frequency's reading with its interval, beside the limit."""
    hertz = np.linspace(0.8 * min(readings), 1.1 * max(readings), 800)
    level, low, high = np.transpose([(r.level, r.low, r.high) for r in readings.values()])
    plot.set_curves([])
    allowed = np.array([limit.at(own) for own in hertz], float)
    plot.add_curve("limit", hertz / 1e6, allowed, CURVE_COLOURS[4], Qt.PenStyle.SolidLine)
    plot.add_intervals(np.array(list(readings)) / 1e6, level, low, high)
    plot.set_title(f"Test site at {limit.distance:g} m")
    plot.set_labels("Frequency (MHz)", "dBµV/m r.m.s.")
