"""Weighted least squares for point sources: amplitudes exactly, positions by Gauss–Newton."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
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
    gram: Phasors
    fitted: Phasors
    cost: float

    def __len__(self) -> int:
        return len(self.positions)

    @property
    def _mixing(self) -> Phasors:
        owner = np.nonzero(self.active)[0]
        return np.asarray((owner == np.arange(len(self))[:, None]) * self.amplitudes[self.active])

    def fields(self) -> Phasors:
        """The samples that each source makes."""
        return np.asarray(self._mixing.astype(np.complex64) @ self.columns)

    @cached_property
    def overlaps(self) -> Reals:
        """Weighted products of the sources' fields; the diagonal is each one's energy."""
        mixing = self._mixing
        return np.asarray((mixing.conj() @ self.gram @ mixing.T).real)


def ridged(gram: Phasors) -> Phasors:
    diagonal = gram.diagonal().real
    return np.asarray(gram + np.diag(RIDGE * np.maximum(diagonal, 0.1 * diagonal.max()) + 1e-30))


def _weighted_gram(left: Phasors, right: Phasors, weights: Reals) -> Phasors:
    """conj(left)·diag(weights)·rightᵀ, a cache-sized block of samples at a time."""
    size = max(120_000 // len(left), 1000)
    gram = np.zeros((len(left), len(right)), complex)
    for start in range(0, len(weights), size):
        block = slice(start, start + size)
        part = left[:, block] * weights[block]
        gram += np.conj(part, out=part) @ right[:, block].T
    return gram


class PointFitter:
    """Fits point sources to complex samples under fixed weights."""

    def __init__(self, model: PointModel, data: Phasors, weights: Reals, freedom: Freedom) -> None:
        self.model, self.data, self.weights, self.freedom = model, data, weights, freedom
        self._weights = weights.astype(np.float32)
        self._noise_cost = 1.5 * np.count_nonzero(weights)
        self._linearised: tuple[PointFit, tuple[Phasors, Reals, Reals]] | None = None

    def project(self, rows: Phasors, samples: Phasors) -> Phasors:
        """conj(rows)·diag(weights)·samples."""
        weighted = (samples * self.weights).astype(np.complex64)
        return np.asarray(rows @ weighted.conj(), complex).conj()

    def gram(self, left: Phasors, right: Phasors) -> Phasors:
        return _weighted_gram(left, right, self._weights)

    def at(self, positions: Reals, active: Flags, columns: Phasors | None = None) -> PointFit:
        """The best amplitudes with the sources held in place."""
        amplitudes = np.zeros(active.shape, complex)
        if len(positions):
            columns = self.model.columns(positions, active) if columns is None else columns
            gram = ridged(self.gram(columns, columns))
            amplitudes[active] = np.linalg.solve(gram, self.project(columns, self.data))
        else:
            columns, gram = np.zeros((0, len(self.data)), np.complex64), np.zeros((0, 0), complex)
        fitted = amplitudes[active].astype(np.complex64) @ columns
        cost = float(self.weights @ power(self.data - fitted))
        return PointFit(positions, active, amplitudes, columns, gram, fitted, cost)

    def _linearise(self, fit: PointFit) -> tuple[Phasors, Reals, Reals]:
        """Products of the slopes with the columns, with each other, and with the residual."""
        if self._linearised is None or self._linearised[0] is not fit:
            slopes = self.freedom.slopes(self.model, fit.positions, fit.amplitudes)
            mixed, own = self.gram(slopes, fit.columns).conj().T, self.gram(slopes, slopes).real
            self._linearised = fit, (mixed, own, self.project(slopes, self.data - fit.fitted).real)
        return self._linearised[1]

    def refine(
        self,
        positions: Reals,
        active: Flags,
        columns: Phasors | None = None,
        most_iterations: int = 12,
        tolerance: float = 0.5,
    ) -> Steps[PointFit]:
        """Move the sources until a step gains less than `tolerance`, in noise variances."""
        fit, damping = self.at(positions, active, columns), 1e-4
        for _ in range(most_iterations if len(fit) else 0):
            mixed, own, gradient = self._linearise(fit)
            normal = own - (mixed.conj().T @ np.linalg.solve(fit.gram, mixed)).real
            scale = np.diag(own.diagonal() + 1e-9 * own.diagonal().max() + 1e-30)
            # While much is unexplained, small gains are not worth their time.
            enough = max(tolerance, 4e-3 * (fit.cost - self._noise_cost))
            for _attempt in range(4):
                shift = np.linalg.solve(normal + damping * scale, gradient)
                if shift @ gradient < enough:
                    return fit
                yield Step(STAGE)
                trial = self.at(self.freedom.moved(fit.positions, shift), active)
                if trial.cost < fit.cost:
                    break
                damping *= 20
            else:
                return fit
            gain, damping, fit = fit.cost - trial.cost, max(damping / 8, 1e-6), trial
            if gain < enough / 2:
                break
        return fit

    def covariance(self, fit: PointFit) -> Reals:
        """Of the amplitudes' real parts, their imaginary parts and the free coordinates.

        The weights must be inverse variances, and those that `fit` was made with.
        """
        mixed, own, _ = self._linearise(fit)
        count = len(mixed)
        upper = np.concatenate([fit.gram, 1j * fit.gram, mixed], axis=1)
        information = np.concatenate(
            [upper.real, upper.imag, np.hstack([mixed.real.T, mixed.imag.T, own])]
        )
        diagonal = information.diagonal()
        floor = 3e-6 * diagonal + 1e-12 * diagonal[: 2 * count].max() + 1e-30
        return np.linalg.inv(information + np.diag(floor)) / 2
