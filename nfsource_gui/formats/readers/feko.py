"""Feko near-field files: blocks of rows, one for each request and frequency."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from nfsource_gui.arrays import Reals
from nfsource_gui.errors import InputError
from nfsource_gui.formats.files.limits import MOST_FREQUENCIES, check_limit, check_size
from nfsource_gui.formats.files.text import head_text, read_lines
from nfsource_gui.formats.options import ReadOptions, pick_part
from nfsource_gui.formats.readers.reader import table_reader
from nfsource_gui.formats.tables.channels import pick_channel
from nfsource_gui.formats.tables.column_names import parse_column
from nfsource_gui.formats.tables.column_roles import IS_FAR_FIELD
from nfsource_gui.formats.tables.ranges import cylindrical_axes, spherical_axes
from nfsource_gui.formats.tables.table import Table, numbers_table, read_table

_LOCAL_AXES = str.maketrans("UVNuvn", "XYZxyz")
_RANGE_COLUMNS = {"spherical": ["radius", "theta", "phi"], "cylindrical": ["radius", "phi", "z"]}


@dataclass
class _Block:
    header: dict[str, str] = field(default_factory=dict)
    names: list[str] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)
    first_line: int = 0

    def number(self, key: str) -> float:
        try:
            return float(self.header[key])
        except (KeyError, ValueError):
            raise InputError(f"The block at line {self.first_line} lacks its {key}.") from None

    def vector(self, key: str, default: tuple[int, int, int]) -> Reals:
        try:
            cells = self.header[key].strip("()").split(",") if key in self.header else default
            return np.array(cells, float).reshape(3)
        except ValueError:
            raise InputError(
                f"The {key} of the block at line {self.first_line} is not of the form (x, y, z)."
            ) from None

    @property
    def is_turned(self) -> bool:
        axes = np.array([self.vector("u-vector", (1, 0, 0)), self.vector("v-vector", (0, 1, 0))])
        return not np.allclose(
            axes / np.linalg.norm(axes, axis=1)[:, None], np.eye(2, 3), atol=1e-6
        )

    def numbers(self) -> Reals:
        samples = [key for key in self.header if key.endswith("samples")]
        promised = math.prod(map(self.number, samples))
        found = read_table([self.lines], self.first_line).numbers.real
        if found.shape != (promised, len(self.names)):
            raise InputError(
                f"The block at line {self.first_line} has {len(found):,} rows where its header "
                f"promises {promised:,.0f}. It is cut off: export it again."
            )
        return found


def _blocks(path: Path) -> Iterator[_Block]:
    block, rows = _Block(), 0
    lines = (line.strip() for piece in read_lines(path) for line in piece)
    for number, line in enumerate(lines, 1):
        if line.startswith("##File Type") and "far field" in line.lower():
            raise InputError(IS_FAR_FIELD)
        if not line or line.startswith(("##", "**")):
            continue
        if not line.startswith("#"):
            block.first_line = block.first_line or number
            block.lines.append(line)
            check_size(rows := rows + 1)
            continue
        if block.lines:
            yield block
            block = _Block()
        if names := re.findall(r'"(.*?)"', line):
            block.names = block.names or names
        else:
            key, _, value = line[1:].partition(":")
            block.header[key.strip().lower()] = value.strip()
    if not block.lines:
        raise InputError("It ends without data. It is cut off: export it again.")
    yield block


def _of_one_excitation(blocks: list[_Block], options: ReadOptions) -> list[_Block]:
    """Blocks that repeat a frequency are further excitations, numbered in their order."""
    seen, excitations = Counter[float](), dict[str, list[_Block]]()
    for block in blocks:
        seen[frequency := block.number("frequency")] += 1
        excitations.setdefault(str(seen[frequency]), []).append(block)
    if len(excitations) == 1:
        return blocks
    firsts = [own[0].header for own in excitations.values()]
    keys = [key for key in firsts[0] if len({header.get(key) for header in firsts}) > 1]
    told = f" (by {keys[0]}: {'; '.join(h.get(keys[0], '') for h in firsts[:6])})" if keys else ""
    what = f"It holds these excitations{told}"
    return excitations[pick_channel(list(excitations), options.channel, what)]


def _move_to_origin(blocks: list[_Block], rows_of_blocks: list[Reals]) -> list[str]:
    """Rows count from the request's Origin. A turned request stays in its own frame, where it
    is still a plane of constant x, y or z."""
    if any(block.is_turned for block in blocks):
        return ["Its request is turned, so places and components are in the request's own frame."]
    origins = [block.vector("origin", (0, 0, 0)) for block in blocks]
    for rows, origin in zip(rows_of_blocks, origins, strict=True):
        rows[:, :3] += origin
    return ["Its request's Origin is added to the coordinates."] if np.any(origins) else []


def _angle_names(system: str, block: _Block) -> list[str]:
    columns = [parse_column(name) for name in block.names[:3]]
    if [column.motion or column.role for column in columns] != _RANGE_COLUMNS[system]:
        raise InputError(
            f"Its {system} request must start with {', '.join(_RANGE_COLUMNS[system])}, and has "
            f"{', '.join(block.names[:3]) or 'no names'}. Export it again."
        )
    return [f"{column.motion}_rad" for column in columns if column.role == "angle"]


def _with_places(system: str, rows: Reals) -> Reals:
    """x, y, z; the angles in radians, which fix the components' directions; and the values."""
    if system == "spherical":
        angles = np.radians(rows[:, 1:3])
        places = rows[:, :1] * spherical_axes(*angles.T)["r"]
    else:
        angles = np.radians(rows[:, 1:2])
        axes = cylindrical_axes(angles[:, 0])
        places = rows[:, :1] * axes["rho"] + rows[:, 2:3] * axes["z"]
    return np.hstack([places, angles, rows[:, 3:]])


def _load(path: Path, options: ReadOptions) -> Table:
    requests: dict[str, list[_Block]] = {}
    for count, block in enumerate(_blocks(path)):
        check_limit(count, MOST_FREQUENCIES, "blocks or more")
        parts = (block.header.get(key) for key in ("configuration name", "request name"))
        requests.setdefault("/".join(filter(None, parts)), []).append(block)
    blocks = _of_one_excitation(
        requests[pick_part(list(requests), options.part, "requests")], options
    )
    first = blocks[0]
    system = first.header.get("coordinate system", "Cartesian")
    is_known = system.lower() in ("cartesian", *_RANGE_COLUMNS)
    if not is_known or any(block.names != first.names for block in blocks):
        raise InputError(
            f"Its request is in {system} coordinates. Export a near-field request that is "
            "Cartesian, spherical, or cylindrical about z."
        )
    parts_of_blocks = [block.numbers() for block in blocks]
    if system.lower() == "cartesian":
        names = [name.translate(_LOCAL_AXES) for name in first.names]
        names = [f"{name} (m)" if name in ("X", "Y", "Z") else name for name in names]
    else:
        names = ["x_m", "y_m", "z_m", *_angle_names(system.lower(), first), *first.names[3:]]
        parts_of_blocks = [_with_places(system.lower(), rows) for rows in parts_of_blocks]
    notes = _move_to_origin(blocks, parts_of_blocks)
    frequencies = [block.number("frequency") for block in blocks]
    by_row = np.repeat(frequencies, list(map(len, parts_of_blocks)))
    table = numbers_table([*np.concatenate(parts_of_blocks).T, by_row], [*names, "frequency_hz"])
    return replace(table, notes=notes)


FEKO = table_reader(
    "Feko near field",
    ("efe", "hfe"),
    lambda path, head: head_text(head).lstrip("\ufeff \r\n").startswith("##File Type"),
    _load,
)
