"""A result without some of its sources, for what is predicted from it. The fit stays as it was."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from nfsource_gui.analysis.model.result import Result, Variants
from nfsource_gui.errors import InputError
from nfsource_gui.physics.dipoles import UNLISTED_CABLE, Dipoles

# The same choice gives the same object, so that what was worked out for it is found again.
_LAST: WeakKeyDictionary[Result, Result] = WeakKeyDictionary()


def board_alone(result: Result) -> Result:
    """Without the dipoles of its cables. They make the field near the scan, but have no images and
    end where the scan no longer shows them, so they say nothing of the field far away."""
    cables = [index for index, row in enumerate(result.sources) if row.is_cable]
    radiator, variants = result.radiator, result.variants
    if not isinstance(radiator, Dipoles) or radiator.owners is None:
        return result
    is_kept = ~np.isin(radiator.owners, [*cables, UNLISTED_CABLE])
    if is_kept.all():
        return result
    if variants:
        leading = is_kept[: variants.moments.shape[1]]
        clocks = None if variants.clocks is None else variants.clocks[:, leading]
        variants = Variants(variants.moments[:, leading], clocks)
    return replace(result, radiator=radiator.only(is_kept), variants=variants)


def by_side(result: Result, with_cables: bool = False) -> dict[int, Result]:
    """For each side that was scanned, the result without the sources that a ground hides."""
    result = result if with_cables else board_alone(result)
    if not any(source.side for source in result.sources):
        return dict.fromkeys(result.sides, result)
    return {
        side: _silenced(result, [i for i, row in enumerate(result.sources) if row.side != side])
        for side in result.sides
    }


def _silenced(result: Result, indices: Sequence[int]) -> Result:
    radiator, variants = result.radiator, result.variants
    assert isinstance(radiator, Dipoles)
    is_on = ~np.isin(np.asarray(radiator.owners), indices)[:, None]
    if variants:
        variants = replace(variants, moments=variants.moments * is_on[: variants.moments.shape[1]])
    return replace(
        result, radiator=replace(radiator, moments=radiator.moments * is_on), variants=variants
    )


def why_no_switch(result: Result) -> str:
    """Empty where sources can be switched off."""
    if not isinstance(result.radiator, Dipoles):
        return "The sources of a spectrum or of a cross-section cannot be switched off."
    if result.radiator.owners is None:
        return "This run does not record which currents belong to which source. Run it again."
    return ""


def switched_off(result: Result, indices: Iterable[int]) -> Result:
    """Also without those that were off already. What belongs to no source stays."""
    off = tuple(sorted({*result.switched_off, *indices}))
    if off == result.switched_off:
        return result
    if reason := why_no_switch(result):
        raise InputError(reason)
    if unknown := [index + 1 for index in off if index not in range(len(result.sources))]:
        raise InputError(
            f"There is no source {unknown[0]} to switch off. The table has {len(result.sources)}."
        )
    if result not in _LAST or _LAST[result].switched_off != off:
        _LAST[result] = replace(_silenced(result, off), switched_off=off)
    return _LAST[result]
