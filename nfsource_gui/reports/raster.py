"""Laying a scan's points out as pixels: on its plane, or unrolled where it surrounds its device."""

import numpy as np

from nfsource_gui.arrays import Indices, Reals
from nfsource_gui.reports.unrolled import Chart, chart_layout, polarised_layers, turning_chart
from nfsource_gui.scan.layout import find_heights, find_layout
from nfsource_gui.scan.scan import Scan

_MOST_LAYERS = 40
_MOST_PIXELS = 700


def _surround(offsets: Reals, least_ratio: float, most_bias: float) -> bool:
    radii = np.linalg.norm(offsets, axis=1)
    if radii.min() <= least_ratio * radii.max():
        return False
    return bool(np.linalg.norm((offsets / radii[:, None]).mean(axis=0)) < most_bias)


def unrolled(scan: Scan) -> Chart | None:
    """A spectrum over u; a ring or cylinder over φ and its view or z; a shell over φ and θ."""
    points, zero = scan.points, np.zeros(len(scan.points))
    if scan.is_spectrum:
        return points, ("u = sin θ", ""), ("", "")
    if scan.directions is not None and scan.views is None:
        return turning_chart(scan)
    is_flat = np.ptp(points, axis=0) <= 1e-6 * np.ptp(points)
    for centre in () if is_flat[:2].any() else (0.0, (points.min(axis=0) + points.max(axis=0)) / 2):
        x, y, z = (offsets := points - centre).T
        phi = np.degrees(np.arctan2(y, x)).round(6) % 360
        if _surround(offsets[:, :2], 0.6 if is_flat[2] else 0.9, 0.8):
            if scan.views is not None:
                return np.column_stack([phi, scan.views, zero]), ("φ", "View"), ("°", "")
            return (
                np.column_stack([phi, points[:, 2] * 1e3 * (not is_flat[2]), zero]),
                ("φ", "z"),
                ("°", "mm"),
            )
        if not is_flat[2] and _surround(offsets, 0.4, 0.65):
            theta = np.degrees(np.arctan2(np.hypot(x, y), z)).round(6)
            return np.column_stack([phi, theta, zero]), ("φ", "θ"), ("°", "°")
    return None


class ScanRaster:
    """Which of a scan's points each pixel shows, for each of the scan's heights."""

    def __init__(self, scan: Scan) -> None:
        chart = unrolled(scan)
        points = chart[0] / 1e3 if chart else scan.points
        self.layout = layout = chart_layout(points) if chart else find_layout(points)
        local, names = layout.local(points), layout.axis_names
        self.axis_names, self.axis_units = (
            chart[1:] if chart else ((names[0], names[1]), ("mm", "mm"))
        )
        self.places: Reals = local[:, :2] * 1e3
        self.heights, self.layer = find_heights(local[:, 2], 0.1 * max(layout.step))
        if len(self.heights) > min(_MOST_LAYERS, len(local) / 4):
            self.heights, self.layer = (
                local[:, 2].mean(keepdims=True),
                np.zeros(len(local), np.intp),
            )
        self.layer_names = [f"{names[2]} = {height * 1e3:.4g} mm" for height in self.heights]
        if scan.views is not None and not chart:
            self.layer, self.layer_names = (
                scan.view_index,
                [f"View {n}" for n in np.unique(scan.views)],
            )
            self.heights = np.zeros(len(self.layer_names))
        if scan.directions is not None:
            self.layer, self.layer_names, self.heights = polarised_layers(
                scan, chart, self.layer, self.layer_names, self.heights
            )
        centres = []
        for low, high, step in zip(layout.low, layout.high, layout.step, strict=True):
            count = round((high - low) / step) + 1 if step else 1
            count = count if layout.regular else min(2 * count - 1, _MOST_PIXELS)
            centres.append(np.linspace(low, high, count) * 1e3)
        self.centres = (centres[0], centres[1])
        self._owners: dict[int, Indices] = {}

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

    def layer_nearest(self, height: float) -> int:
        return int(np.abs(self.heights - height).argmin())

    def nearest_point(self, across: float, up: float, layer: int) -> int:
        gaps = np.hypot(self.places[:, 0] - across, self.places[:, 1] - up)
        return int(np.argmin(np.where(self.layer == layer, gaps, np.inf)))
