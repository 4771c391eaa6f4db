"""A likely naming for a table with no header. It is only ever offered, never applied."""

import numpy as np

from nfsource_gui.arrays import Reals
from nfsource_gui.formats.tables.table import Table
from nfsource_gui.scan.scan import COMPONENTS


def _is_coordinate(column: Reals) -> bool:
    steps = np.diff(column)
    return bool(len(np.unique(column)) <= len(column) / 2 or (steps > 0).all() or (steps < 0).all())


def _value_names(columns: list[Reals]) -> list[str]:
    if len(columns) % 2:
        return [
            f"{name}_{'db' if c.min() < 0 else 'mag'}"
            for name, c in zip(COMPONENTS, columns, strict=False)
        ]
    parts = ("re", "im")
    if columns and np.abs(columns[0]).max() < 170 < np.abs(columns[1]).max() <= 360:
        parts = ("db" if columns[0].min() < 0 else "mag", "deg")
    return [f"{name}_{part}" for name in COMPONENTS[: len(columns) // 2] for part in parts]


def suggest_columns(table: Table) -> str:
    columns = list(np.nan_to_num(table.numbers[:5000].real).T)
    is_index = len(columns) > 4 and (np.diff(columns[0]) == 1).all() and len(columns[0]) > 100
    names = ["-"] * int(table.is_text[0] or is_index)
    for axis, column in zip("xyz", columns[len(names) : -1], strict=False):
        if not _is_coordinate(column):
            break
        names.append(axis)
    # Unused axes of a positioner are constant.
    between = columns[len(names) : -1]
    names += ["-"] * len(between) * (not any(map(np.ptp, between)))
    left = columns[len(names) :]
    return ",".join(
        names + (list(COMPONENTS[: len(left)]) if table.is_complex.any() else _value_names(left))
    )
