"""From a table of numbers to a raw scan: which column is what."""

import re
from dataclasses import replace

import numpy as np

from nfsource_gui.arrays import Phasors, Reals
from nfsource_gui.errors import InputError
from nfsource_gui.formats.files.limits import check_size
from nfsource_gui.formats.options import ReadOptions
from nfsource_gui.formats.raw import RawScan, as_stored, view_numbers
from nfsource_gui.formats.tables.channels import by_labels, of_one_channel
from nfsource_gui.formats.tables.column_names import DIRECTION_ROLES, Column, parse_column
from nfsource_gui.formats.tables.column_roles import FAR_FIELD_MESSAGE, column_roles
from nfsource_gui.formats.tables.directions import directions_of
from nfsource_gui.formats.tables.grid_order import doubts_on_order
from nfsource_gui.formats.tables.poses import pose_columns, with_poses
from nfsource_gui.formats.tables.ranges import (
    RangeFrame,
    frame_of_points,
    has_range_components,
    is_over_angles,
    on_the_range,
    range_frame,
)
from nfsource_gui.formats.tables.suggestion import suggest_columns
from nfsource_gui.formats.tables.table import Table
from nfsource_gui.formats.tables.title import (
    find_names,
    title_frequency,
    title_length_scale,
    title_value,
)
from nfsource_gui.formats.tables.value_columns import Named, combine
from nfsource_gui.scan.scan import COMPONENTS, TOTALS, Quantity
from nfsource_gui.scan.units import format_frequency

_LEAST_HERTZ = 1e5


def tidy(table: Table, least_names: int = 2) -> Table:
    """Find the header, and drop the empty, unnamed columns that spreadsheets add."""
    filled = table.is_text | ~np.isnan(table.numbers).all(axis=0)
    width = int(np.flatnonzero(filled).max(initial=0)) + 1
    names = table.names or find_names(table, width, least_names)
    kept = filled | [bool(name) for name in names or [""] * len(filled)]
    if kept.all():
        return replace(table, names=names)
    return replace(
        table,
        numbers=table.numbers[:, kept],
        is_text=table.is_text[kept],
        is_complex=table.is_complex[kept],
        names=names and [name for name, keep in zip(names, kept, strict=True) if keep],
    )


def _grid_points(rows: int, options: ReadOptions, guesses: list[str]) -> Reals:
    if not options.grid or not options.grid.counts:
        raise InputError(
            f"It has {rows} rows and no x or y column. Name them with --columns, or describe "
            "the grid, as in --grid 41x31:10mm.",
            "grid",
        )
    across, up = options.grid.counts
    if across * up != rows:
        raise InputError(
            f"The grid has {across} × {up} points, but it has {rows} rows. Give the counts along "
            "x, then y; for a matrix with y along its rows, add ':yfirst'.",
            "grid",
        )
    guesses += options.grid.guesses(up)
    return options.grid.points(options.grid.counts)


def coordinates_of(
    table: Table, columns: list[Column], options: ReadOptions, guesses: list[str]
) -> tuple[Reals, float | None]:
    axes = [(index, column) for index, column in enumerate(columns) if column.role in "xyz"]
    roles = [column.role for _, column in axes]
    if len(set(roles)) < len(roles):
        raise InputError(
            "It has a coordinate column twice. Name the columns with --columns.", "columns"
        )
    if not set(roles) - {"z"} and (options.grid or not roles):
        if any(column.role in ("angle", "u") for column in columns):
            raise InputError(FAR_FIELD_MESSAGE, "spectrum")
        return _grid_points(len(table.numbers), options, guesses), 1.0
    coordinates = np.zeros((len(table.numbers), 3))
    scales = {column.scale for _, column in axes}
    stated = scales - {None}
    for index, column in axes:
        if column.scale is None and len(stated) > 1:
            raise InputError(f"'{column.name}' gives no unit. Name it with --columns.", "columns")
        scale = column.scale or next(iter(stated), None) or 1.0
        coordinates[:, "xyz".index(column.role)] = table.column(index) * scale
    if stated:
        guesses += ["Coordinates without a unit share that of the others."] * (None in scales)
        return coordinates, 1.0
    if options.length_unit is None and (found := title_length_scale(table.title)):
        guesses.append(f"Coordinates are taken to be in {found[1]}, as the title block suggests.")
        return coordinates, found[0]
    return coordinates, None


def _spectrum_axis(table: Table, columns: list[Column]) -> tuple[str, Reals]:
    """The name of a spectrum's one axis, and its points."""
    axes = [(c, table.column(i).real) for i, c in enumerate(columns) if c.role in ("angle", "u")]
    varying = [axis for axis in axes if np.ptp(axis[1])]
    name = varying[0][0].name.lower() if len(varying) == 1 else ""
    if not name or (
        varying[0][0].role == "angle" and not re.search(r"(theta|θ).*(deg|°|rad)", name)
    ):
        raise InputError(
            "A spectrum needs one axis, named theta_deg (from broadside), u or kx. Export a "
            "single cut, or name the columns with --columns.",
            "columns",
        )
    column, numbers = varying[0]
    if column.role == "angle":
        numbers = np.sin(numbers if "rad" in name else np.radians(numbers))
    elif name.startswith("kx") and re.sub(r"[\W_]|rad|per|1", "", name) not in ("kx", "kxm"):
        raise InputError(f"'{column.name}' must be in rad/m.", "columns")
    return name, np.outer(numbers, (1, 0, 0))


def hertz(
    numbers: Reals, scale: float | None, name: str, guesses: list[str], option: str = "columns"
) -> Reals:
    if scale is None:
        if np.nanmax(numbers, initial=0) < _LEAST_HERTZ:
            raise InputError(
                f"'{name}' gives no frequency unit. Name it with --{option}, as in frequency_ghz"
                + (" or Ex_re@2.4GHz." if option == "columns" else f"={name}."),
                option,
            )
        guesses.append("Frequencies are taken to be in Hz.")
    return numbers * (scale or 1.0)


def _quantity(table: Table, values: list[Column], named_by_user: bool) -> Quantity:
    stated: set[Quantity] = {column.quantity for column in values if column.quantity}
    if len(stated) > 1:
        raise InputError(
            "Its value columns mix calibrated and uncalibrated units. Choose among them with "
            "--columns.",
            "columns",
        )
    if stated:
        return stated.pop()
    declared = title_value(table.title, "quantity")
    if declared in ("volts", "relative"):
        return "volts" if declared == "volts" else "relative"
    # A header that names its components is in the native V/m and A/m.
    return "field" if not named_by_user and all(c.component for c in values) else "relative"


def _values(
    table: Table, columns: list[Column], options: ReadOptions, guesses: list[str]
) -> tuple[Phasors, list[str], list[float | None]]:
    groups: dict[tuple[float | None, str], list[Named]] = {}
    for index, column in enumerate(columns):
        if column.role == "value":
            if column.field_kind and column.component[:1] not in ("", column.field_kind):
                raise InputError(
                    f"The unit of '{column.name}' does not fit its component.", "columns"
                )
            key = (column.frequency, column.component)
            groups.setdefault(key, []).append((column, table.column(index)))
    if any(component for _, component in groups):
        named = {component for _, component in groups} - {""}
        # A total beside its components says nothing more than they do.
        wanted = (
            set(as_stored(options.components, named) or ()) & named
            or set(COMPONENTS) & named
            or named
        )
        if has_range_components(columns):
            # The range's own axes settle which are read.
            wanted = named - set(TOTALS)
        groups = {key: group for key, group in groups.items() if key[1] in wanted}
    if not groups:
        raise InputError(
            "None of its columns is named like a field value. Name them, for example "
            f"--columns {suggest_columns(table)}.",
            "columns",
        )
    frequencies = list(dict.fromkeys(frequency for frequency, _ in groups))
    components = list(dict.fromkeys(component for _, component in groups))
    is_mixed = None in frequencies and len(frequencies) > 1
    if len(groups) != len(frequencies) * len(components) or is_mixed:
        raise InputError(
            "The count of frequencies in its header does not match its value columns.", "columns"
        )
    check_size(1, len(frequencies), len(table.numbers) * len(components))
    parts = [combine(groups[f, c], options, guesses) for f in frequencies for c in components]
    if len({np.iscomplexobj(part) for part in parts}) > 1:
        raise InputError(
            "Some of its values have a phase and some have none. Choose with --components.",
            "components",
        )
    return (
        (np.stack(parts, axis=1) if len(parts) > 1 else parts[0]).reshape(
            -1, len(frequencies), len(components)
        ),
        components,
        frequencies,
    )


def _as_total(name: str, total: str, options: ReadOptions, guesses: list[str]) -> list[str]:
    """A single loop's reading is also written |H|, so the user's word counts."""
    if options.components is None:
        guesses.append(
            f"'{name}' is taken as a three-axis probe's total. For a probe with one direction, "
            f"name that, as in --components {total}z."
        )
        return [total]
    if options.components != (total,):
        guesses.append(f"If '{name}' is a three-axis probe's total, give --components {total}.")
    return [""]


def values_of(
    table: Table, columns: list[Column], options: ReadOptions, guesses: list[str]
) -> RawScan:
    """A raw scan that has yet to get its places."""
    values, components, frequencies = _values(table, columns, options, guesses)
    used = [c for c in columns if c.role == "value" and c.component in components]
    if components == [""] and (total := used[0].modulus_of) and not np.iscomplexobj(values):
        components = _as_total(used[0].name, total, options, guesses)
    quantity = _quantity(table, used, options.columns is not None)
    raw = RawScan(np.empty((0, 3)), values, components, quantity=quantity, guesses=guesses)
    said = {c.amplitude for c in used} | {title_value(table.title, "amplitude") or ""}
    raw.amplitude = min(said & {"peak", "rms"}, default="")
    kinds = {column.field_kind for column in used} - {""}
    if (
        len(kinds) == 1
        and not any(components)
        and {n[0] for n in options.components or kinds} != kinds
    ):
        raise InputError(f"Its unit is that of {kinds.pop()}. Name such components.", "components")
    if frequencies != [None]:
        bare = used[0].name[-1:].isdigit() and not parse_column(used[0].name).component
        raw.frequencies = hertz(np.array(frequencies), None if bare else 1.0, used[0].name, guesses)
    return raw


def _places(
    table: Table, columns: list[Column], options: ReadOptions, guesses: list[str]
) -> tuple[Reals, float | None, RangeFrame | None]:
    """Coordinates and their unit. On a range they are its positioner's settings, for now."""
    if is_over_angles(columns):
        frame = range_frame(table, columns, options, guesses)
    else:
        points, scale = coordinates_of(table, columns, options, guesses)
        if not has_range_components(columns):
            return points, scale, None
        frame = frame_of_points(points, scale, table, columns, guesses)
    if "twist" not in frame.motions:
        return frame.settings, None, frame
    frame.used.append("twist")
    twist = table.numbers[:, frame.motions.index("twist")].real
    return np.column_stack([frame.settings, twist]), None, frame


def interpret(table: Table, options: ReadOptions) -> RawScan:
    """`table` must be tidy."""
    guesses = list(table.guesses)
    columns, channels = of_one_channel(column_roles(table, options, guesses), options, guesses)
    is_spectrum = options.spectrum or title_value(table.title, "domain") == "spectrum"
    axis = _spectrum_axis(table, columns) if is_spectrum else None
    if axis:
        columns = [Column("unknown", c.name) if c.is_along_range else c for c in columns]
    coordinates, scale, frame = (
        (axis[1], 1.0, None) if axis else _places(table, columns, options, guesses)
    )
    if mega := next((column for column in columns if column.component == "?"), None):
        raise InputError(f"'{mega.name}' may be in mega or milli. Write MV/m or mV/m.", "columns")
    raw = values_of(table, columns, options, guesses)
    raw.coordinates = coordinates
    raw.metres_per_unit = scale
    raw.channels = channels
    for column in columns:
        if column.role == "unknown" and column.component and not np.iscomplexobj(raw.values):
            raise InputError(
                f"The name '{column.name}' is not understood. Name the columns with --columns.",
                "columns",
            )
        unplaced = column.role == "unknown" and column.name.lower()[:2].strip("_ ([/") in "xyz"
        if unplaced and column.name[:1].lower() not in {c.role for c in columns}:
            raise InputError(
                f"The unit of '{column.name}' is not understood. Name the columns with --columns.",
                "columns",
            )
    if not is_spectrum and raw.may_be_oriented(options.components):
        raw.directions = directions_of(table, columns, guesses)
    idle = ["unknown", "look"]
    if not axis:
        idle += ["angle", "u"]
    if raw.directions is None:
        idle += DIRECTION_ROLES
    named = any(c.component for c in columns if c.role == "value")
    is_posed = not (axis or frame) and raw.directions is None
    poses = pose_columns(table, columns) if is_posed else []
    moving = frame.names if frame else [column.name for column in poses]
    unused = [
        f"'{c.name}'"
        for c in columns
        if (c.role in idle and c.name not in moving)
        or (c.role == "value" and named and not c.component)
        or (c.is_along_range and not frame)
    ]
    if options.grid and not frame and not {"x", "y"} & {column.role for column in columns}:
        guesses[:0] = doubts_on_order(options.grid, raw.values[:, 0, 0])
    raw.notes = list(table.notes)
    raw.is_spectrum, raw.per_metre = is_spectrum, bool(axis and axis[0].lower().startswith("kx"))
    if views := [index for index, column in enumerate(columns) if column.role == "view"]:
        raw.views = view_numbers(table.column(views[0]))
    by_row = [index for index, column in enumerate(columns) if column.role == "frequency"]
    if raw.frequencies is None and by_row:
        column = columns[by_row[0]]
        raw.row_frequencies = hertz(table.column(by_row[0]), column.scale, column.name, guesses)
    elif (
        raw.frequencies is None
        and (found := title_frequency(table))
        and (found[1] or len(options.frequency or ()) != 1)
    ):
        raw.frequencies = np.array(found[:1])
        if not found[1]:
            guesses.append(f"The title's frequency is taken as {format_frequency(found[0])}.")
    labels = [replace(c, role="motion") if c.name in moving else c for c in columns]
    sorted_out = by_labels(raw, table, labels, options)
    if unused and sorted_out is raw:
        guesses.append(f"These columns are not used: {', '.join(unused[:12])}.")
    if frame:
        return on_the_range(sorted_out, frame, options)
    return with_poses(sorted_out, table, columns, options) if poses else sorted_out
