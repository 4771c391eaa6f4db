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
from nfsource_gui.estimator.model.emitters.emitter import distance_to
from nfsource_gui.estimator.model.space import Space
from nfsource_gui.estimator.search.catalogue import Catalogue, Gap
from nfsource_gui.estimator.search.options import SearchOptions
from nfsource_gui.solvers.steps import Step, Steps

log = logging.getLogger(__name__)

# A cable makes at least this share of the power where it leaves, and this many noise floors.
_LEAST_SHARE = 1 / 4
_LEAST_FLOORS = 3.0
# In distances: the shifts along the border that are tried, and the runs back to the connector.
_SHIFTS = (-1.0, 0.0, 1.0)
_RUNS = (0.0, 2.0, 5.0, 10.0)


def _inset(space: Space, places: Reals) -> Reals:
    """How far each place (n, 2) lies inside the low x, low y, high x and high y border: (n, 4)."""
    low, high = space.seen
    return np.hstack([places - low, high - places])


def _by_point(found: Fit, values: Reals) -> Reals:
    """From (lines, readings) to (lines, points), summed over the channels."""
    return np.asarray(found.readings.by_channel(values).sum(axis=1))


def _left_on_border(found: Fit, space: Space) -> Reals:
    """At each point of the border, the power that the inner emitters and the cables leave; 0 where
    that is no more than noise or their own error."""
    readings = found.readings
    inner = [
        own
        for own in found.model.emitters
        if isinstance(own, Cable) or _inset(space, own.outline).min() > 1
    ]
    fields = found.fields_of(inner).values()
    if len(inner) == len(found.model.emitters):
        left = power(found.misfit)
    elif readings.has_phase:
        left = power(readings.values - sum(fields))
    else:
        floor = found.model.bench.of(found.model.bench.values, "floor")
        level = np.sqrt(floor + sum(readings.folded(power(own)) for own in fields))
        left = np.maximum(readings.values - level, 0) ** 2
    left = _by_point(found, readings.typical(left))
    whole = readings.channel_power.sum(axis=1)
    is_clear = left > _LEAST_FLOORS * found.noise.floors.sum(axis=1, keepdims=True)
    is_clear &= left > _LEAST_SHARE * whole
    inset = _inset(space, readings.places[:, :2]).min(axis=1)
    return np.asarray((left * is_clear).sum(axis=0) * (inset < 1 / 2))


def _candidates(space: Space, place: Reals, side: int) -> list[Cable]:
    """Cables that leave near `place`, straight across the border."""
    insets = _inset(space, place[None])[0]
    widths = np.tile(np.ptp(space.seen, axis=0), 2)
    cables = []
    for border in np.flatnonzero(insets < insets.min() + 1):
        heading = np.pi + border * np.pi / 2
        outward = np.array([np.cos(heading), np.sin(heading)])
        across = outward[::-1] * (-1, 1)
        runs = [*(own for own in _RUNS if own < widths[border]), widths[border]]
        for shift, run in product(_SHIFTS, runs):
            connector = place + shift * across - run * outward
            cables.append(Cable.leaving(space, connector, heading, side))
    return cables


def _near_exit(found: Fit, cable: Cable) -> Flags:
    """The readings around where it leaves the scan."""
    gaps = distance_to(cable.outline[-1:], found.readings.places[:, :2])
    return np.tile(gaps < gaps.min() + 2, found.readings.channels)


def is_seen_leaving(found: Fit, cable: Cable) -> bool:
    """Whether its field stands out where it leaves. Else it only takes up the model's error."""
    readings = found.readings
    near = _near_exit(found, cable) & found.believed
    (field,) = found.fields_of([cable]).values()
    own = (readings.folded(power(field)) * near).sum(axis=1)
    whole = (power(readings.values) * near).sum(axis=1)
    missed = (power(found.misfit) * near).sum(axis=1)
    log.debug("A cable makes %s of its exit, where %s is missed", own / whole, missed / whole)
    return bool(((own > _LEAST_SHARE * whole) & (missed < _LEAST_SHARE * own)).any())


def with_cable(found: Fit, space: Space, options: SearchOptions) -> Steps[Fit | None]:
    """A fit with one more cable, at the likeliest place. None if the border shows none."""
    left = _left_on_border(found, space)
    if not left.any():
        return None
    yield Step("Looking for a cable", work=options.patience / 6)
    place = found.readings.places[left.argmax()]
    side = int(np.sign(place[2])) if space.ground else 1
    cables = _candidates(space, place[:2], side)
    catalogue = Catalogue.of(cables, found.model.bench, np.zeros(len(cables)))
    catalogue = replace(catalogue, radii=np.inf)
    at_border = [
        own
        for own in found.model.emitters
        if _inset(space, own.outline).min() < 1 and not isinstance(own, Cable)
    ]
    near = [own for own in at_border if distance_to(own.outline, place[None, :2])[0] < 4]
    gap = Gap(found, near, options)
    effort = Effort(options.negligible, 8, found.readings.used)
    # What was put down to the model's error may be the cable's field.
    noise = replace(found.noise, least_share=0.0)
    trials = []
    for offer in islice(gap.offers([catalogue]), 2):
        trials.append((yield from fit(gap.filled(offer), noise, effort)))
        log.debug("A cable gains %.1f nats at first", found.criterion - trials[-1].criterion)
    best = min(trials, key=lambda own: own.criterion)
    cable = best.model.emitters[-1]
    assert isinstance(cable, Cable)
    if not is_seen_leaving(best, cable):
        return None
    return (yield from settle(best.model, best.noise, Effort(options.negligible)))
