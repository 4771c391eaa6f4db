"""The one path from a scan and settings to a result, for the window, the commands and the API."""

import time
from dataclasses import replace

import numpy as np

from nfsource_gui.analysis.checks import check_result, check_setup
from nfsource_gui.analysis.elements import element_dipoles, elements_from_map
from nfsource_gui.analysis.geometry import plan_geometry
from nfsource_gui.analysis.methods import METHODS, extended_dmmse
from nfsource_gui.analysis.phaseless import phaseless
from nfsource_gui.analysis.point_sources import deposit
from nfsource_gui.analysis.problem import Problem, Solution
from nfsource_gui.analysis.result import MOMENT_NAMES, MOMENT_UNITS, Notice, Result, SourceMap
from nfsource_gui.analysis.second_opinions import distance_at, fit_distance, second_opinions
from nfsource_gui.analysis.settings import Settings
from nfsource_gui.analysis.sources import physical_moments
from nfsource_gui.arrays import Phasors, power
from nfsource_gui.physics.dipoles import Dipoles
from nfsource_gui.scan.edits import Edits
from nfsource_gui.scan.scan import Scan
from nfsource_gui.solvers.steps import Step, Steps, quietly

_SOFT_DISTANCE = Notice(
    "distance-uncertain",
    "An extended radiator fixes its distance only roughly: this is where its map is sharpest.",
    "fit_distance",
)
_KEPT_DISTANCE = Notice(
    "distance-uncertain",
    "Without phase, only point sources can fix the distance. The given one is used.",
    "fit_distance",
)


def solve_steps(scan: Scan, settings: Settings, edits: Edits | None = None) -> Steps[Result]:
    """Solve step by step. A step's solution runs type by type over the planned grid."""
    started = time.perf_counter()
    scan = edits.applied_to(scan) if edits else scan
    scan = settings.probe_factor.applied_to(scan) if settings.probe_factor else scan
    geometry = plan_geometry(scan, settings)
    yield Step("Preparing")
    history: list[float] = []
    problem = Problem(scan, settings, edits or Edits(), geometry)
    notices: list[Notice] = []
    if settings.fit_distance:
        distance, is_sharp = yield from quietly(fit_distance(problem), "Fitting the distance")
        problem = problem.at_distance(distance)
        notices += [] if is_sharp else [_SOFT_DISTANCE]
    solution = yield from _recorded(_solve(problem), history)
    if settings.fit_distance and solution.sources:
        if solution.parameters["description"] == "points":
            problem = problem.at_distance(
                distance_at(problem, solution.sources[0].position[geometry.layout.axes[2]])
            )
        elif not scan.has_phase:
            notices.append(_KEPT_DISTANCE)
    notices += yield from second_opinions(problem, solution)
    result = _assemble(problem, solution)
    warnings = (
        *notices,
        *solution.warnings,
        *check_result(result),
        *check_setup(scan, settings, problem.geometry),
    )
    seconds = time.perf_counter() - started
    return replace(result, warnings=warnings, history=np.array(history), seconds=seconds)


def _solve(problem: Problem) -> Steps[Solution]:
    settings, has_phase = problem.settings, problem.scan.has_phase
    if settings.elements and has_phase and (dipoles := (yield from element_dipoles(problem))):
        return dipoles
    if not has_phase:
        solution = yield from phaseless(problem)
    elif settings.elements and settings.method == "dmmse":
        solution = yield from extended_dmmse(problem)
    else:
        solution = yield from METHODS[settings.method](problem)
    return elements_from_map(problem, solution) if settings.elements else solution


def _recorded(steps: Steps[Solution], history: list[float]) -> Steps[Solution]:
    try:
        while True:
            step = next(steps)
            if step.objective is not None:
                history.append(step.objective)
            yield step
    except StopIteration as end:
        solution: Solution = end.value
        return solution


def _source_map(problem: Problem, solution: Solution, moments: Phasors) -> SourceMap:
    grid, scan = problem.geometry.grid, problem.scan
    cells = deposit(grid, solution.positions, moments) / (2 if problem.settings.ground else 1)
    present = np.any(cells, axis=0)
    if not present.any():
        present[0] = True
    electric, magnetic = power(cells).reshape(-1, 2, 3).sum(axis=2).T
    only_magnetic = not present[:3].any()
    # A loop moment m radiates as strongly as a current moment k·m.
    magnitude = np.sqrt(magnetic if only_magnetic else electric + scan.wavenumber**2 * magnetic)
    unit = MOMENT_UNITS["magnetic" if only_magnetic else "electric"]
    return SourceMap(
        problem.geometry.layout.in_file_frame(grid.nodes()),
        cells[:, present],
        tuple(name for name, used in zip(MOMENT_NAMES, present, strict=True) if used),
        magnitude,
        unit if scan.quantity == "field" else "rel.",
        grid,
        solution.regions,
    )


def _model_name(moments: Phasors, asked: str) -> str:
    electric, magnetic = moments[:, :3].any(), moments[:, 3:].any()
    if electric and magnetic:
        return "mixed"
    return "electric" if electric else "magnetic" if magnetic else asked


def _assemble(problem: Problem, solution: Solution) -> Result:
    geometry, scan = problem.geometry, problem.scan
    layout, grid = geometry.layout, geometry.grid
    local = physical_moments(solution.coupling, solution.amplitudes)
    moments = layout.in_file_frame(local.reshape(-1, 2, 3)).reshape(-1, 6)
    model = _model_name(moments, problem.settings.model)
    used_axes = np.any(moments, axis=0).reshape(2, 3).any(axis=0)
    parameters = {
        "model": model,
        "axes": "".join(axis for axis, used in zip("xyz", used_axes, strict=True) if used),
        "ground": problem.settings.ground,
        "spacing_m": max(grid.step),
        **solution.parameters,
    }
    return Result(
        scan=scan,
        settings=problem.settings,
        edits=problem.edits,
        distance=geometry.distance,
        source_height=grid.height,
        model=model,
        parameters=parameters,
        sources=tuple(solution.sources),
        source_map=_source_map(problem, solution, moments),
        radiator=Dipoles(
            layout.in_file_frame(solution.positions),
            moments,
            scan.wavenumber,
            solution.coupling.incoherent,
        ),
        fitted=problem.like_scan(solution.fitted),
        rejected=problem.like_scan(solution.rejected),
        limit=problem.like_scan(np.sqrt(solution.limit)),
        noise_sigma=np.sqrt(solution.noise_variance / (2 if scan.has_phase else 1))
        / problem.row_scale,
    )
