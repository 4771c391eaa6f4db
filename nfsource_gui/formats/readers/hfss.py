"""Exports of the HFSS field calculator."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from nfsource_gui.arrays import Reals
from nfsource_gui.errors import InputError
from nfsource_gui.formats.files.limits import check_size
from nfsource_gui.formats.files.text import head_text, read_lines
from nfsource_gui.formats.options import ReadOptions
from nfsource_gui.formats.readers.reader import table_reader
from nfsource_gui.formats.tables.table import Table, numbers_table, read_table
from nfsource_gui.formats.tables.title import title_length_scale
from nfsource_gui.scan.units import LENGTH_UNITS, parse_metres

_GRID = re.compile(r"Min: *\[(.*?)\] *Max: *\[(.*?)\] *Grid Size: *\[(.*?)\]")
_CONTENT = re.compile(r'(Complex )?(Vector |Scalar )?data +"(.*)"')
_COMPONENT = re.compile(r"(?<![A-Za-z])([EH])([xyz])(?![A-Za-z])")
# Larger coordinates are unlikely to be in metres.
_MOST_METRES = 5.0
_ONE_PART = re.compile(r"Scalar([XYZ])")


def _grid_axes(title: str) -> list[Reals] | None:
    found = _GRID.search(title)
    if not found or any(len(part.split()) != 3 for part in found.groups()):
        return None
    lows, highs, steps = ([parse_metres(word) for word in part.split()] for part in found.groups())
    counts = [
        math.floor(min(abs((high - low) / step), 1e12) + 1e-6) + 1 if step else 1
        for low, high, step in zip(lows, highs, steps, strict=True)
    ]
    check_size(math.prod(counts))
    return [low + step * np.arange(n) for low, step, n in zip(lows, steps, counts, strict=True)]


def _value_names(is_complex: bool, is_vector: bool, expression: str) -> list[str]:
    named = _COMPONENT.findall(expression)
    kinds = {kind for kind, _ in named} or set(re.findall(r"_([EH])\b", expression))
    if len(kinds) != 1 or re.search(r"Cross|Curl|Dot|Conj|Poynting", expression):
        raise InputError(
            f"It holds '{expression[:60]}', which is not a plain field. Export E or H as a "
            "complex vector, or name the columns with --columns.",
            "columns",
        )
    kind, one = kinds.pop(), _ONE_PART.search(expression)
    axes = "xyz" if is_vector else one[1].lower() if one else named[0][1] if len(named) == 1 else ""
    parts = {
        "Real": "re",
        "Imag": "im",
        "CmplxMag": "mag",
        "ComplexMag": "mag",
        "CmplxPhase": "phase",
    }
    part = next((short for word, short in parts.items() if word in expression), None)
    if not axes and part == "mag":
        return [f"{kind}total_mag"]
    if not axes or not (is_complex or part):
        raise InputError(
            f"It holds '{expression[:60]}': the field at one instant, or its total magnitude then. "
            "Export the complex vector instead."
        )
    return [f"{kind}{a}_{p}" for a in axes for p in (("re", "im") if is_complex else (part,))]


def _unit(first: Reals, last: Reals, axes: list[Reals] | None) -> str:
    """The unit in which the rows match the header's grid, if there is one."""
    corners = np.array([[axis[0], axis[-1]] for axis in axes or ()]).T
    for unit, scale in LENGTH_UNITS.items() if axes else ():
        if np.allclose(np.array([first, last]) * scale, corners, atol=0.02 * np.abs(corners).max()):
            return unit
    return ""


def _load(path: Path, options: ReadOptions) -> Table:
    table = read_table(read_lines(path))
    title = "\n".join(table.title)
    content, axes = _CONTENT.search(title), _grid_axes(title)
    columns = list(table.numbers.real.T)
    if axes and len(table.numbers) < (count := math.prod(map(len, axes))):
        raise InputError(
            f"Its grid has {count:,} points, but it has {len(table.numbers):,} rows. "
            "It is cut off: export it again."
        )
    is_complex, is_vector = (bool(content[1]), content[2] == "Vector ") if content else (True, True)
    width = (1 + is_complex) * (3 if is_vector else 1)
    if len(columns) == width and axes and len(table.numbers) == count:
        columns = [*(a.ravel() for a in np.meshgrid(*axes, indexing="ij")), *columns]
    if len(columns) != width + 3:
        raise InputError(
            f"It has {len(columns)} columns where its header promises {width + 3}. Export it "
            "again, with the points included in the output."
        )
    places = np.array(columns[:3]).T
    stated, guesses = title_length_scale(table.title), []
    unit = _unit(places[0], places[-1], axes) or (stated[1] if stated else "")
    if not (unit or axes or options.length_unit) and np.abs(places).max() < _MOST_METRES:
        unit, guesses = "m", ["Coordinates are taken to be in metres, as HFSS writes them."]
    names = [f"{axis} {unit}".strip() for axis in "xyz"]
    expression = content[3] if content else ""
    names += [""] * width if options.columns else _value_names(is_complex, is_vector, expression)
    return replace(numbers_table(columns, names, ["amplitude: peak"]), guesses=guesses)


def _recognises(path: Path, head: bytes) -> bool:
    start = head_text(head)[:1000]
    return bool(_GRID.search(start) or _CONTENT.search(start))


HFSS = table_reader("HFSS field export", ("fld",), _recognises, _load)
