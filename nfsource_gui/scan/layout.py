"""Where a scan's points lie: its plane, its heights and its step."""

from dataclasses import dataclass

import numpy as np

from nfsource_gui.arrays import Indices, Reals

# Coordinates are rounded when they are written: 1/3 mm steps come back as 0.33, 0.67, 1.0.
_ROUNDING = 0.02


@dataclass(frozen=True)
class Layout:
    """`axes` are the file's axes in the order (across, up, normal), always right-handed.

    `step` is the spacing across and up, 0 along an axis that the scan does not extend in.
    `regular` says that the points sit on a grid with that step; otherwise it is a mean spacing.
    """

    axes: tuple[int, int, int]
    low: tuple[float, float]
    high: tuple[float, float]
    step: tuple[float, float]
    regular: bool

    @property
    def extended_axes(self) -> tuple[int, ...]:
        return tuple(axis for axis in (0, 1) if self.step[axis] > 0)

    @property
    def is_line(self) -> bool:
        return len(self.extended_axes) < 2

    @property
    def axis_names(self) -> str:
        return "".join("xyz"[axis] for axis in self.axes)

    def local(self, vectors: Reals) -> Reals:
        """Vectors of the file's frame, as (across, up, normal)."""
        return vectors[..., list(self.axes)]

    def in_file_frame(self, vectors: Reals) -> Reals:
        return vectors[..., np.argsort(self.axes)]


def find_layout(points: Reals) -> Layout:
    spans = np.ptp(points, axis=0)
    extended = spans > 1e-6 * spans.max()
    if not extended[2] or extended.all():
        normal = 2
    elif extended[0] or extended[1]:
        normal = 1 if extended[0] else 0
    else:
        normal = int(np.argmax(np.abs(points[0, :2])))
    axes = ((normal + 1) % 3, (normal + 2) % 3, normal)
    steps = [regular_step(points[:, axis]) if extended[axis] else 0.0 for axis in axes[:2]]
    plane = points[:, list(axes[:2])]
    low, high = plane.min(axis=0), plane.max(axis=0)
    sizes = high - low
    cells = np.prod([size / step + 1 for size, step in zip(sizes, steps, strict=True) if step])
    # Scattered points written to 0.1 mm do sit on a grid, but on an almost empty one.
    regular = None not in steps and cells <= 8 * len(points)
    if not regular:
        steps = _mean_steps(plane, [bool(extended[axis]) for axis in axes[:2]])
    return Layout(
        axes,
        (float(low[0]), float(low[1])),
        (float(high[0]), float(high[1])),
        (steps[0] or 0.0, steps[1] or 0.0),
        bool(regular),
    )


def regular_step(coordinates: Reals) -> float | None:
    """The step of the evenly spaced lattice that holds all coordinates, if there is one."""
    distinct = np.unique(coordinates)
    span = float(distinct[-1] - distinct[0])
    gaps = np.diff(distinct)
    gaps = gaps[gaps > 1e-6 * span]
    if not len(gaps):
        return None
    shortest = gaps[gaps < 1.5 * gaps.min()]
    step = span / round(span / float(shortest.mean()))
    nodes = (distinct - distinct[0]) / step
    return step if np.abs(nodes - np.round(nodes)).max() <= _ROUNDING else None


def _mean_steps(plane: Reals, extended: list[bool]) -> list[float | None]:
    count = len(np.unique(plane[:, 0] + 1j * plane[:, 1]))
    sizes = np.ptp(plane, axis=0)[extended]
    dimensions = len(sizes)
    step = float(np.prod(sizes) ** (1 / dimensions) / max(count ** (1 / dimensions) - 1, 1))
    return [step if flag else 0.0 for flag in extended]


def find_heights(heights: Reals, tolerance: float) -> tuple[Reals, Indices]:
    """The distinct heights, merged within `tolerance`, and each point's index into them."""
    distinct, index = np.unique(heights, return_inverse=True)
    starts = np.concatenate([[True], np.diff(distinct) > tolerance])
    layer = (np.cumsum(starts) - 1)[index]
    return np.bincount(layer, heights) / np.bincount(layer), layer
