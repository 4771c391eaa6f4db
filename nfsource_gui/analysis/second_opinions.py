"""Whether the data would be far simpler at another distance, or with the other phase sign."""

from dataclasses import replace

import numpy as np

from nfsource_gui.analysis.point_sources import find_points, point_search, point_solution
from nfsource_gui.analysis.predictions import match
from nfsource_gui.analysis.problem import Problem, Solution
from nfsource_gui.analysis.result import Notice
from nfsource_gui.analysis.sheet import choose_sheet, sheet_of
from nfsource_gui.arrays import energy
from nfsource_gui.scan.units import format_length
from nfsource_gui.solvers.noise import Verdict
from nfsource_gui.solvers.pursuit import Pursued, Search, truncated_cost
from nfsource_gui.solvers.rivals import pursue
from nfsource_gui.solvers.steps import Steps, quietly

_STAGE = "Checking distance and phase sign"
_QUICK_POINTS = 2500
_MOST_SOURCES = 16
# In prices of one source: a rival account must be this much better to be mentioned.
_CLEAR_LEAD = 4
_NOTABLE_SHIFT = 0.05

_PHASE_NOTICE = Notice(
    "phase-convention",
    "The data fit much better with the opposite phase sign. Import them again with the other "
    "--phase-convention.",
)


def _quick_search(
    problem: Problem, free_height: bool, appeal: bool = False
) -> Steps[tuple[Search, Pursued, bool]]:
    """A short search for points, and whether it ended in a clean list of them."""
    search, coupling = point_search(problem, free_height)
    search = replace(search, most_sources=min(search.most_sources, _MOST_SOURCES))
    found = yield from pursue(search, compare_families=False, appeal=appeal)
    solution = yield from point_solution(problem, search, coupling, found)
    return search, found, bool(solution and solution.sources)


def _lead(rival: tuple[Search, Pursued, bool], own: tuple[Search, Pursued, bool]) -> float:
    """How many sources' worth better the rival is."""
    verdict: Verdict = rival[1].verdict
    ours, theirs = (truncated_cost(search, found.fit, verdict) for search, found, _ in (own, rival))
    return (ours - theirs) / rival[0].price if rival[2] else 0.0


def _conjugated(problem: Problem) -> Problem:
    scan = replace(problem.scan, values=problem.scan.values.conj())
    return Problem(scan, problem.settings, problem.edits, problem.geometry)


def _doubts(problem: Problem, solution: Solution) -> Steps[list[Notice]]:
    free = problem.settings.fit_distance
    thin = problem.thinned(
        _QUICK_POINTS, min(problem.geometry.distance, problem.scan.wavelength / 3)
    )
    if len(thin.scan.points) <= 8 * _QUICK_POINTS:
        own = yield from _quick_search(thin, free, appeal=True)
        phase_lead = _lead((yield from _quick_search(_conjugated(thin), free)), own)
        moved = own if free else (yield from _quick_search(thin, True))
        if phase_lead > max(_lead(moved, own), _CLEAR_LEAD):
            return [_PHASE_NOTICE]
        if _lead(moved, own) > _CLEAR_LEAD:
            distance = distance_at(problem, moved[1].fit.positions[0, 2])
            # Far behind an aperture a few points can mimic it.
            if _NOTABLE_SHIFT < abs(distance / problem.geometry.distance - 1) < 2:
                message = (
                    f"The data fit much better with a distance of {format_length(distance)}. "
                    "Check the probe's height, or fit the distance."
                )
                return [Notice("distance-mismatch", message, "fit_distance")]
    return [_PHASE_NOTICE] if (yield from _planes_disagree(problem, solution)) else []


def _planes_disagree(problem: Problem, solution: Solution) -> Steps[bool]:
    """Two planes show which way the waves travel, whatever their source.

    The nearest predicts the furthest, up to a factor, since an analyser drifts between planes.
    """
    geometry, tolerance = problem.geometry, problem.scan.wavelength / 100
    heights = np.tile(
        np.abs(geometry.points[:, 2] - geometry.grid.height), len(geometry.components)
    )
    good = problem.used & ~solution.rejected
    near, far = (
        good & (heights < heights.min() + tolerance),
        good & (heights > heights.max() - tolerance),
    )
    misfit = energy((problem.data - solution.fitted)[good]) / energy(problem.data[good])
    if np.ptp(heights) < 4 * tolerance or min(near.sum(), far.sum()) < 25 or misfit < 0.003:
        return False
    unexplained = []
    for signed in (problem, _conjugated(problem)):
        sheet = sheet_of(signed, solution.coupling.types, near)
        predicted = sheet.operator.forward((yield from sheet.focus()).solution)
        unexplained.append(1 - match(predicted[far], signed.data[far]) ** 2)
    return unexplained[1] < min(0.2, unexplained[0] / 3)


def second_opinions(problem: Problem, solution: Solution) -> Steps[list[Notice]]:
    """Nothing is checked when one dipole of one kind per source already explains the scan."""
    is_simple = solution.parameters.get("dipoles") == len(solution.sources) and not any(
        source.other_moment for source in solution.sources
    )
    if not problem.scan.has_phase or not solution.sources:
        return []
    if (
        is_simple
        and len({source.kind for source in solution.sources}) == 1
        and not _crowded(solution)
    ):
        return []
    return (yield from quietly(_doubts(problem, solution), _STAGE))


def _crowded(solution: Solution) -> bool:
    """Whether there are faint or close dipoles, as a wrong distance or sign brings about."""
    gaps = np.linalg.norm(solution.positions[:, None] - solution.positions[None], axis=2)
    np.fill_diagonal(gaps, np.inf)
    faint = solution.sources[-1].level_db < -12
    return bool(faint or gaps.min() < 1.5 * solution.parameters["resolution_m"])


def distance_at(problem: Problem, source_height: float) -> float:
    return float(np.abs(problem.geometry.points[:, 2] - source_height).min())


def fit_distance(problem: Problem) -> Steps[tuple[float, bool]]:
    """The distance that the data favour, and whether point sources fixed it."""
    if not problem.scan.has_phase:
        return problem.geometry.distance, True
    search, coupling = point_search(problem, free_height=True)
    found = yield from find_points(problem, search, coupling)
    solution = yield from point_solution(problem, search, coupling, found)
    if solution is not None:
        height = found.fit.positions[0, 2] if len(found.fit) else problem.geometry.grid.height
        return distance_at(problem, height), True
    good = problem.used & ~(yield from problem.screened()).glitches
    types = (yield from choose_sheet(problem, good))[0].coupling.types
    factors, surprises = np.geomspace(0.6, 1 / 0.6, 5), []
    for factor in factors:
        sheet = sheet_of(problem.at_distance(factor * problem.geometry.distance), types, good)
        focused = yield from sheet.focus((yield from sheet.focus()))
        surprises.append(focused.evidence.surprise)
    best = int(np.clip(np.argmin(surprises), 1, len(factors) - 2))
    around = np.log(factors[best - 1 : best + 2])
    fine = np.linspace(around[0], around[-1], 41)
    curve = np.polyval(np.polyfit(around, surprises[best - 1 : best + 2], 2), fine)
    return problem.geometry.distance * float(np.exp(fine[curve.argmin()])), False
