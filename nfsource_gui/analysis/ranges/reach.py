"""How dipoles in the device reach the readings: by spherical waves, or by a small matrix."""

from functools import cached_property

import numpy as np

from nfsource_gui.arrays import Phasors, Reals, energy
from nfsource_gui.errors import InputError
from nfsource_gui.physics.poses import Poses
from nfsource_gui.physics.spherical_waves import (
    HIGHEST_ORDER,
    FarField,
    NearField,
    near_factors,
    order_for,
)
from nfsource_gui.solvers.operator import DenseOperator, Operator

# A matrix of up to these many entries and columns is quicker than the waves, and is factored.
_SMALL, _FEW_COLUMNS = 12e6, 1500
# So is one of up to these many readings, if they are too few to check each other.
FEW_READINGS = 4000
# One of this many is kept for a probe so close that the waves do not converge.
_LARGEST = 2.5e8
# The most by which the highest wave may exceed its far form at the probe.
_MOST_GROWTH = 30.0


class WaveOperator(Operator):
    """Its unknowns are (parts, cells), and `moments` (parts, 6, cells) is what each stands for."""

    def __init__(self, near: NearField, positions: Reals, moments: Phasors, rows: int) -> None:
        self._near, self._moments = near, moments
        self._far = FarField(positions - near.centre, near.harmonics.directions)
        self.shape = rows, len(moments) * len(positions)

    def forward(self, solution: Phasors) -> Phasors:
        amplitudes = solution.reshape(len(self._moments), 1, -1).astype(np.complex64)
        return self._near.forward(self._far.forward((self._moments * amplitudes).sum(axis=0)))

    def adjoint(self, samples: Phasors) -> Phasors:
        back = self._far.adjoint(self._near.adjoint(samples))
        return np.asarray((self._moments.conj() * back).sum(axis=1).ravel())

    @cached_property
    def _mean_square(self) -> float:
        signs = np.random.default_rng(0).choice([-1.0, 1.0], self.shape[1])
        return energy(self.forward(signs)) / self.shape[0] / self.shape[1]

    def column_energy(self, weights: Reals) -> Reals:
        """The mean over the columns, which differ little from afar."""
        return np.full(self.shape[1], self._mean_square * weights.sum())


class SingleMatrix(DenseOperator):
    """Products stay in single precision, so that the matrix is never copied."""

    def forward(self, solution: Phasors) -> Phasors:
        return super().forward(solution.astype(np.complex64))

    def adjoint(self, samples: Phasors) -> Phasors:
        return super().adjoint(samples.astype(np.complex64))


def matrix_of(poses: Poses, positions: Reals, moments: Phasors) -> SingleMatrix:
    matrix = np.empty((len(poses), len(moments), len(positions)), np.complex64)
    step = 100_000 // len(positions) + 1
    for start in range(0, len(poses), step):
        rows = slice(start, start + step)
        each = poses.only(rows).responses(positions.astype(np.float32))
        for part, own in enumerate(moments):
            matrix[rows, part] = (each * own).sum(axis=1)
    return SingleMatrix(matrix.reshape(len(poses), -1))


def is_small(rows: int, columns: int) -> bool:
    return rows * columns <= _SMALL and columns <= _FEW_COLUMNS


class Reach:
    """Operators for dipoles among `outline` (n, 3), which share one set of waves."""

    def __init__(self, poses: Poses, outline: Reals) -> None:
        self._poses, self._outline = poses, outline

    def _radii(self, centre: Reals) -> tuple[int, Reals]:
        order = order_for(float(np.linalg.norm(self._outline - centre, axis=1).max()))
        return order, np.linalg.norm(self._poses.places - centre, axis=2)

    def _cost(self, centre: Reals) -> float:
        """Of waves about `centre`. It grows with the phase that the probe's distances span."""
        order, radii = self._radii(centre)
        nearest = radii.min()
        if order > min(HIGHEST_ORDER, 2 * nearest):
            return np.inf
        if np.abs(near_factors(order, nearest[None])).max() > _MOST_GROWTH:
            return np.inf
        return float(order**2 * (3 + np.sqrt(order**2 * np.ptp(1 / radii))))

    @cached_property
    def _centre(self) -> Reals | None:
        middle = (self._outline.min(axis=0) + self._outline.max(axis=0)) / 2
        best = min(np.zeros(3), middle, key=self._cost)
        return best if np.isfinite(self._cost(best)) else None

    @cached_property
    def _near(self) -> NearField | None:
        centre = self._centre
        return None if centre is None else NearField(self._poses, centre, self._radii(centre)[0])

    def can_take(self, columns: int) -> bool:
        return len(self._poses) * columns <= _LARGEST or self._centre is not None

    def operator(self, positions: Reals, moments: Phasors, is_scarce: bool = False) -> Operator:
        rows, columns = len(self._poses), len(moments) * len(positions)
        if not self.can_take(columns):
            raise InputError(
                f"{rows:,} readings and {columns:,} currents are too many. That needs a device "
                "under 100 wavelengths across, and a probe a wavelength outside the sphere that "
                "holds it. Check the shape and the frequency, or thin the scan.",
                "shape",
            )
        is_factored = is_scarce and rows <= FEW_READINGS and rows * columns <= _LARGEST / 4
        if is_small(rows, columns) or is_factored or self._near is None:
            return matrix_of(self._poses, positions, moments)
        return WaveOperator(self._near, positions, moments, rows)
