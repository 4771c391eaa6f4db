"""What a test site would read of the scanned board, and of its cable where that is known."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from nfsource_gui.analysis.derived.emission import as_points, interval, moment_sets, unvaried_error
from nfsource_gui.analysis.derived.switching import by_side
from nfsource_gui.analysis.model.result import Result
from nfsource_gui.arrays import decibels
from nfsource_gui.emc.cable import Cable
from nfsource_gui.emc.cable_level import CableLevel, cable_level, cable_rows
from nfsource_gui.emc.limits import Limit
from nfsource_gui.emc.mast import POLARISATIONS, site_levels
from nfsource_gui.physics.dipoles import Dipoles

# In dB: the gain from removing all that radiates, and the level of a board that does not.
_WHOLE_GAIN = 99.0
_SILENT = -200.0
CAVEAT = "This is an estimate for the scanned board alone, without its cables."


@dataclass(frozen=True)
class SiteReading:
    """In dBµV/m r.m.s., with a 90 % interval. `gains` are the dB that removing each source would
    take off the reading, where that can be told. `draws` is the reading for each variant.
    The `cable` is part of all these if it `is_in_margin`; otherwise only of `high`.
    It is None, even if one `is_cable_given`, where nothing is known of its current."""

    distance: float
    polarisation: str
    level: float
    low: float
    high: float
    limit: float
    gains: tuple[float | None, ...]
    draws: tuple[float, ...] = ()
    cable: CableLevel | None = None
    is_cable_given: bool = False

    @property
    def margin(self) -> float:
        return self.limit - self.level

    @property
    def has_cable(self) -> bool:
        return self.cable is not None and self.cable.is_in_margin

    @property
    def lacks_length(self) -> bool:
        """Whether the scan shows a cable that the margin leaves out, so that it is no verdict."""
        return self.cable is not None and not self.cable.is_stated

    @property
    def feared_margin(self) -> float:
        """To rank lines by: a cable that lacks its length counts with a usual one."""
        if self.cable and self.lacks_length:
            return self.limit - max(self.level, self.cable.level)
        return self.margin


def _reading(result: Result, limit: Limit, allowed: float) -> SiteReading | None:
    frequency, count = result.scan.frequency, len(result.sources)
    distance, normal = limit.distance_at(frequency), result.layout.axes[2]
    site = distance, (normal,) if limit.flat else (0, 1, 2), not limit.is_free_space(frequency)
    if not result.scan.has_phase and result.variants is None:
        # A map of power: all its sources add in the worst way.
        points = as_points(result)
        each = site_levels(points, points.moments * np.eye(count)[:, :, None], None, *site)
        fields, owned = np.vstack([each.sum(axis=0), each.sum(axis=0) - each]), [True] * count
    elif chosen := moment_sets(result):
        dipoles, sets, clocks = chosen
        owners = np.full(len(sets[0]), -1) if dipoles.owners is None else dipoles.owners
        without = sets[0] * (owners != np.arange(count)[:, None])[..., None]
        clocks = None if clocks is None else np.vstack([clocks, np.tile(clocks[0], (count, 1))])
        fields = site_levels(dipoles, np.vstack([sets, without]), clocks, *site)
        owned = np.isin(np.arange(count), owners).tolist()
    else:
        return None
    levels = decibels(
        fields.max(axis=1) / (np.sqrt(2) if result.scan.amplitude == "peak" else 1), 1e-6
    )
    level, (low, high) = float(levels[0]), interval(levels[:-count], unvaried_error(result))
    gains = np.minimum(level - levels[-count:], _WHOLE_GAIN).tolist()
    known = tuple(
        gains[i] if owned[i] and i not in result.switched_off else None for i in range(count)
    )
    polarisation = POLARISATIONS[fields[0].argmax()]
    draws = tuple(levels[1:-count].tolist())
    return SiteReading(distance, polarisation, level, low, high, allowed, known, draws)


def _summed(one: float, other: float, per_decade: float = 10) -> float:
    """Two levels in dB: added in power, or with 20 `per_decade` in phase."""
    return float(per_decade * np.log10(10 ** (one / per_decade) + 10 ** (other / per_decade)))


def _with_cable(board: SiteReading, cable: CableLevel, rows: list[int]) -> SiteReading:
    """The phase between the two is not known. `rows` are the sources that are cables."""
    high = _summed(board.high, cable.high, 20)
    if not cable.is_in_margin:
        return replace(board, high=high, cable=cable)
    level = _summed(board.level, cable.level)
    gains = [
        None if own is None else level - _summed(board.level - own, cable.level)
        for own in board.gains
    ]
    if len(rows) == 1:
        gains[rows[0]] = min(level - board.level, _WHOLE_GAIN)
    return replace(
        board,
        polarisation=cable.polarisation if cable.level > board.level else board.polarisation,
        level=level,
        low=max(board.low, cable.low),
        high=high,
        gains=tuple(gains),
        draws=tuple(_summed(own, cable.level) for own in board.draws),
        cable=cable,
    )


def _whole_reading(result: Result, limit: Limit, cable: Cable | None) -> SiteReading | None:
    frequency = result.scan.frequency
    allowed = limit.at(frequency)
    if allowed is None or not result.calibrated or not isinstance(result.radiator, Dipoles):
        return None
    of_cable = cable_level(result, limit, cable)
    if all(own.is_cable for own in result.sources_on):
        if of_cable is None or not of_cable.is_in_margin:
            return None
        gains = (None,) * len(result.sources)
        draws = (_SILENT,) * (len(result.variants.moments) if result.variants else 0)
        distance = limit.distance_at(frequency)
        board = SiteReading(distance, "", _SILENT, _SILENT, _SILENT, allowed, gains, draws)
        return _with_cable(board, of_cable, cable_rows(result))
    # As the table turns, the antenna faces each side of a ground in turn.
    each = (_reading(own, limit, allowed) for own in dict.fromkeys(by_side(result).values()))
    loudest = max(filter(None, each), key=lambda own: own.level, default=None)
    return _with_cable(loudest, of_cable, cable_rows(result)) if loudest and of_cable else loudest


_KNOWN: WeakKeyDictionary[Result, dict[tuple[Limit, Cable | None], SiteReading | None]]
_KNOWN = WeakKeyDictionary()


def site_reading(result: Result, limit: Limit, cable: Cable | None = None) -> SiteReading | None:
    """None where `why_no_margin` gives a reason."""
    cable = cable or limit.cable
    known = _KNOWN.setdefault(result, {})
    if (limit, cable) not in known:
        reading = _whole_reading(result, limit, cable)
        known[limit, cable] = reading and replace(reading, is_cable_given=cable is not None)
    return known[limit, cable]


def site_readings(results: Iterable[Result], limit: Limit) -> dict[float, SiteReading]:
    """By frequency, where there is one."""
    return {own.scan.frequency: found for own in results if (found := site_reading(own, limit))}


def why_no_margin(result: Result, limit: Limit) -> str:
    if not result.calibrated:
        return (
            "The scan is not a calibrated field. Give its unit and a probe factor, or for a plain "
            "loop its diameter, as in --unit dBuV --probe-factor loop:10mm."
        )
    if limit.at(result.scan.frequency) is None:
        return f"{limit.title} sets no limit at this frequency."
    if not result.sources_on:
        return "Every source is switched off." if result.sources else "No source is found."
    if all(own.is_cable for own in result.sources_on):
        return "Only a cable's current is found. Give the cable's length, as in --cable 1m."
    return "The sources are too wide for this estimate."
