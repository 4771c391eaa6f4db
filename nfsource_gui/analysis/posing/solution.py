"""What a method finds on a plane, before it is made a result."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from nfsource_gui.analysis.model.result import (
    BenchFinding,
    Description,
    LayoutFit,
    Notice,
    Source,
    Variants,
)
from nfsource_gui.analysis.posing.setup import KeptFit
from nfsource_gui.analysis.posing.sources import by_level
from nfsource_gui.arrays import Flags, Indices, Phasors, Reals
from nfsource_gui.physics.dipoles import Dipoles


@dataclass(frozen=True, eq=False)
class Solution:
    """Samples are in the problem's scale. The radiator, and the moments without images on the
    grid's `cells` (nodes, 6), are in SI units and the layout's frame.

    `limit` bounds |residual|², and `regions` gives each node's index into `sources`, or −1.
    """

    description: Description
    radiator: Dipoles
    cells: Phasors
    fitted: Phasors
    rejected: Flags
    limit: Reals
    noise_variance: float
    sources: list[Source]
    regions: Indices | None = None
    parameters: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[Notice, ...] = ()
    bench: tuple[BenchFinding, ...] = ()
    slope: tuple[float, float] = (0.0, 0.0)
    variants: Variants | None = None
    # Of the sources' fields, summed.
    energy: float = 0.0
    kept_fit: KeptFit | None = None
    layout_fit: LayoutFit | None = None

    def without_sources(self) -> "Solution":
        return replace(self, sources=[], regions=None, radiator=replace(self.radiator, owners=None))


def with_rows_of(compact: Solution, extended: Solution) -> Solution:
    """`extended`, with the compact sources listed among its own."""
    if not compact.sources:
        return extended
    energies = [s.share * own.energy for own in (compact, extended) for s in own.sources]
    sources, rank = by_level(compact.sources + extended.sources, energies)
    sheet_rank = rank[len(compact.sources) :]
    owners = np.asarray(compact.radiator.owners)
    ranked = np.where(owners < 0, owners, rank[np.maximum(owners, -1)])
    points = replace(compact.radiator, owners=ranked)
    sheet = replace(extended.radiator, owners=sheet_rank[extended.radiator.owners])
    return replace(
        extended,
        sources=sources,
        regions=None if extended.regions is None else sheet_rank[extended.regions],
        radiator=points.plus(sheet),
        variants=compact.variants,
        energy=sum(energies),
    )
