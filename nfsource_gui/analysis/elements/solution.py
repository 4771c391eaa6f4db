"""From an array's fit to its rows, its dipoles and what is in doubt."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from nfsource_gui.analysis.elements.fitting import ArrayFit
from nfsource_gui.analysis.elements.states import Verdicts
from nfsource_gui.analysis.fitted.variants import VARIANTS
from nfsource_gui.analysis.model.result import Notice, Source, Variants
from nfsource_gui.analysis.posing.solution import Solution
from nfsource_gui.analysis.posing.sources import make_source, with_levels
from nfsource_gui.arrays import Phasors, Reals, energy, power
from nfsource_gui.physics.dipoles import Dipoles
from nfsource_gui.scan.units import format_length

# Beyond this share of the field, what the model misses could hide a fault or make one.
_SOUND_ERROR = 0.1
_COMMON_ERROR = 0.025
_NOTED_SQUINT_DEG = 1.0
_NOTED_GAIN_DB = 1.5


def _strength(fit: ArrayFit) -> float:
    """What an element radiates within 40° of the normal, up to a constant."""
    shared = fit.shared
    theta, phi = np.radians(np.mgrid[10:41:10, 0:360:30]).reshape(2, -1)
    theta = np.arccos(shared.problem.geometry.side * np.cos(theta))
    field = shared.shapes.element(shared.weights).far_field(theta, phi)
    is_rms = shared.problem.scan.amplitude == "rms"
    return energy(field) * (2 if is_rms else 1)


def _facts(fit: ArrayFit, golden: ArrayFit | None) -> dict[str, Any]:
    feeds = fit.feeds
    problem = fit.shared.problem
    aim, slopes = feeds.aim()
    errors = (feeds.found - aim)[~feeds.is_fault]
    facts: dict[str, Any] = {
        "model_error": fit.shared.model_error,
        "element_height_m": problem.geometry.side * fit.shared.lift + 0.0,
        "feed_scatter": float(np.sqrt(energy(errors) / (energy(aim[~feeds.is_fault]) or 1.0))),
        "coupling": float(abs(feeds.couplings[0])),
        "coupling_deg": float(np.angle(feeds.couplings[0], deg=True)),
    }
    angles = np.degrees(np.arcsin(np.clip(-slopes / problem.scan.wavenumber, -1, 1)))
    name = "squint" if feeds.intent.has_steering else "steering"
    for axis in problem.geometry.layout.extended_axes:
        facts[f"{name}_{problem.geometry.layout.axis_names[axis]}_deg"] = float(angles[axis]) + 0.0
    if golden and golden.shared.problem.scan.quantity == problem.scan.quantity:
        ratio = abs(np.exp(feeds.factors[0])) ** 2 * _strength(fit) / _strength(golden)
        facts["golden_gain_db"] = float(10 * np.log10(ratio))
    return facts


def _notices(fit: ArrayFit, golden: ArrayFit | None, facts: dict[str, Any]) -> Iterator[Notice]:
    for whose, own in (("this scan", fit), ("the golden unit's scan", golden)):
        if own and own.shared.model_error > _SOUND_ERROR:
            yield Notice(
                "elements-unexplained",
                f"Like elements at these places leave {100 * own.shared.model_error:.0f} % of "
                f"{whose} unexplained, beyond its noise, so a fault may be missed or false. Check "
                "the places, the distance and the probe.",
                "elements",
            )
    if abs(height := facts["element_height_m"]) > fit.shared.problem.scan.wavelength / 2:
        yield Notice(
            "elements-off-plane",
            f"The elements radiate from {format_length(abs(height))} "
            f"{'in front of' if height > 0 else 'behind'} the source plane, which the fit allows "
            "for. Check the distance.",
            "distance",
        )
    squint = np.linalg.norm([own for name, own in facts.items() if name.startswith("squint")])
    if squint > _NOTED_SQUINT_DEG:
        yield Notice(
            "array-squint",
            f"The whole array is steered about {squint:.1f}° from its intent. The elements' "
            "deviations and weights leave that out. Check its mounting, its steering and the "
            "sign of the phases.",
        )
    if abs(gain := facts.get("golden_gain_db", 0.0)) > _NOTED_GAIN_DB:
        yield Notice(
            "array-gain",
            f"The whole array is {abs(gain):.1f} dB {'stronger' if gain > 0 else 'weaker'} than "
            "the golden unit. The elements' deviations and weights leave that out.",
        )


def golden_faults(states: list[str], are_mended: bool) -> Iterator[Notice]:
    """From the golden unit's own `states`."""
    if faults := [f"{n} ({state})" for n, state in enumerate(states, 1) if state != "ok"]:
        sequel = "The design stands in for them." if are_mended else "They are taken to be meant."
        yield Notice(
            "golden-faults",
            f"These elements of the golden unit itself seem faulty: {', '.join(faults[:30])}. "
            f"{sequel}",
            "golden",
        )


def _rows(fit: ArrayFit, places: Reals, element: Phasors) -> list[Source]:
    """`element` (dipoles, 6) is without images."""
    shared = fit.shared
    net = element.sum(axis=0)
    return [
        make_source(shared.problem, place, current * net, moment_sigma=sigma * np.abs(net))
        for place, current, sigma in zip(
            places, shared.currents, fit.feeds.sigmas / np.sqrt(2), strict=True
        )
    ]


def _variants(fit: ArrayFit, element: Phasors) -> Variants:
    currents = fit.feeds.drawn_currents(VARIANTS) - fit.feeds.currents + fit.shared.currents
    currents *= np.exp(_COMMON_ERROR * np.random.default_rng(1).standard_normal((VARIANTS, 1)))
    moments = np.multiply.outer(currents.astype(np.complex64), element.astype(np.complex64))
    return Variants(moments.reshape(VARIANTS, -1, 6))


def array_solution(
    fit: ArrayFit, golden: ArrayFit | None, places: Reals, verdicts: Verdicts
) -> Solution:
    shared = fit.shared
    problem = shared.problem
    element = shared.shapes.element(shared.weights)
    element = element.only(np.asarray(element.moments.any(axis=1)))
    positions = (places[:, None] + element.positions + (0, 0, shared.lift)).reshape(-1, 3)
    moments = np.multiply.outer(shared.currents, element.moments).reshape(-1, 6)
    owners = np.arange(len(places)).repeat(len(element.positions))
    images = 2 if problem.settings.ground else 1
    cells = np.zeros((problem.geometry.grid.size, 6), complex)
    np.add.at(cells, problem.geometry.grid.nearest(positions), moments / images)
    energies = power(shared.columns).sum(axis=0, dtype=float) * power(shared.currents)
    sources = with_levels(_rows(fit, places, element.moments / images), energies)
    facts = _facts(fit, golden)
    solution = Solution(
        "elements",
        Dipoles(positions, moments, problem.scan.wavenumber, owners=owners),
        cells,
        shared.fitted,
        problem.used & ~shared.good,
        shared.limit,
        shared.noise,
        sources,
        parameters={"dipoles": len(positions), "resolution_m": problem.resolution, **facts},
        warnings=tuple(_notices(fit, golden, facts)),
        variants=_variants(fit, element.moments),
        energy=float(energies.sum()),
    )
    return judged(solution, verdicts)


def judged(solution: Solution, verdicts: Verdicts) -> Solution:
    parameters = solution.parameters | {"judged_against": verdicts.reference}
    return replace(solution, sources=verdicts.given_to(solution.sources), parameters=parameters)
