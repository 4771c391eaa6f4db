"""What every file format declares."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from nfsource_gui.formats.options import ReadOptions
from nfsource_gui.formats.raw import RawScan
from nfsource_gui.formats.table import Table


@dataclass(frozen=True)
class Reader:
    """`recognises` decides by content, given the first bytes; `extensions` only filter dialogs."""

    name: str
    extensions: tuple[str, ...]
    recognises: Callable[[Path, bytes], bool]
    read: Callable[[Path, ReadOptions], RawScan]
    # The file's first rows and their names, where it is a table.
    first_rows: Callable[[Path], Table] | None = None
