"""Tables with one row for each reading, of the field along the probe's direction ux, uy, uz."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nfsource_gui.arrays import Reals
from nfsource_gui.errors import InputError
from nfsource_gui.formats.tables.column_names import DIRECTION_ROLES, Column, parse_column
from nfsource_gui.formats.tables.table import Table

# The field's letter in E_re, |H|, Re(E), Emag or Eu, but not in 1e9.
_LETTER = re.compile(
    r"(?<![a-z\d.])(re|im|abs|arg)?([eh])u?(re|im|real|imag|mag|abs|deg|rad|phase)?(?![a-z\d])",
    re.IGNORECASE,
)
_FIRST_WORD = re.compile(r"[a-z]+\d?(?=$|[\s_(\[]+(deg|rad|°))")
# As the robots of KUKA, FANUC and ABB name them.
_LETTERED_TURNS = (
    {"a": "rz", "b": "ry", "c": "rx"},
    {"w": "rx", "p": "ry", "r": "rz"},
    {"q1": "qw", "q2": "qx", "q3": "qy", "q4": "qz"},
)


def has_directions(columns: Sequence[Column]) -> bool:
    """Two of the three suffice, for a probe that turns in a plane."""
    return len({column.role for column in columns} & set(DIRECTION_ROLES)) > 1


def _along_the_probe(column: Column) -> Column:
    letter = _LETTER.search(column.name)
    if column.component or not letter:
        return column
    # The name is read as that of any other component would be.
    as_component = parse_column(_LETTER.sub(r" \1 \2x \3 ", column.name, count=1))
    if as_component.role != "value":
        return column
    return replace(as_component, name=column.name, component=f"{letter[2].upper()}u")


def _with_lettered_turns(columns: list[Column]) -> list[Column]:
    found = [_FIRST_WORD.match(column.name.lower()) for column in columns]
    words = [match[0] if match else "" for match in found]
    for letters in _LETTERED_TURNS:
        if all(words.count(word) == 1 for word in letters):
            return [
                replace(
                    parse_column(letters[word] + column.name.lower().removeprefix(word)),
                    name=column.name,
                )
                if word in letters
                else column
                for column, word in zip(columns, words, strict=True)
            ]
    return columns


def parse_columns(names: Sequence[str]) -> list[Column]:
    """Beside the probe's direction, a bare E or H is the field along it. Beside a place, A, B
    and C are a robot's turns."""
    columns = [parse_column(name) for name in names]
    if {"x", "y", "z"} <= {column.role for column in columns}:
        columns = _with_lettered_turns(columns)
    return list(map(_along_the_probe, columns)) if has_directions(columns) else columns


def directions_of(table: Table, columns: Sequence[Column], guesses: list[str]) -> Reals | None:
    """(rows, 3), as written; None if the table gives no direction."""
    if not has_directions(columns):
        return None
    roles = [column.role for column in columns]
    directions = np.zeros((len(table.numbers), 3))
    for axis, role in enumerate(DIRECTION_ROLES):
        if roles.count(role) > 1:
            raise InputError(f"It has {role} twice. Name the columns with --columns.", "columns")
        if role in roles:
            directions[:, axis] = table.column(roles.index(role)).real
        else:
            guesses.append(f"It has no column {role}, which is taken as 0.")
    return directions
