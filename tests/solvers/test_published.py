import numpy as np
import pytest

from nfsource_gui.experiments.line import line_matrix, spoil, true_amplitudes
from nfsource_gui.solvers.extent.cost import Cost, Objective
from nfsource_gui.solvers.extent.descent import descend
from nfsource_gui.solvers.extent.reweighted import minimise
from nfsource_gui.solvers.linear.tikhonov import solve_damped
from nfsource_gui.solvers.operator import DenseOperator
from nfsource_gui.solvers.steps import finish

OPERATOR, TRUE = DenseOperator(line_matrix()), true_amplitudes()
PUBLISHED = Objective(Cost(0.1), Cost(0.1), 0.1)


def noisy(seed):
    return spoil(OPERATOR.forward(TRUE), np.random.default_rng(seed)).samples


def error(solution):
    return np.linalg.norm(solution - TRUE) / np.linalg.norm(TRUE)


def test_the_matrix_is_the_papers_formula():
    r, k = np.hypot(0.1 * (np.arange(200) - 39), 1), 2 * np.pi
    column = (k**2 - 1j * k / r - 1 / r**2) * np.exp(-1j * k * r) / r * 0.1 / k**2
    np.testing.assert_allclose(line_matrix()[:, 39], column)


def test_the_descent_recovers_the_line_where_tikhonov_fails():
    errors = [
        error(finish(descend(OPERATOR, noisy(seed), PUBLISHED, True)).solution)
        for seed in range(12)
    ]
    assert np.mean(errors) < 0.08
    for weight in np.logspace(-4, 1, 6):
        assert error(finish(solve_damped(OPERATOR, noisy(0), weight))) > 0.85


@pytest.mark.parametrize("solver", [descend, minimise])
def test_complex_amplitudes_reach_an_objective_below_the_truths(solver):
    data = noisy(1) * 1j
    solution = finish(solver(OPERATOR, data, PUBLISHED)).solution
    value = PUBLISHED(OPERATOR.forward(solution) - data, solution)
    assert value < 1.02 * PUBLISHED(OPERATOR.forward(1j * TRUE) - data, TRUE)
    assert error(solution / 1j) < 0.2


@pytest.mark.parametrize(
    "cost", [Cost(0.1), Cost(0.3, 1), Cost(0.2, -2), Cost(0.2, 0.5, 3), Cost(np.inf)]
)
def test_costs_are_normalised_and_their_derivatives_agree(cost):
    s, h = np.array([0.05, 0.4, 2.0]), 1e-5
    low, middle, high = (cost.of_squares((s + shift) ** 2) for shift in (-h, 0, h))
    np.testing.assert_allclose(cost.overwriting(s.copy()), middle)
    assert cost.of_squares(np.array(1.0)) == pytest.approx(1)
    np.testing.assert_allclose(2 * s * cost.slope(s**2), (high - low) / (2 * h), rtol=1e-5)
    np.testing.assert_allclose(cost.curvature(s**2), (high - 2 * middle + low) / h**2, rtol=5e-3)
