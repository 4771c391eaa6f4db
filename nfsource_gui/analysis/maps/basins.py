"""Dividing a landscape of heights into its hills, on a grid or on any set of neighbours."""

import numpy as np

from nfsource_gui.arrays import Indices, Reals

_MOST_BASINS = 200
# As shares of power: the weakest peak, and the dip that parts two peaks.
WEAKEST_PEAK = 10**-2.0
_PARTING_DIP = 10**-0.6


def _roots(parent: Indices) -> Indices:
    while ((further := parent[parent]) != parent).any():
        parent = further
    return parent


def summits(heights: Reals, around: Indices) -> Indices:
    """The local maximum that steepest ascent reaches. Each row of `around` starts with its cell."""
    return _roots(around[np.arange(len(heights)), heights[around].argmax(axis=1)])


def merged_basins(heights: Reals, summit: Indices, left: Indices, right: Indices) -> Indices:
    """Label cells by their peak, highest first. Peaks with no real dip between them are one.

    `left` and `right` list the pairs of cells that touch.
    """
    saddle = np.minimum(heights[left], heights[right])
    lowest = WEAKEST_PEAK * heights.max()
    borders = np.flatnonzero((summit[left] != summit[right]) & (saddle > _PARTING_DIP * lowest / 4))
    parent = np.arange(len(heights))

    def root(cell: int) -> int:
        while parent[cell] != cell:
            parent[cell] = cell = parent[parent[cell]]
        return cell

    for border in borders[np.argsort(-saddle[borders], kind="stable")]:
        one, other = root(summit[left[border]]), root(summit[right[border]])
        lower, higher = (one, other) if heights[one] < heights[other] else (other, one)
        if saddle[border] > _PARTING_DIP * heights[lower] or heights[lower] < lowest:
            parent[lower] = higher
    peak_of = _roots(parent)[summit]
    peaks = np.unique(peak_of)
    peaks = peaks[np.argsort(-heights[peaks], kind="stable")][:_MOST_BASINS]
    peaks = peaks[heights[peaks] > lowest]
    label = np.full(len(heights), -1)
    label[peaks] = np.arange(len(peaks))
    return label[peak_of]


def find_basins(image: Reals) -> Indices:
    index = np.arange(image.size).reshape(image.shape)
    padded, (rows, columns) = np.pad(index, 1, mode="edge"), image.shape
    shifts = [(i, j) for i in (1, 0, 2) for j in (1, 0, 2)]
    around = np.column_stack([padded[i : i + rows, j : j + columns].ravel() for i, j in shifts])
    left = np.concatenate([index[:-1].ravel(), index[:, :-1].ravel()])
    right = np.concatenate([index[1:].ravel(), index[:, 1:].ravel()])
    return merged_basins(image.ravel(), summits(image.ravel(), around), left, right)
