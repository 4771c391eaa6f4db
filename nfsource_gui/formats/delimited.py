"""Delimited text tables: native CSV, and what scanners and spreadsheets save."""

from itertools import islice
from pathlib import Path

from nfsource_gui.formats.interpret import interpret, tidy
from nfsource_gui.formats.options import ReadOptions
from nfsource_gui.formats.raw import RawScan
from nfsource_gui.formats.reader import Reader
from nfsource_gui.formats.table import Table, read_table
from nfsource_gui.formats.text import read_lines


def _read(path: Path, options: ReadOptions) -> RawScan:
    return interpret(tidy(read_table(read_lines(path))), options)


def _first_rows(path: Path) -> Table:
    return tidy(read_table(islice(read_lines(path), 1)))


DELIMITED = Reader(
    "Text table", ("csv", "tsv", "txt", "dat"), lambda path, head: True, _read, _first_rows
)
