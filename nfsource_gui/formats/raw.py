"""What a reader finds in a file, and the step from that to scans."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np

from nfsource_gui.arrays import Indices, Phasors, Reals
from nfsource_gui.errors import InputError
from nfsource_gui.formats.files.limits import check_size
from nfsource_gui.formats.options import ReadOptions, metres_per_unit
from nfsource_gui.formats.planes import rows_in_plane
from nfsource_gui.scan.scan import (
    COMPONENTS,
    ORIENTED,
    RANGE_AXES,
    TOTALS,
    Quantity,
    Scan,
    usual_amplitude,
)
from nfsource_gui.scan.units import LENGTH_UNITS, SPEED_OF_LIGHT, format_frequency

# Frequencies within this share of each other, with no place measured twice, are one drifting tone.
_DRIFT = 0.05
_LARGEST_COORDINATE = 1e6
_FEWEST_JUDGED = 20
# A unit vector that is written with two decimals is this near to a length of 1.
_ROUNDED_LENGTH = 0.02


@dataclass(eq=False)
class RawScan:
    """`values` is (points, frequencies, components). What the file does not say is None.

    A component is its full name, only its axis ("x"), or "" if the file says nothing of it.
    `notes` say how the file was read; `guesses` say what was assumed.
    """

    coordinates: Reals
    values: Phasors
    components: list[str]
    metres_per_unit: float | None = 1.0
    frequencies: Reals | None = None
    row_frequencies: Reals | None = None
    quantity: Quantity = "field"
    views: Indices | None = None
    is_spectrum: bool = False
    # Set where a spectrum's axis is kx in rad/m, which takes the frequency to become u.
    per_metre: bool = False
    notes: list[str] = field(default_factory=list)
    guesses: list[str] = field(default_factory=list)
    amplitude: str = ""
    # Those that the file offers, and each row's number in the file where only some are left.
    channels: list[str] = field(default_factory=list)
    rows: Indices | None = None
    # (points, 3): the probe's direction at each reading, of any length.
    directions: Reals | None = None
    # Set once the user's choice of components has been applied.
    is_picked: bool = False

    def may_be_oriented(self, wanted: tuple[str, ...] | None) -> bool:
        """Whether its values can be those along a probe, by their names and by the user's."""
        if self.components == [""]:
            return not wanted or wanted[0] in TOTALS + ORIENTED
        return set(self.components) <= set(ORIENTED)

    @property
    def counts(self) -> tuple[int, int, int]:
        """Of points, frequencies and components, also where each row has its own frequency."""
        points, frequencies, components = self.values.shape
        if self.row_frequencies is not None:
            repeats = np.unique(self.row_frequencies, return_counts=True)[1]
            points = int(repeats.max(initial=0))
            frequencies = len(repeats)
        return points, frequencies, components

    def of_rows(self, rows: Indices) -> "RawScan":
        by_row = {name: getattr(self, name) for name in ("row_frequencies", "views", "directions")}
        return replace(
            self,
            coordinates=self.coordinates[rows],
            values=self.values[rows],
            rows=rows if self.rows is None else self.rows[rows],
            **{name: own[rows] for name, own in by_row.items() if own is not None},
        )

    def as_readings(self, letter: str, chosen: list[int], directions: Reals) -> "RawScan":
        """One point for each `chosen` value of each row, in turn: the field E or H along
        `directions`, which are (points, chosen, 3)."""
        count, frequencies, _ = self.values.shape
        check_size(count * len(chosen), frequencies)
        places_only = replace(self, values=self.values[:, :0])
        return replace(
            places_only.of_rows(np.repeat(np.arange(count), len(chosen))),
            values=self.values[:, :, chosen].transpose(0, 2, 1).reshape(-1, frequencies, 1),
            components=[f"{letter}u"],
            directions=directions.reshape(-1, 3),
            is_picked=True,
        )


def view_numbers(column: Phasors) -> Indices:
    if not (np.abs(column) < 1e9).all() or (column.real % 1).any():
        raise InputError("Its views must be whole numbers, with no empty cells.", "columns")
    return column.real.astype(np.intp)


def as_stored(wanted: tuple[str, ...] | None, have: Collection[str]) -> tuple[str, ...] | None:
    """The user's E or H means Eu or Hu, where a file has that."""
    return wanted and tuple(f"{name}u" if f"{name}u" in have else name for name in wanted)


def _oriented_component(have: list[str], wanted: tuple[str, ...] | None) -> tuple[int, str]:
    offered = ORIENTED if have == [""] else have
    if wanted and any(name[1:] in RANGE_AXES for name in wanted):
        # A range's scan may have been converted since.
        wanted = (wanted[0][0],)
    names = as_stored(wanted, offered) or offered
    letters = [name[0] for name in offered]
    if len(names) > 1 or names[0] not in offered:
        raise InputError(
            "It holds a field along the probe's direction, ux, uy, uz. Say which, with "
            f"--components {' or '.join(letters)}.",
            "components",
            letters,
        )
    return 0 if have == [""] else have.index(names[0]), names[0]


def named_components(raw: RawScan, wanted: tuple[str, ...] | None) -> tuple[list[int], list[str]]:
    have = raw.components
    if raw.is_picked:
        return list(range(len(have))), have
    if raw.directions is not None:
        index, name = _oriented_component(have, wanted)
        return [index], [name]
    if set(ORIENTED) & set(wanted or ()):
        raise InputError(
            "A field along the probe needs the probe's direction, in the columns ux, uy and uz. "
            "For a fixed direction, name the component, as in Ex or Hz.",
            "components",
        )
    if any(name.lstrip("EH") in RANGE_AXES for name in wanted or ()):
        raise InputError(
            f"{', '.join(wanted or ())} need the angles of a range, as in the columns theta_deg "
            "and phi_deg.",
            "components",
        )
    if raw.is_spectrum and have == [""] and not wanted:
        # A pattern's polarisation does not enter its extrapolation.
        return [0], ["Ey"]
    if all(name in COMPONENTS + TOTALS for name in have):
        if absent := [name for name in wanted or () if name not in have]:
            raise InputError(
                f"It has no {', '.join(absent)}. Choose --components among {', '.join(have)}.",
                "components",
            )
        names = list(wanted or sorted(have))
        return [have.index(name) for name in names], names
    if wanted and all(have) and all(name[1:] in have for name in wanted):
        return [have.index(name[1]) for name in wanted], list(wanted)
    if wanted and len(wanted) == len(have) and not all(have):
        return list(range(len(have))), list(wanted)
    if all(have):
        example = ",".join("E" + name[-1] for name in have)
        raise InputError(
            f"It does not say whether it holds E or H. Name the components, as in "
            f"--components {example}.",
            "components",
        )
    raise InputError(
        f"It holds {len(have)} field component{'s' * (len(have) > 1)} and does not say which. "
        f"Name {'each' if len(have) > 1 else 'it'}, as in "
        f"--components {','.join(COMPONENTS[: len(have)]) if len(have) > 1 else 'Hz or Ey'}.",
        "components",
    )


def _length_scale(raw: RawScan, unit: str | None) -> float:
    scale = raw.metres_per_unit or (metres_per_unit(unit) if unit else None)
    if scale is None:
        raise InputError(
            "It does not give the unit of its coordinates. Name it with --length-unit "
            f"({', '.join(LENGTH_UNITS)}, or the pitch if they count cells).",
            "length_unit",
        )
    return scale


def _rows_with_direction(raw: RawScan, directions: Reals, rows: Indices) -> Indices:
    lengths = np.linalg.norm(directions[rows], axis=1)
    if not lengths.all():
        row = rows[lengths == 0][0]
        number = 1 + (row if raw.rows is None else raw.rows[row])
        raise InputError(
            f"In data row {number}, ux, uy and uz are all 0, which is no direction. Mend or "
            "remove that row."
        )
    is_given = np.isfinite(lengths)
    if not is_given.any():
        raise InputError("None of its rows has a complete direction, ux, uy and uz.")
    if not is_given.all():
        raw.guesses.append(f"{(~is_given).sum()} rows without a direction are left out.")
    if (np.abs(lengths[is_given] - 1) > _ROUNDED_LENGTH).any():
        raw.guesses.append(
            f"ux, uy, uz are {lengths[is_given].min():.3g} to {lengths[is_given].max():.3g} long, "
            "so no unit vectors. Only their direction is used."
        )
    return np.compress(is_given, rows)


def _frequency_groups(
    raw: RawScan, points: Reals, options: ReadOptions
) -> list[tuple[float, Indices, int]]:
    """(frequency, rows, index along the values' frequency axis) for each scan."""
    rows = np.flatnonzero(np.isfinite(points).all(axis=1))
    if raw.row_frequencies is not None:
        rows = rows[np.isfinite(raw.row_frequencies[rows])]
    if dropped := len(points) - len(rows):
        raw.guesses.append(f"{dropped} rows without a place or frequency are left out.")
    if not len(rows):
        raise InputError("None of its rows has complete coordinates.")
    if raw.directions is not None:
        rows = _rows_with_direction(raw, raw.directions, rows)
    if options.view is not None:
        rows = rows[:0] if raw.views is None else rows[raw.views[rows] == options.view]
        if not len(rows):
            raise InputError(f"It has no view {options.view}.", "view")
    rows = rows if raw.is_spectrum else rows[rows_in_plane(points[rows], options, raw.guesses)]
    if np.abs(points[rows]).max() > _LARGEST_COORDINATE:
        raise InputError("Its coordinates reach beyond 1000 km. Check the columns.", "columns")
    if raw.row_frequencies is not None:
        return _groups_by_row(raw, raw.row_frequencies[rows], points[rows], rows)
    return [(float(f), rows, index) for index, f in enumerate(_frequencies(raw, options))]


def _frequencies(raw: RawScan, options: ReadOptions) -> tuple[float, ...]:
    count = raw.values.shape[1]
    frequencies = options.frequency if raw.frequencies is None else tuple(raw.frequencies)
    if not frequencies:
        example = "2.4GHz" if count == 1 else f"F1,F2,… with {count} values"
        raise InputError(
            f"It gives no frequency. Name it, as in --frequency {example}.", "frequency"
        )
    if len(frequencies) != count:
        raise InputError(
            f"The count of frequencies ({len(frequencies)}) does not match the data, which hold "
            f"{count}." + " Give one for each." * (raw.frequencies is None),
            "frequency" if raw.frequencies is None else None,
        )
    return frequencies


def _groups_by_row(
    raw: RawScan, frequencies: Reals, points: Reals, rows: Indices
) -> list[tuple[float, Indices, int]]:
    distinct, group = np.unique(frequencies, return_inverse=True)
    middle = float(np.median(frequencies))
    if len(distinct) > 1 and np.ptp(distinct) < _DRIFT * middle:
        places = np.unique(points @ np.array([1, np.pi, np.e**2]))
        commonest = np.bincount(group).max()
        if len(places) > min(1.5 * commonest, 0.75 * len(rows)):
            raw.guesses.append(
                f"The frequency wanders from {format_frequency(distinct[0])} to "
                f"{format_frequency(distinct[-1])}; all rows count as its median."
            )
            return [(middle, rows, 0)]
    check_size(1, len(distinct))
    order = np.argsort(group, kind="stable")
    parts = np.split(rows[order], np.cumsum(np.bincount(group))[:-1])
    return [(float(f), part, 0) for f, part in zip(distinct, parts, strict=True)]


def _above_zero_hertz(raw: RawScan) -> RawScan:
    """An analyser's trace may start at 0 Hz or below, where it shows only its own oscillator."""
    stated = raw.frequencies if raw.row_frequencies is None else raw.row_frequencies
    if stated is None or not (stated <= 0).any() or not (stated > 0).any():
        return raw
    kept = np.flatnonzero(~(stated <= 0))
    where = "0 Hz" if np.nanmin(stated) == 0 else "0 Hz and below"
    raw.notes.append(f"The values at {where} are left out.")
    if raw.row_frequencies is not None:
        return raw.of_rows(kept)
    if len(stated) != raw.values.shape[1]:
        return raw
    # A slice spares the copy of a folder's large stack of traces.
    is_tail = kept[0] + len(kept) == len(stated)
    values = raw.values[:, kept[0] :] if is_tail else raw.values[:, kept]
    return replace(raw, values=values, frequencies=stated[kept])


def _ask_all_at_once(raw: RawScan, options: ReadOptions) -> None:
    errors = []
    for check in (
        lambda: _frequencies(raw, options) if raw.row_frequencies is None else None,
        lambda: _length_scale(raw, options.length_unit),
        lambda: named_components(raw, options.components),
    ):
        try:
            check()
        except InputError as error:
            errors.append(error)
    if errors:
        raise InputError(" ".join(map(str, errors)), errors[0].option)


def _has_quadrature(values: Phasors) -> bool:
    some = values[:: len(values) // 2000 + 1]
    return len(values) < _FEWEST_JUDGED or bool(
        (np.abs(some.imag) > 1e-9 * np.abs(some.real)).any()
    )


def build_scans(raw: RawScan, options: ReadOptions, name: str, checksum: str) -> tuple[Scan, ...]:
    """One scan per frequency, rising. Adds to the notes and guesses of `raw`."""
    check_size(*raw.values.shape)
    if not raw.values.size:
        raise InputError("It holds no field values.")
    _ask_all_at_once(raw, options)
    raw = _above_zero_hertz(raw)
    chosen, components = named_components(raw, options.components)
    points = raw.coordinates * _length_scale(raw, options.length_unit)
    if raw.metres_per_unit and options.length_unit:
        raw.notes.append("The file gives its own length unit, which is used.")
    values = raw.values if chosen == list(range(raw.values.shape[2])) else raw.values[:, :, chosen]
    if options.phase_convention == "physics":
        values = values.conj()
    if missing := int((~np.isfinite(values)).sum()):
        if missing == values.size:
            raise InputError("All of its field values are empty or not numbers.")
        values = np.where(np.isfinite(values), values, np.nan)
        raw.notes.append(f"{missing} samples are missing.")
    if np.iscomplexobj(values) and not raw.is_spectrum and not _has_quadrature(values):
        raw.guesses.append(
            "Its phase is only ever 0° or 180°. If the imaginary parts were lost, export it again; "
            "if there was no phase, read the magnitudes alone with --columns."
        )
    amplitude = raw.amplitude or options.amplitude.replace("auto", "") or usual_amplitude(values)
    if options.amplitude not in ("auto", amplitude):
        raw.guesses.append(f"The file says that its values are {amplitude}, which is used.")
    groups = sorted(_frequency_groups(raw, points, options), key=lambda group: group[0])
    if len({frequency for frequency, _, _ in groups}) < len(groups):
        raise InputError("It lists the same frequency twice. Export each frequency once.")
    scans, shared = [], (None, points)
    for frequency, rows, index in groups:
        if len(rows) < len(points) and rows is not shared[0]:
            shared = (rows, points[rows])  # type: ignore[assignment]
        own = values[:, index] if len(rows) == len(points) else values[rows, index]
        views = None if raw.views is None else raw.views[rows]
        scans.append(
            Scan(
                shared[1] * SPEED_OF_LIGHT / (2 * np.pi * frequency)
                if raw.per_metre
                else shared[1],
                own,
                tuple(components),
                frequency,
                raw.quantity,
                name,
                checksum,
                rows if raw.rows is None else raw.rows[rows],
                views,
                raw.is_spectrum,
                amplitude=amplitude,
                directions=None if raw.directions is None else raw.directions[rows],
            )
        )
    return tuple(scans)
