"""Borulko and Vovk's extrapolation of a spatial spectrum from 49 of its 128 bins."""

import numpy as np

from nfsource_gui.analysis.model.settings import Settings
from nfsource_gui.analysis.pipeline import solve_steps
from nfsource_gui.arrays import Phasors
from nfsource_gui.experiments.experiment import Experiment, Row, Trial
from nfsource_gui.scan.scan import Scan
from nfsource_gui.solvers.steps import finish

_NODES, _HALF_BAND = 128, 24
_NOISE = 0.1
_WORST_PHASE = 0.039
_ALPHAS = {"vector": 10**-1.5, "scalar": 10**-1.875}
FIVE_PHASES = tuple(n * np.pi / 64 for n in range(5))


def _true_amplitudes(phases: tuple[float, ...]) -> Phasors:
    """Unit sources at nodes 32, 42 and so on, counted from 1."""
    amplitudes = np.zeros(_NODES, complex)
    amplitudes[31 + 10 * np.arange(len(phases))] = np.exp(1j * np.array(phases))
    return amplitudes


def spectrum_scan(phases: tuple[float, ...], seed: int, noise: float = _NOISE) -> Scan:
    """The band fills the visible directions, u from −1 to 1."""
    bins = np.arange(-_HALF_BAND, _HALF_BAND + 1)
    waves = np.exp(2j * np.pi * np.outer(bins, np.arange(_NODES) - _NODES // 2) / _NODES)
    pattern = waves @ _true_amplitudes(phases)
    wobble = np.random.default_rng(seed).standard_normal(2 * len(bins)).view(complex)
    pattern += noise * np.linalg.norm(pattern) / np.sqrt(2 * len(bins)) * wobble
    points = np.outer(bins / _HALF_BAND, (1, 0, 0))
    return Scan(points, pattern, ("Ey",), 3e9, "relative", "line array", is_spectrum=True)


def _error(form: str, phases: tuple[float, ...], noise: float, seed: int) -> tuple[float, float]:
    """Of the extrapolated part in percent, and the iterations taken."""
    settings = Settings(extrapolation=form, alpha2=_ALPHAS[form])
    result = finish(solve_steps(spectrum_scan(phases, seed, noise), settings))
    outside = np.abs(np.fft.fftfreq(_NODES, 1 / _NODES)) > _HALF_BAND
    found, truth = (
        np.fft.fft(a)[outside] for a in (result.source_map.values[:, 0], _true_amplitudes(phases))
    )
    return float(100 * np.linalg.norm(found - truth) / np.linalg.norm(truth)), result.parameters[
        "iterations"
    ]


def spectrum() -> Experiment:
    rows = []
    for form, (mean, largest) in {"vector": (1.36, 3.30), "scalar": (3.39, 6.96)}.items():
        for phase in (0.0, _WORST_PHASE, np.pi / 4):
            stated = form == "vector" or phase == _WORST_PHASE
            trial, name = Trial(_error, (form, (phase,), _NOISE)), f"{form}, phase {phase:.3g} rad"
            rows += [
                Row(f"{name}, mean error (%)", mean if stated else None, trial, "mean"),
                Row(f"{name}, largest error (%)", largest if stated else None, trial),
                Row(
                    f"{name}, error without noise (%)",
                    None,
                    Trial(_error, (form, (phase,), 0.0), False),
                ),
            ]
        five = Trial(_error, (form, FIVE_PHASES, _NOISE))
        rows.append(Row(f"{form}, five sources, mean error (%)", None, five, "mean"))
    rows.append(Row("vector, mean iterations", 48, rows[0].trial, "mean", 1))
    return Experiment(100, rows)
