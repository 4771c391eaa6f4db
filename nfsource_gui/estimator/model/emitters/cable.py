"""A cable's common-mode current: a wire that leaves the scan, fed by the board's own ground.

It is a net current, so the ground is part of it and does not mirror it. The board is a rectangle
whose charge drains to the connector, partly along its rim and partly straight across it.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from nfsource_gui.arrays import Flags, Phasors, Reals
from nfsource_gui.estimator.model.emitters.emitter import Emitter
from nfsource_gui.estimator.model.emitters.polyline import PIECE, dipoles_at
from nfsource_gui.estimator.model.parameters import Declaration, Parameters
from nfsource_gui.estimator.model.space import Space

# In distances: how far outside the scan a connector still shows.
_OUTSIDE = 2.0
_MOST_PIECES = 60
# In distances: dipoles this far apart still look continuous.
_SMOOTH_GAP = 1.5
# Past the scan each piece of wire is this much longer than the last, and there are this many.
_GROWTH = 1.4
_FAR_PIECES = 9
# The board is drawn as a square: x runs from −1 to the connector's edge at 0, and y from −1 to 1.
# Rays end at these places on its back and its two flanks, and are cut at these shares of the way.
_RAYS = 5
_SPREAD = (np.arange(_RAYS) + 1 / 2) / _RAYS
_RAY_ENDS = np.concatenate([-1 + 1j * (2 * _SPREAD - 1), -_SPREAD + 1j, -_SPREAD - 1j])
_RAY_CUTS = np.linspace(0, 1, 6) ** 1.5
# The pieces of half its rim: on the connector's edge, a flank and the back.
_RIM_PIECES = (6, 12, 2)
# The share of the current that keeps to the rim, as it does on any thin plate.
_ON_RIM = 0.45


def allows_cables(space: Space) -> bool:
    """E shows a cable's charge and not its current. From a radian away, nothing falls as 1/r."""
    return len(space.axes) == 2 and not space.reads_charge and space.wavenumbers.min() < 1 / 2


def _as_complex(pairs: Reals) -> Phasors:
    return np.asarray(pairs[..., :1] + 1j * pairs[..., 1:])


def _as_pairs(places: Phasors) -> Reals:
    return np.stack([places.real, places.imag], axis=-1)


@dataclass(frozen=True, eq=False)
class Cable(Emitter):
    """The connector's edge of the board faces `outward`, as x + jy. `cuts` are the runs from the
    connector at which the wire is cut into dipoles."""

    outward: complex
    cuts: tuple[float, ...]

    @staticmethod
    @lru_cache(maxsize=16)
    def declared(space: Space) -> Parameters:
        declared = Declaration()
        priors = space.priors
        low, high = space.seen
        bounds = list(zip(low - _OUTSIDE, high + _OUTSIDE, strict=True))
        declared.add(
            "connector", space.place_sigmas, 2 * priors.rare, mean=np.nan, bounds=bounds, fixed=True
        )
        # In radians from straight outwards.
        declared.add("slant", [0.4], bounds=(-1.2, 1.2), fixed=True)
        declared.add("height", [priors.height], bounds=(-1, priors.highest), fixed=True)
        # In radians for each distance.
        declared.add("bend", [0.05], priors.rare, bounds=(-0.2, 0.2))
        # ln of the board's three reaches over the scan's.
        declared.add("board", [0.4] * 3, bounds=(-2, 1.5), fixed=True)
        declared.add_amplitudes("current", 1, 1 / 2, 0.0)
        # The second standing wave over the first, in phase and out of it. A board is a short arm,
        # so the current may rise steeply from it.
        declared.add("rise", [3.0, 1.0], priors.rare, shared=(False, False))
        # Further shares of the current on the rim, on the left flank, and far from the connector.
        for name in ("rim", "skew", "spread"):
            declared.add(name, [0.4], priors.rare, bounds=(-1, 1))
        return declared.build()

    @classmethod
    def leaving(cls, space: Space, connector: Reals, outward: complex, side: int) -> Self:
        """With no current yet."""
        parameters = cls.declared(space)
        values = np.zeros((space.lines, parameters.table.shape[1]))
        on = frozenset({"slant", "height", "board", "current"})
        cable = cls(parameters, values, on, space, 0, side, outward, ())
        return cable.setting("connector", connector).meshed(1.0)

    @property
    def is_movable(self) -> bool:
        return False

    @property
    def is_mirrored(self) -> bool:
        return False

    def heights(self, values: Reals) -> Reals:
        return self.of(values, "height")

    def _heading(self, values: Reals) -> Phasors:
        return np.asarray(self.outward * np.exp(1j * self.of(values, "slant")))

    def _wire(self, values: Reals, run: Reals, bent_for: float) -> Phasors:
        """Places x + jy (lines, rows, n) at each `run`. It is an arc, and then straight."""
        on_arc = np.minimum(run, bent_for)
        turn = self.of(values, "bend") * on_arc
        chord = on_arc * np.sinc(turn / (2 * np.pi)) * np.exp(1j * turn / 2)
        way = chord + (run - on_arc) * np.exp(1j * turn)
        connector = _as_complex(self.of(values, "connector"))
        return np.asarray(connector + way * self._heading(values))

    @cached_property
    def length(self) -> float:
        """From the connector to where it leaves the scan, and at least one distance."""
        low, high = self.space.seen
        run = np.linspace(0, np.hypot(*(high - low)) + _OUTSIDE, 257)
        quarter_turn = np.pi / 2 / (abs(self["bend"][0]) + 1e-9)
        places = _as_pairs(self._wire(self.row, run, quarter_turn)[0, 0])
        is_inside = ((low <= places) & (places <= high)).all(axis=1)
        return float(run[is_inside].max(initial=1.0))

    def meshed(self, probe_height: float) -> Self:
        clearance = max(probe_height - self.height, 1 - self.space.priors.highest)
        fine = self.length + _OUTSIDE
        count = min(int(np.ceil(fine / (PIECE * clearance))), _MOST_PIECES)
        far = fine + np.cumsum(fine / count * _GROWTH ** np.arange(1, _FAR_PIECES + 1))
        return replace(self, cuts=(*np.linspace(0, fine, count + 1).tolist(), *far.tolist()))

    @property
    def _bent_for(self) -> float:
        return self.cuts[-1 - _FAR_PIECES]

    def place_at(self, run: Reals) -> Reals:
        """(places, 2)."""
        return _as_pairs(self._wire(self.row, run, self._bent_for)[0, 0])

    @cached_property
    def outline(self) -> Reals:
        return self.place_at(np.linspace(0, self.length, 4 if "bend" in self.on else 2))

    def centre(self, values: Reals) -> Reals:
        return self.of(values, "connector")

    def _current(self, values: Reals) -> Phasors:
        """At the connector: (lines, rows, 1). Its unit makes a field like the scan's peak."""
        unit = self.space.units[:, 3:].min(axis=1)[:, None, None]
        return np.asarray(_as_complex(self.of(values, "current")) * unit)

    def current_at(self, values: Reals, run: Reals) -> Phasors:
        """Away from the board: (lines, rows, places)."""
        phase = self.space.wavenumbers[:, None, None] * run
        rising = _as_complex(self.of(values, "rise")) * np.sin(phase)
        return np.asarray(self._current(values) * (np.cos(phase) + rising))

    def net_moments(self, values: Reals) -> Phasors:
        """Of its scanned length, with the current at the connector."""
        moments = np.zeros((*values.shape[:2], 6), complex)
        way = _as_pairs(self._heading(values)[..., 0])
        moments[..., :2] = self._current(values) * self.length * way
        return moments

    def _along_wire(self, values: Reals) -> Phasors:
        cuts = np.array(self.cuts)
        middles = (cuts[1:] + cuts[:-1]) / 2
        steps = np.diff(self._wire(values, cuts, self._bent_for))
        places = _as_pairs(self._wire(values, middles, self._bent_for))
        dipoles = dipoles_at(places, self.heights(values))
        dipoles[..., :2] = self.current_at(values, middles)[..., None] * _as_pairs(steps)
        return dipoles

    def _board(self, values: Reals) -> tuple[Reals, Reals, Reals]:
        """How far it reaches from the connector: back, to the left and to the right, each
        (lines, rows, 1). It is about as large as the scan."""
        low, high = self.space.seen
        corners = _as_complex(np.array([low, high]))[:, 0] / self.outward
        connector = _as_complex(self.of(values, "connector")) / self.outward
        reaches = [
            connector.real - corners.real.min(),
            corners.imag.max() - connector.imag,
            connector.imag - corners.imag.min(),
        ]
        sizes = np.sqrt(np.concatenate(reaches, axis=2) ** 2 + 1) * np.exp(self.of(values, "board"))
        back, left, right = np.split(sizes, 3, axis=2)
        return back, left, right

    def _on_board(self, values: Reals, nodes: Phasors, currents: Reals, gaps: Reals) -> Phasors:
        """Dipoles between `nodes` (lines, rows, strands, n + 1), which lead away from the connector
        in the board's frame. `currents` are shares of the cable's. `gaps` are between strands."""
        steps = -np.diff(nodes)
        middles = nodes[..., 1:] + steps / 2
        # Dipoles that lie far apart look continuous from further away.
        widest = np.maximum(np.abs(steps), gaps)
        depths = (1 + (widest / _SMOOTH_GAP) ** 4) ** (1 / 4) - 1
        flat = (*values.shape[:2], -1)
        places = _as_complex(self.of(values, "connector")) + middles.reshape(flat) * self.outward
        dipoles = dipoles_at(_as_pairs(places), -depths.reshape(flat))
        ways = _as_pairs(steps.reshape(flat) * self.outward)
        dipoles[..., :2] = (self._current(values) * currents.reshape(flat))[..., None] * ways
        return dipoles

    def _rim_share(self, values: Reals) -> Reals:
        return np.asarray(_ON_RIM + self.of(values, "rim"))

    def _across_board(self, values: Reals) -> Phasors:
        """Each ray drains the triangle between the connector and its piece of the rim."""
        back, left, right = self._board(values)
        width = left + right
        ends = back * _RAY_ENDS.real + 1j * (width * (_RAY_ENDS.imag + 1) / 2 - right)
        shares = np.concatenate([width, left, right], axis=2).repeat(_RAYS, axis=2)
        shares = shares / shares.sum(axis=2, keepdims=True)
        along = (_RAY_CUTS[1:] + _RAY_CUTS[:-1]) / 2
        currents = (1 - self._rim_share(values))[..., None] * (1 - along**2)
        currents = currents + self.of(values, "spread")[..., None] * along**2
        gaps = (np.sqrt(back * width) / _RAYS)[..., None] * along
        nodes = ends[..., None] * _RAY_CUTS
        return self._on_board(values, nodes, shares[..., None] * currents, gaps)

    def _around_board(self, values: Reals) -> Phasors:
        """Along the rim, both ways from the connector to the middle of the back."""
        back, left, right = self._board(values)
        aside = np.concatenate([left, -right], axis=2)[..., None]
        middle = (left - right)[..., None] / 2
        front, flank, rear = (np.arange(1, count + 1) / count for count in _RIM_PIECES)
        legs = [
            1j * aside * np.append(0, front),
            1j * aside - back[..., None] * flank,
            1j * (aside + (middle - aside) * rear) - back[..., None],
        ]
        nodes = np.concatenate(legs, axis=3)
        sizes = np.abs(np.diff(nodes))
        run = sizes.cumsum(axis=3) - sizes / 2
        # The nearer flank takes more.
        uneven = (right - left) / (right + left) / 2 * self._rim_share(values)
        uneven = (uneven + self.of(values, "skew")) * np.array([1, -1])
        totals = (self._rim_share(values) + uneven) / 2
        currents = totals[..., None] * (1 - (run / sizes.sum(axis=3, keepdims=True)) ** 2)
        return self._on_board(values, nodes, currents, 0 * sizes)

    def upright_dipoles(self, values: Reals, wanted: Flags) -> tuple[Phasors, Flags]:
        parts = self._along_wire(values), self._across_board(values), self._around_board(values)
        dipoles = np.concatenate(parts, axis=2)
        return dipoles, np.zeros(dipoles.shape[2], bool)
