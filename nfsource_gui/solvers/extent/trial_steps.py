"""The cheapest of many trial steps along one direction, without trying them all."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nfsource_gui.arrays import Reals
from nfsource_gui.solvers.extent.cost import Cost
from nfsource_gui.solvers.steps import Step, Steps

_GROUP = 12
# Trial steps × terms evaluated between two chances to cancel.
_WORK_PER_BLOCK = 4_000_000


@dataclass(frozen=True, eq=False)
class Along:
    """One sum of the objective along the direction: weight·Σψ(start + t·slope)."""

    cost: Cost
    weight: float
    start: Reals
    slope: Reals

    def zeroing_steps(self) -> Reals:
        moving = np.abs(self.slope) > 1e-12 * np.abs(self.slope).max()
        return np.asarray(-self.start[moving] / self.slope[moving])

    def moved(self, steps: Reals) -> Reals:
        """In single precision, which is enough to rank steps."""
        terms = np.multiply.outer(steps.astype(np.float32), self.slope.astype(np.float32))
        terms += self.start.astype(np.float32)
        return terms

    def totals(self, steps: Reals) -> Reals:
        return np.asarray(self.weight * self.cost.overwriting(self.moved(steps)).sum(axis=1))

    def at_and_between(self, edges: Reals) -> tuple[Reals, Reals]:
        """The sum at each edge, and a lower bound on it from each edge to the next.

        ψ rises with |s|, so a term is least at one of the edges unless it passes through zero.
        """
        terms = self.moved(edges)
        negative, costs = np.signbit(terms), self.cost.overwriting(terms)
        least = np.minimum(costs[:-1], costs[1:]) * (negative[:-1] == negative[1:])
        return self.weight * costs.sum(axis=1), self.weight * least.sum(axis=1)


def cheapest_step(sums: Sequence[Along], trials: Reals, ceiling: float) -> Steps[float]:
    """The best of the rising `trials`, or 0. Groups that cannot get below `ceiling` are skipped."""
    if len(trials) > 2 * _GROUP:
        edges = np.append(trials[::_GROUP], trials[-1])
        at_edges, bounds = (
            np.sum(parts, axis=0)
            for parts in zip(*(s.at_and_between(edges) for s in sums), strict=True)
        )
        hopeful = bounds <= min(ceiling, at_edges.min()) * (1 + 1e-5)
        trials = trials[np.repeat(hopeful, _GROUP)[: len(trials)]]
    block = max(1, _WORK_PER_BLOCK // sum(len(along.start) for along in sums))
    totals = []
    for start in range(0, len(trials), block):
        totals.append(sum(along.totals(trials[start : start + block]) for along in sums))
        yield Step("Published descent")
    return float(trials[np.concatenate(totals).argmin()]) if totals else 0.0
