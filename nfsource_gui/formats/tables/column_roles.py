"""What each column of a table holds: by the user's names or its own, and by their context."""

import re
from dataclasses import replace

import numpy as np

from nfsource_gui.errors import InputError
from nfsource_gui.formats.options import ReadOptions
from nfsource_gui.formats.tables.column_names import Column, parse_column
from nfsource_gui.formats.tables.suggestion import suggest_columns
from nfsource_gui.formats.tables.table import Table
from nfsource_gui.formats.tables.title import title_value_unit

_ORIENTATION = re.compile(
    r"comp(onent)?\b|pol(ari[sz]\w+)?\b|orientation|rotation|probe angle", re.I
)


def _user_columns(table: Table, names: tuple[str, ...]) -> list[Column]:
    count = table.numbers.shape[1]
    if len(names) > count:
        raise InputError(f"--columns names {len(names)} columns, but it has {count}.", "columns")
    columns = [parse_column(name or "-") for name in names]
    for index, column in enumerate(columns):
        if column.role == "unknown":
            raise InputError(
                f"'{column.name}' is no column name. Use x, y, z, frequency_hz, names such as "
                "Ex_re, Ex_im, Ex_mag, Ex_db and Ex_deg, or '-' to skip.",
                "columns",
            )
        own = parse_column(table.names[index]) if table.names else column
        if (
            own.role == column.role
            and _has_no_unit(column)
            and own.scale
            and own.part in ("", column.part)
        ):
            columns[index] = replace(column, scale=own.scale, quantity=own.quantity)
        if own.role == column.role == "value" and column.frequency is None:
            columns[index] = replace(columns[index], frequency=own.frequency)
    return columns + [Column("skip")] * (count - len(columns))


def _columns(table: Table, options: ReadOptions) -> list[Column]:
    if options.columns:
        columns = _user_columns(table, options.columns)
    elif table.names:
        columns = [parse_column(name) for name in table.names]
        columns = [
            Column("skip") if is_text and column.role not in ("x", "y", "z", "value") else column
            for column, is_text in zip(columns, table.is_text, strict=True)
        ]
    elif options.grid and options.values != "auto":
        columns = [Column("value")] * table.numbers.shape[1]
    else:
        raise InputError(
            f"Its {table.numbers.shape[1]} columns have no names that say what they hold. Name "
            f"them, for example --columns {suggest_columns(table)}.",
            "columns",
        )
    for index, column in enumerate(columns):
        is_number = column.role in ("x", "y", "z", "frequency")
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


def _with_title_unit(columns: list[Column], table: Table, guesses: list[str]) -> list[Column]:
    unit, found = title_value_unit(table.title), []
    stated = parse_column(f"value {unit}")
    fitting = ("", "mag", "db") if stated.part == "db" else ("", "mag", "re", "im")
    for column in columns:
        if unit and column.role == "value" and column.part in fitting and _has_no_unit(column):
            part = stated.part or column.part
            column = replace(column, part=part, scale=stated.scale, quantity=stated.quantity)
            guesses.append("The values are taken to be in the unit that the title names.")
        found.append(column)
    return found


def _with_neighbours(columns: list[Column]) -> list[Column]:
    """A bare phase belongs to the level before it, and a height stands in for z."""
    found, has_z = list(columns), any(column.role == "z" for column in columns)
    for index, column in enumerate(columns):
        before = columns[index - 1] if index else column
        if column.part == "phase" and not column.component and before.part in ("", "mag", "db"):
            found[index] = replace(
                column, component=before.component, frequency=column.frequency or before.frequency
            )
        as_z = parse_column(re.sub("height", "z", column.name, flags=re.I))
        if column.role == "unknown" and as_z.role == "z" and not has_z:
            found[index], has_z = as_z, True
    return found


def _refuse_components_in_rows(columns: list[Column], table: Table) -> None:
    keys = [i for i, column in enumerate(columns) if column.role in ("x", "y", "z", "frequency")]
    for index, name in enumerate(table.names or ()):
        varies = table.is_text[index] or np.ptp(table.column(index).real) > 0
        if keys and _ORIENTATION.match(name) and columns[index].role != "value" and varies:
            places = table.numbers[:, keys].real
            if len(np.unique(places, axis=0)) < 0.75 * len(places):
                raise InputError(
                    f"Its points repeat, and '{name}' seems to tell their components apart. Save "
                    "each component in a file of its own and join them with --with. If the rows "
                    "are all of one component, name the columns with --columns.",
                    "columns",
                )


def column_roles(table: Table, options: ReadOptions, guesses: list[str]) -> list[Column]:
    columns = _with_neighbours(_columns(table, options))
    if not options.columns:
        _refuse_components_in_rows(columns, table)
    return _repeated_per_frequency(_with_title_unit(columns, table, guesses), options)
