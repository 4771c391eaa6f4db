"""From the estimator's best fit to a solution for each line: rows, bench and what is in doubt."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from nfsource_gui.analysis.fitted.bench_findings import bench_findings
from nfsource_gui.analysis.fitted.names import layout_fit
from nfsource_gui.analysis.fitted.rows import Rows, group_emitters, slope_of
from nfsource_gui.analysis.fitted.variants import radiator_of
from nfsource_gui.analysis.model.result import Notice
from nfsource_gui.analysis.posing.setup import KeptFit, Setup
from nfsource_gui.analysis.posing.solution import Solution
from nfsource_gui.analysis.posing.sources import with_levels
from nfsource_gui.arrays import Flags, Indices, Phasors, Reals, power
from nfsource_gui.estimator.evidence.fit import Fit
from nfsource_gui.estimator.evidence.misfit import DECISIVE
from nfsource_gui.estimator.evidence.noise import GAUSSIAN_SCALE
from nfsource_gui.estimator.evidence.posterior import Posterior, posteriors
from nfsource_gui.estimator.model.emitters.cable import Cable
from nfsource_gui.estimator.model.forward import Forward
from nfsource_gui.estimator.model.model import Model
from nfsource_gui.estimator.model.parameters import Part
from nfsource_gui.estimator.search.cables import is_seen_on
from nfsource_gui.estimator.search.doubt import Assessment, Doubt, assess
from nfsource_gui.estimator.search.options import SearchOptions
from nfsource_gui.estimator.search.search import Alternative
from nfsource_gui.estimator.search.shelf import Shelf
from nfsource_gui.estimator.search.standing import standing_of
from nfsource_gui.physics.dipoles import UNLISTED_CABLE, Dipoles


def deposited(setup: Setup, found: Fit, line: int) -> Phasors:
    """The board's moments, without images, summed on the grid's nearest nodes: (nodes, 6)."""
    grid = setup.stated[line].geometry.grid
    cells = np.zeros((grid.size, 6), complex)
    for emitter in found.model.emitters:
        if isinstance(emitter, Cable):
            continue
        places, moments = (own[line, 0] for own in emitter.currents(emitter.row, emitter.free))
        np.add.at(
            cells,
            grid.nearest(setup.frame.outward(places - found.model.bench.shift)),
            setup.frame.in_si(moments),
        )
    return cells


def _everywhere(setup: Setup, found: Fit) -> tuple[Phasors, Phasors]:
    """The fitted values and the residual at every reading, also where the fit took only some."""
    whole = setup.readings()
    if len(found.readings.places) == len(whole.places):
        return found.prediction.values, found.residual
    model = Model(found.model.emitters, setup.bench(whole).like(found.model.bench))
    fitted = Forward(model, np.zeros_like(model.free))(model.values).values
    return fitted, whole.values - fitted


def _is_hot_spot(values: Phasors, rejected: Flags) -> Flags:
    """A reading that is the strongest on a third of a sweep's lines, and believed on most, is no
    glitch on the others: (readings,)."""
    hottest = np.bincount(power(values).argmax(axis=1), minlength=values.shape[1])
    return np.asarray((hottest > max(len(values) / 3, 1)) & (rejected.mean(axis=0) < 1 / 2))


def _clocks(found: Fit, other: Fit | None) -> dict[str, str]:
    count, emitters = found.model.clocks, len(found.model.emitters)
    if found.readings.has_phase or emitters < 2:
        return {}
    if other and other.criterion < found.criterion + DECISIVE:
        return {"clocks": "undecided"}
    return {
        "clocks": "shared" if count == 1 else "separate" if count == emitters else "partly shared"
    }


def _notices(setup: Setup, found: Fit) -> Iterator[Notice]:
    bench, scan = found.model.bench, setup.finest.scan
    distance = setup.geometry.distance + bench.lift() * setup.frame.unit
    ratio = distance / setup.stated[0].geometry.distance
    # A little room, since a guess that is out by just that factor is still a guess.
    most = setup.priors.guess * (1 + setup.priors.lift if setup.start.distance else 0.99)
    if max(ratio, 1 / ratio) > most and not setup.finest.settings.fit_distance:
        yield Notice(
            "distance-mismatch",
            "The sources seem much closer to the probe, or much further from it, than the given "
            "distance. Check the probe's height, or fit the distance.",
            "fit_distance",
        )
    for channel in np.flatnonzero(bench.readings.polarity == 0):
        yield Notice(
            "dead-channel",
            f"{scan.components[channel]} shows no field where the other readings need one, so it "
            "was left out. Check its probe, cable and switch.",
        )


def _showing(found: Fit, known: Posterior, options: SearchOptions) -> Flags:
    """Which emitters show on a sweep's line: by three standard errors of their amplitudes, or as
    strong ones well above the noise, whose amplitudes may share a large error with the height."""
    emitters = known.model.emitters
    powers = found.readings.folded(power(found.prediction.fields[:, known.line]))
    is_strong = powers.sum(axis=1) > options.strong * powers.sum(axis=1).max()
    is_clear = powers @ found.likelihood.weights[known.line] / 2 > options.emitter_cost
    showing = np.ones(len(emitters), bool)
    for index, emitter in enumerate(emitters) if len(known.model.values) > 1 else ():

        def size(rows: Reals, flags: Flags = emitter.parameters.amplitudes) -> Reals:
            return np.asarray(np.linalg.norm(rows[..., flags], axis=-1, keepdims=True))

        showing[index] = size(emitter.values)[known.line, 0] > 3 * known.sigma(index, size)[0]
    showing |= is_strong & is_clear
    for index, emitter in enumerate(emitters) if len(known.model.values) > 1 else ():
        if isinstance(emitter, Cable):
            showing[index] &= is_seen_on(found, emitter, known.line)
    return showing


def _with_rows(
    solution: Solution, rows: Rows, labels: Indices, assessment: Assessment, other: Fit | None
) -> Solution:
    found, known, setup = rows.found, rows.known, rows.setup
    emitters, showing = found.model.emitters, _showing(found, known, setup.options)
    groups = [np.flatnonzero(labels == label) for label in np.unique(labels[showing])]

    def energy(group: Indices) -> float:
        fields = found.fields_of([emitters[index] for index in group]).values()
        return sum(float(power(field[known.line]).sum()) for field in fields)

    if not emitters[0].is_given:
        groups.sort(key=energy, reverse=True)
    energies = np.array([energy(group) for group in groups])
    sources = with_levels([rows.row(group) for group in groups], energies) if groups else []
    if not found.readings.has_phase:
        clocks = [emitters[group[found.energies[group].argmax()]].clock for group in groups]
        numbers = {clock: number for number, clock in enumerate(dict.fromkeys(clocks), 1)}
        sources = [
            row.without_phase(numbers[own]) for row, own in zip(sources, clocks, strict=True)
        ]
    owners = np.array([UNLISTED_CABLE if isinstance(own, Cable) else -1 for own in emitters])
    for number, group in enumerate(groups):
        owners[group] = number
    radiator, variants = radiator_of(setup, found, known, assessment, owners, other)
    x_slope, y_slope = slope_of(found).tolist()
    return replace(
        solution,
        radiator=radiator,
        sources=sources,
        warnings=tuple(_notices(setup, found)),
        bench=tuple(bench_findings(setup, known)),
        slope=(x_slope, y_slope),
        variants=variants,
        energy=float(energies.sum()),
    )


def fitted_solutions(
    setup: Setup,
    found: Fit,
    alternatives: Sequence[Alternative] = (),
    other: Fit | None = None,
    unsettled: Doubt | None = None,
    shelf: Shelf | None = None,
) -> list[Solution]:
    """`other` is the best fit with the clocks shared otherwise.

    What left the search `unsettled` casts doubt on every source.
    """
    whole, noise, model = setup.readings(), found.noise, found.model
    fitted, residual = _everywhere(setup, found)
    limit = noise.limit(whole)
    rejected = whole.used & ~whole.trusted & (power(residual) > limit)
    rejected &= ~_is_hot_spot(whole.values, rejected)
    start = replace(setup.start, frame=setup.frame, space=setup.space)
    bench = Part(model.bench.parameters, model.bench.values, model.bench.on)
    parameters = {
        "dipoles": len(model.emitters),
        "resolution_m": setup.finest.resolution,
        "model_error": float(np.sqrt(noise.share)),
        "remainder": noise.remainder,
        **_clocks(found, other),
    }
    standing = standing_of(found, shelf or Shelf(setup.space, setup.options, ()))
    solutions = [
        Solution(
            "points",
            Dipoles(np.empty((0, 3)), np.empty((0, 6), complex), problem.scan.wavenumber),
            deposited(setup, found, line),
            fitted[line].astype(whole.values.dtype),
            rejected[line],
            limit[line],
            float(noise.floors[line].mean()) * GAUSSIAN_SCALE,
            [],
            parameters=parameters,
            kept_fit=KeptFit(start, model.emitters, bench, noise),
            layout_fit=layout_fit(setup, found, standing),
        )
        for line, problem in enumerate(setup.problems)
    ]
    if not model.emitters:
        return solutions
    assessment, labels = (
        assess(found, alternatives, standing, unsettled),
        group_emitters(found, setup.options),
    )
    return [
        _with_rows(solution, Rows(setup, found, known, assessment), labels, assessment, other)
        for solution, known in zip(solutions, posteriors(found), strict=True)
    ]
