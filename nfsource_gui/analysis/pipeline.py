"""The one path from a scan and settings to a result, for the window, the commands and the API."""

import time
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module

import numpy as np

from nfsource_gui.analysis.antenna.correcting import with_range_findings
from nfsource_gui.analysis.checks.notices import check_result, check_setup, check_units
from nfsource_gui.analysis.checks.outliers import check_outliers
from nfsource_gui.analysis.derived.error_bands import add_error_bands
from nfsource_gui.analysis.model.result import Notice, Result
from nfsource_gui.analysis.model.settings import Settings
from nfsource_gui.analysis.plane.solving import first_picture, solve_on_plane
from nfsource_gui.analysis.posing.geometry import Geometry, plan_geometry
from nfsource_gui.analysis.posing.problem import Problem, estimate_bytes
from nfsource_gui.analysis.ranges.plan import is_range
from nfsource_gui.analysis.ranges.solving import first_cells, solve_in_range
from nfsource_gui.analysis.shape.currents import solve_on_shape
from nfsource_gui.analysis.shape.problem import couple, plan_shape, uses_shape
from nfsource_gui.analysis.shape.spectrum import plan_band, solve_spectrum
from nfsource_gui.board.board import PlacedBoard
from nfsource_gui.physics.probes import own_taps
from nfsource_gui.scan.edits import Edits
from nfsource_gui.scan.layout import Layout
from nfsource_gui.scan.scan import Scan
from nfsource_gui.scan.units import Length
from nfsource_gui.solvers.steps import Step, Steps, recorded
from nfsource_gui.solvers.threads import one_blas_thread


@dataclass(frozen=True, eq=False)
class Outlook:
    """What can be said of a solve before it starts. `geometry` is set for sources on a plane."""

    cells: str
    spacing: float
    peak_bytes: int
    notices: tuple[Notice, ...]
    geometry: Geometry | None = None


def is_on_plane(scan: Scan, settings: Settings) -> bool:
    return not (scan.is_spectrum or uses_shape(scan, settings) or is_range(scan, settings))


def outlook(scan: Scan, settings: Settings, layout: Layout | None = None) -> Outlook:
    """Raises `InputError` for settings that cannot be solved with."""
    settings.check_golden(scan)
    if scan.is_spectrum:
        grid = plan_band(scan, settings).grid
        return Outlook(f"{grid.size:,} nodes", grid.step[0], 25_000 * grid.size, ())
    units = tuple(check_units(scan, settings))
    if is_range(scan, settings):
        found = first_cells(scan, settings)
        cells = f"{len(found.places):,} cells on the {found.shape.kind}"
        peak_bytes = 10_000 * (len(found.places) + scan.values.size)
        return Outlook(cells, found.spacing / scan.wavenumber, peak_bytes, units)
    if uses_shape(scan, settings):
        plan = plan_shape(scan, settings)
        cells = f"{len(plan.elements):,} elements on the {plan.shape.kind}"
        return Outlook(cells, plan.spacing, plan.peak_bytes, units)
    geometry = plan_geometry(scan, settings, layout)
    own_taps(settings.probe, geometry.components, scan.wavelength)
    return Outlook(
        "Source grid {} × {}".format(*geometry.grid.shape),
        max(geometry.grid.step),
        estimate_bytes(geometry, scan.wavenumber),
        (*check_setup(scan, geometry), *units),
        geometry,
    )


def _prepared(scan: Scan, settings: Settings, edits: Edits) -> Scan:
    settings.check_golden(scan)
    scan = edits.applied_to(scan)
    return settings.probe_factor.applied_to(scan) if settings.probe_factor else scan


def _held_fixed(result: Result) -> Settings:
    """The settings with the result's own choice of geometry, for solving again."""
    settings = result.settings
    if result.shape or result.scan.is_spectrum:
        return replace(settings, shape=result.shape)
    return replace(
        settings,
        model=result.model,
        fit_distance=False,
        distance=Length(result.distance) if settings.fit_distance else settings.distance,
        spacing=Length(result.parameters["spacing_m"])
        if settings.fit_distance
        else settings.spacing,
    )


def _checked(result: Result, history: list[float], seconds: float) -> Result:
    units = () if result.scan.is_spectrum else check_units(result.scan, result.settings)
    warnings = (*result.warnings, *check_result(result), *check_outliers(result), *units)
    return replace(result, warnings=warnings, history=np.array(history), seconds=seconds)


def _with_error_bands(
    result: Result, solve: Callable[[Scan, Settings], Steps[Result]]
) -> Steps[Result]:
    result = yield from with_range_findings(result, solve_steps)
    if not result.settings.states_errors:
        return result
    fixed = _held_fixed(result)
    return (yield from add_error_bands(result, lambda noisy: solve(noisy, fixed)))


def solve_lines(
    scans: Sequence[Scan],
    settings: Settings,
    edits: Sequence[Edits],
    thorough: bool = True,
    start: Result | None = None,
    layout: PlacedBoard | None = None,
) -> Steps[list[Result]]:
    """Sources under a plane, in one fit for all of these scans, which share their points.

    There are no results if several do not suit one fit.
    Each result is given its share of the time, without that of loading the compiled kernel.
    """
    started, history = time.perf_counter(), list[float]()
    pairs = zip(scans, edits, strict=True)
    problems = [
        Problem.of(_prepared(scan, settings, own), settings, own, layout) for scan, own in pairs
    ]
    yield (first := first_picture(problems[0]))
    history.append(first.objective or 0.0)
    started -= time.perf_counter()
    import_module("nfsource_gui.physics.compiled")
    started += time.perf_counter()
    with one_blas_thread():
        kept = start.kept_fit if start else None
        results = yield from recorded(solve_on_plane(problems, thorough, kept), history)
        for index, result in enumerate(results) if thorough else ():

            def again(noisy: Scan, fixed: Settings, own: Edits = result.edits) -> Steps[Result]:
                return (
                    yield from solve_on_plane([Problem.of(noisy, fixed, own, layout)], False, None)
                )[0]

            results[index] = yield from _with_error_bands(result, again)
    seconds = (time.perf_counter() - started) / len(scans)
    return [_checked(result, history, seconds) for result in results]


def solve_steps(
    scan: Scan,
    settings: Settings,
    edits: Edits | None = None,
    thorough: bool = True,
    start: Result | None = None,
    layout: PlacedBoard | None = None,
) -> Steps[Result]:
    """Solve step by step. On a plane, a step's solution runs type by type over the planned grid.

    Without `thorough`, no error bands are made and no other phase sign is tried. The automatic
    method goes on from the fit of a `start`, which had the same settings and covered the same area.
    """
    started, edits = time.perf_counter(), Edits() if edits is None else edits
    yield Step("Preparing")
    if is_on_plane(scan, settings):
        return (yield from solve_lines([scan], settings, [edits], thorough, start, layout))[0]
    scan, history = _prepared(scan, settings, edits), list[float]()
    solve = partial(solve_spectrum, edits=edits)
    if is_range(scan, settings):
        solve = partial(solve_in_range, edits=edits, thorough=thorough)
    elif not scan.is_spectrum:
        coupling = yield from couple(scan, plan_shape(scan, settings))
        solve = partial(solve_on_shape, edits=edits, coupling=coupling)
    # A conductor's products are few and large, and do gain from threads.
    with one_blas_thread() if scan.is_spectrum or is_range(scan, settings) else nullcontext():
        result = yield from recorded(solve(scan, settings), history)
        if thorough:
            result = yield from _with_error_bands(result, solve)
    return _checked(result, history, time.perf_counter() - started)
