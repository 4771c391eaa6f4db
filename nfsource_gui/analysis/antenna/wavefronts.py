"""The place that a wave seems to come from, by when it arrives at each point of a scan."""

from dataclasses import dataclass

import numpy as np

from nfsource_gui.analysis.antenna.delays import windowed_powers
from nfsource_gui.arrays import Phasors, Reals
from nfsource_gui.scan.units import SPEED_OF_LIGHT

# An origin is sought from these depths, and within the last figure, in widths of the scan.
_DEPTHS, _FURTHEST = (0.0, 0.3, -0.3), 30.0
# In 1/bandwidth: an arrival that is further off than this is another wave's.
_STRAY = 0.15


@dataclass(frozen=True, eq=False)
class Wavefront:
    """A spherical wave that leaves `origin` at `start`, in seconds."""

    origin: Reals
    start: float

    def arrivals(self, points: Reals) -> Reals:
        return np.asarray(
            self.start + np.linalg.norm(points - self.origin, axis=1) / SPEED_OF_LIGHT
        )


def _peaks(rows: Phasors) -> tuple[Reals, Reals]:
    """Each row's strongest delay in cycles per step, and the power there."""
    powers = windowed_powers(rows)
    top = powers.argmax(axis=1)
    count = powers.shape[1]
    before, at, after = np.take_along_axis(powers, (top[:, None] + (-1, 0, 1)) % count, axis=1).T
    between = (after - before) / (2 * (2 * at - before - after) + 1e-300)
    return (top + between) / count, at


def strongest_wavefront(points: Reals, rows: Phasors, step: float) -> Wavefront:
    """`rows` (points, frequencies) are `step` hertz apart."""
    # Here, so that the program starts without SciPy.
    from scipy.optimize import least_squares

    delays, powers = _peaks(rows)
    weights = (powers / powers.max()) ** 0.5
    top = int(powers.argmax())
    middle = points.mean(axis=0)
    width = float(np.ptp(points, axis=0).max())
    normal = np.linalg.svd(points - middle, full_matrices=False)[2][-1]
    cycles = width * step / SPEED_OF_LIGHT

    def paths(origin: Reals) -> Reals:
        """In cycles, for an origin in widths from the middle."""
        return np.asarray(cycles * np.linalg.norm((points - middle) / width - origin, axis=1))

    def misses(values: Reals) -> Reals:
        lengths = paths(values[:3])
        off = delays - values[3] - (lengths - lengths[top])
        cells = ((off + 0.5) % 1 - 0.5) * rows.shape[1]
        return np.asarray(np.sqrt(weights * np.log1p((cells / _STRAY) ** 2)) * np.sign(cells))

    fits = [
        least_squares(
            misses, [*(depth * normal), delays[top]], bounds=(-_FURTHEST, _FURTHEST), max_nfev=30
        )
        for depth in _DEPTHS
    ]
    best = min(fits, key=lambda fit: fit.cost).x
    return Wavefront(middle + width * best[:3], float(best[3] - paths(best[:3])[top]) / step)
