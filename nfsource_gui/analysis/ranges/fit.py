"""Rounds that fit a device and the bench, find the glitches, and look for echoes."""

from copy import copy, deepcopy
from typing import Protocol

import numpy as np

from nfsource_gui.analysis.ranges.bench import Bench, Terms, Update
from nfsource_gui.analysis.ranges.currents import Currents
from nfsource_gui.analysis.ranges.noise import Noise, first_noise, noise_of, pardoned
from nfsource_gui.analysis.ranges.plan import Cells
from nfsource_gui.analysis.ranges.readings import Readings
from nfsource_gui.analysis.ranges.room import find_echo
from nfsource_gui.arrays import Phasors, Reals, energy, power
from nfsource_gui.solvers.steps import Step, Steps

_MOST_ROUNDS = 14
_MOST_ECHOES = 8
# Of the device's power: a weaker echo may be the model's own error.
FAINTEST_ECHO = 1e-5
# The noise has settled when a round changes it by less than this share.
_SETTLED = 0.08


class Device(Protocol):
    field: Phasors
    spread: Reals
    # False where a rejected reading's miss cannot be told from the fit's ignorance of it.
    knows_leverage: bool

    def step(self, residual: Phasors, noise: Noise, terms: Terms) -> Steps[Update]: ...


class Fit:
    """`known` is the field of a part of the device that is held fixed."""

    def __init__(self, readings: Readings, cells: Cells, is_ideal: bool) -> None:
        self.readings, self.cells, self.is_scarce = readings, cells, cells.outnumber(readings)
        # Without readings to spare, a fault of the bench cannot be told from a current.
        self.is_ideal = is_ideal or self.is_scarce
        self.bench = Bench(readings, self.is_ideal)
        self.noise = first_noise(readings)
        self.known = np.zeros(len(readings), complex)

    @classmethod
    def like(cls, other: "Fit") -> "Fit":
        twin = copy(other)
        twin.bench = deepcopy(other.bench)
        return twin

    @property
    def cleaned(self) -> Phasors:
        """What an ideal range would have read, but for the noise and the glitches."""
        return self.readings.values / self.bench.gain - self.bench.stray

    def _residual(self, device: Device) -> Phasors:
        return np.asarray(self.cleaned - self.known - device.field)

    def misfit(self, device: Device, noise: Noise) -> float:
        return float(noise.weights @ power(self._residual(device)))

    def judge(self, device: Device) -> None:
        kept = np.maximum(1 - self.noise.weights * device.spread, 1e-3)
        misses = power(self._residual(device) / kept)
        free = kept / (kept + device.spread / self.noise.variance)
        field = self.known + device.field
        self.noise = noise_of(self.readings, misses, free, field, self.is_scarce)

    def _round(self, device: Device, fits_bench: bool, learns: bool) -> Steps[None]:
        terms = Terms.none(len(self.readings))
        if fits_bench:
            terms = self.bench.terms(self.known + device.field + self.bench.stray)
        update = yield from device.step(self._residual(device), self.noise, terms)
        if fits_bench:
            self.bench.take(update, self.known + device.field, learns)
        self.judge(device)
        yield Step("Fitting the range", self.noise.level)

    def _added_echoes(self, device: Device) -> int:
        before = len(self.bench.echoes)
        while not self.is_ideal and len(self.bench.echoes) < min(before + 3, _MOST_ECHOES):
            residual, weights = self._residual(device), self.noise.weights
            if (echo := find_echo(self.readings, residual, weights, self.cells.radius)) is None:
                break
            roots = np.sqrt(weights)
            values = np.linalg.lstsq(echo.columns * roots[:, None], roots * residual)[0]
            if energy(echo.columns @ values) < FAINTEST_ECHO * energy(self.known + device.field):
                break
            self.bench.add(echo, values)
        return len(self.bench.echoes) - before

    def close(self, currents: Currents) -> Steps[None]:
        if currents.knows_leverage and not self.is_scarce:
            yield from currents.refit(self._residual(currents), self.noise)

    def settle(self, device: Device, most_rounds: int = _MOST_ROUNDS) -> Steps[None]:
        # What the device has yet to fit must not be left to the bench.
        fits_bench = bool(device.field.any())
        for number in range(most_rounds):
            before = self.noise.level
            yield from self._round(device, fits_bench, learns=number > 1)
            if number == 1 and not device.knows_leverage:
                self.noise = pardoned(self.readings, self.noise, self._residual(device))
            # Echoes are looked for once the glitches no longer drown them.
            has_slowed = number > 0 and self.noise.level > before / 2
            had_bench = fits_bench
            fits_bench |= has_slowed or device.knows_leverage
            if has_slowed and number < most_rounds - 2 and self._added_echoes(device):
                continue
            if number > 1 and had_bench and abs(self.noise.level / before - 1) < _SETTLED:
                break
