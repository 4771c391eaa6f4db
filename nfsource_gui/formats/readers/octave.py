"""The text that Octave's `save` writes by default."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from nfsource_gui.errors import InputError
from nfsource_gui.formats.arrays.named import Stored, scan_from_arrays
from nfsource_gui.formats.files.text import head_text, whole_text
from nfsource_gui.formats.readers.reader import Reader


def _variable(name: str, text: str) -> Iterator[Stored]:
    header = dict(re.findall(r"^# (\w+): *(.*?)\r?$", text, re.MULTILINE))
    kind = header.get("type", "")
    if not re.fullmatch(r"(float )?(complex )?(matrix|scalar)|(double_)?range", kind):
        return
    body = re.sub(r"#.*", "", text).replace("NA", "nan").translate(str.maketrans("(,)", "   "))
    numbers, dimensions = np.array(body.split(), float), int(header.get("ndims", 0))
    sides, numbers = numbers[:dimensions].astype(int), numbers[dimensions:]
    values = numbers.view(complex) if "complex" in kind else numbers
    if kind.endswith("range"):
        start, stop, step = numbers.tolist()
        values = start + step * np.arange(min(np.floor((stop - start) / step + 1e-9) + 1, 1e6))
    elif "rows" in header:
        values = values.reshape(int(header["rows"]), int(header["columns"]))
    else:
        values = values.reshape(sides, order="F")
    yield Stored(name, values.shape, values.view, "complex" in kind)


def _arrays(path: Path) -> list[Stored]:
    _, *parts = re.split(r"^# name: (\S+)\r?\n", whole_text(path), flags=re.MULTILINE)
    try:
        pairs = zip(parts[::2], parts[1::2], strict=True)
        return [array for name, text in pairs for array in _variable(name, text)]
    except (ValueError, KeyError, ArithmeticError) as error:
        raise InputError(
            f"It is a damaged or cut-off Octave file ({str(error)[:80]}). Save it with -v7."
        ) from None


OCTAVE = Reader(
    "Octave text",
    ("mat", "txt"),
    lambda path, head: bool(re.match(r"(#.*\n)?# name: \S+\s+# type: ", head_text(head))),
    lambda path, options: scan_from_arrays(_arrays(path), options),
    arrays=_arrays,
)
