"""A scan from all sides to a result, by any of the methods."""

from dataclasses import replace
from typing import Any

import numpy as np

from nfsource_gui.analysis.checks.phase_sign import WRONG_SIGN
from nfsource_gui.analysis.maps.regularised import regularise
from nfsource_gui.analysis.model.result import Notice, Result
from nfsource_gui.analysis.model.settings import Settings
from nfsource_gui.analysis.ranges.currents import Currents
from nfsource_gui.analysis.ranges.extent import tight_sphere, widest_sphere
from nfsource_gui.analysis.ranges.findings import bench_findings, noise_share, range_notices
from nfsource_gui.analysis.ranges.fit import Fit
from nfsource_gui.analysis.ranges.plan import Cells, cells_on
from nfsource_gui.analysis.ranges.points import Points
from nfsource_gui.analysis.ranges.reach import Reach
from nfsource_gui.analysis.ranges.readings import readings_of
from nfsource_gui.analysis.ranges.rows import Units, current_map, listing
from nfsource_gui.analysis.ranges.search import Search
from nfsource_gui.arrays import Phasors, energy
from nfsource_gui.physics.poses import field_unit
from nfsource_gui.scan.edits import Edits
from nfsource_gui.scan.scan import Scan
from nfsource_gui.solvers.linear.tikhonov import WeightRule
from nfsource_gui.solvers.operator import ScaledOperator
from nfsource_gui.solvers.steps import Step, Steps, quietly

# Points stand for the whole device if they raise the noise by no more than this factor.
_AS_GOOD = 1.5
# They are tried as that if they leave less than this share of the power.
_NEARLY_ALL = 0.01
# The other sign of the phase is tried if the fit leaves this share of the power.
_LEAST_MISFIT = 1e-3
_UNCHECKED_SIGN = Notice(
    "phase-sign-unchecked",
    "This shape cannot show the sign of the phase. With exp(−iωt), which no network analyser "
    "uses, the sources would be mirrored through the range's centre.",
)


def first_cells(scan: Scan, settings: Settings) -> Cells:
    """On the given shape, or on the widest sphere that the scan resolves."""
    settings.refuse_plane_settings("a scan from all sides", allowed=("ideal_bench",))
    return cells_on(settings.shape or widest_sphere(scan), scan, settings)


def _currents_on(cells: Cells, fit: Fit) -> Currents:
    reach = Reach(fit.readings.poses, cells.places)
    operator = reach.operator(cells.places, cells.moments, cells.outnumber(fit.readings))
    fit.size = cells.radius
    return Currents(fit.readings, cells, operator)


def _sign_notices(fit: Fit, currents: Currents, is_given: bool) -> Steps[list[Notice]]:
    """The opposite sign mirrors the sources, which a shape that is off centre cannot follow."""
    weights, left = fit.noise.trust * fit.readings.shares, noise_share(fit, currents.field)
    values = fit.readings.values
    own, other = (energy(currents.operator.adjoint(weights * v)) for v in (values, values.conj()))
    if other < 0.8 * own:
        return []
    if is_given and (left > _LEAST_MISFIT or other > 1.25 * own):
        mirrored = Fit(replace(fit.readings, values=values.conj()), fit.size, True, fit.is_scarce)
        trial = currents.anew()
        yield from quietly(mirrored.settle(trial, most_rounds=3), "Trying the other phase sign")
        if mirrored.noise.level < fit.noise.level / 2:
            return [WRONG_SIGN]
        if mirrored.noise.level > 4 * fit.noise.level:
            return []
    return [_UNCHECKED_SIGN]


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
    fit.known = points.field
    rest = currents.anew()
    yield from fit.settle(rest)
    # The rest has no more independent readings than the device has waves.
    return fit, points, rest, max(len(found.readings) / currents.cells.waves, 1.0) ** 0.5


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
    is_scarce = settings.shape is not None and cells.outnumber(readings)
    fit = Fit(readings, cells.radius, settings.ideal_bench or not is_robust, is_scarce)
    yield Step("Preparing")
    whole, shape = _currents_on(cells, fit), settings.shape
    if shape is None:
        yield from fit.settle(whole, most_rounds=4)
        shape = tight_sphere(whole, noise_share(fit, whole.field), scan.wavenumber)
        if shape not in (None, cells.shape):
            whole = _currents_on(cells_on(shape or cells.shape, scan, settings), fit)
    if is_robust or settings.screen:
        yield from fit.settle(whole)
    parameters = {} if is_robust else (yield from _smooth(fit, whole, settings))
    cells, is_found = whole.cells, settings.shape is None
    notices = (yield from _sign_notices(fit, whole, not is_found)) if thorough else []
    rest: Currents | None = whole
    points, slack = Points.none(readings, cells), 1.0
    if is_robust:
        fit, points, rest, slack = yield from _with_points(fit, whole)
    field = points.field + (rest.field if rest else 0)
    units = Units(scan.wavenumber, readings.level / field_unit(scan.wavenumber))
    listed = listing(points, rest, units, slack, is_found)
    is_widest = shape is None and rest is not None
    notices += range_notices(fit, cells, scan, listed.unlisted, is_widest)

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
