"""Equivalent sources on the surface of a solid shape."""

from dataclasses import dataclass

import numpy as np

from nfsource_gui.arrays import Phasors, Reals
from nfsource_gui.errors import InputError
from nfsource_gui.physics.shapes import check_count, cut_up
from nfsource_gui.scan.shape import Shape

MOST_CELLS = 250_000
# Places drawn on a mesh for each cell.
_DRAWS = 16
# A surface is closed if its faces' vector areas cancel to this share.
_CLOSED = 1e-4


def axes_across(normals: Reals) -> Reals:
    """Two unit vectors across each of the unit `normals` (..., 3): (2, ..., 3)."""
    first = np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=-1)])
    first /= np.linalg.norm(first, axis=-1, keepdims=True)
    return np.stack([first, np.cross(normals, first)])


@dataclass(frozen=True, eq=False)
class Surface:
    """Cells with `places` and unit `normals` (cells, 3), which point outwards if it is closed."""

    places: Reals
    normals: Reals
    areas: Reals
    is_closed: bool

    def moments(self, is_outward: bool) -> Phasors:
        """What each unknown of a cell stands for, in the units of `poses`: (parts, 6, cells).

        Huygens sources radiate outwards only, so they lie where the field leaves the shape. Where
        a side has no outside, the electric and magnetic currents are apart.
        """
        along = axes_across(self.normals)
        loops = -1j * np.cross(self.normals, along)
        if is_outward:
            parts = np.concatenate([along, loops], axis=2)
        else:
            parts = np.block([[[along, 0 * along]], [[0 * along, loops]]]) * 2**0.5
        sizes = np.sqrt(self.areas / self.areas.mean())
        return np.asarray(parts.transpose(0, 2, 1) * sizes, np.complex64)


def _mesh_surface(shape: Shape, spacing: float) -> Surface:
    """Whatever the triangles' sizes: a cell is what faces one way in one cube of space."""
    first, second, third = shape.corners.reshape(-1, 3, 3).transpose(1, 0, 2)
    vectors = np.cross(second - first, third - first) / 2
    areas = np.linalg.norm(vectors, axis=1)
    if not areas.any():
        raise InputError("The shape has no extent.", "shape")
    check_count(areas.sum() / spacing**2, MOST_CELLS)
    count = _DRAWS * int(areas.sum() / spacing**2 + 10)
    face = np.searchsorted(np.cumsum(areas), (np.arange(count) + 0.5) / count * areas.sum())
    shares = np.random.default_rng(0).dirichlet(np.ones(3), count)
    places = np.einsum("nc,nck->nk", shares, shape.corners.reshape(-1, 3, 3)[face])
    is_closed = bool(np.linalg.norm(vectors.sum(axis=0)) < _CLOSED * areas.sum())
    volume = np.einsum("nk,nk", first - first.mean(axis=0), vectors)
    normals = vectors[face] / areas[face, None] * (-1 if volume < 0 else 1)
    axis = np.abs(normals).argmax(axis=1)
    side = np.sign(normals[np.arange(count), axis])
    if not is_closed:
        normals, side = normals * side[:, None], np.ones(count)
    keys = np.column_stack([np.floor(places / spacing), side * (axis + 1)])
    _, cell, counts = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
    sums = np.zeros((len(counts), 6))
    np.add.at(sums, cell.ravel(), np.hstack([places, normals]))
    normals = sums[:, 3:] / np.linalg.norm(sums[:, 3:], axis=1, keepdims=True)
    centres = sums[:, :3] / counts[:, None] + shape.centre
    return Surface(centres, normals, counts * areas.sum() / count, is_closed)


def surface_of(shape: Shape, spacing: float) -> Surface:
    """Cells about `spacing` metres wide."""
    if shape.kind == "mesh":
        return _mesh_surface(shape, spacing)
    elements = cut_up(shape, spacing, MOST_CELLS)
    nodes, places = elements.nodes, elements.centres
    normals = np.cross(nodes[:, 15] - nodes[:, 0], nodes[:, 3] - nodes[:, 12])
    is_inward = np.einsum("nk,nk->n", normals, places - shape.centre) < 0
    normals /= np.where(is_inward, -1, 1)[:, None] * np.linalg.norm(normals, axis=1, keepdims=True)
    return Surface(places, normals, elements.sizes, shape.kind != "plate")
