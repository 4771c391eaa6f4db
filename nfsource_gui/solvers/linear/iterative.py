"""Iterative regularisation: the number of iterations takes the place of a weight.

After Khashimov, 2013, Bulletin of the South Ural State University 13(4), 78–85.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nfsource_gui.arrays import Phasors, Reals, energy
from nfsource_gui.solvers.linear.tikhonov import solve_damped
from nfsource_gui.solvers.operator import Operator
from nfsource_gui.solvers.steps import Step, Steps, quietly

# One iteration: (solution, its residual b − Au) to the next solution.
Scheme = Callable[[Phasors, Phasors], Steps[Phasors]]

# The series of μ·‖A‖² that each scheme tries.
EXPLICIT_TRIALS = np.linspace(0.3, 1.9, 7)
IMPLICIT_TRIALS = np.geomspace(0.3, 3000, 9)
_TRIAL_ITERATIONS = 4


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
    last_change: float


def explicit_scheme(operator: Operator, step: float) -> Scheme:
    """Landweber: u ← u + μAᴴ(b − Au). It converges for 0 < μ < 2/‖A‖²."""

    def advance(solution: Phasors, residual: Phasors) -> Steps[Phasors]:
        yield from ()
        return solution + step * operator.adjoint(residual)

    return advance


def implicit_scheme(operator: Operator, step: float) -> Scheme:
    """u ← (I + μAᴴA)⁻¹(u + μAᴴb), as a damped fit of the residual. It converges for any μ > 0."""

    def advance(solution: Phasors, residual: Phasors) -> Steps[Phasors]:
        change = solve_damped(operator, residual, 1 / step, None, 150, 1e-6)
        return solution + (yield from quietly(change, "Implicit iteration"))

    return advance


def choose_step(
    operator: Operator, data: Phasors, scheme_of: Callable[[float], Scheme], trials: Reals
) -> Steps[float]:
    """Run each trial μ for a few iterations; take the least of a spline through the last changes.

    The change is small too where μ is so small that nothing moves, so the search starts at its
    first peak, and ends at the next rise, where noise begins to be fitted.
    """
    from scipy.interpolate import CubicSpline

    changes = []
    for step in trials:
        run = iterate(operator, data, scheme_of(step), StoppingRule(_TRIAL_ITERATIONS, 0.0), "")
        changes.append((yield from quietly(run, "Choosing the step")).last_change)
    steps = np.geomspace(trials[0], trials[-1], 400)
    curve = CubicSpline(np.log(trials), np.log(np.maximum(changes, 1e-30)))(np.log(steps))
    falling = np.diff(curve) < 0
    dips = np.flatnonzero(falling & ~np.append(falling[1:], False))
    return float(steps[dips[0] + 1] if len(dips) else steps[0])


def iterate(
    operator: Operator, data: Phasors, scheme: Scheme, rule: StoppingRule, stage: str
) -> Steps[Iterated]:
    solution, residual, change = np.zeros(operator.shape[1], data.dtype), data, 0.0
    for iteration in range(1, rule.most_iterations + 1):
        previous, solution = solution, (yield from scheme(solution, residual))
        residual, change = data - operator.forward(solution), np.sqrt(energy(solution - previous))
        misfit = energy(residual)
        yield Step(stage, misfit, solution.view)
        if misfit <= rule.noise_energy:
            return Iterated(solution, iteration, "noise level", change)
        if change**2 <= rule.relative_change**2 * energy(solution):
            return Iterated(solution, iteration, "small change", change)
    return Iterated(solution, rule.most_iterations, "iteration limit", change)
