"""What each column of a table holds: by the user's names or its own, and by their context."""

import re
from dataclasses import replace

from nfsource_gui.errors import InputError
from nfsource_gui.formats.options import ReadOptions
from nfsource_gui.formats.tables.column_names import DIRECTION_ROLES, TURNS, Column, parse_column
from nfsource_gui.formats.tables.directions import parse_columns
from nfsource_gui.formats.tables.suggestion import is_matrix, suggest_columns
from nfsource_gui.formats.tables.table import Table
from nfsource_gui.formats.tables.title import title_value_unit
from nfsource_gui.scan.units import plain_unit

_LEAST_RADIO_HERTZ = 9e3
_FAR_FIELD = re.compile(r"(theta|θ).*(phi|φ)", re.IGNORECASE)
IS_FAR_FIELD = (
    "It holds a far field, over angles. Export the near field instead. "
    "For the complex pattern of a line array, add --spectrum."
)
FAR_FIELD_MESSAGE = (
    "It holds angles and no radius, as a far field does. If it was measured on a sphere or a "
    "cylinder, give the radius, as in --radius 500mm. For the complex pattern of a line array, "
    "add --spectrum."
)


def _user_columns(table: Table, names: tuple[str, ...]) -> list[Column]:
    count = table.numbers.shape[1]
    if len(names) > count:
        raise InputError(f"--columns names {len(names)} columns, but it has {count}.", "columns")
    columns = parse_columns([name or "-" for name in names])
    own_columns = parse_columns(table.names) if table.names else list(columns)
    for index, column in enumerate(columns):
        if column.role == "unknown" and not column.motion:
            raise InputError(
                f"'{column.name}' is no column name. Use x, y, z, ux, uy, uz, frequency_hz, "
                "theta_deg, phi_deg, r_mm, rx_deg, names such as Ex_re, Ex_im, Ex_mag, Ex_db, "
                "Ex_deg and Etheta_re, or '-' to skip.",
                "columns",
            )
        own = own_columns[index]
        if (
            (own.role, own.motion == "radius") == (column.role, column.motion == "radius")
            and _has_no_unit(column)
            and own.scale
            and (
                own.part in ("", column.part)
                or (own.part in ("db", "power") and column.part in ("", "mag"))
            )
        ):
            part = own.part or column.part
            columns[index] = replace(column, part=part, scale=own.scale, quantity=own.quantity)
        if own.role == column.role == "value":
            columns[index] = replace(columns[index], amplitude=column.amplitude or own.amplitude)
        if own.role == column.role == "value" and column.frequency is None:
            columns[index] = replace(columns[index], frequency=own.frequency)
    return columns + [Column("skip")] * (count - len(columns))


def _with_magnetic_z(columns: list[Column], table: Table) -> list[Column]:
    """A bare Hz is a frequency, unless it is complex, or small and beside a bare Hx or Hy."""
    names = [column.name.lower() for column in columns]
    is_beside = bool({"hx", "hy"} & set(names))

    def is_field(index: int) -> bool:
        is_radio = (table.numbers[:, index].real >= _LEAST_RADIO_HERTZ).any()
        return bool(table.is_complex[index] or (is_beside and not is_radio))

    return [
        replace(parse_column("Hz value"), name=column.name)
        if names[index] == "hz" and is_field(index)
        else column
        for index, column in enumerate(columns)
    ]


def _is_needed(column: Column, columns: list[Column]) -> bool:
    """Beside x and y, a range's angle may be a mere label."""
    if column.motion in (*TURNS, "twist"):
        return True
    if column.motion:
        return not any(other.role in ("x", "y") for other in columns)
    return column.role in ("x", "y", "z", "value", *DIRECTION_ROLES)


def _columns(table: Table, options: ReadOptions) -> list[Column]:
    is_over_angles = any(_FAR_FIELD.search(line[:200]) for line in table.title[-2:])
    names_angles = any(parse_column(name).role == "angle" for name in options.columns or () if name)
    is_explained = options.spectrum or options.radius or names_angles
    if is_over_angles and not table.names and not is_explained:
        raise InputError(FAR_FIELD_MESSAGE, "spectrum")
    if options.columns:
        columns = _user_columns(table, options.columns)
    elif table.names:
        columns = parse_columns(table.names)
        columns = [
            Column("skip") if is_text and not _is_needed(column, columns) else column
            for column, is_text in zip(columns, table.is_text, strict=True)
        ]
    elif options.grid and (options.values != "auto" or table.numbers.shape[1] == 1):
        columns = [Column("value")] * table.numbers.shape[1]
    elif is_matrix(table):
        up, across = table.numbers.shape
        raise InputError(
            f"It seems to be a matrix of values with no coordinates. Give the step, as in --grid "
            f"{across}x{up}:10mm, or name its columns with --columns.",
            "grid",
        )
    else:
        raise InputError(
            f"Its {table.numbers.shape[1]} columns have no names that say what they hold. Name "
            f"them, for example --columns {suggest_columns(table)}.",
            "columns",
        )
    columns = _with_magnetic_z(columns, table)
    for index, column in enumerate(columns):
        is_number = column.role in ("x", "y", "z", "frequency", *DIRECTION_ROLES)
        if (is_number or column.role == "value") and table.is_text[index]:
            raise InputError(
                f"Column {index + 1} ('{column.name}') holds text. Save it as plain numbers, with "
                "no unit or brackets in the cells.",
                "columns",
            )
        if is_number and table.is_complex[index]:
            raise InputError(f"Column {index + 1} ('{column.name}') is complex.", "columns")
    return columns


def _repeated_per_frequency(columns: list[Column], options: ReadOptions) -> list[Column]:
    """With several frequencies given, the named value columns repeat once for each."""
    frequencies = options.frequency or ()
    if len(frequencies) < 2 or any(c.frequency or c.role == "frequency" for c in columns):
        return columns
    first = next((i for i, column in enumerate(columns) if column.role == "value"), len(columns))
    pattern = [column for column in columns if column.role == "value"]
    if len(columns) - first != len(pattern) * len(frequencies):
        return columns
    return columns[:first] + [replace(c, frequency=f) for f in frequencies for c in pattern]


def _has_no_unit(column: Column) -> bool:
    """Plain dB names no reference either."""
    return column.scale is None or column.quantity == "relative"


def _with_unit(columns: list[Column], unit: str) -> list[Column]:
    """The unit for each value that names none and could have it."""
    stated = parse_column(f"value {unit}")
    fitting = {"db": ("", "mag", "db"), "power": ("", "mag")}.get(
        stated.part, ("", "mag", "re", "im")
    )
    return [
        replace(
            column,
            part=stated.part or column.part,
            scale=stated.scale,
            quantity=stated.quantity,
            field_kind=column.field_kind or stated.field_kind,
            amplitude=column.amplitude or stated.amplitude,
        )
        if column.role == "value" and column.part in fitting and _has_no_unit(column)
        else column
        for column in columns
    ]


def _with_title_unit(columns: list[Column], table: Table, guesses: list[str]) -> list[Column]:
    found = _with_unit(columns, unit) if (unit := title_value_unit(table.title)) else columns
    guesses += ["The values are taken to be in the unit that the title names."] * (found != columns)
    return found


def with_given_unit(
    columns: list[Column], options: ReadOptions, guesses: list[str]
) -> list[Column]:
    found = _with_unit(columns, options.unit) if options.unit else columns
    values = [column for column in columns if column.role == "value" and column.part != "phase"]
    if options.unit and found == columns and values:
        if all(map(_has_no_unit, values)) and plain_unit(options.unit) != "db":
            raise InputError(
                f"{options.unit} does not fit values named '{values[0].name}'.", "unit"
            )
        guesses += ["The file gives its own unit, which is used."] * (not _has_no_unit(values[0]))
    return found


def _with_neighbours(columns: list[Column]) -> list[Column]:
    """A bare phase belongs to the level before it, and a height stands in for z."""
    found, has_z = list(columns), any(column.role == "z" for column in columns)
    for index, column in enumerate(columns):
        before = columns[index - 1] if index else column
        if column.part == "phase" and not column.component and before.part in ("", "mag", "db"):
            found[index] = replace(
                column,
                component=before.component,
                frequency=column.frequency or before.frequency,
                channel=column.channel or before.channel,
            )
        as_z = parse_column(re.sub("height", "z", column.name, flags=re.I))
        if column.role == "unknown" and as_z.role == "z" and not has_z:
            found[index], has_z = as_z, True
    return found


def column_roles(table: Table, options: ReadOptions, guesses: list[str]) -> list[Column]:
    columns = _with_title_unit(_with_neighbours(_columns(table, options)), table, guesses)
    return _repeated_per_frequency(with_given_unit(columns, options, guesses), options)
