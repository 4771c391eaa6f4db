"""Arrays: the amplitude of each element at its known place, and which ones have failed."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from nfsource_gui.analysis.model.result import Notice, Source
from nfsource_gui.analysis.posing.estimator_setup import Setup
from nfsource_gui.analysis.posing.problem import Problem
from nfsource_gui.analysis.posing.solution import Solution
from nfsource_gui.analysis.posing.sources import make_source, with_levels
from nfsource_gui.arrays import Reals, energy, power
from nfsource_gui.errors import InputError
from nfsource_gui.estimator.evidence.likelihood import redundancy
from nfsource_gui.solvers.steps import Step, Steps

DEAD_DB, WEAK_DB = -15.0, -6.0
_MOST_ENTRIES = 100_000_000
# Past this misfit the elements are no dipoles: patches or slots seen from close by.
_WORST_MISFIT = 0.25


def element_places(problem: Problem) -> Reals:
    """(elements, 3) in the problem's frame."""
    layout, grid = problem.geometry.layout, problem.geometry.grid
    given = np.array(problem.settings.elements)
    # Places name the plane's two axes in alphabetical order.
    plane = given if layout.axes[0] < layout.axes[1] else given[:, ::-1]
    margin = 5 * problem.geometry.distance + np.ptp([layout.low, layout.high], axis=0).max()
    if (np.abs(plane - np.mean([layout.low, layout.high], axis=0)) > margin).any():
        raise InputError("Some elements lie far outside the scan. Check their unit.", "elements")
    return np.column_stack([plane, np.full(len(plane), grid.height)])


def _judged(sources: list[Source], strengths: Reals) -> list[Source]:
    levels = 20 * np.log10(
        np.maximum(strengths, 1e-30) / (np.median(strengths) or strengths.max() or 1)
    )
    return [
        replace(
            source,
            state="dead" if level <= DEAD_DB else "weak" if level <= WEAK_DB else "ok",
            reason="Its place was given.",
        )
        for source, level in zip(sources, levels, strict=True)
    ]


def _fit_kind(
    problem: Problem, types: tuple[int, ...], good: Reals
) -> Steps[tuple[float, Solution]]:
    places, coupling = element_places(problem), problem.coupling(sorted(types))
    if coupling.sample_count * len(places) * len(types) > _MOST_ENTRIES:
        raise InputError("There are too many elements for a scan of this size.", "elements")
    if len(places) * len(types) >= good.sum():
        raise InputError("There are more element amplitudes than samples to find them.", "elements")
    matrix = coupling.matrix(places)
    setup = Setup(problem)
    weights, rejects = good, problem.settings.method == "dmmse" or problem.settings.screen
    for _ in range(3):
        adjoint = matrix.conj().T * weights
        gram = adjoint @ matrix
        inverse = np.linalg.inv(gram + 1e-6 * gram.diagonal().real.max() * np.eye(len(gram)))
        amplitudes = inverse @ (adjoint @ problem.data)
        fitted = matrix @ amplitudes
        variance, limit = setup.noise_about(fitted)
        agrees = problem.used & (power(problem.data - fitted) <= limit)
        kept = (agrees | good.astype(bool)) if rejects else problem.used
        weights = kept / max(variance, float(power(problem.data - fitted)[kept].mean()))
        misfit = energy((problem.data - fitted)[kept]) / energy(problem.data[kept])
        yield Step("Fitting the elements", misfit * energy(problem.data[kept]))
    variances = inverse.diagonal().real * redundancy(setup.samples, problem.data - fitted, weights)
    amplitudes, sigmas = (own.reshape(len(types), -1).T for own in (amplitudes, np.sqrt(variances)))
    moments, sigmas = (problem.moments(coupling, own) for own in (amplitudes, sigmas))
    rows = [
        make_source(problem, place, own, moment_sigma=sigma.real)
        for place, own, sigma in zip(places, moments, sigmas, strict=True)
    ]
    fields = np.einsum("mtn,nt->nm", matrix.reshape(len(matrix), len(types), -1), amplitudes)
    sources = _judged(
        with_levels(rows, power(fields).sum(axis=1)), np.linalg.norm(amplitudes, axis=1)
    )
    grid = problem.geometry.grid
    cells = np.zeros((grid.size, 6), complex)
    np.add.at(cells, grid.nearest(places), moments)
    radiator = replace(problem.radiator(places, moments), owners=np.arange(len(places)))
    rejected = problem.used & ~kept & ~problem.trusted
    return misfit, Solution("elements", radiator, cells, fitted, rejected, limit, variance, sources)


def element_dipoles(problem: Problem) -> Steps[Solution | None]:
    """One dipole at each place; None if such dipoles cannot make the scan."""
    good = problem.used
    if problem.settings.method == "dmmse" or problem.settings.screen:
        good = good & ~(yield from problem.screened(trusting=False)).glitches
    families = problem.usual_families
    kinds = families if problem.settings.model == "auto" else [sum(families, ())]
    least, best = np.inf, None
    for types in kinds:
        misfit, solution = yield from _fit_kind(problem, types, good.astype(float))
        if misfit < 0.9 * least:
            least, best = misfit, solution
    screened = yield from problem.screened()
    clean = problem.used & ~screened.glitches
    assert best is not None
    beyond_noise = (
        energy((problem.data - best.fitted)[clean]) - screened.noise_variance * clean.sum()
    )
    return best if beyond_noise < _WORST_MISFIT**2 * energy(problem.data[clean]) else None


def elements_from_map(problem: Problem, solution: Solution) -> Solution:
    """Give each cell of a source map to its nearest element."""
    places, radiator = element_places(problem), solution.radiator
    tree = KDTree(places)
    pitch = float(np.median(tree.query(places, 2)[0][:, 1])) if len(places) > 1 else np.inf
    owner = tree.query(radiator.positions, distance_upper_bound=0.71 * pitch)[1]
    rows, energies = [], []
    for index, place in enumerate(places):
        cells = solution.cells[owner == index]
        spread = power(cells).sum(axis=0)
        net = np.sqrt(spread).astype(complex) if radiator.incoherent else cells.sum(axis=0)
        rows.append(make_source(problem, place, net, spread_power=spread))
        energies.append(spread @ problem.every_type.moment_scale**-2.0)
    notice = Notice(
        "elements-from-map",
        "One dipole per element does not describe this scan, so each element is read off the "
        "source map. A dead element shows only if the map resolves its neighbours. Go by the "
        "levels: the moments and phases are sums of parts that may cancel.",
        "elements",
    )
    sources = _judged(with_levels(rows, np.array(energies)), np.sqrt(energies))
    radiator = replace(radiator, owners=np.where(owner < len(places), owner, -1))
    warnings = (*solution.warnings, notice)
    return replace(solution, radiator=radiator, sources=sources, regions=None, warnings=warnings)
