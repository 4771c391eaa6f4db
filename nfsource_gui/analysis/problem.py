"""A scan and its geometry as the scaled vectors and operators that solvers take."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from nfsource_gui.analysis.geometry import Family, Geometry, plan_geometry
from nfsource_gui.analysis.result import Notice, Source
from nfsource_gui.analysis.settings import Settings
from nfsource_gui.arrays import Flags, Indices, Phasors, Reals
from nfsource_gui.errors import InputError
from nfsource_gui.physics.coupling import Coupling
from nfsource_gui.physics.operators import grid_operator, operator_bytes
from nfsource_gui.scan.edits import Edits, sample_flags
from nfsource_gui.scan.scan import Scan
from nfsource_gui.solvers.noise import nearest_neighbours
from nfsource_gui.solvers.operator import Operator
from nfsource_gui.solvers.screening import Screened, screen
from nfsource_gui.solvers.smoothness import Smoothness
from nfsource_gui.solvers.steps import Steps

MOST_BYTES = 8 * 2**30
# An overload code such as 9.9e37 is a glitch like any other, but must not overflow.
_LARGEST_SAMPLE = 1e4


def estimate_bytes(geometry: Geometry, wavenumber: float) -> int:
    """Peak memory of a solve, to within a factor of about two."""
    types = tuple(sorted(sum(geometry.usual + geometry.unusual, ())))
    ones = (1.0,) * len(geometry.components)
    coupling = Coupling(
        geometry.points, geometry.components, ones, types, wavenumber, geometry.grid.height
    )
    return operator_bytes(coupling, geometry.grid) + 3000 * coupling.sample_count


class Problem:
    """`data` runs component by component, scaled to a peak near 1, and is 0 where not `used`."""

    def __init__(self, scan: Scan, settings: Settings, edits: Edits, geometry: Geometry) -> None:
        self.scan, self.settings, self.edits, self.geometry = scan, settings, edits, geometry
        used = scan.measured & ~sample_flags(scan, edits.excluded)
        values = np.where(used, scan.values, 0).T
        if used.sum() < 5 or not values.any():
            raise InputError("The scan has no usable samples: they are missing, excluded or zero.")
        self.used: Flags = used.T.ravel()
        self.trusted: Flags = sample_flags(scan, edits.kept).T.ravel()
        self.neighbours = nearest_neighbours(self.places, 10 if geometry.layout.is_line else 8)
        self.row_scale = 1 / self._peaks(np.abs(values))
        scaled = (values * self.row_scale[:, None]).ravel()
        self.data: Phasors = scaled / np.maximum(np.abs(scaled) / _LARGEST_SAMPLE, 1)
        self._screened: Screened | None = None

    @cached_property
    def places(self) -> Reals:
        """The points, stretched so that neighbours come from the same plane of a stack."""
        points = self.geometry.points
        stacked = len(np.unique(points[:, 2])) <= len(points) / 25
        return points * (1, 1, 1e3 if stacked else 1)

    def _peaks(self, magnitudes: Reals) -> Reals:
        """The peak of E and of H, from levels that several neighbours reach."""
        rank = self.neighbours.shape[1] // 3
        levels = np.sort(magnitudes.astype(float)[:, self.neighbours], axis=2)[:, :, rank].max(1)
        kinds = np.array(self.geometry.components) // 3
        peaks = [levels[kinds == kind].max() or magnitudes[kinds == kind].max() for kind in kinds]
        return np.array([peak or 1.0 for peak in peaks])

    @property
    def dimensions(self) -> int:
        return len(self.geometry.layout.extended_axes)

    @property
    def smoothness(self) -> Smoothness:
        # A distance that is still to be fitted may be well below its guess.
        depth = self.geometry.distance * (0.7 if self.settings.fit_distance else 1)
        return Smoothness(
            self.places,
            self.data,
            self.used,
            self.neighbours,
            self.dimensions,
            depth,
            self.scan.wavenumber,
        )

    def coupling(self, types: Sequence[int], incoherent: bool = False) -> Coupling:
        geometry = self.geometry
        return Coupling(
            geometry.points,
            geometry.components,
            tuple(self.row_scale),
            tuple(types),
            self.scan.wavenumber,
            geometry.grid.height,
            incoherent,
        )

    @cached_property
    def visibility(self) -> Reals:
        """How strongly each dipole type shows in the scan, relative to the best of its kind."""
        coupling = self.coupling(range(6))
        return coupling.central_norms * coupling.moment_scale

    def visible(self, families: Sequence[Family]) -> list[Family]:
        seen = (tuple(t for t in family if self.visibility[t] > 0.02) for family in families)
        return [family for family in seen if family]

    @cached_property
    def usual_families(self) -> list[Family]:
        families = self.visible(self.geometry.usual)
        if not families:
            raise InputError(
                f"The chosen dipoles make no {' or '.join(self.scan.components)} on this scan. "
                "Allow other directions or another kind.",
                "axes",
            )
        return families

    def operator(self, coupling: Coupling) -> Operator:
        if (needed := operator_bytes(coupling, self.geometry.grid)) > MOST_BYTES:
            raise InputError(
                f"This source grid needs about {needed / 2**30:.0f} GiB; the limit is "
                f"{MOST_BYTES // 2**30} GiB. Widen the spacing or narrow the region.",
                "spacing",
            )
        return grid_operator(coupling, self.geometry.grid, single=True)

    def screened(self) -> Steps[Screened]:
        if self._screened is None:
            self._screened = yield from screen(
                self.places,
                self.data,
                self.used,
                self.trusted,
                self.dimensions,
                self.geometry.distance,
            )
        return self._screened

    def part(self, chosen: Flags, good: Flags | None = None) -> "Problem":
        """The problem of some of the points, with only the `good` samples, for a quick look."""
        scan, geometry = self.scan, self.geometry
        values = np.where(self.like_scan(self.used if good is None else good), scan.values, np.nan)
        piece = replace(
            scan, points=scan.points[chosen], values=values[chosen], rows=scan.rows[chosen]
        )
        plan = plan_geometry(piece, self.settings)
        grid = replace(plan.grid, height=geometry.grid.height)
        return Problem(
            piece, self.settings, Edits(), replace(plan, grid=grid, distance=geometry.distance)
        )

    def trusting(self, samples: Flags) -> "Problem":
        trusting = copy(self)
        trusting.trusted, trusting._screened = self.trusted | samples, None
        return trusting

    def at_distance(self, distance: float) -> "Problem":
        """The same problem with the source plane moved."""
        geometry = self.geometry
        towards = np.sign(geometry.points[0, 2] - geometry.grid.height)
        height = float(geometry.grid.height + towards * (geometry.distance - distance))
        moved = copy(self)
        moved.geometry = replace(
            geometry, grid=replace(geometry.grid, height=height), distance=distance
        )
        moved._screened = None
        return moved

    def thinned(self, most_points: int, coarsest_step: float) -> "Problem":
        """About `most_points` spread over the whole scan, but no further apart than given."""
        layout, points = self.geometry.layout, self.geometry.points
        stride = round((len(points) / most_points) ** (1 / self.dimensions))
        stride = min(stride, int(coarsest_step / max(layout.step)))
        if stride < 2:
            return self
        if layout.regular:
            index = np.round((points[:, :2] - layout.low) / [step or 1 for step in layout.step])
            chosen = ~(index % stride).any(axis=1)
        else:
            chosen = np.random.default_rng(0).random(len(points)) < stride**-self.dimensions
        return self.part(chosen) if chosen.sum() > most_points / 8 else self

    def like_scan(self, vector: Phasors) -> Phasors:
        """A scaled sample vector in the shape and units of the scan's values."""
        table = vector.reshape(len(self.row_scale), -1).T
        return table if vector.dtype == bool else table / self.row_scale


@dataclass(frozen=True, eq=False)
class Solution:
    """What a method finds, in the problem's frame and scale.

    `amplitudes` is (positions, types of `coupling`). `limit` bounds |residual|², and `regions`
    gives each grid node's index into `sources`, or −1.
    """

    coupling: Coupling
    positions: Reals
    amplitudes: Phasors
    fitted: Phasors
    rejected: Flags
    limit: Reals
    noise_variance: float
    sources: list[Source]
    regions: Indices | None = None
    parameters: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[Notice, ...] = ()
