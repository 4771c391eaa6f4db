"""Sources that line up end to end, as the pieces of one trace or cable do."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from nfsource_gui.arrays import Phasors, Reals, power
from nfsource_gui.estimator.model.path import Path, carriers_of
from nfsource_gui.estimator.model.point import Point
from nfsource_gui.estimator.model.source import Source, distance_to
from nfsource_gui.estimator.model.space import Space

# In resolutions: the widest gap between two pieces, the stretch of a path that one point stands
# for on each side, and how closely a first polyline follows the pieces.
_WIDEST_GAP, _HALF_PIECE, _TOLERANCE = 2.6, 0.6, 0.35
# Cosines between a piece's current and the way to its neighbour: the least for one piece, the
# least mean of the two, and what counts for a piece that has no direction.
_LEAST_ALIGNMENT, _LEAST_MEAN_ALIGNMENT, _NO_DIRECTION = -0.3, 0.45, 0.7
# From this k·distance on, a trace's voltage makes a tenth of its field, and so is tried at once.
_SHOWS_VOLTAGE = 0.1
_FIRST_HEIGHT, _FIRST_DIELECTRIC = 0.1, 0.4

# Pieces in order, each flagged if it runs backwards.
Chain = list[tuple[Source, bool]]


def current_of(point: Point) -> tuple[str, Phasors]:
    """What a point would carry as a piece of a path, and its current's complex x and y."""
    moments = point.moments(point.values[None])[0]
    shares = power(moments / point.space.units)
    sizes = {"current": shares[:2].sum(), "charge": shares[2], "loops": shares[3:5].sum()}
    carrier = max(sizes, key=sizes.__getitem__)
    along = {"current": moments[:2], "loops": moments[4:2:-1] * (1, -1)}
    return carrier * bool(sizes[carrier] >= shares[5]), along.get(carrier, np.zeros(2))


def direction_of(current: Phasors) -> Reals:
    """The long axis of a complex vector's ellipse, or zero."""
    turned = (current * np.exp(-0.5j * np.angle(current @ current))).real
    return np.asarray(turned / (np.linalg.norm(turned) or 1.0))


@dataclass(frozen=True, eq=False)
class _End:
    """`key` is the piece's index and its side. `current` flows outwards, or is 0 if unknown."""

    key: tuple[int, int]
    place: Reals
    outward: Reals
    current: complex


def _ends(index: int, source: Source) -> list[_End]:
    if isinstance(source, Path):
        corners, carrier = source.outline, source.carriers[0]
        currents = source.profile_at(np.array([0, source.legs.sum()])) * (carrier != "charge")
        outward = (corners[[0, -1]] - corners[[1, -2]]) / (source.legs[[0, -1], None] + 1e-12)
        return [
            _End((index, side), corners[-side], outward[side], sign * complex(currents[side]))
            for side, sign in enumerate((-1, 1))
        ]
    assert isinstance(source, Point)
    carrier, current = current_of(source)
    along = direction_of(current)
    return [
        _End((index, side), source.outline[0], sign * along, sign * complex(current @ along))
        for side, sign in enumerate((-1, 1))
        if carrier
    ]


def _link_cost(one: _End, other: _End, resolution: float, has_phase: bool) -> float:
    """Infinite where the two cannot be one path."""
    way = other.place - one.place
    gap = float(np.linalg.norm(way)) / resolution
    opposed = has_phase and (one.current * np.conj(other.current)).real > 0
    if gap < _HALF_PIECE:
        return float(gap + one.outward @ other.outward + 1 + opposed)
    aligned = [
        sign * float(end.outward @ way) / (gap * resolution) if end.outward.any() else _NO_DIRECTION
        for end, sign in ((one, 1), (other, -1))
    ]
    is_askew = min(aligned) < _LEAST_ALIGNMENT or sum(aligned) / 2 < _LEAST_MEAN_ALIGNMENT
    return np.inf if gap > _WIDEST_GAP or opposed or is_askew else gap + 2 - sum(aligned)


def chains(sources: Sequence[Source], has_phase: bool) -> Iterator[Chain]:
    """Each whole chain, then each of its links."""
    resolution = sources[0].space.resolution
    near = {
        pair
        for pair in combinations(range(len(sources)), 2)
        if sources[pair[0]].gap_to(sources[pair[1]]) < _WIDEST_GAP * resolution
    }
    ends = {index: _ends(index, sources[index]) for pair in near for index in pair}
    links = sorted(
        (cost, one.key, other.key)
        for first, second in near
        for one in ends[first]
        for other in ends[second]
        if (cost := _link_cost(one, other, resolution, has_phase)) < np.inf
    )
    partner: dict[tuple[int, int], tuple[int, int]] = {}
    group, taken = list(range(len(sources))), []
    for _, one, other in links:
        if one not in partner and other not in partner and group[one[0]] != group[other[0]]:
            partner |= {one: other, other: one}
            group = [group[one[0]] if own == group[other[0]] else own for own in group]
            taken.append((one, other))
    loose = {group[i]: (i, 1 - side) for i, side in partner if (i, 1 - side) not in partner}
    for start in loose.values():
        order = [start]
        while (onward := partner.get((order[-1][0], 1 - order[-1][1]))) is not None:
            order.append(onward)
        if len(order) > 2:
            yield [(sources[index], bool(side)) for index, side in order]
    for one, other in taken:
        yield [(sources[one[0]], not one[1]), (sources[other[0]], bool(other[1]))]


def simplified(corners: Reals, tolerance: float) -> Reals:
    """Douglas and Peucker's fewest corners."""
    gaps = distance_to(corners[[0, -1]], corners)
    worst = int(gaps.argmax())
    if gaps[worst] <= tolerance:
        return corners[[0, -1]]
    halves = simplified(corners[: worst + 1], tolerance), simplified(corners[worst:], tolerance)
    return np.vstack([halves[0][:-1], halves[1]])


def new_path(space: Space, corners: Reals, height: float, carriers: set[str], clock: int) -> Path:
    """A path with no current yet, with those of the `carriers` that the space allows."""
    shows_voltage, allowed = space.wavenumber > _SHOWS_VOLTAGE, carriers_of(space)
    if shows_voltage and carriers - {"current"}:
        carriers = carriers | {"loops", "charge"}
    chosen = [name for name in allowed if name in carriers] or allowed
    height = max(height, _FIRST_HEIGHT) if space.ground else height
    path = Path.through(space, corners, height, chosen, clock)
    if shows_voltage and path.priors.named["dielectric"].linear:
        return path.setting("dielectric", _FIRST_DIELECTRIC)
    return path


def joined(chain: Chain) -> Path:
    """One path through the pieces."""
    space, corners, carriers = chain[0][0].space, [], set[str]()
    for index, (source, backwards) in enumerate(chain):
        own = source.outline[:: -1 if backwards else 1]
        if isinstance(source, Point):
            carrier, current = current_of(source)
            half = direction_of(current) * _HALF_PIECE * space.resolution * (-1) ** backwards
            own = (own + np.outer((-1, 0, 1), half))[(index > 0) : 2 + (index == len(chain) - 1)]
            carriers.add(carrier)
        elif isinstance(source, Path):
            carriers.update(source.carriers)
        corners.append(own)
    outline = simplified(np.vstack(corners), _TOLERANCE * space.resolution)
    height = float(np.median([source.height for source, _ in chain]))
    return new_path(space, outline, height, carriers, chain[0][0].clock)
