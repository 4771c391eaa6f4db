"""The points of a scan that has not begun, from coarse to fine."""

import numpy as np

from nfsource_gui.arrays import Reals
from nfsource_gui.errors import InputError
from nfsource_gui.steering.route import Route

MOST_POINTS = 200_000
# The first pass takes every fourth point of every fourth line.
_FIRST_STRIDE = 4


def _to_and_fro(cells: Reals, start: Reals) -> Reals:
    """Cells (n, 2) line by line, from the corner that is nearest to `start`."""
    line = np.unique(cells[:, 1], return_inverse=True)[1]
    along = np.where(line % 2, -cells[:, 0], cells[:, 0])
    ways = [cells[np.lexsort((a * along, b * line))] for a in (1, -1) for b in (1, -1)]
    return min(ways, key=lambda own: float(np.linalg.norm(own[0] - start)))


def first_plan(
    low: Reals, high: Reals, height: float, step: float | None = None
) -> tuple[Route, list[int]]:
    """A grid between two corners (x, y), in metres, and the count of points in each of its passes.

    Each pass covers the whole area and about doubles the points, so the scan can end after any.
    The last has `step` or less, by default half the height.
    """
    step = height / 2 if step is None else step
    if not min(height, step, *(high - low)) > 0:
        raise InputError("The size, the height and the step must be above zero.")
    intervals = _FIRST_STRIDE * np.ceil((high - low) / (_FIRST_STRIDE * step) * (1 - 1e-9))
    if (count := np.prod(intervals + 1)) > MOST_POINTS:
        raise InputError(
            f"The plan would have {count:,.0f} points; the limit is {MOST_POINTS:,}. Widen the "
            "step, or check the units."
        )
    cells = np.stack(np.meshgrid(*(np.arange(own + 1) for own in intervals)), -1).reshape(-1, 2)
    is_left = np.ones(len(cells), bool)
    passes: list[Reals] = []
    for stride in (_FIRST_STRIDE, _FIRST_STRIDE // 2, 1):
        on_grid = (cells % stride == 0).all(axis=1)
        # The middles of the last grid's squares come before the middles of their sides.
        is_middle = (cells % (2 * stride) == stride).all(axis=1)
        for chosen in (is_middle, on_grid) if passes else (on_grid,):
            start = passes[-1][-1] if passes else np.zeros(2)
            passes.append(_to_and_fro(cells[chosen & is_left], start))
            is_left &= ~chosen
    places = low + np.vstack(passes) / intervals * (high - low)
    points = np.column_stack([places, np.full(len(places), height)])
    return Route(points, height), [len(own) for own in passes]
