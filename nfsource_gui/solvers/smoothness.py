"""How far a sample of a true field can stand out from its neighbours."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nfsource_gui.arrays import Flags, Indices, Phasors, Reals, power
from nfsource_gui.solvers.noise import Verdict

# A dipole's peak exceeds the mean beside it by at most this times (step/depth)² of their level.
_SHARPEST = 12.0


@dataclass(frozen=True, eq=False)
class Smoothness:
    """For `data` whose sources lie `depth` away. Vectors run component by component."""

    points: Reals
    data: Phasors
    used: Flags
    neighbours: Indices
    dimensions: int
    depth: float
    wavenumber: float

    @cached_property
    def _steps(self) -> Reals:
        nearest = self.points[self.neighbours[:, : 2 * self.dimensions]]
        return np.asarray(np.linalg.norm(nearest - self.points[:, None], axis=2).mean(axis=1))

    def _like_a_field(self, values: Phasors, samples: Indices) -> Flags:
        count, values = len(self.points), values * self.used
        point, first = samples % count, samples - samples % count
        around = first[:, None] + self.neighbours[point, : 4 * self.dimensions]
        nearest = around[:, : 2 * self.dimensions]
        mean = values[nearest].sum(axis=1) / np.maximum(self.used[nearest].sum(axis=1), 1)
        allowed = (_SHARPEST / self.depth**2 + self.wavenumber**2 / 2) * self._steps[point] ** 2
        # The strongest may be a glitch. On a fine scan a true peak lifts half of them or more.
        levels = np.sort(power(values[around]), axis=1)
        level = np.where(allowed < 1.5, levels[:, levels.shape[1] // 2], levels[:, -2])
        return np.asarray(power(values[samples] - mean) <= allowed**2 * level)

    @cached_property
    def plausible(self) -> Flags:
        """The samples that some source could have made, given their neighbours."""
        everywhere = self._like_a_field(self.data, np.arange(len(self.data)))
        return np.asarray(everywhere & self.used & (self.data != 0))

    def doubted(self, residual: Phasors, verdict: Verdict) -> Flags:
        """The rejected samples that could be a source which the fit lacks."""
        samples = np.flatnonzero(self.used & ~verdict.kept & (self.data != 0))
        samples = samples[self._like_a_field(self.data, samples)]
        doubted = np.zeros(len(self.data), bool)
        doubted[samples] = self._like_a_field(residual, samples)
        return doubted

    def strongest_patch(self, residual: Phasors, among: Flags) -> Flags:
        """All samples around the one of `among` whose neighbours most share its residual."""
        count, samples = len(self.points), np.flatnonzero(among)
        point = samples % count
        nearest = (samples - point)[:, None] + self.neighbours[point, : 2 * self.dimensions]
        shared = np.abs(residual[samples] * np.sort(np.abs(residual[nearest]), axis=1)[:, -2])
        centre = point[shared.argmax()]
        gaps = np.linalg.norm(self.points - self.points[centre], axis=1)
        return np.tile(gaps <= 1.5 * max(self.depth, self._steps[centre]), len(self.data) // count)
