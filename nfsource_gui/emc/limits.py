"""Limits on radiated emission, in dBµV/m r.m.s."""

import math
from dataclasses import dataclass

import numpy as np

from nfsource_gui.errors import InputError
from nfsource_gui.formats.side_tables import levels_over_frequency

# Each band's upper edge in MHz, from 30 MHz, and its limit at 3 m.
_CISPR = {
    "a": ((230, 50), (1000, 57), (3000, 56), (6000, 60)),
    "b": ((230, 40), (1000, 47), (3000, 50), (6000, 54)),
}
# The distance of the rule, and its limits in µV/m.
_FCC = {
    "a": (10.0, ((88, 90), (216, 150), (960, 210), (40_000, 300))),
    "b": (3.0, ((88, 100), (216, 150), (960, 200), (40_000, 500))),
}
STANDARDS = {
    "cispr32-a": "CISPR 32:2015 class A",
    "cispr32-b": "CISPR 32:2015 class B",
    "fcc-a": "FCC 15.109 class A",
    "fcc-b": "FCC 15.109 class B",
}
SITE_DISTANCES = (3.0, 10.0)
_GIGAHERTZ = 1e9


@dataclass(frozen=True)
class Limit:
    """`corners` are (hertz, level), rising, with two at each step. A `flat` device is tried only
    lying on the table, and any other also on both edges."""

    name: str
    distance: float
    corners: tuple[tuple[float, float], ...]
    flat: bool = False

    @property
    def title(self) -> str:
        return STANDARDS.get(self.name, self.name)

    def is_free_space(self, frequency: float) -> bool:
        return self.name.startswith("cispr32-") and frequency > _GIGAHERTZ

    def distance_at(self, frequency: float) -> float:
        """CISPR 32 has no limit at 10 m above 1 GHz."""
        return 3.0 if self.is_free_space(frequency) else self.distance

    def at(self, frequency: float) -> float | None:
        """At a band's edge the lower limit holds. None outside the table."""
        hertz, levels = np.transpose(self.corners)
        if not hertz[0] <= frequency <= hertz[-1]:
            return None
        sides = np.log(frequency) + np.array([-1e-12, 1e-12])
        return float(np.interp(sides, np.log(hertz), levels).min().round(6))


def _steps(bands: list[tuple[int, float]]) -> tuple[tuple[float, float], ...]:
    starts = [30, *(edge for edge, _ in bands[:-1])]
    pairs = zip(starts, bands, strict=True)
    return tuple((1e6 * own, level) for start, (end, level) in pairs for own in (start, end))


def make_limit(text: str, distance: float = 3.0, flat: bool = False) -> Limit:
    """By a standard's name, or from a table that holds at this distance."""
    if not any(math.isclose(distance, own) for own in SITE_DISTANCES):
        raise InputError("The site's distance (--site-distance) must be 3m or 10m.")
    name = text.strip().lower()
    if name not in STANDARDS:
        if not (found := levels_over_frequency(text, "frequency_mhz,limit_dbuv_per_m")):
            raise InputError(
                f"The limit '{text}' is neither a file nor one of {', '.join(STANDARDS)}."
            )
        return Limit(text.replace("\\", "/").rpartition("/")[2], distance, found, flat)
    if name.startswith("fcc"):
        own, table = _FCC[name[-1]]
        bands = [(edge, 20 * math.log10(field * own / distance)) for edge, field in table]
    else:
        # The standard tabulates 10 dB between its two distances.
        bands = [(e, level - 10.0 * (distance > 3 and e <= 1000)) for e, level in _CISPR[name[-1]]]
    return Limit(name, distance, _steps(bands), flat)
