"""Searches from other starts, for what no search can reach by small steps. The least F wins."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from nfsource_gui.analysis.plane.cables import with_cables
from nfsource_gui.analysis.plane.contest import Outcome, contest
from nfsource_gui.analysis.posing.problem import Problem
from nfsource_gui.analysis.posing.setup import Setup
from nfsource_gui.arrays import Flags, Reals, power
from nfsource_gui.estimator.evidence.misfit import lost_peaks
from nfsource_gui.estimator.model.emitters.emitter import distance_to
from nfsource_gui.estimator.model.forward import Forward
from nfsource_gui.solvers.steps import Step, Steps

log = logging.getLogger(__name__)

# Another sign is worth a search if one dipole then makes this many times more of the scan.
SHARPER = 1.1


def _is_rightly_silent(outcome: Outcome) -> bool:
    """Whether a channel that was taken for dead would hardly have seen the emitters anyway."""
    readings = outcome.found.readings
    if readings.polarity.all():
        return False
    model = outcome.found.model.on(replace(readings, polarity=np.ones(readings.channels)))
    values = Forward(model, np.zeros_like(model.free))(model.values).values
    peaks = readings.by_channel(power(values)).max(axis=(0, 2))
    return bool(peaks[readings.polarity == 0].max() < peaks.max() / 10)


def _challenged(
    best: Outcome, setup: Setup, what: str, peaks: Flags | None = None
) -> Steps[Outcome]:
    """The better of two. Against a sheet, only a list that is soon settled counts."""
    patience = setup.options.patience
    most_work = 4 * patience if best.sheet else 2 * best.work + 10 * patience
    other = yield from contest(setup, peaks, False, most_work)
    gain = best.criterion - other.criterion
    is_better = gain > 0 and (other.is_settled or not best.sheet) and not _is_rightly_silent(other)
    log.debug("%s: %s, %+.1f nats", "Taken" if is_better else "Refused", what, gain)
    return other if is_better else best


def _polarities(outcome: Outcome) -> Iterator[Reals]:
    """A channel may be dead if it is far weaker than the others, and reversed if a dipole is then
    more like the scan."""
    readings, finder = outcome.found.readings, outcome.search.finder
    peaks = readings.channel_power.max(axis=(0, 2))
    if (is_live := peaks > finder.options.faint * peaks.max()).sum() < readings.channels:
        yield is_live * 1.0
    if readings.has_phase and is_live.sum() > 1:
        values = outcome.setup.calm_values()
        as_given = finder.likest(values)[1]
        # Of two, either can be called the reversed one.
        for signs in 1 - 2 * np.eye(readings.channels)[int(readings.channels == 2) :]:
            if finder.likest(values * signs.repeat(len(readings.places)))[1] > SHARPER * as_given:
                yield signs


def _sharpest_distance(setup: Setup) -> Steps[float]:
    """Where one dipole accounts for most of the scan, whatever the guess was."""
    layout = setup.geometry.layout
    step, width = max(layout.step), max(np.subtract(layout.high, layout.low))
    distances, shares = step * np.sqrt(2) ** np.arange(-1, 2 * np.log2(width / step) + 1), []
    for distance in distances:
        yield Step("Trying distances")
        moved = setup.starting(distance=distance)
        shares.append(moved.finder(setup.options.search_points).likest(moved.calm_values())[1])
    return float(distances[np.argmax(shares)])


def _with_best_distance(best: Outcome) -> Steps[Outcome]:
    """A search moves the probe only so far. So it is repeated from where it ended, and from other
    distances if it leaves the scan unexplained."""
    setup, settings = best.setup, best.setup.finest.settings
    stated, priors = setup.geometry.distance, setup.priors
    is_held = (settings.ideal_bench or best.is_aperture) and not settings.fit_distance
    if is_held or setup.geometry.is_two_sided or not best.found.model.emitters:
        return best
    tried, waiting = [stated], []
    if settings.fit_distance and not best.is_settled and best.found.readings.has_phase:
        waiting.append((yield from _sharpest_distance(setup)))
    elif not (best.is_settled or best.found.readings.has_phase):
        waiting += [stated / 2, stated * 2]
    widest = np.inf if settings.fit_distance else priors.guess
    for _ in range(2 + len(waiting)):
        wanted = np.clip([best.distance, *waiting], stated / widest, stated * widest)
        is_new = (np.abs(np.log(np.divide.outer(wanted, tried))) > priors.lift * 1.2).all(axis=1)
        if not is_new.any():
            break
        tried.append(distance := float(wanted[is_new][0]))
        moved = best.setup.starting(distance=distance)
        best = yield from _challenged(best, moved, f"{distance / stated:.2f} of the distance")
    return best


def _agree(one: Outcome, other: Outcome) -> bool:
    """Whether two searches list the same strong emitters, as far as the scan resolves them."""
    options, outlines = one.setup.options, []
    for outcome in (one, other):
        energies = outcome.found.energies
        strong = compress(
            outcome.found.model.emitters, energies > options.faint * energies.max(initial=0)
        )
        outlines.append([own.outline * outcome.setup.frame.unit for own in strong])
    reach = options.unresolved * one.setup.finest.resolution

    def has_twin(outline: Reals) -> bool:
        gaps = (
            np.append(distance_to(outline, own), distance_to(own, outline)) for own in outlines[1]
        )
        return any(own.max() < reach for own in gaps)

    return len(outlines[0]) == len(outlines[1]) and all(map(has_twin, outlines[0]))


def _on_few_levels(setup: Setup) -> Steps[Outcome]:
    """Such a scan misleads a search easily. Brief ones find the distance, and then whole ones are
    made around that until the best list has been found twice."""
    stated, priors, options = setup.geometry.distance, setup.priors, setup.options

    def scout(distance: float | None) -> Steps[Outcome]:
        return contest(setup.starting(distance=distance), None, False, options.patience)

    best, others = (yield from scout(None)), list[Outcome]()
    for step in (2, 1 / 2):
        # It goes on in one direction for as long as that helps.
        for distance in stated * step ** np.arange(1, 3):
            if (other := (yield from scout(distance))).criterion > best.criterion:
                break
            best = other
        if best.setup.start.distance:
            break
    for factor in (1, 1 - priors.lift, 1 + priors.lift):
        distance = best.distance * factor
        others.append((yield from contest(setup.starting(distance=distance), None, False)))
        best = min(others, key=lambda own: own.criterion)
        if setup.conductors or any(_agree(best, own) for own in others if own is not best):
            return best
    return replace(best, is_confirmed=False)


def search_sources(problems: Sequence[Problem], is_brief: bool = False) -> Steps[Outcome]:
    """A brief search has no sheet against it, and is soon given up."""
    setup = Setup(problems)
    is_held = setup.finest.settings.ideal_bench or setup.geometry.is_two_sided
    if setup.readings().is_sparse and not is_held:
        best = yield from _with_peaks((yield from _on_few_levels(setup)))
        return best if is_brief else (yield from with_cables(best))
    best = yield from contest(
        setup, None, not is_brief, setup.options.patience if is_brief else np.inf
    )
    for polarity in () if best.is_aperture else _polarities(best):
        best = yield from _challenged(
            best, setup.starting(polarity=polarity), f"polarity {polarity}"
        )
    # Lost peaks leave a scan unexplained too, and a wrong distance would make up for them.
    best = yield from _with_peaks(best)
    if is_brief and not setup.finest.settings.fit_distance:
        return best
    # So does a cable.
    best = best if is_brief else (yield from with_cables(best))
    moved = yield from _with_best_distance(best)
    if moved is best:
        return best
    moved = yield from _with_peaks(moved)
    return moved if is_brief else (yield from with_cables(moved))


def _with_peaks(best: Outcome) -> Steps[Outcome]:
    peaks = lost_peaks(best.found.readings, best.found.believed)
    # A layout's catalogue has already been held against those peaks.
    if best.search.is_done and peaks.any() and not best.setup.conductors:
        best = yield from _challenged(best, best.setup, "trusting the rejected peaks", peaks)
    return best
