"""Small tables that go with a scan: an array's element places, and a probe's factor.

Each is given as a file or as text. Written out again it starts with '=' and holds the numbers
themselves, so that a project never depends on, or reads, another file.
"""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from nfsource_gui.arrays import decibels
from nfsource_gui.declared import named_files, number, options_of, parse_option
from nfsource_gui.errors import InputError
from nfsource_gui.formats.factor_text import parse_probe_factor, show_probe_factor
from nfsource_gui.formats.files.limits import check_limit
from nfsource_gui.formats.options import parse_grid
from nfsource_gui.formats.small_tables import INLINE, SmallTable, about_file, read_small_table
from nfsource_gui.scan.units import parse_metres

__all__ = [
    "INLINE",
    "MOST_ELEMENTS",
    "Places",
    "inlined",
    "parse_elements",
    "parse_probe_factor",
    "places_in_file",
    "self_contained",
    "show_elements",
    "show_probe_factor",
]

MOST_ELEMENTS = 4096
_AXIS_IN_NAME = re.compile(r"(?<![a-z])[xy](?![a-z])", re.IGNORECASE)

_FAINTEST_DB = -200.0
_DESIGNED = number(-1e9, 1e9)

# Each element's two coordinates in metres. A design adds its level in dB and its phase in degrees,
# of which one may be None.
Places = tuple[tuple[float | None, ...], ...]


def _places(found: SmallTable) -> list[list[float]]:
    axes = {}
    for index, column in enumerate(found.columns):
        if column.role in axes:
            raise InputError(f"It has two columns for {column.role}. Keep one of them.")
        if column.role in ("x", "y", "z"):
            axes[column.role] = found.table.column(index).real * (column.scale or np.nan)
    plane = [axis for axis in "xyz" if axis in axes][:2]
    if not plane or not all(np.isfinite(axes[axis]).all() for axis in plane):
        raise InputError("It needs the columns x_mm,y_mm or x_m,y_m, with a number in every cell.")
    for column in found.columns:
        named = _AXIS_IN_NAME.search(column.name)
        if named and named[0].lower() not in axes:
            raise InputError(
                f"The name '{column.name}' is not understood. Name the columns x_mm,y_mm."
            )
    second = axes[plane[1]] if len(plane) > 1 else np.zeros(len(found.table.numbers))
    places: list[list[float]] = np.column_stack([axes[plane[0]], second]).tolist()
    return places


def _design_column(found: SmallTable, parts: tuple[str, ...], name: str) -> list[float] | None:
    """In dB or in degrees."""
    indices = [index for index, column in enumerate(found.columns) if column.part in parts]
    if not indices:
        return None
    column = found.columns[indices[0]]
    values = found.table.column(indices[0]).real
    if column.part == "phase":
        # Without a unit, small angles could be in radians.
        is_unclear = column.scale is None and 0 < np.abs(values).max() < 7
    else:
        # A bare amplitude below zero could be in dB, or have a sign.
        is_unclear = column.part == "mag" and bool((values < 0).any())
    if len(indices) > 1 or is_unclear:
        raise InputError(f"The design needs one column that states its unit, named {name}.")
    if column.part == "phase":
        values = np.degrees(values * column.scale) if column.scale else values
    elif column.part == "mag" and values.any():
        values = np.maximum(decibels(values), _FAINTEST_DB)
    else:
        values = np.maximum(values, _FAINTEST_DB)
    if not np.isfinite(values).all():
        raise InputError(f"The column '{column.name}' needs a number in every cell.")
    rounded: list[float] = values.round(9).tolist()
    return rounded


def _elements_in_file(name: str) -> list[list[Any]] | None:
    if (found := read_small_table(name)) is None:
        return None
    with about_file(name):
        places = _places(found)
        levels = _design_column(found, ("db", "mag"), "amplitude_db")
        phases = _design_column(found, ("phase",), "phase_deg")
    if levels is None and phases is None:
        return places
    unknown = [None] * len(places)
    rows = zip(places, levels or unknown, phases or unknown, strict=True)
    return [[*place, level, phase] for place, level, phase in rows]


def _element_in_text(text: str) -> list[Any]:
    parts = text.split(",")
    design = [_DESIGNED(part) if part.strip() else None for part in parts[2:]]
    return [*map(parse_metres, parts[:2]), *design]


def places_in_file(name: str) -> list[list[float]] | None:
    """Two coordinates for each row of a CSV file; None if there is no such file."""
    if (found := read_small_table(name)) is None:
        return None
    with about_file(name):
        return _places(found)


_COUNTS_AND_COMMA = re.compile(r"^(\d+\s*[x×]\s*\d+)\s*,")


def parse_elements(text: str) -> Places:
    """A file, a grid such as 6x6:33.6mm@10mm,0mm, or a list such as =0mm,0mm;5mm,0mm.

    A list's entry may go on with the design's dB and degrees, as in 5mm,0mm,-3,45.
    """
    spelt = _COUNTS_AND_COMMA.sub(r"\1:", text.removeprefix(INLINE))
    if in_file := _elements_in_file(text):
        places = in_file
    elif text.startswith(INLINE) and ":" not in spelt:
        places = [_element_in_text(place) for place in text[1:].split(";")]
    elif ":" in spelt and spelt[0].isdigit():
        layout, _, centre = spelt.partition("@")
        grid, shift = (
            parse_grid(layout),
            [parse_metres(part) for part in (centre or "0,0").split(",")],
        )
        if not grid.counts or len(shift) != 2:
            raise InputError(f"'{text}' must read like 6x6:33.6mm, or 6x6:33.6mm@10mm,0mm.")
        check_limit(math.prod(grid.counts), MOST_ELEMENTS, "elements")
        places = (grid.points(grid.counts)[:, :2] + shift).tolist()
    else:
        raise InputError(
            f"'{text}' is neither a file nor columns, rows and pitch, as in 6x6:33.6mm."
        )
    check_limit(len(places), MOST_ELEMENTS, "elements")
    widths = {len(place) for place in places}
    if widths not in ({2}, {4}) or len({tuple(place[:2]) for place in places}) < len(places):
        raise InputError("Each element needs its own place, with two coordinates.")
    if len({tuple(part is None for part in place) for place in places}) > 1:
        raise InputError("Give the design's level or phase for every element, or for none.")
    return tuple(map(tuple, places))


def show_elements(places: Places) -> str:
    entries = (
        [f"{x!r}m", f"{y!r}m", *("" if own is None else repr(own) for own in design)]
        for x, y, *design in places
    )
    return INLINE + ";".join(map(",".join, entries))


def self_contained(owner: Any, texts: Mapping[str, str]) -> dict[str, str]:
    """The texts, with none that could be taken for the name of a file."""
    declared = options_of(owner)
    return {
        name: INLINE + text.removeprefix(INLINE) if declared[name].is_file else text
        for name, text in texts.items()
    }


def inlined(owner: Any, texts: Mapping[str, str]) -> dict[str, str]:
    """The texts, with the numbers of each file in place of its name."""
    declared, found = options_of(owner), dict(texts)
    for name, text in texts.items():
        if declared[name].is_file and named_files(owner, {name: text}):
            # A file that does not parse stays as typed, like any mistyped setting.
            with suppress(InputError):
                found[name] = declared[name].show(parse_option(owner, name, text))
    return self_contained(owner, found)
