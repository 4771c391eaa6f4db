"""Equivalent currents on the shape, fitted together with the bench's terms."""

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.linalg.blas import cherk

from nfsource_gui.analysis.ranges.bench import Terms, Update
from nfsource_gui.analysis.ranges.noise import Noise
from nfsource_gui.analysis.ranges.plan import Cells
from nfsource_gui.analysis.ranges.reach import SingleMatrix, is_small
from nfsource_gui.analysis.ranges.readings import Readings
from nfsource_gui.arrays import Phasors, Reals, energy, power
from nfsource_gui.solvers.operator import Operator
from nfsource_gui.solvers.steps import Step, Steps

STAGE = "Fitting the currents"
# Of the mean power of the cells: the least that any is allowed.
_QUIETEST = 0.01
# The prior is this much wider than the currents need, or a drift would be fitted to lower them.
_SLACK = 30.0
# Of each diagonal entry. It covers the rounding of single precision, and only shortens a step.
_DAMPING = 2e-6
_MOST_ITERATIONS = 40
# Iterations end when one gains less than this share of the misfit.
_LEAST_GAIN = 0.01


class Currents:
    """`amplitudes` is the operator's solution and `field` its readings. `spread` is the variance
    that the fit itself leaves in each, where that is known."""

    def __init__(self, readings: Readings, cells: Cells, operator: Operator) -> None:
        self.readings, self.cells, self.operator = readings, cells, operator
        self.amplitudes = np.zeros(operator.shape[1], complex)
        self.field = np.zeros(len(readings), complex)
        self.spread = np.zeros(len(readings))
        self._level = 1.0

    def anew(self) -> "Currents":
        return Currents(self.readings, self.cells, self.operator)

    def take(self, amplitudes: Phasors) -> None:
        self.amplitudes = amplitudes
        self.field = self.operator.forward(amplitudes).astype(complex)

    @property
    def moments(self) -> Phasors:
        """(6, cells)."""
        by_part = self.amplitudes.reshape(len(self.cells.moments), 1, -1)
        return np.asarray((self.cells.moments * by_part).sum(axis=0))

    @property
    def powers(self) -> Reals:
        return np.asarray(power(self.amplitudes).reshape(len(self.cells.moments), -1).mean(axis=0))

    def _prior(self, residual: Phasors, noise: Noise) -> Reals:
        """Each unknown's variance. It follows the currents found so far, so that they gather."""
        if not self.amplitudes.any():
            reach = self.operator.column_energy(noise.trust).sum()
            self._level = noise.trust @ power(residual) / reach or 1.0
            return np.full(len(self.amplitudes), self._level)
        powers = self.powers
        cells = self.cells.smoothed(powers) / powers.mean() + _QUIETEST
        return np.tile(_SLACK * self._level * cells, len(self.cells.moments))

    def step(self, residual: Phasors, noise: Noise, terms: Terms) -> Steps[Update]:
        is_direct = isinstance(self.operator, SingleMatrix) and is_small(*self.operator.shape)
        solve = self._factored if is_direct else self._iterated
        change, covariance = yield from solve(residual, noise, terms, self._prior(residual, noise))
        self.take(self.amplitudes + change[: len(self.amplitudes)])
        return Update(change[len(self.amplitudes) :], covariance)

    def _factored(
        self, residual: Phasors, noise: Noise, terms: Terms, prior: Reals
    ) -> Steps[tuple[Phasors, Phasors]]:
        roots = np.sqrt(np.maximum(noise.weights, 1e-12 / noise.variance)).astype(np.float32)
        rows = np.hstack([self.operator.dense(), terms.columns])
        rows *= roots[:, None]
        precision = np.append(1 / prior, terms.precision)
        # Transposed, the rows are already in the order that BLAS wants.
        gram = cherk(1.0, rows.T, lower=1).conj().astype(complex)
        gram[np.diag_indices_from(gram)] += precision + _DAMPING * gram.diagonal()
        yield Step(STAGE)
        factor = cholesky(gram, lower=True, overwrite_a=True, check_finite=False)
        slope = ((roots * residual).conj().astype(np.complex64) @ rows).conj()
        slope = slope - precision * np.append(self.amplitudes, terms.values)
        change = cho_solve((factor, True), slope, check_finite=False)
        single = factor.conj().astype(np.complex64)
        whitened = solve_triangular(
            single, rows.T, lower=True, overwrite_b=True, check_finite=False
        )
        parts = whitened.T.view(np.float32)
        self.spread = np.einsum("ij,ij->i", parts, parts) / roots**2
        own = factor[len(prior) :, len(prior) :]
        return change, np.linalg.inv(own @ own.conj().T)

    def _iterated(
        self, residual: Phasors, noise: Noise, terms: Terms, prior: Reals
    ) -> Steps[tuple[Phasors, Phasors]]:
        """Conjugate gradients. Readings count by their area, which makes the waves orthogonal."""
        weights = noise.trust * self.readings.shares / noise.variance.mean()
        count, columns = len(prior), terms.columns
        precision = np.append(np.full(count, 1 / prior.mean()), terms.precision)
        gram = columns.conj().T @ (columns * weights[:, None].astype(np.float32))
        covariance = np.linalg.inv(gram + np.diag(terms.precision))
        typical = 3 * self.operator.column_energy(weights).mean() + precision[0]

        def slope_at(left: Phasors, values: Phasors) -> tuple[Phasors, Phasors]:
            weighted = (weights * left).astype(np.complex64)
            back = np.append(self.operator.adjoint(weighted), (weighted.conj() @ columns).conj())
            slope = back - precision * values
            return slope, np.append(slope[:count] / typical, covariance @ slope[count:])

        start = np.append(self.amplitudes, terms.values)
        values, direction, before = start, 0 * start, 1.0
        for _ in range(_MOST_ITERATIONS):
            slope, scaled = slope_at(residual, values)
            steepness = np.vdot(slope, scaled).real
            direction, before = scaled + steepness / before * direction, steepness
            moved = self.operator.forward(direction[:count])
            moved = moved + columns @ direction[count:].astype(np.complex64)
            length = steepness / (weights @ power(moved) + precision @ power(direction) or 1.0)
            values, residual = values + length * direction, residual - length * moved
            yield Step(STAGE)
            if length * steepness <= _LEAST_GAIN * energy(np.sqrt(weights) * residual):
                break
        return values - start, covariance
