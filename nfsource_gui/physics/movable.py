"""Dipoles at free positions, for solvers that move them."""

from collections.abc import Sequence

import numpy as np

from nfsource_gui.arrays import Flags, Phasors, Reals
from nfsource_gui.physics.coupling import Coupling
from nfsource_gui.physics.dipoles import Offsets


class MovableDipoles:
    """Columns and position derivatives of point dipoles, in single precision."""

    def __init__(self, coupling: Coupling) -> None:
        self.coupling = coupling
        self._probes = (coupling.points - coupling.centre).T.astype(np.float32)
        self._last: tuple[bytes, Offsets] | None = None

    def _offsets(self, positions: Reals) -> Offsets:
        # A fit asks for the slopes at the positions whose columns it has just accepted.
        key = positions.tobytes()
        if self._last is None or self._last[0] != key:
            places = (positions - self.coupling.centre).astype(np.float32)
            d = [self._probes[axis] - places[:, axis, None] for axis in range(3)]
            self._last = key, self.coupling.offsets(d)
        return self._last[1]

    def columns(self, positions: Reals, active: Flags) -> Phasors:
        """One row of samples for each active (source, type), in that order."""
        coupling, offsets = self.coupling, self._offsets(positions)
        shape = (int(active.sum()), len(coupling.components), len(coupling.points))
        columns = np.empty(shape, np.complex64)
        slot = np.cumsum(active).reshape(active.shape) - 1
        for t in np.flatnonzero(active.any(axis=0)):
            users = slice(None) if active[:, t].all() else active[:, t]
            for c, component in enumerate(coupling.components):
                pattern = offsets.pattern(component, coupling.types[t])[users]
                columns[slot[users, t], c] = pattern * complex(coupling.factors[c, t])
        return columns.reshape(len(columns), coupling.sample_count)

    def slopes(self, positions: Reals, amplitudes: Phasors, axes: Sequence[int]) -> Phasors:
        """Change of each source's samples per metre moved: (sources, axes, samples)."""
        coupling, offsets = self.coupling, self._offsets(positions)
        shape = (len(positions), len(axes), len(coupling.components), len(coupling.points))
        slopes = np.empty(shape, np.complex64)
        used = np.flatnonzero(np.any(amplitudes, axis=0))
        for c, component in enumerate(coupling.components):
            scaled = (amplitudes * coupling.factors[c] / -coupling.distance).astype(np.complex64)
            moments = {coupling.types[t]: scaled[:, t, None] for t in used}
            for a, slope in enumerate(offsets.gradient(component, moments, axes)):
                slopes[:, a, c] = slope
        return slopes.reshape(len(positions), len(axes), coupling.sample_count)

    def resolution(self, axes: Sequence[int], dipole: int) -> float:
        """How far apart two dipoles of one type are when their fields correlate by a half."""
        coupling = self.coupling
        span = float(np.ptp(coupling.points[:, :2], axis=0).max())
        shortest = 0.15 * min(coupling.distance, 2 * np.pi / coupling.wavenumber)
        shifts = shortest * 1.5 ** np.arange(16)
        active = np.arange(len(coupling.types))[None, :] == dipole
        centre = self.columns(coupling.centre[None], active)[0]
        widths = []
        for axis in axes:
            previous, width = (0.0, 1.0), span
            for shift in shifts[shifts < span]:
                moved = coupling.centre[None] + shift * np.eye(3)[axis]
                other = self.columns(moved, active)[0]
                match = abs(np.vdot(centre, other)) / np.linalg.norm(centre) / np.linalg.norm(other)
                if match < 0.5:
                    width = float(np.interp(0.5, [match, previous[1]], [shift, previous[0]]))
                    break
                previous = (shift, match)
            widths.append(width)
        return float(np.exp(np.mean(np.log(widths))))
