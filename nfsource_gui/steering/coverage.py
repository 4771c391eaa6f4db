"""How densely one side of a device has been read, against what its sources call for.

Places are (n, 2) in metres, in the layout's axes. A density is in points for each resolved cell,
which is a square of one resolution.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import ConvexHull, KDTree, QhullError
from scipy.special import ndtr

from nfsource_gui.analysis.model.result import Result, Source
from nfsource_gui.arrays import Flags, Indices, Reals
from nfsource_gui.estimator.model.emitters.emitter import distance_to
from nfsource_gui.scan.layout import Layout
from nfsource_gui.scan.matching import geometry_key

# A resolution is the lesser of these shares of the probe's height and of the wavelength.
_OF_HEIGHT, _OF_WAVELENGTH = 0.8, 0.7
# Densities: where nothing was found, over a source, and over one that is in doubt.
_OPEN, _SOURCE, _DOUBTED = 0.5, 1.6, 3.0
# The same where the fit leaves a smooth field unexplained, in which a source hides more easily.
_OPEN_IF_INEXACT = 0.8
# A level is half of a phasor's numbers, and misleads a search more.
_WITHOUT_PHASE = 1.5
# In resolutions: how far a reading tells of the field, how far a source asks for readings, and the
# step of the places that are judged and offered.
_READING_REACH, _SOURCE_REACH, _NODE_STEP = 0.55, 0.9, 0.25
_MOST_NODES_ALONG = 120
# Readings this share of the distance apart are of the same place.
_SAME_PLACE = 0.01
# A gap this many times the spacing around it was left out on purpose, perhaps for a tall part.
_HOLE = 1.5
_MOST_COMPARED = 8
_MOST_SOURCES = 60
_MOST_NEIGHBOURS = 16


def stated_region(result: Result) -> Reals | None:
    """The low and the high corner of the user's region: (2, 2)."""
    if not (region := result.settings.region):
        return None
    ends = np.sort(np.reshape([end.metres(result.scan.wavelength) for end in region], (2, 2)))
    # The region names the plane's two axes in alphabetical order.
    return np.asarray(ends[np.argsort(result.layout.axes[:2])].T)


def _least_density(result: Result) -> float:
    """Only a list of sources says where nothing is. A map needs readings all over."""
    if result.description != "points":
        return _SOURCE
    return _OPEN_IF_INEXACT if result.parameters.get("remainder") else _OPEN


def _cell_index(places: Reals, size: float) -> Indices:
    cells = np.round((places - places.min(axis=0)) / size).astype(np.int64)
    return np.unique(cells[:, 0] * (cells[:, 1].max() + 1) + cells[:, 1], return_inverse=True)[1]


def _summed(index: Indices, table: Reals) -> Reals:
    return np.column_stack([np.bincount(index, column) for column in table.T])


def _is_inside_hull(places: Reals, nodes: Reals, margin: float) -> Flags:
    try:
        sides = ConvexHull(places).equations
    except QhullError:
        # The places lie on one line.
        ends = places[np.lexsort(places.T)[[0, -1]]]
        return distance_to(ends / margin, nodes / margin) <= 1
    return np.asarray((nodes @ sides[:, :2].T + sides[:, 2] <= margin).all(axis=1))


def _repeats(result: Result, rows: Indices) -> bool:
    """Whether the fit misses two of these points' rejected samples in much the same way."""
    misses = np.where(result.rejected[rows], result.residual[rows], np.nan)[-_MOST_COMPARED:]
    first, second = np.triu_indices(len(misses), 1)
    return bool((np.abs(misses[first] - misses[second]) < np.abs(misses[first]) / 4).any())


@dataclass(frozen=True, eq=False)
class Coverage:
    """`results` are lines that share their points. `side` is 1 above the sources, −1 below."""

    results: Sequence[Result]
    side: int

    @property
    def layout(self) -> Layout:
        return self.results[0].layout

    @cached_property
    def resolution(self) -> float:
        """In metres. A fit that misses sources may put the probe too high, so that has a limit."""
        first = self.results[0]
        heights = np.abs(self.points[self.lowest_points, 2] - first.source_height)
        height = float(np.median(heights))
        lifts = [own.value for r in self.results for own in r.bench if own.name == "height"]
        height += np.clip(min(lifts, default=0.0), -height / 2, height / 4)
        wavelength = min(result.scan.wavelength for result in self.results)
        return float(min(_OF_HEIGHT * height, _OF_WAVELENGTH * wavelength))

    @cached_property
    def rows(self) -> Indices:
        """The scan's points on this side."""
        first = self.results[0]
        heights = first.scan.points[:, self.layout.axes[2]] - first.source_height
        return np.flatnonzero(self.side * heights > 0)

    @cached_property
    def points(self) -> Reals:
        """(n, 3), in the layout's axes."""
        return self.layout.local(self.results[0].scan.points[self.rows])

    @cached_property
    def place_index(self) -> Indices:
        """For each point, its row of `places`."""
        return _cell_index(self.points[:, :2], _SAME_PLACE * self.results[0].distance)

    @cached_property
    def lowest_points(self) -> Indices:
        """For each distinct place, the point that came closest to the device."""
        order = np.argsort(self.side * self.points[:, 2], kind="stable")
        return np.asarray(order[np.unique(self.place_index[order], return_index=True)[1]])

    @cached_property
    def places(self) -> Reals:
        return self.points[self.lowest_points, :2]

    @cached_property
    def tree(self) -> KDTree:
        return KDTree(self.places)

    def _counted(self, flags: Sequence[Flags]) -> Reals:
        """(places, components): how many samples are flagged, as a mean over the lines."""
        return _summed(self.place_index, np.mean(flags, axis=0)[self.rows])

    @cached_property
    def believed(self) -> Reals:
        """(places, components), from 0 to 1. A place that is read twice counts once."""
        return np.minimum(self._counted([result.explained for result in self.results]), 1)

    @cached_property
    def rejections(self) -> Reals:
        """For each place, how often a component was rejected that has no good reading there."""
        counts = self._counted([result.rejected for result in self.results])
        return np.asarray((counts * (self.believed < 1 / 2)).max(axis=1))

    @cached_property
    def is_unexplained(self) -> Flags:
        """The places where two rejected readings agree with each other, as glitches would not."""
        is_unexplained = np.zeros(len(self.places), bool)
        for place in np.flatnonzero(self.rejections > 1):
            rows = self.rows[self.place_index == place]
            is_unexplained[place] = np.mean([_repeats(own, rows) for own in self.results]) >= 1 / 2
        return is_unexplained

    @cached_property
    def nodes(self) -> Reals:
        """The places that are judged: all over the scanned outline, within the region."""
        low, high = self.places.min(axis=0), self.places.max(axis=0)
        if (region := stated_region(self.results[0])) is not None:
            is_spread = high > low
            low = np.where(is_spread, np.maximum(low, region[0]), low)
            high = np.where(is_spread, np.minimum(high, region[1]), high)
        if (high < low).any():
            return np.empty((0, 2))
        counts = np.ceil((high - low) / (_NODE_STEP * self.resolution)).clip(1, _MOST_NODES_ALONG)
        shares = [(np.arange(count) + 1 / 2) / count for count in counts]
        nodes = low + (high - low) * np.stack(np.meshgrid(*shares), axis=-1).reshape(-1, 2)
        if counts.max() == _MOST_NODES_ALONG:
            # On so wide a scan, the lattice could pass a source by.
            spots = [self.outline_of(own)[0] for own in self.sources]
            nodes = np.vstack([nodes, np.reshape(spots, (-1, 2)).clip(low, high)])
        return np.asarray(nodes[_is_inside_hull(self.places, nodes, _SAME_PLACE * self.resolution)])

    @cached_property
    def is_reachable(self) -> Flags:
        """The nodes that lie in no hole of the scan."""
        gaps, nearest = self.tree.query(self.nodes)
        spacings = self.tree.query(self.places[nearest], [3])[0][:, 0]
        is_deep = gaps > _HOLE * np.maximum(spacings, max(self.layout.step))
        is_reachable = ~is_deep
        # A hole reaches from its depths out to the places around it.
        tree = KDTree(self.nodes)
        for node, gap in zip(self.nodes[is_deep], gaps[is_deep], strict=True):
            is_reachable[tree.query_ball_point(node, gap)] = False
        return np.asarray(is_reachable)

    def footprint(self, gaps: Reals) -> Reals:
        """The density that one reading adds at these distances from it."""
        dimensions = len(self.layout.extended_axes)
        peak = (np.sqrt(2 * np.pi) * _READING_REACH) ** -dimensions
        return np.asarray(peak * np.exp(-((gaps / (_READING_REACH * self.resolution)) ** 2) / 2))

    @cached_property
    def density(self) -> Reals:
        """Of good readings at each node. A component that is missing there halves it at least."""
        # Readings within half a resolution say much the same, so they count as one.
        cell = _cell_index(self.places, self.resolution / 2)
        centres = _summed(cell, self.places) / np.bincount(cell)[:, None]
        believed = np.minimum(_summed(cell, self.believed), 1)
        count = min(_MOST_NEIGHBOURS, len(centres))
        gaps, nearest = KDTree(centres).query(self.nodes, range(1, count + 1))
        each = np.einsum("np,npc->nc", self.footprint(gaps), believed[nearest])
        return np.asarray(np.minimum(each.mean(axis=1), 2 * each.min(axis=1)))

    def _nearness(self, gaps: Reals) -> Reals:
        return np.asarray(np.exp(-((gaps / (_SOURCE_REACH * self.resolution)) ** 2) / 2))

    @cached_property
    def sources(self) -> list[Source]:
        """A faint one counts too: it may be the flank of a strong one between the points."""
        rows = (own for result in self.results for own in result.sources[:_MOST_SOURCES])
        return [own for own in rows if own.side in (0, self.side)]

    def outline_of(self, source: Source) -> Reals:
        return self.layout.local(np.array(source.path or [source.position]))[:, :2]

    def nearness_to(self, source: Source) -> Reals:
        """For each node: 1 over the source, and falling to 0 away from it."""
        outline = self.outline_of(source)
        radius = 0.0 if source.path else source.extent / 2
        gaps = self.resolution * distance_to(
            outline / self.resolution, self.nodes / self.resolution
        )
        return self._nearness(np.maximum(gaps - radius, 0))

    def _is_vague(self, source: Source) -> bool:
        """Whether the error bar of its place is more than the scan should leave."""
        sigmas = [source.position_sigma[axis] or 0.0 for axis in self.layout.axes[:2]]
        return not source.path and max(sigmas) > self.resolution / 12

    @cached_property
    def wanted(self) -> Reals:
        """The density that each node calls for."""
        wanted = np.full(len(self.nodes), max(map(_least_density, self.results)))
        for source in self.sources:
            peak = _DOUBTED if source.doubt or self._is_vague(source) else _SOURCE
            wanted = np.maximum(wanted, _OPEN + (peak - _OPEN) * self.nearness_to(source))
        if self.is_unexplained.any():
            gaps = KDTree(self.places[self.is_unexplained]).query(self.nodes)[0]
            wanted = np.maximum(wanted, _DOUBTED * self._nearness(gaps))
        return np.asarray(wanted * (1 if self.results[0].scan.has_phase else _WITHOUT_PHASE))

    @cached_property
    def needed(self) -> Reals:
        """The same, less the share of a node's surroundings that lies beyond the scan's bounds."""
        from_low = self.nodes - self.places.min(axis=0)
        from_high = self.places.max(axis=0) - self.nodes
        margins = np.minimum(from_low, from_high)[:, list(self.layout.extended_axes)]
        inside = ndtr(margins / (_SOURCE_REACH * self.resolution)).prod(axis=1)
        return np.asarray(self.wanted * inside)

    @cached_property
    def supply(self) -> Reals:
        """At each node, the density over the one that is needed."""
        return np.asarray(self.density / self.needed)


def coverages_of(results: Sequence[Result]) -> list[Coverage]:
    """One for each side of each set of lines that were read at the same points."""
    groups: dict[object, list[Result]] = {}
    for result in results:
        groups.setdefault((geometry_key(result.scan), result.scan.components), []).append(result)
    return [Coverage(group, side) for group in groups.values() for side in group[0].sides]
