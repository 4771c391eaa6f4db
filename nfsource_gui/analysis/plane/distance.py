"""Fitting a distance that is only a guess."""

import numpy as np

from nfsource_gui.analysis.maps.sheet import choose_sheet, sheet_of
from nfsource_gui.analysis.plane.automatic import SEARCH_POINTS, Outcome, search_sources
from nfsource_gui.analysis.posing.estimator_setup import Setup
from nfsource_gui.analysis.posing.problem import Problem
from nfsource_gui.solvers.steps import Step, Steps

# Distances are tried in this ratio, from the scan's step to its width.
_RUNG = 1.4
# A search is repeated from its own result if that is further than this share from its start.
_FAR = 0.25
_SHEET_FACTORS = np.geomspace(0.6, 1 / 0.6, 5)


def _sharpest_distance(problem: Problem) -> Steps[float]:
    """Where one dipole accounts for most of the scan, whatever the guess was."""
    layout = problem.geometry.layout
    step, width = max(layout.step), max(np.subtract(layout.high, layout.low))
    distances, shares = step * _RUNG ** np.arange(-1, np.log(width / step) / np.log(_RUNG) + 1), []
    for distance in distances:
        yield Step("Trying distances")
        shares.append(
            Setup(problem.replanned(distance).thinned(SEARCH_POINTS)[0]).dipole_shares()[0]
        )
    return float(distances[np.argmax(shares)])


def _from(problem: Problem) -> Steps[Outcome]:
    outcome = yield from search_sources(problem, tries_sheet=False)
    if abs(outcome.distance / problem.geometry.distance - 1) < _FAR:
        return outcome
    again = yield from search_sources(problem.replanned(outcome.distance), tries_sheet=False)
    return again if again.is_settled or not outcome.is_settled else outcome


def distance_of_sources(problem: Problem) -> Steps[Outcome | None]:
    """A search that fixes the distance; None if no list of sources accounts for the scan."""
    outcome = yield from _from(problem)
    if not outcome.is_settled and problem.scan.has_phase:
        outcome = yield from _from(problem.replanned((yield from _sharpest_distance(problem))))
    return outcome if outcome.is_settled else None


def distance_of_sheet(problem: Problem) -> Steps[float]:
    """Near the guess, the distance at which a sheet is most probable."""
    good = problem.used & ~(yield from problem.screened()).glitches
    types, costs = (yield from choose_sheet(problem, good))[0].coupling.types, []
    for factor in _SHEET_FACTORS:
        sheet = sheet_of(problem.at_distance(factor * problem.geometry.distance), types, good)
        costs.append((yield from sheet.focus((yield from sheet.focus()))).evidence.cost)
    best = int(np.clip(np.argmin(costs), 1, len(costs) - 2))
    around = np.log(_SHEET_FACTORS[best - 1 : best + 2])
    fine = np.linspace(around[0], around[-1], 41)
    curve = np.polyval(np.polyfit(around, costs[best - 1 : best + 2], 2), fine)
    return problem.geometry.distance * float(np.exp(fine[curve.argmin()]))
