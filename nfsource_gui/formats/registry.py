"""Opening a scan file: the readers, tried in order."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import numpy as np

from nfsource_gui.declared import paths_in
from nfsource_gui.errors import InputError
from nfsource_gui.formats.files.limits import MOST_FILE_BYTES, check_limit
from nfsource_gui.formats.files.progress import report
from nfsource_gui.formats.files.text import HEAD_BYTES, head_text
from nfsource_gui.formats.folders.places import place_in_name, tables_in
from nfsource_gui.formats.folders.touchstone import is_touchstone
from nfsource_gui.formats.options import ReadOptions
from nfsource_gui.formats.raw import RawScan, build_scans
from nfsource_gui.formats.readers.any_hdf5 import ANY_HDF5, MATLAB_73
from nfsource_gui.formats.readers.blocks import BLOCKS
from nfsource_gui.formats.readers.delimited import CST, DELIMITED
from nfsource_gui.formats.readers.feko import FEKO
from nfsource_gui.formats.readers.folder import FOLDER
from nfsource_gui.formats.readers.fresnel import FRESNEL
from nfsource_gui.formats.readers.hfss import HFSS
from nfsource_gui.formats.readers.iec import IEC_BUNDLE, IEC_XML
from nfsource_gui.formats.readers.json_file import JSON
from nfsource_gui.formats.readers.matlab import MATLAB_5
from nfsource_gui.formats.readers.meep import MEEP
from nfsource_gui.formats.readers.native import NATIVE_HDF5
from nfsource_gui.formats.readers.nec import NEC
from nfsource_gui.formats.readers.nfd import HFSS_NEAR_FIELD
from nfsource_gui.formats.readers.numpy_files import NUMPY
from nfsource_gui.formats.readers.octave import OCTAVE
from nfsource_gui.formats.readers.openems import OPENEMS
from nfsource_gui.formats.readers.reader import Reader, refusing
from nfsource_gui.formats.readers.starlab import STARLAB
from nfsource_gui.formats.readers.workbook import WORKBOOK
from nfsource_gui.formats.tables.column_names import parse_column
from nfsource_gui.formats.tables.interpret import interpret
from nfsource_gui.formats.tables.joining import join_components, join_tables
from nfsource_gui.formats.tables.table import Table
from nfsource_gui.scan.background import subtract_background
from nfsource_gui.scan.scan import Scan, Sweep
from nfsource_gui.scan.units import format_frequency

T = TypeVar("T")

_ONE_POSITION = "It is the trace at one position. Open its folder instead."

READERS: tuple[Reader, ...] = (
    FOLDER,
    NATIVE_HDF5,
    OPENEMS,
    MATLAB_73,
    MEEP,
    ANY_HDF5,
    MATLAB_5,
    NUMPY,
    WORKBOOK,
    IEC_BUNDLE,
    refusing(
        "Archive",
        (b"PK\x03\x04", b"\x1f\x8b"),
        "It is an archive or another kind of document. Unpack it, and open what it holds.",
    ),
    IEC_XML,
    JSON,
    OCTAVE,
    NEC,
    FRESNEL,
    FEKO,
    STARLAB,
    HFSS,
    HFSS_NEAR_FIELD,
    CST,
    BLOCKS,
    DELIMITED,
)


def checksum(path: Path) -> str:
    """SHA-256 of a file; for a folder, of its spectra's names and checksums."""
    if path.is_dir():
        report("Summing up the files")
        listing = "".join(f"{checksum(file)}  {file.name}\n" for file in tables_in(path))
        return hashlib.sha256(listing.encode(errors="replace")).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextmanager
def naming(path: Path, option: str | None = None) -> Iterator[None]:
    """Make any fault in reading an `InputError` that names the file."""
    try:
        # Overflow in a damaged file gives values that are not finite, which count as missing.
        with np.errstate(all="ignore"):
            yield
    except InputError as error:
        raise InputError(
            f"{path.name or path}: {error}", option or error.option, error.choices
        ) from None
    except OSError as error:
        raise InputError(
            f"{path.name}: Cannot read it: {error.strerror or error}.", option
        ) from None
    except MemoryError:
        raise InputError(f"{path.name}: Out of memory in reading it. Free some first.") from None


def find_reader(path: Path) -> Reader:
    if not path.exists():
        raise InputError("There is no such file. Check the name and the folder.")
    head = b""
    if path.is_file():
        check_limit(path.stat().st_size, MOST_FILE_BYTES, "bytes")
        with path.open("rb") as file:
            head = file.read(HEAD_BYTES)
    elif not path.is_dir():
        raise InputError("It is not an ordinary file.")
    if head and is_touchstone(head_text(head), path.suffix):
        raise InputError(_ONE_POSITION)
    return next(reader for reader in READERS if reader.recognises(path, head))


class Reading:
    """One file and its companions on the way to a sweep. Each stage is made once, when asked."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.path, self.options, self.reader = path, options, find_reader(path)

    def _from_companions(self, take: Callable[["Reading"], T]) -> Iterator[tuple[Path, T]]:
        for path in paths_in(self.options.with_ or ""):
            with naming(path, "with_"):
                found = take(Reading(path, replace(self.options, with_=None)))
            yield path, found

    @cached_property
    def table(self) -> Table | None:
        if self.reader.table is None:
            return None
        table = self.reader.table(self.path, self.options)
        if not self.options.with_:
            return table
        tables = [(self.path.stem, table)]
        for path, other in self._from_companions(lambda reading: reading.table):
            if other is None:
                raise InputError(f"{path.name} is not a table, as this file is.", "with_")
            tables.append((path.stem, other))
        return join_tables(tables, self.options)

    @cached_property
    def raw(self) -> RawScan:
        if self.table is None:
            raw = self.reader.read(self.path, self.options)
            for path, other in self._from_companions(lambda reading: reading.raw):
                raw = join_components(raw, other, path.name)
            return raw
        roles = {parse_column(name).role for name in self.table.names or ()}
        is_trace = "frequency" in roles or self.table.numbers.shape[1] == 2
        if len(place_in_name(self.path)) > 1 and is_trace and not roles & set("xyz"):
            raise InputError(_ONE_POSITION)
        return interpret(self.table, self.options)

    def sweep(self) -> Sweep:
        raw, options = self.raw, self.options
        name = self.path.resolve().name if self.path.is_dir() else self.path.name
        scans = build_scans(raw, options, name, checksum(self.path))
        sweep = Sweep(scans, self.reader.name, tuple(raw.notes), tuple(dict.fromkeys(raw.guesses)))
        if options.background:
            try:
                alone = replace(options, background=None, with_=None)
                sweep = subtract_background(sweep, read_sweep(Path(options.background), alone))
            except InputError as error:
                raise InputError(f"Its background: {error}", "background") from None
        remarks = (*sweep.notes, *sweep.guesses)
        return replace(sweep, scans=tuple(replace(scan, remarks=remarks) for scan in sweep.scans))


def read_sweep(path: Path, options: ReadOptions) -> Sweep:
    """Everything that the file holds."""
    with naming(path):
        return Reading(path, options).sweep()


def read_like(path: Path, options: ReadOptions) -> Sweep:
    """A further file of a scan that was read with `options`, or a native file beside it."""
    with naming(path):
        try:
            return Reading(path, replace(options, columns=None, datasets=None, grid=None)).sweep()
        except InputError:
            return Reading(path, options).sweep()


def chosen_scans(sweep: Sweep, options: ReadOptions) -> tuple[tuple[Scan, ...], list[str]]:
    """The scans that `options.frequency` asks for, and remarks where they are not quite those."""
    if options.frequency is None:
        return (sweep.only(),), []
    if not options.frequency:
        return sweep.scans, []
    nearest = {wanted: sweep.nearest(wanted) for wanted in options.frequency}
    remarks = [
        f"The nearest frequency to {format_frequency(wanted)} in the file is "
        f"{format_frequency(scan.frequency)}, which is used."
        for wanted, scan in nearest.items()
        if abs(scan.frequency / wanted - 1) > 1e-4
    ]
    return tuple(dict.fromkeys(nearest.values())), remarks
