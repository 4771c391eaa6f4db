"""A solid shape for drawing: points all over its surface, and the lines of its outline."""

from itertools import product

import numpy as np

from nfsource_gui.arrays import Indices, Reals
from nfsource_gui.scan.shape import Shape

_SIDES = 48
_MOST_POINTS = 250_000
# Faces that meet at more than this angle make an edge.
_CREASE = np.cos(np.radians(30))


def _quilt(grid: Reals) -> Reals:
    """Triangles (n, 3, 3) between the nodes (rows, columns, 3)."""
    lower = np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:]], axis=2)
    upper = np.stack([grid[:-1, :-1], grid[1:, 1:], grid[:-1, 1:]], axis=2)
    return np.concatenate([lower, upper]).reshape(-1, 3, 3)


def _turned_about_z(radii: Reals, heights: Reals) -> Reals:
    """Nodes (profile, turn, 3)."""
    ring = np.exp(2j * np.pi * (np.arange(_SIDES + 1) % _SIDES) / _SIDES)
    level = np.outer(radii, ring)
    return np.stack(np.broadcast_arrays(level.real, level.imag, heights[:, None]), axis=2)


def triangles_of(shape: Shape) -> Reals:
    """(n, 3, 3), in metres."""
    if shape.kind == "mesh":
        return np.asarray(shape.corners.reshape(-1, 3, 3) + shape.centre)
    if shape.kind == "sphere":
        theta = np.linspace(0, np.pi, _SIDES // 2 + 1)
        triangles = shape.sizes[0] * _quilt(_turned_about_z(np.sin(theta), np.cos(theta)))
    elif shape.kind == "cylinder":
        radii = shape.sizes[0] * np.array([0, 1, 1, 0])
        triangles = _quilt(_turned_about_z(radii, shape.sizes[1] / 2 * np.array([1, 1, -1, -1])))
    else:
        corners = np.reshape(list(product((-0.5, 0.5), repeat=3)), (2, 2, 2, 3))
        corners = corners * (*shape.sizes, 0.0)[:3]
        faces = [corners.take(end, axis) for axis in range(3) for end in (0, 1)]
        triangles = np.vstack(
            [_quilt(face) for face in faces[-1 if shape.kind == "plate" else 0 :]]
        )
    return np.asarray(triangles + shape.centre)


def _shares(counts: Indices) -> tuple[Indices, Reals]:
    """For each of `counts` even steps: whose it is, and its middle as a share of the whole."""
    owners = np.repeat(np.arange(len(counts)), counts)
    steps = np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
    return owners, (steps + 0.5) / counts[owners]


def _step_counts(lengths: Reals, step: float) -> Indices:
    return np.asarray(np.maximum(np.ceil(lengths / step), 1), np.intp)


def surface_points(triangles: Reals, step: float) -> tuple[Reals, float]:
    """Points (n, 3) in rows along each triangle's longest side; and the step that they have, which
    is wider than `step` where there would be too many."""
    sides = np.linalg.norm(np.roll(triangles, -1, 1) - np.roll(triangles, 1, 1), axis=2)
    order = (sides.argmax(axis=1)[:, None] + np.arange(3)) % 3
    apex, left, right = np.take_along_axis(triangles, order[..., None], 1).transpose(1, 0, 2)
    bases = sides.max(axis=1)
    heights = np.linalg.norm(np.cross(left - apex, right - apex), axis=1) / np.maximum(bases, 1e-30)
    while _step_counts(heights, step) @ _step_counts(bases / 2, step) > _MOST_POINTS:
        step *= 1.2
    triangle, down = _shares(_step_counts(heights, step))
    starts = apex[triangle] + down[:, None] * (left - apex)[triangle]
    runs = down[:, None] * (right - left)[triangle]
    row, along = _shares(_step_counts(down * bases[triangle], step))
    return starts[row] + along[:, None] * runs[row], step


def _edges(triangles: Reals) -> Reals:
    """Those of an open rim and those of a crease: (n, 2, 3)."""
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    areas = np.linalg.norm(normals, axis=1)
    is_real = areas > 1e-9 * areas.max()
    normals = np.repeat(normals[is_real] / areas[is_real, None], 3, axis=0)
    corners = triangles[is_real].reshape(-1, 3)
    if not len(corners):
        return np.empty((0, 2, 3))
    rounded = np.round(corners / np.ptp(corners, axis=0).max() * 1e6).astype(np.int64)
    _, firsts, vertex = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
    starts = vertex.reshape(-1, 3)
    ends = np.sort(np.stack([starts, np.roll(starts, -1, 1)], axis=2).reshape(-1, 2), axis=1)
    keys = ends @ (len(firsts), 1)
    _, first, edge, counts = np.unique(keys, True, True, True)
    is_drawn = counts == 1
    is_drawn[edge[np.abs((normals * normals[first][edge]).sum(axis=1)) < _CREASE]] = True
    return np.asarray(corners[firsts][ends[first[is_drawn]]])


def outline_of(shape: Shape, step: float) -> Reals:
    """Segments (n, 2, 3) no longer than `step`. A sphere has three great circles."""
    if shape.kind == "sphere":
        ring = _turned_about_z(np.array(shape.sizes), np.zeros(1))[0]
        circle = np.stack([ring[:-1], ring[1:]], axis=1)
        edges = np.vstack([np.roll(circle, axis, 2) for axis in range(3)]) + shape.centre
    else:
        edges = _edges(triangles_of(shape))
    runs = edges[:, 1] - edges[:, 0]
    counts = _step_counts(np.linalg.norm(runs, axis=1), step)
    edge, middles = _shares(counts)
    shares = middles[:, None] + np.array([-0.5, 0.5]) / counts[edge, None]
    return np.asarray(edges[edge, :1] + shares[..., None] * runs[edge, None])
