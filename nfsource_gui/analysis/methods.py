"""The methods that a user can pick. Each takes a problem to a solution."""

from dataclasses import replace

import numpy as np

from nfsource_gui.analysis.point_sources import find_points, point_search, point_solution
from nfsource_gui.analysis.problem import Problem, Solution
from nfsource_gui.analysis.published import published_dmmse
from nfsource_gui.analysis.regularised import regularise
from nfsource_gui.analysis.sheet import Sheet, choose_sheet
from nfsource_gui.arrays import Reals, power
from nfsource_gui.solvers.reweighted import Focused
from nfsource_gui.solvers.steps import Steps

# More rounds would break an even aperture into rings.
_REWEIGHTINGS = 2
# As a share of the strongest field beside it. Spikes and dropouts miss by more.
_NEAR_MISS = 0.3


def smooth_map(problem: Problem) -> Steps[Solution]:
    """Tikhonov, Landweber or the implicit scheme."""
    good, limit = problem.used, None
    if problem.settings.screen:
        screened = yield from problem.screened()
        good, limit = good & ~screened.glitches, screened.limit
    sheet, _ = yield from choose_sheet(problem, good)
    found = yield from regularise(sheet.masked, sheet.data, good, problem.settings)
    solution = yield from sheet.solution(
        found.solution, found.parameters, found.evidence.noise_variance, limit
    )
    return replace(solution, sources=[], regions=None) if found.is_noise else solution


def _after_appeals(sheet: Sheet, focused: Focused, limit: Reals) -> Steps[tuple[Sheet, Focused]]:
    """A sharp ridge or null can surprise its neighbours. It is field if the sheet can make it."""
    problem = sheet.problem
    fitted = sheet.operator.forward(focused.solution)
    around = power(fitted).reshape(-1, len(problem.neighbours))[:, problem.neighbours].max(axis=2)
    near_miss = power(problem.data - fitted) < _NEAR_MISS**2 * around.ravel()
    appeals = problem.used & ~sheet.good & near_miss
    for _ in range(2):
        if not appeals.any():
            break
        wider = replace(sheet, good=sheet.good | appeals)
        trial = yield from wider.focus(focused)
        misses = power(problem.data - wider.operator.forward(trial.solution)) > limit / 2
        if not (appeals & misses).any():
            return wider, trial
        appeals &= ~misses
    return sheet, focused


def extended_dmmse(problem: Problem) -> Steps[Solution]:
    """For radiators that are not points: screen the samples, then reweight a sheet."""
    screened = yield from problem.screened()
    sheet, focused = yield from choose_sheet(problem, problem.used & ~screened.glitches)
    focused = focused or (yield from sheet.focus())
    for _ in range(_REWEIGHTINGS):
        focused = yield from sheet.focus(focused)
    sheet, focused = yield from _after_appeals(sheet, focused, screened.limit)
    evidence = focused.evidence
    parameters = {"weight": evidence.weight / evidence.squared_norm}
    noise = max(evidence.noise_variance, focused.misfit / np.count_nonzero(sheet.good))
    return (yield from sheet.solution(focused.solution, parameters, noise, screened.limit))


def dmmse(problem: Problem) -> Steps[Solution]:
    if problem.settings.uses_published_objective:
        return (yield from published_dmmse(problem))
    search, coupling = point_search(problem, problem.settings.fit_distance)
    found = yield from find_points(problem, search, coupling)
    solution = yield from point_solution(problem, search, coupling, found)
    return solution or (yield from extended_dmmse(problem))
