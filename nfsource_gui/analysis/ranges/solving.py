"""A scan from all sides to a result, by any of the methods."""

from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from nfsource_gui.analysis.checks.phase_sign import WRONG_SIGN
from nfsource_gui.analysis.maps.regularised import regularise
from nfsource_gui.analysis.model.result import Notice, Result
from nfsource_gui.analysis.model.settings import Settings
from nfsource_gui.analysis.ranges.currents import Currents
from nfsource_gui.analysis.ranges.extent import fitted_extent, widest_sphere
from nfsource_gui.analysis.ranges.findings import bench_findings, noise_share, range_notices
from nfsource_gui.analysis.ranges.fit import Fit
from nfsource_gui.analysis.ranges.plan import Cells, cells_on
from nfsource_gui.analysis.ranges.points import Points
from nfsource_gui.analysis.ranges.readings import readings_of
from nfsource_gui.analysis.ranges.rows import Units, current_map, listing
from nfsource_gui.analysis.ranges.search import Search
from nfsource_gui.arrays import Phasors, energy
from nfsource_gui.errors import InputError
from nfsource_gui.physics.poses import field_unit
from nfsource_gui.scan.edits import Edits
from nfsource_gui.scan.scan import Scan
from nfsource_gui.solvers.linear.tikhonov import WeightRule
from nfsource_gui.solvers.operator import ScaledOperator
from nfsource_gui.solvers.steps import Step, Steps, quietly

# Points are kept, alone or beside currents, if they raise the noise by no more than this factor.
_AS_GOOD = 1.5
# They are tried as that if they leave less than this share of the power.
_NEARLY_ALL = 0.01
# A fault is kept if the misfit is this many times higher without it.
_FAULT_GAIN = 1.02
# The other sign of the phase is not tried if it sends this share of the power back to the shape.
_CLEARLY_LESS = 0.6
_UNCHECKED_SIGN = Notice(
    "phase-sign-unchecked",
    "This shape cannot show the sign of the phase. With exp(−iωt), which no network analyser "
    "uses, the sources would be mirrored through the range's centre.",
)


def first_cells(scan: Scan, settings: Settings) -> Cells:
    """On the given shape, or on the widest sphere that the scan resolves."""
    if not scan.has_phase:
        raise InputError(
            "A scan from all sides, or round a shape, needs phase. If this one lies over a plane, "
            "give its distance and no shape.",
            "shape" if settings.shape else "distance",
        )
    settings.refuse_plane_settings("a scan from all sides", allowed=("ideal_bench",))
    return cells_on(settings.shape or widest_sphere(scan), scan, settings)


def _settled(fit: Fit, currents: Currents) -> Steps[tuple[Fit, Currents]]:
    """A fault that the currents can imitate is kept only if the readings ask for it."""
    yield from fit.settle(currents)
    for fault in fit.bench.notable():
        without, trial = Fit.like(fit), copy(currents)
        without.bench.drop(fault)
        yield from quietly(without.settle(trial, most_rounds=1), "Checking the range's faults")
        if without.misfit(trial, fit.noise) < _FAULT_GAIN * fit.misfit(currents, fit.noise):
            fit, currents = without, trial
    return fit, currents


def _sign_notices(fit: Fit, currents: Currents, is_given: bool) -> Steps[list[Notice]]:
    """The opposite sign mirrors the sources, which a shape that is off centre cannot follow."""
    cells = fit.cells
    if not is_given or (cells.shape.kind != "mesh" and np.linalg.norm(cells.middle) < 1):
        return [_UNCHECKED_SIGN]
    weights, values = fit.noise.trust * fit.readings.shares, fit.cleaned
    own, other = (energy(currents.operator.adjoint(weights * v)) for v in (values, values.conj()))
    if other < _CLEARLY_LESS * own:
        return []
    mirrored = Fit(replace(fit.readings, values=values.conj()), cells, is_ideal=True)
    yield from quietly(mirrored.settle(currents.anew(), 4), "Trying the other phase sign")
    ratio = mirrored.noise.level / fit.noise.level
    return [WRONG_SIGN] if ratio < 0.5 else [_UNCHECKED_SIGN] if ratio < 2 else []


def _with_points(fit: Fit, currents: Currents) -> Steps[tuple[Fit, Points, Currents | None, float]]:
    """The fit with its compact sources, any currents beside them, and their error bars' slack."""
    search = Search(fit, currents)
    found = yield from search.run()
    points = found.seen_by(fit.readings)
    if not len(points):
        return fit, points, currents, 1.0
    if noise_share(fit, points.field) < noise_share(fit, currents.field) + _NEARLY_ALL:
        alone, trial = Fit.like(fit), points.seen_by(fit.readings)
        yield from alone.settle(trial)
        if alone.noise.level < _AS_GOOD * fit.noise.level:
            return alone, trial, None, 1.0
    points.covariance = found.covariance
    beside = Fit.like(fit)
    beside.known = points.field
    beside, rest = yield from _settled(beside, currents.anew())
    if beside.noise.level < _AS_GOOD * fit.noise.level:
        return beside, points, rest, search.slack
    return fit, points.only([]), currents, 1.0


def _smooth(fit: Fit, currents: Currents, settings: Settings) -> Steps[dict[str, Any]]:
    """Tikhonov's or an iteration's currents, in place of the present ones."""
    readings = fit.readings
    good = fit.noise.good if settings.screen else readings.used
    roots = np.sqrt(readings.shares)
    operator = ScaledOperator(currents.operator, roots)
    found = yield from regularise(
        operator, roots * readings.values, good, settings, WeightRule(1e-6)
    )
    currents.take(found.solution)
    fit.judge(currents)
    fit.noise = replace(fit.noise, good=good)
    return found.parameters


def solve_in_range(
    scan: Scan, settings: Settings, edits: Edits, thorough: bool = True
) -> Steps[Result]:
    cells, is_robust = first_cells(scan, settings), settings.method == "dmmse"
    readings = readings_of(scan, settings.probe, edits, cells.places / scan.wavenumber)
    yield Step("Preparing")
    is_found, is_cut_off = settings.shape is None, False
    if is_found:
        fit, whole, is_cut_off = yield from fitted_extent(readings, scan, settings, cells)
        cells = whole.cells
    else:
        fit, whole = Fit(readings, cells, settings.ideal_bench), Currents.on(readings, cells)
    if not is_robust:
        fit = Fit(readings, cells, is_ideal=True)
    if is_robust or settings.screen:
        fit, whole = yield from _settled(fit, whole)
    parameters = {} if is_robust else (yield from _smooth(fit, whole, settings))
    notices = (yield from _sign_notices(fit, whole, not is_found)) if thorough else []
    rest: Currents | None = whole
    points, slack = Points.none(readings, cells), 1.0
    if is_robust:
        fit, points, rest, slack = yield from _with_points(fit, whole)
    if is_robust and rest:
        yield from fit.close(rest)
    field = points.field + (rest.field if rest else 0)
    units = Units(scan.wavenumber, readings.level / field_unit(scan.wavenumber))
    listed = listing(points, rest, units, slack, is_found)
    notices += range_notices(fit, cells, scan, listed.unlisted, is_cut_off)

    def like_scan(vector: Phasors) -> Phasors:
        return vector.reshape(len(scan.components), -1).T

    described = {"description": "surface", "elements_count": len(cells.places)}
    return Result(
        scan=scan,
        settings=settings,
        edits=edits,
        distance=cells.distance / scan.wavenumber,
        source_height=cells.shape.centre[2],
        model="mixed",
        parameters=described | {"spacing_m": cells.spacing / scan.wavenumber} | parameters,
        sources=listed.sources,
        source_map=current_map(whole, units, scan.quantity == "field"),
        radiator=listed.radiator,
        fitted=like_scan(fit.bench.gain * (field + fit.bench.stray) * readings.scale),
        rejected=like_scan(readings.used & ~fit.noise.good),
        limit=like_scan(np.sqrt(fit.noise.limit) * readings.scale),
        noise_sigma=np.median(like_scan(np.sqrt(fit.noise.variance / 2) * readings.scale), axis=0),
        warnings=tuple(notices),
        shape=cells.shape,
        bench=tuple(bench_findings(fit, scan, field, cells.middle)),
    )
