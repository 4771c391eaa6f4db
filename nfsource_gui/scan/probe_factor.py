"""Turning a probe's output into field strength."""

from dataclasses import dataclass, replace

import numpy as np

from nfsource_gui.errors import InputError
from nfsource_gui.scan.scan import Scan
from nfsource_gui.scan.units import format_frequency


@dataclass(frozen=True)
class ProbeFactor:
    """Field over reading, in dB: one value, or one for each of the rising `frequencies`."""

    decibels: tuple[float, ...]
    frequencies: tuple[float, ...] = ()

    def at(self, frequency: float) -> float:
        if not self.frequencies:
            return self.decibels[0]
        low, high = self.frequencies[0], self.frequencies[-1]
        if not 0.999 * low <= frequency <= 1.001 * high:
            raise InputError(
                f"The probe factor covers {format_frequency(low)} to {format_frequency(high)}, "
                f"not {format_frequency(frequency)}. Extend its table.",
                "probe_factor",
            )
        return float(np.interp(np.log(frequency), np.log(self.frequencies), self.decibels))

    def applied_to(self, scan: Scan) -> Scan:
        gain = 10 ** (self.at(scan.frequency) / 20)
        return replace(scan, values=scan.values * gain, quantity="field")
