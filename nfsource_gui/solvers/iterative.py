"""Iterative regularisation: the number of iterations takes the place of a weight."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nfsource_gui.arrays import Phasors, energy
from nfsource_gui.solvers.operator import Operator
from nfsource_gui.solvers.steps import Step, Steps

# One iteration: (solution, its residual b − Au) to the next solution.
Scheme = Callable[[Phasors, Phasors], Steps[Phasors]]


@dataclass(frozen=True)
class StoppingRule:
    """Stop at a small relative change, or when ‖Au − b‖² reaches `noise_energy`."""

    most_iterations: int = 2000
    relative_change: float = 1e-3
    noise_energy: float = 0.0


@dataclass(frozen=True, eq=False)
class Iterated:
    solution: Phasors
    iterations: int
    stopped_by: str


def explicit_scheme(operator: Operator, step: float) -> Scheme:
    """Landweber: u ← u + μAᴴ(b − Au). It converges for 0 < μ < 2/‖A‖²."""

    def advance(solution: Phasors, residual: Phasors) -> Steps[Phasors]:
        yield from ()
        return solution + step * operator.adjoint(residual)

    return advance


def iterate(
    operator: Operator, data: Phasors, scheme: Scheme, rule: StoppingRule, stage: str
) -> Steps[Iterated]:
    solution, residual = np.zeros(operator.shape[1], data.dtype), data
    for iteration in range(1, rule.most_iterations + 1):
        previous, solution = solution, (yield from scheme(solution, residual))
        residual = data - operator.forward(solution)
        misfit = energy(residual)
        yield Step(stage, misfit, solution.view)
        if misfit <= rule.noise_energy:
            return Iterated(solution, iteration, "noise level")
        if energy(solution - previous) <= rule.relative_change**2 * energy(solution):
            return Iterated(solution, iteration, "small change")
    return Iterated(solution, rule.most_iterations, "iteration limit")
