"""The near fields in the printed output of NEC-2."""

import re
from pathlib import Path

import numpy as np

from nfsource_gui.arrays import Reals
from nfsource_gui.errors import InputError
from nfsource_gui.formats.files.limits import check_size
from nfsource_gui.formats.files.text import head_text, read_lines
from nfsource_gui.formats.options import ReadOptions
from nfsource_gui.formats.readers.reader import table_reader
from nfsource_gui.formats.tables.table import Table, numbers_table

_BANNER = re.compile(r"NUMERICAL ELECTROMAGNETICS? CODE|- NEAR (ELECTRIC|MAGNETIC) FIELDS -")
_FREQUENCY = re.compile(r"FREQUENCY ?[:=] *(\d\.\d+E[-+]\d\d?) MHZ", re.IGNORECASE)
# Fortran leaves no space before a minus where a number fills its field.
_NUMBER = re.compile(r"-?\d*\.\d+(?:E[-+]\d+)?")
_HEADING_LINES = 6


def _rows(path: Path) -> dict[str, list[list[float]]]:
    """For E and H: place, three magnitudes with their phases, frequency, and the excitation."""
    found: dict[str, list[list[float]]] = {}
    kind, frequency, excitation, since = "", np.nan, 0, 0
    for number, line in enumerate((own for piece in read_lines(path) for own in piece), 1):
        since += 1
        if kind and len(cells := _NUMBER.findall(line)) == 9:
            found.setdefault(kind, []).append([*map(float, cells), frequency, excitation])
            check_size(len(found[kind]))
            since = _HEADING_LINES
        elif kind and cells and not re.search("[A-DF-Z]", line):
            raise InputError(f"Line {number} is cut off. Run NEC again, or remove that line.")
        elif (heading := _BANNER.search(line)) and heading[1]:
            kind, since = "E" if heading[1] == "ELECTRIC" else "H", 0
        elif stated := _FREQUENCY.search(line):
            kind, frequency, excitation = "", float(stated[1]) * 1e6, 0
        elif "CURRENTS AND LOCATION" in line:
            kind, excitation = "", excitation + 1
        elif since > _HEADING_LINES:
            kind = ""
    return found


def _load(path: Path, options: ReadOptions) -> Table:
    found = {kind: np.array(rows) for kind, rows in sorted(_rows(path).items())}
    wanted = {name[0] for name in options.components or ()} & found.keys()
    found = {kind: rows for kind, rows in found.items() if kind in (wanted or found)}
    if not found:
        raise InputError("It is NEC's output, but has no near field. Add an NE or NH card.")
    first, *others = found.values()
    keys = [0, 1, 2, 9, 10]
    if any(not np.array_equal(own[:, keys], first[:, keys], equal_nan=True) for own in others):
        raise InputError(
            "Its E and H lie at different points. Choose either with --components.", "components"
        )
    columns: dict[str, Reals] = {f"{axis}_m": first[:, i] for i, axis in enumerate("xyz")}
    for kind, rows in found.items():
        names = [f"{kind}{axis}_{part}" for axis in "xyz" for part in ("mag", "deg")]
        columns |= dict(zip(names, rows[:, 3:9].T, strict=True))
    if np.isfinite(first[:, 9]).all():
        columns["frequency_hz"] = first[:, 9]
    if np.ptp(first[:, 10]):
        columns["excitation"] = first[:, 10]
    return numbers_table(list(columns.values()), list(columns))


NEC = table_reader(
    "NEC-2 output", ("out",), lambda path, head: bool(_BANNER.search(head_text(head))), _load
)
