"""A shape cut into elements, each with its Gauss–Legendre nodes."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np

from nfsource_gui.arrays import Flags, Reals
from nfsource_gui.errors import InputError
from nfsource_gui.physics.grid import SourceGrid
from nfsource_gui.scan.shape import Shape

MOST_ELEMENTS = 40_000
# Four along a segment, sixteen on a surface element.
_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_STEP = 1e-6

# From parameters in [0, 1], shaped (..., 1), to points shaped (..., 3).
Curve = Callable[[Reals], Reals]
Patch = Callable[[Reals, Reals], Reals]


@dataclass(frozen=True, eq=False)
class Elements:
    """`nodes` is (elements, nodes, 3), and `weights` their lengths or areas.

    The cells of an area are the `inside` ones of a `grid`.
    """

    nodes: Reals
    weights: Reals
    grid: SourceGrid | None = None
    inside: Flags | None = None

    def __len__(self) -> int:
        return len(self.nodes)

    @property
    def sizes(self) -> Reals:
        return np.asarray(self.weights.sum(axis=1))

    @property
    def centres(self) -> Reals:
        return np.asarray(np.einsum("enk,en->ek", self.nodes, self.weights) / self.sizes[:, None])


def check_count(count: float, most: int = MOST_ELEMENTS) -> None:
    if count > most:
        raise InputError(
            f"The shape needs over {most:,} elements, which is the limit. Check its unit, "
            "or widen the spacing.",
            "spacing",
        )


def _rule(line: Reals, spacing: float) -> tuple[Reals, Reals]:
    """Parameters and weights, (pieces, 4), that cut a sampled line into short enough pieces."""
    pieces = np.linalg.norm(np.diff(line, axis=-2), axis=-1).sum(axis=-1).max() / spacing
    check_count(pieces)
    count = max(1, math.ceil(pieces))
    along = (np.arange(count)[:, None] + (_ROOTS + 1) / 2) / count
    return along, np.tile(_WEIGHTS / 2 / count, (count, 1))


def _segments(curve: Curve, spacing: float) -> Elements:
    along, weights = _rule(curve(np.linspace(0, 1, 129)[:, None]), spacing)
    ahead, behind = (curve(along[..., None] + shift) for shift in (_STEP, -_STEP))
    speed = np.linalg.norm(ahead - behind, axis=2) / (2 * _STEP)
    return Elements((ahead + behind) / 2, weights * speed)


def _tiles(patch: Patch, spacing: float, most: int) -> Elements:
    s, t = np.mgrid[0:1:9j, 0:1:9j][..., None]
    first, first_weights = _rule(patch(t, s), spacing)
    second, second_weights = _rule(patch(s, t), spacing)
    check_count(len(first) * len(second), most)
    s, t = np.broadcast_arrays(first[:, None, :, None, None], second[None, :, None, :, None])
    normal = np.cross(
        patch(s + _STEP, t) - patch(s - _STEP, t), patch(s, t + _STEP) - patch(s, t - _STEP)
    )
    weights = first_weights[:, None, :, None] * second_weights[None, :, None, :]
    weights = weights * np.linalg.norm(normal, axis=-1) / (2 * _STEP) ** 2
    return Elements(patch(s, t).reshape(-1, 16, 3), weights.reshape(-1, 16))


def _ring(turn: Reals) -> Reals:
    angle = 2 * np.pi * turn
    return np.concatenate([np.cos(angle), np.sin(angle), 0 * angle], axis=-1)


def _side(start: Reals, end: Reals, along: Reals) -> Reals:
    return start + along * (end - start)


def _triangle(corners: Reals, s: Reals, t: Reals) -> Reals:
    return _side(corners[0], _side(corners[1], corners[2], t), s)


def _face(axis: int, sign: int, sizes: Reals, s: Reals, t: Reals) -> Reals:
    return np.roll(np.concatenate([0 * s + sign / 2, s - 0.5, t - 0.5], axis=-1), axis, -1) * sizes


def _bulged(face: Patch, radius: float, s: Reals, t: Reals) -> Reals:
    """A cube's face blown up to its sphere, which gives elements of nearly one size."""
    points = np.tan(face(s, t) * np.pi / 2)
    return np.asarray(radius * points / np.linalg.norm(points, axis=-1, keepdims=True))


def _cap(radius: float, height: float, s: Reals, t: Reals) -> Reals:
    x, y = 2 * s - 1, 2 * t - 1
    disc = [radius * x * np.sqrt(1 - y**2 / 2), radius * y * np.sqrt(1 - x**2 / 2), 0 * x + height]
    return np.concatenate(disc, axis=-1)


def _patches(shape: Shape) -> list[Patch]:
    sizes, faces = np.array(shape.sizes), list(product(range(3), (1, -1)))
    if shape.kind == "mesh":
        return [partial(_triangle, corners) for corners in shape.corners.reshape(-1, 3, 3)]
    if shape.kind == "plate":
        return [partial(_face, 2, 0, np.append(sizes, 0))]
    if shape.kind == "box":
        return [partial(_face, axis, sign, sizes) for axis, sign in faces]
    if shape.kind == "sphere":
        return [partial(_bulged, partial(_face, *face, np.ones(3)), sizes[0]) for face in faces]
    radius, height = shape.sizes
    caps = [partial(_cap, radius, sign * height / 2) for sign in (1, -1)]
    return [lambda s, t: radius * _ring(s) + (t - 0.5) * (0, 0, height), *caps]


def _disc(shape: Shape, spacing: float) -> Elements:
    """Round, since the corners of a square collect false currents."""
    check_count(np.pi * (shape.sizes[0] / spacing) ** 2)
    half = max(math.floor(shape.sizes[0] / spacing), 1)
    x, y, z = shape.centre
    origin = x - half * spacing, y - half * spacing
    grid = SourceGrid(origin, (spacing, spacing), (2 * half + 1,) * 2, z)
    inside = np.linalg.norm(grid.nodes() - shape.centre, axis=1) <= shape.sizes[0]
    areas = np.full((inside.sum(), 1), spacing**2)
    return Elements(grid.nodes()[inside, None], areas, grid, inside)


def default_spacing(shape: Shape, wavelength: float) -> float:
    across = np.ptp(shape.corners, axis=0).max() if shape.corner_bytes else max(shape.sizes)
    if shape.kind == "area":
        return float(min(wavelength / 6, across / 30))
    if shape.is_flat:
        return float(min(wavelength / 10, across / 8))
    return float(min(wavelength, across) / 5)


def cut_up(shape: Shape, spacing: float, most: int = MOST_ELEMENTS) -> Elements:
    """Elements no longer than `spacing`. Those of an outline follow it in order."""
    if shape.kind == "area":
        return _disc(shape, spacing)
    if shape.kind == "circle":
        parts = iter([_segments(lambda turn: shape.sizes[0] * _ring(turn), spacing)])
    elif shape.kind == "polygon":
        ends = zip(shape.corners, np.roll(shape.corners, -1, axis=0), strict=True)
        parts = (_segments(partial(_side, start, end), spacing) for start, end in ends)
    else:
        parts = (_tiles(patch, spacing, most) for patch in _patches(shape))
    found, count = [], 0
    for part in parts:
        found.append(part)
        check_count(count := count + len(part), most)
    weights = np.concatenate([part.weights for part in found])
    real = weights.sum(axis=1) > 1e-6 * weights.sum(axis=1).max()
    if not real.any():
        raise InputError("The shape has no extent.", "shape")
    nodes = np.concatenate([part.nodes for part in found]) + shape.centre
    return Elements(nodes[real], weights[real])


def encloses(shape: Shape, points: Reals) -> Flags:
    """Which points lie inside. A mesh or plate may be open, and encloses nothing."""
    x, y, z = (points - shape.centre).T
    if shape.kind == "polygon":
        corners = shape.corners @ (1, 1j, 0) - (x + 1j * y)[:, None]
        turning = np.angle(np.roll(corners, 1, axis=1) * corners.conj()).sum(axis=1)
        return np.asarray(np.abs(turning) > np.pi)
    if shape.kind in ("mesh", "plate"):
        return np.zeros(len(points), bool)
    if shape.kind == "box":
        return np.asarray((shape.sizes > 2 * np.abs([x, y, z]).T).all(axis=1))
    if shape.kind == "sphere":
        return np.asarray(np.linalg.norm([x, y, z], axis=0) < shape.sizes[0])
    half_height = shape.sizes[-1] / 2 if shape.kind == "cylinder" else np.inf
    return np.asarray((np.hypot(x, y) < shape.sizes[0]) & (np.abs(z) < half_height))
