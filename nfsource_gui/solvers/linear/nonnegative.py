"""Least squares for powers, which cannot be negative."""

from functools import partial

import numpy as np

from nfsource_gui.arrays import Reals, energy
from nfsource_gui.solvers.operator import Operator
from nfsource_gui.solvers.steps import Step, Steps


def solve_nonnegative(
    operator: Operator, data: Reals, weight: float, step: float, iterations: int, accelerate: bool
) -> Steps[Reals]:
    """Minimise ‖Au − b‖² + weight·‖u‖² over u ≥ 0, by projected Landweber or its FISTA form."""
    solution = ahead = np.zeros(operator.shape[1])
    for iteration in range(iterations):
        residual = operator.forward(ahead) - data
        previous = solution
        solution = np.maximum(ahead - step * (operator.adjoint(residual) + weight * ahead), 0)
        ahead = solution + accelerate * iteration / (iteration + 3) * (solution - previous)
        yield Step("Mapping the power", energy(residual), partial(np.sqrt, solution))
        if energy(solution - previous) <= 1e-6 * energy(solution):
            break
    return solution
