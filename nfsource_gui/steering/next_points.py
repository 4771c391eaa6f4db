"""The places at which further readings would tell most."""

from collections.abc import Sequence

import numpy as np

from nfsource_gui.analysis.model.result import Result
from nfsource_gui.arrays import Indices, Reals
from nfsource_gui.errors import InputError
from nfsource_gui.steering.coverage import Coverage, coverages_of, stated_region
from nfsource_gui.steering.route import Route, travelling_order

# A place that was rejected this often is not asked for again.
_MOST_REJECTIONS = 3
_REPEATED_SHARE = 1 / 4
# A new place takes the greatest height of this many places around it.
_PLACES_AROUND = 8


def _repeats(coverage: Coverage, most: int) -> Indices:
    """The places of suspected glitches: those that recurred, and then the loneliest."""
    rejections = coverage.rejections
    is_suspect = (rejections >= 1 / 2) & (rejections < _MOST_REJECTIONS)
    if (region := stated_region(coverage.results[0])) is not None:
        is_within = (region[0] <= coverage.places) & (coverage.places <= region[1])
        is_suspect &= is_within[:, list(coverage.layout.extended_axes)].all(axis=1)
    suspects = np.flatnonzero(is_suspect)
    gaps = coverage.tree.query(coverage.places[suspects], [3])[0][:, 0]
    return np.asarray(suspects[np.lexsort((-gaps, ~coverage.is_unexplained[suspects]))][:most])


def _new_places(coverage: Coverage, count: int, repeats: Reals) -> Reals:
    """One after another, each where the density falls furthest short of what is needed."""
    nodes = coverage.nodes[coverage.is_reachable]
    needed = coverage.needed[coverage.is_reachable]
    # Without some to begin with, any empty corner would come before a source in doubt.
    density = coverage.density[coverage.is_reachable] + coverage.footprint(np.zeros(1)) / 4
    for place in repeats:
        density += coverage.footprint(np.linalg.norm(nodes - place, axis=1)) / 2
    chosen = list[int]()
    for _ in range(min(count, len(nodes))):
        chosen.append(best := int((needed / density).argmax()))
        density += coverage.footprint(np.linalg.norm(nodes - nodes[best], axis=1))
        density[best] = np.inf
    return nodes[chosen]


def _safe_heights(coverage: Coverage, places: Reals, heights: Reals) -> Reals:
    """`heights` are those of the scan's own places, rising away from the device."""
    around = range(1, min(_PLACES_AROUND, len(heights)) + 1)
    gaps, nearest = coverage.tree.query(places, around)
    # Where the scan is dense, so few places may all lie to one side.
    near = coverage.tree.query_ball_point(places, gaps[:, 0] + coverage.resolution)
    return np.array([heights[[*few, *more]].max() for few, more in zip(nearest, near, strict=True)])


def usual_count(result: Result) -> int:
    return int(np.clip(len(result.scan.points) // 10, 20, 200))


def next_points(results: Sequence[Result], count: int | None = None) -> Route:
    """For one result, or a sweep's lines together. Of a board's two sides, the one in more need."""
    if not all(result.is_planar for result in results):
        raise InputError("Next points need a scan over a plane of sources.")
    coverages = [own for own in coverages_of(results) if own.is_reachable.any()]
    if not coverages:
        raise InputError(
            "No part of the region lies within a scanned area. Widen it, or scan all over it.",
            "region",
        )
    coverage = min(coverages, key=lambda own: own.supply[own.is_reachable].min())
    count = count or usual_count(results[0])
    side, lowest = coverage.side, coverage.points[coverage.lowest_points]
    heights = side * lowest[:, 2]
    again = lowest[_repeats(coverage, round(count * _REPEATED_SHARE))]
    places = _new_places(coverage, count - len(again), again[:, :2])
    new = np.column_stack([places, side * _safe_heights(coverage, places, heights)])
    points = np.vstack([again, new])
    order = travelling_order(points[:, :2], coverage.points[-1, :2])
    return Route(
        coverage.layout.in_file_frame(points[order]),
        side * float(heights.max()) if heights.any() else None,
        coverage.layout.axes[2],
        side,
    )
