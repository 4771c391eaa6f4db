"""Sources on a plane under the scan: from the method's solution to a result."""

from dataclasses import replace
from functools import partial

import numpy as np

from nfsource_gui.analysis.checks.notices import check_setup
from nfsource_gui.analysis.model.result import (
    MOMENT_NAMES,
    MOMENT_UNITS,
    KnownPlace,
    Notice,
    Result,
    SourceMap,
)
from nfsource_gui.analysis.model.settings import Settings
from nfsource_gui.analysis.plane.automatic import Outcome, solution_of
from nfsource_gui.analysis.plane.distance import distance_of_sheet, distance_of_sources
from nfsource_gui.analysis.plane.methods import is_automatic, solve_problem
from nfsource_gui.analysis.plane.second_opinions import second_opinions
from nfsource_gui.analysis.posing.geometry import plan_geometry
from nfsource_gui.analysis.posing.problem import Problem
from nfsource_gui.analysis.posing.solution import Solution
from nfsource_gui.arrays import Phasors, power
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


def _with_fitted_distance(problem: Problem) -> Steps[tuple[Problem, Solution, Outcome | None]]:
    outcome = yield from distance_of_sources(problem)
    if outcome and is_automatic(problem):
        solution = yield from solution_of(outcome)
        # The fitted height is the distance now, and so no fault of the bench.
        lift = next((own.value for own in solution.bench if own.name == "height"), 0.0)
        own = outcome.setup.problem
        bench = tuple(finding for finding in solution.bench if finding.name != "height")
        return (
            own.at_distance(own.geometry.distance + lift),
            replace(solution, bench=bench),
            outcome,
        )
    notices = () if outcome else (_SOFT_DISTANCE if problem.scan.has_phase else _KEPT_DISTANCE,)
    if outcome:
        problem = problem.replanned(outcome.distance)
    elif problem.scan.has_phase:
        distance = yield from quietly(distance_of_sheet(problem), "Fitting the distance")
        problem = problem.at_distance(distance)
    solution, outcome = yield from solve_problem(problem.with_distance_given())
    return problem, replace(solution, warnings=(*notices, *solution.warnings)), outcome


def _back_projected(problem: Problem) -> Phasors:
    """A first picture of the sources, for a watcher that draws one."""
    coupling = problem.coupling(problem.usual_families[0], not problem.scan.has_phase, True)
    return problem.power_operator(coupling).adjoint(
        problem.data / np.maximum(np.abs(problem.data), 1)
    )


def solve_on_plane(
    scan: Scan, settings: Settings, edits: Edits, thorough: bool, known: tuple[KnownPlace, ...]
) -> Steps[Result]:
    problem = Problem(scan, settings, edits, plan_geometry(scan, settings), known)
    yield Step(
        "Preparing", float(power(problem.data).clip(max=1).sum()), partial(_back_projected, problem)
    )
    if settings.fit_distance:
        problem, solution, outcome = yield from _with_fitted_distance(problem)
    else:
        solution, outcome = yield from solve_problem(problem)
    notices: list[Notice] = []
    if thorough:
        checks = second_opinions(problem, solution, outcome)
        notices = yield from quietly(checks, "Checking distance and phase sign")
    warnings = (*notices, *solution.warnings, *check_setup(scan, problem.geometry))
    return replace(_assemble(problem, solution), warnings=warnings)


def _source_map(problem: Problem, solution: Solution, cells: Phasors) -> SourceMap:
    grid, scan = problem.geometry.grid, problem.scan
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

    def in_file_frame(moments: Phasors) -> Phasors:
        return layout.in_file_frame(moments.reshape(*moments.shape[:-1], 2, 3)).reshape(
            moments.shape
        )

    radiator, variants, moments = (
        solution.radiator,
        solution.variants,
        in_file_frame(solution.cells),
    )
    model = _model_name(moments, problem.settings.model)
    used_axes = np.any(moments, axis=0).reshape(2, 3).any(axis=0)
    parameters = {
        "model": model,
        "axes": "".join(axis for axis, used in zip("xyz", used_axes, strict=True) if used),
        "ground": problem.settings.ground,
        "spacing_m": max(grid.step),
        "description": solution.description,
        **({"shared_places": len(problem.known)} if problem.known else {}),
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
        radiator=replace(
            radiator,
            positions=layout.in_file_frame(radiator.positions),
            moments=in_file_frame(radiator.moments),
        ),
        fitted=problem.like_scan(solution.fitted),
        rejected=problem.like_scan(solution.rejected),
        limit=problem.like_scan(np.sqrt(solution.limit)),
        noise_sigma=np.sqrt(solution.noise_variance / (2 if scan.has_phase else 1))
        / problem.row_scale,
        source_field=float(np.sqrt(solution.energy / len(problem.data)) / problem.row_scale[0]),
        bench=solution.bench,
        slope=solution.slope,
        variants=variants and replace(variants, moments=in_file_frame(variants.moments)),
    )
