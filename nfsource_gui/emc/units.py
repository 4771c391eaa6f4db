"""Which of many units stand out from the rest, and over which source.

It is judged on the measured field, which does not depend on how each unit's fit came out.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from nfsource_gui.analysis.model.result import Result, Vector
from nfsource_gui.arrays import Reals, power

_LEAST_OTHERS = 2
# A unit stands out by this many dB, and by this many times the scatter of the others.
_LEAST_DB = 3.0
_LEAST_SIGMAS = 4.0
_SIGMA_PER_MEDIAN = 1.4826
# As a share of the frequency.
_SAME_LINE = 0.005
# The field over a source is that within this many probe heights, or steps, of the nearest point.
_REACH = 1.1


@dataclass(frozen=True, eq=False)
class UnitLine:
    """One unit at one frequency: the `powers` at its `points` (n, 3), and its sources' places.

    Only lines of the same `bench` are compared.
    """

    frequency: float
    bench: tuple[object, ...]
    points: Reals
    powers: Reals
    reach: float
    places: Sequence[tuple[str, Vector]]

    def level_over(self, place: Vector | None) -> float:
        """In dB. Over the whole scan for None."""
        powers = self.powers
        if place is not None:
            nearest = self.points[np.linalg.norm(self.points - place, axis=1).argmin()]
            powers = powers[np.linalg.norm(self.points - nearest, axis=1) <= self.reach]
        return float(10 * np.log10(powers.mean() + 1e-300))


@dataclass(frozen=True)
class Excess:
    """Over the median of the other units. `source` is empty for the line as a whole."""

    frequency: float
    source: str
    db: float


def unit_line(result: Result, places: Sequence[tuple[str, Vector]]) -> UnitLine:
    """A glitch gives way to what the fit expects there."""
    scan = result.scan
    values = np.where(result.used, scan.values, result.fitted)
    bench = scan.components, scan.quantity, scan.amplitude, result.settings.distance
    reach = _REACH * max(result.distance, *result.layout.step)
    powers = np.nansum(power(values), axis=1)
    return UnitLine(scan.frequency, bench, scan.points, powers, reach, places)


def _alike(line: UnitLine, unit: Sequence[UnitLine]) -> Iterator[UnitLine]:
    nearest = sorted(unit, key=lambda own: abs(own.frequency - line.frequency))
    for own in nearest[:1]:
        if own.bench == line.bench and abs(own.frequency / line.frequency - 1) < _SAME_LINE:
            yield own


def _excesses(line: UnitLine, others: Sequence[UnitLine]) -> Iterator[Excess]:
    for name, place in (*line.places, ("", None)):
        levels = np.array([own.level_over(place) for own in others])
        usual = np.median(levels)
        scatter = _SIGMA_PER_MEDIAN * np.median(np.abs(levels - usual))
        excess = float(line.level_over(place) - usual)
        # Between two others that differ, the median is no unit's level.
        is_outside = len(others) > _LEAST_OTHERS or np.ptp(levels) < abs(excess)
        if is_outside and abs(excess) > max(_LEAST_DB, _LEAST_SIGMAS * scatter):
            yield Excess(line.frequency, name, excess)


def standing_out(unit: Sequence[UnitLine], others: Sequence[Sequence[UnitLine]]) -> Excess | None:
    """Its largest rise, over a source if there is one; or else its largest fall."""
    found: list[Excess] = []
    for line in unit:
        alike = [own for other in others for own in _alike(line, other)]
        if len(alike) >= _LEAST_OTHERS:
            found += _excesses(line, alike)
    return max(
        found,
        key=lambda own: (own.db > 0, own.db > 0 and bool(own.source), abs(own.db)),
        default=None,
    )
