"""From a file's named arrays, as in HDF5 and MATLAB, to a raw scan: which array is what."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from nfsource_gui.arrays import Phasors, Reals
from nfsource_gui.errors import InputError
from nfsource_gui.formats.arrays.axes import find_axes, spelt
from nfsource_gui.formats.files.limits import MOST_COLUMNS, MOST_VALUES, check_limit
from nfsource_gui.formats.options import ReadOptions, pick_part
from nfsource_gui.formats.raw import RawScan
from nfsource_gui.formats.tables.channels import of_one_channel, sort_channels
from nfsource_gui.formats.tables.column_names import DIRECTION_ROLES, TURNS, Column, parse_column
from nfsource_gui.formats.tables.column_roles import IS_FAR_FIELD, with_given_unit
from nfsource_gui.formats.tables.directions import has_directions, parse_columns
from nfsource_gui.formats.tables.interpret import hertz, interpret
from nfsource_gui.formats.tables.ranges import has_range_components, is_over_angles
from nfsource_gui.formats.tables.table import numbers_table
from nfsource_gui.formats.tables.value_columns import Named, combine
from nfsource_gui.scan.scan import COMPONENTS

_LISTED = 12


@dataclass(frozen=True)
class Stored:
    """An array that is read only if it is used."""

    name: str
    shape: tuple[int, ...]
    load: Callable[[], Phasors]
    is_complex: bool = False
    unit: str = ""
    # For an array of texts, which `load` gives as indices into these.
    labels: tuple[str, ...] = ()

    @property
    def sides(self) -> tuple[int, ...]:
        return tuple(side for side in self.shape if side != 1)

    @property
    def description(self) -> str:
        size = spelt(self.sides) or "one value"
        return f"{self.name} ({size}{', complex' * self.is_complex})"

    def values(self) -> Phasors:
        values = self.load()
        return np.asarray(values, complex if np.iscomplexobj(values) else float).reshape(self.sides)


Assigned = list[tuple[Column, Stored]]


class UnclearArrays(InputError):
    """The user must say which array is what; `arrays` are those to pick from."""

    def __init__(self, problem: str, arrays: list[Stored]) -> None:
        largest = sorted(arrays, key=lambda array: -math.prod(array.shape))
        listed = ", ".join(array.description for array in largest[:_LISTED]) or "no numbers"
        super().__init__(
            f"{problem} It holds {listed}{', …' * (len(arrays) > _LISTED)}. Say which is what, "
            f"as in --datasets Ex={largest[0].name if arrays else 'field'}.",
            "datasets",
        )


def _meaning(name: str, unit: str = "") -> Column:
    """A whole vector E or H is a value with a kind and no component."""
    vector = re.fullmatch(r"([EH])(?:[ _]?field)?([ _].*)?", name, re.IGNORECASE)
    column = parse_column(name := re.sub(r"[_ ](lst|list|arr|array|vec|values|pts)$", "", name))
    column = parse_column("frequency") if name.lower() in ("freqs", "frequencies") else column
    if vector and not column.component:
        column = replace(parse_column(f"value{vector[2] or ''}"), field_kind=vector[1].upper())
    if unit and column.scale is None and (with_unit := parse_column(f"{name} [{unit}]")).scale:
        return replace(with_unit, field_kind=column.field_kind or with_unit.field_kind)
    return column


def _meaning_for(name: str, array: Stored, is_field: bool = False) -> Column:
    """Hz is the magnetic component, unless the array could be a list of frequencies."""
    if name.lower() == "hz" and (is_field or array.is_complex or len(array.sides) > 1):
        return replace(_meaning("Hz value", array.unit), name=name)
    return _meaning(name, array.unit)


def _leaf(array: Stored) -> str:
    return re.split(r"[/.]", array.name)[-1]


def _by_own_names(arrays: list[Stored], guesses: list[str]) -> Assigned:
    assigned = []
    for array in arrays:
        *folders, leaf = re.split(r"[/.]", array.name)
        # A part may be named under its component, as in Ex/real.
        nested = _meaning(f"{folders[-1]} {leaf}", array.unit) if folders else Column("unknown")
        column = (
            nested if nested.component and nested.role == "value" else _meaning_for(leaf, array)
        )
        assigned.append((column, array))
    if any(column.role == "angle" for column, _ in assigned) and not any(
        column.role == "x" for column, _ in assigned
    ):
        raise InputError(IS_FAR_FIELD)
    assigned = [(column, array) for column, array in assigned if not column.is_along_range]
    places = [entry for entry in assigned if entry[0].role in ("x", "y", "z", "frequency")]
    values = [entry for entry in assigned if entry[0].role == "value" and entry[1].sides]
    named = [entry for entry in values if entry[0].component]
    if len(named) == 1 and not named[0][1].is_complex:
        named += [
            (replace(c, component=named[0][0].component), a)
            for c, a in values
            if c.part == "phase" and not c.component
        ]
    values = named or values
    if not values:
        for array in (array for array in arrays if array.is_complex and array.sides):
            axis = re.search(r"(?<![a-z])[xyz](?![a-z])", array.name.lower())
            values.append((Column("value", array.name, axis[0] if axis else ""), array))
        most = max((math.prod(array.shape) for array in arrays), default=0)
        largest = [array for array in arrays if math.prod(array.shape) == most]
        if not values and places and len(largest) == 1 and len(largest[0].sides) > 1:
            values.append((Column("value", largest[0].name), largest[0]))
        guesses += [f"The field is taken from {', '.join(a.name for _, a in values)}."]
    return places + sorted(values, key=lambda entry: entry[0].component)


def _by_user(arrays: list[Stored], pairs: tuple[tuple[str, str], ...]) -> Assigned:
    assigned = []
    has_field = any(_meaning(role).role == "value" for role, _ in pairs)
    for role, name in pairs:
        found = [array for array in arrays if array.name == name.strip("/")]
        # A struct's member may go by its own name, if no other has it.
        if not found and len(members := [own for own in arrays if _leaf(own) == name]) == 1:
            found = members
        if not found:
            raise UnclearArrays(f"It has no array '{name}'.", arrays)
        column = Column("table") if role == "table" else _meaning_for(role, found[0], not has_field)
        if column.role not in ("x", "y", "z", "frequency", "value", "table"):
            raise UnclearArrays(f"'{role}' is no name like x_mm, frequency_hz or Ex_re.", arrays)
        assigned.append((column, found[0]))
    return assigned


def _as_table(array: Stored, options: ReadOptions) -> RawScan:
    numbers = array.values()
    if numbers.ndim != 2:
        raise InputError(f"{array.description} is no table.", "datasets")
    columns = list(numbers.T if len(numbers) > numbers.shape[1] else numbers)
    check_limit(len(columns), MOST_COLUMNS, "columns")
    return interpret(numbers_table(columns, None), options)


def _spread(array: Stored, sides: tuple[int, ...], arrays: list[Stored]) -> Phasors:
    """One value for each reading. A list, such as of θ, runs along the side that is as long."""
    if array.sides in ((), sides):
        return np.broadcast_to(array.values(), sides).ravel()
    if len(array.sides) > 1 or sides.count(array.sides[0]) != 1:
        raise UnclearArrays(
            f"{array.description} needs one value a reading, or the length of just one of the "
            "field's sides.",
            arrays,
        )
    shape = [side if side == array.sides[0] else 1 for side in sides]
    return np.broadcast_to(array.values().reshape(shape), sides).ravel()


def _as_readings(arrays: list[Stored], options: ReadOptions) -> RawScan | None:
    """Arrays of a probe that turns are the columns of a table. None if there are no such."""
    given = {name.strip("/"): role for role, name in options.datasets or ()}
    names = [given.get(own.name) or given.get(_leaf(own)) or _leaf(own) for own in arrays]
    columns = parse_columns(names)
    is_fixed = any(column.component in COMPONENTS for column in columns)
    is_turned = {column.motion for column in columns} >= set(TURNS)
    is_on_range = has_range_components(columns) or (is_over_angles(columns) and is_fixed)
    if not (is_on_range or is_turned or (has_directions(columns) and not is_fixed)):
        return None
    used = [
        (f"{name} [{array.unit}]" if array.unit and not column.scale else name, array)
        for name, column, array in zip(names, columns, arrays, strict=True)
        if column.role in ("x", "y", "z", "frequency", "value", *DIRECTION_ROLES) or column.motion
    ]
    sides = max((array.sides for _, array in used), key=math.prod, default=())
    if not sides:
        raise UnclearArrays("Each array needs one value a reading.", arrays)
    check_limit(math.prod(sides) * len(used), 2 * MOST_VALUES, "values")
    numbers = [_spread(array, sides, arrays) for _, array in used]
    # As for other arrays, only a stated unit makes them a calibrated field.
    table = numbers_table(numbers, [name for name, _ in used], ["quantity: relative"])
    return interpret(table, options)


def _fields(values: Assigned, options: ReadOptions, guesses: list[str]) -> dict[str, Phasors]:
    groups: dict[str, list[Named]] = {}
    for column, array in values:
        key = column.component or column.field_kind
        groups.setdefault(key, []).append((column, array.values().ravel()))
    fields = {key: combine(group, options, guesses) for key, group in groups.items()}
    if len({np.iscomplexobj(field) for field in fields.values()}) > 1:
        raise InputError("Some of its fields have a phase and some have none.", "datasets")
    return fields


def _member(array: Stored) -> str:
    """The element of a struct array that it belongs to, such as scan(2)."""
    found = re.match(r".*\(\d+\)", array.name)
    return found[0] if found else ""


def _of_one_member(arrays: list[Stored], options: ReadOptions) -> list[Stored]:
    members = [name for name in dict.fromkeys(map(_member, arrays)) if name]
    if len(members) < 2 or options.datasets:
        return arrays
    chosen = pick_part(members, options.part, "members of a struct array")
    return [array for array in arrays if _member(array) in ("", chosen)]


def _assign(arrays: list[Stored], options: ReadOptions, guesses: list[str]) -> Assigned:
    if not options.datasets:
        return _by_own_names(arrays, guesses)
    assigned = _by_user(arrays, options.datasets)
    # What the user left unnamed is still found by its own name.
    open_roles = {"frequency", *("" if options.grid else "xyz")} - {c.role for c, _ in assigned}
    members = {_member(array) for _, array in assigned} | {""}
    beside = [array for array in arrays if _member(array) in members]
    own = [(_meaning_for(_leaf(array), array), array) for array in beside]
    return assigned + [entry for entry in own if entry[0].role in open_roles]


def _places(assigned: Assigned, guesses: list[str]) -> tuple[dict[str, Reals], float | None]:
    """x, y, z and f, and the metres per unit of the coordinates."""
    places, scales = {}, set()
    for column, array in assigned:
        if column.role == "frequency":
            places["f"] = hertz(array.values().real, column.scale, array.name, guesses, "datasets")
        elif column.role != "value":
            places[column.role] = array.values().real * (column.scale or 1.0)
            scales.add(column.scale)
    if len(scales) > 1 and None in scales:
        raise InputError(
            "Only some of its coordinates give a unit. Name them, as in --datasets z_mm=z.",
            "datasets",
        )
    return places, None if None in scales else 1.0


def _is_rows(array: Stored, arrays: list[Stored], options: ReadOptions) -> bool:
    """Whether the one matrix is a long table, with its coordinates among its own columns."""
    others = (_meaning(_leaf(own)) for own in arrays if own.sides)
    has_places = options.grid or any(column.role in ("x", "y") for column in others)
    return not (has_places or array.is_complex) and max(array.sides) > 4 * min(array.sides)


def scan_from_arrays(arrays: list[Stored], options: ReadOptions) -> RawScan:
    guesses: list[str] = []
    arrays = _of_one_member([array for array in arrays if math.prod(array.shape)], options)
    labelled, arrays = [own for own in arrays if own.labels], [a for a in arrays if not a.labels]
    if readings := _as_readings(arrays, options):
        return readings
    tables = [array for array in arrays if len(array.sides) == 2]
    if (
        len(tables) == 1
        and not options.datasets
        and (options.columns or _is_rows(tables[0], arrays, options))
    ):
        return _as_table(tables[0], options)
    assigned = _assign(arrays, options, guesses)
    columns = with_given_unit([column for column, _ in assigned], options, guesses)
    columns, channels = of_one_channel(columns, options, guesses)
    assigned = [(c, a) for c, (_, a) in zip(columns, assigned, strict=True) if c.role != "skip"]
    if table := next((array for column, array in assigned if column.role == "table"), None):
        return _as_table(table, options)
    values = [entry for entry in assigned if entry[0].role == "value"]
    shapes = {array.sides for _, array in values}
    meanings = {(c.role, c.component, c.field_kind, c.part) for c, _ in assigned}
    if len(shapes) != 1 or () in shapes or len(meanings) < len(assigned):
        raise UnclearArrays("Its names do not say which arrays make one scan.", arrays)
    sides = shapes.pop()
    check_limit(math.prod(sides) * len(values), 2 * MOST_VALUES, "values")
    places, scale = _places(assigned, guesses)
    by_row = all(key in places and places[key].shape == sides for key in "xf")
    row_frequencies = places.pop("f").ravel() if by_row else None
    vector = 3 in sides and all(c.field_kind and not c.component for c, _ in values)
    axes = find_axes(sides, places, vector, options, guesses)
    if options.grid and "y" in axes.letters and "y" not in places:
        guesses += options.grid.guesses(sides[axes.letters.index("y")])
    fields = _fields(values, options, guesses)
    names = ["" if key in ("E", "H") else key for key in fields]
    raw = RawScan(
        axes.points(places, options),
        np.concatenate([axes.arranged(field) for field in fields.values()], axis=2),
        [kind + axis for kind in fields for axis in "xyz"] if vector else names,
        scale,
        places["f"].ravel() if "f" in places else None,
        row_frequencies,
    )
    stated = {column.quantity for column, _ in values if column.quantity}
    raw.quantity, raw.guesses = stated.pop() if len(stated) == 1 else "relative", guesses
    raw.channels, raw.amplitude = channels, max(column.amplitude for column, _ in values)
    for own in labelled:
        if own.shape == (len(raw.values),):
            what, index = f"the entries under '{own.name}'", own.values().astype(np.intp)
            raw = sort_channels(raw, what, own.labels, index, options)
    return raw
