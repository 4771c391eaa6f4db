"""The search for point sources on a problem, and its dipoles grouped into physical sources."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nfsource_gui.analysis.problem import Problem, Solution
from nfsource_gui.analysis.result import Source
from nfsource_gui.analysis.sources import make_source
from nfsource_gui.analysis.wires import join_wires
from nfsource_gui.arrays import Indices, Phasors, Reals, power
from nfsource_gui.physics.coupling import Coupling
from nfsource_gui.physics.grid import SourceGrid
from nfsource_gui.physics.movable import MovableDipoles
from nfsource_gui.solvers.noise import Referee
from nfsource_gui.solvers.point_fit import Freedom, PointFit, PointFitter
from nfsource_gui.solvers.pursuit import (
    Pursued,
    Search,
    components_of,
    forms_a_sheet,
    longest_chain,
    resume,
    stands_clear,
)
from nfsource_gui.solvers.rivals import pursue
from nfsource_gui.solvers.steps import Steps, quietly

_QUICK_POINTS = 10_000


def deposit(grid: SourceGrid, positions: Reals, amplitudes: Phasors) -> Phasors:
    """Amplitudes summed on their nearest nodes: (nodes, types)."""
    cells = np.zeros((grid.size, amplitudes.shape[1]), complex)
    np.add.at(cells, grid.nearest(positions), amplitudes)
    return cells


def point_search(problem: Problem, free_height: bool = False) -> tuple[Search, Coupling]:
    geometry, grid = problem.geometry, problem.geometry.grid
    families = problem.usual_families + problem.visible(geometry.unusual)
    coupling = problem.coupling(sorted(sum(families, ())))
    model = MovableDipoles(coupling)
    resolution = model.resolution(geometry.free_axes, coupling.types.index(families[0][0]))
    nodes = grid.nodes()
    low, high = nodes[0].copy(), nodes[-1].copy()
    if problem.settings.region is None:
        # A source just outside the scan still shows in it.
        low[list(geometry.free_axes)] -= 2 * resolution
        high[list(geometry.free_axes)] += 2 * resolution
    if free_height:
        towards = np.sign(geometry.points[0, 2] - grid.height) * geometry.distance
        low[2], high[2] = sorted([grid.height + 0.75 * towards, grid.height - 3 * towards])
    search = Search(
        model,
        problem.operator(replace(coupling, incoherent=not problem.scan.has_phase)),
        nodes,
        np.array([[t in family for t in coupling.types] for family in families]),
        len(problem.usual_families),
        Freedom(geometry.free_axes, low, high, resolution, free_height),
        Referee(problem.data, problem.used, problem.trusted, problem.neighbours),
        lambda fit: deposit(grid, fit.positions, fit.amplitudes).T.ravel(),
        problem.smoothness,
        most_sources=int(np.clip(problem.used.sum() // 8, 1, 64)),
        likely=families.index(geometry.components)
        if geometry.sees_only_normal and geometry.components in families
        else 0,
    )
    return search, coupling


def find_points(problem: Problem, search: Search, coupling: Coupling) -> Steps[Pursued]:
    """A dense scan is searched on some of its points first, which saves most of the work."""
    thin = problem.thinned(_QUICK_POINTS, search.freedom.resolution)
    if thin is problem:
        return (yield from pursue(search))
    quick, quick_coupling = point_search(thin, search.freedom.shared_height)
    first = yield from quietly(pursue(quick), "Searching a sample of the points")
    if not first.complete:
        return first
    if not len(first.fit) or quick_coupling.types != coupling.types:
        return (yield from pursue(search))
    amplitudes = first.fit.amplitudes * quick_coupling.moment_scale / coupling.moment_scale
    return (yield from resume(search, replace(first.fit, amplitudes=amplitudes)))


def group_dipoles(fit: PointFit, resolution: float) -> Indices:
    """A label per dipole. Those that only describe the shape of one source share a label."""
    gram = fit.overlaps
    energies = gram.diagonal()
    gaps = np.linalg.norm(fit.positions[:, None] - fit.positions[None], axis=2) / resolution
    both = energies[:, None] + energies
    cancelling = (both + 2 * gram < 0.15 * both) & (gaps < 1)
    labels = components_of((gaps < 0.45) | cancelling)
    # A faint dipole close to a strong source is that source's finite size.
    members = labels == np.arange(labels.max() + 1)[:, None]
    totals = np.einsum("gi,ij,gj->g", members, gram, members)[labels]
    faint = totals[:, None] < totals * np.where(gaps < 1, 10**-1.7, 10**-2.8)
    hosts = np.where(faint & (gaps < 2.5), gaps, np.inf)
    links = labels[:, None] == labels
    for dipole in np.flatnonzero(np.isfinite(hosts).any(axis=1)):
        host = hosts[dipole].argmin()
        links[dipole, host] = links[host, dipole] = True
    return components_of(links)


def one_per_group(fitter: PointFitter, fit: PointFit, labels: Indices) -> Steps[PointFit]:
    """The single dipoles that best make the same field as the groups."""
    if labels.max() + 1 == len(fit):
        return fit
    energies = fit.overlaps.diagonal()
    members = labels == np.arange(labels.max() + 1)[:, None]
    shares = members * energies / (members @ energies)[:, None]
    active = (shares > 0.1) @ fit.active | fit.active[shares.argmax(axis=1)]
    clean = PointFitter(fitter.model, fit.fitted, fitter.weights, fitter.freedom)
    return (yield from clean.refine(shares @ fit.positions, active, tolerance=0.05))


def _shape_variances(
    fit: PointFit, single: PointFit, labels: Indices, freedom: Freedom, count: int
) -> Reals:
    """A source that one dipole describes only to x % is known to no better than about x %."""
    variances = np.zeros(count)
    if single is not fit:
        groups = (labels == np.arange(len(single))[:, None]).astype(np.complex64) @ fit.fields()
        shares = power(groups - single.fields()).sum(axis=1) / power(groups).sum(axis=1)
        of_amplitudes = (power(single.amplitudes) * shares[:, None])[single.active] / 2
        of_places = np.repeat(shares * (freedom.resolution / 4) ** 2, len(freedom.axes))
        known = np.concatenate([of_amplitudes, of_amplitudes, of_places])
        variances[: len(known)] = known
    return variances


def point_rows(
    problem: Problem,
    coupling: Coupling,
    fit: PointFit,
    axes: Sequence[int],
    variances: Reals,
) -> list[Source]:
    """`variances` follow `PointFitter.covariance`, with the positions' in m²."""
    count = int(fit.active.sum())
    of_amplitudes = np.zeros(fit.active.shape)
    of_amplitudes[fit.active] = variances[:count] + variances[count : 2 * count]
    of_positions = variances[2 * count :]
    shared = of_positions[len(fit) * len(axes) :]
    rows = []
    for index in range(len(fit)):
        sigma: list[float | None] = [None, None, float(np.sqrt(shared[0])) if len(shared) else None]
        for slot, axis in enumerate(axes):
            sigma[axis] = float(np.sqrt(of_positions[index * len(axes) + slot]))
        position, amplitudes = fit.positions[index], fit.amplitudes[index]
        rows.append(
            make_source(problem, coupling, position, amplitudes, 0.0, sigma, of_amplitudes[index])
        )
    return rows


def looks_extended(search: Search, found: Pursued, single: PointFit) -> bool:
    """Whether the dipoles are samples of something larger rather than sources of their own."""
    fit, resolution = found.fit, search.freedom.resolution
    unexplained = power(single.fitted - fit.fitted).sum() / power(fit.fitted).sum()
    return bool(
        unexplained > 0.03
        or longest_chain(single, 1.3 * resolution) >= 4
        or forms_a_sheet(single, resolution)
        or (longest_chain(single, 2.2 * resolution) >= 7 and not stands_clear(search, found))
    )


def point_solution(
    problem: Problem, search: Search, coupling: Coupling, found: Pursued
) -> Steps[Solution | None]:
    """The pursuit's answer as a solution, or None if the scene is not a few points."""
    fit, verdict, freedom = found.fit, found.verdict, search.freedom
    if not found.complete:
        return None
    rejected = problem.used & ~verdict.kept
    if problem.dimensions > 1 and rejected.any():
        # Real glitches are lone. Rejected patches are field that the dipoles do not explain.
        level = search.referee.local_level(problem.data - fit.fitted)
        patches = rejected & (level > verdict.limit)
        if power(problem.data[patches]).sum() > 0.05 * power(fit.fitted).sum():
            screened = yield from problem.screened()
            if (patches & ~screened.glitches).sum() > patches.sum() / 2:
                return None
    sources: list[Source] = []
    regions = None
    if len(fit):
        fitter = search.fitter(verdict)
        labels = group_dipoles(fit, freedom.resolution)
        single = yield from one_per_group(fitter, fit, labels)
        if looks_extended(search, found, single):
            return None
        variances = fitter.covariance(single).diagonal().copy()
        variances *= search.referee.misfit_factor(single.fitted, verdict, problem.dimensions)
        variances[2 * single.active.sum() :] *= freedom.resolution**2
        variances += _shape_variances(fit, single, labels, freedom, len(variances))
        rows = point_rows(problem, coupling, single, freedom.axes, variances)
        sources, regions = join_wires(problem, coupling, single, rows, freedom.resolution)
    parameters = {
        "description": "points",
        "dipoles": len(fit),
        "rounds": found.rounds,
        "resolution_m": freedom.resolution,
        "source_price": search.price,
    }
    return Solution(
        coupling, fit.positions, fit.amplitudes, fit.fitted, rejected, verdict.limit,
        verdict.variance, sources, regions, parameters,
    )  # fmt: skip
