"""A folder with one spectrum per probe position, the position being in each file's name."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from nfsource_gui.errors import InputError
from nfsource_gui.formats.files.limits import (
    MOST_FILE_BYTES,
    MOST_FOLDER_FILES,
    check_limit,
    check_size,
)
from nfsource_gui.formats.files.text import read_lines
from nfsource_gui.formats.options import ReadOptions
from nfsource_gui.formats.raw import RawScan
from nfsource_gui.formats.readers.reader import Reader
from nfsource_gui.formats.tables.column_names import parse_column
from nfsource_gui.formats.tables.interpret import interpret, tidy
from nfsource_gui.formats.tables.table import Table, numbers_table, read_table

_COORDINATE = re.compile(
    r"(?<![a-z])([xyz])[=_ ]?([-+]?\d+(?:[.,p]\d+)?) ?(mm|cm|um|mil|m(?![a-z]))?", re.IGNORECASE
)
_SUFFIXES = (".csv", ".txt", ".dat", ".tsv")


def place_in_name(path: Path) -> dict[str, float]:
    """Coordinates under their column names, such as 'x mm'; empty unless x and y are there."""
    found = _COORDINATE.findall(path.stem)
    if not {"x", "y"} <= {axis.lower() for axis, _, _ in found}:
        return {}
    return {f"{a} {unit}".lower().strip(): float(re.sub("[,pP]", ".", n)) for a, n, unit in found}


def spectrum_files(folder: Path) -> list[Path]:
    """In the order of x, then y. Links are not followed."""
    entries = list(folder.iterdir())
    check_limit(len(entries), MOST_FOLDER_FILES, "files")
    files = [
        path
        for path in entries
        if path.suffix.lower() in _SUFFIXES
        and not path.name.startswith(".")
        and place_in_name(path)
        and path.is_file()
        and not path.is_symlink()
    ]
    if not files:
        inner = [f"'{path.name}'" for path in sorted(entries) if path.is_dir()][:4]
        raise InputError(
            "It is a folder without text tables named by position, such as x10_y5.csv."
            + f" Try one inside it: {', '.join(inner)}." * bool(inner)
        )
    check_limit(sum(path.stat().st_size for path in files), MOST_FILE_BYTES, "bytes")
    return sorted(files, key=lambda path: (sorted(place_in_name(path).items()), path.name))


def _spectrum(path: Path) -> Table:
    try:
        return tidy(read_table(read_lines(path)))
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None


def _read(folder: Path, options: ReadOptions) -> RawScan:
    files = spectrum_files(folder)
    first, axes = _spectrum(files[0]), list(place_in_name(files[0]))
    names = list(options.columns or first.names or ())
    roles = [parse_column(name).role for name in names]
    if "frequency" not in roles[: first.numbers.shape[1]]:
        raise InputError(
            "Its spectra do not name their columns. Name them, as in --columns frequency_hz,Hz_db.",
            "columns",
        )
    along, count = roles.index("frequency"), len(first.numbers)
    check_size(len(files), count, first.numbers.shape[1] // 2)
    blocks = []
    for path in files:
        table, place = _spectrum(path), place_in_name(path)
        alike = (table.numbers.shape, table.names) == (first.numbers.shape, first.names)
        if not alike or not np.allclose(table.column(along), first.column(along), 1e-6, 0, True):
            raise InputError(
                f"{path.name} does not have the frequencies and columns of {files[0].name}. It may "
                "be cut off: measure it again, or move it out of the folder."
            )
        if list(place) != axes:
            raise InputError(f"{path.name} is not named like {files[0].name}. Rename or move it.")
        blocks.append(np.column_stack([np.tile(list(place.values()), (count, 1)), table.numbers]))
    own_names = first.names or [""] * first.numbers.shape[1]
    stacked = numbers_table(list(np.concatenate(blocks).T), axes + own_names)
    raw = interpret(stacked, replace(options, columns=options.columns and (*axes, *names)))
    if raw.row_frequencies is None:
        raise InputError(f"{files[0].name} is no table of levels over frequency.", "columns")
    raw.frequencies, raw.row_frequencies = raw.row_frequencies[:count], None
    raw.coordinates = raw.coordinates[::count]
    raw.values = raw.values.reshape(len(files), count, -1)
    others = sum(1 for _ in folder.iterdir()) - len(files)
    raw.notes += [f"{others} entries that are not spectra named by position are skipped."] * bool(
        others
    )
    return raw


SPECTRA = Reader("Folder of spectra", (), lambda path, head: path.is_dir(), _read)
