"""What a change to the board would do to a level that a chamber has measured."""

import math
from dataclasses import replace
from weakref import WeakKeyDictionary

from nfsource_gui.analysis.model.result import Result
from nfsource_gui.emc.limits import SITE_DISTANCES, Limit
from nfsource_gui.emc.site import SiteReading, site_reading

# In dB. The board falls far short if its estimate lies this far under the chamber's level, and
# the top of its interval further under than a chamber's own uncertainty.
_FAR_SHORT_DB = 10.0
_CHAMBER_ERROR_DB = 6.0
# A scan does not show what lies further under its strongest source.
MOST_GAIN_DB = 20.0
_ANY_SITE = Limit("", SITE_DISTANCES[0], ((1.0, 0.0), (1e12, 0.0)))

_AS_FIELD: WeakKeyDictionary[Result, Result] = WeakKeyDictionary()


def relative_reading(result: Result, limit: Limit | None) -> SiteReading | None:
    """Only its differences count, and they need neither a limit nor a probe factor."""
    if not result.calibrated:
        if result not in _AS_FIELD:
            _AS_FIELD[result] = replace(result, scan=replace(result.scan, quantity="field"))
        result = _AS_FIELD[result]
        limit = limit and limit.without_clamp()
    return site_reading(result, limit or _ANY_SITE)


def falls_short(estimate: SiteReading, measured: float) -> bool:
    is_far = measured - estimate.level > _FAR_SHORT_DB
    return is_far and measured - estimate.high > _CHAMBER_ERROR_DB


def chamber_gain(board_gain: float, estimate: SiteReading | None, measured: float) -> float:
    """The dB that the chamber's level loses at best, when the board's loses `board_gain`.

    Where the board falls far short, the rest of the measured power stays.
    """
    gain = min(board_gain, MOST_GAIN_DB)
    if estimate is None or not falls_short(estimate, measured):
        return gain
    board_share = 10 ** ((estimate.level - measured) / 10)
    return -10 * math.log10(1 - board_share + board_share * 10 ** (-gain / 10))
