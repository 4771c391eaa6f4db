"""Limits on radiated emission, in dBµV/m r.m.s."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from nfsource_gui.emc.cable import Cable
from nfsource_gui.errors import InputError
from nfsource_gui.formats.limit_tables import read_limit_table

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
    lying on the table, and any other also on both edges. Its `cable` is tested with it."""

    name: str
    distance: float
    corners: tuple[tuple[float, float], ...]
    flat: bool = False
    cable: Cable | None = None

    def without_clamp(self) -> "Limit":
        """For another unit or an uncalibrated scan, where the clamp's reading does not hold."""
        return replace(self, cable=self.cable and Cable(self.cable.length, lay=self.cable.lay))

    @property
    def title(self) -> str:
        return STANDARDS.get(self.name, self.name)

    def is_free_space(self, frequency: float) -> bool:
        """Above 1 GHz the sites of both standards have absorbers on the floor."""
        return self.name in STANDARDS and frequency > _GIGAHERTZ

    def distance_at(self, frequency: float) -> float:
        """CISPR 32 has no limit at 10 m above 1 GHz."""
        is_cispr = self.name in ("cispr32-a", "cispr32-b")
        return 3.0 if is_cispr and frequency > _GIGAHERTZ else self.distance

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


def _is_among(distance: float, distances: tuple[float, ...]) -> bool:
    return any(math.isclose(distance, own) for own in distances)


def _table_distance(name: str, stated: tuple[float, ...], given: float | None) -> float | None:
    """The distance at which a table holds, where it or the user says."""
    if not stated or (given and _is_among(given, stated)):
        return given
    listed = " and ".join(f"{own:g} m" for own in stated)
    if not any(_is_among(own, SITE_DISTANCES) for own in stated):
        raise InputError(f"{name}: It holds at {listed}. Give a table for 3 m or 10 m.")
    if given:
        raise InputError(
            f"{name}: It holds at {listed}, not at {given:g} m. Change --site-distance, or give a "
            f"table for {given:g} m."
        )
    if len(stated) > 1:
        raise InputError(f"{name}: It names {listed}. Say which holds, with --site-distance.")
    return stated[0]


def _own_limit(
    text: str, given: float | None, flat: bool, remark: Callable[[str], object]
) -> Limit:
    if not (table := read_limit_table(text)):
        raise InputError(f"The limit '{text}' is neither a file nor one of {', '.join(STANDARDS)}.")
    name = text.replace("\\", "/").rpartition("/")[2]
    distance = _table_distance(name, table.distances, given)
    if distance and not given:
        remark(f"{name}: It holds at {distance:g} m, which is used.")
    if table.guess:
        remark(f"{name}: {table.guess}")
    if name in STANDARDS:
        # A file that is named like a standard must not pass for it.
        name += " (own table)"
    return Limit(name, distance or SITE_DISTANCES[0], table.corners, flat)


def make_limit(
    text: str,
    distance: float | None = None,
    flat: bool = False,
    remark: Callable[[str], object] = lambda text: None,
) -> Limit:
    """By a standard's name, or from a table. Without a `distance` it holds at the table's own, or
    else at 3 m. `remark` is told of what was assumed."""
    if distance is not None and not _is_among(distance, SITE_DISTANCES):
        raise InputError("The site's distance (--site-distance) must be 3m or 10m.")
    name = text.strip().lower()
    if name not in STANDARDS:
        return _own_limit(text, distance, flat, remark)
    distance = distance or SITE_DISTANCES[0]
    if name.startswith("fcc"):
        own, table = _FCC[name[-1]]
        bands = [(edge, 20 * math.log10(field * own / distance)) for edge, field in table]
    else:
        # The standard tabulates 10 dB between its two distances.
        bands = [(e, level - 10.0 * (distance > 3 and e <= 1000)) for e, level in _CISPR[name[-1]]]
    return Limit(name, distance, _steps(bands), flat)
