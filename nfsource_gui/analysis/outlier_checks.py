"""Warnings about the rejected samples: where they may be field after all."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from nfsource_gui.analysis.result import Notice, Result
from nfsource_gui.arrays import Indices

_MOST_REJECTED = 0.35
# From this step over distance on, a source's peak is little more than one sample.
_COARSE = 0.65
# How the count of patch shapes grows with their size, on a line and on a plane.
_SHAPE_GROWTH = (1.0, 6.0)


def _largest_patch(result: Result) -> Indices:
    """The points of the largest group of adjacent rejected samples of one component."""
    point, component = np.nonzero(result.rejected)
    reach = 1.2 * max(result.layout.step)
    places = np.column_stack([result.scan.points[point], 2 * reach * component])
    pairs = KDTree(places).query_pairs(reach, output_type="ndarray")
    if len(pairs) < 2:
        return point[:1]
    links = coo_array((np.ones(len(pairs)), pairs.T), shape=(len(point),) * 2)
    labels = connected_components(links, directed=False)[1]
    return np.asarray(point[labels == np.bincount(labels).argmax()])


def _patch_notices(result: Result, rejected: int, measured: int) -> Iterator[Notice]:
    """A patch counts if glitches at their rate elsewhere would make it once in a hundred scans."""
    patch, growth = _largest_patch(result), _SHAPE_GROWTH[not result.layout.is_line]
    odds = min(growth * max(rejected - len(patch), 1) / measured, 1.0)
    if len(patch) >= 3 and 0.3 * measured * odds ** len(patch) < 0.01:
        centre = result.scan.points[patch].mean(axis=0) * 1e3
        place = ", ".join(f"{centre[axis]:.0f}" for axis in result.place_axes)
        yield Notice(
            "rejected-patch",
            f"{len(patch):,} adjacent samples around ({place}) mm were rejected, so sources there "
            "are unsure. Measure them again. If they are real, the probe is closer than the "
            "given distance.",
        )


def check_outliers(result: Result) -> Iterator[Notice]:
    rejected, measured = int(result.rejected.sum()), int(result.scan.measured.sum())
    if rejected > _MOST_REJECTED * measured:
        yield Notice(
            "many-outliers",
            f"{100 * rejected / measured:.0f} % of the samples were rejected. Look at them before "
            "you trust the sources.",
        )
    elif rejected and result.is_planar:
        yield from _patch_notices(result, rejected, measured)
        if max(result.layout.step) > _COARSE * result.distance:
            yield Notice(
                "glitches-uncertain",
                "At this step a glitch and a source's peak look alike. Measure the rejected "
                "points again, or scan with a step of half the distance.",
            )
    if result.edits.kept:
        yield Notice(
            "kept-samples",
            f"Samples kept by hand ({len(result.edits.kept):,}) are fitted whatever they say. "
            "A glitch among them makes false sources beneath it.",
        )
