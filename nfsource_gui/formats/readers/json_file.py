"""JSON: a list of records, or arrays under names."""

import json
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from nfsource_gui.arrays import Phasors
from nfsource_gui.errors import InputError
from nfsource_gui.formats.arrays.named import Stored, scan_from_arrays
from nfsource_gui.formats.files.limits import MOST_COLUMNS, MOST_JSON_BYTES, check_limit, check_size
from nfsource_gui.formats.files.text import head_text, whole_text
from nfsource_gui.formats.options import ReadOptions
from nfsource_gui.formats.raw import RawScan
from nfsource_gui.formats.readers.reader import Reader

_START = re.compile(r"""[\ufeff\s]*(\{\s*"|\[\s*(\[\s*)*[-{\d])""")
_MOST_DEPTH = 12


def _numbers(value: Any) -> Phasors | None:
    """None unless the value is a number, or even lists of them. A null is a missing sample."""
    first = value
    while isinstance(first, list) and first:
        first = first[0]
    try:
        return None if isinstance(first, str | bool) or value is None else np.array(value, float)
    except (TypeError, ValueError, OverflowError):
        return None


def _labels(values: list[Any]) -> Phasors | None:
    is_text = all(isinstance(value, str) for value in values)
    return np.unique(values, return_inverse=True)[1] if is_text and values else None


def _walk(value: Any, name: str, depth: int) -> Iterator[Stored]:
    check_limit(depth, _MOST_DEPTH, "levels of nesting or more")
    if isinstance(value, list) and value and all(isinstance(own, dict) for own in value):
        keys = dict.fromkeys(key for record in value for key in record)
        check_limit(len(keys), MOST_COLUMNS, "keys")
        check_size(len(value), 1, len(keys))
        value = {key: [record.get(key) for record in value] for key in keys}
    if isinstance(value, dict):
        check_limit(len(value), MOST_COLUMNS, "keys")
        for key, member in value.items():
            yield from _walk(member, f"{name}/{key}".lstrip("/"), depth + 1)
    elif (numbers := _numbers(value)) is not None:
        yield Stored(name or "data", numbers.shape, numbers.view)
    elif isinstance(value, list) and (index := _labels(value)) is not None:
        yield Stored(name, index.shape, index.view, labels=tuple(sorted(set(value))))


def _spans(arrays: list[Stored]) -> Iterator[Stored]:
    """Axes that are stored as x_start, x_stop and x_step."""
    single = {own.name: float(own.values().real) for own in arrays if not own.shape}
    for name in single:
        if found := re.fullmatch(r"(.*\b[xyz])_(start|min)", name):
            stop = single.get(f"{found[1]}_{'stop' if found[2] == 'start' else 'max'}", math.nan)
            step = single.get(f"{found[1]}_step")
            if step and 0 <= (steps := (stop - single[name]) / step) < math.inf:
                check_size(round(steps))
                axis = single[name] + step * np.arange(math.floor(steps + 1e-6) + 1)
                yield Stored(found[1], axis.shape, axis.view)


def _arrays(path: Path) -> list[Stored]:
    check_limit(path.stat().st_size, MOST_JSON_BYTES, "bytes of JSON")
    try:
        content = json.loads(whole_text(path))
    except RecursionError:
        raise InputError(f"Its JSON is nested more than {_MOST_DEPTH} deep.") from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"Its JSON is damaged or cut off: {error}. Save it again.") from None
    if isinstance(content, dict) and {"schema", "sources"} <= content.keys():
        raise InputError("It is a report of NF Source. Open the scan or the project instead.")
    arrays = list(_walk(content, "", 0))
    return [*arrays, *_spans(arrays)]


def _read(path: Path, options: ReadOptions) -> RawScan:
    return scan_from_arrays(_arrays(path), options)


JSON = Reader(
    "JSON", ("json",), lambda path, head: bool(_START.match(head_text(head))), _read, arrays=_arrays
)
