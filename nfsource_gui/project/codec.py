"""A project as JSON and numbered arrays, and back.

Only the classes listed here can be made from a file. Their names in the list and their field
names are the stored format: a field may be added with a default, and any other change needs a
new version and a migration.
"""

import base64
import hashlib
from collections.abc import Callable
from dataclasses import fields
from typing import Any

import numpy as np

from nfsource_gui.analysis.result import (
    BenchFinding,
    Notice,
    Profile,
    Result,
    Source,
    SourceMap,
    Variants,
)
from nfsource_gui.analysis.settings import Settings
from nfsource_gui.arrays import Phasors
from nfsource_gui.declared import as_text, from_text
from nfsource_gui.formats.side_tables import self_contained
from nfsource_gui.physics.currents import LineArray, LineCurrents
from nfsource_gui.physics.dipoles import Dipoles
from nfsource_gui.physics.grid import SourceGrid
from nfsource_gui.project.notes import Label, Notes, Underlay
from nfsource_gui.project.project import Project
from nfsource_gui.scan.edits import Edits
from nfsource_gui.scan.scan import Scan, Sweep
from nfsource_gui.scan.shape import Shape

_CLASSES: dict[str, Any] = {
    "project": Project, "sweep": Sweep, "scan": Scan, "edits": Edits, "notes": Notes,
    "label": Label, "underlay": Underlay, "result": Result, "source": Source, "notice": Notice,
    "map": SourceMap, "grid": SourceGrid, "dipoles": Dipoles, "shape": Shape,
    "line currents": LineCurrents, "line array": LineArray,
    "profile": Profile, "finding": BenchFinding, "variants": Variants,
}  # fmt: skip
_NAMES = {kind: name for name, kind in _CLASSES.items()}


def encode(value: Any, arrays: dict[str, Phasors]) -> Any:
    """Anything that JSON lacks becomes {tag: content}. Equal arrays are stored once."""
    if isinstance(value, np.ndarray):
        content = np.ascontiguousarray(value)
        key = hashlib.sha256(f"{content.dtype}{content.shape}".encode() + content.tobytes())
        arrays[name := key.hexdigest()[:20]] = content
        return {"array": name}
    if isinstance(value, np.generic):
        value = value.item()
    match value:
        case Settings():
            return {"settings": as_text(value)}
        case complex():
            return {"complex": [value.real, value.imag]}
        case bytes():
            return {"bytes": base64.b64encode(value).decode()}
        case frozenset():
            return {"set": [encode(item, arrays) for item in value]}
        case dict():
            return {"dict": {key: encode(item, arrays) for key, item in value.items()}}
        case tuple() | list():
            return [encode(item, arrays) for item in value]
        case None | str() | int() | float():
            return value
    members = {entry.name: encode(getattr(value, entry.name), arrays) for entry in fields(value)}
    return {_NAMES[type(value)]: members}


def decode(stored: Any, array: Callable[[str], Phasors]) -> Any:
    if isinstance(stored, list):
        return tuple(decode(item, array) for item in stored)
    if not isinstance(stored, dict):
        return stored
    ((tag, content),) = stored.items()
    match tag:
        case "array":
            return array(content)
        case "settings":
            return from_text(Settings, self_contained(Settings, content))
        case "complex":
            return complex(*content)
        case "bytes":
            return base64.b64decode(content)
        case "set":
            return frozenset(decode(content, array))
    members = {key: decode(item, array) for key, item in content.items()}
    return members if tag == "dict" else _CLASSES[tag](**members)
