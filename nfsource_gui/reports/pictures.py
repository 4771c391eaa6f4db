"""Fields and source maps as rasters with axes and units, ready to draw. Lengths are in mm."""

from dataclasses import dataclass, replace

import numpy as np

from nfsource_gui.analysis.result import Result
from nfsource_gui.arrays import Flags, Indices, Phasors, Reals, decibels
from nfsource_gui.physics.grid import SourceGrid
from nfsource_gui.scan.layout import Layout, find_heights, find_layout
from nfsource_gui.scan.scan import Scan
from nfsource_gui.scan.units import format_si

MODES = ("dB", "Magnitude", "Phase", "Real part", "Imaginary part")
_MOST_LAYERS = 40
_MOST_PIXELS = 700


@dataclass(frozen=True, eq=False)
class Picture:
    """`image` is (across, up), NaN where there is no value; one of its sides is 1 for a line."""

    title: str
    image: Reals
    centres: tuple[Reals, Reals]
    axis_names: tuple[str, str]
    label: str
    levels: tuple[float, float]
    colours: str = "sequential"  # or diverging, cyclic

    @property
    def line_axis(self) -> int | None:
        """The axis along which a line runs; None for a map."""
        return None if min(self.image.shape) > 1 else int(np.argmax(self.image.shape))


def _axis_names(layout: Layout) -> tuple[str, str]:
    return layout.axis_names[0], layout.axis_names[1]


class ScanRaster:
    """Which of a scan's points each pixel shows, for each of the scan's heights."""

    def __init__(self, scan: Scan) -> None:
        self.layout = layout = find_layout(scan.points)
        local = layout.local(scan.points)
        self.places: Reals = local[:, :2] * 1e3
        self.heights, self.layer = find_heights(local[:, 2], 0.1 * max(layout.step))
        if len(self.heights) > min(_MOST_LAYERS, len(local) / 4):
            self.heights, self.layer = (
                local[:, 2].mean(keepdims=True),
                np.zeros(len(local), np.intp),
            )
        centres = []
        for low, high, step in zip(layout.low, layout.high, layout.step, strict=True):
            count = round((high - low) / step) + 1 if step else 1
            count = count if layout.regular else min(2 * count - 1, _MOST_PIXELS)
            centres.append(np.linspace(low, high, count) * 1e3)
        self.centres = (centres[0], centres[1])
        self._owners: dict[int, Indices] = {}

    @property
    def layer_names(self) -> list[str]:
        return [f"{self.layout.axis_names[2]} = {height * 1e3:.4g} mm" for height in self.heights]

    def owners(self, layer: int) -> Indices:
        """The point shown in each pixel, or −1."""
        if layer not in self._owners:
            self._owners[layer] = self._find_owners(np.flatnonzero(self.layer == layer))
        return self._owners[layer]

    def _find_owners(self, points: Indices) -> Indices:
        x, y = self.centres
        if self.layout.regular:
            owners = np.full((len(x), len(y)), -1)
            steps = [step * 1e3 or np.inf for step in self.layout.step]
            index = np.round((self.places[points] - (x[0], y[0])) / steps).astype(np.intp)
            owners[index[:, 0], index[:, 1]] = points
            return owners
        from scipy.spatial import KDTree

        tree = KDTree(self.places[points])
        gaps, nearest = tree.query(np.stack(np.meshgrid(x, y, indexing="ij"), axis=2))
        reach = max(3e3 * max(self.layout.step), 2.5 * float(np.median(gaps)))
        return np.where(gaps <= reach, points[nearest], -1)

    def image(self, values: Reals, layer: int) -> Reals:
        return np.append(values, np.nan)[self.owners(layer)]

    def nearest_point(self, across: float, up: float, layer: int) -> int:
        gaps = np.hypot(self.places[:, 0] - across, self.places[:, 1] - up)
        return int(np.argmin(np.where(self.layer == layer, gaps, np.inf)))


@dataclass(frozen=True)
class FieldView:
    """How a field is shown. `component` None is the total of the scan's first kind of field."""

    component: str | None = None
    mode: str = "dB"
    range_db: float = 40.0
    layer: int = 0


def shown_components(scan: Scan, view: FieldView) -> list[int]:
    if view.component in scan.components:
        return [scan.components.index(view.component)]
    return [i for i, name in enumerate(scan.components) if name[0] == scan.components[0][0]]


def _shown(scan: Scan, values: Phasors, view: FieldView) -> tuple[Phasors, str]:
    chosen = shown_components(scan, view)
    if len(chosen) == 1:
        return values[:, chosen[0]], scan.components[chosen[0]]
    sizes = np.abs(values[:, chosen])
    total = np.where(
        np.isnan(sizes).all(axis=1), np.nan, np.hypot.reduce(np.nan_to_num(sizes), axis=1)
    )
    return total, f"total {scan.components[0][0]}"


def _prefixed(peak: float, unit: str) -> tuple[float, str]:
    """A factor and unit that keep numbers near `peak` short."""
    if unit == "rel." or not peak:
        return 1.0, unit
    number, prefixed = format_si(peak, unit, 6).split(" ")
    return float(number) / peak, prefixed


def field_picture(
    title: str,
    scan: Scan,
    raster: ScanRaster,
    values: Phasors,
    view: FieldView,
    trusted: Flags | None = None,
) -> Picture:
    """`values` are shaped like the scan's. The scale follows the scan's `trusted` samples, so
    that measured, modelled and residual fields share it and glitches do not stretch it."""
    shown, name = _shown(scan, values, view)
    reference = scan.values if trusted is None else np.where(trusted, scan.values, 0)
    in_layer = np.abs(_shown(scan, reference, view)[0][raster.layer == view.layer])
    peak = float(np.nanmax(in_layer, initial=0.0)) or 1.0
    unit = scan.unit(scan.components[shown_components(scan, view)[0]])
    factor, prefixed = _prefixed(peak, unit)
    mode = view.mode if np.iscomplexobj(shown) or view.mode == "dB" else "Magnitude"
    colours = "sequential"
    if mode == "dB":
        one, label = (1.0, "dB, relative") if unit == "rel." else (1e-6, f"dBµ{unit}")
        top = float(np.ceil(decibels(np.array(peak), one)))
        numbers, levels = decibels(shown, one), (top - view.range_db, top)
    elif mode == "Phase":
        numbers, label, levels, colours = np.degrees(np.angle(shown)), "°", (-180, 180), "cyclic"
    elif mode == "Magnitude":
        numbers, label, levels = np.abs(shown) * factor, prefixed, (0.0, peak * factor)
    else:
        numbers = (shown.real if mode == "Real part" else shown.imag) * factor
        label, levels, colours = prefixed, (-peak * factor, peak * factor), "diverging"
    quantity = "Level" if mode == "dB" else mode
    return Picture(
        f"{title}, {name}",
        raster.image(numbers, view.layer),
        raster.centres,
        _axis_names(raster.layout),
        f"{quantity} ({label})",
        levels,
        colours,
    )


def grid_picture(
    title: str, grid: SourceGrid, layout: Layout, magnitude: Reals, range_db: float
) -> Picture:
    image = decibels(magnitude.reshape(grid.shape), float(magnitude.max()))
    centres = (grid.axis(0) * 1e3, grid.axis(1) * 1e3)
    return Picture(
        title, image, centres, _axis_names(layout), "Moment (dB re peak)", (-range_db, 0.0)
    )


def source_picture(result: Result, range_db: float) -> Picture:
    """The source map. Point sources are drawn as spots at their own places, not on nodes."""
    grid, layout = result.source_map.grid, result.layout
    assert grid is not None
    if result.parameters.get("description") == "map":
        return grid_picture("Sources", grid, layout, result.source_map.magnitude, range_db)
    finer = max(1, 400 // max(grid.shape))
    across, up = ((count - 1) * finer + 1 for count in grid.shape)
    fine = replace(grid, step=(grid.step[0] / finer, grid.step[1] / finer), shape=(across, up))
    width = max(across * fine.step[0], up * fine.step[1]) / (400 if layout.is_line else 110)
    spots = np.zeros(fine.shape)
    regions = result.source_map.regions
    for index, source in enumerate(result.sources):
        if source.extent and regions is not None:
            covered = (regions == index)[grid.nearest(fine.nodes())].reshape(fine.shape)
            spots = np.maximum(spots, 10 ** (source.level_db / 20) * covered)
        place = layout.local(np.array(source.position))
        x, y = (np.exp(-(((fine.axis(a) - place[a]) / width) ** 2)) for a in (0, 1))
        spots = np.maximum(spots, 10 ** (source.level_db / 20) * np.outer(x, y))
    picture = grid_picture("Sources", fine, layout, spots, range_db)
    return replace(picture, label="Level (dB re strongest)")


def region_outlines(result: Result) -> tuple[Reals, Reals]:
    """The cell edges around each extended source, as the ends of separate segments."""
    grid, regions = result.source_map.grid, result.source_map.regions
    if grid is None or regions is None or min(grid.shape) == 1:
        return np.empty(0), np.empty(0)
    labels = np.pad(regions.reshape(grid.shape), 1, constant_values=-1)
    i, j = np.nonzero(labels[1:] != labels[:-1])
    k, m = np.nonzero(labels[:, 1:] != labels[:, :-1])
    x = np.concatenate([np.repeat(i - 0.5, 2), (k[:, None] + (-1.5, -0.5)).ravel()])
    y = np.concatenate([(j[:, None] + (-1.5, -0.5)).ravel(), np.repeat(m - 0.5, 2)])
    return (grid.origin[0] + x * grid.step[0]) * 1e3, (grid.origin[1] + y * grid.step[1]) * 1e3
