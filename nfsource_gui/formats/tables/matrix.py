"""A matrix of values, with one coordinate along the top and the other down the side."""

import re
from dataclasses import replace

import numpy as np

from nfsource_gui.arrays import Phasors, Reals
from nfsource_gui.errors import InputError
from nfsource_gui.formats.options import ReadOptions
from nfsource_gui.formats.tables.column_names import parse_column
from nfsource_gui.formats.tables.table import Table, numbers_table
from nfsource_gui.formats.tables.title import strip_comment, title_value_name

# Bare numbers from here up, along the top of a table, are frequencies in hertz.
_LEAST_HERTZ = 1e5
_HEADING = re.compile(r"(?:[xyz]\s*=\s*)?(.*?\d)\s*(mm|cm|m|mil)?", re.IGNORECASE)
_AXIS = re.compile(r"(?<![a-z])([xyz])(?![a-z])")
_UNIT = re.compile(r"(?<![a-z/])(mm|cm|um|µm|mil|m)(?![a-z/])")


def _runs_one_way(numbers: Phasors) -> bool:
    steps = np.diff(numbers.real)
    return not numbers.imag.any() and bool((steps > 0).all() or (steps < 0).all())


def _is_even(numbers: Phasors) -> bool:
    steps = np.diff(numbers.real)
    return _runs_one_way(numbers) and bool(np.ptp(steps) < 0.05 * abs(steps[0]))


def _heading_in_title(table: Table) -> tuple[str, Reals] | None:
    """The corner's text and the coordinates, where the line above the numbers holds them."""
    if not table.title:
        return None
    cells = [cell for cell in table.dialect.split(strip_comment(table.title[-1])) if cell]
    count = table.numbers.shape[1] - 1
    parts = [_HEADING.fullmatch(cell) for cell in cells[-count:]]
    numbers = [table.dialect.number(part[1]) if part else None for part in parts]
    if len(numbers) < count or not all(isinstance(number, float) for number in numbers):
        return None
    unit = parts[0] and parts[0][2]
    return " ".join([*cells[:-count], unit or ""]), np.array(numbers, float)


def _axes(corner: str, guesses: list[str]) -> tuple[str, str]:
    """The axes down the side and along the top. A corner such as y\\x names the side first."""
    named = list(dict.fromkeys(_AXIS.findall(corner)))
    if len(named) == 2 and "\\" in corner:
        return named[0], named[1]
    down = named[0] if len(named) == 1 else "y"
    along = next((axis for axis in named if axis != down), "y" if down == "x" else "x")
    guesses.append(f"The table is a matrix: {along} is taken along the top, {down} down the side.")
    return down, along


def unfolded(table: Table, options: ReadOptions) -> Table:
    """One row per cell if the tidy table is a matrix; otherwise the table itself."""
    numbers = table.numbers
    if options.grid and options.grid.counts and not table.names and min(numbers.shape) > 1:
        across, up = options.grid.counts
        if numbers.shape == ((across, up) if "yfirst" in options.grid.words else (up, across)):
            return replace(
                numbers_table([numbers.ravel()], None, table.title),
                notes=table.notes,
                guesses=table.guesses,
            )
    if min(numbers.shape) < 4 or table.is_text.any() or options.grid:
        return table
    if found := _heading_in_title(table):
        corner, top = found
    elif np.isnan(numbers[0, 0]) or (_is_even(numbers[0, 1:]) and _is_even(numbers[1:, 0])):
        if table.names:
            return table
        corner, top, numbers = "", numbers[0, 1:], numbers[1:]
    else:
        return table
    side = numbers[:, 0]
    if not _runs_one_way(top) or not _runs_one_way(side) or np.abs(top).min() >= _LEAST_HERTZ:
        return table
    guesses: list[str] = []
    down, along = _axes(corner.lower(), guesses)
    units = set(_UNIT.findall(corner.lower()))
    if len(units) > 1:
        raise InputError("The matrix's two axes have different units. Give both in one unit.")
    unit = f" ({units.pop()})" if units else ""
    title = table.title[: -1 if found else None]
    named = corner if parse_column(corner).role == "value" else title_value_name(title)
    cells = [np.tile(top, len(side)), np.repeat(side, len(top)), numbers[:, 1:].ravel()]
    long = numbers_table(cells, [along + unit, down + unit, named or "value"], table.title)
    return replace(long, notes=table.notes, guesses=table.guesses + guesses)
