"""What a current clamp read on a cable: one value, or a spectrum in dB or in amperes."""

import re

import numpy as np

from nfsource_gui.errors import InputError
from nfsource_gui.formats.level_tables import (
    Corners,
    checked,
    decibel_unit,
    read_level_table,
    spaced_words,
)
from nfsource_gui.formats.small_tables import SmallTable, about_file, read_small_table
from nfsource_gui.scan.units import split_quantity

_EXAMPLE = "frequency_mhz,current_dbua"
# Each unit of current, in dB over 1 µA.
_UNITS = {"na": -60.0, "ua": 0.0, "ma": 60.0, "a": 120.0}
_LINEAR = re.compile(r"\b([num]?a)\b(?!\s*(?:/|per\b))")
_MOST_DECIBELS = 300


def parse_current(text: str) -> float | None:
    """In amperes, from 30uA or 29.5dBuA. None if it is no current."""
    try:
        number, unit = split_quantity(text, "30uA")
    except InputError:
        return None
    if unit in _UNITS:
        return number * 10 ** (_UNITS[unit] / 20) / 1e6
    if unit.removeprefix("db") in _UNITS and abs(number) < _MOST_DECIBELS:
        return 10 ** ((number + _UNITS[unit.removeprefix("db")]) / 20) / 1e6
    return None


def _linear_rows(found: SmallTable) -> Corners:
    along = [i for i, own in enumerate(found.columns) if own.role == "frequency" and own.scale]
    units = [_LINEAR.search(spaced_words(own.name)) for own in found.columns]
    currents = [(i, unit[1]) for i, unit in enumerate(units) if unit and i not in along]
    if len(along) != 1 or len(currents) != 1:
        raise InputError(f"It needs two columns that name their units, such as {_EXAMPLE}.")
    ((index, unit),) = currents
    values = found.table.column(index).real
    if found.table.is_text[index] or not (values > 0).all():
        raise InputError(f"Under '{found.columns[index].name}', every row needs a number above 0.")
    hertz = found.table.column(along[0]).real * (found.columns[along[0]].scale or 1.0)
    levels = 20 * np.log10(values) + _UNITS[unit]
    return tuple(sorted(checked(zip(hertz, levels, strict=True))))


def read_clamp_table(text: str) -> Corners | None:
    """(hertz, dBµA), rising. None if `text` names no file."""
    if (found := read_small_table(text)) is None:
        return None
    if all(decibel_unit(own.name) is None for own in found.columns):
        with about_file(text):
            return _linear_rows(found)
    table = read_level_table(text, _EXAMPLE)
    assert table is not None
    if (unit := decibel_unit(table.heading)) not in _UNITS:
        with about_file(text):
            raise InputError(
                f"The unit of '{table.heading}' is no current. From dBµV, subtract the clamp's "
                f"transfer impedance in dBΩ, and name the columns {_EXAMPLE}."
            )
    return tuple((hertz, level + _UNITS[unit]) for hertz, level in table.corners)
