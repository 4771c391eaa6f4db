"""Two results side by side: which sources appeared, vanished or changed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nfsource_gui.analysis.derived.sweeps import pair_up, same_place_within
from nfsource_gui.analysis.model.result import Result, Source
from nfsource_gui.analysis.model.settings import Settings
from nfsource_gui.arrays import Flags, decibels, power
from nfsource_gui.declared import as_text, options_of

# What two scans of one device differ by, from drift and from setting the bench up again.
BETWEEN_SCANS_DB = 1.5
# These describe a scan or its grid, and rightly differ between two scans.
_OF_THE_SCAN = {"distance", "fit_distance", "probe", "spacing", "region"}
_OF_ERROR_BANDS = {"amplitude_error", "phase_error", "position_error", "error_runs"}
_SIGMAS = 3.0
_SAME_LINE = 2e-3
# The same for an element's phase against its array's, in degrees.
_BETWEEN_SCANS_DEG = 15.0
# A fault changes its neighbours' currents, this many pitches around.
_COUPLED_PITCHES = 2.1
# Of a dead element, it is known only that it lies this far down.
_DEAD_DEPTH_DB = 15.0


@dataclass(frozen=True)
class Change:
    """`first` and `second` index the results' sources. Figures are None unless both are there."""

    verdict: str
    first: int | None
    second: int | None
    shift: float | None = None
    gain_db: float | None = None
    error_db: float | None = None
    turn_deg: float | None = None  # of an array's element, against the array as a whole


def paired_results(before: Sequence[Result], after: Sequence[Result]) -> dict[Result, Result]:
    """Those of the same line."""
    pairs, left = {}, list(after)
    for first in before:
        ratios = {own: abs(own.scan.frequency / first.scan.frequency - 1) for own in left}
        if ratios and ratios[second := min(left, key=ratios.__getitem__)] < _SAME_LINE:
            left.remove(second)
            pairs[first] = second
    return pairs


def setup_differences(first: Result, second: Result) -> list[str]:
    """What differs besides the device, and could pass for a change of it."""
    one, other = as_text(first.settings), as_text(second.settings)
    is_one_scan = np.array_equal(first.scan.values, second.scan.values, equal_nan=True)
    names = (one.keys() | other.keys()) - _OF_ERROR_BANDS - (set() if is_one_scan else _OF_THE_SCAN)
    # What an array is judged against does not change it.
    places = [[row[:2] for row in own.settings.elements or ()] for own in (first, second)]
    names -= {"golden", "elements"} if places[0] == places[1] else set()
    labels = [options_of(Settings)[n].label for n in sorted(names) if one.get(n) != other.get(n)]
    of_scans = ("components", "quantity", "amplitude")
    return [f"the settings of {label}" for label in labels] + [
        f"the scans' {n}" for n in of_scans if getattr(first.scan, n) != getattr(second.scan, n)
    ]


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
    if abs(gain) > (error := max(BETWEEN_SCANS_DB, _SIGMAS * 8.7 * of_moment)):
        words.append("stronger" if gain > 0 else "weaker")
    if shift > max(_SIGMAS * of_place, max(first.layout.step) / 2, one.extent / 8):
        words.append("moved")
    return Change(", ".join(words) or "same", index, other_index, shift, gain, error)


def are_one_array(first: Result, second: Result) -> bool:
    """Whether both give a level and a phase for each of the same elements."""
    deviations = [source.deviation for result in (first, second) for source in result.sources]
    if not deviations or not all(own and math.isfinite(own.degrees) for own in deviations):
        return False
    one, other = ([s.position[a] for s in r.sources for a in r.place_axes] for r in (first, second))
    return one == other and not setup_differences(first, second)


def _beside_faults(first: Result, second: Result) -> Flags:
    from scipy.spatial import KDTree

    places = np.array([source.position for source in first.sources])
    pairs = zip(first.sources, second.sources, strict=True)
    faults = places[[one.state != other.state for one, other in pairs]]
    if len(places) < 2 or not len(faults):
        return np.zeros(len(places), bool)
    pitch = np.median(KDTree(places).query(places, 2)[0][:, 1])
    return np.asarray(KDTree(faults).query(places)[0] < _COUPLED_PITCHES * pitch)


def _element_changes(first: Result, second: Result) -> list[Change]:
    """By their currents; and around a fault by their feeds, which its coupling leaves alone."""
    before, after = (
        np.array([field_level(r, s) * np.exp(1j * s.phase) for s in r.sources])
        for r in (first, second)
    )
    ratios = after / np.where(before == 0, 1e-300, before)
    common_db = float(np.median(decibels(ratios)))
    turns = np.angle(ratios * np.vdot(after, before), deg=True)
    turns -= np.median(turns)
    changes = []
    for index, is_coupled in enumerate(_beside_faults(first, second)):
        pair = first.sources[index], second.sources[index]
        one, other = (source.deviation for source in pair)
        assert one is not None and other is not None
        gain = other.db - one.db + common_db if is_coupled else float(decibels(ratios[index]))
        turn = other.degrees - one.degrees if is_coupled else float(turns[index])
        turn = (turn + 180) % 360 - 180
        dead = sum(source.state == "dead" for source in pair)
        sigmas = (own.deviation.db_sigma for own in pair if own.deviation and own.state != "dead")
        error = max(BETWEEN_SCANS_DB, _SIGMAS * math.hypot(*sigmas))
        turn_error = _SIGMAS * math.hypot(one.degrees_sigma, other.degrees_sigma)
        words = []
        if abs(gain) > error and dead < 2:
            words.append("stronger" if gain > 0 else "weaker")
        if abs(turn) > max(_BETWEEN_SCANS_DEG, turn_error) and not dead:
            words.append(f"{abs(turn):.0f}° {'ahead' if turn > 0 else 'behind'}")
        verdict = ", ".join(words) or "same"
        error = max(error, abs(gain) - _DEAD_DEPTH_DB) if dead else error
        changes.append(Change(verdict, index, index, 0.0, gain, error, None if dead else turn))
    return sorted(changes, key=lambda change: change.verdict == "same")


def compare_sources(first: Result, second: Result) -> list[Change]:
    """Differences come first."""
    if are_one_array(first, second):
        return _element_changes(first, second)
    places = np.array([source.position for source in first.sources]).reshape(-1, 3)
    reach = np.maximum(
        same_place_within(first), [s.extent / 2 * (not s.path) for s in first.sources]
    )
    pairs = pair_up(places, reach, second)
    changes = [Change("vanished", i, None) for i in range(len(places)) if i not in pairs.values()]
    changes += [Change("appeared", None, j) for j in range(len(second.sources)) if j not in pairs]
    both = [_change(first, i, second, j) for j, i in sorted(pairs.items())]
    if setup_differences(first, second):
        words = {"vanished": "only in A", "appeared": "only in B"}
        return [
            Change(words.get(c.verdict, "in both"), c.first, c.second, c.shift)
            for c in changes + both
        ]
    return changes + sorted(both, key=lambda change: change.verdict == "same")
