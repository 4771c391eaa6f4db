"""Weighted least squares for point sources: amplitudes exactly, positions by Gauss–Newton."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from nfsource_gui.arrays import Flags, Phasors, Reals, power
from nfsource_gui.solvers.steps import Step, Steps

STAGE = "Fitting sources"
# Damps dipoles that would grow without bound to cancel each other; biases others by 0.003 %.
RIDGE = 3e-5


class PointModel(Protocol):
    def columns(self, positions: Reals, active: Flags) -> Phasors: ...

    def slopes(self, positions: Reals, amplitudes: Phasors, axes: Sequence[int]) -> Phasors: ...


@dataclass(frozen=True, eq=False)
class Freedom:
    """How sources may move: along `axes` within bounds, and all together in height."""

    axes: tuple[int, ...]
    low: Reals
    high: Reals
    resolution: float
    shared_height: bool = False

    def slopes(self, model: PointModel, positions: Reals, amplitudes: Phasors) -> Phasors:
        """One row per free coordinate, in units of the resolution; the height comes last."""
        count = len(self.axes)
        slopes = model.slopes(positions, amplitudes, (*self.axes, 2)[: count + self.shared_height])
        slopes *= self.resolution
        rows = slopes[:, :count].reshape(-1, slopes.shape[2])
        return np.vstack([rows, slopes[:, -1].sum(axis=0)]) if self.shared_height else rows

    def moved(self, positions: Reals, shift: Reals) -> Reals:
        moved, count = positions.copy(), len(positions) * len(self.axes)
        shift = np.clip(shift, -0.6, 0.6) * self.resolution
        moved[:, list(self.axes)] += shift[:count].reshape(len(positions), -1)
        if self.shared_height:
            moved[:, 2] += shift[-1] / 2
        return np.clip(moved, self.low, self.high)


@dataclass(frozen=True, eq=False)
class PointFit:
    """`amplitudes` is (sources, types), zero outside `active`. `cost` is Σ weight·|residual|²."""

    positions: Reals
    active: Flags
    amplitudes: Phasors
    columns: Phasors
    fitted: Phasors
    cost: float

    def __len__(self) -> int:
        return len(self.positions)

    def fields(self) -> Phasors:
        """The samples that each source makes."""
        owner = np.nonzero(self.active)[0]
        mixing = (owner == np.arange(len(self))[:, None]) * self.amplitudes[self.active]
        fields: Phasors = mixing.astype(np.complex64) @ self.columns
        return fields


def cross_gram(left: Phasors, right: Phasors) -> Phasors:
    """conj(left)·rightᵀ, in double precision."""
    return np.asarray(left.conj() @ right.T, complex)


def ridged(gram: Phasors) -> Phasors:
    diagonal = gram.diagonal().real
    return np.asarray(gram + np.diag(RIDGE * np.maximum(diagonal, 0.1 * diagonal.max()) + 1e-30))


class PointFitter:
    """Fits point sources to complex samples under fixed weights."""

    def __init__(self, model: PointModel, data: Phasors, weights: Reals, freedom: Freedom) -> None:
        self.model, self.data, self.weights, self.freedom = model, data, weights, freedom
        self.root = np.sqrt(weights).astype(np.float32)
        self._weighted_data = (data * self.root).astype(np.complex64)

    def at(self, positions: Reals, active: Flags, columns: Phasors | None = None) -> PointFit:
        """The best amplitudes with the sources held in place."""
        return self._solve(positions, active, columns)[0]

    def _solve(
        self, positions: Reals, active: Flags, columns: Phasors | None
    ) -> tuple[PointFit, Phasors, Phasors]:
        amplitudes = np.zeros(active.shape, complex)
        if not len(positions):
            none = np.zeros((0, len(self.data)), np.complex64)
            cost = float(self.weights @ power(self.data))
            return PointFit(positions, active, amplitudes, none, 0 * self.data, cost), none, none
        columns = self.model.columns(positions, active) if columns is None else columns
        adjoint = (columns * self.root).conj()
        gram = ridged(np.asarray(adjoint @ adjoint.conj().T, complex))
        amplitudes[active] = np.linalg.solve(gram, adjoint @ self._weighted_data)
        fitted = amplitudes[active].astype(np.complex64) @ columns
        cost = float(self.weights @ power(self.data - fitted))
        return PointFit(positions, active, amplitudes, columns, fitted, cost), adjoint, gram

    def refine(
        self,
        positions: Reals,
        active: Flags,
        columns: Phasors | None = None,
        most_iterations: int = 12,
        tolerance: float = 0.5,
    ) -> Steps[PointFit]:
        """Move the sources until a step gains less than `tolerance`, in noise variances."""
        fit, adjoint, gram = self._solve(positions, active, columns)
        damping = 1e-4
        # While much is unexplained, small gains are not worth their time.
        for _ in range(most_iterations if len(fit) else 0):
            slopes = self.freedom.slopes(self.model, fit.positions, fit.amplitudes)
            slopes *= self.root
            mixed = np.asarray(adjoint @ slopes.T, complex)
            flat = slopes.view(np.float32)
            own = np.asarray(flat @ flat.T, float)
            normal = own - (mixed.conj().T @ np.linalg.solve(gram, mixed)).real
            residual = (self._weighted_data - fit.fitted * self.root).astype(np.complex64)
            gradient = np.asarray(flat @ residual.view(np.float32), float)
            scale = np.diag(own.diagonal() + 1e-9 * own.diagonal().max() + 1e-30)
            enough = max(tolerance, 4e-3 * (fit.cost - 1.5 * np.count_nonzero(self.root)))
            for _attempt in range(4):
                shift = np.linalg.solve(normal + damping * scale, gradient)
                if shift @ gradient < enough:
                    return fit
                yield Step(STAGE)
                trial = self._solve(self.freedom.moved(fit.positions, shift), active, None)
                if trial[0].cost < fit.cost:
                    break
                damping *= 20
            else:
                return fit
            gain, damping = fit.cost - trial[0].cost, max(damping / 8, 1e-6)
            fit, adjoint, gram = trial
            if gain < enough / 2:
                break
        return fit

    def jacobian(self, fit: PointFit) -> Reals:
        """Weighted derivatives by the real parts, imaginary parts and free coordinates."""
        slopes = self.freedom.slopes(self.model, fit.positions, fit.amplitudes)
        rows = np.vstack([fit.columns, 1j * fit.columns, slopes])
        rows *= self.root * np.float32(np.sqrt(2))
        return rows.view(np.float32)

    def covariance(self, fit: PointFit) -> Reals:
        """Covariance of the parameters of `jacobian`, if the weights are inverse variances."""
        rows = self.jacobian(fit)
        information = np.asarray(rows @ rows.T, float)
        diagonal = information.diagonal()
        return np.linalg.inv(
            information + np.diag(3e-6 * diagonal + 1e-12 * diagonal.max() + 1e-30)
        )
