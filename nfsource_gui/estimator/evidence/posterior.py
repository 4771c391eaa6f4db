"""How well a fit's parameters are known, with the faults that were not found still possible."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit

from nfsource_gui.arrays import Flags, Phasors, Reals
from nfsource_gui.estimator.evidence.fit import Fit
from nfsource_gui.estimator.evidence.likelihood import NU, redundancy
from nfsource_gui.estimator.evidence.selection import survey
from nfsource_gui.estimator.model.model import Model
from nfsource_gui.estimator.model.samples import Samples
from nfsource_gui.estimator.model.source import Source

_NUDGE = 1e-6
_LEAST_PROBABILITY = 1e-6
# Terms of a source that are hard to see, and yet move its place or its far field.
_SUBTLE = ("height", "dielectric")


@dataclass(frozen=True, eq=False)
class Posterior:
    """`covariance` is over the model's `wanted` parameters."""

    model: Model
    wanted: Flags
    covariance: Reals

    def sigma(self, part: int, quantities: Callable[[Reals], Phasors]) -> Reals:
        """The standard errors of `quantities`, a function of rows of one part's parameters."""
        span = self.model.spans[part]
        own, rows = self.wanted[span], (np.cumsum(self.wanted) - 1)[span][self.wanted[span]]
        nudges = np.vstack([np.zeros(len(own)), np.eye(len(own))[own] * _NUDGE])
        table = quantities(self.model.values[span] + nudges)
        slopes = (table[1:] - table[0]) / _NUDGE
        variances = (slopes.conj() * (self.covariance[rows[:, None], rows] @ slopes)).real.sum(
            axis=0
        )
        return np.asarray(np.sqrt(np.maximum(variances, 0)))

    @cached_property
    def lift_sigma(self) -> float:
        """The standard error of the probe's height; 0 on a bench that is trusted."""
        bench = self.model.bench
        if "height" not in bench.priors.named:
            return 0.0
        index = bench.priors.named["height"].indices
        return float(self.sigma(len(self.model.sources), lambda rows: rows[:, index])[0])

    def draws(self, count: int, generator: np.random.Generator) -> Reals:
        """Rows of all parameters, in pairs on either side of the estimate."""
        scale = np.sqrt(self.covariance.diagonal())
        spread, turn = np.linalg.eigh(self.covariance / np.outer(scale, scale))
        # The symmetric root, unlike the eigenvectors, changes smoothly with the data.
        root = turn * np.sqrt(np.maximum(spread, 0)) @ turn.T
        steps = generator.standard_normal((count // 2, len(root))) @ root * scale
        values = np.tile(self.model.values, (2 * len(steps), 1))
        values[:, self.wanted] += np.vstack([steps, -steps])
        return values


def _sandwich(samples: Samples, found: Fit) -> Reals:
    """How much wider each error is by the residuals themselves than by the noise's model.

    This is Huber's estimate, taken point by point: a probe that shakes moves all components at
    once, and matters most just where the field is steep and so fixes a source's place.
    """
    pulls = (
        found.prediction.jacobian.conj()
        * (found.residual * found.verdict.weights).astype(np.complex64)
    ).real
    moves = found.covariance @ pulls.reshape(len(pulls), samples.channels, -1).sum(axis=1)
    return np.asarray(np.sqrt(np.maximum((moves**2).sum(axis=1) / found.covariance.diagonal(), 1)))


def posterior(samples: Samples, found: Fit) -> Posterior:
    """A term that is off counts with its prior's variance times its probability of being on."""
    model, weights = found.model, found.verdict.weights
    terms = [
        (index, term)
        for index, part in enumerate(model.parts)
        for term in part.dormant
        if not isinstance(part, Source) or term.name in _SUBTLE
    ]
    seen = survey(samples, model, len(model.sources), terms, weights, found.noise.remainder)
    hessian = seen.hessian.copy()
    for option, gain in zip(seen.options, seen.first_gains(), strict=True):
        hessian[option.rows, option.rows] += 1 / max(expit(gain), _LEAST_PROBABILITY) - 1
    # The t's weights overstate its curvature by this ratio.
    widening = (NU + samples.parts + 2) / (NU + samples.parts)
    widening *= redundancy(samples, found.residual, weights)
    sigma = model.priors[1, seen.wanted]
    sigma[model.free[seen.wanted]] *= _sandwich(samples, found)
    return Posterior(model, seen.wanted, widening * np.linalg.inv(hessian) * np.outer(sigma, sigma))
