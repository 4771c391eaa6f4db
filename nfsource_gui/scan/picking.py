"""Samples as a script names them: by a mask, or by the rows that a report lists."""

from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from nfsource_gui.arrays import Flags
from nfsource_gui.errors import InputError
from nfsource_gui.scan.edits import Edits, Sample, new_readings
from nfsource_gui.scan.scan import Scan, Sweep

Picked = Flags | Iterable[Any]


def _masked(scan: Scan, mask: Flags) -> list[Sample]:
    shape = scan.values.shape
    if mask.shape not in (shape, shape[:1]):
        raise InputError(f"A mask must be shaped {shape} or {shape[:1]}, not {mask.shape}.")
    flags = np.broadcast_to(mask.reshape(shape[0], -1), shape)
    return [(int(point), scan.components[column]) for point, column in np.argwhere(flags)]


def _named(scans: Sequence[Scan], item: Any) -> list[Sample]:
    """`item` is a row, or a row and a component."""
    components = scans[0].components
    is_pair = isinstance(item, tuple | list) and len(item) == 2
    row = item[0] if is_pair else item
    if not isinstance(row, Integral):
        raise InputError(f"{item!r} is neither a row nor a (row, component).")
    if is_pair and item[1] not in components:
        raise InputError(f"The scan has {', '.join(components)}, and no {item[1]!r}.")
    points = {int(point) for scan in scans for point in np.flatnonzero(scan.rows == row)}
    if not points:
        raise InputError(f"The scan has no row {row}. Its rows are in scan.rows.")
    return [(point, name) for point in points for name in ([item[1]] if is_pair else components)]


def _samples(scans: Sequence[Scan], picked: Picked, keyword: str) -> set[Sample]:
    try:
        if isinstance(picked, str) or not isinstance(picked, Iterable):
            raise InputError("Give a mask, or a list of rows or of (row, component).")
        items = list(picked)
        if items and all(np.asarray(item).dtype == bool for item in items):
            return set(_masked(scans[0], np.array(items)))
        return {sample for item in items for sample in _named(scans, item)}
    except InputError as error:
        raise InputError(f"{keyword}: {error}", keyword) from None


def _sweep(scans: Sequence[Scan]) -> Sweep:
    return Sweep(tuple(sorted(scans, key=lambda own: own.frequency)))


def picked_edits(
    scans: Sequence[Scan], keep: Picked, exclude: Picked, remeasured: Sequence[Scan]
) -> Edits:
    """For the lines of one sweep. What is kept or excluded holds at each of them."""
    kept = _samples(scans, keep, "keep")
    excluded = _samples(scans, exclude, "exclude")
    if both := kept & excluded:
        point, component = min(both)
        raise InputError(f"{component} of row {scans[0].rows[point]} is both kept and excluded.")
    edits = Edits()
    if remeasured:
        edits = edits.merging(new_readings(_sweep(scans), _sweep(remeasured)))
    return edits.keeping(kept).excluding(excluded)
