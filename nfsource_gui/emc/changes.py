"""What changed between two lines of one fit, and how well that fit knows it.

The variants of the two lines are paired draw by draw, so their difference leaves out what the scans
share: the height, the places and the model. It leaves out each scan's own noise too, which is put
back from the part of the residuals that differs.
"""

import math
from collections.abc import Iterator

import numpy as np

from nfsource_gui.analysis.derived.comparison import (
    BETWEEN_SCANS_DB,
    Change,
    are_one_array,
    compare_sources,
)
from nfsource_gui.analysis.derived.emission import unvaried_error
from nfsource_gui.analysis.model.result import Result
from nfsource_gui.arrays import Flags, Indices, Phasors, Reals, decibels, energy, power
from nfsource_gui.emc.one_pattern import changes_by, common_factor
from nfsource_gui.emc.site import SiteReading
from nfsource_gui.physics.dipoles import Dipoles

_DB_PER_NEPER = 20 / math.log(10)
# In standard errors: a margin has a 90 % interval, and one of many sources must be further out.
_MARGIN_SIGMAS = 1.645
_SOURCE_SIGMAS = 3.0


def _unlike(first: Result, second: Result, one: Phasors, other: Phasors) -> Phasors:
    """`other` less `one` over the samples that both use, with the two scans at unit size and in
    phase."""
    used = first.used & second.used
    before = first.scan.values[used]
    after = second.scan.values[used]
    turn = np.exp(1j * np.angle(np.vdot(before, after)))
    before_size = math.sqrt(energy(before) or 1.0)
    after_size = math.sqrt(energy(after) or 1.0)
    return np.asarray(other[used] / after_size - turn * one[used] / before_size)


def _own_noise_db(first: Result, second: Result) -> float:
    """The standard error of the change of a source that makes the whole field."""
    powers = power(_unlike(first, second, first.residual, second.residual))
    if not powers.any():
        return 0.0
    # Noise in proportion to the field lies in the few samples over the source.
    samples = powers.sum() ** 2 / (powers**2).sum()
    return float(_DB_PER_NEPER * math.sqrt(powers.sum() / samples))


def margin_error(first: Result, second: Result, one: SiteReading, other: SiteReading) -> float:
    """Half the 90 % interval of the margin's change, in dB."""
    change = other.level - one.level
    drawn = np.quantile(np.abs(np.subtract(other.draws, one.draws) - change), 0.9)
    # What levels leave open is shared only as far as the two scans have one pattern.
    unlike = math.sqrt(energy(_unlike(first, second, first.scan.values, second.scan.values)))
    unvaried = math.hypot(unvaried_error(first), unvaried_error(second)) * min(unlike, 1)
    noise = _MARGIN_SIGMAS * _own_noise_db(first, second)
    return math.hypot(drawn, unvaried, noise, BETWEEN_SCANS_DB)


def _sizes_db(result: Result, dipoles: Flags) -> Reals:
    """Of these dipoles together, as fitted and then in each variant."""
    assert isinstance(result.radiator, Dipoles) and result.variants is not None
    moments = np.vstack([result.radiator.moments[None], result.variants.moments])[:, dipoles]
    # Near by, a loop moment m makes about the field of a current moment m / distance.
    weights = np.repeat([1, 1 / result.distance], 3)
    return decibels(np.sqrt(power(moments * weights).sum(axis=(1, 2))))


def _owners(result: Result) -> Indices:
    assert isinstance(result.radiator, Dipoles)
    return np.asarray(result.radiator.owners)


def _paired_rows(first: Result, second: Result) -> Iterator[tuple[int | None, int | None, Flags]]:
    """Each source's row in either table, and its dipoles, which both lines list in one order."""
    owners = np.column_stack([_owners(first), _owners(second)])
    for one, other in np.unique(owners, axis=0).tolist():
        if max(one, other) >= 0:
            dipoles = (owners == (one, other)).all(axis=1)
            yield (one if one >= 0 else None), (other if other >= 0 else None), dipoles


def _change(
    first: Result, second: Result, one: int | None, other: int | None, dipoles: Flags
) -> Change:
    before = _sizes_db(first, dipoles)
    after = _sizes_db(second, dipoles)
    rows = [(result, row) for result, row in ((first, one), (second, other)) if row is not None]
    share = min(result.sources[row].share for result, row in rows)
    noise = _own_noise_db(first, second) / math.sqrt(share or 1e-9)
    gain = float(after[0] - before[0])
    if one is not None and other is not None:
        drawn = float(np.std(after[1:] - before[1:]))
        gain = float(decibels(second.source_fields[other], first.source_fields[one]))
        word = "stronger" if gain > 0 else "weaker"
    else:
        # The line that does not show it has only noise for its size, so nothing cancels.
        drawn = float(np.std(before[1:] if other is None else after[1:]))
        word = "vanished" if other is None else "appeared"
    error = max(BETWEEN_SCANS_DB, _SOURCE_SIGMAS * math.hypot(drawn, noise))
    expected = {"vanished": -gain, "appeared": gain}.get(word, abs(gain))
    return Change(word if expected > error else "same", one, other, None, gain, error)


def source_changes(first: Result, second: Result, in_one_fit: bool) -> list[Change]:
    """By the surest way that these two allow. Differences come first."""
    if are_one_array(first, second):
        return compare_sources(first, second)
    if not in_one_fit:
        factor = common_factor(first, second)
        return changes_by(factor, first, second) if factor else compare_sources(first, second)
    changes = [_change(first, second, *paired) for paired in _paired_rows(first, second)]
    return sorted(changes, key=lambda own: (own.verdict == "same", own.first is None))
