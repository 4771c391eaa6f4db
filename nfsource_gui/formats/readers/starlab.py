"""MVG (Satimo) StarLab `.trx` files: a sphere's two polarisations, over axes in the header."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np

from nfsource_gui.errors import InputError
from nfsource_gui.formats.files.limits import check_size
from nfsource_gui.formats.files.text import head_text, read_lines
from nfsource_gui.formats.options import ReadOptions
from nfsource_gui.formats.readers.reader import table_reader
from nfsource_gui.formats.tables.table import Table, numbers_table, read_table

_AXES = {"frequency": "frequency_hz", "elevation": "theta_rad", "azimuth": "phi_rad"}
_LAYERS = {
    "polar v real part": "Etheta_re",
    "polar v imaginary part": "Etheta_im",
    "polar h real part": "Ephi_re",
    "polar h imaginary part": "Ephi_im",
}
_GUESS = (
    "Elevation is taken as the signed angle from the top, V as along θ and H as along φ. That is "
    "known from one measurement, not from the maker."
)
_EXPORT = "Export the near field as a table with theta, phi, Etheta and Ephi."


@dataclass(frozen=True)
class _Axis:
    name: str
    count: int
    first: float
    last: float


@dataclass(frozen=True)
class _Header:
    properties: dict[str, str]
    axes: list[_Axis]
    layers: list[str]


def _axis(name: str, line: str) -> _Axis:
    _, count, first, last, *spacing = line.split()
    if name.lower() not in _AXES or spacing != ["LIN"]:
        raise InputError(
            f"Its axis '{name[:40]}' is not an evenly stepped frequency, azimuth or elevation. "
            f"{_EXPORT}"
        )
    if int(count) < 1:
        raise ValueError(count)
    return _Axis(_AXES[name.lower()], int(count), float(first), float(last))


def _header(lines: Iterator[str]) -> _Header:
    """Takes the header's lines out of `lines`."""
    next(lines)
    axis_count, layer_count, derived_count, property_count = [int(next(lines)) for _ in range(4)]
    typed = [next(lines).partition("=") for _ in range(property_count)]
    properties = {name.split()[-1].lower(): value for name, _, value in typed}
    axes = [_axis(next(lines), next(lines)) for _ in range(axis_count)]
    # Derived layers, such as the magnitude, are described but not stored.
    described = [next(lines).lower() for _ in range(2 * (layer_count + derived_count))]
    return _Header(properties, axes, described[: 2 * layer_count : 2])


def _load(path: Path, options: ReadOptions) -> Table:
    pieces = read_lines(path)
    numbered = enumerate(next(pieces), 1)
    try:
        header = _header(line.strip() for _, line in numbered if line.strip())
        radius = float(header.properties.get("archradius", 0))
    except (ValueError, IndexError, StopIteration):
        raise InputError("Its header is cut off or damaged. Export it again.") from None
    names = [axis.name for axis in header.axes]
    is_sphere = header.properties.get("isspherical", "1") == "1"
    if not is_sphere or not {"theta_rad", "phi_rad"} <= set(names):
        raise InputError(f"It is no scan on a sphere. {_EXPORT}")
    if not set(_LAYERS) <= set(header.layers):
        raise InputError(f"It lacks the real and imaginary parts of H and V. {_EXPORT}")
    promised = math.prod(axis.count for axis in header.axes)
    check_size(promised)
    rest = list(numbered)
    table = read_table(chain([[line for _, line in rest]], pieces), rest[0][0] if rest else 1)
    if table.numbers.shape != (promised, len(header.layers)):
        raise InputError(
            f"It has {len(table.numbers):,} rows where its header promises {promised:,}. It is "
            "cut off: export it again."
        )
    # The last axis runs fastest.
    steps = [np.linspace(axis.first, axis.last, axis.count) for axis in header.axes]
    columns = [own.ravel() for own in np.meshgrid(*steps, indexing="ij")]
    if radius:
        columns.append(np.full(promised, radius))
        names.append("r_m")
    columns += [table.column(header.layers.index(layer)) for layer in _LAYERS]
    found = numbers_table(columns, [*names, *_LAYERS.values()], ["quantity: relative"])
    return replace(found, guesses=[_GUESS])


def _is_starlab(path: Path, head: bytes) -> bool:
    return bool(re.match(r"[\ufeff\s]*TRXV\d", head_text(head)))


STARLAB = table_reader("MVG StarLab", ("trx",), _is_starlab, _load)
