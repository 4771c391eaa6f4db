"""Excel and OpenDocument workbooks. A sheet becomes lines of text, and is read as any table."""

import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import IO, Any

from nfsource_gui.errors import InputError
from nfsource_gui.formats.files.archive import member_names, open_archive
from nfsource_gui.formats.files.limits import MOST_WORKBOOK_CELLS, check_limit
from nfsource_gui.formats.options import ReadOptions, pick_part
from nfsource_gui.formats.readers.reader import table_reader
from nfsource_gui.formats.tables.interpret import tidy
from nfsource_gui.formats.tables.matrix import unfolded
from nfsource_gui.formats.tables.table import Table, read_table

_CELL = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{0,9})(\d{1,12})["'][^>]*(?<!/)>""")
_ODS_TAG = re.compile(rb"<\w+:(?:covered-)?table(-row|-cell)?(?![-\w])([^<>]*)>")
_REPEATED = re.compile(rb"""-repeated\s*=\s*["'](\d{1,18})""")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_MOST_SHEETS = 100
_ROWS_PER_PIECE = 20_000


def _check_span(member: IO[bytes]) -> None:
    """A sheet is held as a full rectangle, so one far cell can ask for terabytes."""
    rows, columns, tail = 0, 0, b""
    while piece := member.read(1 << 22):
        if cells := _CELL.findall(tail + piece):
            letters, numbers = (set(part) for part in zip(*cells, strict=True))
            widest = max(letters, key=lambda name: (len(name), name.upper())).upper()
            columns = max(columns, sum((c - 64) * 26**i for i, c in enumerate(widest[::-1])))
            rows = max(rows, *map(int, numbers))
            check_limit(rows * columns, MOST_WORKBOOK_CELLS, "cells or more in a sheet")
        tail = piece[-500:]


def _check_repeats(member: IO[bytes]) -> None:
    """The same for OpenDocument, in which a row or a cell may stand for millions like it."""
    row = column = rows = columns = 0
    for tag in _ODS_TAG.finditer(member.read()):
        repeats = int(found[1]) if (found := _REPEATED.search(tag[2])) else 1
        if tag[1] == b"-row":
            row, column = row + repeats, 0
        elif tag[1]:
            column += repeats
            if b"value" in tag[2] or not tag[2].endswith(b"/"):
                rows, columns = max(rows, row), max(columns, column)
                check_limit(rows * columns, MOST_WORKBOOK_CELLS, "cells or more in a sheet")


def _text(cell: Any) -> str:
    return repr(cell) if isinstance(cell, float) else " ".join(str(cell).split())


def _lines(rows: list[list[Any]]) -> Iterator[list[str]]:
    lines = ("\t".join(map(_text, row)) for row in rows)
    while piece := list(islice(lines, _ROWS_PER_PIECE)):
        yield piece


def _sheets(path: Path, wanted: str | None) -> dict[str, list[list[Any]]]:
    from python_calamine import CalamineWorkbook

    if zipfile.is_zipfile(path):
        with open_archive(path) as archive:
            for name in archive.namelist():
                with archive.open(name) as member:
                    (_check_repeats if name == "content.xml" else _check_span)(member)
    sheets, cells = {}, 0
    try:
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            check_limit(len(book.sheet_names), _MOST_SHEETS, "sheets")
            names = [pick_part(book.sheet_names, wanted, "sheets")] if wanted else book.sheet_names
            for name in names:
                rows = sheets[name] = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
                cells += sum(map(len, rows))
                check_limit(cells, MOST_WORKBOOK_CELLS, "cells or more")
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    # The library's panics do not derive from Exception.
    except BaseException as error:
        raise InputError(
            f"It is a damaged or protected workbook ({str(error)[:120]}). Save it as .xlsx or .csv."
        ) from None
    return sheets


def _load(path: Path, options: ReadOptions) -> Table:
    sheets = _sheets(path, options.part)
    tables, errors, title = {}, [], []
    for name, rows in sheets.items():
        try:
            table = read_table(_lines(rows))
            if len(table.numbers) < 5 and len(sheets) > 1:
                raise InputError("It holds too few rows.")
            tables[name] = table
        except InputError as error:
            errors.append((len(rows), f"Sheet '{name}': {error}"))
            title += [line for piece in _lines(rows[:50]) for line in piece]
    if not tables or max(errors, default=(0,))[0] > max(len(sheets[name]) for name in tables):
        raise InputError(max(errors, default=(0, "It has no sheets."))[1])
    # A cover sheet with a small table of its own does not compete with the scan.
    most = max(table.numbers.size for table in tables.values())
    others = [name for name, table in tables.items() if table.numbers.size * 10 > most]
    name = pick_part(others, None, "sheets with tables")
    table = unfolded(tidy(tables[name]), options)
    notes = [f"The sheet '{name}' is read."] * (len(sheets) > 1)
    return replace(table, title=title + table.title, notes=table.notes + notes)


def _recognises(path: Path, head: bytes) -> bool:
    is_open_document = b"opendocument.spreadsheet" in head[:200]
    return (
        head.startswith(_OLD_EXCEL)
        or is_open_document
        or "xl/workbook.xml" in member_names(path, head)
    )


WORKBOOK = table_reader("Excel workbook", ("xlsx", "xlsm", "xls", "ods"), _recognises, _load)
