"""A result's sources as a picture: on their grid, as spots, or painted on a shape."""

from dataclasses import dataclass, replace

import numpy as np

from nfsource_gui.analysis.derived.predictions import side_of
from nfsource_gui.analysis.model.result import Result
from nfsource_gui.arrays import Indices, Reals, decibels, power
from nfsource_gui.emc.suspects import Suspect
from nfsource_gui.physics.grid import SourceGrid
from nfsource_gui.reports.pictures import FieldView, Picture, field_picture, prefixed
from nfsource_gui.reports.raster import ScanRaster
from nfsource_gui.scan.layout import Layout

UNROLLED = "Along the outline"
_SIDES = ("+z", "−z", "+x", "−x", "+y", "−y")
_PIXELS = 260
# A phase is shown down to this share of the peak.
_LEAST_FOR_PHASE = 0.05


@dataclass(frozen=True)
class SourceView:
    """Empty choices are the first that the result offers.

    `suspects` from the map are shown in place of the fit's sources.
    """

    range_db: float = 40.0
    mode: str = ""
    side: str = ""
    suspects: tuple[Suspect, ...] = ()


def _is_spots(result: Result) -> bool:
    return result.description in ("points", "elements")


def source_modes(result: Result) -> list[str]:
    if _is_spots(result):
        return ["dB"]
    modes = ["dB", "Amplitude"] if result.is_planar else ["Amplitude", "dB"]
    modes += ["Phase"] * result.scan.has_phase
    return modes + ["Uncertainty"] * (result.source_map.magnitude_sigma is not None)


def source_sides(result: Result) -> list[str]:
    if result.is_solid:
        return [f"From {side}" for side in _SIDES]
    return ["On the shape", UNROLLED] if result.source_map.grid is None else []


def _plane(result: Result, view: SourceView) -> tuple[int, int, int]:
    """The file's axes across, up and towards the eye."""
    if not result.is_solid or not view.side:
        return result.layout.axes
    across, up = sorted({0, 1, 2} - {depth := "xyz".index(view.side[-1])})
    return across, up, depth


def _towards_eye(view: SourceView) -> int:
    return -1 if "−" in view.side else 1


def _seen_from(result: Result, view: SourceView) -> str:
    """For a title. A plane's axes are right-handed, so it is seen from the positive side."""
    if result.layout.is_line or view.side == UNROLLED:
        return ""
    side = "−+"[_towards_eye(view) > 0] + "xyz"[_plane(result, view)[2]]
    if not result.is_planar:
        return f", seen from {side}"
    return f", seen from {side} ({'probe’s side' if side_of(result) > 0 else 'probe behind'})"


def are_behind(result: Result, view: SourceView) -> list[bool]:
    """For each source, whether the shape hides it."""
    if not result.is_solid:
        return [False] * len(result.sources)
    axes, cells = list(_plane(result, view)), result.source_map.positions
    hidden = []
    for source in result.sources:
        across, up, depth = (cells - source.position)[:, axes].T
        in_line = np.hypot(across, up) < result.parameters["spacing_m"]
        hidden.append(bool((_towards_eye(view) * depth[in_line] > np.ptp(depth) / 2).any()))
    return hidden


def _arc_lengths(result: Result) -> Reals:
    steps = np.linalg.norm(np.diff(result.source_map.positions, axis=0), axis=1)
    return np.append(0.0, np.cumsum(steps * 1e3))


def source_places(result: Result, view: SourceView) -> Reals:
    """Where the sources are drawn, in mm."""
    positions = np.array([source.position for source in result.sources]).reshape(-1, 3)
    if view.side != UNROLLED:
        return np.asarray(positions[:, _plane(result, view)[:2]] * 1e3)
    gaps = np.linalg.norm(positions[:, None] - result.source_map.positions, axis=2)
    return np.asarray(np.outer(_arc_lengths(result)[gaps.argmin(axis=1)], (1.0, 0)))


def grid_picture(
    title: str, grid: SourceGrid, layout: Layout, magnitude: Reals, range_db: float
) -> Picture:
    image = decibels(magnitude.reshape(grid.shape), float(magnitude.max()))
    centres, names = (grid.axis(0) * 1e3, grid.axis(1) * 1e3), layout.axis_names
    return Picture(
        title, image, centres, (names[0], names[1]), "Moment (dB re peak)", (-range_db, 0)
    )


def _spots(result: Result, range_db: float) -> Picture:
    """Point sources are drawn at their own places, not on nodes."""
    grid, layout, regions = result.source_map.grid, result.layout, result.source_map.regions
    assert grid is not None
    finer = max(1, 400 // max(grid.shape))
    across, up = ((count - 1) * finer + 1 for count in grid.shape)
    fine = replace(grid, step=(grid.step[0] / finer, grid.step[1] / finer), shape=(across, up))
    width = max(across * fine.step[0], up * fine.step[1]) / (400 if layout.is_line else 110)
    spots = np.zeros(fine.shape)
    for index, source in enumerate(result.sources):
        if source.extent and regions is not None:
            covered = (regions == index)[grid.nearest(fine.nodes())].reshape(fine.shape)
            spots = np.maximum(spots, 10 ** (source.level_db / 20) * covered)
        place = layout.local(np.array(source.position))
        x, y = (np.exp(-(((fine.axis(a) - place[a]) / width) ** 2)) for a in (0, 1))
        spots = np.maximum(spots, 10 ** (source.level_db / 20) * np.outer(x, y))
    picture = grid_picture("Sources", fine, layout, spots, range_db)
    colours = picture.colours if layout.is_line else "faint"
    return replace(picture, label="Level (dB re strongest)", colours=colours)


def _painted(result: Result, view: SourceView) -> tuple[Indices, tuple[Reals, Reals]]:
    """The element nearest the eye in each pixel, or −1, and the pixels' centres."""
    from scipy.ndimage import maximum_filter

    across, up, depth = _plane(result, view)
    # Only a conductor's elements have nodes, which paint a finer picture.
    nodes = (result.radiator if result.model == "electric" else result.source_map).positions
    flat, spacing = nodes[:, [across, up]], result.parameters["spacing_m"]
    size = max(float(np.ptp(flat, axis=0).max()), spacing) / _PIXELS
    brush = (
        2
        * max(
            round((0.2 if result.model == "electric" else 0.55) * spacing / size),
            1 if result.is_solid else 4,
        )
        + 1
    )
    low = flat.min(axis=0) - brush * size
    index = np.round((flat - low) / size).astype(np.intp)
    order = np.argsort(nodes[:, depth] * _towards_eye(view), kind="stable")
    ranks = np.full(index.max(axis=0) + brush + 1, -1)
    ranks[*index[order].T] = np.arange(len(order))
    elements = np.append(order // (len(nodes) // len(result.source_map.positions)), -1)
    x, y = ((low[axis] + size * np.arange(ranks.shape[axis])) * 1e3 for axis in (0, 1))
    return elements[maximum_filter(ranks, brush)], (x, y)


def cell_picture(result: Result, view: SourceView) -> Picture:
    """One value for each cell, with no shape yet."""
    cells, mode = result.source_map, view.mode or source_modes(result)[0]
    peak, sigma = float(cells.magnitude.max()) or 1.0, cells.magnitude_sigma
    factor, unit = prefixed(peak, cells.unit)
    what = "Current" if result.shape else "Moment"
    title, colours = "Currents" if result.shape else "Sources", "sequential"
    spread = None if sigma is None else cells.magnitude + np.outer((-2, 2), sigma)
    if mode == "Phase":
        part = int(power(cells.values).sum(axis=0).argmax())
        own = cells.values[:, part]
        numbers = np.where(
            np.abs(own) > _LEAST_FOR_PHASE * np.abs(own).max(), np.angle(own, True), np.nan
        )
        label, levels, colours = f"Phase of {cells.parts[part]} (°)", (-180.0, 180.0), "cyclic"
        title += ", first view" * ("views" in result.parameters)
        spread = (
            None
            if cells.phase_sigma is None
            else numbers + np.outer((-2, 2), np.degrees(cells.phase_sigma))
        )
    elif mode == "Uncertainty" and sigma is not None:
        numbers, spread, title = 100 * sigma / peak, None, f"{title}, uncertainty"
        label, levels = "σ (% of peak)", (0.0, float(numbers.max()) or 1.0)
    elif mode == "Amplitude":
        factor = 1 / peak if unit == "rel." else factor
        numbers, spread = cells.magnitude * factor, None if spread is None else spread * factor
        label, levels = f"{what} ({unit})", (0.0, peak * factor)
    else:
        numbers = decibels(cells.magnitude, peak)
        spread = None if spread is None else decibels(np.maximum(spread, 0), peak)
        label, levels = f"{what} (dB re peak)", (-view.range_db, 0.0)
    across, up = ("xyz"[axis] for axis in _plane(result, view)[:2])
    return Picture(
        title, numbers, (numbers, numbers), (across, up), label, levels, colours, band=spread
    )


def source_picture(result: Result, view: SourceView) -> Picture:
    picture = _levels(result, view)
    return replace(picture, title=picture.title + _seen_from(result, view))


def _levels(result: Result, view: SourceView) -> Picture:
    if _is_spots(result):
        return _spots(result, view.range_db)
    cells, grid = cell_picture(result, view), result.source_map.grid
    if grid:
        numbers = (
            np.where(result.source_map.magnitude > 0, cells.image, np.nan)
            if result.shape
            else cells.image
        )
        centres = (grid.axis(0) * 1e3, grid.axis(1) * 1e3)
        return replace(cells, image=numbers.reshape(grid.shape), centres=centres)
    if view.side == UNROLLED:
        centres = (_arc_lengths(result), np.zeros(1))
        return replace(
            cells, image=cells.image[:, None], centres=centres, axis_names=("Length", "")
        )
    owners, centres = _painted(result, view)
    across, up, _ = _plane(result, view)
    return replace(
        cells,
        image=np.append(cells.image, np.nan)[owners],
        centres=centres,
        runs_leftwards=(up == (across + 1) % 3) != (_towards_eye(view) > 0),
    )


def _focus(result: Result) -> Reals:
    """An array fills the view. Other sources show in the whole scan, and clear of its edge."""
    layout, places = result.layout, source_places(result, SourceView())
    scanned = 1e3 * np.array([layout.low, layout.high])
    if result.description == "elements" and len(places) > 1:
        margin = 0.22 * np.ptp(places, axis=0).max()
        return np.array([places.min(axis=0) - margin, places.max(axis=0) + margin])
    corners = [corner for source in result.sources for corner in source.path]
    places = np.vstack([places, 1e3 * layout.local(np.reshape(corners, (-1, 3)))[:, :2]])
    margin, half_step = 0.06 * np.ptp(scanned, axis=0).max(), 500 * np.array(layout.step)
    every = np.vstack([places - margin, places + margin, scanned + np.outer((-1, 1), half_step)])
    return np.array([every.min(axis=0), every.max(axis=0)])


def ground_picture(result: Result, view: SourceView, raster: ScanRaster | None = None) -> Picture:
    """What the sources' symbols are drawn on. For points, that is their field, faintly."""
    if not (_is_spots(result) or view.suspects) or not result.is_planar or result.layout.is_line:
        return source_picture(result, view)
    raster = raster or ScanRaster(result.scan)
    if raster.axis_units != ("mm", "mm"):
        return source_picture(result, view)
    shown = FieldView(range_db=view.range_db, layer=raster.layer_nearest(result.source_height))
    if view.suspects:
        title = "Suspects, from the map"
        measured = field_picture(title, result.scan, raster, result.scan.values, shown)
        return replace(measured, title=title, colours="faint")
    field = field_picture("", result.scan, raster, result.fitted, shown, result.explained)
    return replace(
        field,
        title="Sources" + _seen_from(result, view),
        label=field.label.replace("Level", "Their field"),
        colours="faint",
        focus=_focus(result),
    )
