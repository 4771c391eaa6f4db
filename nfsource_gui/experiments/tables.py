"""The papers' tables of the line experiment: largest or mean error in percent."""

import math

import numpy as np

from nfsource_gui.analysis.model.settings import Settings
from nfsource_gui.analysis.pipeline import solve_steps
from nfsource_gui.arrays import Phasors
from nfsource_gui.experiments.experiment import Experiment, Row, Trial
from nfsource_gui.experiments.line import (
    NODES,
    STEP,
    WAVELENGTH,
    line_matrix,
    line_scan,
    spoil,
    true_amplitudes,
    unit_moment,
)
from nfsource_gui.solvers.extent.cost import Cost, Objective
from nfsource_gui.solvers.extent.descent import descend
from nfsource_gui.solvers.linear.tikhonov import solve_damped
from nfsource_gui.solvers.operator import DenseOperator
from nfsource_gui.solvers.steps import finish

# Vovk and Borulko, 2014. Rows are α², columns log₁₀γ² from −2 in steps of 0.5.
_MYRIAD = {
    0.1: (328.56, 189.13, 100.44, 91.17, 94.77),
    0.01: (123.69, 16.30, 12.68, 12.27, 101.46),
    0.001: (95.05, 7.46, 5.05, 4.50, 78.41),
    0.0001: (145.00, 117.10, 57.47, 56.98, 141.18),
}
# The same paper. For each β: the largest error, the mean, and the error without noise.
_FAMILY = {
    -2: (71.31, 28.11, 69.88),
    -1: (71.65, 12.65, 1.01),
    -0.5: (12.60, 6.76, 1.69),
    -0.25: (12.61, 7.05, 3.62),
    0: (12.68, 7.58, 4.64),
    0.125: (12.80, 8.17, 6.08),
    0.25: (73.17, 11.66, 7.83),
    0.5: (77.26, 70.98, 74.55),
    1: (86.62, 85.02, 85.08),
}
# Borulko and Vovk, 2011. Rows are α², infinite for Tikhonov; columns log₁₀γ² from −4.
_EXTENT: dict[str, dict[float, tuple[float, ...]]] = {
    "broadside": {
        math.inf: (104.65, 92.21, 88.79, 88.12, 87.86, 87.79, 87.91),
        1e-4: (3.81, 3.13, 2.09, 1.96, 1.99, 2.33, 99.68),
        1e-3: (55.24, 3.69, 2.93, 2.45, 2.35, 2.90, 5.91),
        1e-2: (60.41, 9.67, 6.43, 5.70, 5.89, 7.37, 12.98),
    },
    "axial": {
        math.inf: (111.11, 95.34, 90.03, 90.06, 90.49),
        1e-4: (81.04, 56.44, 55.35, 3.00, 3.34, 99.63, 99.89),
        1e-3: (6.89, 5.49, 4.32, 3.49, 3.78, 6.30, 99.22),
        1e-2: (86.71, 60.03, 8.58, 8.51, 9.79, 14.74, 95.92),
    },
}
# The dipoles' axis, the noise of each part, and the odds of an impulse.
_SCENES = {
    "impulses": (1, (0.05, 0.05), 0.1),
    "clean": (1, (0.0, 0.0), 0.0),
    "broadside": (1, (0.05, 0.05), 0.0),
    "axial": (0, (0.07, 0.12), 0.0),
}


def scene_samples(scene: str, seed: int) -> tuple[int, Phasors]:
    """The dipoles' axis and the noisy field."""
    axis, noise, odds = _SCENES[scene]
    field = line_matrix(axis) @ true_amplitudes()
    return axis, spoil(field, np.random.default_rng(seed), noise, odds).samples


def _percent(amplitudes: Phasors) -> tuple[float]:
    truth = true_amplitudes()
    return (float(100 * np.linalg.norm(amplitudes - truth) / np.linalg.norm(truth)),)


def _descent(scene: str, objective: Objective, seed: int) -> tuple[float]:
    axis, samples = scene_samples(scene, seed)
    return _percent(
        finish(descend(DenseOperator(line_matrix(axis)), samples, objective, True)).solution
    )


def _tikhonov(scene: str, weight: float, seed: int) -> tuple[float]:
    axis, samples = scene_samples(scene, seed)
    stacked = DenseOperator(np.vstack([line_matrix(axis).real, line_matrix(axis).imag]))
    data = np.concatenate([samples.real, samples.imag])
    return _percent(finish(solve_damped(stacked, data, weight, tolerance=1e-12)))


def _automatic(scene: str, seed: int) -> tuple[float]:
    """Each source counts at its nearest node, and its amplitude is complex."""
    axis, samples = scene_samples(scene, seed)
    amplitudes = np.zeros(NODES, complex)
    for source in finish(solve_steps(line_scan(samples, axis), Settings(), thorough=False)).sources:
        node = round(source.position[0] / (STEP * WAVELENGTH) + (NODES - 1) / 2)
        amplitudes[min(max(node, 0), NODES - 1)] += source.moment[axis] / unit_moment()
    return _percent(amplitudes)


def _automatic_rows(scene: str) -> list[Row]:
    trial = Trial(_automatic, (scene,))
    return [
        Row(f"automatic DMMSE, {kind} error (%)", None, trial, kind) for kind in ("largest", "mean")
    ]


def myriad() -> Experiment:
    rows = []
    for squared, figures in _MYRIAD.items():
        for column, figure in enumerate(figures):
            cost, exponent = Cost(squared**0.5), column / 2 - 2
            trial = Trial(_descent, ("impulses", Objective(cost, cost, 10**exponent)))
            rows.append(
                Row(f"α² = {squared:g}, log γ² = {exponent:g}, largest error (%)", figure, trial)
            )
    return Experiment(100, rows + _automatic_rows("impulses"))


def family() -> Experiment:
    rows = []
    for beta, (largest, mean, clean) in _FAMILY.items():
        objective = Objective(Cost(0.1, beta), Cost(0.1, beta), 0.1)
        noisy = Trial(_descent, ("impulses", objective))
        rows += [
            Row(f"β = {beta:g}, largest error (%)", largest, noisy),
            Row(f"β = {beta:g}, mean error (%)", mean, noisy, "mean"),
            Row(
                f"β = {beta:g}, error without noise (%)",
                clean,
                Trial(_descent, ("clean", objective), False),
            ),
        ]
    return Experiment(100, rows + _automatic_rows("impulses"))


def extent(scene: str) -> Experiment:
    rows = []
    for squared, figures in _EXTENT[scene].items():
        for column, figure in enumerate(figures):
            exponent = column / 2 - 4
            if math.isinf(squared):
                name, trial = "Tikhonov", Trial(_tikhonov, (scene, 10**exponent))
            else:
                objective = Objective(Cost(math.inf), Cost(squared**0.5), 10**exponent)
                name, trial = f"α² = {squared:g}", Trial(_descent, (scene, objective))
            rows.append(Row(f"{name}, log γ² = {exponent:g}, largest error (%)", figure, trial))
    return Experiment(10, rows + _automatic_rows(scene))
