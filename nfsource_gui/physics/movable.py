"""Dipoles at free positions, for solvers that move them."""

from collections.abc import Sequence

import numpy as np

from nfsource_gui.arrays import Flags, Phasors, Reals
from nfsource_gui.physics.coupling import Coupling
from nfsource_gui.physics.dipoles import PAIRS_PER_BLOCK, Offsets


class MovableDipoles:
    """Columns and position derivatives of point dipoles, in single precision."""

    def __init__(self, coupling: Coupling) -> None:
        self.coupling = coupling
        self._probes = (coupling.points - coupling.centre).T.astype(np.float32)
        self._last: tuple[bytes, list[tuple[slice, Offsets]]] | None = None

    def _blocks(self, positions: Reals) -> list[tuple[slice, Offsets]]:
        # A fit asks for the slopes at the positions whose columns it has just accepted.
        key = positions.tobytes()
        if self._last is None or self._last[0] != key:
            places = (positions - self.coupling.centre).astype(np.float32)
            size = max(PAIRS_PER_BLOCK // len(places), 500)
            blocks = []
            for start in range(0, len(self.coupling.points), size):
                block = slice(start, start + size)
                d = [self._probes[axis, block] - places[:, axis, None] for axis in range(3)]
                blocks.append((block, self.coupling.offsets(d)))
            self._last = key, blocks
        return self._last[1]

    def columns(self, positions: Reals, active: Flags) -> Phasors:
        """One row of samples for each active (source, type), in that order."""
        coupling = self.coupling
        shape = (int(active.sum()), len(coupling.components), len(coupling.points))
        columns = np.empty(shape, np.complex64)
        slot = np.cumsum(active).reshape(active.shape) - 1
        for block, offsets in self._blocks(positions):
            for t, count in enumerate(active.sum(axis=0).tolist()):
                users = slice(None) if count == len(active) else active[:, t]
                for c, component in enumerate(coupling.components if count else ()):
                    pattern = offsets.pattern(component, coupling.types[t])[users]
                    pattern *= complex(coupling.factors[c, t])
                    columns[slot[users, t], c, block] = pattern
        return columns.reshape(len(columns), coupling.sample_count)

    def slopes(self, positions: Reals, amplitudes: Phasors, axes: Sequence[int]) -> Phasors:
        """Change of each source's samples per metre moved: (sources, axes, samples)."""
        coupling = self.coupling
        shape = (len(positions), len(axes), len(coupling.components), len(coupling.points))
        slopes = np.empty(shape, np.complex64)
        used = np.flatnonzero(amplitudes.any(axis=0))
        scaled = (amplitudes * coupling.factors[:, None] / -coupling.distance).astype(np.complex64)
        for block, offsets in self._blocks(positions):
            for c, component in enumerate(coupling.components):
                moments = {coupling.types[t]: scaled[c, :, t, None] for t in used}
                for a, slope in enumerate(offsets.gradient(component, moments, axes)):
                    slopes[:, a, c, block] = slope
        return slopes.reshape(len(positions), len(axes), coupling.sample_count)

    def resolution(self, axes: Sequence[int], dipole: int) -> float:
        """How far apart two dipoles of one type are when their fields correlate by a half."""
        coupling = self.coupling
        span = float(np.ptp(self._probes[:2], axis=1).max())
        shortest = min(0.15 * coupling.distance, 1 / coupling.wavenumber, span / 4)
        shifts = np.append(0, shortest * 1.5 ** np.arange(9))
        widths = []
        for axis in axes:
            moved = coupling.centre + shifts[:, None] * np.eye(3)[axis]
            active = np.zeros((len(shifts), len(coupling.types)), bool)
            active[:, dipole] = True
            fields = self.columns(moved, active)
            norms = np.linalg.norm(fields.view(np.float32), axis=1)
            match = np.minimum.accumulate(np.abs(fields @ fields[0].conj()) / (norms * norms[0]))
            widths.append(min(float(np.interp(-0.5, -match, shifts)), span))
        return float(np.exp(np.mean(np.log(widths))))
