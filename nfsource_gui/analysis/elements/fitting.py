"""From a scan of an array to its element and its feeds."""

from dataclasses import dataclass

import numpy as np

from nfsource_gui.analysis.elements.coupling import coupling_of
from nfsource_gui.analysis.elements.feeds import Feeds
from nfsource_gui.analysis.elements.intent import Intent, first_factors
from nfsource_gui.analysis.elements.responses import STAGE, bytes_needed, responses_of
from nfsource_gui.analysis.elements.shapes import shapes_for
from nfsource_gui.analysis.elements.shared import SharedFit
from nfsource_gui.analysis.posing.problem import MOST_BYTES, Problem
from nfsource_gui.arrays import Flags, Reals
from nfsource_gui.solvers.steps import Step, Steps

_ROUNDS = 2
# Until a narrow scatter is found, the feeds start anew from each of these: a scatter, and the
# coupling's mean and standard deviation. Several faults can pass for a wide scatter, and a truly
# wide one tells little more than whether the elements couple as matched ones do, or not at all.
_STARTS = (
    (0.3, 0.3, 0.35),
    (0.1, 0.3, 0.35),
    (0.3, 0.55, 0.1),
    (0.3, 0.0, 0.05),
    (0.1, 0.55, 0.2),
    (0.03, 0.55, 0.2),
    (0.05, 0.0, 0.2),
)
# A large array takes only the first four.
_NARROW, _LARGE = 0.03, 300
# An element that misses this share of the field is tried at its phase centre's height, if that is
# this many wavelengths off the plane.
_LIFTED_ERROR, _LEAST_LIFT = 0.005, 0.1
_MOST_LIFTS = 3
# The work grows as the cube of their number.
MOST_FITTED = 1600


@dataclass(frozen=True, eq=False)
class ArrayFit:
    shared: SharedFit
    feeds: Feeds


def can_be_fitted(problem: Problem, places: Reals) -> bool:
    if not problem.scan.has_phase or problem.geometry.is_two_sided or len(places) > MOST_FITTED:
        return False
    return bytes_needed(problem, places, shapes_for(problem, places)) <= MOST_BYTES / 2


def _phase_centre(shared: SharedFit) -> float:
    """Its height over the element's own plane, from the pattern within 40° of the normal."""
    side = shared.problem.geometry.side
    cosines = side * np.linspace(1, np.cos(np.radians(40)), 9)
    theta, phi = np.meshgrid(np.arccos(cosines), np.radians(np.arange(0, 360, 30)), indexing="ij")
    element = shared.shapes.element(shared.weights)
    fields = element.far_field(theta.ravel(), phi.ravel()).reshape(len(cosines), -1)
    turn = np.angle((fields[1:] * fields[:-1].conj()).sum(axis=1)).sum()
    return float(turn / (element.wavenumber * (cosines[-1] - cosines[0])))


def _fit_at(problem: Problem, places: Reals, good: Flags, lift: float) -> Steps[SharedFit]:
    shapes = shapes_for(problem, places)
    responses = yield from responses_of(problem, np.add(places, (0, 0, lift)), shapes)
    shared = SharedFit(problem, shapes, responses, good, _screens(problem), lift)
    yield from shared.begin()
    yield from shared.settle()
    return shared


def _screens(problem: Problem) -> bool:
    return problem.settings.method == "dmmse" or problem.settings.screen


def fit_shared(problem: Problem, places: Reals) -> Steps[SharedFit]:
    """With nothing assumed of the currents of the elements at `places` (n, 3)."""
    good = problem.used
    if _screens(problem):
        good = good & ~(yield from problem.screened(trusting=False)).glitches
    shared = yield from _fit_at(problem, places, good, 0.0)
    wavelength = problem.scan.wavelength
    distance = problem.geometry.distance
    is_free = distance > wavelength and not (
        problem.settings.ground or problem.settings.ideal_bench
    )
    for _ in range(_MOST_LIFTS if is_free else 0):
        rise = _phase_centre(shared)
        lift = float(np.clip(shared.lift + rise, -distance / 2, distance / 2))
        if shared.model_error < _LIFTED_ERROR or abs(lift - shared.lift) < _LEAST_LIFT * wavelength:
            break
        moved = yield from _fit_at(problem, places, good, lift)
        if moved.model_error > 0.8 * shared.model_error:
            break
        shared = moved
    return shared


def fit_feeds(shared: SharedFit, places: Reals, intent: Intent) -> Steps[ArrayFit]:
    """The element is refined too, since the intent tells what in the scan is its own pattern."""
    element = shared.shapes.element(shared.weights)
    coupling = coupling_of(element, shared.problem.geometry.side, places)
    factors = first_factors(intent, shared.currents, places)
    evidence = shared.evidence()
    trials = []
    for scatter, match, sigma in _STARTS[: 4 if len(places) > _LARGE else None]:
        feeds = Feeds(intent, factors, coupling.expecting(match, sigma), shared.currents, scatter)
        trials.append(feeds)
        yield from feeds.settle(evidence)
        if feeds.scatter < _NARROW and feeds.is_fault.mean() < 0.1:
            break
    feeds = max(trials, key=lambda own: own.score)
    for _ in range(_ROUNDS):
        shared.refine(*feeds.prior_of_currents())
        yield Step(STAGE, shared.left)
        yield from feeds.settle(shared.evidence())
    shared.prune(*feeds.prior_of_currents())
    return ArrayFit(shared, feeds)
