"""From the values of a probe that turns with a range, to readings with a direction each."""

import numpy as np

from nfsource_gui.arrays import Indices, Reals
from nfsource_gui.errors import InputError
from nfsource_gui.formats.options import ReadOptions
from nfsource_gui.formats.raw import RawScan
from nfsource_gui.formats.tables.channels import distinct_rows
from nfsource_gui.formats.tables.column_names import parse_column
from nfsource_gui.formats.tables.motions import Motions
from nfsource_gui.scan.scan import ORIENTED, TOTALS

_FEWEST_AT_POLE = 8
# Readings at the pole that stray by this share of their size are not of one place.
_STRAY_AT_POLE = 0.3
# Below this share of the scan's strong readings, those at the pole may be noise.
_WEAK_AT_POLE = 0.2


def _axis_name(component: str) -> str:
    return component.lstrip("EH")


def _field_letter(raw: RawScan, names: list[str], options: ReadOptions) -> str:
    offered = {name[0] for name in names if name[:1] in TOTALS}
    wanted = {name[0] for name in options.components or ()}
    if len(wanted) > 1 or (offered and not wanted <= offered):
        letters = sorted(offered or TOTALS)
        raise InputError(f"Give --components {' or '.join(letters)}.", "components", letters)
    if not wanted and len(offered) != 1:
        raw.guesses.append("The probe is taken to read E. For H, give --components H.")
    return min(wanted or offered or {"E"})


def _chosen(
    raw: RawScan, axes: dict[str, Reals], tangents: tuple[str, str], options: ReadOptions
) -> tuple[str, list[int], list[str]]:
    """The field's letter; and of the values that are read, their indices and their axes."""
    wanted = [name for name in options.components or () if name not in TOTALS + ORIENTED]
    names = raw.components
    if not all(names):
        if len(wanted) != len(names):
            example = ",".join(f"E{name}" for name in tangents[: len(names)])
            raise InputError(
                f"It does not say along what the probe lay. Name that, as in --components "
                f"{example}.",
                "components",
            )
        names = wanted
    letter = _field_letter(raw, names, options)
    offered = {
        _axis_name(name): index
        for index, name in enumerate(names)
        if name[0] == letter or name[0] not in TOTALS
    }
    picked = [_axis_name(name) for name in wanted] or [name for name in offered if name in axes]
    if not picked or not set(picked) <= set(axes) & set(offered):
        raise InputError(
            f"Its coordinates call for {letter}{tangents[0]} and {letter}{tangents[1]}, and it "
            f"holds {', '.join(names)}. Check --columns and --components.",
            "components",
        )
    if len(picked) > 2 and not wanted and set(tangents) <= set(picked):
        picked = [name for name in picked if name in tangents]
        raw.notes.append("The two components along the scanned surface are read.")
    picked.sort(key=lambda name: offered[name])
    return letter, [offered[name] for name in picked], picked


def _twisted(
    motions: Motions, raw: RawScan, axes: dict[str, Reals], tangents: tuple[str, str]
) -> tuple[Reals, Indices]:
    """Each row's direction, from its column of polarisations; and the number of that one."""
    index = motions.index("twist")
    rows = np.arange(len(raw.values)) if raw.rows is None else raw.rows
    entries = motions.table.numbers[rows, index].real
    _, firsts, entry = np.unique(entries, return_index=True, return_inverse=True)
    rank = np.argsort(np.argsort(firsts))[entry]
    name = motions.names(["twist"])
    if motions.table.is_text[index]:
        directions = np.full((len(rows), 3), np.nan)
        for number, first in enumerate(firsts):
            label = motions.table.label(index, entries[first])
            axis = _axis_name(parse_column(f"value {label}").component) or label.lower()
            if axis not in axes:
                raise InputError(
                    f"'{label}' under {name} is no direction on this range. Write "
                    f"{' and '.join(tangents)}, or the probe's angle in degrees."
                )
            directions[entry == number] = axes[axis][entry == number]
        return directions, rank
    is_count = motions.column("twist").scale is None and set(entries[firsts]) in ({0, 1}, {1, 2})
    if is_count:
        twist = (entries - entries.min()) * np.pi / 2
        told = f"{entries.min():g} is taken as along {tangents[0]} and {entries.max():g}"
    else:
        twist = motions.radians(["twist"], raw.guesses)[0][rows]
        told = f"0° is taken as along {tangents[0]} and 90°"
    raw.guesses.append(f"Under {name}, {told} as along {tangents[1]}.")
    first_axis, second_axis = (axes[tangent] for tangent in tangents)
    return np.cos(twist)[:, None] * first_axis + np.sin(twist)[:, None] * second_axis, rank


def _place_by_place(raw: RawScan, settings: Reals, rank: Indices) -> Indices:
    """An order of rows in which each place's polarisations follow its first."""
    others = [own for own in (raw.row_frequencies, raw.views) if own is not None]
    place = distinct_rows(*settings.T, *others)
    reading = distinct_rows(place, rank)
    order = np.argsort(reading, kind="stable")
    visit = np.empty(len(order), np.intp)
    visit[order] = np.arange(len(order)) - np.searchsorted(reading[order], reading[order])
    _, firsts, stop = np.unique(distinct_rows(place, visit), return_index=True, return_inverse=True)
    return np.lexsort((rank, firsts[stop]))


def along_range_axes(
    raw: RawScan,
    axes: dict[str, Reals],
    tangents: tuple[str, str],
    motions: Motions,
    settings: Reals,
    options: ReadOptions,
) -> RawScan:
    """`axes` (rows, 3) and the positioner's `settings` are for the rows of `raw`."""
    if "twist" in motions and raw.components == [""]:
        directions, rank = _twisted(motions, raw, axes, tangents)
        readings = raw.as_readings(_field_letter(raw, [], options), [0], directions[:, None])
        # The last setting is the polarisation itself.
        return readings.of_rows(_place_by_place(raw, settings[:, :-1], rank))
    letter, chosen, names = _chosen(raw, axes, tangents, options)
    return raw.as_readings(letter, chosen, np.stack([axes[name] for name in names], axis=1))


def check_pole(readings: RawScan, theta: Reals, phi: Reals, name: str) -> None:
    """All rows with θ = 0 are one place, where a reading varies with φ as a cosine does.
    `theta` and `phi` are for the table's rows, in radians."""
    assert readings.rows is not None and readings.directions is not None
    values = readings.values[:, 0, 0]
    is_used = np.isfinite(values) & np.isfinite(phi[readings.rows])
    if readings.row_frequencies is not None:
        is_used &= readings.row_frequencies == readings.row_frequencies[0]
    at_pole = np.flatnonzero(is_used & (np.abs(theta[readings.rows]) < 1e-6))
    if not np.iscomplexobj(values) or not len(at_pole):
        return
    turn = phi[readings.rows[at_pole]]
    basis = np.column_stack([np.cos(turn), np.sin(turn)])
    is_along_theta = np.abs((readings.directions[at_pole, :2] * basis).sum(axis=1)) > 0.99
    own = max((is_along_theta, ~is_along_theta), key=lambda own: np.abs(values[at_pole[own]]).sum())
    seen = values[at_pole[own]]
    if len(np.unique(turn[own])) < _FEWEST_AT_POLE:
        return
    size = np.quantile(np.abs(seen), 0.75)
    fitted = basis[own] @ np.linalg.lstsq(basis[own], seen, rcond=None)[0]
    is_strong = size > _WEAK_AT_POLE * np.quantile(np.abs(values[is_used]), 0.9)
    if is_strong and np.median(np.abs(seen - fitted)) > _STRAY_AT_POLE * size:
        readings.guesses.append(
            f"The rows where {name} is 0 should all be of one place, on +z, but their readings "
            "disagree. If it counts from the horizon, name it elevation with --columns; and check "
            "that the components are those along θ and φ."
        )
