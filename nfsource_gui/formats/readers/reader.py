"""What every file format declares."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

from nfsource_gui.errors import InputError
from nfsource_gui.formats.arrays.named import Stored
from nfsource_gui.formats.options import ReadOptions
from nfsource_gui.formats.raw import RawScan
from nfsource_gui.formats.tables.interpret import interpret
from nfsource_gui.formats.tables.table import Table

Recogniser = Callable[[Path, bytes], bool]
TableLoader = Callable[[Path, ReadOptions], Table]


@dataclass(frozen=True)
class Reader:
    """`recognises` decides by content, given the first bytes; `extensions` only filter dialogs.

    A format that is a table of columns also gives the `table`, for previews and for joining files.
    One of named arrays lists its `arrays`, for the user to pick from.
    """

    name: str
    extensions: tuple[str, ...]
    recognises: Recogniser
    read: Callable[[Path, ReadOptions], RawScan]
    table: TableLoader | None = None
    arrays: Callable[[Path], list[Stored]] | None = None


def table_reader(
    name: str, extensions: tuple[str, ...], recognises: Recogniser, load: TableLoader
) -> Reader:
    """`load` gives a tidy table."""

    def read(path: Path, options: ReadOptions) -> RawScan:
        return interpret(load(path, options), options)

    return Reader(name, extensions, recognises, read, load)


def refusing(name: str, starts: tuple[bytes, ...], message: str) -> Reader:
    """For files that people will try, to say what to do instead."""

    def refuse(path: Path, options: ReadOptions) -> NoReturn:
        raise InputError(message)

    return Reader(name, (), lambda path, head: head.startswith(starts), refuse)
