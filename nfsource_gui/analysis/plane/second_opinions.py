"""Whether the data would be far simpler with the other phase sign, or at another distance."""

from dataclasses import replace

import numpy as np

from nfsource_gui.analysis.derived.predictions import match
from nfsource_gui.analysis.maps.sheet import choose_sheet, sheet_of
from nfsource_gui.analysis.model.result import Notice
from nfsource_gui.analysis.plane.automatic import SEARCH_POINTS, Outcome, search_sources
from nfsource_gui.analysis.posing.estimator_setup import Setup
from nfsource_gui.analysis.posing.problem import Problem
from nfsource_gui.analysis.posing.solution import Solution
from nfsource_gui.arrays import energy
from nfsource_gui.scan.units import format_length
from nfsource_gui.solvers.steps import Steps

# In nats: the cost in F of a few sources.
_CLEAR_LEAD = 100.0
# Smooth methods take the distance as given, and are told if it is off by this share.
_NOTABLE_SHIFT = 0.05
# Two planes are compared if a sheet leaves this share of their energy, and each has this many
# samples. The other sign must leave a third as much, and less than this share.
_LEAST_MISFIT, _FEWEST_SAMPLES, _MOST_LEFT = 0.003, 25, 0.2
# The other sign is searched if one dipole then makes this many times more of the scan.
_SHARPER = 1.1
# Elements at given places that leave less than this share confirm the sign and the distance.
_WELL_FITTED = 0.01
_LARGEST_CHECKED = 8 * SEARCH_POINTS

_WRONG_SIGN = Notice(
    "phase-convention",
    "The data fit much better with the opposite phase sign. Import them again with the other "
    "--phase-convention.",
)
_UNCHECKED_SIGN = Notice(
    "phase-sign-unchecked",
    "One plane over an extended radiator cannot show the sign of the phase. If the data use "
    "exp(−iωt), as no network analyser does, the beam is mirrored. A second plane would tell.",
)


def _conjugated(problem: Problem) -> Problem:
    scan = replace(problem.scan, values=problem.scan.values.conj())
    return Problem(scan, problem.settings, problem.edits, problem.geometry)


def _planes_disagree(problem: Problem, solution: Solution) -> Steps[bool | None]:
    """Two planes show which way the waves travel, whatever their source. None for one plane.

    The nearest predicts the furthest, up to a factor, since an analyser drifts between planes.
    """
    geometry, tolerance = problem.geometry, problem.scan.wavelength / 100
    heights = np.tile(np.abs(geometry.points[:, 2] - geometry.grid.height), len(problem.row_scale))
    good = problem.used & ~solution.rejected
    near = good & (heights < heights.min() + tolerance)
    far = good & (heights > heights.max() - tolerance)
    if np.ptp(heights) < 4 * tolerance or min(near.sum(), far.sum()) < _FEWEST_SAMPLES:
        return None
    if energy((problem.data - solution.fitted)[good]) < _LEAST_MISFIT * energy(problem.data[good]):
        return False
    types, left = (yield from choose_sheet(problem, near))[0].coupling.types, []
    for signed in (problem, _conjugated(problem)):
        sheet = sheet_of(signed, types, near)
        predicted = sheet.operator.forward((yield from sheet.focus()).solution)
        left.append(1 - match(predicted[far], signed.data[far]) ** 2)
    return left[1] < min(_MOST_LEFT, left[0] / 3)


def _is_simple(outcome: Outcome) -> bool:
    """Whether nothing in a settled list makes up for a wrong sign."""
    return outcome.is_settled and not outcome.search.found.noise.remainder


def second_opinions(
    problem: Problem, solution: Solution, own: Outcome | None
) -> Steps[list[Notice]]:
    """`own` is the search that gave the solution, if one did."""
    if not problem.scan.has_phase or (own and solution.sources and _is_simple(own)):
        return []
    if not solution.sources:
        return [_WRONG_SIGN] * bool((yield from _planes_disagree(problem, solution)))
    good = problem.used & ~solution.rejected
    left = energy((problem.data - solution.fitted)[good]) / energy(problem.data[good])
    if solution.description == "elements" and left < _WELL_FITTED:
        return []
    part = problem.thinned(SEARCH_POINTS)[0]
    if len(part.scan.points) <= _LARGEST_CHECKED:
        checked = own or (yield from search_sources(part, tries_sheet=False))
        as_given, conjugated = Setup(part).dipole_shares()
        if conjugated > _SHARPER * as_given:
            other = yield from search_sources(_conjugated(part), tries_sheet=False)
            if other.is_settled and other.criterion < checked.criterion - _CLEAR_LEAD:
                return [_WRONG_SIGN]
        shift = abs(checked.distance / problem.geometry.distance - 1)
        if own is None and checked.is_settled and shift > _NOTABLE_SHIFT:
            message = (
                f"The data fit much better with a distance of {format_length(checked.distance)}. "
                "Check the probe's height, or fit the distance."
            )
            return [Notice("distance-mismatch", message, "fit_distance")]
    disagree = yield from _planes_disagree(problem, solution)
    is_extended = solution.description == "map" and any(
        source.extent for source in solution.sources
    )
    radiates = is_extended and problem.scan.wavenumber * problem.geometry.distance > 1
    return [_WRONG_SIGN] if disagree else [_UNCHECKED_SIGN] * (disagree is None and radiates)
