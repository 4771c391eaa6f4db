"""Sources on a plane under the scan: from the method's solution to a result."""

from dataclasses import replace

import numpy as np

from nfsource_gui.analysis.checks import check_setup
from nfsource_gui.analysis.elements import element_dipoles, elements_from_map
from nfsource_gui.analysis.geometry import plan_geometry
from nfsource_gui.analysis.methods import dmmse, extended_dmmse, smooth_map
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
from nfsource_gui.solvers.steps import Steps, quietly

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


def solve_on_plane(scan: Scan, settings: Settings, edits: Edits, thorough: bool) -> Steps[Result]:
    geometry = plan_geometry(scan, settings)
    problem = Problem(scan, settings, edits, geometry)
    notices: list[Notice] = []
    if settings.fit_distance:
        distance, is_sharp = yield from quietly(fit_distance(problem), "Fitting the distance")
        problem = problem.at_distance(distance)
        notices += [] if is_sharp else [_SOFT_DISTANCE]
    solution = yield from _solve(problem)
    if settings.fit_distance and solution.sources:
        if solution.parameters["description"] == "points":
            problem = problem.at_distance(
                distance_at(problem, solution.sources[0].position[geometry.layout.axes[2]])
            )
        elif not scan.has_phase:
            notices.append(_KEPT_DISTANCE)
    if thorough:
        notices += yield from second_opinions(problem, solution)
    warnings = (*notices, *solution.warnings, *check_setup(scan, problem.geometry))
    return replace(_assemble(problem, solution), warnings=warnings)


def _solve(problem: Problem) -> Steps[Solution]:
    settings, has_phase = problem.settings, problem.scan.has_phase
    if settings.elements and has_phase and (dipoles := (yield from element_dipoles(problem))):
        return dipoles
    if not has_phase:
        solution = yield from phaseless(problem)
    elif settings.method != "dmmse":
        solution = yield from smooth_map(problem)
    else:
        solution = yield from (extended_dmmse if settings.elements else dmmse)(problem)
    return elements_from_map(problem, solution) if settings.elements else solution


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
