"""From the best search to the solutions of the automatic DMMSE."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nfsource_gui.analysis.fitted.solution import fitted_solutions
from nfsource_gui.analysis.maps.extended import extended_solution, fit_sheet, with_remainder
from nfsource_gui.analysis.plane.cables import with_cables
from nfsource_gui.analysis.plane.contest import Outcome, watched
from nfsource_gui.analysis.posing.problem import Problem
from nfsource_gui.analysis.posing.setup import KeptFit, Setup
from nfsource_gui.analysis.posing.solution import Solution
from nfsource_gui.estimator.evidence.noise import Noise
from nfsource_gui.estimator.evidence.remainder import remainder_energy
from nfsource_gui.estimator.model.emitters.emitter import Emitter
from nfsource_gui.estimator.model.model import Model
from nfsource_gui.estimator.model.parameters import Part
from nfsource_gui.estimator.search.doubt import Doubt
from nfsource_gui.estimator.search.search import Search
from nfsource_gui.solvers.steps import Step, Steps

_CROWDED = "it may be several compact sources, closer together than the scan resolves"


def _resumed(
    setup: Setup,
    most_points: int,
    emitters: Sequence[Emitter],
    bench: Part,
    noise: Noise,
    most_work: float,
) -> Steps[Outcome]:
    search = Search(setup.finder(most_points), setup.conductors)
    model = Model(tuple(emitters), setup.bench(setup.readings(most_points)).like(bench))
    yield from watched(setup, search, search.resume(model, noise))
    return Outcome(setup, search, (yield from watched(setup, search, search.rounds(), most_work)))


def going_on(problems: Sequence[Problem], kept: KeptFit) -> Steps[Outcome]:
    """From a fit of the same lines over the same area, with other or further readings."""
    setup = Setup(problems, kept.start)
    points, most_work = setup.options.search_points, setup.options.most_work
    outcome = yield from _resumed(setup, points, kept.emitters, kept.bench, kept.noise, most_work)
    return (yield from with_cables(outcome))


def _doubting_crowds(outcome: Outcome, solution: Solution) -> Solution:
    """A region may be the points that the search had put there: if those were not far behind, or
    if it is far too small for a wave to show."""
    setup, emitters = outcome.setup, outcome.found.model.emitters
    is_close = outcome.lead < setup.options.emitter_cost * len(emitters) and outcome.search.is_done
    is_static = outcome.found.readings.wavenumbers.max() < 1 / 5
    if solution.regions is None or not emitters or not (is_close or is_static):
        return solution
    places = setup.frame.outward(np.array([(*own.outline[0], 0) for own in emitters]))
    under = solution.regions[setup.geometry.grid.nearest(places)].tolist()
    rows = enumerate(solution.sources)
    doubted = [replace(row, doubt=_CROWDED) if under.count(i) > 1 else row for i, row in rows]
    return replace(solution, sources=doubted)


def solutions_of(outcome: Outcome) -> Steps[list[Solution]]:
    """One for each line. What was searched on part of a dense scan is finished on more of it."""
    setup, search, options = outcome.setup, outcome.search, outcome.setup.options
    is_whole = len(search.found.readings.places) == len(setup.geometry.points)
    if outcome.sheet:
        sheet = outcome.sheet if is_whole else (yield from fit_sheet(setup.finest))
        return [_doubting_crowds(outcome, (yield from extended_solution(sheet)))]
    alternatives, other, is_finished = search.alternatives(), search.other_clocks, search.is_done
    if not is_whole:
        kept = search.found.model.emitters, search.found.model.bench, search.found.noise
        most_work = options.most_work if is_finished else 0
        search = (yield from _resumed(setup, options.final_points, *kept, most_work)).search
        other = search.other_clocks
    yield from watched(setup, search, search.finish())
    yield Step("Working out the error bars")
    found, readings = search.found, search.found.readings
    unsettled = (
        Doubt.UNFINISHED if not is_finished else None if outcome.is_confirmed else Doubt.UNCONFIRMED
    )
    solutions = fitted_solutions(setup, found, alternatives, other, unsettled, search.shelf)
    least = (2 * setup.priors.least_error) ** 2 * readings.energy
    is_plain = (
        readings.has_phase and not setup.geometry.is_two_sided and setup.start.polarity is None
    )
    if is_plain and remainder_energy(readings, found.noise) > least:
        distance = replace(outcome, search=search).distance
        for line, problem in enumerate(setup.stated):
            solutions[line] = yield from with_remainder(problem, solutions[line], distance)
    return solutions
