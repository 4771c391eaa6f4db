"""Where sources may lie and what they may be, with the priors that follow from that."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nfsource_gui.arrays import Reals
from nfsource_gui.estimator.parameters import PriorsBuilder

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


@dataclass(frozen=True, eq=False)
class Space:
    """`low` and `high` bound x and y; they are equal across a line scan. `seen` is the scan's own
    rectangle, as low and high corners.

    `units` is the moment of each dipole type that would make the whole scan's energy, and so the
    width of its prior. `families` are in order of preference, each with its price.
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

    def add_height(self, priors: PriorsBuilder) -> None:
        if self.ground:
            priors.add("height", [_HEIGHT_SIGMA**2], bounds=(0, HIGHEST**2), fixed=True)
        else:
            priors.add("height", [_HEIGHT_SIGMA], RARE, bounds=(_DEEPEST, HIGHEST))

    def height(self, parameter: Reals) -> Reals:
        return np.sqrt(LOWEST**2 + parameter) if self.ground else parameter

    def height_parameter(self, height: float) -> float:
        return max(height**2 - LOWEST**2, 0.0) if self.ground else height
