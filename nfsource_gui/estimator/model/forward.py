"""The forward model: the readings that emitters make on a bench, and their Jacobian."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from nfsource_gui.arrays import Flags, Phasors, Reals, energy
from nfsource_gui.estimator.model.bench import Bench, Effect
from nfsource_gui.estimator.model.model import Model

# An emitter's dipoles are a cheap, smooth function of its parameters, differenced in float64.
NUDGE = 1e-7

# The summed field (lines, sensors) of each clock.
ByClock = dict[int, Phasors]
# For each emitter, its dipoles and which of them are magnetic.
Tables = list[tuple[Phasors, Flags]]


@dataclass(frozen=True, eq=False)
class Prediction:
    """`values` is (lines, readings), and `jacobian` (lines, wanted parameters, readings).

    `fields` (emitters, lines, sensors) is what the probe takes in from each, before the gain.
    """

    values: Phasors
    jacobian: Phasors
    fields: Phasors


def by_clock(pairs: Iterable[tuple[int, Phasors]]) -> ByClock:
    totals: ByClock = {}
    for clock, field in pairs:
        totals[clock] = totals[clock] + field if clock in totals else field
    return totals


def nudges(wanted: Flags) -> Reals:
    """A row of zeros, then one that nudges each wanted parameter."""
    return NUDGE * np.eye(len(wanted) + 1)[np.append(True, wanted), 1:]


class Forward:
    """The model as a function of its `wanted` parameters.

    `held` adds fields that do not change, which is how a few emitters are fitted among the rest.
    """

    def __init__(self, model: Model, wanted: Flags, held: ByClock | None = None) -> None:
        self.model, self.readings, self._held = model, model.readings, held or {}
        *own, self._of_bench = (wanted[span] for span in model.spans)
        self._driven = [
            flags | emitter.free for flags, emitter in zip(own, model.emitters, strict=True)
        ]
        self._nudges = [nudges(flags) for flags in own]
        self._effects = model.bench.effects[self._of_bench].tolist()
        self._count = int(wanted.sum())
        is_geometry = wanted & ~model.amplitudes
        moves_probe = any(effect <= Effect.Z for effect in self._effects)
        self._has_slopes = moves_probe or bool(is_geometry[: model.spans[-1].start].any())
        # Of the last use: dipoles times taps times readings.
        self.pairs = 0
        self._slopes: dict[int, Phasors] = {}
        self._sloped_fields = np.zeros(1)

    def _read(self, values: Reals, bench: Bench) -> tuple[list[Phasors], Tables]:
        """For each emitter, `Sensors.read` of it; and its dipoles."""
        outs, tables, self.pairs = [], [], 0
        for index, emitter in enumerate(self.model.emitters):
            rows = values[:, None, self.model.spans[index]] + self._nudges[index]
            dipoles, is_magnetic = emitter.dipoles(rows, self._driven[index])
            dipoles[:, 1:] -= dipoles[:, :1]
            dipoles[:, 1:] /= NUDGE
            sensors = bench.sensors(emitter.side, emitter.is_mirrored)
            outs.append(sensors.read(dipoles, is_magnetic, self._has_slopes))
            tables.append((dipoles[:, :1], is_magnetic))
            self.pairs += sensors.pairs * len(is_magnetic)
        return outs, tables

    def columns(self) -> Phasors:
        """The field per unit of each wanted amplitude: (lines, complex amplitudes, sensors)."""
        outs = self._read(self.model.values, self.model.bench)[0]
        return np.concatenate([out[:, 1::2] for out in outs], axis=1)

    def _probe_slopes(self, bench: Bench, fields: Phasors, tables: Tables) -> dict[int, Phasors]:
        """Of each emitter's field. They are rough, and serve until the fields have changed much."""
        step, effects = self.readings.priors.slip, {e for e in self._effects if e >= Effect.TURN}
        if (
            not effects
            or not tables
            or energy(fields - self._sloped_fields) < step**2 * energy(fields)
        ):
            return self._slopes
        views = [(emitter.side, emitter.is_mirrored) for emitter in self.model.emitters]
        for effect in effects:
            varied = {view: bench.varied(effect, *view) for view in set(views)}
            _, of_varied, of_present = varied[views[0]]
            outs = [
                varied[view][0].read(*own)[:, 0] for view, own in zip(views, tables, strict=True)
            ]
            self._slopes[effect] = np.array(outs) * of_varied + fields * of_present
        self._sloped_fields = fields
        return self._slopes

    def __call__(self, values: Reals) -> Prediction:
        """A phasor is gain·Σ field. A level is √(gain²·Σ|field of each clock|² + floor)."""
        readings, bench = self.readings, self.model.bench_with(values)
        outs, tables = self._read(values, bench)
        shape = len(outs), readings.lines, len(readings.is_magnetic)
        fields = np.array([out[:, 0] for out in outs], np.complex64).reshape(shape)
        clocks = [emitter.clock for emitter in self.model.emitters]
        totals = by_clock([*self._held.items(), *zip(clocks, fields, strict=True)])
        nothing: Phasors = np.zeros(
            readings.values.shape, np.complex64 if readings.has_phase else np.float32
        )

        def sensed(clock: int, slopes: Phasors) -> Phasors:
            """From slopes (lines, rows, sensors) of a clock's field to those of the signal, which
            without phase is half its power."""
            if readings.has_phase:
                return slopes
            return readings.folded(slopes * totals[clock][:, None].conj())

        def summed(each: Iterable[tuple[int, Phasors]]) -> Phasors:
            return sum(
                (sensed(c, own[:, None])[:, 0] for c, own in by_clock(each).items()), nothing
            )

        slopes: dict[int, Phasors]
        signal = summed(totals.items())
        gain = np.exp(bench.acting.get(Effect.GAIN, np.float32(0)))
        if readings.has_phase:
            if Effect.PHASE in bench.acting:
                gain = gain * (np.cos(phase := bench.acting[Effect.PHASE]) + 1j * np.sin(phase))
            predicted, factor = signal * gain, gain
            slopes = {Effect.GAIN: signal, Effect.PHASE: 1j * signal}
        else:
            # The least floor keeps the slope of a level finite where there is no field.
            floor = bench.acting.get(Effect.FLOOR, 0) + readings.priors.least_floor
            predicted = np.sqrt(gain**2 * signal + floor)
            factor = gain**2 / predicted
            slopes = {Effect.GAIN: signal, Effect.FLOOR: nothing + 1 / (2 * gain**2)}
        for axis in {Effect.X, Effect.Y, Effect.Z}.intersection(self._effects):
            slopes[axis] = summed(zip(clocks, (out[:, axis - 3] for out in outs), strict=True))
        for effect, each in self._probe_slopes(bench, fields, tables).items():
            slopes[effect] = summed(zip(clocks, each, strict=True))
        jacobian = np.empty((readings.lines, self._count, nothing.shape[1]), nothing.dtype)
        row = 0
        for clock, out, nudged in zip(clocks, outs, self._nudges, strict=True):
            jacobian[:, row : row + len(nudged) - 1] = sensed(clock, out[:, 1 : len(nudged)])
            row += len(nudged) - 1
        for offset, pattern in enumerate(bench.patterns[self._of_bench]):
            np.multiply(
                slopes.get(self._effects[offset], nothing), pattern, out=jacobian[:, row + offset]
            )
        if factor.ndim:
            jacobian *= factor[:, None]
        return Prediction(predicted, jacobian, fields)
