"""The smooth remainder: faint field from what no listed source describes, such as a board's edge.

It is a Gaussian process in each channel, with the spatial spectrum of a random sheet in the source
plane, written as cosines over the scan. Its r.m.s. size is fitted, and is 0 on most scans. It is
integrated out, so it competes with the sources for the data and widens their error bars.
"""

import numpy as np

from nfsource_gui.arrays import Phasors, Reals, power
from nfsource_gui.estimator.model.samples import Samples
from nfsource_gui.estimator.model.space import RARE

# The sizes tried, as shares of the scan's peak. A stronger field needs sources.
SIZES = np.append(0.0, np.geomspace(3e-4, 0.05, 24))


class Remainder:
    """Under fixed `weights`. Its coefficients are in units of their prior's width."""

    def __init__(self, samples: Samples, weights: Reals, size: float) -> None:
        self.size, self._parts, self._modes = size, samples.parts, samples.modes
        self._weighted = self._modes * weights.astype(np.float32).reshape(samples.channels, 1, -1)
        spread, turn = np.linalg.eigh((self._weighted @ self._modes.T).astype(float))
        self._spread, self._turn = np.maximum(spread, 0)[..., None], turn.astype(np.float32)

    def _overlaps(self, rows: Phasors) -> Reals:
        """Of each row of samples with each eigenmode: (channels, modes, rows × parts)."""
        channels, _, points = self._weighted.shape
        single = rows.astype(np.complex64 if self._parts == 2 else np.float32, copy=False)
        columns = np.ascontiguousarray(single.reshape(-1, channels, points).transpose(1, 2, 0))
        return np.asarray(self._turn.mT @ (self._weighted @ columns.view(np.float32)))

    def _shrinkage(self, size: float) -> Reals:
        return np.asarray(size**2 / (1 + size**2 * self._spread))

    def occam(self, size: float) -> float:
        return float(self._parts * np.log1p(size**2 * self._spread).sum() / 2) + RARE * (size > 0)

    def resize(self, residual: Phasors) -> None:
        """Take the size that makes this residual most probable."""
        seen = power(self._overlaps(residual))
        costs = [self.occam(size) - (seen * self._shrinkage(size)).sum() / 2 for size in SIZES]
        self.size = float(SIZES[np.argmin(costs)])

    def estimate(self, residual: Phasors) -> tuple[Phasors, float]:
        """The most probable remainder in this residual, and −ln of its prior."""
        amounts = self._overlaps(residual) * self._shrinkage(self.size)
        field = self._modes.T @ (self._turn @ amounts.astype(np.float32))
        penalty = float(power(amounts).sum() / 2 / self.size**2) if self.size else 0.0
        return field.view(np.complex64 if self._parts == 2 else np.float32).ravel(), penalty

    def absorbed(self, jacobian: Phasors) -> Reals:
        """The part of JᵀWJ that the remainder could mimic."""
        overlaps = self._overlaps(jacobian) * np.sqrt(self._shrinkage(self.size))
        by_row = overlaps.reshape(-1, len(jacobian), self._parts).transpose(1, 0, 2)
        flat = by_row.reshape(len(jacobian), -1)
        return np.asarray(flat @ flat.T)
