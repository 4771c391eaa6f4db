"""From the estimator's best fit to a solution: its rows, its bench and what is in doubt."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nfsource_gui.analysis.fitted.bench_findings import bench_findings
from nfsource_gui.analysis.fitted.rows import Rows, group_sources, slope_of
from nfsource_gui.analysis.fitted.variants import radiator_of
from nfsource_gui.analysis.model.result import Notice
from nfsource_gui.analysis.posing.estimator_setup import Setup
from nfsource_gui.analysis.posing.solution import Solution
from nfsource_gui.analysis.posing.sources import with_levels
from nfsource_gui.arrays import Indices, Phasors, power
from nfsource_gui.estimator.evidence.fit import Fit
from nfsource_gui.estimator.evidence.likelihood import GAUSSIAN_SCALE
from nfsource_gui.estimator.evidence.posterior import posterior
from nfsource_gui.estimator.model.bench import LIFT_BOUNDS
from nfsource_gui.estimator.model.forward import Forward
from nfsource_gui.estimator.model.samples import Samples
from nfsource_gui.estimator.search.doubt import DECISIVE, Doubt, standing
from nfsource_gui.estimator.search.search import Alternative
from nfsource_gui.physics.dipoles import Dipoles

# Samples are predicted this many points at a time, which bounds the memory.
_BLOCK = 20_000
_AT_BOUND = 0.02
_OFF_SCALE = Notice(
    "distance-mismatch",
    "The sources seem much closer to the probe, or much further from it, than the given "
    "distance. Check the probe's height, or fit the distance.",
    "fit_distance",
)


def deposited(setup: Setup, found: Fit) -> Phasors:
    """The sources' moments, without images, summed on the grid's nearest nodes: (nodes, 6)."""
    grid = setup.problem.geometry.grid
    cells = np.zeros((grid.size, 6), complex)
    for source in found.model.sources:
        places, moments = source.with_images(source.values[None], source.free)
        own = slice(places.shape[1] // (2 if source.space.ground else 1))
        np.add.at(
            cells, grid.nearest(setup.frame.outward(places[0, own])), setup.in_si(moments[0, own])
        )
    return cells


def _everywhere(setup: Setup, samples: Samples, found: Fit) -> tuple[Phasors, Phasors]:
    """The fitted values and the residual at every sample, also where the fit took only some."""
    whole = setup.samples
    if samples is whole:
        return found.prediction.values, found.residual
    bench, parts = replace(found.model.bench, patterns=setup.bench().patterns), []
    for start in range(0, len(whole.points), _BLOCK):
        chosen = np.arange(start, min(start + _BLOCK, len(whole.points)))
        model = replace(found.model, bench=bench.at(chosen))
        forward = Forward(whole.window(chosen, np.ones(len(chosen))), model, model.free & False)
        parts.append(forward(model.values).values.reshape(whole.channels, -1))
    fitted = np.hstack(parts).ravel()
    return fitted, whole.data - fitted


def _clocks(found: Fit, other: Fit | None) -> dict[str, str]:
    count, sources = found.model.clocks, len(found.model.sources)
    if np.iscomplexobj(found.residual) or sources < 2:
        return {}
    if other and other.criterion < found.criterion + DECISIVE:
        return {"clocks": "undecided"}
    return {
        "clocks": "shared" if count == 1 else "separate" if count == sources else "partly shared"
    }


def _group_energies(found: Fit, labels: Indices) -> list[float]:
    totals = (found.by_clock((labels == label).tolist()) for label in range(labels.max() + 1))
    return [sum(float(power(field).sum()) for field in own.values()) for own in totals]


def fitted_solution(
    setup: Setup,
    samples: Samples,
    found: Fit,
    alternatives: Sequence[Alternative] = (),
    other: Fit | None = None,
    is_done: bool = True,
) -> Solution:
    """`found` was fitted to `samples`. `other` is the best fit with the clocks shared otherwise.

    Unless the search `is_done`, every source is in doubt.
    """
    whole, noise, model = setup.samples, found.noise, found.model
    (fitted, residual), limit = _everywhere(setup, samples, found), noise.limit(whole)
    solution = Solution(
        "points",
        Dipoles(np.empty((0, 3)), np.empty((0, 6), complex), setup.problem.scan.wavenumber),
        deposited(setup, found),
        fitted.astype(whole.data.dtype),
        whole.used & ~whole.trusted & (power(residual) > limit),
        limit,
        float(noise.floors.mean()) * GAUSSIAN_SCALE,
        [],
        parameters={
            "dipoles": len(model.sources),
            "resolution_m": setup.problem.resolution,
            "model_error": float(np.sqrt(noise.share)),
            "remainder": noise.remainder,
            **_clocks(found, other),
        },
    )
    if not model.sources:
        return solution
    known, judged = posterior(samples, found), standing(samples, found, alternatives)
    if not is_done:
        judged = replace(judged, doubts=[doubt or Doubt.UNFINISHED for doubt in judged.doubts])
    labels, rows = group_sources(found), Rows(setup, found, known, judged)
    energies = np.array(_group_energies(found, labels))
    order = np.argsort(-energies, kind="stable")
    sources = with_levels([rows.row(np.flatnonzero(labels == n)) for n in order], energies[order])
    if not whole.has_phase:
        own = [model.sources[int(np.argmax(found.energies * (labels == n)))].clock for n in order]
        numbers = list(dict.fromkeys(own))
        sources = [
            row.without_phase(numbers.index(c) + 1) for row, c in zip(sources, own, strict=True)
        ]
    radiator, variants = radiator_of(setup, found, known, judged, np.argsort(order)[labels], other)
    is_off_scale = np.abs(np.subtract(LIFT_BOUNDS, model.bench.lift)).min() < _AT_BOUND
    x_slope, y_slope = (slope_of(found) * setup.frame.flip[:2] * setup.frame.flip[2]).tolist()
    return replace(
        solution,
        radiator=radiator,
        sources=sources,
        warnings=(_OFF_SCALE,) if is_off_scale else (),
        bench=tuple(bench_findings(setup, known)),
        slope=(x_slope, y_slope),
        variants=variants,
        energy=float(energies.sum()),
    )
