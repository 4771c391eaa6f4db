"""Two results side by side: which sources appeared, vanished or changed."""

import math
from dataclasses import dataclass

import numpy as np

from nfsource_gui.analysis.derived.sweeps import pair_up, same_place_within
from nfsource_gui.analysis.model.result import Result, Source
from nfsource_gui.arrays import power

_NOTABLE_DB = 1.5
_SIGMAS = 3.0


@dataclass(frozen=True)
class Change:
    """`first` and `second` index the results' sources. Figures are None unless both are there."""

    verdict: str
    first: int | None
    second: int | None
    shift: float | None = None
    gain_db: float | None = None


def field_level(result: Result, source: Source) -> float:
    """The root-mean-square field that a source makes on its scan."""
    return float(np.sqrt(source.share * power(result.fitted).mean()))


def _gain_db(first: Result, one: Source, second: Result, other: Source) -> float:
    # The net moment of a region can cancel, and those of two kinds have no common unit.
    if one.kind == other.kind and not (one.extent or other.extent) and one.strength:
        ratio = other.strength / one.strength
    else:
        ratio = field_level(second, other) / (field_level(first, one) or 1e-300)
    return float(20 * np.log10(max(ratio, 1e-20)))


def _change(first: Result, index: int, second: Result, other_index: int) -> Change:
    one, other = first.sources[index], second.sources[other_index]
    offset = np.subtract(other.position, one.position)[list(first.place_axes)]
    shift, gain = float(np.linalg.norm(offset)), _gain_db(first, one, second, other)
    of_place = np.linalg.norm([sigma or 0.0 for sigma in one.position_sigma + other.position_sigma])
    of_moment = math.hypot(*((s.moment_sigma or 0.0) / (s.strength or 1.0) for s in (one, other)))
    words = []
    if abs(gain) > max(_NOTABLE_DB, _SIGMAS * 8.7 * of_moment):
        words.append("stronger" if gain > 0 else "weaker")
    if shift > max(_SIGMAS * of_place, max(first.layout.step) / 2, one.extent / 8):
        words.append("moved")
    return Change(", ".join(words) or "same", index, other_index, shift, gain)


def compare_sources(first: Result, second: Result) -> list[Change]:
    """Differences come first."""
    normal = first.layout.axes[2]
    places = np.array([source.position for source in first.sources]).reshape(-1, 3)
    if first.is_planar:
        places[:, normal] = second.source_height
    reach = np.maximum(same_place_within(first), [source.extent / 2 for source in first.sources])
    pairs = pair_up(places, reach, second)
    changes = [Change("vanished", i, None) for i in range(len(places)) if i not in pairs.values()]
    changes += [Change("appeared", None, j) for j in range(len(second.sources)) if j not in pairs]
    both = [_change(first, i, second, j) for j, i in sorted(pairs.items())]
    return changes + sorted(both, key=lambda change: change.verdict == "same")
