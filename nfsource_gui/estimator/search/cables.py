"""Where a net current may leave the scan, and a first fit with a cable there.

A cable makes a field on the scan's border that nothing further in accounts for. Most scans have
none, and so cost no trial.
"""

import logging
from dataclasses import replace
from itertools import islice, product

import numpy as np

from nfsource_gui.arrays import Flags, Reals, power
from nfsource_gui.estimator.evidence.fit import Effort, Fit, fit
from nfsource_gui.estimator.evidence.pruning import settle
from nfsource_gui.estimator.model.emitters.cable import Cable
from nfsource_gui.estimator.model.emitters.emitter import Emitter, distance_to
from nfsource_gui.estimator.model.space import Space
from nfsource_gui.estimator.search.catalogue import Catalogue, Gap
from nfsource_gui.estimator.search.options import SearchOptions
from nfsource_gui.solvers.steps import Step, Steps

log = logging.getLogger(__name__)

# A cable makes at least this share of the power where it leaves, and this many noise floors.
_LEAST_SHARE = 1 / 4
_LEAST_FLOORS = 3.0
# With more than this share, something beside it returns its current.
_MOST_SHARE = 1.7
_FEWEST_SUSPECTS = 3
_OFFERS = 2
# How many exits are tried along a border, and in distances, the runs back to the connector.
_MOST_EXITS = 24
_RUNS = (0.0, 2.0, 4.0, 7.0, 11.0)


def _inset(space: Space, places: Reals) -> Reals:
    """How far each place (n, 2) lies inside the low x, low y, high x and high y border: (n, 4)."""
    low, high = space.seen
    return np.hstack([places - low, high - places])


def _stand_ins(found: Fit, space: Space) -> list[Emitter]:
    """The emitters that may only mimic a cable: lines that come within a distance of the border,
    and points that lie on it or beyond."""
    return [
        own
        for own in found.model.emitters
        if _inset(space, own.outline).min() < (1 if len(own.outline) > 1 else 1 / 4)
        and not isinstance(own, Cable)
    ]


def _suspect_points(found: Fit, space: Space, stand_ins: list[Emitter]) -> Flags:
    """The points of the border where the other emitters leave more than noise and their error."""
    readings = found.readings
    fields = found.fields_of(set(found.model.emitters) - set(stand_ins)).values()
    if not stand_ins:
        left = power(found.misfit)
    elif readings.has_phase:
        left = power(readings.values - sum(fields))
    else:
        floor = found.model.bench.of(found.model.bench.values, "floor")
        level = np.sqrt(floor + sum(readings.folded(power(own)) for own in fields))
        left = np.maximum(readings.values - level, 0) ** 2
    left = readings.by_channel(readings.typical(left)).sum(axis=1)
    is_clear = left > _LEAST_FLOORS * found.noise.floors.sum(axis=1, keepdims=True)
    is_clear &= left > _LEAST_SHARE / 2 * readings.channel_power.sum(axis=1)
    is_border = _inset(space, readings.places[:, :2]).min(axis=1) < 1 / 2
    return np.asarray(is_clear.any(axis=0) & is_border)


def _candidates(space: Space, suspects: Reals, side: int) -> list[Cable]:
    """Cables that run straight across the border, near the `suspects` (n, 2)."""
    low, high = space.seen
    cables = []
    for axis, sign in product((0, 1), (-1, 1)):
        outward = sign * np.eye(2)[axis]
        width = (high - low)[axis]
        count = min(int((high - low)[1 - axis]) + 2, _MOST_EXITS)
        exits = np.linspace(low, high, count)
        exits[:, axis] = (high if sign > 0 else low)[axis]
        gaps = np.linalg.norm(exits[:, None] - suspects, axis=2).min(axis=1)
        runs = [*(own for own in _RUNS if own < width - 2), width]
        for place, run in product(exits[gaps < 1.5], runs):
            cables.append(Cable.leaving(space, place - run * outward, complex(*outward), side))
    return cables


def _near_exit(found: Fit, cable: Cable) -> Flags:
    """The readings around where it leaves the scan."""
    gaps = distance_to(cable.outline[-1:], found.readings.places[:, :2])
    return np.tile(gaps < gaps.min() + 2, found.readings.channels)


def _shares_at_exit(found: Fit, cable: Cable) -> tuple[Reals, Reals]:
    """Of the power there, on each line: what the cable makes, and what the fit misses."""
    readings = found.readings
    near = _near_exit(found, cable) & readings.used
    (field,) = found.fields_of([cable]).values()
    whole = (readings.channel_power.reshape(near.shape) * near).sum(axis=1) + 1e-30
    own = (readings.folded(power(field)) * near).sum(axis=1) / whole
    missed = (readings.typical(power(found.misfit)) * near).sum(axis=1) / whole
    log.debug("A cable makes %s of the power at its exit, where %s is missed", own, missed)
    return own, missed


def is_seen_leaving(found: Fit, cable: Cable) -> bool:
    """Whether its field stands out where it leaves. Else it only takes up the model's error."""
    own, missed = _shares_at_exit(found, cable)
    is_major = (own > _LEAST_SHARE) & (own < _MOST_SHARE)
    return bool((is_major & (missed < _LEAST_SHARE * np.minimum(own, 1))).any())


def is_seen_on(found: Fit, cable: Cable, line: int) -> bool:
    """On one line of a sweep, which may have an error of the model where the others have it."""
    own, missed = _shares_at_exit(found, cable)
    return bool(missed[line] < own[line])


def _trials(
    found: Fit, catalogue: Catalogue, out: list[Emitter], options: SearchOptions
) -> Steps[list[Fit]]:
    """Brief fits with a cable in place of those left `out`, where they are worth going on with."""
    # What was put down to the model's error may be the cable's field.
    noise = replace(found.noise, least_share=0.0)
    effort = Effort(options.negligible, 6, found.readings.used)
    gap = Gap(found, out, options)
    trials = []
    for offer in islice(gap.offers([catalogue]), _OFFERS):
        trial = yield from fit(gap.filled(offer), noise, effort)
        gain = found.criterion - trial.criterion
        log.debug("A cable for %d gains %.1f nats at first", len(out), gain)
        cable = trial.model.emitters[-1]
        assert isinstance(cable, Cable)
        if gain > options.emitter_cost:
            is_promising = _shares_at_exit(trial, cable)[0].max() > _LEAST_SHARE
        else:
            # Of several that were left out, some may be real, and only a search puts them back.
            may_catch_up = len(out) > 1 or gain > -2 * options.emitter_cost * len(out)
            is_promising = may_catch_up and is_seen_leaving(trial, cable)
        if is_promising:
            trials.append(trial)
    return trials


def with_cable(found: Fit, space: Space, options: SearchOptions) -> Steps[Fit | None]:
    """A fit with one more cable, at the likeliest place. None if the border shows none."""
    stand_ins = _stand_ins(found, space)
    suspects = found.readings.places[_suspect_points(found, space, stand_ins)]
    if len(suspects) < _FEWEST_SUSPECTS:
        return None
    yield Step("Looking for a cable", work=options.patience / 6)
    side = int(np.sign(suspects[:, 2].mean()) or 1) if space.ground else 1
    if not (cables := _candidates(space, suspects[:, :2], side)):
        return None
    catalogue = Catalogue.of(cables, found.model.bench, np.zeros(len(cables)))
    catalogue = replace(catalogue, radii=np.inf)
    trials = yield from _trials(found, catalogue, stand_ins, options)
    if stand_ins and not trials and not found.is_white:
        trials = yield from _trials(found, catalogue, [], options)
    if not trials:
        return None
    best = min(trials, key=lambda own: own.criterion)
    return (yield from settle(best.model, best.noise, Effort(options.negligible)))
