"""Equivalent currents on the shape, fitted together with the bench's terms."""

import numpy as np

from nfsource_gui.analysis.ranges import linear
from nfsource_gui.analysis.ranges.bench import Terms, Update
from nfsource_gui.analysis.ranges.noise import Noise
from nfsource_gui.analysis.ranges.plan import Cells
from nfsource_gui.analysis.ranges.reach import FEW_READINGS, Reach, SingleMatrix, is_small
from nfsource_gui.analysis.ranges.readings import Readings
from nfsource_gui.arrays import Phasors, Reals, power
from nfsource_gui.solvers.operator import Operator
from nfsource_gui.solvers.steps import Steps

# Of the mean power of the cells: the least that any is allowed.
_QUIETEST = 0.01
# The prior is this much wider than the currents need, or a drift would be fitted to lower them.
_SLACK = 30.0
# With this many readings for each wave, no one reading pulls the fit far.
_AMPLE = 8.0
# A rejected reading keeps this weight, or rounding would hide how well the rest predict it.
_LEAST_TRUST = 1e-5
# Iterations hold each variance between these multiples of the usual one. They would lose a beam
# that counted for much less than the rest.
_EVEN = (10.0, 200.0)


class Currents:
    """`amplitudes` is the operator's solution and `field` its readings. `spread` is the variance
    that the fit itself leaves in each, where that is known."""

    def __init__(self, readings: Readings, cells: Cells, operator: Operator) -> None:
        self.readings, self.cells, self.operator = readings, cells, operator
        self.amplitudes = np.zeros(operator.shape[1], complex)
        self.field = np.zeros(len(readings), complex)
        self.spread: Reals = np.zeros(len(readings))
        is_few = is_small(*operator.shape) or len(readings) <= FEW_READINGS
        self.knows_leverage = is_few and isinstance(operator, SingleMatrix)
        self._rounds = 0
        # An unknown's prior variance is the level times its share.
        self._level = 1.0
        self._shares = np.ones(operator.shape[1])
        self._field_prior: linear.FieldPrior | None = None

    @classmethod
    def on(cls, readings: Readings, cells: Cells) -> "Currents":
        reach, is_scarce = Reach(readings.poses, cells.places), cells.outnumber(readings)
        return cls(readings, cells, reach.operator(cells.places, cells.moments, is_scarce))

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

    def _gather(self) -> None:
        """Let the prior follow the currents found so far."""
        if (powers := self.powers).any():
            shares = self.cells.smoothed(powers) / powers.mean() + _QUIETEST
            self._shares = np.tile(shares, len(self.cells.moments))

    def _answer(self, residual: Phasors, noise: Noise, terms: Terms) -> Steps[linear.Answer]:
        has_slack = len(terms.values) and not self.cells.outnumber(self.readings)
        level = self._level * (_SLACK if has_slack else 1)

        def question(weights: Reals) -> linear.Question:
            prior = level * self._shares
            return linear.Question(self.operator, self.amplitudes, prior, terms, residual, weights)

        weights = np.maximum(noise.trust, _LEAST_TRUST) / noise.variance
        if not self.knows_leverage:
            # Counted by their areas, the readings make the waves orthogonal.
            variance = np.clip(noise.variance, *np.multiply(_EVEN, noise.level))
            if not self.amplitudes.any():
                variance = noise.variance.mean()
            even = noise.trust * self.readings.shares / variance
            return linear.by_iteration(question(even))
        if is_small(*self.operator.shape):
            self._gather()
            return linear.by_unknowns(question(weights), len(residual) < _AMPLE * self.cells.waves)
        self._field_prior = self._field_prior or linear.FieldPrior(
            self.operator, self.readings.envelope
        )
        return linear.by_readings(question(weights), self._field_prior)

    def refit(self, residual: Phasors, noise: Noise) -> Steps[None]:
        """Alone and from nothing, since the slack lets currents grow where no reading sees them."""
        residual = residual + self.field
        self._shares = np.ones(len(self._shares))
        self.take(0 * self.amplitudes)
        yield from self.step(residual, noise, Terms.none(len(residual)))

    def step(self, residual: Phasors, noise: Noise, terms: Terms) -> Steps[Update]:
        if not self._rounds:
            reach = self.operator.column_energy(noise.trust).sum()
            self._level = noise.trust @ power(residual) / reach or 1.0
        answer = yield from self._answer(residual, noise, terms)
        count = len(self.amplitudes)
        left = residual + self.field
        self.take(answer.values[:count])
        self.spread = answer.spread
        settled = float(noise.weights @ answer.spread)
        if settled and self.cells.outnumber(self.readings):
            # The most probable level, after MacKay.
            pull = np.vdot(noise.weights * (left - self.field), self.field).real
            self._level *= float(np.clip(pull / settled, 0.1, 10))
        self._rounds += 1
        return Update(answer.values[count:] - terms.values, answer.covariance)
