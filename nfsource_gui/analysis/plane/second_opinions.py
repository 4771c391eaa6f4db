"""Whether the data would be far simpler with the other phase sign, or at another distance."""

from dataclasses import replace

import numpy as np

from nfsource_gui.analysis.checks.phase_sign import WRONG_SIGN
from nfsource_gui.analysis.derived.predictions import match
from nfsource_gui.analysis.maps.sheet import choose_sheet, sheet_of
from nfsource_gui.analysis.model.result import Notice
from nfsource_gui.analysis.plane.contest import Outcome, watched
from nfsource_gui.analysis.plane.starts import SHARPER, search_sources
from nfsource_gui.analysis.posing.geometry import FEWEST_POINTS
from nfsource_gui.analysis.posing.problem import Problem
from nfsource_gui.analysis.posing.solution import Solution
from nfsource_gui.arrays import Flags, energy
from nfsource_gui.scan.units import format_length
from nfsource_gui.solvers.steps import Steps

# Two planes are compared, and elements doubted, only if this share of the energy is left.
_LEAST_MISFIT = 0.003

_UNCHECKED_SIGN = Notice(
    "phase-sign-unchecked",
    "One plane over an extended radiator cannot show the sign of the phase. If the data use "
    "exp(−iωt), as no network analyser does, the beam is mirrored. A second plane would tell.",
)


def _conjugated(problem: Problem) -> Problem:
    return replace(problem, data=problem.data.conj())


def _planes_disagree(problem: Problem, good: Flags, left: float) -> Steps[bool | None]:
    """Two planes show which way the waves travel, whatever their source. None for one plane.

    The nearest predicts the furthest, up to a factor, since an analyser drifts between planes. The
    other sign must leave a third as much, and less than a fifth.
    """
    geometry, tolerance = problem.geometry, problem.scan.wavelength / 100
    heights = np.tile(np.abs(geometry.points[:, 2] - geometry.grid.height), len(problem.row_scale))
    near = good & (heights < heights.min() + tolerance)
    far = good & (heights > heights.max() - tolerance)
    if np.ptp(heights) < 4 * tolerance or min(near.sum(), far.sum()) < FEWEST_POINTS**2:
        return None
    if left < _LEAST_MISFIT:
        return False
    types, misses = (yield from choose_sheet(problem, near))[0].coupling.types, []
    for signed in (problem, _conjugated(problem)):
        sheet = sheet_of(signed, types, near)
        predicted = sheet.operator.forward((yield from sheet.focus()).solution)
        misses.append(1 - match(predicted[far], signed.data[far]) ** 2)
    return misses[1] < min(1 / 5, misses[0] / 3)


def _is_elsewhere(problem: Problem, outcome: Outcome) -> bool:
    return abs(outcome.distance / problem.geometry.distance - 1) > outcome.setup.priors.lift / 4


def _of_lists(problem: Problem, own: Outcome | None) -> Steps[Notice | None]:
    """What a brief search for a list of emitters says, with either sign."""
    checked = own or (yield from search_sources([problem], is_brief=True))
    setup, values = checked.setup, checked.setup.calm_values()
    as_given, conjugated = (checked.search.finder.likest(own)[1] for own in (values, values.conj()))
    if conjugated > SHARPER * as_given:
        other = yield from search_sources([_conjugated(problem)], is_brief=True)
        if (
            other.is_settled
            and other.criterion < checked.criterion - 4 * setup.options.emitter_cost
        ):
            return WRONG_SIGN
    # The other methods take the distance as given.
    if own or not _is_elsewhere(problem, checked):
        return None
    # A brief search may have ended just short of settling.
    if not checked.search.is_done:
        yield from watched(
            setup, checked.search, checked.search.rounds(), 2 * setup.options.patience
        )
    if checked.is_settled and _is_elsewhere(problem, checked):
        message = (
            f"The data fit much better with a distance of {format_length(checked.distance)}. "
            "Check the probe's height, or fit the distance."
        )
        return Notice("distance-mismatch", message, "fit_distance")
    return None


def second_opinion(
    problem: Problem, solution: Solution, own: Outcome | None
) -> Steps[Notice | None]:
    """`own` is the search that gave the solution, if one did."""
    is_plain = own and solution.sources and own.is_settled and not own.found.noise.remainder
    if not problem.scan.has_phase or is_plain:
        return None
    good = problem.used & ~solution.rejected
    left = energy((problem.data - solution.fitted)[good]) / (energy(problem.data[good]) or 1.0)
    if solution.description == "elements" and left < 3 * _LEAST_MISFIT:
        return None
    if solution.sources and (notice := (yield from _of_lists(problem, own))):
        return notice
    disagree = yield from _planes_disagree(problem, good, left)
    is_extended = solution.description == "map" and any(row.extent for row in solution.sources)
    radiates = is_extended and problem.scan.wavenumber * problem.geometry.distance > 1
    return WRONG_SIGN if disagree else _UNCHECKED_SIGN if disagree is None and radiates else None
