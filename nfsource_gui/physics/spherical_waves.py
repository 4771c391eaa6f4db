"""From many dipoles to many readings without a matrix, by way of spherical waves.

Each Cartesian part of the field is a scalar wave. So the dipoles' far field, expanded in spherical
harmonics, gives the field anywhere outside the sphere that holds them. Both ends are non-uniform
FFTs. Units are those of `poses`.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import finufft
import numpy as np
from scipy import fft
from scipy.sparse import csr_array

from nfsource_gui.arrays import Phasors, Reals
from nfsource_gui.physics.poses import Poses

# Its tables take half a gigabyte.
HIGHEST_ORDER = 340
_TOLERANCE = 1e-4
_PLAN: dict[str, Any] = {"eps": _TOLERANCE, "dtype": "complex64", "nthreads": 1, "isign": 1}
_RADII = 40


def order_for(radius: float) -> int:
    """The highest order that dipoles within `radius` radiate, to about −70 dB."""
    return math.ceil(radius + 3 * math.cbrt(radius) + 2)


def _legendre(order: int, theta: Reals) -> Iterator[Reals]:
    """For each n up to `order`: Pₙᵐ at `theta`, (m from 0, angles), with ∫P² sin θ dθ = 1."""
    m = np.arange(order + 1)[:, None]
    before, now = np.zeros((2, order + 1, len(theta)))
    now[0] = 0.5**0.5
    yield now
    for n in range(1, order + 1):
        rise = np.sqrt((4 * n * n - 1) / (n * n - m[:n] ** 2))
        fall = np.sqrt(((n - 1) ** 2 - m[:n] ** 2) / max(4 * (n - 1) ** 2 - 1, 1))
        following = np.zeros_like(now)
        following[:n] = rise * (np.cos(theta) * now[:n] - fall * before[:n])
        following[n] = np.sqrt(1 + 0.5 / n) * np.sin(theta) * now[n - 1]
        before, now = now, following
        yield now


def _by_order(table: Reals, values: Phasors) -> Phasors:
    """table[|m|] @ values[m], for a real table (m from 0, a, b) and values (m from −N, b, c)."""
    order = len(table) - 1
    parts = np.ascontiguousarray(values, np.complex64).view(np.float32)
    negative = table[:0:-1] @ parts[:order]
    return np.concatenate([negative, table @ parts[order:]]).view(np.complex64)


class Harmonics:
    """A grid of directions, and the spherical harmonics up to `order` that it resolves."""

    def __init__(self, order: int) -> None:
        self.order = order
        cosines, weights = np.polynomial.legendre.leggauss(order + 1)
        count = fft.next_fast_len(2 * order + 1)
        phi = np.arange(count)[:, None] * 2 * np.pi / count
        sines = np.sqrt(1 - cosines**2)
        x, y, z = np.broadcast_arrays(sines * np.cos(phi), sines * np.sin(phi), cosines)
        self._shape = x.shape
        self.directions = np.stack([x, y, z]).reshape(3, -1).astype(np.float32)
        rows = _legendre(order, np.arccos(cosines))
        self._table = np.stack([(row * weights / count).astype(np.float32) for row in rows], 1)
        self._m = np.arange(-order, order + 1)

    def expand(self, pattern: Phasors) -> Phasors:
        """Coefficients (m, n, parts) of a `pattern` (parts, directions)."""
        by_m = fft.fft(pattern.reshape(-1, *self._shape), axis=1)[:, self._m]
        return _by_order(self._table, by_m.transpose(1, 2, 0))

    def expand_adjoint(self, coefficients: Phasors) -> Phasors:
        by_m = np.zeros((coefficients.shape[2], *self._shape), np.complex64)
        by_m[:, self._m] = _by_order(self._table.swapaxes(1, 2), coefficients).transpose(2, 0, 1)
        return np.asarray(fft.ifft(by_m, axis=1, norm="forward").reshape(len(by_m), -1))

    @cached_property
    def series(self) -> Reals:
        """Each Pₙᵐ as a Fourier series in θ, (m, terms, n). That of an odd m is this times j."""
        theta = np.arange(len(self._m)) * 2 * np.pi / len(self._m)
        terms = (fft.fft(row, norm="forward")[:, self._m] for row in _legendre(self.order, theta))
        return np.stack([(own.real + own.imag).astype(np.float32) for own in terms], 2)


def _across(directions: Reals, vectors: Phasors) -> Phasors:
    """directions × vectors, for both as (3, n)."""
    ahead, behind = [1, 2, 0], [2, 0, 1]
    return directions[ahead] * vectors[behind] - directions[behind] * vectors[ahead]


class FarField:
    """The pattern (3, directions) of moments (6, n) at `positions` (n, 3)."""

    def __init__(self, positions: Reals, directions: Reals) -> None:
        self._directions = directions
        self._plan = finufft.Plan(3, 3, n_trans=6, upsampfac=1.25, **_PLAN)
        self._plan.setpts(*np.ascontiguousarray(positions.T, np.float32), *directions)

    def forward(self, moments: Phasors) -> Phasors:
        sums, out = (
            self._plan.execute(np.ascontiguousarray(moments, np.complex64)),
            self._directions,
        )
        return _across(out, 1j * _across(out, sums[:3]) - sums[3:])

    def adjoint(self, pattern: Phasors) -> Phasors:
        turned = _across(self._directions, pattern)
        sums = np.vstack([-1j * _across(self._directions, turned), turned])
        return np.asarray(self._plan.execute_adjoint(sums))


def near_factors(order: int, radii: Reals) -> Phasors:
    """Each order's outgoing wave over its far form exp(−jr)/r: (orders, radii)."""
    factors = [np.ones(len(radii), complex), 1 - 1j / radii]
    for n in range(1, order):
        factors.append(factors[-2] - 1j * (2 * n + 1) / radii * factors[-1])
    return np.array(factors[: order + 1])


def _separated(order: int, radii: Reals) -> tuple[Phasors, Phasors]:
    """`near_factors` as a product of (orders, rank) and (rank, radii), of the least rank."""
    nodes = np.quantile(radii, np.sin(np.linspace(0, np.pi / 2, _RADII)) ** 2)
    nodes = np.append(nodes, 1 / np.linspace(1 / radii.min(), 1 / radii.max(), _RADII))
    left, sizes, _ = np.linalg.svd(near_factors(order, nodes), full_matrices=False)
    left = left[:, sizes > 3 * _TOLERANCE * sizes[0]]
    pieces = np.array_split(radii, len(radii) // 5000 + 1)
    return left, np.hstack([left.conj().T @ near_factors(order, own) for own in pieces])


class NearField:
    """The readings of `poses` from a pattern (3, directions) that is referred to `centre`."""

    def __init__(self, poses: Poses, centre: Reals, order: int) -> None:
        self.harmonics, self.centre = Harmonics(order), centre
        offsets = (poses.places - centre).reshape(-1, 3)
        # The polarisations of one place share its field.
        offsets, place = np.unique(offsets.astype(np.float32), axis=0, return_inverse=True)
        x, y, z = offsets.T.astype(float)
        radii = np.sqrt(x * x + y * y + z * z)
        by_order, by_place = _separated(order, radii)
        self._by_order = by_order.astype(np.complex64)
        self._by_place = (by_place * np.exp(-1j * radii) / radii).astype(np.complex64)
        self._reads_magnetic = bool(poses.is_magnetic.any())
        self._parts = 6 if self._reads_magnetic else 3
        part = 3 * poses.is_magnetic[..., None] + np.arange(3)
        column = part * len(radii) + place.reshape(*poses.weights.shape, 1)
        row = np.broadcast_to(np.arange(len(poses))[:, None], column.shape)
        senses = (poses.senses * poses.weights[..., None]).astype(np.complex64)
        shape = len(poses), self._parts * len(radii)
        self._senses = csr_array((senses.ravel(), (row.ravel(), column.ravel())), shape)
        self._senses_adjoint = self._senses.conj().T.tocsr()
        self._odd = np.where(np.arange(-order, order + 1) % 2, 1j, 1).astype(np.complex64)
        self._plan = finufft.Plan(2, (2 * order + 1,) * 2, self._parts * len(by_place), **_PLAN)
        angles = np.arctan2(y, x), np.arctan2(np.hypot(x, y), z)
        self._plan.setpts(*(own.astype(np.float32) for own in angles))

    def forward(self, pattern: Phasors) -> Phasors:
        if self._reads_magnetic:
            pattern = np.vstack([pattern, _across(self.harmonics.directions, pattern)])
        waves = self.harmonics.expand(pattern) * self._odd[:, None, None]
        shells = (waves[..., None] * self._by_order[:, None]).reshape(*waves.shape[:2], -1)
        series = _by_order(self.harmonics.series, shells).transpose(2, 0, 1)
        fields = self._plan.execute(np.ascontiguousarray(series))
        fields = np.einsum("prn,rn->pn", fields.reshape(-1, *self._by_place.shape), self._by_place)
        return np.asarray(self._senses @ fields.ravel())

    def adjoint(self, readings: Phasors) -> Phasors:
        fields = (self._senses_adjoint @ readings.astype(np.complex64)).reshape(self._parts, 1, -1)
        fields = (fields * self._by_place.conj()).reshape(-1, fields.shape[2])
        series = self._plan.execute_adjoint(fields).transpose(1, 2, 0)
        shells = _by_order(self.harmonics.series.swapaxes(1, 2), series)
        shells = shells.reshape(*shells.shape[:2], self._parts, -1)
        waves = np.einsum("mnpr,nr->mnp", shells, self._by_order.conj())
        pattern = self.harmonics.expand_adjoint(waves * self._odd.conj()[:, None, None])
        if self._reads_magnetic:
            return pattern[:3] - _across(self.harmonics.directions, pattern[3:])
        return pattern
