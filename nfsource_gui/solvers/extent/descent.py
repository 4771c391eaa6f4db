"""The published descent: conjugate gradients with a search over trial steps.

It minimises the objective of `cost`. Each step is the best of the Newton step and every step
that zeroes one term (Vovk and Borulko, 2014, doi:10.15588/1607-3274-2014-2-1).
"""

from dataclasses import dataclass

import numpy as np

from nfsource_gui.arrays import Phasors, Reals, energy
from nfsource_gui.solvers.extent.cost import Objective
from nfsource_gui.solvers.extent.trial_steps import Along, cheapest_step
from nfsource_gui.solvers.operator import Operator
from nfsource_gui.solvers.steps import Step, Steps

# The published search is quadratic in the size; past this many steps it tries an even sample.
_MOST_TRIALS = 1200


@dataclass(frozen=True, eq=False)
class Descended:
    solution: Phasors
    iterations: int


def _parts(values: Phasors) -> Reals:
    """Real and imaginary parts as one real vector."""
    return np.ascontiguousarray(values).view(np.float64)


def descend(
    operator: Operator,
    data: Phasors,
    objective: Objective,
    real_amplitudes: bool = False,
    most_iterations: int = 1000,
) -> Steps[Descended]:
    """Minimise the objective over real and imaginary parts taken as separate unknowns.

    With a quadratic residual cost this is the least-squares form: the least-squares step
    replaces those that zero a residual, and only steps forward are tried.
    """
    data = data.astype(complex)
    first, second, gamma = objective.residual, objective.solution, objective.gamma_squared
    unknowns = operator.shape[1] * (1 if real_amplitudes else 2)

    def amplitudes(vector: Reals) -> Phasors:
        return vector.astype(complex) if real_amplitudes else vector.view(complex)

    def gradient_at(residual: Reals, u: Reals) -> Reals:
        back = operator.adjoint((first.slope(residual**2) * residual).view(complex))
        return 2 * (
            (back.real if real_amplitudes else _parts(back)) + gamma * second.slope(u**2) * u
        )

    u, residual = np.zeros(unknowns), -_parts(data)
    value = objective(residual, u)
    gradient = gradient_at(residual, u)
    direction, newton_steps, iterations = -gradient, 0, 0
    while iterations < most_iterations and direction.any():
        image = _parts(operator.forward(amplitudes(direction)))
        bend = first.curvature(residual**2) @ image**2
        bend += gamma * second.curvature(u**2) @ direction**2
        newton = -(gradient @ direction) / bend if bend else 0.0
        sums = Along(first, 1.0, residual, image), Along(second, gamma, u, direction)
        if first.quadratic:
            of_residual = np.array([-(residual @ image) / (energy(image) or 1.0)])
            newton = max(newton, 0.0)
        else:
            of_residual = sums[0].zeroing_steps()
        trials = np.concatenate([of_residual, sums[1].zeroing_steps()])
        trials = np.sort(trials[trials > 0 if first.quadratic else trials != 0])
        by_newton = objective(residual + newton * image, u + newton * direction)
        trial = yield from cheapest_step(
            sums, trials[:: len(trials) // _MOST_TRIALS + 1], min(value, by_newton)
        )
        finalists = [newton, trial]
        values = [by_newton, objective(residual + trial * image, u + trial * direction)]
        best = int(np.argmin(values))
        if not values[best] < value * (1 - 1e-10):
            if newton_steps == 0:
                break
            direction, newton_steps = -gradient, 0
            continue
        u, residual = u + finalists[best] * direction, residual + finalists[best] * image
        value, iterations = values[best], iterations + 1
        yield Step("Published descent", value, amplitudes(u).view)
        previous, gradient = gradient, gradient_at(residual, u)
        newton_steps = (newton_steps + 1) % unknowns if best == 0 else 0
        carry = energy(gradient) / energy(previous) if newton_steps else 0.0
        direction = carry * direction - gradient
    return Descended(amplitudes(u), iterations)
