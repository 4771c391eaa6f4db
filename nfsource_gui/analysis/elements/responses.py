"""What the probe reads of each shape of current, at each element.

A shape's field depends only on the offset from its element. Without its spherical wave it changes
slowly, so a large array's is interpolated from one table of offsets.
"""

import math

import numpy as np
from scipy.sparse import csr_array

from nfsource_gui.analysis.elements.shapes import Shapes
from nfsource_gui.analysis.posing.problem import Problem
from nfsource_gui.arrays import Flags, Indices, Phasors, Reals
from nfsource_gui.physics.dipoles import blocks, dipole_matrix
from nfsource_gui.physics.probes import component_taps
from nfsource_gui.solvers.steps import Step, Steps

STAGE = "Fitting the elements"
# The table's step, as an angle seen from the element. It interpolates to about a part in 1000.
_STEP = 0.04


def _table_axes(problem: Problem, places: Reals, shapes: Shapes) -> list[Reals]:
    """The offsets along x, y and z. They widen with the distance from the element."""
    geometry = problem.geometry
    near = geometry.working_distance
    size = float(np.ptp(shapes.offsets, axis=0).max())
    core = max(near, size)
    step = _STEP * near / core / max(1, size / problem.scan.wavelength * 2)
    axes = []
    for axis in range(3):
        offsets = geometry.points[:, axis]
        low = np.arcsinh((offsets.min() - places[:, axis].max()) / core)
        high = np.arcsinh((offsets.max() - places[:, axis].min()) / core)
        axes.append(core * np.sinh(np.linspace(low, high, math.ceil((high - low) / step) + 1)))
    heights = np.unique(geometry.points[:, 2] - places[0, 2])
    return [*axes[:2], min(heights, axes[2], key=len)]


def _spherical_wave(distances: Reals, wavenumber: float, near: float) -> Phasors:
    return np.asarray(np.exp(-1j * wavenumber * distances) * near / distances, np.complex64)


def _corners(axes: list[Reals], offsets: Reals) -> tuple[Indices, Reals]:
    """The table's nodes around each offset (n, 3), and their shares: both (n, corners)."""
    nodes = np.zeros((len(offsets), 1), np.int32)
    shares = np.ones((len(offsets), 1), np.float32)
    for steps, own in zip(axes, offsets.T, strict=True):
        if len(steps) > 1:
            place = np.interp(own, steps, np.arange(len(steps)))[:, None]
            below = np.minimum(place.astype(np.int32), len(steps) - 2)
            beyond = (place - below).astype(np.float32)
            nodes = nodes * len(steps) + below
            nodes = np.hstack([nodes, nodes + 1])
            shares = np.hstack([shares * (1 - beyond), shares * beyond])
    return nodes, shares  # type: ignore[return-value]


class Responses:
    """`table` is (nodes, components, shapes), and `reading` takes its nodes to each pair of a
    point and an element. Samples are in the problem's order and scale."""

    def __init__(self, problem: Problem, table: Phasors, reading: csr_array) -> None:
        self._problem = problem
        self._table = table
        self._reading = reading
        self._points = len(problem.geometry.points)

    def _as_samples(self, fields: Phasors) -> Phasors:
        """From (points, components, n) to (samples, n)."""
        geometry = self._problem.geometry
        if geometry.directions is not None:
            parts = geometry.directions[:, np.mod(geometry.components, 3), None]
            fields = (fields * parts).sum(axis=1, keepdims=True)
        return fields.swapaxes(0, 1).reshape(-1, fields.shape[2])

    def of_elements(self, weights: Phasors) -> Phasors:
        """(samples, elements), each with these weights of the shapes."""
        fields = self._reading @ (self._table @ weights.astype(np.complex64))
        return self._as_samples(fields.reshape(self._points, -1, fields.shape[1]).swapaxes(1, 2))

    def of_shapes(self, currents: Phasors, chosen: Flags) -> Phasors:
        """(samples, chosen shapes), each summed over elements with these currents."""
        reading = self._reading
        shares = reading.data.reshape(self._points, len(currents), -1)
        shares = shares * currents.astype(np.complex64)[:, None]
        summing = csr_array(
            (shares.ravel(), reading.indices, reading.indptr[:: len(currents)].copy()),
            shape=(self._points, len(self._table)),
        )
        fields = summing @ self._table[:, :, chosen].reshape(len(self._table), -1)
        return self._as_samples(fields.reshape(self._points, self._table.shape[1], -1))


def _tabulated(problem: Problem, shapes: Shapes, offsets: Reals) -> Steps[Phasors]:
    geometry = problem.geometry
    scan = problem.scan
    probe = problem.settings.probe
    probes = component_taps(geometry.components, probe, scan.wavelength, geometry.side)
    types = np.unique(shapes.types).tolist()
    moments = shapes.moments[:, :, types].T.reshape(-1, len(shapes.types))
    scales = np.array(problem.every_type.row_scale)[:, None]
    table = np.empty((len(offsets), len(probes), len(shapes.types)), np.complex64)
    for rows in blocks(len(offsets), len(shapes.offsets)):
        yield Step(STAGE)
        matrix = dipole_matrix(offsets[rows], probes, shapes.offsets, types, scan.wavenumber)
        fields = matrix.reshape(*matrix.shape[:2], -1) @ moments
        table[rows] = fields.swapaxes(0, 1) * scales
    return table


def bytes_needed(problem: Problem, places: Reals, shapes: Shapes) -> int:
    pairs = len(problem.geometry.points) * len(places)
    nodes = min(pairs, math.prod(map(len, _table_axes(problem, places, shapes))))
    return 200 * pairs + 16 * nodes * len(problem.geometry.components) * len(shapes.types)


def responses_of(problem: Problem, places: Reals, shapes: Shapes) -> Steps[Responses]:
    """For elements at `places` (n, 3)."""
    offsets = (problem.geometry.points[:, None] - places).reshape(-1, 3)
    axes = _table_axes(problem, places, shapes)
    if math.prod(map(len, axes)) >= len(offsets):
        table = yield from _tabulated(problem, shapes, offsets)
        nodes = np.arange(len(offsets))[:, None]
        shares: Phasors = np.ones(nodes.shape, np.complex64)
    else:
        lattice = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)
        wave = problem.scan.wavenumber, problem.geometry.working_distance
        table = yield from _tabulated(problem, shapes, lattice)
        table /= _spherical_wave(np.linalg.norm(lattice, axis=1), *wave)[:, None, None]
        nodes, parts = _corners(axes, offsets)
        shares = parts * _spherical_wave(np.linalg.norm(offsets, axis=1), *wave)[:, None]
    starts = np.arange(0, nodes.size + 1, nodes.shape[1], dtype=nodes.dtype)
    reading = csr_array((shares.ravel(), nodes.ravel(), starts), shape=(len(offsets), len(table)))
    return Responses(problem, table, reading)
