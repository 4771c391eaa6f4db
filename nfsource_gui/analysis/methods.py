"""The methods that a user can pick. Each takes a problem to a solution."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from nfsource_gui.analysis.point_sources import find_points, point_search, point_solution
from nfsource_gui.analysis.problem import Problem, Solution
from nfsource_gui.analysis.published import published_dmmse
from nfsource_gui.analysis.sheet import Sheet, choose_sheet
from nfsource_gui.arrays import Reals
from nfsource_gui.errors import InputError
from nfsource_gui.solvers.iterative import StoppingRule, explicit_scheme, iterate
from nfsource_gui.solvers.steps import Steps
from nfsource_gui.solvers.tikhonov import choose_weight, solve_damped

# Evidence that noise alone gains once in a few hundred scans.
_LEAST_SIGNAL_GAIN = 6.0
# More rounds would break an even aperture into rings.
_REWEIGHTINGS = 2


def _smooth_sheet(problem: Problem) -> Steps[tuple[Sheet, Reals | None]]:
    good, limit = problem.used, None
    if problem.settings.screen:
        screened = yield from problem.screened()
        good, limit = good & ~screened.glitches, screened.limit
    sheet, _ = yield from choose_sheet(problem, good)
    return sheet, limit


def _unless_noise(solution: Solution, signal_gain: float) -> Solution:
    if signal_gain >= _LEAST_SIGNAL_GAIN:
        return solution
    return replace(solution, sources=[], regions=None)


def tikhonov(problem: Problem) -> Steps[Solution]:
    sheet, limit = yield from _smooth_sheet(problem)
    evidence = yield from choose_weight(sheet.masked, sheet.data, sheet.good)
    weight = problem.settings.weight or evidence.weight / evidence.squared_norm
    amplitudes = yield from solve_damped(sheet.masked, sheet.data, weight * evidence.squared_norm)
    found = yield from sheet.solution(
        amplitudes, {"weight": weight}, evidence.noise_variance, limit
    )
    return _unless_noise(found, evidence.signal_gain)


def landweber(problem: Problem) -> Steps[Solution]:
    settings = problem.settings
    step = settings.step or 1.0
    if step >= 2:
        raise InputError(f"Landweber diverges with a step of {step:g}. Use one below 2.", "step")
    sheet, limit = yield from _smooth_sheet(problem)
    evidence = yield from choose_weight(sheet.masked, sheet.data, sheet.good, 1e-4)
    rule = StoppingRule(
        settings.iterations or 2000,
        0.0 if settings.stop == "noise" else 1e-3,
        0.0 if settings.stop == "change" else evidence.noise_variance * sheet.good.sum(),
    )
    scheme = explicit_scheme(sheet.masked, step / evidence.squared_norm)
    done = yield from iterate(sheet.masked, sheet.data, scheme, rule, "Landweber")
    parameters = {"step": step, "iterations": done.iterations, "stopped_by": done.stopped_by}
    found = yield from sheet.solution(done.solution, parameters, evidence.noise_variance, limit)
    return _unless_noise(found, evidence.signal_gain)


def extended_dmmse(problem: Problem) -> Steps[Solution]:
    """For radiators that are not points: screen the samples, then reweight a sheet."""
    screened = yield from problem.screened()
    sheet, focused = yield from choose_sheet(problem, problem.used & ~screened.glitches)
    focused = focused or (yield from sheet.focus())
    for _ in range(_REWEIGHTINGS):
        focused = yield from sheet.focus(focused)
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


METHODS: dict[str, Callable[[Problem], Steps[Solution]]] = {
    "dmmse": dmmse,
    "tikhonov": tikhonov,
    "landweber": landweber,
}
