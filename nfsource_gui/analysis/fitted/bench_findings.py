"""What was fitted of the bench, in SI units and degrees."""

from collections.abc import Callable, Iterator

import numpy as np

from nfsource_gui.analysis.model.result import BenchFinding
from nfsource_gui.analysis.posing.estimator_setup import Setup
from nfsource_gui.arrays import Reals
from nfsource_gui.estimator.evidence.posterior import Posterior
from nfsource_gui.estimator.model.bench import GAIN, PHASE

_DEGREES, _DECIBELS = 180 / np.pi, 20 / np.log(10)


def _pass_names(setup: Setup) -> list[str]:
    """Of every pass but the first."""
    components, planes = setup.problem.scan.components, int(setup.planes.max()) + 1
    if planes == 1:
        return list(components[1:])
    return [f"{name}, plane {plane + 1}" for plane in range(planes) for name in components][1:]


def _linear_terms(setup: Setup) -> dict[str, list[tuple[str, str, float, str]]]:
    """For each parameter of a term: its finding's name, what that is of, a factor and a unit."""
    problem, unit, flip = setup.problem, setup.frame.unit, setup.frame.flip
    layout, passes = problem.geometry.layout, _pass_names(setup)
    axes = [(layout.axis_names[axis], flip[axis]) for axis in layout.extended_axes]
    phases = [("pass_phase", own, _DEGREES, "deg") for own in passes if problem.scan.has_phase]
    return {
        "height": [("height", "", unit, "m")],
        "tilt": [("tilt", name, sign * _DEGREES, "deg") for name, sign in axes],
        **{f"lag {'xy'[a]}": [("lag", layout.axis_names[a], unit, "m")] for a in (0, 1)},
        "turn": [("turn", "", flip[2] * _DEGREES, "deg")],
        "leak": [("leak", name, 100.0, "%") for name in problem.scan.components],
        "pass shift": [
            (f"pass_shift_{name}", own, sign * unit, "m") for own in passes for name, sign in axes
        ],
        "pass height": [("pass_height", own, unit, "m") for own in passes],
        "pass gain": [("pass_gain", own, _DECIBELS, "dB") for own in passes] + phases,
    }


def bench_findings(setup: Setup, known: Posterior) -> Iterator[BenchFinding]:
    bench, part = known.model.bench, len(known.model.sources)

    def finding(name: str, of: str, unit: str, value: Callable[[Reals], Reals]) -> BenchFinding:
        sigma = known.sigma(part, lambda rows: value(rows)[:, None])
        return BenchFinding(name, float(value(bench.values[None])[0]), float(sigma[0]), unit, of)

    def linear(name: str, of: str, unit: str, weights: Reals) -> BenchFinding:
        return finding(name, of, unit, lambda rows: rows @ weights)

    each = np.eye(len(bench.values))
    for term, rows in _linear_terms(setup).items():
        indices = bench.priors.named[term].indices.tolist() if term in bench.on else []
        for index, (name, of, factor, unit) in zip(indices, rows, strict=False):
            yield linear(name, of, unit, factor * each[index])
    if "probe" in bench.on and bench["probe"][0] > 0:
        (index,), metres = bench.priors.named["probe"].indices, setup.frame.unit
        yield finding("probe_size", "", "m", lambda rows: metres * np.sqrt(rows[:, index]))
    drifting = bench.priors.flags(bench.on & {"drift", "wander"})
    for name, effect, factor, unit in (
        ("gain", GAIN, _DECIBELS, "dB"),
        ("phase", PHASE, _DEGREES, "deg"),
    ):
        if (own := drifting & (bench.effects == effect)).any():
            patterns = bench.patterns[:, 0] * own[:, None]
            curve = bench.values @ patterns
            swing = patterns[:, curve.argmax()] - patterns[:, curve.argmin()]
            yield linear(f"drift_{name}", "", unit, factor * swing)
