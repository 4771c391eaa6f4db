"""DMMSE for radiators that are not a few points and paths: a sheet, with points beside it."""

from dataclasses import dataclass, replace

import numpy as np

from nfsource_gui.analysis.fitted.solution import fitted_solution
from nfsource_gui.analysis.maps.regions import find_hills
from nfsource_gui.analysis.maps.sheet import Sheet, choose_sheet, sheet_of
from nfsource_gui.analysis.posing.estimator_setup import Setup
from nfsource_gui.analysis.posing.problem import Problem
from nfsource_gui.analysis.posing.solution import Solution, joined, with_rows_of
from nfsource_gui.arrays import Phasors, Reals, power
from nfsource_gui.estimator.evidence.fit import Effort
from nfsource_gui.estimator.evidence.likelihood import first_noise, fit_noise
from nfsource_gui.estimator.model.model import Model
from nfsource_gui.estimator.search.search import settle
from nfsource_gui.solvers.extent.reweighted import LEAST_NOISE, Focused
from nfsource_gui.solvers.linear.tikhonov import choose_weight
from nfsource_gui.solvers.operator import ScaledOperator
from nfsource_gui.solvers.steps import Steps, quietly

# More rounds would break an even aperture into rings.
_REWEIGHTINGS = 2
# As a share of the strongest field beside it. Spikes and dropouts miss by more.
_NEAR_MISS = 0.3
_RETESTS = 2


@dataclass(frozen=True, eq=False)
class Extended:
    """A reweighted sheet. `limit` bounds each sample's |residual|²."""

    sheet: Sheet
    focused: Focused
    limit: Reals


@dataclass(frozen=True, eq=False)
class Judged:
    """A sheet and its F, as for the estimator, with `dither` added to the samples."""

    found: Extended
    criterion: float
    dither: Phasors


def with_criterion(found: Extended) -> Steps[Judged]:
    """A sheet is never fitted below `LEAST_NOISE`, so a cleaner scan is judged with that added."""
    sheet, focused, problem = found.sheet, found.focused, found.sheet.problem
    count, glitches = np.count_nonzero(sheet.good), problem.used & ~sheet.good
    missing = max(LEAST_NOISE - focused.misfit / count, 0)
    parts = np.random.default_rng(0).standard_normal((len(problem.data), 2))
    dither, evidence = np.sqrt(missing / 2) * parts.view(complex)[:, 0], focused.evidence
    if missing:
        weighted = ScaledOperator(sheet.operator, sheet.good.astype(float), focused.spread)
        evidence = yield from choose_weight(
            weighted, (problem.data + dither) * sheet.good, sheet.good
        )
    rate = (np.count_nonzero(glitches) + 1) / (np.count_nonzero(problem.used) + 2)
    misses = power(problem.data - sheet.operator.forward(focused.solution))[glitches]
    of_good = evidence.cost + count * (1 + np.log(np.pi / (1 - rate)))
    return Judged(found, float(of_good + np.log(np.pi / rate * (1 + misses) ** 2).sum()), dither)


def _retested(found: Extended) -> Steps[Extended]:
    """A sharp ridge or null can surprise its neighbours. It is field if the sheet can make it."""
    sheet, problem = found.sheet, found.sheet.problem
    fitted = sheet.operator.forward(found.focused.solution)
    around = power(fitted).reshape(-1, len(problem.neighbours))[:, problem.neighbours].max(axis=2)
    near_miss = power(problem.data - fitted) < _NEAR_MISS**2 * around.ravel()
    retried = problem.used & ~sheet.good & (near_miss | problem.trusted)
    for _ in range(_RETESTS):
        if not retried.any():
            break
        wider = replace(sheet, good=sheet.good | retried)
        trial = yield from wider.focus(found.focused)
        misses = power(problem.data - wider.operator.forward(trial.solution)) > found.limit / 2
        if not (retried & misses).any():
            return Extended(wider, trial, found.limit)
        retried &= ~misses
    return found


def fit_sheet(problem: Problem) -> Steps[Extended]:
    """Screen the samples, then reweight a sheet. A kept sample counts if a sheet can make it."""
    screened = yield from problem.screened(trusting=False)
    sheet, focused = yield from choose_sheet(problem, problem.used & ~screened.glitches)
    focused = focused or (yield from sheet.focus())
    for _ in range(_REWEIGHTINGS):
        focused = yield from sheet.focus(focused)
    return (yield from _retested(Extended(sheet, focused, screened.limit)))


def extended_solution(found: Extended, with_points: bool = True) -> Steps[Solution]:
    """Hills that are points leave the sheet, and are fitted as such to what it leaves."""
    sheet, evidence, problem = found.sheet, found.focused.evidence, found.sheet.problem
    amplitudes, parameters = (
        found.focused.solution,
        {"weight": evidence.weight / evidence.squared_norm},
    )
    noise = max(evidence.noise_variance, found.focused.misfit / np.count_nonzero(sheet.good))
    hills = yield from find_hills(problem, sheet.coupling, sheet.operator, amplitudes, noise)
    whole = sheet.assembled(amplitudes, hills, parameters, noise, found.limit)
    points = [hill.point for hill in hills if hill.point and with_points]
    if not points:
        return whole
    is_left = ~np.any([hill.nodes for hill in hills if hill.point], axis=0)
    amplitudes = (amplitudes.reshape(-1, len(is_left)) * is_left).ravel()
    rest = sheet.assembled(
        amplitudes, [h for h in hills if not h.point], parameters, noise, found.limit
    )
    setup = Setup(problem.less(rest.fitted), points[0].space)
    # The sheet has already shown which samples are field.
    setup.samples = replace(setup.samples, trusted=sheet.good)
    samples, model = setup.samples, Model(tuple(points), setup.bench(is_ideal=True))
    squares = power(problem.data - whole.fitted)
    start = fit_noise(samples, squares, first_noise(samples, squares))
    compact = yield from quietly(
        settle(samples, model, start, Effort(good=sheet.good)), "Fitting the points"
    )
    own = fitted_solution(setup, samples, compact)
    return replace(
        with_rows_of(own, rest),
        cells=whole.cells,
        fitted=rest.fitted + own.fitted,
        rejected=whole.rejected,
    )


def with_remainder(problem: Problem, solution: Solution, lift: float) -> Steps[Solution]:
    """A smooth sheet for what the listed sources leave, so that predictions hold it too."""
    left = problem.less(solution.fitted).at_distance(problem.geometry.distance + lift)
    types = sum(problem.usual_families, ())
    sheet = sheet_of(left, types, problem.used & ~solution.rejected & ~problem.trusted)
    amplitudes = (yield from quietly(sheet.focus(), "Mapping the remainder")).solution
    rest = sheet.assembled(amplitudes, [], {}, solution.noise_variance, solution.limit)
    return replace(
        solution,
        radiator=joined(solution.radiator, rest.radiator),
        fitted=solution.fitted + rest.fitted,
    )
