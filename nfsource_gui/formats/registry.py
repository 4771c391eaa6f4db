"""Opening a scan file: the readers, tried in order."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from nfsource_gui.errors import InputError
from nfsource_gui.formats.delimited import DELIMITED
from nfsource_gui.formats.limits import MOST_FILE_BYTES, check_limit
from nfsource_gui.formats.native import NATIVE_HDF5
from nfsource_gui.formats.options import ReadOptions
from nfsource_gui.formats.raw import RawScan, build_scans
from nfsource_gui.formats.reader import Reader
from nfsource_gui.formats.text import HEAD_BYTES
from nfsource_gui.scan.background import subtract_background
from nfsource_gui.scan.scan import Scan, Sweep
from nfsource_gui.scan.units import format_frequency

READERS: tuple[Reader, ...] = (
    NATIVE_HDF5,
    DELIMITED,
)


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Make any fault in reading an `InputError` that names the file."""
    try:
        # Overflow in a damaged file gives values that are not finite, which count as missing.
        with np.errstate(all="ignore"):
            yield
    except InputError as error:
        raise InputError(f"{path.name or path}: {error}", error.option) from None
    except OSError as error:
        raise InputError(f"{path.name}: Cannot read it: {error.strerror or error}.") from None


def find_reader(path: Path) -> Reader:
    if not path.exists():
        raise InputError("There is no such file. Check the name and the folder.")
    if not path.is_file():
        raise InputError("It is not an ordinary file.")
    check_limit(path.stat().st_size, MOST_FILE_BYTES, "bytes")
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    return next(reader for reader in READERS if reader.recognises(path, head))


def sweep_from(path: Path, reader: Reader, raw: RawScan, options: ReadOptions) -> Sweep:
    scans = build_scans(raw, options, path.name, _checksum(path))
    sweep = Sweep(scans, reader.name, tuple(raw.notes), tuple(dict.fromkeys(raw.guesses)))
    if options.background:
        try:
            background = read_sweep(Path(options.background), replace(options, background=None))
        except InputError as error:
            raise InputError(f"Its background {error}", "background") from None
        sweep = subtract_background(sweep, background)
    return sweep


def read_sweep(path: Path, options: ReadOptions) -> Sweep:
    """Everything that the file holds."""
    with naming(path):
        reader = find_reader(path)
        return sweep_from(path, reader, reader.read(path, options), options)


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
