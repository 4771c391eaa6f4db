"""Where sources may lie and what they may be, with the priors that follow from that."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from nfsource_gui.arrays import Reals
from nfsource_gui.estimator.model.parameters import PriorsBuilder

# Dipole types, numbered as in `physics.dipoles`, that enter a source together.
Family = tuple[int, ...]

# Over ground a source's field is even in its height z, so z² is fitted, from this z upwards.
LOWEST = 0.03
HIGHEST = 0.7
_DEEPEST = -0.7
# Parts stand up to about a third of the way to the probe.
_HEIGHT_SIGMA = 0.3
# −ln of the prior odds for a term that most scans do without.
RARE = 3.0
# In resolutions: a point this close to a known place is taken to be the same part.
_KNOWN_REACH = 0.3


@dataclass(frozen=True, eq=False)
class Space:
    """`low` and `high` bound x and y; they are equal across a line scan. `seen` is the scan's own
    rectangle, as low and high corners.

    `units` is the moment of each dipole type that would make the whole scan's energy, and so the
    width of its prior. `families` are in order of preference, each with its prior cost. `known` has
    x, y and a standard error for each place where a point is expected.
    """

    low: Reals
    high: Reals
    seen: Reals
    resolution: float
    wavenumber: float
    ground: bool
    units: Reals
    families: dict[Family, float]
    reads_charge: bool
    known: Reals = field(default_factory=lambda: np.empty((0, 3)))

    @cached_property
    def axes(self) -> tuple[int, ...]:
        return tuple(np.flatnonzero(self.high > self.low).tolist())

    @cached_property
    def types(self) -> tuple[int, ...]:
        return tuple(sorted(sum(self.families, ())))

    @cached_property
    def place_sigmas(self) -> Reals:
        """Of the Gaussians whose tops are the density of an even prior over the region."""
        return np.asarray(np.maximum(self.high - self.low, self.resolution) / np.sqrt(2 * np.pi))

    def known_near(self, place: Reals) -> int | None:
        gaps = np.linalg.norm(self.known[:, :2] - place[:2], axis=1)
        is_near = gaps.min(initial=np.inf) < _KNOWN_REACH * self.resolution
        return int(gaps.argmin()) if is_near else None

    def add_height(self, priors: PriorsBuilder) -> None:
        if self.ground:
            priors.add("height", [_HEIGHT_SIGMA**2], bounds=(0, HIGHEST**2), fixed=True)
        else:
            priors.add("height", [_HEIGHT_SIGMA], RARE, bounds=(_DEEPEST, HIGHEST))

    def height(self, parameter: Reals) -> Reals:
        return np.sqrt(LOWEST**2 + parameter) if self.ground else parameter

    def height_parameter(self, height: float) -> float:
        return max(height**2 - LOWEST**2, 0.0) if self.ground else height
