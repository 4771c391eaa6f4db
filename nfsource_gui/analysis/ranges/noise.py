"""The noise of a range's readings, and which of them are glitches."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from nfsource_gui.analysis.ranges.readings import Readings
from nfsource_gui.arrays import Flags, Phasors, Reals, power
from nfsource_gui.solvers.robust.noise import glitch_threshold

# Bands of the local power, as quantiles. The beam is a small share of a sphere.
_BANDS = (0, 0.2, 0.4, 0.6, 0.8, 0.9, 0.96, 0.99, 1)
# Of the peak's power: what single precision and the cells' spacing leave.
_FLOOR = 1e-8
# A reading counts half at this many variances.
_SOFT = 6.0
# At first a reading is left out if it has this many times the power of nearly all around it.
_SPIKE = 4.0


@dataclass(frozen=True, eq=False)
class Noise:
    """A reading is `good` while its |miss|² is within its `limit`. `trust` is from 0 to 1."""

    variance: Reals
    limit: Reals
    good: Flags
    trust: Reals

    @property
    def weights(self) -> Reals:
        return self.trust / self.variance

    @property
    def level(self) -> float:
        return float(np.exp(np.log(self.variance).mean()))


def first_noise(readings: Readings) -> Noise:
    powers = power(readings.values)
    beside = np.sort(powers[readings.around], axis=1)[:, -3]
    good = readings.used & (readings.trusted | (powers <= _SPIKE * beside))
    variance = np.full(len(readings), 0.01 * powers[good].mean() or 1.0)
    return Noise(variance, np.full(len(readings), np.inf), good, good.astype(float))


def _variance(squares: Reals, local: Reals, used: Flags) -> Reals:
    """A floor, and a part that follows the local power, as errors of place and gain do."""
    order = np.flatnonzero(used)[np.argsort(local[used])]
    cuts = (np.array(_BANDS) * len(order)).astype(int)
    bands = [band for band in np.split(order, cuts[1:-1]) if len(band) > 4] or [order]
    # The median, where glitches are few; they raise a lower quantile less.
    seen = np.array([np.quantile(squares[band], 0.4) for band in bands]) / -np.log(0.6)
    seen += _FLOOR * local.max() + 1e-30
    terms = np.array([(1, np.median(local[band])) for band in bands]) / seen[:, None]
    floor, share = nnls(terms, np.ones(len(bands)))[0]
    return np.asarray(max(floor, seen.min() / 2) + share * local)


def noise_of(readings: Readings, squares: Reals, model: Phasors) -> Noise:
    """From each reading's |miss|², less what the fit's own freedom does to that."""
    local = power(model)[readings.around].mean(axis=1)
    variance = _variance(squares, local, readings.used)
    limit = glitch_threshold(int(readings.used.sum()), True) * variance
    good = readings.used & (readings.trusted | (squares <= limit))
    return Noise(variance, limit, good, good / (1 + squares / (_SOFT * variance)))
