"""One scan from several files: its parts, or its components, saved apart."""

from dataclasses import replace

import numpy as np

from nfsource_gui.arrays import Indices, Phasors, Reals
from nfsource_gui.errors import InputError
from nfsource_gui.formats.options import ReadOptions
from nfsource_gui.formats.raw import RawScan
from nfsource_gui.formats.tables.column_names import DIRECTION_ROLES, TURNS, parse_column
from nfsource_gui.formats.tables.directions import parse_columns
from nfsource_gui.formats.tables.ranges import has_range_components, is_over_angles
from nfsource_gui.formats.tables.table import Table, numbers_table
from nfsource_gui.formats.tables.title import title_frequency
from nfsource_gui.scan.scan import COMPONENTS

_PLACE_ROLES = ("x", "y", "z", "frequency", "view", *DIRECTION_ROLES)


def _same_order(first: Reals, other: Reals, name: str) -> Indices:
    """The rows of `other` that hold the places of `first`."""
    if first.shape == other.shape:
        if not first.size:
            return np.arange(len(first))
        tolerance = 1e-6 * np.nanmax(np.abs(first), axis=0) + 1e-12
        keys = [np.lexsort(np.round(places / tolerance).T) for places in (first, other)]
        order: Indices = keys[1][np.argsort(keys[0])]
        if not (np.abs(other[order] - first) > 2 * tolerance).any():
            return order
    raise InputError(f"{name} does not have the same points and frequencies.", "with_")


def _place_columns(table: Table, options: ReadOptions) -> list[int]:
    names = (options.columns or table.names or ())[: table.numbers.shape[1]]
    columns = parse_columns(names)
    is_on_range = is_over_angles(columns) or has_range_components(columns)
    is_turning = is_on_range or set(TURNS) <= {column.motion for column in columns}
    found = [
        (column.motion or column.role, index)
        for index, column in enumerate(columns)
        if column.role in _PLACE_ROLES or (is_turning and column.motion not in ("", "twist"))
    ]
    return [index for _, index in sorted(found)]


def _places(table: Table, columns: list[int]) -> Reals:
    scales = [table.names and parse_column(table.names[index]).scale for index in columns]
    return np.asarray(table.numbers[:, columns].real * [scale or 1.0 for scale in scales])


def _words(stem: str) -> list[str]:
    return stem.replace("-", "_").replace(" ", "_").split("_")


def _meant_by(stem: str) -> str:
    words = (word for word in _words(stem) if word[:1].isalpha())
    return " ".join(word for word in words if parse_column(word).role == "value")


def _named_after_file(names: list[str], stem: str, guesses: list[str]) -> list[str]:
    """A lone value column that says little takes its meaning from a name such as Ex_re.csv."""
    values = [i for i, name in enumerate(names) if parse_column(name).role == "value"]
    meant = _meant_by(stem)
    if not meant or any(parse_column(names[index]).component for index in values):
        return names
    guesses.append(f"The values of {stem} are taken as {meant}, from its name.")
    return [f"{meant} {name}" if index in values else name for index, name in enumerate(names)]


def _lone_value(table: Table) -> int | None:
    """The table's one column of values, if nothing says which component or part it is."""
    if not table.names:
        return 0 if table.numbers.shape[1] == 1 else None
    columns = [parse_column(name) for name in table.names]
    values = [index for index, column in enumerate(columns) if column.role == "value"]
    if len(values) != 1 or any(column.role in DIRECTION_ROLES for column in columns):
        return None
    column = columns[values[0]]
    is_open = not column.component and column.part in ("", "mag", "db", "power")
    return values[0] if is_open else None


def _told_by_names(stems: list[str], wanted: tuple[str, ...]) -> list[str] | None:
    """What each file's name says of its map, if that tells them apart and suits the user's word."""
    meanings = []
    for stem in stems:
        # Alone, Hz would be the unit of frequency.
        magnetic_z = "Hz" if "hz" in _words(stem.lower()) else ""
        meanings.append(f"{magnetic_z} {_meant_by(stem)}".strip())
    columns = [parse_column(f"{meaning} value") for meaning in meanings]
    told = {(column.component, column.part) for column in columns} - {("", "")}
    components = {column.component for column in columns}
    if len(told) < len(stems) or (components != {""} and not set(wanted) <= components):
        return None
    return meanings


def _one_map_each(
    tables: list[tuple[str, Table]], options: ReadOptions, guesses: list[str]
) -> list[tuple[str, Table]] | None:
    """Files of one map each get their meanings from their names, or else one of the user's
    components each. None if the tables are something else."""
    lone = [_lone_value(table) for _, table in tables]
    if options.columns or None in lone or options.values not in ("auto", "mag", "db"):
        return None
    wanted = options.components or ()
    by_names = _told_by_names([stem for stem, _ in tables], wanted)
    meanings = by_names or wanted
    if len(meanings) != len(tables):
        if not any(table.names for _, table in tables):
            raise InputError(
                f"Each of the {len(tables)} files holds one map, and does not say of what. For "
                "components without phase, name one for each file, as in --components "
                f"{','.join((COMPONENTS[3:] + COMPONENTS[:3])[: len(tables)])}. For the two parts "
                "of one component, give --values re-im, mag-deg or db-deg.",
                "components",
            )
        return None
    named = []
    for (stem, table), index, meaning in zip(tables, lone, meanings, strict=True):
        names = list(table.names or ["value"])
        names[index or 0] = f"{meaning} {names[index or 0]}"
        # Only a header's own names make values without a unit a calibrated field.
        title = table.title if by_names and table.names else [*table.title, "quantity: relative"]
        named.append((stem, replace(table, names=names, title=title)))
        source = "its name" if by_names else "the order of the components"
        guesses.append(f"The values of {stem} are taken as {meaning}, from {source}.")
    return named


def join_tables(tables: list[tuple[str, Table]], options: ReadOptions) -> Table:
    """The first table, then the other tables' columns less their coordinates."""
    guesses = [guess for _, table in tables for guess in table.guesses]
    maps = _one_map_each(tables, options, guesses)
    tables = maps or tables
    first = tables[0][1]
    places = _places(first, _place_columns(first, options))
    if len({title_frequency(table) for _, table in tables} - {None}) > 1:
        raise InputError("The files are of different frequencies.", "with_")
    columns: list[Phasors] = []
    names: list[str] = []
    for stem, table in tables:
        own = _place_columns(table, options)
        order = _same_order(places, _places(table, own), stem)
        labels = table.names or [""] * table.numbers.shape[1]
        if not (options.columns or maps):
            labels = _named_after_file(labels, stem, guesses)
        for index, label in enumerate(labels):
            if table is first or index not in own:
                columns.append(table.column(index)[order])
                names.append(label)
    joined = numbers_table(columns, names if any(names) else None, first.title)
    own_texts = np.flatnonzero(first.is_text)
    joined.numbers[:, own_texts], joined.is_text[own_texts] = first.numbers[:, own_texts], True
    return replace(joined, notes=first.notes, guesses=guesses, labels=first.labels)


def join_components(first: RawScan, other: RawScan, name: str) -> RawScan:
    def places(raw: RawScan) -> Reals:
        by_row = [] if raw.row_frequencies is None else [raw.row_frequencies]
        directions = [] if raw.directions is None else [raw.directions]
        return np.column_stack([raw.coordinates, *by_row, *directions])

    def kind(raw: RawScan) -> tuple[object, ...]:
        frequencies = () if raw.frequencies is None else raw.frequencies.astype(np.float32).tolist()
        form = raw.values.shape[1], raw.values.dtype.kind
        return (raw.metres_per_unit, raw.quantity, raw.amplitude, *form, *frequencies)

    order = _same_order(places(first), places(other), name)
    if kind(first) != kind(other) or set(first.components) & set(other.components) - {""}:
        raise InputError(
            f"{name} must hold other components, at the same frequencies and in the same units.",
            "with_",
        )
    return replace(
        first,
        values=np.concatenate([first.values, other.values[order]], axis=2),
        components=first.components + other.components,
        guesses=first.guesses + other.guesses,
    )
