"""One element that all share, times a current for each: both are learnt from the scan.

The samples are linear in either, so each round is a Gauss–Newton step. A group of shapes stays in
the element only as far as the evidence supports it, so a plain dipole comes out as one.
"""

from dataclasses import dataclass

import numpy as np

from nfsource_gui.analysis.elements.responses import STAGE, Responses
from nfsource_gui.analysis.elements.shapes import POINT, Shapes
from nfsource_gui.analysis.posing.problem import Problem
from nfsource_gui.arrays import Flags, Indices, Phasors, Reals, energy, power
from nfsource_gui.solvers.robust.noise import LEAST_VARIANCE, robust_variance
from nfsource_gui.solvers.steps import Step, Steps

_MOST_ROUNDS = 12
_SETTLED = 0.01
# The model's error is taken to be spread over as many patterns as there are elements, or these.
_LEAST_PATTERNS = 50
# No element is known better than this share of its field.
_LEAST_ERROR = 0.003
_GLITCH_RATIO = 16.0
# A group's variance, over the largest, below which it is left out.
_NEGLIGIBLE = 1e-9
_UPDATES, _LAST_UPDATES = 4, 20
# What a group must add to the log-likelihood to stay in the end, beyond one for each of its shapes.
_LEAST_GAIN = 5.0
_MOST_UNLIKE = 2000


@dataclass(frozen=True, eq=False)
class Evidence:
    """What a scan says of the currents a, whatever the element's errors:
    ln p = 2 Re(aᴴ pull) − aᴴ precision a."""

    precision: Phasors
    pull: Phasors


def _group_variances(groups: Indices, means: Phasors, known: Reals, variances: Reals) -> Reals:
    """MacKay's update. `known` are the posterior variances, under the prior `variances`."""
    freedom = np.bincount(groups, np.maximum(1 - known / variances, 1e-9))
    return np.asarray((np.bincount(groups, power(means)) / np.maximum(freedom, 1e-9))[groups])


def _gram(left: Phasors, right: Phasors) -> Phasors:
    return np.asarray(left.conj().T @ right)


def _pruned(precision: Phasors, pull: Phasors, groups: Indices) -> Phasors:
    """The weights, after leaving out one by one the groups that the others can stand in for."""
    known = np.linalg.inv(precision)
    weights = known @ pull
    kept = [np.flatnonzero(groups == group) for group in np.unique(groups)]
    dropped = np.zeros(len(groups), bool)
    while len(kept) > 1:
        inverses = [np.linalg.pinv(known[np.ix_(own, own)], hermitian=True) for own in kept]
        gains = [
            np.vdot(weights[own], inverse @ weights[own]).real - len(own)
            for own, inverse in zip(kept, inverses, strict=True)
        ]
        least = int(np.argmin(gains))
        if gains[least] > _LEAST_GAIN:
            break
        own = kept.pop(least)
        shift = known[:, own] @ inverses[least]
        weights = weights - shift @ weights[own]
        known = known - shift @ known[own]
        dropped[own] = True
    return np.where(dropped, 0, weights)


class SharedFit:
    """`weights` of the shapes make the element, and `currents` have an r.m.s. near 1.

    `noise` is a sample's variance, and `model_error` the share of the field that is missed beyond
    that. `limit` bounds each sample's |residual|². The element lies `lift` metres along z from the
    source plane.
    """

    def __init__(
        self,
        problem: Problem,
        shapes: Shapes,
        responses: Responses,
        good: Flags,
        screens: bool,
        lift: float,
    ) -> None:
        self.problem = problem
        self.shapes = shapes
        self.lift = lift
        self.good = good
        self._is_smooth = good
        self._responses = responses
        self._screens = screens
        self._variances = np.ones(len(shapes.types))
        self.weights: Phasors = np.zeros(len(shapes.types), complex)

    def _take(self, weights: Phasors) -> None:
        self.weights = weights
        self.columns = self._responses.of_elements(weights)

    def _plain_currents(self, columns: Phasors) -> tuple[Phasors, float]:
        """By slightly damped least squares, and the energy that they leave."""
        columns = columns[self.good]
        data = self.problem.data[self.good]
        gram = _gram(columns, columns).astype(complex)
        damping = 1e-3 * np.trace(gram).real / len(gram) + 1e-30
        currents = np.linalg.solve(gram + damping * np.eye(len(gram)), _gram(columns, data))
        return currents, energy(data - columns @ currents)

    def begin(self) -> Steps[None]:
        """With the best of the plainest elements."""
        shapes = self.shapes
        is_close = np.ptp(shapes.offsets) > self.problem.geometry.working_distance
        is_plain = shapes.degrees == (0 if is_close else POINT)
        is_usual = np.isin(shapes.types, sum(self.problem.usual_families, ()))
        chosen = is_plain & is_usual if (is_plain & is_usual).any() else is_plain
        trials = []
        for weights in np.eye(len(chosen), dtype=complex)[chosen]:
            yield Step(STAGE)
            self._take(weights)
            trials.append((*self._plain_currents(self.columns), weights))
        currents, _, weights = min(trials, key=lambda trial: trial[1])
        size = np.sqrt(power(currents).mean()) or 1.0
        self._take(size * weights)
        self._variances = size**2 * 0.3 ** (shapes.degrees + 1.0)
        self._judge_samples(currents / size)

    def _patterned(self, residual: Phasors) -> float:
        """The energy that is alike in neighbouring samples, as noise's is not."""
        problem = self.problem
        by_channel = (residual * self.good).reshape(len(problem.row_scale), -1)
        products = by_channel.conj() * by_channel[:, problem.neighbours[:, 0]]
        return float(abs(products.sum()) - 4 * np.linalg.norm(products))

    def _judge_samples(self, currents: Phasors) -> None:
        """The noise is what is left where the field is weak."""
        problem = self.problem
        self.currents = currents
        self.fitted = self.columns @ currents
        squares = power(problem.data - self.fitted)
        channels = len(problem.row_scale)
        at_points = power(self.fitted).reshape(channels, -1).mean(axis=0)
        around = np.tile(at_points + at_points[problem.neighbours].mean(axis=1), channels) / 2
        is_weak = self.good & (around <= np.median(around[self.good]))
        is_strong = self.good & (around >= np.quantile(around[self.good], 0.9))
        self.noise = max(robust_variance(squares[is_weak], True), LEAST_VARIANCE)
        self.left = float(squares[self.good].sum())
        count = self.good.sum()
        by_chance = self.noise * count * (1 + 3 / np.sqrt(count))
        whole = energy(problem.data[self.good]) or 1.0
        beyond_noise = max(self.left - by_chance, self._patterned(problem.data - self.fitted), 0)
        self.model_error = float(np.sqrt(beyond_noise / whole))
        share = robust_variance(squares[is_strong] / (around[is_strong] + 1e-30), True)
        missed = max(share, self.model_error**2) * around + self.model_error**2 * whole / count
        # The model's errors have longer tails than noise has.
        usual = self.noise + 3 * missed
        # Where the model misses a whole patch of a smooth field, that is its own fault.
        beside = np.median(squares.reshape(channels, -1)[:, problem.neighbours], axis=2).ravel()
        self.limit = _GLITCH_RATIO * np.maximum(usual, beside * self._is_smooth / 2)
        if self._screens:
            self.good = problem.used & (squares <= self.limit) | self._trusted

    @property
    def is_clear(self) -> bool:
        """Whether the fit explains much more than it would of noise alone."""
        return energy(self.fitted[self.good]) > 5 * self.noise * (len(self.currents) + 10)

    @property
    def _trusted(self) -> Flags:
        return self.problem.used & self.problem.trusted

    def _linearise(self) -> None:
        """The normal equations in the currents and the live weights, about the present ones."""
        self._live = self._variances > _NEGLIGIBLE * self._variances.max()
        weights = self.weights[self._live]
        slopes = self._responses.of_shapes(self.currents, self._live)[self.good].astype(complex)
        whole = energy(self.problem.data[self.good])
        patterns = max(len(self.currents), _LEAST_PATTERNS)
        variance = self.noise + max(self.model_error, _LEAST_ERROR) ** 2 * whole / patterns
        both = np.hstack([self.columns[self.good], slopes])
        self._normal = _gram(both, both) / variance
        self._pull = _gram(both, self.problem.data[self.good] + slopes @ weights) / variance
        # The currents carry the scale, so the element may not grow along its own field.
        own = slice(len(self.currents), None)
        along = self._normal[own, own] @ weights
        strength = np.vdot(weights, along).real or 1.0
        self._normal[own, own] += 100 * np.outer(along, along.conj()) / strength
        self._pull[own] += 100 * along

    def _learn_element(self, mean: Phasors, covariance: Phasors, prunes: bool = False) -> Phasors:
        """New weights, and their currents, whose prior has that `mean` and `covariance`."""
        count = len(mean)
        among, across = self._normal[:count, :count], self._normal[:count, count:]
        spread = np.linalg.solve(np.eye(count) + covariance @ among, covariance)
        base = mean + spread @ (self._pull[:count] - among @ mean)
        shift = spread @ across
        precision = self._normal[count:, count:] - _gram(across, shift)
        pull = self._pull[count:] - _gram(across, base)
        groups = self.shapes.groups[self._live]
        variances = self._variances[self._live]
        for _ in range(_LAST_UPDATES if prunes else _UPDATES):
            known = np.linalg.inv(precision + np.diag(1 / variances))
            weights = known @ pull
            wanted = _group_variances(groups, weights, known.diagonal().real, variances)
            variances = np.clip(wanted, variances / 2, self._variances.max())
        self._variances[self._live] = variances
        if prunes:
            weights = _pruned(precision + np.diag(1 / variances), pull, groups)
        every = np.zeros(len(self._live), complex)
        every[self._live] = weights
        self._take(every)
        return np.asarray(base - shift @ weights)

    def settle(self) -> Steps[None]:
        """With nothing known of the currents."""
        count = len(self.currents)
        for _ in range(_MOST_ROUNDS):
            before = self.left / self.good.sum()
            self._linearise()
            self._judge_samples(self._learn_element(np.zeros(count), np.eye(count)))
            yield Step(STAGE, self.left)
            if abs(self.left / self.good.sum() - before) <= _SETTLED * before:
                return

    def evidence(self) -> Evidence:
        self._linearise()
        count = len(self.currents)
        across = self._normal[:count, count:]
        of_element = self._normal[count:, count:] + np.diag(1 / self._variances[self._live])
        shift = np.linalg.solve(of_element, across.conj().T).conj().T
        precision = self._normal[:count, :count] - shift @ across.conj().T
        return Evidence(precision, self._pull[:count] - shift @ self._pull[count:])

    def refine(self, mean: Phasors, covariance: Phasors) -> None:
        """After `evidence`, one step with this prior on the currents."""
        self._judge_samples(self._learn_element(mean, covariance))

    def prune(self, mean: Phasors, covariance: Phasors) -> None:
        """Leave out the shapes that the evidence does not support, under that prior."""
        self._linearise()
        self._judge_samples(self._learn_element(mean, covariance, prunes=True))

    def unlike_dipoles_do_better(self) -> bool:
        """Whether dipoles that each have a direction of their own leave much less."""
        is_usual = np.isin(self.shapes.types, sum(self.problem.usual_families, ()))
        plain = np.eye(len(is_usual))[is_usual & (self.shapes.degrees == POINT)]
        count = self.good.sum()
        unknowns = len(plain) * len(self.currents)
        if unknowns > min(count / 2, _MOST_UNLIKE):
            return False
        left = self._plain_currents(np.hstack([*map(self._responses.of_elements, plain)]))[1]
        return bool(left - self.noise * (count - unknowns) < (self.left - self.noise * count) / 4)
