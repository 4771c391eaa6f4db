"""Grouping a source map into radiators: one row for a horn, a patch or a trace."""

import numpy as np

from nfsource_gui.analysis.basins import find_basins
from nfsource_gui.analysis.problem import Problem
from nfsource_gui.analysis.result import Source
from nfsource_gui.analysis.sources import make_source, strongest_first, with_levels
from nfsource_gui.arrays import Indices, Phasors, Reals, energy, power
from nfsource_gui.physics.coupling import Coupling
from nfsource_gui.physics.grid import SourceGrid
from nfsource_gui.physics.movable import MovableDipoles
from nfsource_gui.solvers.operator import Operator
from nfsource_gui.solvers.point_fit import Freedom, PointFitter
from nfsource_gui.solvers.steps import Step, Steps, quietly

_STAGE = "Grouping sources"
# A region ends where the smoothed power has fallen to this share of its peak.
_RIM = 10**-1.3
_FLOOR_DB = -25.0
# A region counts as a point when one dipole makes this share of its field.
_POINT_LIKE = 0.9


def smoothed(grid: SourceGrid, cells: Reals, width: float) -> Reals:
    """Node values blurred by a Gaussian of standard deviation `width` metres."""
    from scipy.ndimage import gaussian_filter

    sigmas = [width / step if step else 0.0 for step in grid.step]
    return np.asarray(gaussian_filter(cells.reshape(grid.shape), sigmas, mode="constant").ravel())


def centre_and_extent(positions: Reals, weights: Reals) -> tuple[Reals, float]:
    """The centroid, and the length of the even strip with the same spread along its long axis."""
    centre = weights @ positions / weights.sum()
    offsets = positions - centre
    spread = np.linalg.eigvalsh(offsets.T * weights @ offsets / weights.sum())[-1]
    return centre, float(np.sqrt(12 * max(spread, 0.0)))


def resolution_of(problem: Problem, coupling: Coupling) -> float:
    return MovableDipoles(coupling).resolution(problem.geometry.free_axes, 0)


def find_regions(
    problem: Problem, coupling: Coupling, operator: Operator, solution: Phasors, noise: float
) -> Steps[tuple[list[Source], Indices | None]]:
    """The sources of a map, and each node's index into them."""
    grid = problem.geometry.grid
    amplitudes, nodes = solution.reshape(-1, grid.size), grid.nodes()
    cells = power(amplitudes).sum(axis=0)
    if not cells.any():
        return [], None
    resolution = resolution_of(problem, coupling)
    blur = np.clip(0.6 * max(problem.geometry.layout.step), resolution / 4, resolution / 2)
    image = smoothed(grid, cells, float(blur))
    basins, outlined = find_basins(image.reshape(grid.shape)), np.full(grid.size, -1)
    freedom = Freedom(problem.geometry.free_axes, nodes[0], nodes[-1], resolution)
    model, every_type = MovableDipoles(coupling), np.ones((1, len(amplitudes)), bool)
    sources: list[Source] = []
    energies = []
    for label in range(basins.max() + 1):
        yield Step(_STAGE)
        basin = basins == label
        own = (amplitudes * basin).ravel()
        if coupling.incoherent:
            field = np.sqrt(np.maximum(operator.forward(power(own)), 0)) * problem.used
        else:
            field = operator.forward(own) * problem.used
        if energy(field) < 30 * noise:
            continue
        core = basin & (image >= _RIM * image[basin].max())
        centre, extent = centre_and_extent(nodes[core], cells[core])
        net = amplitudes[:, basin].sum(axis=1)
        spread = power(amplitudes[:, basin]).sum(axis=1)
        if coupling.incoherent:
            net, extent = np.sqrt(spread).astype(complex), extent * (extent > 1.5 * resolution)
        elif extent < 6 * resolution:
            fitter = PointFitter(model, field, problem.used / energy(field), freedom)
            fit = yield from quietly(fitter.refine(centre[None], every_type, None, 6, 1e-4), _STAGE)
            if fit.cost < 1 - _POINT_LIKE:
                centre, extent, net = fit.positions[0], 0.0, fit.amplitudes[0]
        if extent:
            outlined[core] = len(sources)
        sources.append(make_source(problem, coupling, centre, net, extent, spread_power=spread))
        energies.append(energy(field))
    if not sources:
        return [], None
    return strongest_first(with_levels(sources, np.array(energies)), outlined, _FLOOR_DB)
