"""Fields of electric and magnetic dipoles, in exp(+jωt).

Field components and dipole types share one numbering: 0–2 are Ex, Ey, Ez and the current
moments (A·m); 3–5 are Hx, Hy, Hz and the loop moments (A·m²).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nfsource_gui.arrays import Flags, Indices, Phasors, Reals, power
from nfsource_gui.physics.green import IMPEDANCE, coupling_factor, radial_terms, response
from nfsource_gui.physics.probes import Taps, component_taps

# Pairs of a source and a probe that are worked on at once: few enough for the processor's cache.
_PAIRS = 24_000
# The owner of a cable's dipoles on a line of a sweep where that cable has no row.
UNLISTED_CABLE = -2


def blocks(rows: int, columns: int) -> Iterator[slice]:
    """The rows of a large matrix, a few at a time."""
    step = max(1, _PAIRS // max(columns, 1))
    return (slice(start, start + step) for start in range(0, rows, step))


def responses(
    d: Sequence[Reals], probes: Sequence[Taps], types: Sequence[int], wavenumber: float
) -> Phasors:
    """What each probe reads per unit moment, at offsets `d` = (x, y, z) from the dipole.

    The result is (probes, types, *d's shape), in the precision of `d`.
    """
    shape = np.broadcast_shapes(*(part.shape for part in d))
    out = np.zeros((len(probes), len(types), *shape), np.result_type(d[0], np.complex64))
    by_offset: dict[tuple[float, ...], list[tuple[int, int]]] = {}
    for probe, taps in enumerate(probes):
        for tap, offset in enumerate(taps.offsets.tolist()):
            by_offset.setdefault(tuple(offset), []).append((probe, tap))
    for offset, users in by_offset.items():
        x, y, z = (part + shift for part, shift in zip(d, offset, strict=True))
        distance = np.sqrt(x * x + y * y + z * z)
        wave = np.empty(shape, out.dtype)
        wave.real = np.cos(wavenumber * distance) / distance
        wave.imag = np.sin(-wavenumber * distance) / distance
        radial = radial_terms(wave, 1 / distance, wavenumber)
        for probe, tap in users:
            taps = probes[probe]
            reads_magnetic = bool(taps.is_magnetic[tap])
            for is_magnetic in {dipole >= 3 for dipole in types}:
                sense = taps.senses[tap].tolist()
                each = response((x, y, z), sense, radial, reads_magnetic == is_magnetic)
                factor = taps.weights[tap] * coupling_factor(
                    reads_magnetic, is_magnetic, wavenumber
                )
                for column, dipole in enumerate(types):
                    if (dipole >= 3) == is_magnetic:
                        out[probe, column] += complex(factor / (4 * np.pi)) * each[dipole % 3]
    return out


def dipole_matrix(
    points: Reals,
    components: Sequence[int] | Sequence[Taps],
    positions: Reals,
    types: Sequence[int],
    wavenumber: float,
) -> Phasors:
    """Field per unit moment, or a probe's reading of it: (components, points, types, positions)."""
    probes = [own if isinstance(own, Taps) else component_taps((own,))[0] for own in components]
    matrix = np.empty((len(probes), len(points), len(types), len(positions)), complex)
    for rows in blocks(len(points), len(positions)):
        d = [points[rows, axis, None] - positions[:, axis] for axis in range(3)]
        matrix[:, rows] = responses(d, probes, types, float(wavenumber)).swapaxes(1, 2)
    return matrix


def in_axes(moments: Phasors, axes: Sequence[int]) -> Phasors:
    """Moments (..., 6) in a frame whose x, y and z are these of the present axes."""
    return moments[..., [*axes, *np.add(axes, 3)]]


def _is_repeated(values: Reals) -> Flags:
    _, index, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray(counts[index] > 1)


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
        return replace(
            self,
            positions=self.positions[chosen],
            moments=self.moments[chosen],
            clocks=None if self.clocks is None else self.clocks[chosen],
            owners=None if self.owners is None else self.owners[chosen],
        )

    def in_axes(self, axes: Sequence[int]) -> "Dipoles":
        return replace(self, positions=self.positions[:, axes], moments=in_axes(self.moments, axes))

    def plus(self, sheet: "Dipoles") -> "Dipoles":
        """One coherent radiator. A sheet's nodes come last, where predictions look for them."""
        both = self, sheet
        owners = [np.full(len(d.positions), -1) if d.owners is None else d.owners for d in both]
        positions = np.vstack([self.positions, sheet.positions])
        moments = np.vstack([self.moments, sheet.moments])
        return Dipoles(positions, moments, self.wavenumber, owners=np.concatenate(owners))

    def field(self, points: Reals, components: Sequence[int] | Sequence[Taps]) -> Phasors:
        """The field at `points`, shaped (points, components). Where powers add, their root."""
        if self.clocks is not None:
            (powers,) = self.powers(points, components, self.moments[None], self.clocks[None])
            return np.asarray(np.sqrt(powers.T))
        types = np.flatnonzero(np.any(self.moments, axis=0)).tolist()
        moments = self.moments[:, types].T
        values = np.zeros((len(points), len(components)), complex)
        for rows in blocks(len(points), len(self.positions)):
            matrix = dipole_matrix(points[rows], components, self.positions, types, self.wavenumber)
            if self.incoherent:
                values[rows] = np.sqrt(np.tensordot(power(matrix), power(moments), 2)).T
            else:
                values[rows] = np.tensordot(matrix, moments, 2).T
        return values

    def powers(
        self,
        points: Reals,
        components: Sequence[int] | Sequence[Taps],
        sets: Phasors,
        clocks: Indices | None,
    ) -> Reals:
        """|field|² for other `sets` (sets, dipoles, 6) of moments: (sets, components, points).

        `clocks` is (sets, dipoles), if the dipoles do not all share one.
        """
        types = np.flatnonzero(sets.any(axis=(0, 1))).tolist()
        moments = sets[:, :, types].transpose(0, 2, 1)
        clocks = np.zeros(sets.shape[:2], np.intp) if clocks is None else clocks
        powers = np.zeros((len(sets), len(components), len(points)))
        for rows in blocks(len(points), len(self.positions)):
            matrix = dipole_matrix(points[rows], components, self.positions, types, self.wavenumber)
            for clock in np.unique(clocks):
                used = (clocks == clock).any(axis=0)
                chosen = (moments * (clocks == clock)[:, None])[:, :, used]
                fields = np.tensordot(chosen, matrix[..., used], ((1, 2), (2, 3)))
                powers[:, :, rows] += power(fields)
        return powers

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

    @cached_property
    def _gridded(self) -> "tuple[Reals, Reals, Phasors, Dipoles]":
        """The xs, ys and moments (6, xs, ys) of a sheet at the last dipole's z; and the rest."""
        x, y, z = self.positions.T
        on_grid = (z == z[-1:]) & _is_repeated(x) & _is_repeated(y)
        xs, column = np.unique(x[on_grid], return_inverse=True)
        ys, row = np.unique(y[on_grid], return_inverse=True)
        if len(xs) * len(ys) > 2 * on_grid.sum():
            return xs[:0], ys[:0], np.zeros((6, 0, 0)), replace(self)
        sheet = np.zeros((6, len(xs), len(ys)), complex)
        np.add.at(sheet.T, (row, column), self.moments[on_grid])
        return xs, ys, sheet, self.only(~on_grid)

    def _phased_sum(self, waves: Reals) -> Phasors:
        """Σ moment·exp(j wave·position) for wave vectors (n, 3) in rad/m: (n, 6)."""
        xs, ys, sheet, rest = self._gridded
        total = np.zeros((len(waves), 6), complex)
        # Over a sheet the sum splits into one along x and one along y, which is much quicker.
        along_x = np.exp(1j * np.outer(waves[:, 0], xs))
        along_y = np.exp(1j * np.outer(waves[:, 1], ys))
        for dipole in np.flatnonzero(sheet.any(axis=(1, 2))):
            in_plane = ((along_x @ sheet[dipole]) * along_y).sum(axis=1)
            total[:, dipole] = in_plane * np.exp(1j * waves[:, 2] * self.positions[-1, 2])
        for rows in blocks(len(waves), len(rest.positions)):
            total[rows] += np.exp(1j * (waves[rows] @ rest.positions.T)) @ rest.moments
        return total
