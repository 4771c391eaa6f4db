"""The scan of a turning probe as pictures: unrolled about its middle, a polarisation at a time."""

from dataclasses import replace

import numpy as np

from nfsource_gui.arrays import Indices, Reals, power
from nfsource_gui.scan.layout import Layout, find_heights, find_layout
from nfsource_gui.scan.scan import Scan

# Coordinates in the units shown, and the name and unit of the first two.
Chart = tuple[Reals, tuple[str, str], tuple[str, str]]

# Points whose least spread is under this share of their widest lie in a plane.
_THIN = 0.03
_MOST_PLANES = 5
# On a cylinder or a sphere, the least radius is this share of the greatest.
_ROUND = 0.9
# A direction lies along an axis if their cosine is above this.
_ALONG = 0.9


def _roundness(offsets: Reals) -> float:
    radii = np.linalg.norm(offsets, axis=1)
    return float(radii.min() / (radii.max() or 1.0))


def _middle(points: Reals) -> Reals:
    """The centre, in two or three dimensions, from which the points are most evenly far. A
    range's own centre is the origin, so that wins a close contest."""
    mean = points.mean(axis=0)
    offsets = points - mean
    squares = (offsets**2).sum(axis=1)
    fitted = mean + np.linalg.lstsq(2 * offsets, squares - squares.mean(), rcond=1e-6)[0]
    best = max(
        (fitted, (points.min(axis=0) + points.max(axis=0)) / 2),
        key=lambda centre: _roundness(points - centre),
    )
    return np.asarray(best if _roundness(points - best) > _roundness(points) + 0.02 else 0 * best)


def _lies_over_a_plane(points: Reals) -> bool:
    """One plane, a few stacked ones, or a height over each node of a grid in x and y."""
    spreads = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    if len(spreads) < 3 or spreads[2] <= _THIN * spreads[0]:
        return True
    size = np.ptp(points, axis=0).max()
    if len(find_heights(points[:, 2], 0.01 * size)[0]) <= _MOST_PLANES:
        return len(np.unique(np.round(points[:, 2] / (0.03 * size)))) <= 2 * _MOST_PLANES
    x, y, z = (np.unique(own, return_inverse=True)[1] for own in np.round(points / size, 5).T)
    node = x * (y.max() + 1) + y
    nodes = len(np.unique(node))
    is_single = len(np.unique(node * (z.max() + 1) + z)) == nodes
    return bool(is_single and nodes > 0.5 * (x.max() + 1) * (y.max() + 1))


def _are_paired(scan: Scan) -> bool:
    """Whether each place has two readings in a row, along different directions."""
    assert scan.directions is not None
    if len(scan.points) % 2:
        return False
    gaps = np.linalg.norm(scan.points[::2] - scan.points[1::2], axis=1)
    cosines = (scan.directions[::2] * scan.directions[1::2]).sum(axis=1)
    return bool((gaps < 0.02 * scan.wavelength).all() and (np.abs(cosines) < _ALONG).all())


def _azimuths(scan: Scan, offsets: Reals) -> Reals:
    """φ in radians. At a pole the place does not tell it, but a range's probe has turned by it."""
    assert scan.directions is not None
    x, y, z = offsets.T
    phi = np.arctan2(y, x)
    at_pole = np.hypot(x, y) < 1e-6 * np.abs(z)
    if at_pole.any() and not at_pole.all():
        step = 2 if _are_paired(scan) else 1
        first = np.repeat(scan.directions[::step], step, axis=0)
        level = first[:, 0] + 1j * first[:, 1]
        is_around = np.median(np.abs((level * np.exp(-1j * phi)).imag[~at_pole])) > _ALONG
        phi[at_pole] = np.angle(level * (-1j if is_around else np.sign(z)))[at_pole]
    return np.asarray(phi)


def _degrees(radians: Reals) -> Reals:
    return np.asarray(np.degrees(radians).round(5) % 360)


def turning_chart(scan: Scan) -> Chart | None:
    """φ and z on a ring or a cylinder; None over a plane; and φ and θ for any other surface."""
    points = scan.points
    zero = np.zeros(len(points))
    level = points[:, :2] - _middle(points[:, :2])
    phi = _degrees(np.arctan2(level[:, 1], level[:, 0]))
    is_curved = np.abs(np.exp(1j * np.radians(phi)).mean()) < 0.9 and len(np.unique(phi)) > 4
    if is_curved and _roundness(level) > _ROUND:
        is_ring = np.ptp(points[:, 2]) <= 1e-6 * np.ptp(points)
        heights = zero if is_ring else 1e3 * points[:, 2]
        return np.column_stack([phi, heights, zero]), ("φ", "z"), ("°", "mm")
    if _lies_over_a_plane(points):
        return None
    offsets = points - _middle(points)
    theta = np.arctan2(np.hypot(offsets[:, 0], offsets[:, 1]), offsets[:, 2])
    angles = np.column_stack([_degrees(_azimuths(scan, offsets)), _degrees(theta), zero])
    return angles, ("φ", "θ"), ("°", "°")


def chart_layout(points: Reals) -> Layout:
    """A thinned range lies on a grid, but leaves most of it empty. It is drawn as scattered."""
    layout = find_layout(points)
    if not layout.regular or layout.is_line:
        return layout
    nodes = np.prod(np.subtract(layout.high, layout.low) / layout.step + 1)
    sparseness = nodes / len(np.unique(points[:, 0] + 1j * points[:, 1]))
    if sparseness < 2:
        return layout
    across, up = np.sqrt(sparseness) * np.array(layout.step)
    return replace(layout, step=(across, up), regular=False)


def _cosines(scan: Scan, chart: Chart | None) -> tuple[Reals, str]:
    """|cosine| (readings, 3) of the probe with the chart's axes or the file's, whichever it follows
    better; and those axes' names."""
    assert scan.directions is not None
    offered = [(np.abs(scan.directions), "xyz")]
    if chart:
        x, y, z = scan.directions.T
        turned = (x + 1j * y) * np.exp(-1j * np.radians(chart[0][:, 0]))
        if chart[1][1] == "z":
            offered.append((np.abs([turned.imag, z, turned.real]).T, "φzρ"))
        else:
            tilted = (z + 1j * turned.real) * np.exp(-1j * np.radians(chart[0][:, 1]))
            offered.append((np.abs([tilted.imag, turned.imag, tilted.real]).T, "θφr"))
    return max(offered, key=lambda own: own[0].max(axis=1).mean())


def polarisations(scan: Scan, chart: Chart | None) -> tuple[Indices, list[str]]:
    """Each reading's index into the names of the scan's polarisations."""
    cosines, axes = _cosines(scan, chart)
    is_paired = _are_paired(scan)
    kinds = np.arange(len(cosines)) % 2 if is_paired else cosines.argmax(axis=1)
    kinds = np.unique(kinds, return_inverse=True)[1]
    names = []
    for kind in range(kinds.max() + 1):
        usual = np.quantile(cosines[kinds == kind], 0.1, axis=0)
        if usual.max() > _ALONG:
            names.append(f"Along {axes[usual.argmax()]}")
        elif is_paired:
            names.append(("First polarisation", "Second polarisation")[kind])
        else:
            names.append(f"Nearest to {axes[usual.argmax()]}")
    return kinds, names


def polarised_layers(
    scan: Scan, chart: Chart | None, layers: Indices, names: list[str], heights: Reals
) -> tuple[Indices, list[str], Reals]:
    """A raster's layers, their names and their heights, each parted by polarisation."""
    kinds, kind_names = polarisations(scan, chart)
    if len(names) > _MOST_PLANES and scan.views is None:
        # The heights of a dome are no layers.
        layers = np.zeros_like(layers)
        heights = heights.mean(keepdims=True)
    pairs, parted = np.unique(layers * len(kind_names) + kinds, return_inverse=True)
    own_layers, own_kinds = np.divmod(pairs, len(kind_names))
    parted_names = [
        kind_names[kind] + (f", {names[layer]}" if len(heights) > 1 else "")
        for layer, kind in zip(own_layers, own_kinds, strict=True)
    ]
    return parted, parted_names, heights[own_layers]


def polarisations_by_strength(scan: Scan, layers: Indices, heights: Reals, layer: int) -> list[int]:
    """The layers at the height of this one, the strongest first. A fixed probe has only the one."""
    if scan.directions is None:
        return [layer]
    powers = np.bincount(layers, np.nan_to_num(power(scan.values[:, 0])))
    beside = np.flatnonzero(heights == heights[layer]).tolist()
    return sorted(beside, key=lambda own: -powers[own])


def channel_name(scan: Scan, layer_name: str) -> str:
    """For a title, as in 'E, along θ'."""
    return f"{scan.components[0][0]}, {layer_name[0].lower()}{layer_name[1:]}"
