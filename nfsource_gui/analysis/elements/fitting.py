"""From a scan of an array to its element and its feeds."""

from dataclasses import dataclass

from nfsource_gui.analysis.elements.coupling import coupling_of
from nfsource_gui.analysis.elements.feeds import Feeds
from nfsource_gui.analysis.elements.intent import Intent, first_factors
from nfsource_gui.analysis.elements.responses import STAGE, bytes_needed, responses_of
from nfsource_gui.analysis.elements.shapes import shapes_for
from nfsource_gui.analysis.elements.shared import SharedFit
from nfsource_gui.analysis.posing.problem import MOST_BYTES, Problem
from nfsource_gui.arrays import Reals
from nfsource_gui.solvers.steps import Step, Steps

_ROUNDS = 3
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


def fit_shared(problem: Problem, places: Reals) -> Steps[SharedFit]:
    """With nothing assumed of the currents of the elements at `places` (n, 3)."""
    screens = problem.settings.method == "dmmse" or problem.settings.screen
    good = problem.used
    if screens:
        good = good & ~(yield from problem.screened(trusting=False)).glitches
    shapes = shapes_for(problem, places)
    responses = yield from responses_of(problem, places, shapes)
    shared = SharedFit(problem, shapes, responses, good, screens)
    yield from shared.begin()
    yield from shared.settle()
    return shared


def fit_feeds(shared: SharedFit, places: Reals, intent: Intent) -> Steps[ArrayFit]:
    """The element is refined too, since the intent tells what in the scan is its own pattern."""
    element = shared.shapes.element(shared.weights)
    coupling = coupling_of(element, shared.problem.geometry.side, places)
    factors = first_factors(intent, shared.currents, places)
    feeds = Feeds(intent, factors, coupling, shared.currents)
    for _ in range(_ROUNDS):
        yield from feeds.settle(shared.evidence())
        shared.refine(*feeds.prior_of_currents())
        yield Step(STAGE, shared.left)
    shared.prune(*feeds.prior_of_currents())
    return ArrayFit(shared, feeds)
