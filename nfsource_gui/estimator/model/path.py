"""A trace or a cable: a polyline at one height that carries a wave in each direction."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.polynomial.legendre import legvander

from nfsource_gui.arrays import Flags, Indices, Phasors, Reals
from nfsource_gui.estimator.model.parameters import Priors, PriorsBuilder
from nfsource_gui.estimator.model.source import Source
from nfsource_gui.estimator.model.space import RARE, Space

# What can lie along a path, and the dipole types that each needs. A current over ground closes
# through a via at each end. Loops are a current and its return, seen from afar, and charge is the
# voltage between the two, which a dielectric loosens from the current.
CARRIERS = {"current": (0, 1), "loops": (3, 4), "charge": (2,)}
# Legendre orders that may be added to the two waves, for branches, loads and losses.
_ORDERS = 4
_AMPLITUDES = 2 + _ORDERS
# The square of the waves' slowing: 1 in air, about 3.3 on FR4.
_SLOWING, _SLOWING_SIGMA, _SLOWING_BOUNDS = 2.5, 1.5, (0.8, 12.0)
# A path is followed this far past the scan. Further out it makes 1 % of its field there.
REACH, _UNSEEN_END = 4.0, 0.5
# In resolutions: the usual length of a leg, and the length below which a path is a point.
_LEG_SIGMA, SHORTEST = 3.0, 0.8
# Dipoles this far apart, as a share of their distance from the probe, ripple by 0.5 %. Nor
# are they further apart than this many radians of a wave.
_PIECE, _LEAST_CLEARANCE, _WAVE_PIECE = 0.65, 0.3, 0.7
_MOST_PIECES = 80
# The share of a trace's charge that its substrate screens, 1 − 1/ε: 0 in air, 0.77 on FR4.
_DIELECTRIC_SIGMA, _MOST_DIELECTRIC = 0.6, 0.92
_GAUSS_NODE = 1 / np.sqrt(3)


def carriers_of(space: Space) -> list[str]:
    allowed = set(space.types)
    if space.ground and not space.reads_charge:
        return ["current"] * bool(allowed.intersection(CARRIERS["loops"]))
    names = ("loops", "charge") if space.ground else CARRIERS
    return [name for name in names if allowed.intersection(CARRIERS[name])]


@lru_cache(maxsize=64)
def _priors(space: Space, corners: int) -> Priors:
    priors = PriorsBuilder()
    low = np.where(space.low < space.seen[0], space.seen[0] - REACH, space.low)
    high = np.where(space.high > space.seen[1], space.seen[1] + REACH, space.high)
    sigmas = [*space.place_sigmas, *[_LEG_SIGMA * space.resolution] * 2 * (corners - 1)]
    bounds = list(zip(low, high, strict=True)) * corners
    priors.add("corners", sigmas, RARE, mean=np.nan, bounds=bounds, fixed=True)
    space.add_height(priors)
    priors.add("slowing", [_SLOWING_SIGMA], mean=_SLOWING, bounds=_SLOWING_BOUNDS, fixed=True)
    priors.add(
        "dielectric",
        [_DIELECTRIC_SIGMA],
        bounds=(0, _MOST_DIELECTRIC),
        linear=space.ground and not space.reads_charge,
    )
    for carrier in CARRIERS:
        allowed = carrier in carriers_of(space)
        priors.add(carrier, [0.5] * 4, RARE * (carrier != "current"), linear=allowed)
        for order in range(1, _ORDERS + 1):
            priors.add(f"{carrier} {order}", [0.5] * 2, RARE, linear=allowed)
    return priors.build()


@dataclass(frozen=True, eq=False)
class Path(Source):
    """`pieces` counts the dipoles along each leg."""

    pieces: tuple[int, ...]

    @classmethod
    def through(
        cls, space: Space, corners: Reals, height: float, carriers: list[str], clock: int = 0
    ) -> "Path":
        """A path with no current yet."""
        priors = _priors(space, len(corners))
        path = cls(priors, np.zeros(len(priors.mean)), frozenset(carriers), space, clock, ())
        path = path.setting("corners", corners.ravel()).setting("slowing", _SLOWING)
        if space.ground or height:
            path = path.setting("height", space.height_parameter(height))
        return path.meshed(1.0)

    def along(self, corners: Reals) -> "Path":
        """A path of the same kind with other corners."""
        priors = _priors(self.space, len(corners))
        values = np.concatenate([corners.ravel(), self.values[self.outline.size :]])
        changed = replace(self, priors=priors, values=values.clip(priors.low, priors.high))
        return changed.meshed(1.0)

    def meshed(self, probe_height: float) -> "Path":
        piece = min(
            _PIECE * max(probe_height - self.height, _LEAST_CLEARANCE),
            _WAVE_PIECE / self.space.wavenumber,
        )
        piece = max(piece, self.legs.sum() / _MOST_PIECES)
        pieces = tuple(np.maximum(np.ceil(self.legs / piece), 2).astype(int).tolist())
        return self if pieces == self.pieces else replace(self, pieces=pieces)

    @cached_property
    def outline(self) -> Reals:
        return self["corners"].reshape(-1, 2)

    @cached_property
    def legs(self) -> Reals:
        return np.asarray(np.linalg.norm(np.diff(self.outline, axis=0), axis=1))

    @cached_property
    def amplitudes(self) -> Flags:
        return np.arange(len(self.values)) >= self.outline.size + 3

    @property
    def carriers(self) -> list[str]:
        return self._carriers(self.free)

    def _carriers(self, wanted: Flags) -> list[str]:
        driven = wanted[self.amplitudes].reshape(len(CARRIERS), -1)
        return [name for name, own in zip(CARRIERS, driven, strict=True) if own.any()]

    @cached_property
    def _mesh(self) -> tuple[Indices, Reals, Reals]:
        """Each piece's leg, its middle as a share of that leg, and its share of the leg."""
        middles = []
        for count in self.pieces:
            own = np.arange(count) + 0.5
            # Moving the end nodes out by 1/24 piece cancels the midpoint rule's leading error.
            own[[0, -1]] += (-1 / 24, 1 / 24)
            middles.append(own / count)
        leg = np.repeat(np.arange(len(self.pieces)), self.pieces)
        return leg, np.concatenate(middles), 1 / np.array(self.pieces)[leg]

    def _count(self, carrier: str, wanted: Flags) -> int:
        upright = 2 + sum(self.pieces) * wanted[self.outline.size + 2]
        return int(sum(self.pieces) + upright * (carrier == "current" and self.space.ground))

    def magnetic(self, wanted: Flags) -> Flags:
        carriers = self._carriers(wanted)
        return np.repeat(
            [name == "loops" for name in carriers], [self._count(name, wanted) for name in carriers]
        )

    def profile(self, values: Reals, carrier: str, run: Reals, length: Reals) -> Phasors:
        """The carrier's moment per length at each `run` from the start: (rows, places)."""
        space, first = self.space, self.priors.named[carrier].indices[0]
        amplitudes = values[:, first : first + 2 * _AMPLITUDES].view(complex)
        centred = run - length / 2
        phase = space.wavenumber * np.sqrt(values[:, self.outline.size + 1, None]) * centred
        profile = amplitudes[:, :1] * np.cos(phase) + amplitudes[:, 1:2] * np.sin(phase)
        if amplitudes[:, 2:].any():
            orders = legvander(2 * centred / length, _ORDERS)[..., 1:]
            profile += (orders * amplitudes[:, None, 2:]).sum(axis=2)
        if carrier == "current" and space.ground:
            # The field goes as current times height, so that product is the parameter.
            height = space.height(values[:, self.outline.size, None])
            return np.asarray(profile * space.units[list(CARRIERS["loops"])].max() / height)
        return np.asarray(profile * space.units[list(CARRIERS[carrier])].max())

    def place_at(self, run: Reals, corners: Reals | None = None) -> Reals:
        """x and y at each `run` from the start."""
        ends, corners = (
            np.append(0, self.legs.cumsum()),
            self.outline if corners is None else corners,
        )
        return np.column_stack([np.interp(run, ends, column) for column in corners.T])

    @cached_property
    def scanned(self) -> tuple[float, float]:
        """The runs from the start between which it lies under the scan."""
        run, (low, high) = np.linspace(0, self.legs.sum(), 257), self.space.seen
        places = self.place_at(run)
        inside = run[((low <= places) & (places <= high)).all(axis=1)]
        return (inside[0], inside[-1]) if len(inside) > 1 else (run[0], run[-1])

    @property
    def leaves_scan(self) -> bool:
        """Whether an end lies so far out that the scan does not show where it is."""
        ends, (low, high) = self.outline[[0, -1]], self.space.seen
        return bool(np.maximum(low - ends, ends - high).max() > _UNSEEN_END)

    def centre(self, values: Reals) -> Reals:
        run, count = np.mean(self.scanned, keepdims=True), self.outline.size
        places = [self.place_at(run, row[:count].reshape(-1, 2))[0] for row in values]
        return np.column_stack([places, self.space.height(values[:, count])])

    def net_moments(self, values: Reals) -> Phasors:
        moments = super().net_moments(values)
        if self.space.ground and "current" in self.carriers:
            # With the ground as its return, a current is a loop of area length × height.
            height = self.space.height(values[:, self.outline.size, None])
            moments[:, 3:5] += height * moments[:, 1::-1] * (-1, 1)
            moments[:, :2] = 0
        return moments

    def profile_at(self, run: Reals, carrier: str | None = None) -> Phasors:
        length = np.array([[self.legs.sum() + 1e-12]])
        return np.asarray(
            self.profile(self.values[None], carrier or self.carriers[0], run, length)[0]
        )

    def dipoles(self, values: Reals, wanted: Flags) -> Phasors:
        ground, (leg, middle, share) = self.space.ground, self._mesh
        corners = values[:, : self.outline.size].reshape(len(values), -1, 2)
        legs = np.diff(corners, axis=1)
        lengths = np.sqrt((legs**2).sum(axis=2) + 1e-12)
        ends, height = lengths.cumsum(axis=1), self.space.height(values[:, self.outline.size, None])
        run, length = ends[:, leg] - lengths[:, leg] * (1 - middle), ends[:, -1:]
        places, steps = (
            corners[:, leg] + legs[:, leg] * middle[:, None],
            legs[:, leg] * share[:, None],
        )
        # One Gauss node, with its image, stands for all that lies between a trace and the ground.
        between, found = height * (_GAUSS_NODE if ground else 1), []
        for carrier in self._carriers(wanted):
            own = np.zeros((len(values), len(leg), 6), complex)
            profile = self.profile(values, carrier, run, length)
            own[..., 3:5], own[..., 5] = places, height if carrier == "current" else between
            if carrier == "charge":
                own[..., 2] = profile * lengths[:, leg] * share
            else:
                direction = steps if carrier == "current" else steps[..., ::-1] * (-1, 1)
                own[..., :2] = profile[..., None] * direction
            found.append(own)
            if carrier == "current" and ground:
                vias = np.zeros((len(values), 2, 6), complex)
                vias[..., 2] = self.profile(values, carrier, length * (0, 1), length) * height
                vias[:, 1, 2] *= -1
                vias[..., 3:5], vias[..., 5] = corners[:, [0, -1]], between
                found.append(vias)
                if wanted[self.outline.size + 2]:
                    half = lengths[:, leg] * share / 2
                    before, after = (
                        self.profile(values, carrier, run + s * half, length) for s in (-1, 1)
                    )
                    screen = np.zeros_like(own)
                    screen[..., 2] = (
                        (after - before) * height * values[:, self.outline.size + 2, None]
                    )
                    screen[..., 3:5], screen[..., 5] = places, between
                    found.append(screen)
        return np.concatenate(found, axis=1)
