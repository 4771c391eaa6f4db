"""The bench's faults. Each parameter moves, turns or scales the probe in a known pattern."""

from dataclasses import dataclass, replace
from enum import IntEnum, auto
from functools import cached_property

import numpy as np
from numpy.polynomial.legendre import legvander

from nfsource_gui.arrays import Indices, Reals
from nfsource_gui.estimator.model.parameters import Bounds, Declaration, Part
from nfsource_gui.estimator.model.readings import Readings
from nfsource_gui.physics.probes import Taps, pattern_errors, plain_taps
from nfsource_gui.physics.sensors import Sensors

# Legendre orders of the drift over the time of the scan, as a slow and a quicker term.
_DRIFT_ORDERS = {"drift": range(1, 3), "wander": range(3, 11)}


class Effect(IntEnum):
    """What a parameter acts on."""

    X = 0
    Y = auto()
    Z = auto()
    # The reading's logarithmic gain, and the power that an analyser shows with no field.
    GAIN = auto()
    PHASE = auto()
    FLOOR = auto()
    # From here on, the probe itself: its direction, and the square of its size.
    TURN = auto()
    LEAK = auto()
    SIZE = auto()
    # This and each number after it: one of an antenna's `pattern_errors`.
    PATTERN = auto()


Acting = dict[int, Reals]


def _adjusted(readings: Readings, taps: Taps, acting: Acting) -> Taps:
    amounts = {effect: float(own.flat[0]) for effect, own in acting.items()}
    if amounts.get(Effect.SIZE, 0) > 0:
        return plain_taps(taps.is_magnetic[0], np.sqrt(amounts[Effect.SIZE]))
    if max(amounts, default=0) < Effect.PATTERN:
        return taps
    around, errors = pattern_errors(2 * np.pi / readings.wavenumbers[0])
    weights = np.array([amounts.get(Effect.PATTERN + n, 0) for n in range(len(errors))]) @ errors
    return taps.plus(replace(around, weights=weights)).live()


def sensors_of(readings: Readings, acting: Acting, side: int, is_mirrored: bool) -> Sensors:
    """The probe under these effects, as the emitters on one `side` of a ground reach it."""
    axes, repeats = readings.axes, len(readings.is_magnetic) // len(readings.places)
    centres = np.tile(readings.places.T.astype(np.float32), repeats)
    for axis in acting.keys() & {Effect.X, Effect.Y, Effect.Z}:
        centres[axis] += readings.unfolded(acting[axis][0])
    gains = readings.unfolded(np.repeat(readings.polarity, len(readings.places)))
    if readings.ground:
        gains *= np.tile(readings.route.sides == side, repeats)
    places, senses, kinds, weights = [], [], [], []
    for is_magnetic, stated in readings.probes.items():
        taps = _adjusted(readings, stated, acting)
        offsets, own = np.tensordot(np.array([taps.offsets, taps.senses], np.float32), axes, 1)
        if Effect.TURN in acting:
            own[:, :2] += acting[Effect.TURN][0] * np.stack([-own[:, 1], own[:, 0]], axis=1)
        if Effect.LEAK in acting:
            own[(taps.senses[:, 1] != 0) & (taps.is_magnetic == is_magnetic)] += (
                acting[Effect.LEAK][0] * axes[2]
            )
        own *= (gains * (readings.is_magnetic == is_magnetic)).astype(np.float32)
        places.append(offsets + centres)
        senses.append(own)
        kinds.append(taps.is_magnetic)
        weights.append(np.outer(readings.scales[:, int(is_magnetic)], taps.weights))
    return Sensors(
        np.concatenate(places),
        np.concatenate(senses),
        np.concatenate(kinds),
        np.hstack(weights),
        readings.wavenumbers,
        is_mirrored,
    )


@dataclass(frozen=True, eq=False)
class Bench(Part):
    """Parameter i adds `values[:, i]` times `patterns[i]` to `effects[i]` at each reading."""

    readings: Readings
    effects: Indices
    patterns: Reals

    def window(self, points: Indices, stands_for: Reals) -> "Bench":
        readings = self.readings.window(points, stands_for)
        return replace(
            self, readings=readings, patterns=self.readings.picked(self.patterns, points)
        )

    def like(self, other: Part) -> "Bench":
        """With the faults of a bench that was fitted to other readings of the same scan."""
        bench = self
        for term in other.active:
            values = other.of(other.values, term.name)
            if term.name in self.parameters.terms and len(self[term.name]) == values.shape[1]:
                bench = bench.setting(term.name, values)
        return bench

    @cached_property
    def acting(self) -> Acting:
        """Each effect that is not zero: (lines, readings)."""
        is_live = self.values.any(axis=0)
        acting = {}
        for effect in set(self.effects[is_live].tolist()):
            own = is_live & (self.effects == effect)
            acting[effect] = self.values[:, own].astype(np.float32) @ self.patterns[own]
        return acting

    @cached_property
    def _sensors(self) -> dict[tuple[int, bool], Sensors]:
        return {}

    def sensors(self, side: int, is_mirrored: bool) -> Sensors:
        view = side, is_mirrored
        if view not in self._sensors:
            self._sensors[view] = sensors_of(self.readings, self.acting, *view)
        return self._sensors[view]

    def varied(self, effect: int, side: int, is_mirrored: bool) -> tuple[Sensors, float, float]:
        """Sensors, and the weights of their field and the present one in the slope by an effect on
        the probe. The field is so nearly linear in these that a large step will do."""
        readings, step = self.readings, self.readings.priors.slip
        moved = self.acting.get(effect, 0) + np.full_like(self.patterns[:1], step)
        if effect < Effect.PATTERN:
            return (
                sensors_of(readings, self.acting | {effect: moved}, side, is_mirrored),
                1 / step,
                -1 / step,
            )
        # One error of the pattern, by itself.
        acting = {own: each for own, each in self.acting.items() if own < Effect.PATTERN}
        silent = {
            kind: replace(own, weights=0 * own.weights) for kind, own in readings.probes.items()
        }
        alone = acting | {effect: np.ones_like(moved)}
        return sensors_of(replace(readings, probes=silent), alone, side, is_mirrored), 1.0, 0.0

    def lift(self, side: int = 1) -> float:
        """How much further from the source plane the probe was than stated."""
        return float(self["height"][0 if side > 0 else -1]) if "height" in self.on else 0.0

    @property
    def shift(self) -> Reals:
        """Where the scan's origin lies on a layout that was stated to have it at 0: (3,)."""
        return np.append(self["alignment"] if "alignment" in self.on else (0, 0), 0.0)

    def offset(self, side: int) -> float:
        """The same along z, for the emitters of a side. In free space the probe has one side."""
        return self.lift(side) * (
            side if self.readings.ground else self.readings.route.sides.mean()
        )


Row = tuple[int, float, Reals | float]


class _Plan:
    def __init__(self, readings: Readings) -> None:
        self.readings, self.priors = readings, readings.priors
        self.declared = Declaration()
        self.rows: list[Row] = []

    def add(
        self,
        name: str,
        rows: list[Row],
        cost: float | None = None,
        bounds: Bounds = (-np.inf, np.inf),
    ) -> None:
        """Each row is an effect, its prior's width and its pattern (channels, points).

        A term that costs nothing is always on. A receiver's phase and floor differ between lines.
        """
        if rows:
            cost = self.priors.rare if cost is None else cost
            shared = [effect not in (Effect.PHASE, Effect.FLOOR) for effect, _, _ in rows]
            sigmas = [sigma for _, sigma, _ in rows]
            self.declared.add(name, sigmas, cost, bounds=bounds, fixed=not cost, shared=shared)
            self.rows += rows

    def add_height(self, sigma: float, cost: float) -> None:
        sides, guess = self.readings.route.sides, self.priors.guess
        rows: list[Row] = [
            (Effect.Z, sigma, sides * (sides == own)) for own in (1, -1) if own in sides
        ]
        self.add("height", rows, cost, (1 / guess - 1, guess - 1))

    def add_alignment(self, sigma: float) -> None:
        """It comes in with the first of a layout's conductors, since nothing else shows it."""
        self.declared.add("alignment", [sigma] * 2, fixed=True, linear=False)
        self.rows += [(Effect.X, sigma, 1.0), (Effect.Y, sigma, 1.0)]

    def add_mechanics(self, axes: tuple[int, ...]) -> None:
        route, slip = self.readings.route, self.priors.slip
        self.add("tilt", [(Effect.Z, self.priors.tilt, route.places[:, axis]) for axis in axes])
        for axis, parity in enumerate(route.parities):
            if parity.any():
                self.add(f"lag {'xy'[axis]}", [(Effect(axis), slip, parity)])

    def add_probe(self) -> None:
        readings, priors = self.readings, self.priors
        if not readings.is_total:
            if readings.axes[1, :2].any():
                self.add("turn", [(Effect.TURN, priors.slip, 1.0)])
            channels = np.eye(readings.channels)[..., None]
            self.add("leak", [(Effect.LEAK, priors.slip, own) for own in channels])
        if not readings.is_probe_stated:
            self.add("probe", [(Effect.SIZE, priors.probe**2, 1.0)], None, (0, 4 * priors.probe**2))
        elif readings.has_antenna:
            effects = range(Effect.PATTERN, Effect.PATTERN + len(pattern_errors(1)[1]))
            self.add("probe pattern", [(effect, priors.pattern, 1.0) for effect in effects], 0.0)

    def add_passes(self, axes: tuple[int, ...]) -> None:
        """Each channel and each plane may be a pass of its own, and is told against the first."""
        readings, priors = self.readings, self.priors
        passes = np.arange(readings.channels)[:, None] + readings.channels * readings.route.planes
        later = [(passes == number) * 1.0 for number in range(1, int(passes.max()) + 1)]
        # The scan's frame is taken to lie midway between its passes.
        centred = [own - own.mean() for own in later]
        self.add("pass shift", [(Effect(a), priors.slip, own) for own in centred for a in axes])
        self.add(
            "pass height", [(Effect.Z, priors.slip, own * readings.route.sides) for own in centred]
        )
        # The first sets the scale, unless it holds little field, as a cross-polar pass does.
        energies = np.bincount(passes.ravel(), readings.channel_power.sum(axis=0).ravel())
        reference = 0 if energies[0] > priors.most_error**2 * energies.max() else energies.argmax()
        gains = [own - (number == reference) for number, own in enumerate(later, 1)]
        self.add("pass gain", [(e, sigma, own) for e, sigma in self._gains() for own in gains])

    def add_drift(self) -> None:
        curves = legvander(self.readings.route.times, _DRIFT_ORDERS["wander"][-1]).T
        for name, orders in _DRIFT_ORDERS.items():
            self.add(
                name, [(e, sigma / 2 / n, curves[n]) for e, sigma in self._gains() for n in orders]
            )

    def _gains(self) -> list[tuple[Effect, float]]:
        both = [(Effect.GAIN, self.priors.gain), (Effect.PHASE, self.priors.phase)]
        return both[: self.readings.parts]

    def build(self) -> Bench:
        readings, parameters = self.readings, self.declared.build()
        patterns = np.empty((len(self.rows), len(readings.around)), np.float32)
        for pattern, row in zip(patterns, self.rows, strict=True):
            readings.by_channel(pattern)[:] = row[2]
        values = np.zeros((readings.lines, len(self.rows)))
        on = frozenset(
            name for name, term in parameters.terms.items() if term.fixed and term.linear
        )
        effects = np.array([row[0] for row in self.rows], np.intp)
        return Bench(parameters, values, on, readings, effects, patterns)


def plan_bench(
    readings: Readings, axes: tuple[int, ...], ideal: bool, guessed: bool, alignment: float = 0.0
) -> Bench:
    """Every fault that these readings could show, all off. `axes` are those that the scan spans.

    An `ideal` bench has none. A `guessed` distance is fitted whatever the bench, and so is
    the place of a layout, which is known to within `alignment`.
    """
    plan, priors = _Plan(readings), readings.priors
    if not readings.has_phase:
        plan.add("floor", [(Effect.FLOOR, 2 * priors.most_error**2, 1.0)], 0.0, (0, np.inf))
    if guessed:
        plan.add_height(2 * priors.lift, 0.0)
    elif not ideal:
        plan.add_height(priors.lift, priors.rare / 2)
    if alignment:
        plan.add_alignment(alignment)
    if not ideal:
        plan.add_mechanics(axes)
        plan.add_probe()
        plan.add_passes(axes)
        plan.add_drift()
    return plan.build()
