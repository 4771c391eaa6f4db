"""Three ways to the most probable currents and bench terms, for three sizes of problem."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.linalg.blas import cherk
from scipy.linalg.lapack import ztrtri

from nfsource_gui.analysis.ranges.bench import Terms
from nfsource_gui.arrays import Phasors, Reals, energy, power
from nfsource_gui.errors import InputError
from nfsource_gui.solvers.operator import Operator
from nfsource_gui.solvers.steps import Step, Steps

STAGE = "Fitting the currents"
# Of each diagonal entry, for the rounding of single precision.
_DAMPINGS = (2e-6, 3e-5, 1e-3, 0.1)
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


def _factor(matrix: Phasors) -> Phasors:
    """Cholesky's, of the lower half. The diagonal is raised until rounding does no harm."""
    diagonal = matrix.diagonal().copy()
    for damping in _DAMPINGS:
        np.fill_diagonal(matrix, diagonal * (1 + damping))
        with suppress(np.linalg.LinAlgError):
            return np.asarray(cholesky(matrix, lower=True, check_finite=False))
    raise InputError("The readings settle no currents. Check the shape and the frequency.", "shape")


def by_unknowns(question: Question, needs_spread: bool) -> Steps[Answer]:
    """Factors a matrix of unknowns by unknowns."""
    roots, count = np.sqrt(question.weights).astype(np.float32), len(question.prior)
    rows = np.hstack([question.operator.dense(), question.terms.columns])
    rows *= roots[:, None]
    # Transposed, the rows are in the order that BLAS wants.
    gram = cherk(1.0, rows.T, lower=1).conj() + np.diag(question.precision)
    yield Step(STAGE)
    factor = _factor(gram)
    slope = ((roots * question.residual).conj().astype(np.complex64) @ rows).conj()
    change = cho_solve((factor, True), slope - question.precision * question.values)
    own, spread = factor[count:, count:], np.zeros(len(rows))
    if needs_spread:
        single = factor.conj().astype(np.complex64)
        whitened = solve_triangular(
            single, rows.T, lower=True, overwrite_b=True, check_finite=False
        )
        parts = whitened.T.view(np.float32)
        spread = np.einsum("ij,ij->i", parts, parts) / question.weights
    return Answer(question.values + change, np.linalg.inv(own @ own.conj().T), spread)


class FieldPrior:
    """The covariance `between` the readings, of currents with a variance of 1.

    Currents of no known phase make no beam. So they may also gather in phase towards any reading
    whose `envelope` of power is above the usual.
    """

    def __init__(self, operator: Operator, envelope: Reals) -> None:
        lower = cherk(1.0, operator.dense().T, trans=2, lower=1).conj()
        plain = lower + np.tril(lower, -1).conj().T
        excess = envelope / np.median(envelope) - 1
        self._beams = np.flatnonzero(excess > 1)
        self._fields = plain[self._beams]
        strengths = (
            excess[self._beams] * plain.diagonal().real.mean() / power(self._fields).sum(axis=1)
        )
        self._strengths = strengths.astype(np.float32)
        self._operator = operator
        self.between = plain + (self._fields.conj().T * self._strengths) @ self._fields

    def currents(self, dual: Phasors) -> Phasors:
        sent = dual.copy()
        sent[self._beams] += self._strengths * (self._fields @ dual)
        return self._operator.adjoint(sent)


def by_readings(question: Question, prior: FieldPrior) -> Steps[Answer]:
    """Factors a matrix of readings by readings. All currents must have one prior variance."""
    operator, terms, noise = question.operator, question.terms, 1 / question.weights
    scaled = terms.columns / terms.precision
    whole = question.prior[0] * prior.between + scaled @ terms.columns.conj().T
    whole[np.diag_indices_from(whole)] += noise
    factor = _factor(whole)
    yield Step(STAGE)
    whitening = ztrtri(factor, lower=1, overwrite_c=1)[0]
    target = (
        question.residual + operator.forward(question.amplitudes) + terms.columns @ terms.values
    )
    dual = ((whitening @ target).conj() @ whitening).conj()
    values = np.append(question.prior * prior.currents(dual), dual @ scaled.conj())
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
