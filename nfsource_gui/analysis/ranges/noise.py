"""The noise of a range's readings, and which of them are glitches."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import nnls

from nfsource_gui.analysis.ranges.readings import Readings
from nfsource_gui.arrays import Flags, Phasors, Reals, power
from nfsource_gui.solvers.robust.noise import glitch_threshold

# Bands of the local power, as quantiles. The beam is a small share of a sphere.
_BANDS = (0, 0.2, 0.4, 0.6, 0.8, 0.9, 0.96, 0.99, 1)
# Glitches raise this quantile less than the median.
_USUAL = 0.4
# Of the peak's power: what single precision and the cells' spacing leave.
_FLOOR = 1e-8
# Of the peak's power: a smaller miss is the model's, however quiet the scan.
_HARMLESS = 2.5e-5
# Of the peak's power: a reading that misses by less may be tried again.
_SLIGHT = 3e-3
# Of the field: any real probe and positioner err by this much, which is no glitch.
_PROBE_ERROR = 0.025
# Of the mean power: the noise that the first round assumes.
_FIRST = 1e-2
# A reading that no other can replace is rejected only if it misses by this many times more, and
# by this share of its own power.
_CAUTION, _SWAMPED = 3.0, 0.1
# A reading counts half at this many variances.
_SOFT = 6.0
# At first a reading is left out if it has this many times the power of nearly all around it.
_SPIKE = 4.0
# Or this many times that of the fifth strongest, which is still of the stronger polarisation.
_SPIKE_OVER_USUAL, _MOST_SPIKES = 8.0, 5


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
    # Spikes that lie close together hide each other among the strongest.
    usual = np.sort(powers[readings.around], axis=1)[:, -_MOST_SPIKES]
    limit = np.minimum(_SPIKE * readings.envelope, _SPIKE_OVER_USUAL * usual)
    good = readings.used & (readings.trusted | (powers <= limit))
    variance = np.full(len(readings), _FIRST * powers[good].mean() or 1.0)
    return Noise(variance, np.full(len(readings), np.inf), good, good.astype(float))


def pardoned(readings: Readings, noise: Noise, residual: Phasors) -> Noise:
    """With the rejected readings that miss by no more than the field around them.

    Where the scan is only just fine enough, the others cannot predict a patch that is left out.
    """
    squares = power(residual)
    is_slight = (squares < 2 * readings.envelope) & (squares < _SLIGHT * readings.envelope.max())
    back = readings.used & ~noise.good & is_slight
    return replace(noise, good=noise.good | back, trust=np.where(back, 1.0, noise.trust))


def _variance(squares: Reals, local: Reals, used: Flags) -> Reals:
    """A floor, and a part that follows the local power, as errors of place and gain do."""
    order = np.flatnonzero(used)[np.argsort(local[used])]
    cuts = (np.array(_BANDS) * len(order)).astype(int)
    bands = [band for band in np.split(order, cuts[1:-1]) if len(band) > 4] or [order]
    seen = np.array([np.quantile(squares[band], _USUAL) for band in bands]) / -np.log(1 - _USUAL)
    seen += _FLOOR * local.max() + 1e-30
    terms = np.array([(1, np.median(local[band])) for band in bands]) / seen[:, None]
    floor, share = nnls(terms, np.ones(len(bands)))[0]
    return np.asarray(max(floor, seen.min() / 2) + share * local)


def _excess(readings: Readings, ratios: Reals) -> Reals:
    """Where a whole patch misses by more, as behind the mast, the model is at fault."""
    excess = np.ones(len(readings))
    for patch in readings.patches:
        seen = np.sort(ratios[patch[readings.used[patch]]])
        if len(seen):
            excess[patch] = max(seen[int(_USUAL * len(seen))] / -np.log(1 - _USUAL), 1)
    return np.asarray(excess[readings.around].mean(axis=1))


def noise_of(
    readings: Readings, misses: Reals, free: Reals, model: Phasors, is_scarce: bool
) -> Noise:
    """`misses` has each reading's |miss|² as if it had been left out of the fit. `free` is the
    share of that which its own noise would explain."""
    squares = misses * free
    local = power(model)[readings.around].mean(axis=1)
    variance = _variance(squares, local, readings.used)
    variance *= _excess(readings, squares / variance)
    threshold = glitch_threshold(int(readings.used.sum()), True)
    usual = np.maximum(variance, _PROBE_ERROR**2 * local)
    limit = np.maximum(threshold * usual, _HARMLESS * local.max())
    even = squares[readings.used & (squares <= limit)].mean()
    if is_scarce:
        limit = _CAUTION * np.maximum(limit, threshold * even)
        limit = np.maximum(limit, _SWAMPED * free * power(readings.values))
    good = readings.used & (readings.trusted | (squares <= limit))
    if is_scarce:
        # No other reading would stand in for one that is trusted less.
        return Noise(np.full(len(readings), even), limit, good, good.astype(float))
    return Noise(variance, limit, good, good / (1 + squares / (_SOFT * usual)))
