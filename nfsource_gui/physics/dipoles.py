"""Fields of electric and magnetic dipoles, in exp(+jωt).

Field components and dipole types share one numbering: 0–2 are Ex, Ey, Ez and the current
moments (A·m); 3–5 are Hx, Hy, Hz and the loop moments (A·m²).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nfsource_gui.arrays import Flags, Indices, Phasors, Reals, power

IMPEDANCE = 376.730313412
# Source–probe pairs evaluated at once: small enough to stay in the processor's cache.
PAIRS_PER_BLOCK = 24_000


def coupling_factor(component: int, dipole: int, wavenumber: float) -> complex:
    """The constant that turns `Offsets.pattern` into V/m or A/m per unit moment."""
    if component >= 3:
        return 1.0
    return IMPEDANCE / (1j * wavenumber) if dipole < 3 else -1j * wavenumber * IMPEDANCE


def same_kind(component: int, dipole: int) -> bool:
    return component // 3 == dipole // 3


def _cross(i: int, j: int) -> tuple[int, int]:
    """Axis and sign for which (d × eⱼ)ᵢ = sign · d[axis]."""
    axis = 3 - i - j
    return axis, 1 if (axis - i) % 3 == 1 else -1


class Offsets:
    """Probe-minus-source vectors d, with the radial functions that all dipole fields share.

    With g₀ = exp(−jkr)/(4πr) and gₙ₊₁ = gₙ′/r, a dipole v makes (k²g₀ + g₁)v + g₂d(d·v) in the
    field of its own kind and g₁ d × v in the other. Single-precision input stays single.
    """

    def __init__(self, d: Sequence[Reals], wavenumber: float) -> None:
        self.d = d
        self._k2 = k2 = wavenumber**2
        squared = d[0] * d[0] + d[1] * d[1] + d[2] * d[2]
        distance = np.sqrt(squared)
        phase = -wavenumber * distance
        spread = 1 / (4 * np.pi * distance)
        g0 = np.empty(distance.shape, np.result_type(distance, np.complex64))
        np.multiply(np.cos(phase), spread, out=g0.real)
        np.multiply(np.sin(phase), spread, out=g0.imag)
        outgoing = np.empty_like(g0)
        self._falloff = falloff = -1 / squared
        outgoing.real, outgoing.imag = falloff, -phase * falloff
        self.g1 = g0 * outgoing
        g0 *= k2
        self.g2 = (3 * self.g1 + g0) * falloff
        self._isotropic = g0 + self.g1

    @cached_property
    def _third_order(self) -> tuple[Phasors, Phasors]:
        """g₃, and the radial derivative of k²g₀ + g₁."""
        scaled = self._k2 * self.g1
        return (5 * self.g2 + scaled) * self._falloff, scaled + self.g2

    def pattern(self, component: int, dipole: int) -> Phasors:
        i, j = component % 3, dipole % 3
        result: Phasors
        if same_kind(component, dipole):
            result = self.g2 * (self.d[i] * self.d[j])
            return np.asarray(result + self._isotropic if i == j else result)
        if i == j:
            return np.zeros_like(self.g1)
        axis, sign = _cross(i, j)
        result = self.g1 * (sign * self.d[axis])
        return np.asarray(result)

    def gradient(
        self, component: int, moments: dict[int, Phasors], axes: Sequence[int]
    ) -> list[Phasors]:
        """Derivatives of Σ pattern·moment with respect to each of `axes` of d."""
        d, i = self.d, component % 3
        own = {t % 3: moment for t, moment in moments.items() if same_kind(component, t)}
        other = {t % 3: moment for t, moment in moments.items() if not same_kind(component, t)}
        other.pop(i, None)
        radial = np.zeros_like(self.g1)
        along = sum(d[j] * moment for j, moment in own.items())
        if own:
            g3, isotropic = self._third_order
            radial += g3 * (d[i] * along)
            if i in own:
                radial += isotropic * own[i]
        for j, moment in other.items():
            axis, sign = _cross(i, j)
            radial += self.g2 * (d[axis] * (sign * moment))
        slopes = []
        for axis in axes:
            slope = radial * d[axis]
            if own and axis == i:
                slope += self.g2 * along
            if axis in own:
                slope += self.g2 * (d[i] * own[axis])
            for j, moment in other.items():
                if _cross(i, j)[0] == axis:
                    slope += self.g1 * (_cross(i, j)[1] * moment)
            slopes.append(slope)
        return slopes


def dipole_matrix(
    points: Reals,
    components: Sequence[int],
    positions: Reals,
    types: Sequence[int],
    wavenumber: float,
) -> Phasors:
    """Field per unit moment, shaped (components, points, types, positions)."""
    matrix = np.empty((len(components), len(points), len(types), len(positions)), complex)
    rows = max(1, PAIRS_PER_BLOCK // max(len(positions), 1))
    for start in range(0, len(points), rows):
        block = slice(start, start + rows)
        d = [points[block, axis, None] - positions[None, :, axis] for axis in range(3)]
        offsets = Offsets(d, wavenumber)
        for c, component in enumerate(components):
            for t, dipole in enumerate(types):
                factor = coupling_factor(component, dipole, wavenumber)
                matrix[c, block, t] = factor * offsets.pattern(component, dipole)
    return matrix


@dataclass(frozen=True, eq=False)
class Dipoles:
    """Dipoles in free space: `positions` (n, 3) and `moments` (n, 6), images included."""

    positions: Reals
    moments: Phasors
    wavenumber: float
    incoherent: bool = False  # only the powers of the dipoles add
    # For each dipole: fields of different clocks add in power; its index into a result's sources,
    # or −1. None where all share a clock, and where that is not known.
    clocks: Indices | None = None
    owners: Indices | None = None

    def only(self, chosen: Flags | slice) -> "Dipoles":
        clocks, owners = (
            None if own is None else own[chosen] for own in (self.clocks, self.owners)
        )
        return replace(
            self,
            positions=self.positions[chosen],
            moments=self.moments[chosen],
            clocks=clocks,
            owners=owners,
        )

    def field(self, points: Reals, components: Sequence[int]) -> Phasors:
        """The field at `points`, shaped (points, components)."""
        if self.clocks is not None:
            alike = replace(self, clocks=None)
            each = [alike.only(self.clocks == clock) for clock in np.unique(self.clocks)]
            return np.asarray(np.sqrt(sum(power(own.field(points, components)) for own in each)))
        types = np.flatnonzero(np.any(self.moments, axis=0)).tolist()
        values = np.zeros((len(points), len(components)), complex)
        rows = max(1, 8 * PAIRS_PER_BLOCK // max(len(self.positions), 1))
        for start in range(0, len(points), rows):
            block = slice(start, start + rows)
            matrix = dipole_matrix(
                points[block], components, self.positions, types, self.wavenumber
            )
            moments = self.moments[:, types].T
            if self.incoherent:
                values[block] = np.sqrt(np.tensordot(power(matrix), power(moments), 2)).T
            else:
                values[block] = np.tensordot(matrix, moments, 2).T
        return values

    def far_field(self, theta: Reals, phi: Reals) -> Phasors:
        """r·E in volts, as θ and φ parts, for each direction (radians)."""
        sin, cos, k = np.sin(theta), np.cos(theta), self.wavenumber
        outward = np.stack([sin * np.cos(phi), sin * np.sin(phi), cos], axis=1)
        theta_hat = np.stack([cos * np.cos(phi), cos * np.sin(phi), -sin], axis=1)
        phi_hat = np.cross(outward, theta_hat)
        total = self._phased_sum(k * outward)
        field = -1j * k * total[:, :3] + k**2 * np.cross(total[:, 3:], outward)
        parts = np.stack([(field * theta_hat).sum(axis=1), (field * phi_hat).sum(axis=1)], axis=1)
        return np.asarray(IMPEDANCE / (4 * np.pi) * parts)

    def _phased_sum(self, waves: Reals) -> Phasors:
        """Σ moment·exp(j wave·position) for each wave vector."""
        (xs, column), (ys, row) = (
            np.unique(self.positions[:, a], return_inverse=True) for a in (0, 1)
        )
        total = np.zeros((len(waves), 6), complex)
        if len(xs) * len(ys) > 2 * len(self.positions) or len(np.unique(self.positions[:, 2])) != 1:
            rows = max(1, 40 * PAIRS_PER_BLOCK // max(len(self.positions), 1))
            for start in range(0, len(waves), rows):
                block = slice(start, start + rows)
                total[block] = np.exp(1j * (waves[block] @ self.positions.T)) @ self.moments
            return total
        # On a grid the sum splits into one over x and one over y.
        along_x, along_y = (np.exp(1j * np.outer(waves[:, a], v)) for a, v in enumerate((xs, ys)))
        for dipole in np.flatnonzero(np.any(self.moments, axis=0)):
            sheet = np.zeros((len(xs), len(ys)), complex)
            np.add.at(sheet, (column, row), self.moments[:, dipole])
            total[:, dipole] = ((along_x @ sheet) * along_y).sum(axis=1)
        return np.asarray(total * np.exp(1j * waves[:, 2:] * self.positions[0, 2]))
