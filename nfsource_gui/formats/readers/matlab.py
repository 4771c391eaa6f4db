"""MATLAB files of versions 5 to 7.

SciPy's reader can crash the process on a damaged file and unpacks without a limit, so the few
structures that hold numbers are read here.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from nfsource_gui.arrays import Phasors
from nfsource_gui.errors import InputError
from nfsource_gui.formats.arrays.named import Stored, scan_from_arrays
from nfsource_gui.formats.files.limits import MOST_UNPACKED_BYTES, check_limit
from nfsource_gui.formats.readers.reader import Reader

_HEADER_BYTES = 128
_NUMBER_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _NUMERIC = 1, 2, range(6, 16)
_COMPLEX_FLAG = 0x800
_MOST_DEPTH, _MOST_ELEMENTS = 8, 200_000

Element = tuple[int, memoryview]


class _Parser:
    def __init__(self, byte_order: str) -> None:
        self._order, self._unpacked, self._seen = byte_order, 0, 0

    def elements(self, data: memoryview) -> Iterator[Element]:
        start = 0
        while start < len(data):
            self._seen += 1
            check_limit(self._seen, _MOST_ELEMENTS, "parts or more")
            kind, size = struct.unpack_from(self._order + "II", data, start)
            if kind >> 16:  # up to four bytes share the tag's eight
                yield kind & 0xFFFF, data[start + 4 : start + 4 + min(kind >> 16, 4)]
                start += 8
                continue
            if start + 8 + size > len(data):
                raise ValueError("it ends within a variable")
            yield kind, data[start + 8 : start + 8 + size]
            start += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def _numbers(self, element: Element) -> Phasors:
        return np.frombuffer(element[1], self._order + _NUMBER_TYPES[element[0]])

    def _inflated(self, packed: memoryview) -> Element:
        _, size = struct.unpack(self._order + "II", zlib.decompressobj().decompress(packed, 8))
        self._unpacked += size
        check_limit(self._unpacked, MOST_UNPACKED_BYTES, "bytes once unpacked")
        stream = zlib.decompressobj()
        data = stream.decompress(packed, size + 16)
        if not stream.eof:
            raise ValueError("a variable does not end where it should")
        return next(self.elements(memoryview(data)))

    def arrays(self, element: Element, name: str = "", depth: int = 0) -> Iterator[Stored]:
        kind, data = self._inflated(element[1]) if element[0] == _COMPRESSED else element
        if kind != _MATRIX or not len(data) or depth > _MOST_DEPTH:
            return
        flag_part, *rest = self.elements(data)
        flags = int(self._numbers(flag_part)[0])
        if flags & 0xFF not in (_CELL, _STRUCT, *_NUMERIC):
            return
        shape, parts = tuple(map(int, self._numbers(rest[0]))), rest[2:]
        name = name or bytes(rest[1][1]).decode("latin-1")
        if flags & 0xFF == _CELL:
            for index, part in enumerate(parts, 1):
                yield from self.arrays(part, f"{name}{{{index}}}", depth + 1)
        elif flags & 0xFF == _STRUCT:
            width = int(self._numbers(parts[0])[0])
            members = np.frombuffer(parts[1][1], f"S{width}").tolist()
            for index, part in enumerate(parts[2:]):
                entry, member = divmod(index, len(members))
                label = f"{name}({entry + 1})" if math.prod(shape) > 1 else name
                yield from self.arrays(part, f"{label}.{members[member].decode()}", depth + 1)
        elif name:
            real = self._numbers(parts[0]).reshape(shape, order="F")
            if flags & _COMPLEX_FLAG:
                imaginary = self._numbers(parts[1]).reshape(shape, order="F")
                yield Stored(name, real.shape, lambda: real + 1j * imaginary, True)
            else:
                yield Stored(name, real.shape, real.view)


def _arrays(path: Path) -> list[Stored]:
    data = memoryview(path.read_bytes())
    parser = _Parser("<" if bytes(data[126:_HEADER_BYTES]) == b"IM" else ">")
    try:
        elements = parser.elements(data[_HEADER_BYTES:])
        return [array for element in elements for array in parser.arrays(element)]
    except InputError:
        raise
    except (struct.error, zlib.error, ValueError, LookupError, TypeError, ArithmeticError) as error:
        raise InputError(
            f"It is a damaged or cut-off MATLAB file ({str(error)[:120]}). Save it again."
        ) from None


MATLAB_5 = Reader(
    "MATLAB",
    ("mat",),
    lambda path, head: head[124:128] in (b"\x00\x01IM", b"\x01\x00MI"),
    lambda path, options: scan_from_arrays(_arrays(path), options),
    arrays=_arrays,
)
