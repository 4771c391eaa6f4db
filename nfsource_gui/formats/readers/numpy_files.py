"""NumPy's .npz and .npy. Pickled objects are never loaded."""

import io
import math
from collections.abc import Iterator
from pathlib import Path
from tokenize import TokenError

import numpy as np

from nfsource_gui.errors import InputError
from nfsource_gui.formats.arrays.named import Stored, scan_from_arrays
from nfsource_gui.formats.files.archive import member_names, open_archive
from nfsource_gui.formats.readers.reader import Reader

_SIGNATURE = b"\x93NUMPY"


def _stored(name: str, content: bytes) -> Iterator[Stored]:
    """The header is read first, so that a false size takes no memory."""
    file, form = io.BytesIO(content), np.lib.format
    try:
        is_first = form.read_magic(file) == (1, 0)
        read_header = form.read_array_header_1_0 if is_first else form.read_array_header_2_0
        shape, is_fortran, kind = read_header(file)
        if kind.hasobject or not (kind.names or kind.kind in "iufc"):
            return
        flat = np.frombuffer(content, kind, math.prod(shape), file.tell())
        array = flat.reshape(shape, order="F" if is_fortran else "C")
    except (ValueError, SyntaxError, TypeError, OverflowError, TokenError, RecursionError) as error:
        raise InputError(f"Its array '{name}' is damaged or cut off ({str(error)[:80]}).") from None
    members = {f"{name}/{own}": array[own] for own in kind.names or ()} or {name: array}
    for label, own in members.items():
        if own.dtype.kind in "iufc":
            yield Stored(label, own.shape, own.view, own.dtype.kind == "c")


def _arrays(path: Path) -> list[Stored]:
    with path.open("rb") as file:
        if file.read(len(_SIGNATURE)) == _SIGNATURE:
            return list(_stored("data", path.read_bytes()))
    with open_archive(path) as archive:
        names = [name for name in archive.namelist() if name.endswith(".npy")]
        return [own for name in names for own in _stored(name[:-4], archive.read(name))]


def _recognises(path: Path, head: bytes) -> bool:
    return head.startswith(_SIGNATURE) or any(n.endswith(".npy") for n in member_names(path, head))


NUMPY = Reader(
    "NumPy arrays",
    ("npz", "npy"),
    _recognises,
    lambda path, options: scan_from_arrays(_arrays(path), options),
    arrays=_arrays,
)
