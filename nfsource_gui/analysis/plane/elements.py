"""Arrays: the amplitude of each element at its known place, and which ones have failed."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from nfsource_gui.analysis.elements.fitting import (
    MOST_FITTED,
    ArrayFit,
    can_be_fitted,
    fit_feeds,
    fit_shared,
)
from nfsource_gui.analysis.elements.pitch import pitch_of
from nfsource_gui.analysis.elements.references import (
    design_column,
    golden_intent,
    golden_problem,
    intended_sizes,
    stated_intent,
)
from nfsource_gui.analysis.elements.shared import SharedFit
from nfsource_gui.analysis.elements.solution import array_solution, golden_faults, judged
from nfsource_gui.analysis.elements.states import (
    lacks_intent,
    verdicts_of,
    verdicts_of_sizes,
)
from nfsource_gui.analysis.fitted.solution import fitted_solutions
from nfsource_gui.analysis.model.result import Notice
from nfsource_gui.analysis.plane.contest import watched
from nfsource_gui.analysis.posing.problem import MOST_BYTES, Problem
from nfsource_gui.analysis.posing.setup import Setup
from nfsource_gui.analysis.posing.solution import Solution
from nfsource_gui.analysis.posing.sources import make_source, with_levels
from nfsource_gui.arrays import Reals, energy, power
from nfsource_gui.errors import InputError
from nfsource_gui.estimator.evidence.noise import Noise
from nfsource_gui.estimator.model.emitters.point import Point
from nfsource_gui.estimator.model.model import Model
from nfsource_gui.estimator.search.search import Search
from nfsource_gui.solvers.steps import Steps, quietly

# Shares of the field that a shared element leaves unexplained, beyond the noise: past the first,
# unlike dipoles are tried, and past the second it is given up.
_RIVALLED, _GIVEN_UP = 0.03, 0.25

_WRONG_SIGN = Notice(
    "phase-convention",
    "These elements fit much better with the opposite phase sign. Import the scan again with the "
    "other --phase-convention.",
)
_UNLIKE = Notice(
    "elements-unlike",
    "The elements are not copies of one another, so each is a dipole of its own, and is judged "
    "by its size alone.",
    "elements",
)
_NO_TAPER = Notice(
    "elements-without-intent",
    "No smooth taper and steering fits these elements, so they are judged by their sizes alone. "
    "Give the design's amplitude_db and phase_deg with the places, or a golden unit.",
    "elements",
)
_GOLDEN_UNUSED = Notice(
    "golden-unused",
    "The golden unit's scan does not fit these elements as this one does, so it was not used. "
    "Check that it is of the same array, scanned in the same way.",
    "golden",
)


def element_places(problem: Problem) -> Reals:
    """(elements, 3) in the problem's frame."""
    layout, grid = problem.geometry.layout, problem.geometry.grid
    given = np.array([row[:2] for row in problem.settings.elements or ()], float)
    # Places name the plane's two axes in alphabetical order.
    plane = given if layout.axes[0] < layout.axes[1] else given[:, ::-1]
    margin = 5 * problem.geometry.distance + np.ptp([layout.low, layout.high], axis=0).max()
    if (np.abs(plane - np.mean([layout.low, layout.high], axis=0)) > margin).any():
        raise InputError("Some elements lie far outside the scan. Check their unit.", "elements")
    return np.column_stack([plane, np.full(len(plane), grid.height)])


def _judged_by_size(problem: Problem, solution: Solution, golden: Solution | None) -> Solution:
    """By the field that each element makes on the scan, or by its moment where that is known."""

    def sizes_of(own: Solution) -> Reals:
        if own.description != "elements":
            return np.sqrt([source.share for source in own.sources])
        assert own.radiator.owners is not None
        scaled = own.radiator.moments / problem.every_type.moment_scale
        return np.sqrt(np.bincount(own.radiator.owners, power(scaled).sum(axis=1)))

    sizes = sizes_of(solution)
    if golden:
        return judged(solution, verdicts_of_sizes("golden", sizes, sizes_of(golden)))
    intended = intended_sizes(problem.settings, element_places(problem), sizes)
    is_stated = design_column(problem.settings, 2) is not None
    return judged(
        solution, verdicts_of_sizes("design" if is_stated else "inferred", sizes, intended)
    )


def _unlike_dipoles(problem: Problem) -> Steps[Solution | None]:
    """One dipole at each place, of the kind with the least F; None if none can make the scan."""
    settings, families, good = problem.settings, problem.usual_families, problem.used
    kinds = [[family] for family in families] if settings.model == "auto" else [families]
    amplitudes = len(settings.elements or ()) * max(len(sum(kind, ())) for kind in kinds)
    if 80 * amplitudes * len(problem.data) > MOST_BYTES or amplitudes >= good.sum():
        return None
    if settings.method == "dmmse" or settings.screen:
        good = good & ~(yield from problem.screened(trusting=False)).glitches
    else:
        problem = replace(problem, trusted=good)
    setup = Setup([problem])
    readings, finder, searches = setup.readings(), setup.finder(setup.options.search_points), []
    bench = setup.bench(readings, is_ideal=settings.method != "dmmse")
    places = setup.frame.inward(element_places(problem))
    for kind in kinds:
        elements = tuple(Point.element(setup.space, place, kind) for place in places)
        noise = Noise.guessed(readings, power(readings.values))
        searches.append(search := Search(finder))
        yield from watched(setup, search, search.resume(Model(elements, bench), noise, good[None]))
    search = min(searches, key=lambda own: own.found.criterion)
    found = search.found
    beyond_noise = energy(found.misfit[0, good]) - found.noise.floors.min() * good.sum() / 4
    if (
        beyond_noise > setup.priors.most_error**2 * energy(problem.data[good])
        and not found.is_white
    ):
        return None
    yield from watched(setup, search, search.rounds(), setup.options.most_work)
    (solution,) = fitted_solutions(setup, search.found)
    return replace(solution, description="elements")


def _warned(solution: Solution, *notices: Notice) -> Solution:
    return replace(solution, warnings=(*solution.warnings, *notices))


def _golden_fit(problem: Problem) -> Steps[ArrayFit | None]:
    if (own := golden_problem(problem)) is None:
        return None
    places = element_places(own)
    shared = yield from fit_shared(own, places)
    if not shared.is_clear or shared.model_error > _GIVEN_UP:
        return None
    return (yield from fit_feeds(shared, places, stated_intent(own.settings, places)))


def _like_elements(problem: Problem, shared: SharedFit, places: Reals) -> Steps[Solution]:
    golden = yield from quietly(_golden_fit(problem), "Fitting the golden unit")
    intent = stated_intent(problem.settings, places)
    notices = [_GOLDEN_UNUSED] if problem.settings.golden and not golden else []
    if golden:
        # Without a design, whatever a golden unit does may be meant.
        states = np.array(verdicts_of(golden, None).states)
        is_faulty = (states != "ok") & (intent.reference == "design")
        intent = golden_intent(golden, places, is_faulty)
        notices += golden_faults([] if lacks_intent(golden) else states.tolist(), is_faulty.any())
    fit = yield from fit_feeds(shared, places, intent)
    solution = _warned(array_solution(fit, golden, places, verdicts_of(fit, golden)), *notices)
    if not lacks_intent(fit):
        return solution
    sources = [replace(source, doubt="") for source in solution.sources]
    return _warned(_judged_by_size(problem, replace(solution, sources=sources), None), _NO_TAPER)


def _has_other_sign(shared: SharedFit, places: Reals) -> Steps[bool]:
    conjugated = replace(shared.problem, data=shared.problem.data.conj())
    other = yield from quietly(fit_shared(conjugated, places), "Checking the phase sign")
    return other.model_error < shared.model_error / 3


def element_dipoles(problem: Problem) -> Steps[Solution | None]:
    """Copies of one element if they make the scan, or else unlike dipoles; None if neither do."""
    places = element_places(problem)
    if len(places) >= problem.used.sum():
        raise InputError("There are more element amplitudes than samples to find them.", "elements")
    if can_be_fitted(problem, places):
        shared = yield from fit_shared(problem, places)
        if not shared.is_clear:
            return None
        is_rivalled = shared.model_error > _RIVALLED and shared.unlike_dipoles_do_better()
        unlike = (yield from _unlike_dipoles(problem)) if is_rivalled else None
        if unlike is None and shared.model_error <= _GIVEN_UP:
            return (yield from _like_elements(problem, shared, places))
        if unlike is None and (yield from _has_other_sign(shared, places)):
            return _warned((yield from _like_elements(problem, shared, places)), _WRONG_SIGN)
    else:
        unlike = (yield from _unlike_dipoles(problem)) if len(places) <= MOST_FITTED else None
    if unlike is None:
        return None
    own = golden_problem(problem)
    golden = (yield from quietly(_unlike_dipoles(own), "Fitting the golden unit")) if own else None
    notices = [_UNLIKE, _GOLDEN_UNUSED] if own and not golden else [_UNLIKE]
    return _warned(_judged_by_size(problem, unlike, golden), *notices)


def _gathered(problem: Problem, solution: Solution) -> Solution:
    """Give each cell of a source map to its nearest element."""
    places, radiator = element_places(problem), solution.radiator
    reach = pitch_of(places) / np.sqrt(2) * 1.001
    owner = KDTree(places).query(radiator.positions, distance_upper_bound=reach)[1]
    rows, energies = [], []
    for index, place in enumerate(places):
        cells = solution.cells[owner == index]
        spread = power(cells).sum(axis=0)
        net = np.sqrt(spread).astype(complex) if radiator.incoherent else cells.sum(axis=0)
        rows.append(make_source(problem, place, net, spread_power=spread))
        energies.append(spread @ problem.every_type.moment_scale**-2.0)
    sources = with_levels(rows, np.array(energies))
    radiator = replace(radiator, owners=np.where(owner < len(places), owner, -1))
    return replace(solution, radiator=radiator, sources=sources, regions=None)


def elements_from_map(
    problem: Problem, solution: Solution, golden: Solution | None = None
) -> Solution:
    """`golden` is the map of `golden_problem`."""
    own = golden_problem(problem)
    gathered = _gathered(own, golden) if own and golden else None
    cause = "Like elements at these places do not describe this scan"
    if not problem.scan.has_phase:
        cause = "The scan has no phase"
    elif len(problem.settings.elements or ()) > MOST_FITTED:
        cause = f"There are more than {MOST_FITTED:,} elements"
    notice = Notice(
        "elements-from-map",
        f"{cause}, so each element is read off the source map. A dead element shows only if the "
        "map resolves its neighbours. Go by the levels: the moments and phases are sums of parts "
        "that may cancel.",
        "elements",
    )
    notices = [notice, _GOLDEN_UNUSED] if own and not golden else [notice]
    return _warned(_judged_by_size(problem, _gathered(problem, solution), gathered), *notices)
