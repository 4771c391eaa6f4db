"""Three ways to the most probable currents and bench terms, for three sizes of problem."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.linalg.blas import cherk
from scipy.linalg.lapack import ztrtri

from nfsource_gui.analysis.ranges.bench import Terms
from nfsource_gui.arrays import Phasors, Reals, energy, power
from nfsource_gui.solvers.operator import Operator
from nfsource_gui.solvers.steps import Step, Steps

STAGE = "Fitting the currents"
# Of each diagonal entry. It covers the rounding of single precision.
_DAMPING = 2e-6
_MOST_ITERATIONS = 40
# Iterations end when these many together gain less than this share of the misfit.
_PATIENCE, _LEAST_GAIN = 3, 0.04


@dataclass(frozen=True, eq=False)
class Question:
    """Currents now have `amplitudes`, of `prior` variance, and leave a `residual`. Each reading's
    weight is above zero."""

    operator: Operator
    amplitudes: Phasors
    prior: Reals
    terms: Terms
    residual: Phasors
    weights: Reals

    @property
    def values(self) -> Phasors:
        return np.append(self.amplitudes, self.terms.values)

    @property
    def precision(self) -> Reals:
        return np.append(1 / self.prior, self.terms.precision)


@dataclass(frozen=True, eq=False)
class Answer:
    """The new `values`, the `covariance` of the terms, and the variance that the fit leaves in each
    reading's field, or 0 where that is not known."""

    values: Phasors
    covariance: Phasors
    spread: Reals


def _gram(rows: Phasors) -> Phasors:
    """The lower half of rowsᴴ·rows. Transposed, the rows are in the order that BLAS wants."""
    return np.asarray(cherk(1.0, rows.T, lower=1).conj())


def by_unknowns(question: Question) -> Steps[Answer]:
    """Factors a matrix of unknowns by unknowns."""
    roots, count = np.sqrt(question.weights).astype(np.float32), len(question.prior)
    rows = np.hstack([question.operator.dense(), question.terms.columns])
    rows *= roots[:, None]
    gram = _gram(rows).astype(complex)
    gram[np.diag_indices_from(gram)] += question.precision + _DAMPING * gram.diagonal()
    yield Step(STAGE)
    factor = cholesky(gram, lower=True, overwrite_a=True, check_finite=False)
    slope = ((roots * question.residual).conj().astype(np.complex64) @ rows).conj()
    change = cho_solve((factor, True), slope - question.precision * question.values)
    single = factor.conj().astype(np.complex64)
    whitened = solve_triangular(single, rows.T, lower=True, overwrite_b=True, check_finite=False)
    parts = whitened.T.view(np.float32)
    own = factor[count:, count:]
    spread = np.einsum("ij,ij->i", parts, parts) / question.weights
    return Answer(question.values + change, np.linalg.inv(own @ own.conj().T), spread)


def field_covariance(operator: Operator, prior: Reals) -> Phasors:
    """The lower half of that between the readings, for currents of `prior` variance."""
    scaled = operator.dense() * np.sqrt(prior).astype(np.float32)
    return np.asarray(cherk(1.0, scaled.T, trans=2, lower=1).conj())


def by_readings(question: Question, between: Phasors) -> Steps[Answer]:
    """Factors a matrix of readings by readings. `between` is the `field_covariance`."""
    operator, terms, noise = question.operator, question.terms, 1 / question.weights
    scaled = terms.columns / terms.precision
    whole = between + scaled @ terms.columns.conj().T
    whole[np.diag_indices_from(whole)] += noise + _DAMPING * whole.diagonal()
    factor = cholesky(whole, lower=True, overwrite_a=True, check_finite=False)
    yield Step(STAGE)
    whitening = ztrtri(factor, lower=1, overwrite_c=1)[0]
    target = (
        question.residual + operator.forward(question.amplitudes) + terms.columns @ terms.values
    )
    dual = ((whitening @ target).conj() @ whitening).conj()
    values = np.append(question.prior * operator.adjoint(dual), dual @ scaled.conj())
    seen = whitening @ scaled
    covariance = np.diag(1 / terms.precision) - seen.conj().T @ seen
    spread = noise * np.maximum(1 - noise * power(whitening).sum(axis=0), 0)
    return Answer(values, covariance, spread)


def by_iteration(question: Question) -> Steps[Answer]:
    """Conjugate gradients. The covariance is what it would be if the currents were known."""
    operator, weights, precision = question.operator, question.weights, question.precision
    count, columns = len(question.prior), question.terms.columns
    gram = columns.conj().T @ (columns * weights[:, None].astype(np.float32))
    covariance = np.linalg.inv(gram + np.diag(question.terms.precision))
    # A third or so of the cells' fields are independent, so each has that many times the weight.
    typical = 3 * operator.column_energy(weights).mean() + precision[0]
    values, residual = question.values, question.residual
    direction, before, gains = 0 * values, 1.0, [np.inf]
    for _ in range(_MOST_ITERATIONS):
        weighted = (weights * residual).astype(np.complex64)
        slope = np.append(operator.adjoint(weighted), (weighted.conj() @ columns).conj())
        slope = slope - precision * values
        scaled = np.append(slope[:count] / typical, covariance @ slope[count:])
        steepness = np.vdot(slope, scaled).real
        direction = scaled + steepness / before * direction
        before = steepness or 1.0
        moved = operator.forward(direction[:count])
        moved = moved + columns @ direction[count:].astype(np.complex64)
        length = steepness / (weights @ power(moved) + precision @ power(direction) or 1.0)
        values = values + length * direction
        residual = residual - length * moved
        yield Step(STAGE)
        gains.append(length * steepness)
        if sum(gains[-_PATIENCE:]) <= _LEAST_GAIN * energy(np.sqrt(weights) * residual):
            break
    return Answer(values, covariance, np.zeros(len(residual)))
