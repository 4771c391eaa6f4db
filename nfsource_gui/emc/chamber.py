"""What a test site measured, and which of a sweep's frequencies each of its lines is."""

import math
from dataclasses import dataclass

import numpy as np

from nfsource_gui.arrays import power
from nfsource_gui.emc.limits import Limit
from nfsource_gui.emc.lines import is_list_of_lines, spectrum_of
from nfsource_gui.scan.scan import Sweep

# As a share of the frequency: two instruments agree on a line to this.
_SAME_LINE = 0.005
# A report rounds its limits by less than this many dB.
_SAME_LIMIT_DB = 0.6
# By its power over the median, noise stays under this at all but 1 % of the places.
_HOT_SPOT = 10.0


@dataclass(frozen=True)
class ChamberLine:
    """In hertz and dBµV/m. `limit` is the table's own, if it has one."""

    frequency: float
    level: float
    limit: float | None = None


@dataclass(frozen=True)
class Chamber:
    """`distance` is in metres, where the table names it. `unit` names the scan of the unit that
    was tested, once the table has gone on to another."""

    name: str
    lines: tuple[ChamberLine, ...]
    distance: float | None = None
    remarks: tuple[str, ...] = ()
    unit: str = ""

    def is_site_of(self, limit: Limit, line: ChamberLine) -> bool:
        """False where the table shows that its test had another limit or distance."""
        allowed = limit.at(line.frequency)
        if self.distance and not math.isclose(self.distance, limit.distance_at(line.frequency)):
            return False
        return line.limit is None or allowed is None or abs(allowed - line.limit) < _SAME_LIMIT_DB

    def margin(self, line: ChamberLine, limit: Limit | None) -> float | None:
        """Positive below the table's own limit, or else the chosen one."""
        allowed = line.limit
        if allowed is None and limit and self.is_site_of(limit, line):
            allowed = limit.at(line.frequency)
        return None if allowed is None else allowed - line.level

    def worst_first(self, limit: Limit | None) -> list[ChamberLine]:
        def rank(line: ChamberLine) -> tuple[float, float]:
            margin = self.margin(line, limit)
            return math.inf if margin is None else margin, -line.level

        return sorted(self.lines, key=rank)

    def failed(self, limit: Limit | None) -> list[ChamberLine]:
        """The worst first."""
        return [line for line in self.worst_first(limit) if (self.margin(line, limit) or 0) < 0]


def scan_index(frequency: float, sweep: Sweep) -> int | None:
    """The strongest bin of the sweep's line there, or else the nearest. None if it has no bin."""
    frequencies = sweep.frequencies
    nearest = int(np.abs(frequencies - frequency).argmin())
    reach = _SAME_LINE * frequency
    if not is_list_of_lines(sweep):
        reach = max(reach, np.gradient(frequencies)[nearest])
        near = [
            line
            for line in spectrum_of(sweep)[0]
            if abs(line.frequency - frequency) <= max(reach, 2 * line.tolerance)
        ]
        if near:
            return min(near, key=lambda line: abs(line.frequency - frequency)).index
    return nearest if abs(frequencies[nearest] - frequency) <= reach else None


def shows_nothing(sweep: Sweep, index: int) -> bool:
    """Whether a spectrum has no line at this bin, and its map no hot spot."""
    if is_list_of_lines(sweep) or any(own.index == index for own in spectrum_of(sweep)[0]):
        return False
    powers = np.nansum(power(sweep.scans[index].values), axis=1)
    return bool(np.quantile(powers, 0.99) < _HOT_SPOT * np.median(powers))


def indices_to_solve(chamber: Chamber | None, limit: Limit | None, sweep: Sweep) -> list[int]:
    """Of the lines that failed, the worst first. If none is known to have, of all.

    Mere noise is left out, unless that is all: in a shared fit it would vote for suspects.
    """
    if chamber is None:
        return []
    lines = chamber.failed(limit) or chamber.worst_first(limit)
    indices = (scan_index(line.frequency, sweep) for line in lines)
    scanned = list(dict.fromkeys(index for index in indices if index is not None))
    return [index for index in scanned if not shows_nothing(sweep, index)] or scanned
