"""The most probable parameters of one model, by Levenberg–Marquardt, and the model's evidence.

    F = −ln p(data | θ) − ln p(θ) + ½ ln det(H/2π) − ln p(terms)

is Laplace's approximation to −ln of the evidence (MacKay, 1992, Neural Computation 4, 415), with H
the Gauss–Newton Hessian. Every choice between models goes to the lower F, in nats.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress

import numpy as np

from nfsource_gui.arrays import Flags, Phasors, Reals, power
from nfsource_gui.estimator.evidence.likelihood import (
    Noise,
    Verdict,
    is_white,
    local_misfit,
    plausible,
)
from nfsource_gui.estimator.evidence.remainder import Remainder
from nfsource_gui.estimator.model.forward import Forward, Prediction
from nfsource_gui.estimator.model.model import Model
from nfsource_gui.estimator.model.samples import Samples
from nfsource_gui.solvers.steps import Step, Steps

_FIRST_DAMPING, _MOST_DAMPING = 1e-4, 1e3
# Marquardt's rule: less damping after a step that kept this share of its promise, more below that.
_GOOD_STEP, _POOR_STEP = 0.6, 0.25
# Single precision leaves this share of the Hessian's diagonal in doubt.
_ROUNDING = 3e-6
# A rough fit minimises the myriad cost with α² this many local variances, until a step promises
# less than this many nats for each sample.
_ROUGH_SCALE, _ROUGH_TOLERANCE, _MOST_ROUGH_STEPS = 3.0, 0.01, 8
# A fit is not expected to gain more than this many times what its next step promises.
_OUTLOOK = 10
# The noise settles in a few steps, each of which gains about this many times more than the next.
_NOISE_STEPS, _NOISE_RATE = 3, 8


@dataclass(frozen=True, eq=False)
class Fit:
    """`hessian` is over the `moved` parameters, priors included; `criterion` is F.

    `residual` is free of the smooth remainder.
    """

    model: Model
    noise: Noise
    moved: Flags
    prediction: Prediction
    residual: Phasors
    verdict: Verdict
    hessian: Reals
    criterion: float

    @cached_property
    def covariance(self) -> Reals:
        return np.asarray(np.linalg.inv(self.hessian))

    @cached_property
    def energies(self) -> Reals:
        """Of each source's field on the scan."""
        return np.asarray(power(self.prediction.fields).sum(axis=1), float)

    def by_clock(self, chosen: Sequence[bool]) -> dict[int, Phasors]:
        """The summed field of the chosen sources, for each of their clocks."""
        totals: dict[int, Phasors] = {}
        for source, own in compress(
            zip(self.model.sources, self.prediction.fields, strict=True), chosen
        ):
            totals[source.clock] = totals.get(source.clock, 0) + own
        return totals

    @property
    def believed(self) -> Flags:
        """The samples that are more likely good than glitches."""
        return self.verdict.belief > 1 / 2


@dataclass(frozen=True, eq=False)
class Effort:
    """A fit ends when a step promises less than `tolerance` nats, or cannot get below `target`.

    From a rough start, the samples that are `good` are fitted first, each with the allowance of
    its neighbours' misfit. Otherwise a field that is not yet matched would pass for glitches.
    `held` is as for `Forward`.
    """

    tolerance: float = 0.5
    steps: int = 20
    good: Flags | None = None
    refit_noise: bool = True
    target: float = np.inf
    held: dict[int, Phasors] = field(default_factory=dict)


def normal_equations(
    jacobian: Phasors, residual: Phasors, weights: Reals, remainder: Remainder | None
) -> tuple[Reals, Reals]:
    """JᵀWJ and JᵀWr, with real and imaginary parts as separate samples.

    A `remainder`, which must already be taken from the residual, is integrated out.
    """
    absorbed = remainder.absorbed(jacobian) if remainder and len(jacobian) else 0.0
    root = np.sqrt(weights).astype(np.float32)
    weighted = (residual * root).astype(jacobian.dtype).view(np.float32)
    if np.iscomplexobj(jacobian):
        jacobian, root = jacobian.view(np.float32), np.repeat(root, 2)
    scaled = jacobian * root
    gram = (scaled @ scaled.T).astype(float)
    gram.flat[:: len(gram) + 1] *= 1 + _ROUNDING
    return gram - absorbed, (scaled @ weighted).astype(float)


class _Descent:
    """The state of one fit. While `good` is set, the cost is the rough one."""

    def __init__(
        self, samples: Samples, model: Model, noise: Noise, moved: Flags, effort: Effort
    ) -> None:
        self.samples, self.noise, self.moved, self.good = samples, noise, moved, effort.good
        self.forward = Forward(samples, model, moved, effort.held)
        mean, sigma, self.low, self.high = model.priors[:, moved]
        self.precision = sigma**-2.0
        self.pull, self.mean = self.precision * ~np.isnan(mean), np.nan_to_num(mean)
        self.values, self.damping = model.values, _FIRST_DAMPING
        self.variance = noise.variance(samples)
        self.remainder: Remainder | None = None
        self.prediction = self.forward(self.values)
        self.residual, self.penalty = self._residual(self.values, self.prediction)

    @property
    def work(self) -> float:
        modes = len(self.samples.modes) if self.noise.remainder else 0
        return self.forward.work + len(self.variance) * modes * (modes + len(self.mean)) / 500

    def _residual(self, values: Reals, prediction: Prediction) -> tuple[Phasors, float]:
        """What neither sources nor remainder explain, and −ln of the priors of both."""
        misfit = self.samples.data - prediction.values
        penalty = float(self.pull @ (values[self.moved] - self.mean) ** 2 / 2)
        if self.remainder is None:
            return misfit, penalty
        smooth, of_remainder = self.remainder.estimate(misfit)
        return misfit - smooth, penalty + of_remainder

    def judge(self, residual: Phasors) -> Verdict:
        samples, squares = self.samples, power(residual)
        if self.good is None:
            return self.noise.judge(samples, squares, self.variance)
        counts, scale = self.good * samples.stands_for * samples.parts, _ROUGH_SCALE * self.variance
        cost = float(np.log1p(squares / scale) @ counts) * _ROUGH_SCALE / 2
        return Verdict(cost, counts * _ROUGH_SCALE / (scale + squares), self.good * 1.0)

    def take_remainder(self, weights: Reals, resize: bool) -> None:
        remainder = Remainder(self.samples, weights, self.noise.remainder)
        if resize:
            remainder.resize(self.samples.data - self.prediction.values)
            self.noise = replace(self.noise, remainder=remainder.size)
        self.remainder = remainder if remainder.size else None
        self.residual, self.penalty = self._residual(self.values, self.prediction)

    def refit_noise(self, verdict: Verdict, tolerance: float) -> tuple[Verdict, float]:
        """The verdict under the refitted noise, and what a further step might gain."""
        for _ in range(_NOISE_STEPS):
            self.noise = self.noise.refitted(
                self.samples, power(self.residual), self.variance, verdict
            )
            self.variance, before = self.noise.variance(self.samples), verdict.cost
            verdict = self.judge(self.residual)
            if (outlook := (before - verdict.cost) / _NOISE_RATE) < tolerance:
                break
        return verdict, outlook

    def linearise(self, weights: Reals) -> float:
        """Sets the Hessian and the step, and returns what that step promises."""
        own = self.values[self.moved]
        self.hessian, slope = normal_equations(
            self.prediction.jacobian, self.residual, weights, self.remainder
        )
        self.hessian.flat[:: len(own) + 1] += self.precision
        self.slope = slope - self.pull * (own - self.mean)
        self.pinned = np.where(self.slope > 0, own >= self.high, own <= self.low)
        self.step = self._solve()
        return float(self.slope @ self.step / 2)

    def _solve(self) -> Reals:
        damped = self.hessian.copy()
        damped.flat[:: len(damped) + 1] *= 1 + self.damping
        if not self.pinned.any():
            return np.asarray(np.linalg.solve(damped, self.slope))
        step, loose = np.zeros(len(damped)), np.flatnonzero(~self.pinned)
        step[loose] = np.linalg.solve(damped[loose][:, loose], self.slope[loose])
        return step

    def advance(self, verdict: Verdict) -> Steps[Verdict | None]:
        """Take the step, damped until it lowers the cost. None if no step does."""
        while self.damping < _MOST_DAMPING:
            yield Step("Fitting", work=self.work)
            values = self.values.copy()
            values[self.moved] = (values[self.moved] + self.step).clip(self.low, self.high)
            prediction = self.forward(values)
            residual, penalty = self._residual(values, prediction)
            after = self.judge(residual)
            if (fall := verdict.cost + self.penalty - after.cost - penalty) > 0:
                kept = fall / (self.slope @ self.step / 2)
                self.damping *= 0.1 if kept > _GOOD_STEP else 3 if kept < _POOR_STEP else 1
                self.values, self.prediction = values, prediction
                self.residual, self.penalty = residual, penalty
                return after
            self.damping = 10 * max(self.damping, _FIRST_DAMPING)
            self.step = self._solve()
        return None

    def roughly(self, tolerance: float) -> Steps[None]:
        samples, least = self.samples, self.variance
        for _ in range(_MOST_ROUGH_STEPS):
            self.variance = np.maximum(least, local_misfit(samples, power(self.residual)) / 2)
            verdict = self.judge(self.residual)
            weights = verdict.weights
            if self.noise.remainder:
                self.take_remainder(weights, False)
                verdict = self.judge(self.residual)
            if self.linearise(weights) < max(tolerance, _ROUGH_TOLERANCE * len(weights)):
                break
            if not (yield from self.advance(verdict)):
                break
        self.good, self.variance, self.damping = None, least, min(self.damping, 10 * _FIRST_DAMPING)

    @property
    def occam(self) -> float:
        """ln of the priors' volume over the posterior's."""
        own = (np.linalg.slogdet(self.hessian)[1] - np.log(self.precision).sum()) / 2
        return float(own + (self.remainder.occam(self.remainder.size) if self.remainder else 0))


def fit(
    samples: Samples, model: Model, noise: Noise, effort: Effort, moved: Flags | None = None
) -> Steps[Fit]:
    """Fit the `moved` parameters, or all that are free."""
    moved = model.free if moved is None else moved
    descent = _Descent(samples, model, noise, moved, effort)
    yield Step("Fitting", work=descent.work)
    if effort.good is not None:
        yield from descent.roughly(effort.tolerance)
    elif noise.remainder:
        good = plausible(samples, noise, descent.residual)
        descent.take_remainder(good * samples.counts * samples.parts / descent.variance, False)
    verdict = descent.judge(descent.residual)
    for taken in range(effort.steps + 1):
        unsettled = 0.0
        if effort.refit_noise:
            verdict, unsettled = descent.refit_noise(verdict, effort.tolerance)
        weights, may_begin = verdict.weights, effort.refit_noise and model.sources and not taken
        if descent.remainder or (may_begin and not is_white(samples, descent.residual, weights)):
            before = verdict.cost + descent.penalty
            descent.take_remainder(weights, effort.refit_noise)
            verdict = descent.judge(descent.residual)
            unsettled += abs(before - verdict.cost - descent.penalty) / _NOISE_RATE
        promised = descent.linearise(weights)
        criterion = verdict.cost + descent.penalty + descent.occam + model.prior_cost
        is_hopeless = taken > 1 and criterion - _OUTLOOK * promised > effort.target
        if taken == effort.steps or is_hopeless or max(promised, unsettled) < effort.tolerance:
            break
        if promised >= effort.tolerance:
            if (advanced := (yield from descent.advance(verdict))) is None:
                break
            verdict = advanced
    return Fit(
        model.with_values(descent.values),
        descent.noise,
        moved,
        descent.prediction,
        descent.residual,
        verdict,
        descent.hessian,
        float(criterion - min(promised, effort.tolerance)),
    )
