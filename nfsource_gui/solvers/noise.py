"""Robust estimates of the noise, and which samples stand out from it."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from nfsource_gui.arrays import Flags, Indices, Phasors, Reals, power

# Data are scaled to a peak near 1. No file is trusted below −80 dB of that.
LEAST_VARIANCE = 1e-8
# A sample within about 10 % of a strong field is model error, never a glitch.
_LEAST_RELATIVE_ERROR = 0.03
# Median of |n|² over its mean, for complex and for real Gaussian noise.
_MEDIAN_SHARE = {True: np.log(2), False: 0.4549}
# The same for the third smallest of about nine.
_LOW_SHARE = {True: 0.38, False: 0.18}


def nearest_neighbours(points: Reals, count: int) -> Indices:
    """Each point's `count` nearest other points, nearest first."""
    count = min(count, len(points) - 1)
    workers = -1 if len(points) > 5000 else 1
    tree = KDTree(points, balanced_tree=False, compact_nodes=False)
    found = np.reshape(tree.query(points, count + 1, workers=workers)[1], (len(points), -1))
    # A repeated point may come ahead of the point itself.
    own = found == np.arange(len(points))[:, None]
    own[~own.any(axis=1), -1] = True
    neighbours: Indices = found[~own].reshape(len(points), count)
    return neighbours


def median(values: Reals) -> float:
    middle = len(values) // 2
    return float(np.partition(values, middle)[middle]) if len(values) else 0.0


def robust_variance(squares: Reals, is_complex: bool) -> float:
    """Variance of the Gaussian majority among |residual|², with up to 40 % wild values."""
    share = _MEDIAN_SHARE[is_complex]
    variance = median(squares) / share
    for _ in range(2):
        variance = median(squares[squares <= 8 * variance]) / share
    core = squares[squares <= (7 if is_complex else 12) * variance]
    # The mean is twice as precise as the median, but only while the tails are light.
    estimate = min(float(core.mean()), 1.2 * variance) if len(core) else variance
    return max(estimate, LEAST_VARIANCE)


def glitch_threshold(count: int, is_complex: bool) -> float:
    """|residual|²/variance that noise exceeds about once in twenty scans of `count` samples."""
    exponent = float(np.log(20 * count))
    return exponent if is_complex else 2 * exponent - 3


@dataclass(frozen=True, eq=False)
class Noise:
    """Variance per sample: `floor` of each component, plus `relative` times the local power."""

    floor: Reals
    relative: float

    def variance(self, local_power: Reals) -> Reals:
        return self.floor[:, None] + self.relative * local_power


def fit_noise(squares: Reals, local_power: Reals, used: Flags, is_complex: bool) -> Noise:
    """Split |residual|², shaped (components, points), into a floor and a share of the field."""
    floor = np.array(
        [robust_variance(row[ok], is_complex) for row, ok in zip(squares, used, strict=True)]
    )
    floor = np.maximum(floor, floor.max() / 100)
    local_power = np.broadcast_to(local_power, squares.shape)
    levels = local_power[used]
    rank = max(len(levels) - 24, 0)
    strong = used & (local_power >= 0.1 * np.partition(levels, rank)[rank]) & (local_power > 0)
    if not strong.any():
        return Noise(floor, 0.0)
    of_floor = np.broadcast_to(floor[:, None], squares.shape)[strong]
    # A median of n values is uncertain by about 1.5/√n of itself: only a clear excess counts.
    excess = robust_variance(squares[strong] / of_floor, is_complex) - 4.5 / np.sqrt(strong.sum())
    if excess <= 1:
        return Noise(floor, 0.0)
    ratio = (squares[strong] / _MEDIAN_SHARE[is_complex] - of_floor) / local_power[strong]
    return Noise(floor, max(median(ratio), 0.0))


@dataclass(frozen=True, eq=False)
class Verdict:
    """Per sample: whether it is kept, its weight in a fit, and the limit on its |residual|²."""

    kept: Flags
    weights: Reals
    limit: Reals
    variance: float


class Referee:
    """Judges samples by their residuals. Vectors run component by component."""

    def __init__(self, data: Phasors, used: Flags, trusted: Flags, neighbours: Indices) -> None:
        self.data, self.used, self.trusted, self.neighbours = data, used, trusted, neighbours
        self.is_complex = bool(np.iscomplexobj(data))
        self.threshold = glitch_threshold(int(used.sum()), self.is_complex)
        self._shape = (-1, len(neighbours))
        self._low_rank = used.reshape(self._shape)[:, neighbours].sum(axis=2, keepdims=True) // 4

    def _roughness(self, residual: Phasors, kept: Flags) -> tuple[Reals, Flags]:
        """Half the squared difference to the next sample: noise without any smooth misfit."""
        residual, kept = residual.reshape(self._shape), kept.reshape(self._shape)
        nearest = self.neighbours[:, 0]
        return power(residual - residual[:, nearest]) / 2, kept & kept[:, nearest]

    def local_level(self, residual: Phasors) -> Reals:
        """The typical |residual|² around each sample, even where most neighbours are glitches."""
        squares = power(residual).astype(np.float32)
        squares[~self.used] = np.inf
        around = np.sort(squares.reshape(self._shape)[:, self.neighbours], axis=2)
        level: Reals = np.take_along_axis(around, self._low_rank, 2).ravel()
        return level / _LOW_SHARE[self.is_complex]

    def lenient(self, fitted: Phasors) -> Verdict:
        """For a model still incomplete: a sample must stand out from its neighbours' misfit."""
        residual = self.data - fitted
        squares = power(residual)
        variance = robust_variance(squares[self.used], self.is_complex)
        limit = 0.7 * self.threshold * np.maximum(self.local_level(residual), variance)
        # An exact zero is no reading until a complete model agrees with it.
        kept = self.used & (((squares <= limit) & (self.data != 0)) | self.trusted)
        rough, both = self._roughness(residual, kept)
        if both.any():
            variance = min(variance, robust_variance(rough[both], self.is_complex))
        return Verdict(kept, kept / variance, limit, variance)

    def strict(self, fitted: Phasors) -> Verdict:
        """For a complete model: a sample must agree with it to within noise and model error."""
        residual = self.data - fitted
        squares, used = power(residual).reshape(self._shape), self.used.reshape(self._shape)
        local_power = power(fitted).reshape(self._shape).sum(axis=0)
        misfit = fit_noise(squares, local_power, used, self.is_complex)
        allowed = Noise(misfit.floor, max(misfit.relative, _LEAST_RELATIVE_ERROR**2))
        limit = (self.threshold * allowed.variance(local_power)).ravel()
        kept = self.used & ((squares.ravel() <= limit) | self.trusted)
        relative = misfit.relative
        if relative:
            # Weights allow for random error only, or a missing source would excuse itself.
            rough, both = self._roughness(residual, kept)
            if both.any():
                random = fit_noise(rough, local_power, both, self.is_complex)
                relative = min(relative, random.relative)
        weights = kept / Noise(misfit.floor, relative).variance(local_power).ravel()
        return Verdict(kept, weights, limit, float(misfit.floor.mean()))

    def misfit_factor(self, fitted: Phasors, verdict: Verdict, dimensions: int) -> float:
        """How much a large or smooth residual widens variances that assume white noise."""
        scaled = ((self.data - fitted) * np.sqrt(verdict.weights)).reshape(self._shape)
        total, count = float(power(scaled).sum()), int(verdict.kept.sum())
        if total == 0:
            return 1.0
        likeness = np.vdot(scaled, scaled[:, self.neighbours[:, 0]]).real / total
        likeness = np.clip(likeness - 2 / np.sqrt(count), 0, 0.9)
        return float(max(total / count, 1.0) * ((1 + likeness) / (1 - likeness)) ** dimensions)
