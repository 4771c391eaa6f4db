"""A short wire or trace is fitted by a few dipoles end to end. They are one source."""

from dataclasses import replace

import numpy as np

from nfsource_gui.analysis.problem import Problem
from nfsource_gui.analysis.regions import centre_and_extent
from nfsource_gui.analysis.result import Source
from nfsource_gui.analysis.sources import (
    make_source,
    physical_moments,
    strongest_first,
    with_levels,
)
from nfsource_gui.arrays import Indices, Phasors, Reals, power
from nfsource_gui.physics.coupling import Coupling
from nfsource_gui.solvers.point_fit import PointFit
from nfsource_gui.solvers.pursuit import components_of

_LONGEST_LINK = 1.3  # resolutions
_ALIGNED = 0.9


def _currents(coupling: Coupling, fit: PointFit, rows: list[Source]) -> Phasors:
    """The direction and phase of the in-plane current behind each dipole, as a unit vector."""
    moments = physical_moments(coupling, fit.amplitudes)
    magnetic = np.array([[row.kind == "magnetic"] for row in rows])
    own = np.where(magnetic, moments[:, 3:], moments[:, :3])
    # The loop that a trace closes through the ground has its axis across the trace.
    along = np.where(magnetic, np.cross(own, [0, 0, 1]), own * [1, 1, 0])
    return np.asarray(along / np.maximum(np.linalg.norm(own, axis=1, keepdims=True), 1e-300))


def _chains(coupling: Coupling, fit: PointFit, rows: list[Source], resolution: float) -> Indices:
    currents = _currents(coupling, fit, rows)
    offsets = fit.positions[:, None] - fit.positions[None]
    gaps = np.linalg.norm(offsets, axis=2)
    lengthwise = np.abs(np.einsum("ijk,ik->ij", offsets, currents)) >= _ALIGNED * gaps
    in_phase = (currents @ currents.conj().T).real > _ALIGNED
    same_kind = np.equal.outer(*[[row.kind == "magnetic" for row in rows]] * 2)
    return components_of(
        lengthwise & lengthwise.T & in_phase & same_kind & (gaps < _LONGEST_LINK * resolution)
    )


def _nodes_along(nodes: Reals, places: Reals, extent: float, width: float) -> Indices:
    centre = places.mean(axis=0)
    axis = np.linalg.svd(places - centre)[2][0]
    along = (nodes - centre) @ axis
    aside = np.linalg.norm(nodes - centre - along[:, None] * axis, axis=1)
    return np.flatnonzero((np.abs(along) <= max(extent / 2, width)) & (aside <= width))


def join_wires(
    problem: Problem, coupling: Coupling, fit: PointFit, rows: list[Source], resolution: float
) -> tuple[list[Source], Indices | None]:
    """The final rows, strongest first, from one row per dipole; and the nodes under each wire."""
    labels, grid = _chains(coupling, fit, rows, resolution), problem.geometry.grid
    members = labels == np.arange(labels.max() + 1)[:, None]
    sources, regions = [], np.full(grid.size, -1)
    for label, chosen in enumerate(members):
        own = [row for row, is_member in zip(rows, chosen, strict=True) if is_member]
        if len(own) == 1:
            sources.append(own[0])
            continue
        amplitudes, places = fit.amplitudes[chosen], fit.positions[chosen]
        centre, extent = centre_and_extent(places, np.linalg.norm(amplitudes, axis=1))
        wire = make_source(problem, coupling, centre, amplitudes.sum(axis=0), extent)
        # Its dipoles trade strength among themselves, so their errors bound those of the whole.
        least_sure = max(own, key=lambda row: row.moment_sigma or 0.0)
        sources.append(
            replace(
                wire, position_sigma=least_sure.position_sigma, moment_sigma=least_sure.moment_sigma
            )
        )
        regions[_nodes_along(grid.nodes(), places, extent, 0.75 * max(grid.step))] = label
    energies = power(members.astype(np.complex64) @ fit.fields()) @ problem.used
    return strongest_first(with_levels(sources, energies), regions if regions.max() >= 0 else None)
