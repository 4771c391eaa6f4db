"""A compact source: a dipole of either kind or both, at its own height, perhaps with a size."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from nfsource_gui.arrays import Flags, Indices, Phasors, Reals
from nfsource_gui.estimator.model.parameters import Priors, PriorsBuilder
from nfsource_gui.estimator.model.source import Source
from nfsource_gui.estimator.model.space import RARE, Family, Space

# The r.m.s. radius of a compact source, in resolutions. A wider one is a path, a pair or a region.
_SIZE_SIGMA, _LARGEST_SIZE = 0.15, 0.25
_HEIGHT, _SIZE, _MOMENTS = 2, slice(3, 6), 6
_UPRIGHT_LOOP = 5
_FIRST_HEIGHT = 0.15
# −ln of the odds against each further family in one source.
_MIXING = 3.0
# A size is the variance along three directions 60° apart. It is made by moving a share of the
# moment from the centre to a hexagon of this radius, in resolutions, so the field is linear in it.
_RADIUS = 0.3
_ANGLES = np.radians(60 * np.arange(6))
_HEXAGON = _RADIUS * np.vstack([[0, 0], np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])])
_SHARES = np.hstack([-np.ones((3, 1)), np.eye(3) / 2, np.eye(3) / 2]) / _RADIUS**2


def family_name(family: Family) -> str:
    return ("magnetic " if family[0] >= 3 else "electric ") + "".join("xyz"[t % 3] for t in family)


@lru_cache(maxsize=64)
def _priors(space: Space, known: int | None) -> Priors:
    """The place's prior is even over the region, or a Gaussian around a `known` place."""
    priors = PriorsBuilder()
    for axis, name in enumerate("xy"):
        bounds = space.low[axis], space.high[axis]
        mean, sigma = np.nan, space.place_sigmas[axis]
        if known is not None:
            mean, sigma = space.known[known, axis], space.known[known, 2]
        # Every family is charged for mixing, and the first is refunded here.
        refund = -_MIXING * (axis == space.axes[0])
        priors.add(name, [sigma], refund, mean=mean, bounds=bounds, fixed=True, linear=False)
    space.add_height(priors)
    priors.add(
        "size",
        [_SIZE_SIGMA**2] * 3,
        RARE,
        bounds=(-(_LARGEST_SIZE**2), _LARGEST_SIZE**2),
        linear=len(space.axes) == 2,
    )
    for family, prior_cost in space.families.items():
        priors.add(family_name(family), [1.0] * 2 * len(family), prior_cost + _MIXING)
    return priors.build()


@lru_cache(maxsize=8)
def _types(space: Space) -> Indices:
    """The dipole type of each complex amplitude."""
    return np.array(sum(space.families, ()))


def _count(wanted: Flags) -> int:
    return len(_HEXAGON) if wanted[_SIZE.start] else 1


@dataclass(frozen=True, eq=False)
class Point(Source):
    @classmethod
    def at(cls, space: Space, place: Reals, clock: int = 0) -> "Point":
        """A point with no moment yet."""
        priors = _priors(space, space.known_near(place))
        values = np.zeros(len(priors.mean))
        values[:2] = np.clip(place[:2], space.low, space.high)
        point = cls(priors, values, frozenset("xy"[axis] for axis in space.axes), space, clock)
        return point.setting("height", _FIRST_HEIGHT**2) if space.ground else point

    @property
    def outline(self) -> Reals:
        return self.values[None, :2]

    @cached_property
    def amplitudes(self) -> Flags:
        return np.arange(len(self.values)) >= _MOMENTS

    @property
    def families(self) -> list[Family]:
        return [family for family in self.space.families if family_name(family) in self.on]

    @property
    def covariance(self) -> Reals:
        """Of its moment's spread over x and y."""
        directions = _HEXAGON[1:4] / _RADIUS * self.space.resolution
        return np.asarray(directions.T * self["size"] @ directions)

    def moved_to(self, place: Reals) -> "Point":
        values = self.values.copy()
        values[:2] = np.clip(place, self.space.low, self.space.high)
        priors = _priors(self.space, self.space.known_near(place))
        return replace(self, values=values, priors=priors)

    def centre(self, values: Reals) -> Reals:
        return np.column_stack([values[:, :2], self.space.height(values[:, _HEIGHT])])

    def of_family(self, family: Family) -> "Point":
        """At the same place and height, with no moment yet."""
        point = Point.at(self.space, self.outline[0], self.clock).having(family_name(family))
        return point.setting("height", self["height"]) if self.space.ground else point

    def with_every_term(self) -> "Point":
        return replace(self, on=self.on | {term.name for term in self.dormant})

    def _kinds(self, wanted: Flags) -> list[int]:
        return sorted(set((_types(self.space)[wanted[_MOMENTS::2]] // 3).tolist()))

    def magnetic(self, wanted: Flags) -> Flags:
        return np.repeat(np.array(self._kinds(wanted), bool), _count(wanted))

    def moments(self, values: Reals) -> Phasors:
        """(rows, 6). Over ground an upright loop's field grows with its height, so the product of
        the two is the parameter."""
        space, types = self.space, _types(self.space)
        moments = np.zeros((len(values), 6), complex)
        moments[:, types] = values[:, _MOMENTS:].view(complex) * space.units[types]
        if space.ground:
            moments[:, _UPRIGHT_LOOP] /= 3 * space.height(values[:, _HEIGHT])
        return moments

    def dipoles(self, values: Reals, wanted: Flags) -> Phasors:
        kinds, count = self._kinds(wanted), _count(wanted)
        dipoles = np.empty((len(values), len(kinds), count, 6), complex)
        dipoles[..., :3] = self.moments(values).reshape(-1, 2, 1, 3)[:, kinds]
        dipoles[..., 3:5] = values[:, None, None, :2]
        dipoles[..., 5] = self.space.height(values[:, _HEIGHT, None, None])
        if count > 1:
            shares = np.eye(count)[0] + values[:, _SIZE] @ _SHARES
            dipoles[..., :3] *= shares[:, None, :, None]
            dipoles[..., 3:5] += self.space.resolution * _HEXAGON
        return dipoles.reshape(len(values), -1, 6)
