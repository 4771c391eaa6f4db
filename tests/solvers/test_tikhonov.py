import numpy as np
import pytest

from nfsource_gui.solvers.linear.iterative import StoppingRule, explicit_scheme, iterate
from nfsource_gui.solvers.linear.tikhonov import choose_weight, solve_damped
from nfsource_gui.solvers.operator import DenseOperator
from nfsource_gui.solvers.steps import finish


def blurred(size, noise):
    generator = np.random.default_rng(0)
    lag = np.subtract.outer(np.arange(size), np.arange(size))
    matrix = np.exp(-((lag / 3) ** 2) + 0.3j * lag)
    u, n = generator.normal(size=(2, size)) + 1j * generator.normal(size=(2, size))
    return DenseOperator(matrix), matrix @ u + noise * n


@pytest.mark.parametrize("size", [250, 900], ids=["decomposed", "Lanczos"])
def test_the_evidence_finds_the_noise_and_the_true_ratio(size):
    operator, data = blurred(size, 0.2)
    evidence = finish(choose_weight(operator, data, np.ones(size, bool)))
    assert evidence.noise_variance == pytest.approx(2 * 0.2**2, rel=0.25)
    assert evidence.weight == pytest.approx(0.2**2, rel=0.4)


def test_conjugate_gradients_solve_the_normal_equations():
    operator, data = blurred(80, 0.1)
    a = operator.matrix
    exact = np.linalg.solve(a.conj().T @ a + 0.5 * np.eye(80), a.conj().T @ data)
    np.testing.assert_allclose(
        finish(solve_damped(operator, data, 0.5, tolerance=1e-14)), exact, atol=1e-5
    )


def test_landweber_falls_steadily_and_stops_at_the_noise():
    operator, data = blurred(200, 0.5)
    scheme, seen = explicit_scheme(operator, 1 / operator.squared_norm()), []
    done = finish(
        iterate(operator, data, scheme, StoppingRule(noise_energy=100), ""),
        lambda step: seen.append(step.objective),
    )
    assert done.stopped_by == "noise level"
    assert seen == sorted(seen, reverse=True)
    assert seen[-1] <= 100 < seen[-2]
