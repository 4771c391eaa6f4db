"""Levels without phase: new sources whose powers add, and which sources share a clock."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nfsource_gui.arrays import Flags, Phasors, Reals, power
from nfsource_gui.estimator.evidence.fit import Fit
from nfsource_gui.estimator.model.forward import Forward
from nfsource_gui.estimator.model.model import Model
from nfsource_gui.estimator.model.point import Point, family_name
from nfsource_gui.estimator.model.samples import TYPICAL, Samples
from nfsource_gui.estimator.model.source import Source
from nfsource_gui.estimator.model.space import Family
from nfsource_gui.estimator.search.proposals import WEAKEST, Finder

# A search for relative phases: in these steps, by this many sweeps over the sources from each of
# this many starts, under the myriad cost with α² this many variances.
_PHASES = np.exp(2j * np.pi * np.arange(12) / 12).astype(np.complex64)
_STARTS, _SWEEPS, _SCALE = 6, 3, 8.0
# In nats: the least for which a new source, or other phases, are worth a fit.
_LEAST_GAIN, _LEAST_REPHASING = 10.0, 3.0
_ANGLES = np.radians(np.arange(0, 180, 10))


def main_clock(found: Fit) -> tuple[int, Phasors | None]:
    """The clock with the most sources, and their summed field if there are several."""
    clocks = [source.clock for source in found.model.sources]
    clock = max(clocks, key=clocks.count, default=0)
    shared = [own == clock for own in clocks]
    return clock, found.by_clock(shared)[clock] if sum(shared) > 1 else None


def _best_moment(
    samples: Samples, columns: Phasors, missing: Reals, weights: Reals
) -> tuple[float, Reals, Reals]:
    """The gain, the real amplitudes and the power of the dipole that best supplies `missing`."""
    plane = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
    directions = np.eye(len(columns)) if len(columns) != 2 else plane
    powers = samples.folded(power(directions.astype(np.float32) @ columns))
    matched, energies = np.maximum(powers @ (weights * missing), 0), powers**2 @ weights + 1e-30
    best = int(np.argmax(matched**2 / energies))
    size = matched[best] / energies[best]
    return float(size * matched[best] / 2), directions[best] * np.sqrt(size), size * powers[best]


def with_new_clocks(
    samples: Samples,
    finder: Finder,
    found: Fit,
    weights: Reals,
    faintest: float,
    families: list[Family],
) -> tuple[list[Point], float]:
    """Points wherever power is missing, each with a clock of its own; and the best one's gain."""
    model, space, level = found.model, finder.space, found.prediction.values
    missing = samples.data**2 - level**2
    around = np.maximum(samples.local_quantile(samples.data, TYPICAL), level)
    weights = weights / (2 * around) ** 2
    gains = finder.power_gains(samples.unfolded(missing), samples.unfolded(weights))
    first = max((source.clock for source in model.sources), default=-1) + 1
    places = finder.peaks(gains, model.sources)
    points = [Point.at(space, place, first + index) for index, place in enumerate(places)]
    if not points:
        return [], 0.0
    trial = Model(tuple(points), model.bench)
    columns = Forward(samples, trial, trial.amplitudes).columns(trial.values)[::2]
    ends = np.cumsum([len(family) for family in space.families])[:-1]
    left = {
        (point, family): own
        for point, every in zip(points, np.split(columns, len(points)), strict=True)
        for family, own in zip(space.families, np.split(every, ends), strict=True)
    }
    added, top = [], 0.0
    for point in points:
        options = {f: _best_moment(samples, left[point, f], missing, weights) for f in families}
        family = max(options, key=lambda f: options[f][0] - space.families[f])
        gain, amplitudes, supplied = options[family]
        top = max(top, gain)
        if gain > max(WEAKEST * top, _LEAST_GAIN) and supplied.sum() > faintest:
            added.append(point.setting(family_name(family), (amplitudes + 0j).view(float)))
            missing = missing - supplied
    return added, top


def turned(source: Source, factor: complex, clock: int) -> Source:
    values = source.values.copy()
    values[source.amplitudes] = (values[source.amplitudes].view(complex) * factor).view(float)
    return replace(source, values=values, clock=clock)


def clock_choices(samples: Samples, found: Fit, good: Flags) -> Iterator[Model]:
    """The same sources under one clock, with the best phases found, and each under its own."""
    model, fields = found.model, found.prediction.fields
    weights = (good / found.noise.variance(samples)).astype(np.float32)
    data, floor = samples.data.astype(np.float32), float(model.bench["floor"][0])
    signal = sum(
        samples.folded(power(total)) for total in found.by_clock([True] * len(fields)).values()
    )
    gain = ((found.prediction.values**2 - floor) / np.maximum(signal, 1e-12)).astype(np.float32)

    def costs(totals: Phasors) -> Reals:
        level = np.sqrt(np.maximum(gain, 0) * samples.folded(power(totals)) + floor)
        each = np.log1p((data - level) ** 2 * weights / _SCALE)
        return np.asarray(each.sum(axis=-1) * _SCALE / 2)

    generator, ends = np.random.default_rng(0), []
    for start in range(_STARTS):
        turns = (
            generator.choice(_PHASES, len(fields)) if start else np.ones(len(fields), np.complex64)
        )
        for _ in range(_SWEEPS):
            before = turns.copy()
            for index, field in enumerate(fields):
                each = costs((turns @ fields - turns[index] * field) + _PHASES[:, None] * field)
                turns[index] = _PHASES[each.argmin()]
            if (turns == before).all():
                break
        ends.append((float(each.min()), turns))
    cost, turns = min(ends, key=lambda end: end[0])
    if model.clocks > 1 or cost < costs(fields.sum(axis=0)) - _LEAST_REPHASING:
        pairs = zip(model.sources, turns.tolist(), strict=True)
        yield Model(tuple(turned(source, turn, 0) for source, turn in pairs), model.bench)
    if model.clocks < len(fields):
        yield Model(tuple(replace(s, clock=n) for n, s in enumerate(model.sources)), model.bench)
