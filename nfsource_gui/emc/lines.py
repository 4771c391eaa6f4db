"""The spectral lines of a sweep, and the harmonic combs that they form."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from weakref import WeakKeyDictionary

import numpy as np

from nfsource_gui.arrays import Flags, Reals, decibels, power
from nfsource_gui.errors import InputError
from nfsource_gui.scan.scan import Sweep

# In dB: a line stands this far over the floor, and a dip this deep parts two lines.
_CLEAR_DB = 6.0
_FLOOR_BINS = 61
# A background is raised where it stands this many sigmas, and this many dB, over its floor.
_RISE_SIGMAS, _LEAST_RISE_DB = 5.0, 0.5
_SIGMA_PER_MEDIAN = 1.4826
# Frequencies this far apart, as a share of their own, were chosen one by one and are no bins.
_CHOSEN, _EXACT = 0.03, 1e-3
_FEW_BINS, _SEED_LINES, _HIGHEST_ORDER, _LEAST_ORDERS = 40, 12, 60, 3
# In nats over lines that fall at random, which the best of all trial combs rarely reaches.
_LEAST_EVIDENCE = 7.0
# As shares of a list's step: how evenly it is spaced, and how near it passes to a comb's teeth.
_EVEN, _ON_TOOTH = 0.01, 0.05


@dataclass(frozen=True)
class Line:
    """`index` is its strongest bin. Its centre `frequency` is known to within `tolerance`.

    `is_stimulus` says that an instrument chose its frequency, so it is no clock's harmonic.
    `is_in_background` says that the level rises there with the device off too.
    """

    index: int
    frequency: float
    tolerance: float
    level: float
    clearance_db: float
    is_stimulus: bool = False
    is_in_background: bool = False


@dataclass(frozen=True)
class Comb:
    fundamental: float
    orders: tuple[int, ...]
    lines: tuple[Line, ...]

    def holds(self, frequency: float) -> bool:
        """A spread line's strongest bin may lie well off its centre."""
        return any(abs(frequency - own.frequency) <= 4 * own.tolerance for own in self.lines)


def _levels(sweep: Sweep) -> tuple[Reals, Reals]:
    """At each frequency: the level that 1 % of the places reach, and the median one."""
    found = []
    for scan in sweep.scans:
        own = np.sort(np.nansum(power(scan.values), axis=1))
        found.append((own[-min(len(own), max(2, len(own) // 100))], own[len(own) // 2]))
    top, middle = np.sqrt(found).T
    return top, middle


def _runs(above: Flags, levels: Reals) -> list[slice]:
    """Stretches of bins above the floor, cut at deep dips. A spread clock is one stretch."""
    dips, top, low = [], -np.inf, 0
    for index, level in enumerate(levels):
        if min(top, level) - levels[low] >= _CLEAR_DB:
            dips.append(low)
            top, low = level, index
        elif level > top or level < levels[low]:
            top, low = max(top, level), index
    cuts = np.union1d(np.flatnonzero(np.diff(above)) + 1, np.array(dips, int))
    return [slice(a, b) for a, b in pairwise([0, *cuts.tolist(), len(above)]) if above[a]]


def _is_stepped_by_instrument(sweep: Sweep) -> bool:
    """Whether a short list of frequencies is a network analyser's even steps.

    A clock's harmonics are evenly spaced too. But they come without phase, and are whole multiples
    of the step, or of half of it where only the odd ones are listed.
    """
    frequencies = sweep.frequencies
    if len(frequencies) < _LEAST_ORDERS:
        return False
    step = np.ptp(frequencies) / (len(frequencies) - 1)
    if np.abs(np.diff(frequencies) - step).max() > _EVEN * step:
        return False
    half_steps = 2 * frequencies[0] / step
    is_off_comb = abs(half_steps - round(half_steps)) / 2 > _ON_TOOTH
    return sweep.scans[0].has_phase or bool(is_off_comb)


def _raised_in_background(sweep: Sweep, is_list: bool) -> Flags:
    """A background's level is a mean over all places, so its floor is smooth and a small rise
    counts. A signal that comes and goes, as a phone's does, makes no more than that."""
    from scipy.ndimage import median_filter

    if sweep.background is None:
        return np.zeros(len(sweep.scans), bool)
    levels = decibels(sweep.background)
    rise = levels - median_filter(levels, min(_FLOOR_BINS, len(levels)))
    if is_list:
        return np.asarray(rise > _CLEAR_DB)
    scatter = _SIGMA_PER_MEDIAN * np.median(np.abs(rise))
    return np.asarray(rise > max(_LEAST_RISE_DB, _RISE_SIGMAS * scatter))


def is_list_of_lines(sweep: Sweep) -> bool:
    """Whether its frequencies were chosen one by one, and are no bins of a spectrum."""
    frequencies = sweep.frequencies
    steps = np.gradient(frequencies) if len(frequencies) > 1 else frequencies
    return bool(len(frequencies) < _FEW_BINS and np.median(steps / frequencies) > _CHOSEN)


def find_lines(sweep: Sweep) -> list[Line]:
    """Those that stand clear of the floor and of the background, in rising frequency."""
    from scipy.ndimage import percentile_filter

    frequencies, (top, middle) = sweep.frequencies, _levels(sweep)
    steps = np.gradient(frequencies) if len(frequencies) > 1 else frequencies
    levels = decibels(top)
    is_list = is_list_of_lines(sweep)
    floor = decibels(middle) if is_list else percentile_filter(levels, 30, _FLOOR_BINS)
    if sweep.background is not None:
        floor = np.maximum(floor, decibels(sweep.background) - _CLEAR_DB / 2)
    above = levels > floor + _CLEAR_DB
    is_stimulus = is_list and _is_stepped_by_instrument(sweep)
    raised = _raised_in_background(sweep, is_list)
    lines = []
    for run in (
        [slice(i, i + 1) for i in np.flatnonzero(above)] if is_list else _runs(above, levels)
    ):
        index, weights = int(run.start + top[run].argmax()), top[run] ** 2
        centre = float(np.average(frequencies[run], weights=weights))
        spread = np.sqrt(np.average((frequencies[run] - centre) ** 2, weights=weights))
        tolerance = _EXACT * centre if is_list else max(steps[index], spread / 2)
        clearance = float(levels[index] - floor[index])
        # An ambient signal drifts by a bin or so between the two scans.
        near = run if is_list else slice(max(index - 1, 0), index + 2)
        lines.append(
            Line(
                index,
                centre,
                float(tolerance),
                float(top[index]),
                clearance,
                is_stimulus,
                is_in_background=bool(raised[near].any()),
            )
        )
    return lines


def line_indices(sweep: Sweep) -> list[int]:
    if not (lines := find_lines(sweep)):
        raise InputError(
            f"No line stands {_CLEAR_DB:g} dB clear of the floor. Name a frequency, or give all.",
            "frequency",
        )
    return [line.index for line in lines]


def _fitted(fundamental: float, frequencies: Reals, tolerances: Reals) -> tuple[float, Flags]:
    for slack in (2, 1, 1):
        orders = np.maximum(np.round(frequencies / fundamental), 1)
        on = np.abs(frequencies - orders * fundamental) <= slack * tolerances
        if (weights := on * orders / tolerances**2).any():
            fundamental = float(weights @ frequencies / (weights @ orders))
    return fundamental, on


def _evidence(fundamental: float, on: Reals, tolerances: Reals, every: Reals) -> float:
    """ln of the odds for a comb that shows each order with one probability, against lines that
    fall evenly. Missing orders thus count against a fundamental that is too low."""
    present = len(np.unique(np.round(on / fundamental)))
    teeth = max(
        np.round(every.max() / fundamental) - np.ceil(every.min() / fundamental) + 1, present
    )
    share, density = present / (teeth + 1), len(every) / every.max()
    of_present = np.log(share / (2 * tolerances * density)).mean() * present + present
    return float(of_present + (teeth - present) * np.log1p(-share) - np.log(_SEED_LINES * teeth))


def find_combs(lines: Sequence[Line]) -> list[Comb]:
    """Strongest first. A line that two clocks share is listed under both."""
    lines = [line for line in lines if not line.is_stimulus]
    frequencies, tolerances, levels = np.reshape(
        [(line.frequency, line.tolerance, line.level) for line in lines], (-1, 3)
    ).T
    left, combs = np.ones(len(lines), bool), []
    while left.sum() >= _LEAST_ORDERS:
        own, slack, best = frequencies[left], tolerances[left], (_LEAST_EVIDENCE, 0.0)
        for seed in own[np.argsort(-levels[left])[:_SEED_LINES]]:
            for order in range(1, _HIGHEST_ORDER + 1):
                fundamental, on = _fitted(seed / order, own, slack)
                if on.sum() >= _LEAST_ORDERS:
                    best = max(best, (_evidence(fundamental, own[on], slack[on], own), fundamental))
        if not best[1]:
            break
        orders = np.maximum(np.round(frequencies / best[1]), 1).astype(int)
        on = np.abs(frequencies - orders * best[1]) <= tolerances
        if not (on & left).any():
            break
        chosen = np.flatnonzero(on).tolist()
        combs.append(Comb(best[1], tuple(orders[on].tolist()), tuple(lines[i] for i in chosen)))
        left &= ~on
    return sorted(combs, key=lambda comb: -sum(line.level**2 for line in comb.lines))


_SPECTRA: WeakKeyDictionary[Sweep, tuple[list[Line], tuple[Comb, ...]]] = WeakKeyDictionary()


def spectrum_of(sweep: Sweep) -> tuple[list[Line], tuple[Comb, ...]]:
    """Its lines and combs. Remembered, since the window asks again as each line is solved."""
    if sweep not in _SPECTRA:
        lines = find_lines(sweep) if len(sweep.scans) > 1 else []
        _SPECTRA[sweep] = lines, tuple(find_combs(lines))
    return _SPECTRA[sweep]


def ambient_lines(lines: Sequence[Line], combs: Sequence[Comb]) -> list[Line]:
    """Those that are off every clock and raised in the background: probably not the device's."""
    of_clocks = {line for comb in combs for line in comb.lines}
    return [line for line in lines if line.is_in_background and line not in of_clocks]


def ambient_frequencies(sweep: Sweep | None) -> list[float]:
    """Of the sweep's scans at its ambient lines."""
    if sweep is None or sweep.background is None:
        return []
    return [sweep.scans[line.index].frequency for line in ambient_lines(*spectrum_of(sweep))]
