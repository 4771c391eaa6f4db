"""Shapes as they are typed, and polygons and STL or OBJ meshes from files."""

import base64
import os
import re
from itertools import pairwise
from pathlib import Path

import numpy as np

from nfsource_gui.arrays import Reals
from nfsource_gui.errors import InputError
from nfsource_gui.formats.files.limits import check_limit
from nfsource_gui.formats.files.text import whole_text
from nfsource_gui.formats.side_tables import INLINE, places_in_file
from nfsource_gui.scan.shape import SIZES, Shape
from nfsource_gui.scan.units import length_scale, parse_metres

MOST_TRIANGLES = 20_000
_MOST_MESH_BYTES = 20_000_000
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
_JOINED = re.compile(r"(?:(?<=\.stl)|(?<=\.obj)) *\+ *", re.IGNORECASE)
_FORMS = (
    "circle:50mm, area:100mm, plate:80mm,60mm, box:80mm,60mm,20mm, cylinder:20mm,90mm, "
    "sphere:50mm, a polygon's CSV file, or meshes such as body.stl:mm or dish.obj+feed.obj:m"
)


def _stl_corners(path: Path) -> Reals:
    content = path.read_bytes()
    # A binary file may start with 'solid' too, so its length decides.
    if len(content) == 84 + _FACET.itemsize * int.from_bytes(content[80:84], "little"):
        return np.frombuffer(content, _FACET, offset=84)["corners"].reshape(-1, 3).astype(float)
    found = re.findall(rb"vertex\s+(\S+)\s+(\S+)\s+(\S+)", content, re.IGNORECASE)
    if b"endsolid" not in content[-1000:].lower():
        raise ValueError("it is cut off")
    return np.array(found, float)


def _obj_corners(path: Path) -> Reals:
    """A face with more than three corners is cut into a fan."""
    vertices: list[list[float]] = []
    corners: list[int] = []
    for line in whole_text(path).replace("\\\n", " ").split("\n"):
        key, *cells = line.partition("#")[0].split() or [""]
        if key == "v":
            x, y, z = (float(cell.replace(",", ".")) for cell in cells[:3])
            vertices.append([x, y, z])
        elif key == "f":
            numbers = [int(cell.partition("/")[0]) for cell in cells]
            if len(numbers) < 3 or 0 in numbers:
                raise ValueError(f"'{line[:40]}' is no face")
            # Vertices count from 1, or back from the latest.
            face = [number - 1 if number > 0 else len(vertices) + number for number in numbers]
            for second, third in pairwise(face[1:]):
                corners += [face[0], second, third]
    if not corners:
        raise ValueError("it has no faces")
    if not 0 <= min(corners) <= max(corners) < len(vertices):
        raise ValueError("a face names a vertex that it does not have")
    return np.array(vertices)[corners]


def _mesh_corners(path: Path) -> Reals:
    check_limit(path.stat().st_size, _MOST_MESH_BYTES, "bytes")
    return _obj_corners(path) if path.suffix.lower() == ".obj" else _stl_corners(path)


def _mesh_files(text: str) -> list[Path]:
    """One file, or several that are joined by +; none if any of them is missing."""
    names = [text] if os.path.isfile(text) else _JOINED.split(text)
    missing = [name for name in names if not os.path.isfile(name)]
    if missing and len(names) > 1:
        raise InputError(f"There is no file '{missing[0][:200]}'. Check the name and the folder.")
    return [] if missing else list(map(Path, names))


def _with_corners(kind: str, corners: Reals) -> Shape:
    if kind == "polygon" and len(corners) > 3 and (corners[0] == corners[-1]).all():
        corners = corners[:-1]
    check_limit(len(corners) // 3, MOST_TRIANGLES, "triangles")
    is_whole = len(corners) >= 3 and not (kind == "mesh" and len(corners) % 3)
    if not is_whole or not (np.abs(corners) < 1e6).all() or not np.ptp(corners, axis=0).any():
        raise InputError(f"The {kind} needs three or more distinct, finite corners.")
    return Shape(kind, corner_bytes=corners.astype("<f8").tobytes())


def _from_file(text: str) -> Shape | None:
    name, _, unit = text.rpartition(":")
    if (scale := length_scale(unit)) and (paths := _mesh_files(name)):
        meshes = [_mesh_corners(path).reshape(-1, 3, 3) for path in paths]
        return _with_corners("mesh", np.concatenate(meshes).reshape(-1, 3) * scale)
    if text.lower().endswith((".stl", ".obj")) and _mesh_files(text):
        raise InputError(
            f"An {text[-3:].upper()} file has no length unit. Add it, as in {Path(text).name}:mm."
        )
    places = places_in_file(text)
    return _with_corners("polygon", np.pad(places, ((0, 0), (0, 1)))) if places else None


def parse_shape(text: str) -> Shape:
    kind, _, rest = text.removeprefix(INLINE).partition(":")
    try:
        if not text.startswith(INLINE) and (shape := _from_file(text)):
            return shape
        if kind in ("polygon", "mesh"):
            return _with_corners(kind, np.frombuffer(base64.b64decode(rest), "<f8").reshape(-1, 3))
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"The shape cannot be read: {error}. Export it again.") from None
    sizes, _, centre = rest.partition("@")
    if (kind := kind.strip().lower()) not in SIZES or not sizes:
        raise InputError(f"'{text[:60]}' is no file, and none of {_FORMS}.")
    lengths = tuple(map(parse_metres, sizes.split(",")))
    place = [parse_metres(part) for part in centre.split(",")] if centre else []
    if len(lengths) != len(SIZES[kind]) or min(lengths) <= 0 or len(place) not in (0, 2, 3):
        raise InputError(
            f"A {kind} takes {', '.join(SIZES[kind])} above zero, and may end in its centre, "
            "as in @10mm,0mm."
        )
    x, y, z = [*place, 0.0, 0.0, 0.0][:3]
    return Shape(kind, lengths, (x, y, z))


def show_shape(shape: Shape) -> str:
    if shape.corner_bytes:
        return f"{INLINE}{shape.kind}:{base64.b64encode(shape.corner_bytes).decode()}"
    sizes, centre = (
        ",".join(f"{v * 1e3:.12g}mm" for v in part) for part in (shape.sizes, shape.centre)
    )
    return f"{shape.kind}:{sizes}" + f"@{centre}" * any(shape.centre)
