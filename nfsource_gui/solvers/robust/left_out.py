"""Glitches on any geometry: samples that a smooth solution of the others cannot predict."""

import numpy as np

from nfsource_gui.arrays import Flags, Phasors, Reals, power
from nfsource_gui.solvers.linear.tikhonov import WeightRule, choose_weight
from nfsource_gui.solvers.operator import ScaledOperator, ViewsOperator
from nfsource_gui.solvers.robust.noise import glitch_threshold, robust_variance
from nfsource_gui.solvers.steps import Step, Steps, quietly

_STAGE = "Looking for glitches"
_ROUNDS = 4
# A miss below this share of the peak is model error, however quiet the scan.
_LEAST_MISS = 0.15


def _strike_out(inverse: Phasors, data: Phasors, free: Flags, limit: float, least: float) -> Flags:
    """Remove the least predictable sample until all are plausible. `inverse` is (AAᴴ + w)⁻¹."""
    dual, diagonal = inverse @ data, inverse.diagonal().real.copy()
    struck, removed = np.zeros(len(data), bool), np.empty((len(data) // 2 + 1, len(data)), complex)
    for count in range(len(removed) - 1):
        safe = np.maximum(diagonal, 1e-12 * diagonal.max())
        scores = power(dual) / safe * (free & ~struck & (np.abs(dual) > least * safe))
        worst = int(scores.argmax())
        if scores[worst] <= limit:
            break
        column = inverse[:, worst] - removed[:count, worst].conj() @ removed[:count]
        dual = dual - column * dual[worst] / safe[worst]
        removed[count], struck[worst] = column / np.sqrt(safe[worst]), True
        diagonal -= power(removed[count])
    return struck


def find_glitches(
    operator: ViewsOperator, data: Phasors, used: Flags, trusted: Flags, least_weight: float
) -> Steps[Flags]:
    gram, glitches = operator.matrix @ operator.matrix.conj().T, np.zeros(len(data), bool)
    threshold = glitch_threshold(int(used.sum()), True)
    for _ in range(_ROUNDS):
        good = used & ~glitches
        masked = ScaledOperator(operator, good.astype(float))
        evidence = yield from quietly(
            choose_weight(masked, data * good, good, WeightRule(least_weight)), _STAGE
        )
        views, scores = [], []
        for view in range(operator.view_count):
            own = np.flatnonzero(used & (operator.views == view))
            rows = operator.rows[own]
            inverse = np.linalg.inv(gram[np.ix_(rows, rows)] + evidence.weight * np.eye(len(own)))
            views.append((own, inverse))
            scores.append(power(inverse @ data[own]) / inverse.diagonal().real)
            yield Step(_STAGE)
        spread: Reals = np.concatenate(scores)
        scale = min(robust_variance(spread, True), evidence.noise_variance / evidence.weight)
        least = _LEAST_MISS * float(np.quantile(np.abs(data[good]), 0.98))
        previous, glitches = glitches, np.zeros(len(data), bool)
        for own, inverse in views:
            if len(own):
                glitches[own] = _strike_out(
                    inverse, data[own], ~trusted[own], threshold * scale, least
                )
        if (glitches == previous).all():
            break
    return glitches
