"""Turning amplitudes into the rows of a source table."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nfsource_gui.analysis.problem import Problem
from nfsource_gui.analysis.result import Moment, Source
from nfsource_gui.arrays import Indices, Phasors, Reals, power
from nfsource_gui.physics.coupling import Coupling


def physical_moments(coupling: Coupling, amplitudes: Phasors) -> Phasors:
    """(n, 6) moments in SI units, images included."""
    moments = np.zeros((len(amplitudes), 6), complex)
    moments[:, list(coupling.types)] = amplitudes * coupling.moment_scale
    return moments


def make_source(
    problem: Problem,
    coupling: Coupling,
    position: Reals,
    amplitudes: Phasors,
    extent: float = 0.0,
    position_sigma: Sequence[float | None] = (None, None, None),
    amplitude_variance: Reals | None = None,
    spread_power: Reals | None = None,
) -> Source:
    """One row, in the file's frame. `spread_power` per type decides the kind of a region."""
    layout = problem.geometry.layout
    image = 2 if problem.settings.ground else 1
    is_magnetic = np.array(coupling.types) >= 3
    strengths = power(amplitudes) if spread_power is None else spread_power
    strengths = strengths * problem.visibility[list(coupling.types)] ** 2
    magnetic = bool(strengths[is_magnetic].sum() > strengths[~is_magnetic].sum())
    moments = physical_moments(coupling, amplitudes[None]).reshape(2, 3) / image

    def moment(of_magnetic: bool) -> Moment:
        x, y, z = (complex(part) for part in layout.in_file_frame(moments[int(of_magnetic)]))
        return x, y, z

    moment_sigma = None
    if amplitude_variance is not None:
        variances = amplitude_variance * coupling.moment_scale**2
        moment_sigma = float(np.sqrt(variances[is_magnetic == magnetic].sum())) / image
    x, y, z = (float(part) for part in layout.in_file_frame(position))
    x_sigma, y_sigma, z_sigma = (position_sigma[layout.axes.index(axis)] for axis in range(3))
    other = moment(not magnetic)
    return Source(
        "magnetic" if magnetic else "electric",
        (x, y, z),
        moment(magnetic),
        extent=extent,
        position_sigma=(x_sigma, y_sigma, z_sigma),
        moment_sigma=moment_sigma,
        other_moment=other if any(other) else None,
    )


def with_levels(sources: Sequence[Source], energies: Reals) -> list[Source]:
    """Add each source's level and share, from the energy that it makes on the scan."""
    energies = np.maximum(np.asarray(energies, float), 1e-300)
    return [
        replace(
            source,
            level_db=float(10 * np.log10(own / energies.max())),
            share=float(own / energies.sum()),
        )
        for source, own in zip(sources, energies, strict=True)
    ]


def strongest_first(
    sources: Sequence[Source], regions: Indices | None = None, floor_db: float = -np.inf
) -> tuple[list[Source], Indices | None]:
    """Sort the sources, drop those below `floor_db`, and renumber `regions` to match."""
    order = sorted(range(len(sources)), key=lambda index: -sources[index].level_db)
    order = [index for index in order if sources[index].level_db >= floor_db]
    rank = np.full(len(sources) + 1, -1)
    rank[order] = np.arange(len(order))
    return [sources[index] for index in order], None if regions is None else rank[regions]
