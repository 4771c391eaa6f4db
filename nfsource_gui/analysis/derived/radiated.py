"""The power that a pattern carries, and how much of it the scan does not settle."""

from dataclasses import dataclass

import numpy as np

from nfsource_gui.analysis.derived.holding import held_shares
from nfsource_gui.analysis.derived.lobes import lattice_steps
from nfsource_gui.analysis.derived.pattern import AllAround, OverPlane
from nfsource_gui.analysis.derived.radiation import direction
from nfsource_gui.analysis.model.result import Result
from nfsource_gui.arrays import Flags, Reals, power

# The power is integrated for this many of the patterns.
PATTERNS = 9
# Around a shape, the others' powers are taken from so many directions, drawn by their own power.
_DRAWN = 1500


@dataclass(frozen=True, eq=False)
class Radiated:
    """`totals` is ∮|r·E|² dΩ in V², for each pattern.

    The directions that the scan does not settle may carry `unsettled_share` of that.
    """

    totals: Reals
    unsettled_share: float

    @property
    def unsettled_db(self) -> float:
        """A standard error: that power may be wrong by half of itself."""
        return float(-10 * np.log10(1 - self.unsettled_share / 2))


def radiated_ahead(result: Result, patterns: OverPlane) -> Radiated:
    """Into the half space that the scan faces."""
    count = lattice_steps(patterns) // 2
    nodes, weights = np.polynomial.legendre.leggauss(count)
    theta = np.pi / 4 * (nodes + 1)
    solid_angles = np.pi**2 / 2 * np.sin(theta) * weights
    phi = np.linspace(0, 2 * np.pi, 4 * count, endpoint=False)
    powers = power(patterns.fields(direction(theta[:, None], phi), PATTERNS))
    fitted = powers[0].sum(axis=2).mean(axis=1) * solid_angles
    beyond = fitted[theta > np.radians(patterns.valid_deg)].sum()
    if (held := held_shares(result, theta[:, None], phi)) is not None:
        powers *= held**2
    return Radiated(powers.sum(axis=3).mean(axis=2) @ solid_angles, float(beyond / fitted.sum()))


@dataclass(frozen=True, eq=False)
class Sphere:
    """A pattern on Gauss's nodes, which integrate its power exactly. Arrays are (θ, φ, ...)."""

    rays: Reals
    solid_angles: Reals
    powers: Reals
    settled: Flags

    @classmethod
    def of(cls, patterns: AllAround) -> "Sphere":
        count = max(patterns.table.degree + 1, 60)
        cosines, weights = np.polynomial.legendre.leggauss(count)
        rays = direction(np.arccos(cosines)[:, None], np.pi / count * np.arange(2 * count))
        solid_angles = np.outer(weights, np.full(2 * count, np.pi / count))
        return cls(rays, solid_angles, patterns.own_power(rays), patterns.settled(rays))

    @property
    def settled_share(self) -> float:
        return float(np.average(self.settled, weights=self.solid_angles))

    def unsettled_share(self) -> float:
        """A fit puts little where it sees nothing. So the level at the scan's rim may go on."""
        # Here, so that the program starts without SciPy.
        from scipy import ndimage

        shares = self.powers * self.solid_angles
        unseen = shares[~self.settled].sum()
        rim = self.settled & ~ndimage.minimum_filter(self.settled, 5, mode=("nearest", "wrap"))
        if rim.any():
            level = shares[rim].sum() / self.solid_angles[rim].sum()
            unseen = max(unseen, level * self.solid_angles[~self.settled].sum())
        return float(unseen / (unseen + shares[self.settled].sum()))


def radiated_around(patterns: AllAround, sphere: Sphere) -> Radiated:
    running = np.cumsum(sphere.powers * sphere.solid_angles)
    drawn = np.searchsorted(running, (np.arange(_DRAWN) + 0.5) / _DRAWN * running[-1])
    powers = patterns.powers(sphere.rays.reshape(-1, 3)[drawn], PATTERNS)
    return Radiated(running[-1] * (powers / powers[0]).mean(axis=1), sphere.unsettled_share())
