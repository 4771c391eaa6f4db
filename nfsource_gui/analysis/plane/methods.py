"""The methods that work on given places: a grid's nodes, or an array's elements."""

from dataclasses import replace

import numpy as np

from nfsource_gui.analysis.elements.references import golden_problem
from nfsource_gui.analysis.maps.extended import extended_solution, fit_sheet
from nfsource_gui.analysis.maps.phaseless import power_map
from nfsource_gui.analysis.maps.published import published_dmmse
from nfsource_gui.analysis.maps.regularised import regularise
from nfsource_gui.analysis.maps.sheet import choose_sheet, sheet_of
from nfsource_gui.analysis.plane.elements import element_dipoles, elements_from_map
from nfsource_gui.analysis.posing.problem import Problem
from nfsource_gui.analysis.posing.solution import Solution
from nfsource_gui.arrays import Flags, Reals
from nfsource_gui.solvers.steps import Steps, quietly


def _smooth_map(problem: Problem, good: Flags, limit: Reals | None) -> Steps[Solution]:
    """Tikhonov, Landweber or the implicit scheme."""
    sheet, _ = yield from choose_sheet(problem, good)
    found = yield from regularise(sheet.operator, problem.data, good, problem.settings)
    fitted = sheet.operator.forward(found.solution)
    solution = yield from sheet.solution(
        found.solution, fitted, found.evidence.noise_variance, limit
    )
    solution = replace(solution, parameters=found.parameters)
    return solution.without_sources() if found.is_noise else solution


def _map(problem: Problem) -> Steps[Solution]:
    settings, has_phase = problem.settings, problem.scan.has_phase
    is_dmmse = settings.method == "dmmse"
    if is_dmmse and has_phase and settings.elements:
        return (yield from extended_solution((yield from fit_sheet(problem)), with_points=False))
    good, limit = problem.used, None
    if is_dmmse or settings.screen:
        screened = yield from problem.screened()
        good, limit = good & ~screened.glitches, screened.limit
    if not has_phase:
        return (yield from power_map(problem, good, limit))
    return (
        yield from published_dmmse(problem, good) if is_dmmse else _smooth_map(problem, good, limit)
    )


def solve_at_given_places(problem: Problem) -> Steps[Solution]:
    if not problem.settings.elements:
        return (yield from _map(problem))
    dipoles = (yield from element_dipoles(problem)) if problem.scan.has_phase else None
    if dipoles:
        return dipoles
    own = golden_problem(problem)
    golden = (yield from quietly(_map(own), "Mapping the golden unit")) if own else None
    return elements_from_map(problem, (yield from _map(problem)), golden)


def distance_of_sheet(problem: Problem) -> Steps[float]:
    """Within 0.6 times the guess either way, the distance at which a sheet is most probable."""
    good = problem.used & ~(yield from problem.screened()).glitches
    types, costs = (yield from choose_sheet(problem, good))[0].coupling.types, []
    logs = np.log(0.6) * np.linspace(1, -1, 5)
    for factor in np.exp(logs):
        sheet = sheet_of(problem.at_distance(factor * problem.geometry.distance), types, good)
        costs.append((yield from sheet.focus((yield from sheet.focus()))).evidence.cost)
    best = int(np.clip(np.argmin(costs), 1, len(costs) - 2))
    around = slice(best - 1, best + 2)
    fine = np.linspace(logs[best - 1], logs[best + 1], 41)
    curve = np.polyval(np.polyfit(logs[around], costs[around], 2), fine)
    return problem.geometry.distance * float(np.exp(fine[curve.argmin()]))
