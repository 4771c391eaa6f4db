"""Scans without phase: point sources where they fit, and otherwise a map of power."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from nfsource_gui.analysis.point_sources import (
    group_dipoles,
    one_per_group,
    point_rows,
    point_search,
)
from nfsource_gui.analysis.problem import Problem, Solution
from nfsource_gui.analysis.regions import centre_and_extent, find_regions, resolution_of
from nfsource_gui.analysis.result import Notice, Source
from nfsource_gui.analysis.sheet import sheet_candidates
from nfsource_gui.analysis.sources import make_source, strongest_first, with_levels
from nfsource_gui.analysis.wires import join_wires
from nfsource_gui.arrays import Flags, Reals, energy, power
from nfsource_gui.physics.coupling import Coupling
from nfsource_gui.solvers.magnitude_fit import MagnitudeFitter
from nfsource_gui.solvers.magnitude_search import MOST_SOURCES, pursue_magnitudes
from nfsource_gui.solvers.noise import Referee
from nfsource_gui.solvers.nonnegative import solve_nonnegative
from nfsource_gui.solvers.operator import Operator, ScaledOperator
from nfsource_gui.solvers.point_fit import PointFit, PointFitter
from nfsource_gui.solvers.pursuit import forms_a_sheet, linked, longest_chain
from nfsource_gui.solvers.steps import Steps, quietly
from nfsource_gui.solvers.tikhonov import WeightRule, choose_weight

_QUICK_POINTS = 2000
# Dipoles that leave more than this share of the magnitudes, beyond noise, are not believed.
_WORST_MISFIT = 0.08
_SHARP_PEAK = Notice(
    "distance-mismatch",
    "The strongest peak is sharper than a source at this distance can make it. The probe is "
    "probably closer to that part: try a smaller distance.",
    "distance",
)


def _without_phase(source: Source) -> Source:
    """The phase against other sources is unknown, so the largest part is made real."""
    x, y, z = (complex(part * np.exp(-1j * source.phase)) for part in source.moment)
    return replace(source, moment=(x, y, z), other_moment=None)


def _apertures(
    problem: Problem, coupling: Coupling, fit: PointFit, resolution: float
) -> list[Source]:
    """One row for each group of dipoles that hang together."""
    labels, rows, energies = linked(fit.positions, 3.2 * resolution), [], []
    for own in labels == np.arange(labels.max() + 1)[:, None]:
        centre, extent = centre_and_extent(fit.positions[own], fit.overlaps.diagonal()[own])
        rows.append(make_source(problem, coupling, centre, fit.amplitudes[own].sum(axis=0), extent))
        energies.append(own @ fit.overlaps @ own)
    return strongest_first(with_levels(rows, np.array(energies)))[0]


def phaseless_points(problem: Problem) -> Steps[Solution | None]:
    """None if a few dipoles do not account for the scan."""
    free_height = problem.settings.fit_distance
    resolution = resolution_of(problem, problem.coupling(problem.usual_families[0]))
    thin = problem.thinned(_QUICK_POINTS, resolution)
    search, coupling = point_search(thin, free_height)
    fit, verdict = yield from pursue_magnitudes(search)
    unexplained = float(((thin.data - fit.magnitudes)[verdict.kept] ** 2).sum())
    unexplained -= search.referee.lenient(fit.magnitudes).variance * verdict.kept.sum()
    if unexplained > _WORST_MISFIT**2 * energy(thin.data[verdict.kept]):
        return None
    if thin is not problem:
        search, full = point_search(problem, free_height)
        if full.types != coupling.types:
            return None
        amplitudes = fit.amplitudes * coupling.moment_scale / full.moment_scale
        floor, coupling = fit.floor * problem.row_scale[0] / thin.row_scale[0], full
        fit = MagnitudeFitter(search, problem.used * 1.0).at(
            fit.positions, fit.active, amplitudes, floor
        )
        verdict = search.referee.strict(fit.magnitudes)
    fitter, freedom = MagnitudeFitter(search, verdict.weights), search.freedom
    fit = yield from fitter.refine(fitter.again(fit))
    sources: list[Source] = []
    regions = None
    if len(fit):
        points = fitter.as_point_fit(fit)
        merger = PointFitter(search.model, points.fitted, verdict.weights, freedom)
        single = yield from one_per_group(merger, points, group_dipoles(points, freedom.resolution))
        cancelling = single.overlaps.trace() > 3 * single.overlaps.sum()
        # At the limit there may be more sources, unless the last dipoles only refined shapes.
        at_limit = len(single) >= MOST_SOURCES - 1
        is_sheet = forms_a_sheet(single, freedom.resolution)
        is_chain = longest_chain(single, 1.3 * freedom.resolution) >= 4
        if is_sheet and not cancelling and problem.geometry.distance > problem.scan.wavelength / 2:
            # A map of power cannot make a beam.
            sources = _apertures(problem, coupling, single, freedom.resolution)
        elif cancelling or at_limit or is_sheet or is_chain:
            return None
        else:
            merged = fitter.at(single.positions, single.active, single.amplitudes, fit.floor)
            variances = fitter.variances(merged)
            variances *= search.referee.misfit_factor(
                merged.magnitudes, verdict, problem.dimensions
            )
            variances[2 * single.active.sum() :] *= freedom.resolution**2
            rows = point_rows(problem, coupling, single, freedom.axes, variances)
            sources, regions = join_wires(problem, coupling, single, rows, freedom.resolution)
        sources = [_without_phase(source) for source in sources]
    parameters = {"description": "points", "dipoles": len(fit), "resolution_m": freedom.resolution}
    return Solution(
        coupling, fit.positions, fit.amplitudes, fit.magnitudes.astype(float),
        problem.used & ~verdict.kept, verdict.limit, verdict.variance, sources, regions, parameters,
    )  # fmt: skip


def power_map(problem: Problem) -> Steps[Solution]:
    """Powers are taken to add, as if every place radiated on its own."""
    settings, good, limit = problem.settings, problem.used, None
    if settings.method == "dmmse" or settings.screen:
        screened = yield from problem.screened()
        good, limit = good & ~screened.glitches, screened.limit
    floor = float(np.quantile(power(problem.data[good]), 0.05))
    data = (power(problem.data) - floor) * good
    best: tuple[float, Coupling, Operator, Reals, float] | None = None
    for types in sheet_candidates(problem):
        coupling = problem.coupling(sorted(types), incoherent=True)
        operator = problem.operator(coupling)
        masked = ScaledOperator(operator, good.astype(float))
        evidence = yield from quietly(
            choose_weight(masked, data, good, WeightRule(1e-4)), "Choosing the weight"
        )
        smooth = settings.method not in ("landweber", "implicit")
        weight = smooth * (settings.weight or evidence.weight / evidence.squared_norm)
        step = (
            min(settings.step or 1.0, 1.9 - 0.9 * smooth) / (1.05 + weight) / evidence.squared_norm
        )
        powers = yield from solve_nonnegative(
            masked, data, weight * evidence.squared_norm, step, settings.iterations or 300, smooth
        )
        misfit = energy(masked.forward(powers) - data)
        if best is None or misfit < 0.7 * best[0]:
            best = misfit, coupling, operator, powers, weight
    assert best is not None
    _, coupling, operator, powers, weight = best
    fitted = np.sqrt(np.maximum(operator.forward(powers), 0) + floor)
    referee = Referee(problem.data, problem.used, problem.trusted, problem.neighbours)
    verdict, amplitudes = referee.strict(fitted), np.sqrt(powers)
    sources, regions = yield from find_regions(
        problem, coupling, operator, amplitudes, verdict.variance
    )
    if energy((problem.data - fitted)[good]) > 0.8 * np.var(problem.data[good]) * good.sum():
        sources, regions = [], None
    grid = problem.geometry.grid
    return Solution(
        coupling, grid.nodes(), amplitudes.reshape(-1, grid.size).T.astype(complex), fitted,
        problem.used & ~good, verdict.limit if limit is None else limit, verdict.variance, sources,
        regions, {"description": "map", "weight": weight},
    )  # fmt: skip


def _hot_spot(problem: Problem, rejected: Flags) -> Flags:
    """Adjacent rejected samples that crown the strongest field, where chance would not put them."""
    kept, count = problem.used & ~rejected, len(problem.neighbours)
    top = problem.data[kept].max()
    high, strong = (
        flags.reshape(-1, count)
        for flags in (
            rejected & (problem.data > top) & (problem.data < 6 * top),
            kept & (problem.data > 0.7 * top),
        )
    )
    nearest = problem.neighbours[:, : 2 * problem.dimensions]
    spot = (high & high[:, nearest].any(axis=2) & strong[:, problem.neighbours].any(axis=2)).ravel()
    rate = max((rejected & ~spot).sum(), 1) / problem.used.sum()
    return np.asarray(spot & (16 * strong.sum() * rate**2 < 0.02))


def _solve(problem: Problem) -> Steps[Solution]:
    points = None
    if problem.settings.method == "dmmse" and not problem.settings.elements:
        points = yield from phaseless_points(problem)
    return points or (yield from power_map(problem))


def _is_noise(problem: Problem) -> bool:
    """Whether high samples lie together no more than by chance. An analyser's noise is far from
    Gaussian, so only their ranks are used."""
    count = len(problem.neighbours)
    for values, used in zip(
        problem.data.reshape(-1, count), problem.used.reshape(-1, count), strict=True
    ):
        order = np.sort(values[used])
        ranks = sum(np.searchsorted(order, values, side) for side in ("left", "right")) / 2
        scores = np.where(used, ndtri(np.clip(ranks / max(len(order), 1), 1e-9, 1 - 1e-9)), 0)
        beside = scores[problem.neighbours[:, : 4 * problem.dimensions]]
        cluster = (scores + beside.sum(axis=1)).max() / np.sqrt(1 + beside.shape[1])
        overall = scores @ beside.sum(axis=1) / np.sqrt(2 * beside.size)
        if cluster > -ndtri(0.005 / count) or overall > 3:
            return False
    return count >= 50


def phaseless(problem: Problem) -> Steps[Solution]:
    if _is_noise(problem) and not problem.settings.elements:
        return replace((yield from power_map(problem)), sources=[], regions=None)
    solution = yield from _solve(problem)
    if not (spot := _hot_spot(problem, solution.rejected)).any():
        return solution
    solution = yield from _solve(problem.trusting(spot))
    return replace(solution, warnings=(*solution.warnings, _SHARP_PEAK))
