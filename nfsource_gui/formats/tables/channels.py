"""Channels that share their places: S parameters, traces, probe angles, excitations."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nfsource_gui.arrays import Indices, Reals
from nfsource_gui.errors import InputError
from nfsource_gui.formats.options import ReadOptions
from nfsource_gui.formats.raw import RawScan
from nfsource_gui.formats.tables.column_names import Column
from nfsource_gui.formats.tables.table import Table
from nfsource_gui.scan.scan import COMPONENTS

MOST_CHANNELS = 64
_ORIENTATION = re.compile(r"comp|pol|orient|rot|angle|axis|names", re.IGNORECASE)
_REPEAT = re.compile(
    r"repe?a?t|\brep\b|run|take|trial|sample|time|date|index|remark|comment|note", re.I
)
_ANGLE = re.compile(r"(?:[a-z]+ ?)?0*(0|90)(?:\.0*)? ?(?:deg\w*|°)?", re.IGNORECASE)
# A label tells channels apart if it makes this many times more rows distinct.
_TELLING = 1.3


def _same(name: str, other: str) -> bool:
    one, two = (re.sub(r"[\s_]", "", own).lower() for own in (name, other))
    return one == two or one == f"trace{two}"


def pick_channel(names: Sequence[str], wanted: str | None, what: str) -> str:
    matching = [name for name in names if wanted is not None and _same(name, wanted)]
    if not matching:
        listed = ", ".join(f"'{name}'" for name in names[:20])
        raise InputError(f"{what}: {listed}. Choose one with --channel.", "channel", names)
    return matching[0]


def of_one_channel(
    columns: list[Column], options: ReadOptions, guesses: list[str]
) -> tuple[list[Column], list[str]]:
    """The columns with those of other channels skipped, and all channels' names."""
    names = list(dict.fromkeys(c.channel for c in columns if c.role == "value" and c.channel))
    wanted = options.channel
    if len(names) < 2 and not (wanted and names and re.fullmatch(r"(?i)s\d\d|trace ?\d+", wanted)):
        return columns, names
    if wanted is None and "S21" in names:
        wanted = "S21"
        guesses.append(f"S21 is read, out of {', '.join(names)}. --channel picks another.")
    chosen = pick_channel(names, wanted, "It holds these channels")
    return [Column("skip") if c.channel not in ("", chosen) else c for c in columns], names


def _as_components(what: str, labels: Sequence[str], guesses: list[str]) -> list[str] | None:
    names = [re.sub(r"[\s_]", "", label).capitalize() for label in labels]
    if set(names) <= set(COMPONENTS):
        return names
    if not _ORIENTATION.search(what):
        return None
    if set(names) <= set("XYZ"):
        return [name.lower() for name in names]
    angles = [found and found[1] for found in map(_ANGLE.fullmatch, labels)]
    if sorted(map(str, angles)) != ["0", "90"]:
        return None
    guesses.append(f"In {what}, 0° is taken as along x and 90° as along y.")
    return ["x" if angle == "0" else "y" for angle in angles]


def distinct_rows(*columns: Indices | Reals) -> Indices:
    """A number for each distinct row of these columns."""
    joint = np.zeros(len(columns[0]), np.intp)
    for column in columns:
        own = np.unique(column, return_inverse=True)[1]
        joint = np.unique(joint * (own.max(initial=0) + 1) + own, return_inverse=True)[1]
    return joint


def place_numbers(raw: RawScan) -> Indices:
    others = [own for own in (raw.row_frequencies, raw.views) if own is not None]
    if raw.directions is not None:
        others += list(raw.directions.T)
    return distinct_rows(*raw.coordinates.T, *others)


def _is_telling(places: Indices, index: Indices) -> bool:
    return bool(distinct_rows(places, index).max() + 1 > _TELLING * (places.max() + 1))


def sort_channels(
    raw: RawScan, what: str, labels: Sequence[str], index: Indices, options: ReadOptions
) -> RawScan:
    """Where rows with different labels share a place, they become components, or one is picked."""
    if not 1 < len(labels) <= MOST_CHANNELS or not _is_telling(places := place_numbers(raw), index):
        return raw
    is_picked = any(_same(label, options.channel or "") for label in labels)
    raw.channels = [*labels, "all"]
    if options.channel == "all":
        return raw
    may_join = not is_picked and raw.directions is None
    names = _as_components(what, labels, raw.guesses) if may_join else None
    if names is None or raw.values.shape[2] > 1 or len(set(names)) < len(names):
        told = f"Its places repeat, and {what} tell them apart"
        try:
            chosen = pick_channel(labels, options.channel, told)
        except InputError as error:
            message = f"{error} For repeats of one measurement, give --channel all."
            raise InputError(message, "channel", raw.channels) from None
        return raw.of_rows(np.flatnonzero(index == list(labels).index(chosen)))
    # A place that was measured twice with each component stays two rows.
    order = np.argsort(pairs := distinct_rows(places, index), kind="stable")
    repeat = np.empty(len(order), np.intp)
    repeat[order] = np.arange(len(order)) - np.searchsorted(pairs[order], pairs[order])
    _, firsts, row = np.unique(
        distinct_rows(places, repeat), return_index=True, return_inverse=True
    )
    values = np.full((len(firsts), raw.values.shape[1], len(names)), np.nan, raw.values.dtype)
    values[np.argsort(np.argsort(firsts))[row], :, index] = raw.values[:, :, 0]
    return replace(raw.of_rows(np.sort(firsts)), values=values, components=names)


def by_labels(raw: RawScan, table: Table, columns: list[Column], options: ReadOptions) -> RawScan:
    """The same for each column of a table that is no place and no value."""
    spare = [i for i, c in enumerate(columns) if c.role in ("skip", "unknown", "angle", "index")]
    if not spare or (places := place_numbers(raw)).max() + 1 > len(places) / _TELLING:
        return raw
    for column in spare:
        name = table.names[column] if table.names else f"column {column + 1}"
        distinct, index = np.unique(table.numbers[:, column].real, return_inverse=True)
        if len(distinct) > MOST_CHANNELS or _REPEAT.search(name) or np.isnan(distinct).any():
            continue
        labels = [table.label(column, value) or f"{value:g}" for value in distinct]
        found = sort_channels(raw, f"the entries under '{name}'", labels, index, options)
        if found is not raw:
            return found
    return raw
