"""What a fit found of the range, and what it gives reason to doubt."""

from collections.abc import Iterator

import numpy as np

from nfsource_gui.analysis.model.result import BenchFinding, Notice
from nfsource_gui.analysis.ranges.fit import FAINTEST_ECHO, Fit
from nfsource_gui.analysis.ranges.plan import Cells
from nfsource_gui.analysis.ranges.readings import Readings
from nfsource_gui.arrays import Phasors, Reals, decibels, energy, power
from nfsource_gui.estimator.model.priors import Priors
from nfsource_gui.scan.scan import Scan
from nfsource_gui.scan.units import format_length

_PARTS = (("gain", np.real, 20 / np.log(10), "dB"), ("phase", np.imag, np.degrees(1), "deg"))
# Readings this close in time may share a fault of the probe.
_BURST = 0.02
# The share of the power that may come from no listed source: what makes a poor fit on a plane.
_MOST_UNLISTED = Priors.most_error**2
_MOST_REJECTED = 0.2
# The sine of the turn between neighbouring readings that makes a second polarisation.
_TURNED = 0.7


def bench_findings(fit: Fit, scan: Scan, field: Phasors, middle: Reals) -> Iterator[BenchFinding]:
    """`field` is the device's own, and `middle` its place."""
    bench = fit.bench
    count = bench.drift.stop
    values, covariance = bench.values[:count], bench.covariance[:count, :count]

    def finding(
        name: str, of: str, weights: Reals, factor: float, unit: str, value: float
    ) -> BenchFinding:
        sigma = np.sqrt((weights @ covariance @ weights).real / 2)
        return BenchFinding(name, float(factor * value), float(factor * sigma), unit, of)

    names = scan.components[1:] if scan.directions is None else ("second polarisation's",)
    for name, part, factor, unit in _PARTS if count else ():
        for weights, of in zip(np.eye(count)[bench.channels], names, strict=False):
            if bench.is_fitted[weights.argmax()]:
                yield finding(f"pass_{name}", of, weights, factor, unit, part(weights @ values))
        curve = bench.patterns[:, bench.drift] @ part(values[bench.drift])
        swing = bench.patterns[curve.argmax()] - bench.patterns[curve.argmin()]
        swing[bench.channels] = 0
        if bench.is_fitted[bench.drift.start]:
            yield finding(f"drift_{name}", "", swing, factor, unit, np.ptp(curve))
    for index in np.flatnonzero(bench.is_fitted[bench.leak]) + bench.leak.start:
        leak, sigma = abs(bench.values[index]), abs(bench.covariance[index, index]) ** 0.5
        yield BenchFinding("leak", float(100 * leak), float(100 * sigma), "%", "the probe")
    for echo, own in bench.echoes:
        x, y, z = (echo.place - middle) / np.linalg.norm(echo.place - middle)
        theta, phi = np.degrees([np.arccos(z), np.arctan2(y, x) % (2 * np.pi)])
        size = np.sqrt(energy(echo.columns @ bench.values[own]) / energy(field))
        if size**2 < FAINTEST_ECHO:
            continue
        unsure = np.sqrt(bench.covariance.diagonal()[own].real.mean() / energy(bench.values[own]))
        sigma = float(decibels(1 + unsure))
        yield BenchFinding(
            "reflection", float(decibels(size)), sigma, "dB", f"θ {theta:.0f}°, φ {phi:.0f}°"
        )


def _patch_share(fit: Fit) -> float:
    """Of the readings, those that were rejected amid others that were read at another time."""
    readings = fit.readings
    rejected = readings.used & ~fit.noise.good
    is_apart = np.abs(readings.times[readings.around] - readings.times[:, None]) > _BURST / 4
    beside = (rejected[readings.around] & is_apart).sum(axis=1)
    return float(np.mean(rejected & (beside >= np.maximum(0.75 * is_apart.sum(axis=1), 4))))


def _has_one_polarisation(readings: Readings) -> bool:
    some = readings.around[:: len(readings) // 2000 + 1]
    senses = readings.poses.senses[np.abs(readings.poses.weights[:, 0]).argmax()][some]
    turns = np.linalg.norm(np.cross(senses[:, :1], senses), axis=2)
    return bool(np.median(turns.max(axis=1)) < _TURNED)


def _why_unsettled(fit: Fit, unlisted: float) -> str:
    if fit.readings.used.sum() < fit.cells.waves:
        return (
            f"The shape can radiate about {fit.cells.waves:,.0f} independent waves, and the scan "
            "has fewer readings. Scan more points, or give a closer shape."
        )
    if _has_one_polarisation(fit.readings):
        return "Only one polarisation was measured, so the other is a guess. Scan both."
    if unlisted > _MOST_UNLISTED:
        return (
            f"{100 * unlisted:.0f} % of the power comes from no one place, and has no row. Check "
            "the probe's calibration and the shape."
        )
    return ""


def range_notices(
    fit: Fit, cells: Cells, scan: Scan, unlisted: float, is_widest: bool
) -> Iterator[Notice]:
    """`is_widest` tells that no shape was given, and the device fills what the scan resolves."""
    if (
        _patch_share(fit) > _BURST / 2
        or np.mean(fit.readings.used & ~fit.noise.good) > _MOST_REJECTED
    ):
        yield Notice(
            "rejected-patch",
            "Whole patches of the scan were rejected. Something outside the shape may radiate, "
            "such as a cable or the mast, or an arch's probes may not be calibrated.",
            "shape",
        )
    if is_widest:
        size = format_length(2 * cells.radius / scan.wavenumber)
        yield Notice(
            "coarse-sampling",
            f"The device seems to fill the {size} that this scan resolves, so the pattern may be "
            "false. Give its shape, or scan in finer steps.",
            "shape",
        )
    if reason := _why_unsettled(fit, unlisted):
        yield Notice("doubtful-sources", reason, "shape")


def noise_share(fit: Fit, field: Phasors) -> float:
    """What is left of the good readings' power."""
    weights = fit.noise.good * fit.readings.shares
    return float(weights @ power(fit.cleaned - field) / (weights @ power(fit.cleaned) or 1.0))
