"""The methods that a user can pick. Each takes a problem to a solution."""

from nfsource_gui.analysis.maps.extended import extended_solution, fit_sheet
from nfsource_gui.analysis.maps.phaseless import power_map
from nfsource_gui.analysis.maps.published import published_dmmse
from nfsource_gui.analysis.maps.regularised import regularise
from nfsource_gui.analysis.maps.sheet import choose_sheet
from nfsource_gui.analysis.plane.automatic import Outcome, search_sources, solution_of
from nfsource_gui.analysis.plane.elements import element_dipoles, elements_from_map
from nfsource_gui.analysis.posing.problem import Problem
from nfsource_gui.analysis.posing.solution import Solution
from nfsource_gui.solvers.steps import Steps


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
    return solution.without_sources() if found.is_noise else solution


def _map(problem: Problem) -> Steps[Solution]:
    settings = problem.settings
    if not problem.scan.has_phase:
        return (yield from power_map(problem))
    if settings.method != "dmmse":
        return (yield from smooth_map(problem))
    if settings.elements:
        return (yield from extended_solution((yield from fit_sheet(problem)), with_points=False))
    return (yield from published_dmmse(problem))


def is_automatic(problem: Problem) -> bool:
    settings = problem.settings
    is_published = settings.uses_published_objective and problem.scan.has_phase
    return settings.method == "dmmse" and not settings.elements and not is_published


def solve_problem(problem: Problem) -> Steps[tuple[Solution, Outcome | None]]:
    """The solution, and the search that gave it if the method is the automatic one."""
    if is_automatic(problem):
        outcome = yield from search_sources(problem)
        return (yield from solution_of(outcome)), outcome
    if not problem.settings.elements:
        return (yield from _map(problem)), None
    dipoles = (yield from element_dipoles(problem)) if problem.scan.has_phase else None
    return dipoles or elements_from_map(problem, (yield from _map(problem))), None
