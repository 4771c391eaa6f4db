"""Warnings: what a scan, or its solution, gives reason to doubt."""

from collections.abc import Iterator

import numpy as np

from nfsource_gui.analysis.geometry import Geometry
from nfsource_gui.analysis.result import Notice, Result
from nfsource_gui.analysis.settings import Settings
from nfsource_gui.arrays import power
from nfsource_gui.scan.scan import Scan
from nfsource_gui.scan.units import format_length

_STRONG_EDGE_DB = -12.0
_POOR_FIT = 0.2


def _edge_level_db(scan: Scan, geometry: Geometry) -> float:
    """The field along the scan's strongest edge relative to its peak, unmoved by lone glitches."""
    layout, points = geometry.layout, geometry.points
    values = np.where(scan.measured, scan.values, 0)
    first_kind = [name[0] == scan.components[0][0] for name in scan.components]
    levels = power(values[:, first_kind] / (np.abs(values).max() or 1.0)).sum(axis=1)
    strongest = 0.0
    for axis in layout.extended_axes:
        # A line's edge is a few points deep, so that a median exists.
        depth = (4.5 if layout.is_line else 0.5) * layout.step[axis]
        for end in (layout.low[axis], layout.high[axis]):
            edge = np.abs(points[:, axis] - end) <= depth
            strongest = max(
                strongest, float(np.quantile(levels[edge], 0.5 if layout.is_line else 0.75))
            )
    order = np.lexsort((points[:, 1], points[:, 0], points[:, 2]))
    runs = np.lib.stride_tricks.sliding_window_view(levels[order], 3).min(axis=1)
    return float(10 * np.log10(max(strongest, 1e-30) / max(runs.max(), strongest, 1e-30)))


def check_setup(scan: Scan, geometry: Geometry) -> Iterator[Notice]:
    """What can be said before solving."""
    step, wavelength = max(geometry.layout.step), scan.wavelength
    if step > 1.05 * geometry.distance or step > 0.55 * wavelength:
        wanted = format_length(min(geometry.distance, wavelength / 2))
        yield Notice(
            "coarse-sampling",
            f"The scan step of {format_length(step, wavelength)} is too coarse for a distance of "
            f"{format_length(geometry.distance)}: sources can hide between points or show twice. "
            f"Scan with a step of {wanted} or less.",
            "distance",
        )
    if (edge := _edge_level_db(scan, geometry)) > _STRONG_EDGE_DB:
        yield Notice(
            "truncated-scan",
            f"The field at the scan's edge is only {-edge + 0.0:.0f} dB below its peak. "
            "Sources near "
            "the edge and predictions are less sure. Scan a wider area.",
            "region",
        )
    if not scan.has_phase:
        yield Notice(
            "no-phase",
            "The scan has no phase. Places and strengths can be found, but not the sources' "
            "phases, the far-field pattern, or sources that cancel each other.",
        )


def check_units(scan: Scan, settings: Settings) -> Iterator[Notice]:
    if scan.quantity != "field" and not settings.probe_factor:
        yield Notice(
            "relative-moments",
            "The data are not a calibrated field, so moments are relative. "
            "A probe factor makes them absolute.",
            "probe_factor",
        )


def check_result(result: Result) -> Iterator[Notice]:
    """What the solution shows."""
    measured = int(result.scan.measured.sum())
    if not result.sources:
        yield Notice("no-sources", "No source stands out from the noise in this scan.")
    elif result.relative_residual > _POOR_FIT:
        smooth = result.settings.method != "dmmse" and not result.settings.screen
        cure = (
            "If the probe glitches, reject glitches first or use DMMSE."
            if smooth
            else "Unless the scan is that noisy, check the geometry, frequency and components."
        )
        yield Notice(
            "poor-fit",
            f"The sources leave {100 * result.relative_residual:.0f} % of the field "
            f"unexplained. {cure}",
            "screen" if smooth else "distance",
        )
    if (share := result.rejected.sum() / measured) > 0.35:
        yield Notice(
            "many-outliers",
            f"{100 * share:.0f} % of the samples were rejected. Look at them before you trust "
            "the sources.",
        )
    if result.edits.kept:
        yield Notice(
            "kept-samples",
            f"Samples kept by hand ({len(result.edits.kept):,}) are fitted whatever they say. "
            "A glitch among them makes false sources beneath it.",
        )
    layout = result.layout
    if failed := [
        f"{n} ({s.state})" for n, s in enumerate(result.sources, 1) if s.state in ("dead", "weak")
    ]:
        yield Notice(
            "failed-elements", f"These elements are below the median: {', '.join(failed[:30])}."
        )
    for number, source in enumerate(result.sources if result.is_planar else (), 1):
        place = layout.local(np.array(source.position))
        margins = [
            min(place[axis] - layout.low[axis], layout.high[axis] - place[axis]) / layout.step[axis]
            for axis in layout.extended_axes
        ]
        if min(margins) < 0.5 and source.level_db > -20:
            yield Notice(
                "source-at-edge",
                f"Source {number} lies at or beyond the scan's edge. It may stand for something "
                "further out, such as a cable. Scan a wider area.",
                "region",
            )
            break
