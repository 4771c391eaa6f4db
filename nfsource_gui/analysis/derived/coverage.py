"""The directions that a scan settles: those in which rays from all over the device cross it."""

from itertools import product
from weakref import WeakKeyDictionary

import numpy as np

from nfsource_gui.analysis.derived.predictions import side_of
from nfsource_gui.analysis.derived.radiation import direction
from nfsource_gui.analysis.model.result import Result
from nfsource_gui.arrays import Flags, Reals

# Of points that lie this close in direction, in radians, one will do.
_CELL = 0.05
# A gap is a hole if it is twice as wide as nine in ten of the scan's gaps. Points that were
# thinned at random leave none so wide.
_USUAL, _HOLE = 0.9, 2.0
# However even the scan, a gap is a hole if its radius is this many lobes of the device, or the
# second figure in radians.
_MOST_LOBES, _WIDEST = 3.0, 0.6
_PAIRS = 2_000_000
_ROUNDING = 1e-6


def valid_angle(result: Result) -> float | None:
    """Degrees from the normal within which rays from every strong source cross the scan."""
    if result.scan.is_spectrum:
        return float(np.degrees(np.arcsin(min(np.abs(result.scan.points[:, 0]).max(), 1))))
    if result.shape:
        return None
    layout, margins = result.layout, []
    on_board = [source for source in result.sources_on if not source.is_cable]
    least = max((source.level_db for source in on_board), default=0.0) - 20
    for source in on_board:
        places = layout.local(np.array(source.path or [source.position]))
        for axis in layout.extended_axes if source.level_db > least else ():
            low, high = places[:, axis].min(), places[:, axis].max()
            inside = min(low - layout.low[axis], layout.high[axis] - high)
            margins.append(inside - source.extent / 2 * (not source.path))
    return float(np.degrees(np.arctan2(max(min(margins, default=0.0), 0.0), result.distance)))


def _one_of_each(rows: Reals, cell: float) -> Flags:
    """The first of the rows that round to the same cell. Their entries lie within ±1."""
    base = int(2 / cell) + 3
    keys = np.round(rows / cell).astype(np.int64) @ base ** np.arange(rows.shape[1])
    chosen = np.zeros(len(rows), bool)
    chosen[np.unique(keys, return_index=True)[1]] = True
    return chosen


def _holes(offsets: Reals, wavelength: float, radius: float) -> Reals:
    """The empty caps among points (n, 3), as they are seen from the origin: (caps, 4).

    A ray r lies in the cap (a, b) where a·r + b > 0. `radius` is the device's, in metres.
    """
    # Here, so that the program starts without SciPy.
    from scipy.spatial import ConvexHull

    # The furthest point of a cell is kept, since a cylinder or a plane ends in those.
    offsets = offsets[np.argsort(-np.einsum("nx,nx->n", offsets, offsets))]
    rays = offsets / np.maximum(np.linalg.norm(offsets, axis=1, keepdims=True), 1e-30)
    chosen = _one_of_each(rays, _CELL)
    if chosen.sum() < 5:
        return np.array([[0.0, 0.0, 0.0, 1.0]])
    # Each face of the hull of unit vectors cuts an empty cap off the sphere.
    hull = ConvexHull(rays[chosen], qhull_options="QJ")
    angles = np.arccos(np.clip(-hull.equations[:, 3], -1, 1))
    corners = offsets[chosen][hull.simplices]
    sides = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    # Even steps on a plane are uneven in angle, and those on a lumpy dome are uneven in space.
    is_unusual = angles > _HOLE * np.quantile(angles, _USUAL)
    is_unusual &= sides > min(_HOLE * np.quantile(sides, _USUAL), 2 * wavelength)
    lobe = wavelength / (2 * radius)
    is_too_wide = (angles > _MOST_LOBES * lobe) & (sides > 2 * wavelength)
    is_too_wide |= (angles > _WIDEST) & (sides > np.median(np.linalg.norm(offsets, axis=1)))
    # The sampling rule of a sphere allows this much, and the cells themselves leave gaps.
    is_allowed = angles < max(np.pi / (2 * np.pi * radius / wavelength + 10), 2 * _CELL)
    return np.asarray(hull.equations[(is_unusual | is_too_wide) & ~is_allowed])


def _outermost(positions: Reals) -> Reals:
    """The places that reach furthest in 26 directions, which are askew to find a box's corners."""
    outward = np.array([own for own in product((-1, 0, 1), repeat=3) if any(own)]) + 0.01
    return np.asarray(positions[np.unique((positions @ outward.T).argmax(axis=0))])


_KNOWN: WeakKeyDictionary[Result, Reals] = WeakKeyDictionary()


def holes_around(result: Result) -> Reals:
    """The caps of directions in which a ray from the shape misses the scan: (caps, 4)."""
    if result not in _KNOWN:
        points = result.scan.points[(result.scan.measured & ~result.excluded).any(axis=1)]
        wavelength = result.scan.wavelength
        corners = _outermost(result.source_map.positions)
        middle = (corners.min(axis=0) + corners.max(axis=0)) / 2
        radius = max(np.linalg.norm(corners - middle, axis=1).max(), wavelength / 100)
        caps = _holes(points - middle, wavelength, radius)
        if len(caps):
            caps = np.vstack([caps, *(_holes(points - own, wavelength, radius) for own in corners)])
        _KNOWN[result] = caps[_one_of_each(caps, 0.01)]
    return _KNOWN[result]


def in_holes(caps: Reals, rays: Reals) -> Flags:
    pieces = np.array_split(rays.reshape(-1, 3), 1 + rays.size // 3 * len(caps) // _PAIRS)
    is_inside = [(piece @ caps[:, :3].T > _ROUNDING - caps[:, 3]).any(axis=1) for piece in pieces]
    return np.concatenate(is_inside).reshape(rays.shape[:-1])


def settled_rays(result: Result, rays: Reals) -> Flags:
    """As `settled_directions`, for unit vectors (..., 3)."""
    if result.is_solid:
        return ~in_holes(holes_around(result), rays)
    if (valid_deg := valid_angle(result)) is None:
        return np.ones(rays.shape[:-1], bool)
    settled = side_of(result) * rays[..., 2] >= np.cos(np.radians(valid_deg)) - 1e-12
    for across in {0, 1} - set(result.layout.extended_axes):
        settled &= np.abs(rays[..., across]) < _ROUNDING
    return np.asarray(settled)


def settled_directions(result: Result, theta: Reals, phi: Reals) -> Flags:
    """Whether the scan settles the far field at θ and φ, in radians, which broadcast together.

    They count as a far field's do: in the axes of `result.layout`, which around a shape are the
    file's. For a vector of the file's frame, use `settled_rays(result, result.layout.local(ray))`.
    """
    return settled_rays(result, direction(theta, phi))
