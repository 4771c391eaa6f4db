"""Two results as pictures on one scale, their difference, and a table of what changed."""

from dataclasses import replace

import numpy as np

from nfsource_gui.analysis.derived.comparison import Change, field_level
from nfsource_gui.analysis.derived.outliers import cleaned_scan
from nfsource_gui.analysis.derived.predictions import PlaneCheck
from nfsource_gui.analysis.model.result import Result
from nfsource_gui.arrays import Reals, decibels, energy
from nfsource_gui.emc.changes import source_changes
from nfsource_gui.project.notes import Notes
from nfsource_gui.reports.emc import known_as
from nfsource_gui.reports.facts import METHOD_NAMES
from nfsource_gui.reports.pictures import FieldView, Picture, field_picture
from nfsource_gui.reports.raster import ScanRaster
from nfsource_gui.reports.source_pictures import SourceView, source_picture
from nfsource_gui.reports.tables import TextTable
from nfsource_gui.reports.wording import counted
from nfsource_gui.scan.units import format_frequency, format_length

_RANGE_DB = 40.0


def run_name(result: Result) -> str:
    by_hand = len(result.edits.kept) + len(result.edits.excluded) + len(result.edits.readings)
    return (
        f"{result.scan.name}, {format_frequency(result.scan.frequency)}, "
        f"{METHOD_NAMES[result.settings.method]}"
        + f", {format_length(result.distance)}" * result.is_planar
        + f", {counted(by_hand, 'edit')}" * bool(by_hand)
    )


def _resampled(picture: Picture, like: Picture) -> Reals:
    """Each pixel of `like` takes the nearest of `picture`; NaN outside it."""
    index, inside = [], []
    for own, wanted in zip(picture.centres, like.centres, strict=True):
        gaps = np.abs(wanted[:, None] - own)
        index.append(gaps.argmin(axis=1))
        inside.append(gaps.min(axis=1) <= (own[1] - own[0] if len(own) > 1 else np.inf))
    return np.where(np.outer(*inside), picture.image[np.ix_(*index)], np.nan)


def _source_peaks(results: tuple[Result, Result]) -> list[float] | None:
    """Each picture's peak in a common unit, if they have one."""
    kinds = {(r.description, r.scan.quantity) for r in results}
    if len(kinds) > 1 or not all(result.sources for result in results):
        return None
    if results[0].description in ("points", "elements"):
        return [max(field_level(r, source) for source in r.sources) for r in results]
    cells = {(r.source_map.unit, r.source_map.grid and r.source_map.grid.step) for r in results}
    return [float(r.source_map.magnitude.max()) for r in results] if len(cells) == 1 else None


def _field(result: Result) -> Picture:
    scan = cleaned_scan(result)
    return field_picture("Field", scan, ScanRaster(scan), scan.values, FieldView())


def can_be_pictured(first: Result, second: Result) -> bool:
    """Whether two results lie in one kind of plane."""
    kinds = {(own.place_axes, own.layout.extended_axes, own.is_planar) for own in (first, second)}
    return len(kinds) == 1


def checked_pictures(check: PlaneCheck) -> list[Picture]:
    """Predicted and measured on one scale, and their difference at the best common factor."""
    scan, predicted = check.measured, check.predicted
    raster, has = ScanRaster(scan), scan.measured
    factor = np.vdot(predicted[has], scan.values[has]) / (energy(predicted[has]) or 1.0)
    fields = {
        "Predicted": predicted,
        "Second scan": scan.values,
        "Difference": scan.values - factor * predicted,
    }
    return [
        field_picture(name, scan, raster, own, FieldView(), own_scale=name == "Difference")
        for name, own in fields.items()
    ]


def compared_pictures(first: Result, second: Result, of_field: bool) -> list[Picture]:
    """A, B, and B − A in magnitude. Fields are shown with their outliers replaced."""
    if of_field:
        pictures = [_field(first), _field(second)]
        top = max(picture.levels[1] for picture in pictures)
        offsets, label = [-top, -top], "Level (dB re common peak)"
    else:
        pictures = [
            source_picture(result, SourceView(_RANGE_DB, "dB")) for result in (first, second)
        ]
        peaks = _source_peaks((first, second))
        offsets = decibels(np.array(peaks), max(peaks)).tolist() if peaks else [0.0, 0.0]
        label = f"Level (dB re {'common' if peaks else 'own'} peak)"
    one, other = (
        replace(
            p,
            title=f"{name}: {p.title}",
            image=p.image + offset,
            label=label,
            levels=(-_RANGE_DB, 0),
        )
        for name, p, offset in zip("AB", pictures, offsets, strict=True)
    )
    change = 100 * (10 ** (_resampled(other, one) / 20) - 10 ** (one.image / 20))
    reach = max(float(np.nanmax(np.abs(change), initial=0)), 5.0)
    difference = Picture(
        "B − A",
        change,
        one.centres,
        one.axis_names,
        "Change (% of peak)",
        (-reach, reach),
        "diverging",
        one.axis_units,
    )
    return [one, other, difference]


def change_table(
    first: Result, second: Result, notes: Notes, in_one_fit: bool = False
) -> TextTable:
    changes = source_changes(first, second, in_one_fit)
    axes = first.place_axes
    has_turns = any(change.turn_deg is not None for change in changes)

    def last(change: Change) -> str:
        if has_turns:
            return "" if change.turn_deg is None else f"{change.turn_deg:+z.0f}"
        return "" if change.shift is None else f"{change.shift * 1e3:.1f}"

    def row(index: int) -> tuple[str, ...]:
        change = changes[index]
        side, own = (1, change.second or 0) if change.first is None else (0, change.first)
        source = (first, second)[side].sources[own]
        return (
            change.verdict,
            *("" if n is None else str(n + 1) for n in (change.first, change.second)),
            *(f"{round(source.position[axis] * 1e3, 1) + 0.0:.1f}" for axis in axes),
            "" if change.gain_db is None else f"{round(change.gain_db, 1) + 0.0:+.1f}",
            last(change),
            known_as((first, second)[side], notes, own),
        )

    places = (f"{'xyz'[axis]} (mm)" for axis in axes)
    further = "Phase (°)" if has_turns else "Shift (mm)"
    headers = ("From A to B", "# in A", "# in B", *places, "Change (dB)", further, "Name")
    return TextTable(headers, len(changes), row)
