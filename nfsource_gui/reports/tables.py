"""A result as tables of text with units, for the terminal, the window and printed reports."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from nfsource_gui.analysis.derived.outliers import DECISIONS, Outliers
from nfsource_gui.analysis.derived.sweeps import Track, place_names
from nfsource_gui.analysis.model.result import Result, Source
from nfsource_gui.project.notes import Notes
from nfsource_gui.reports.names import naming_of
from nfsource_gui.reports.wording import component_name
from nfsource_gui.scan.scan import Scan
from nfsource_gui.scan.units import PREFIX_SCALES, format_si

_QUANTITY = re.compile(r"([-+]?\d[\d,]*\.?\d*(?:e[-+]?\d+)?)(?: ([afpnµmkMGT])(?=[AVH]))?")
_BLANKS = ("", "unknown")
# A path is bent if its ends are nearer than this share of its length.
_STRAIGHT = 0.95
_MOST_CORNERS = 8


@dataclass(frozen=True)
class TextTable:
    """Rows are made on demand: a scan can have tens of thousands of outliers."""

    headers: tuple[str, ...]
    count: int
    row: Callable[[int], tuple[str, ...]]
    remark: Callable[[int], str] | None = None

    def order_by(self, column: int, descending: bool) -> list[int]:
        """Cells that start with a quantity are sorted by that."""

        def key(index: int) -> tuple[float, str]:
            text = self.row(index)[column]
            if not (found := _QUANTITY.match(text)):
                return math.inf, text
            return float(found[1].replace(",", "")) * PREFIX_SCALES[found[2] or ""], text

        return sorted(range(self.count), key=key, reverse=descending)

    def rows(self) -> list[tuple[str, ...]]:
        return [self.row(index) for index in range(self.count)]

    def without_empty_columns(self) -> "TextTable":
        """A table that has no rows keeps its headings."""
        unseen = set(range(len(self.headers)))
        for index in range(self.count):
            cells = self.row(index)
            unseen = {column for column in unseen if cells[column] in _BLANKS}
            if not unseen:
                break
        if not (unseen and self.count):
            return self

        def kept(cells: tuple[str, ...]) -> tuple[str, ...]:
            return tuple(own for column, own in enumerate(cells) if column not in unseen)

        return TextTable(kept(self.headers), self.count, lambda n: kept(self.row(n)), self.remark)

    def as_plain_text(self) -> str:
        lines = [self.headers, *self.rows()]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join("  ".join(map(str.rjust, line, widths)).rstrip() for line in lines)


def with_unit(value: float, unit: str) -> str:
    return f"{value:.3g} rel." if unit == "rel." else format_si(value, unit)


def format_sample(value: complex, unit: str, has_phase: bool) -> str:
    if not np.isfinite(value):
        return "missing"
    size = with_unit(abs(value), unit)
    return f"{size} ∠{round(math.degrees(np.angle(value)))}°" if has_phase else size


def millimetres(value: float, sigma: float | None) -> str:
    if not sigma:
        return f"{round(value * 1e3, 1) + 0.0:.1f}"
    places = int(np.clip(math.ceil(-math.log10(sigma * 1e3)), 1, 3))
    shown = max(sigma * 1e3, 10.0**-places)
    return f"{round(value * 1e3, places) + 0.0:.{places}f} ± {shown:.{places}f}"


def _is_bent(source: Source) -> bool:
    if len(source.path) < 3:
        return False
    length = np.linalg.norm(np.diff(source.path, axis=0), axis=1).sum()
    return bool(math.dist(source.path[0], source.path[-1]) < _STRAIGHT * length)


def _route(result: Result, source: Source) -> str:
    """A path's corners; of many, those that shorten it most when left out."""
    corners = np.array(source.path)
    while len(corners) > _MOST_CORNERS:
        legs = np.linalg.norm(np.diff(corners, axis=0), axis=1)
        detours = legs[:-1] + legs[1:] - np.linalg.norm(corners[2:] - corners[:-2], axis=1)
        corners = np.delete(corners, 1 + detours.argmin(), axis=0)
    places = (
        ", ".join(millimetres(corner[axis], None) for axis in result.place_axes)
        for corner in corners
    )
    return f"It runs from ({') to ('.join(places)}) mm."


def direction(source: Source, plane: tuple[int, int]) -> str:
    """The moment's direction in words: an axis, or an angle in the source plane."""
    return "bent" if _is_bent(source) else _bearing(source, plane)[0]


def phase_along_direction(source: Source, plane: tuple[int, int]) -> int:
    """In degrees. A moment that points against its printed direction is half a turn later."""
    degrees = round(math.degrees(source.phase)) + 180 * _bearing(source, plane)[1]
    return 180 - (180 - degrees) % 360


def _bearing(source: Source, plane: tuple[int, int]) -> tuple[str, bool]:
    """The direction, and whether it is opposite to the one that `source.phase` belongs to."""
    moment = np.array(source.moment) * np.exp(-1j * source.phase)
    shares = np.abs(moment) ** 2 / (source.strength**2 or 1.0)
    if shares.max() > 0.998:
        return "xyz"[int(shares.argmax())], False
    if shares[list(plane)].sum() < 0.9:
        return "tilted", False
    if np.linalg.norm(moment.imag) > 0.35 * source.strength:
        return "rotating", False
    angle = round(math.degrees(math.atan2(moment[plane[1]].real, moment[plane[0]].real)))
    return f"{angle - 180 * (angle > 90)}° from {'xyz'[plane[0]]}", angle > 90


def _form(source: Source) -> str:
    if not source.extent:
        return source.form
    if source.is_cable:
        return "cable"
    return f"{source.form}, {'over ' * source.leaves_scan}{source.extent * 1e3:.3g} mm"


def naming_cells(result: Result, notes: Notes, index: int) -> tuple[str, str]:
    naming = naming_of(result, notes, index)
    return str(naming.part), str(naming.net)


def source_table(
    result: Result,
    notes: Notes | None = None,
    tracks: Sequence[Track] = (),
    named: Notes | None = None,
) -> TextTable:
    """With `notes`, each source's name and note follow. With a sweep's `tracks`, its place does.

    `named` gives each its part and net. A question mark stands by a row that is in doubt.
    """
    sweep_places = place_names(tracks, result)
    layout = named.layout if named else None
    labels = notes.labels_of(result) if notes else []
    off = (notes.radiating(result) if notes else result).switched_off
    across, up = result.layout.axes[:2]
    has_phase = result.scan.has_phase and "views" not in result.parameters

    def row(index: int) -> tuple[str, ...]:
        source = result.sources[index]
        moment = with_unit(source.strength, result.moment_unit(source.kind))
        if source.moment_sigma and source.strength:
            share = 100 * source.moment_sigma / source.strength
            moment += f" ± {share:.1f} %" if share < 10 else f" ± {share:.0f} %"
        return (
            str(index + 1) + " ?" * bool(source.doubt) + " off" * (index in off),
            *[sweep_places[index]] * bool(tracks),
            *(naming_cells(result, named, index) if named and layout else ()),
            source.kind,
            *(millimetres(source.position[a], source.position_sigma[a]) for a in result.place_axes),
            f"{round(source.level_db, 1) + 0.0:.1f}",
            f"{100 * source.share:.1f}",
            moment,
            str(phase_along_direction(source, (across, up))) if has_phase else "unknown",
            direction(source, (across, up)),
            source.state or _form(source),
            *((labels[index].name, labels[index].note) if labels else ()),
        )

    places = (f"{'xyz'[axis]} (mm)" for axis in result.place_axes)
    last = "State" if any(source.state for source in result.sources) else "Form"
    headers = (
        "#",
        *["Place"] * bool(tracks),
        *(("Part", "Net") if layout else ()),
        "Kind",
        *places,
        "Level (dB)",
        "Share (%)",
        "Moment",
        "Phase (°)",
        "Direction",
        last,
        *(("Name", "Note") if labels else ()),
    )
    return TextTable(headers, len(result.sources), row, lambda i: source_remark(result, i))


def source_remark(result: Result, index: int) -> str:
    """Why a row has its form, what a path carries, and what casts doubt on it."""
    source, words = result.sources[index], []
    if source.path:
        words.append(_route(result, source))
    if profile := source.profile:
        peak = with_unit(
            max(map(abs, profile.values)), profile.unit if result.calibrated else "rel."
        )
        place = ", ".join(f"{profile.strongest[axis] * 1e3:.1f}" for axis in result.place_axes)
        words.append(
            f"Its {profile.quantity} is strongest at ({place}) mm, with {peak.rstrip('.')}."
        )
    words += [f"In doubt: {source.doubt}."] * bool(source.doubt)
    return " ".join([source.reason, *words]).strip()


def level_unit(scan: Scan) -> tuple[float, str]:
    """The field that 0 dB stands for, and that scale's name."""
    unit = scan.unit(scan.components[0])
    return (1.0, "dB, rel.") if unit == "rel." else (1e-6, f"dBµ{unit}")


def outlier_table(result: Result, outliers: Outliers) -> TextTable:
    scan, axes = result.scan, result.place_axes
    scale = 1 if scan.is_spectrum else 1e3

    def row(index: int) -> tuple[str, ...]:
        point, component = outliers.point[index], scan.components[outliers.component[index]]
        values = outliers.measured[index], outliers.expected[index]
        name = component_name(component)
        return (
            str(scan.rows[point]),
            *(f"{scan.points[point, axis] * scale:z.5g}" for axis in axes),
            name if scan.views is None else f"{name}, view {scan.views[point]}",
            *(format_sample(value, scan.unit(component), scan.has_phase) for value in values),
            f"{outliers.sigmas[index]:.1f}" if outliers.sigmas[index] < 1e5 else "over 10⁵",
            DECISIONS[outliers.decision[index]],
        )

    places = ("u" if scan.is_spectrum else f"{'xyz'[axis]} (mm)" for axis in axes)
    headers = ("Row", *places, "Component", "Measured", "Expected", "Off by (σ)", "Decision")
    return TextTable(headers, len(outliers), row)
