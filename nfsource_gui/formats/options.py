"""What a user can say about a file that the file does not say itself."""

import re
from dataclasses import dataclass, replace

import numpy as np

from nfsource_gui.arrays import Reals
from nfsource_gui.declared import number, option
from nfsource_gui.errors import InputError
from nfsource_gui.scan.range_options import RangeOptions
from nfsource_gui.scan.scan import RANGE_AXES, check_components
from nfsource_gui.scan.units import (
    LENGTH_UNITS,
    length_scale,
    parse_frequency,
    parse_metres,
    plain_unit,
)

_GRID_EXAMPLE = "51x35:10mm"
_DATASETS_EXAMPLE = "x_mm=grid/x,y_mm=grid/y,Ex=field"
VALUE_UNITS = ("dBm", "dBµV", "dBµV/m", "dBµA/m", "dB", "V", "mV", "V/m", "A/m", "mW")
# As a frequency, it reads all of them. Those who solve then pick the spectral lines.
LINES = "lines"
# Whether y rises or falls from the first row of values to the last.
ROW_DIRECTIONS = ("up", "down")
# About the fixed axes, the first turn first; or one turn about a vector, by its length.
TURN_ORDERS = ("xyz", "zyx", "xzy", "yxz", "yzx", "zxy", "vector")
_GRID_WORDS = ("yfirst", "serpentine", *ROW_DIRECTIONS)


@dataclass(frozen=True)
class GridSpec:
    """A grid centred on the origin, for values that come without coordinates."""

    counts: tuple[int, int] | None
    steps: tuple[float, float]
    words: tuple[str, ...] = ()

    def __str__(self) -> str:
        counts = ["{}x{}".format(*self.counts)] if self.counts else []
        return ":".join(
            [*counts, *(f"{step * 1e3:.12g}mm" for step in dict.fromkeys(self.steps)), *self.words]
        )

    @property
    def runs_down(self) -> bool:
        return "down" in self.words

    def running(self, direction: str) -> "GridSpec":
        """With its rows going up or down."""
        others = (word for word in self.words if word not in ROW_DIRECTIONS)
        return replace(self, words=(*others, direction))

    def guesses(self, row_count: int) -> list[str]:
        """Nothing in the values can show that a map is upside down."""
        if row_count < 2 or set(self.words) & set(ROW_DIRECTIONS):
            return []
        return [
            "The first values are taken to lie at the lowest y. If they lie at the highest, as in "
            f"a picture, the map is mirrored: give --grid {self.running('down')}. Add :up to "
            "confirm."
        ]

    def points(self, counts: tuple[int, int]) -> Reals:
        """In the order of the rows: x runs fastest unless 'yfirst', and y rises unless 'down'."""
        y_first = "yfirst" in self.words
        fast_count = counts[y_first]
        slow, fast = np.divmod(np.arange(counts[0] * counts[1]), fast_count)
        if "serpentine" in self.words:
            fast = np.where(slow % 2, fast_count - 1 - fast, fast)
        index = np.stack([slow, fast] if y_first else [fast, slow], axis=1)
        if self.runs_down:
            index[:, 1] = counts[1] - 1 - index[:, 1]
        plane = (index - (np.array(counts) - 1) / 2) * self.steps
        return np.column_stack([plane, np.zeros(len(plane))])


def parse_grid(text: str) -> GridSpec:
    parts = [part.strip().lower() for part in text.split(":")]
    words = tuple(word for word in _GRID_WORDS if word in parts)
    if set(ROW_DIRECTIONS) <= set(words):
        raise InputError(f"'{text}' must end in :up or in :down, not in both.")
    parts = [part for part in parts if part not in words]
    counts = re.fullmatch(r"(\d{1,9})\s*[x×]\s*(\d{1,9})", parts[0]) if parts else None
    steps = [parse_metres(part) for part in parts[bool(counts) :]]
    if len(steps) not in (1, 2) or min(steps) <= 0:
        raise InputError(f"'{text}' must give the counts and the step, as in {_GRID_EXAMPLE}.")
    shape = (int(counts[1]), int(counts[2])) if counts else None
    return GridSpec(shape, (steps[0], steps[-1]), words)


def _split(text: str) -> tuple[str, ...]:
    return tuple(part.strip() for part in text.split(","))


def _parse_components(text: str) -> tuple[str, ...]:
    names = tuple(name.capitalize() for name in _split(text))
    is_of_range = [name[:1] in ("E", "H") and name[1:] in (*RANGE_AXES, "z") for name in names]
    if not all(is_of_range) or len(set(names)) < len(names):
        check_components(names)
    return names


def _parse_radius(text: str) -> float:
    if not (radius := parse_metres(text)) > 0:
        raise InputError(f"The radius must be above zero, not {text}.")
    return radius


def metres_per_unit(text: str) -> float:
    """Of a unit, or of a pitch such as 4mm for coordinates that count cells."""
    if scale := length_scale(text):
        return scale
    if not text[:1].isdigit() or not (pitch := parse_metres(text)) > 0:
        raise InputError(
            f"'{text}' must be one of {', '.join(LENGTH_UNITS)}, or a pitch as in 4mm."
        )
    return pitch


def _parse_length_unit(text: str) -> str:
    metres_per_unit(text)
    return text


def _parse_unit(text: str) -> str:
    if not re.fullmatch(r"db|(db ?)?[kmun]?([va](/m)?|w)|dbm", plain_unit(text)):
        raise InputError(f"'{text}' must be a unit such as {', '.join(VALUE_UNITS)}.")
    return text


def _parse_plane(text: str) -> tuple[str, float]:
    axis, _, place = (part.strip() for part in text.lower().partition("="))
    if axis not in ("x", "y", "z") or not place:
        raise InputError(f"'{text}' must name an axis and a place on it, as in z=30mm.")
    return axis, parse_metres(place)


def _parse_frequencies(text: str) -> tuple[float, ...]:
    if text.lower() in ("all", LINES):
        return ()
    return tuple(parse_frequency(part) for part in re.split(r"(?<=[a-zA-Z])\s*,", text))


def _show_frequencies(values: tuple[float, ...]) -> str:
    return ",".join(f"{value:.15g}Hz" for value in values) or "all"


def _parse_datasets(text: str) -> tuple[tuple[str, str], ...]:
    pairs = [part.partition("=") for part in _split(text)]
    if not all(role.strip() and name.strip() for role, _, name in pairs):
        raise InputError(f"'{text}' must pair meanings with arrays, as in {_DATASETS_EXAMPLE}.")
    return tuple((role.strip(), name.strip()) for role, _, name in pairs)


def pick_part(names: list[str], wanted: str | None, what: str) -> str:
    """The sheet, request or member that the user asked for, or the only one."""
    matching = [
        name
        for name in names
        if wanted is None or wanted.lower() in (name.lower(), name.lower().rpartition("/")[2])
    ]
    if len(matching) != 1:
        listed = ", ".join(f"'{name}'" for name in names[:20])
        raise InputError(f"It holds these {what}: {listed}. Choose one with --part.", "part", names)
    return matching[0]


@dataclass(frozen=True)
class ReadOptions(RangeOptions):
    frequency: tuple[float, ...] | None = option(
        None,
        "Frequency",
        "Supplies the frequency when the file has none, and picks the nearest when it has "
        "several. Several, separated by commas, 'all' or 'lines' make a sweep.",
        parse=_parse_frequencies,
        show=_show_frequencies,
        example="2.4GHz",
    )
    length_unit: str | None = option(
        None,
        "Length unit",
        "For coordinates whose unit the file does not give. For numbers of cells, give the pitch.",
        suggestions=tuple(LENGTH_UNITS),
        parse=_parse_length_unit,
        example="mm",
    )
    components: tuple[str, ...] | None = option(
        None,
        "Components",
        "Picks among the file's components, or names those that it leaves unnamed. "
        "E or H alone is a three-axis probe's total, or the field along the file's ux, uy, uz.",
        parse=_parse_components,
        show=",".join,
        suggestions=("Hx", "Hy", "Hz", "Hx,Hy", "H", "Ex", "Ey", "Ez", "Ex,Ey", "E"),
        example="Ex,Ey",
    )
    channel: str | None = option(
        None,
        "Channel",
        "Picks among S parameters, traces or excitations. 'all' keeps rows that repeat a place.",
        suggestions=(),
        example="S21",
    )
    unit: str | None = option(
        None,
        "Unit of the values",
        "For values whose unit the file does not give. Power is taken into 50 Ω.",
        parse=_parse_unit,
        suggestions=VALUE_UNITS,
        example="dBuV",
    )
    amplitude: str = option(
        "auto",
        "Amplitude",
        "What the values are, where the file does not say. Automatic: r.m.s. for an instrument's "
        "levels, and peak for phasors.",
        choices=("auto", "peak", "rms"),
    )
    plane: tuple[str, float] | None = option(
        None,
        "Plane",
        "Takes one plane from a volume, or one line from a section.",
        parse=_parse_plane,
        show=lambda plane: f"{plane[0]}={plane[1] * 1e3:.12g}mm",
        suggestions=(),
        example="z=30mm",
    )
    columns: tuple[str, ...] | None = option(
        None,
        "Columns",
        "Names the columns in order. '-' skips one, and columns left over are skipped.",
        parse=_split,
        show=",".join,
        example="x,y,z,Ex_re,Ex_im",
    )
    values: str = option(
        "auto",
        "Values are",
        "The form of values that have only a frequency, or nothing, for a name.",
        choices=("auto", "re-im", "mag-deg", "db-deg", "mag", "db"),
    )
    grid: GridSpec | None = option(
        None,
        "Grid",
        "For values without coordinates: counts along x and y, then one step or two. x runs "
        "fastest; add ':yfirst' or ':serpentine' for other orders, and ':down' if the first row "
        "has the highest y or ':up' if it has the lowest.",
        parse=parse_grid,
        example=_GRID_EXAMPLE,
    )
    part: str | None = option(
        None,
        "Part",
        "The sheet of a workbook, the request of a Feko file, the XML file of a bundle or the "
        "member of a struct array, where there are several.",
        suggestions=(),
        example="Sheet1",
    )
    datasets: tuple[tuple[str, str], ...] | None = option(
        None,
        "Datasets",
        "For HDF5 and MATLAB files: a column name for each array to use. 'table=NAME' reads a "
        "matrix as a table of columns.",
        parse=_parse_datasets,
        show=lambda pairs: ",".join(map("=".join, pairs)),
        example=_DATASETS_EXAMPLE,
    )
    array_axes: str | None = option(
        None,
        "Array axes",
        "For HDF5 and MATLAB files: what each axis of a field array runs over, out of x, y, z, "
        "f (frequency) and c (component).",
        parse=lambda text: re.sub(r"[\s,]", "", text.lower()),
        example="yxf",
    )
    with_: str | None = option(
        None,
        "Other component or phase",
        "Further files of the same scan, separated by commas: its imaginary part, its phase or "
        "other components. Their value columns follow those of the first.",
        example="FILE",
        is_file=True,
        takes_folder=True,
        repeats=True,
    )
    view: int | None = option(
        None,
        "View",
        "Picks one illumination of a file that has several.",
        parse=number(-1e9, 1e9, whole=True),
        example="1",
    )
    spectrum: bool = option(
        False,
        "A line array's spectrum or pattern",
        "The table is a band of a spatial spectrum, or the complex far-field pattern of a line "
        "array along x, over theta_deg, u (sin θ) or kx in rad/m.",
    )
    phase_convention: str = option(
        "engineering",
        "Phase convention",
        "Engineering is exp(+jωt), as network analysers and most simulators use. "
        "Physics is exp(−iωt).",
        choices=("engineering", "physics"),
    )
    background: str | None = option(
        None,
        "Background",
        "A scan with the device off, read in the same way and subtracted in power.",
        takes_folder=True,
        example="off.csv",
        is_file=True,
    )
    radius: float | None = option(
        None,
        "Radius",
        "For a sphere or a cylinder whose file gives only angles: from the range's centre or "
        "axis to the probe.",
        parse=_parse_radius,
        show=lambda radius: f"{radius * 1e3:.12g}mm",
        example="500mm",
    )
    turns: str = option(
        "auto",
        "Robot's turns",
        "The order of rx, ry and rz about the fixed axes, the first turn first. About the "
        "probe's own axes, reverse it. 'vector' is a rotation vector, as Universal Robots give.",
        choices=("auto", *TURN_ORDERS),
    )
