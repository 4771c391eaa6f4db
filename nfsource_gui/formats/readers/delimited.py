"""Delimited text tables: native CSV, and what scanners and spreadsheets save."""

import re
from pathlib import Path

from nfsource_gui.formats.files.text import head_text, read_lines
from nfsource_gui.formats.options import ReadOptions
from nfsource_gui.formats.readers.reader import table_reader
from nfsource_gui.formats.tables.interpret import tidy
from nfsource_gui.formats.tables.matrix import unfolded
from nfsource_gui.formats.tables.table import Table, read_table

_CST_HEADER = re.compile(r"^\s*x \[\w+\]\s+y \[.*\n-{20}", re.MULTILINE)


def load_text(path: Path, options: ReadOptions) -> Table:
    return unfolded(tidy(read_table(read_lines(path))), options)


def _is_cst(path: Path, head: bytes) -> bool:
    return bool(_CST_HEADER.search(head_text(head)[:2000]))


CST = table_reader("CST ASCII export", ("txt",), _is_cst, load_text)
DELIMITED = table_reader("Text table", ("csv", "tsv", "txt", "dat"), lambda *_: True, load_text)
