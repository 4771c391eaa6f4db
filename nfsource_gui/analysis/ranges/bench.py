"""What the range does to the readings: the channels' gains and leak, a drift, and echoes."""

from dataclasses import dataclass

import numpy as np

from nfsource_gui.analysis.ranges.readings import Readings
from nfsource_gui.analysis.ranges.room import Echo
from nfsource_gui.arrays import Flags, Phasors, Reals, power

_DRIFT_TERMS = 10
# Prior widths of ln(gain), before the scan has said anything.
_CHANNEL_WIDTH, _DRIFT_WIDTH, _LEAK_WIDTH = 0.2, 0.05, 0.03
_LEAST_WIDTH = 1e-5
# In variances.
_NOTABLE = 4.0
# The share of its prior variance that the scan must take from a channel's gain.
_SETTLED = 0.9


@dataclass(frozen=True, eq=False)
class Terms:
    """Linear unknowns beside the device's own: `columns` (readings, n), and their present `values`,
    which have a prior of mean 0 and that `precision`."""

    columns: Phasors
    values: Phasors
    precision: Reals

    @classmethod
    def none(cls, readings: int) -> "Terms":
        return cls(np.empty((readings, 0), np.complex64), np.empty(0, complex), np.empty(0))


@dataclass(frozen=True, eq=False)
class Update:
    """A change to the values of `Terms`, and their covariance."""

    change: Phasors
    covariance: Phasors


class Bench:
    """A reading is `gain` × (the device's field + `stray`). An ideal bench has no terms."""

    def __init__(self, readings: Readings, is_ideal: bool) -> None:
        channels = 0 if is_ideal else int(readings.channels.max())
        orders = np.arange(1, 1 + (0 if is_ideal else _DRIFT_TERMS))
        self.channels, self.drift = slice(channels), slice(channels, channels + len(orders))
        is_own = readings.channels[:, None] == np.arange(1, channels + 1)
        self.patterns = np.hstack([is_own, np.cos(np.pi * np.outer(readings.times, orders))])
        # A drift is like a random walk, and somewhat smoother.
        self._widths = np.append(np.full(channels, _CHANNEL_WIDTH), _DRIFT_WIDTH * orders**-1.3)
        self._partners = readings.partners
        self._leaks = (readings.partners != np.arange(len(readings))) & (not is_ideal)
        # Both channels leak alike. Opposite leaks would only turn the polarisation of the device.
        self.leak = slice(len(self._widths), len(self._widths) + int(self._leaks.any()))
        self._widths = np.append(self._widths, [_LEAK_WIDTH] * int(self._leaks.any()))
        self._other = np.zeros(len(readings), complex)
        self.values = np.zeros(len(self._widths), complex)
        self.covariance = np.diag(self._widths**2).astype(complex)
        self.echoes: list[tuple[Echo, slice]] = []

    @property
    def gain(self) -> Phasors:
        return np.asarray(np.exp(self.patterns @ self.values[: self.drift.stop]))

    @property
    def stray(self) -> Phasors:
        fields = (echo.columns @ self.values[own].astype(np.complex64) for echo, own in self.echoes)
        return sum(fields, self.values[self.leak].sum() * self._other)

    def drop_drift(self) -> None:
        self.values[self.drift] = 0
        self._widths[self.drift] = _LEAST_WIDTH

    @property
    def is_fitted(self) -> Flags:
        """For each value: whether it was left free."""
        return self._widths > 2 * _LEAST_WIDTH

    @property
    def drifts(self) -> bool:
        sigmas = self.covariance.diagonal()[self.drift].real
        return bool((power(self.values[self.drift]) > _NOTABLE * sigmas).any())

    def add(self, echo: Echo, values: Phasors) -> None:
        self.echoes.append((echo, slice(len(self.values), len(self.values) + len(values))))
        self.values = np.append(self.values, values)
        self._widths = np.append(self._widths, np.full(len(values), np.sqrt(power(values).mean())))

    def terms(self, field: Phasors) -> Terms:
        """Linearised about the `field` at the probe."""
        gains = (self.patterns * field[:, None]).astype(np.complex64)
        leak = (field[self._partners] * self._leaks)[:, None].astype(np.complex64)
        columns = np.hstack(
            [
                gains,
                leak[:, : self.leak.stop - self.leak.start],
                *(echo.columns for echo, _ in self.echoes),
            ]
        )
        return Terms(columns, self.values, self._widths**-2)

    def take(self, update: Update, field: Phasors, learns: bool) -> None:
        """If it `learns`, each group's prior width becomes the most probable, after MacKay."""
        self._other = field[self._partners] * self._leaks
        self.values = self.values + update.change
        self.covariance = update.covariance
        settled = 1 - update.covariance.diagonal().real / self._widths**2
        # A weak channel's gain or leak could as well be the device's own.
        for own in (self.channels, self.leak) if learns else ():
            self._widths[own][settled[own] < _SETTLED] = _LEAST_WIDTH
        for own in (self.drift, *(own for _, own in self.echoes)) if learns else ():
            if len(self.values[own]):
                seen = power(self.values[own] / self._widths[own]).sum()
                factor = np.clip(seen / max(settled[own].sum(), 1e-6), 0.01, 10) ** 0.5
                if own is self.drift:
                    factor = min(factor, _DRIFT_WIDTH / self._widths[own][0])
                self._widths[own] = np.maximum(self._widths[own] * factor, _LEAST_WIDTH)
