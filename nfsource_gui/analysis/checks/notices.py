"""Warnings: what a scan, or its solution, gives reason to doubt."""

from collections.abc import Iterator

import numpy as np

from nfsource_gui.analysis.model.result import Notice, Result
from nfsource_gui.analysis.model.settings import Settings
from nfsource_gui.analysis.posing.geometry import UNSUPPORTED, Geometry
from nfsource_gui.analysis.posing.sources import FAINT_DB
from nfsource_gui.arrays import Flags, Phasors, energy, power
from nfsource_gui.estimator.model.priors import Priors
from nfsource_gui.scan.scan import Scan
from nfsource_gui.scan.units import format_length, format_si
from nfsource_gui.solvers.robust.noise import nearest_neighbours

_STRONG_EDGE_DB = -12.0
# In distances. A scan this wide and this close would have steps shorter than the distance.
_WIDEST = 200
_MOSTLY_NOISE = 0.5
# Noise alone shows far less of its energy as a pattern.
_PATTERN = 0.6


def _edge_level_db(scan: Scan, geometry: Geometry) -> float:
    """The field along the scan's strongest edge relative to its peak, unmoved by lone glitches."""
    layout, points = geometry.layout, geometry.points
    values = np.where(scan.measured, scan.values, 0)
    first_kind = [name[0] == scan.components[0][0] for name in scan.components]
    levels = power(values[:, first_kind] / (np.abs(values).max() or 1.0)).sum(axis=1)
    strongest = 0.0
    for axis in layout.extended_axes:
        # A line's edge is a few points deep, so that a median exists.
        depth = (4.5 if layout.is_line else 0.5) * layout.step[axis]
        for end in (layout.low[axis], layout.high[axis]):
            edge = np.abs(points[:, axis] - end) <= depth
            level = float(np.quantile(levels[edge], 0.5 if layout.is_line else 0.75))
            strongest = max(strongest, level)
    order = np.lexsort((points[:, 1], points[:, 0], points[:, 2]))
    runs = np.lib.stride_tricks.sliding_window_view(levels[order], 3).min(axis=1)
    return float(10 * np.log10(max(strongest, 1e-30) / max(runs.max(), strongest, 1e-30)))


def check_setup(scan: Scan, geometry: Geometry) -> Iterator[Notice]:
    """What can be said before solving."""
    step, wavelength = max(geometry.layout.step), scan.wavelength
    width = np.subtract(geometry.layout.high, geometry.layout.low).max()
    distance = geometry.distance
    least_step = step if width > _WIDEST * distance else UNSUPPORTED * step
    if distance < max(least_step, geometry.working_distance / 2):
        yield Notice(
            "distance-unsupported",
            f"Is the probe really {format_length(geometry.distance)} from the sources? A scan with "
            f"a step of {format_length(step)} cannot follow a field that close. If the file's z "
            "counts from the probe's tip or the scanner's table, give the true distance.",
            "distance",
        )
    if step > 1.05 * geometry.distance or step > 0.55 * wavelength:
        wanted = format_length(min(geometry.distance, wavelength / 2))
        yield Notice(
            "coarse-sampling",
            f"The scan step of {format_length(step, wavelength)} is too coarse for a distance of "
            f"{format_length(geometry.distance)}: sources can hide between points or show twice. "
            f"Scan with a step of {wanted} or less.",
            "distance",
        )
    if (edge := _edge_level_db(scan, geometry)) > _STRONG_EDGE_DB:
        yield Notice(
            "truncated-scan",
            f"The field at the scan's edge is only {-edge + 0.0:.0f} dB below its strongest "
            "patch. Sources near the edge and predictions are less sure. Scan a wider area.",
            "region",
        )
    if scan.has_phase and not (np.abs(scan.values.imag) > 1e-9 * np.abs(scan.values.real)).any():
        yield Notice(
            "phase-lost",
            "The phase is only ever 0° or 180°, as when imaginary parts are lost on export. The "
            "sources are then false. Export it again, or import the magnitudes alone.",
        )
    if not scan.has_phase:
        yield Notice(
            "no-phase",
            "The scan has no phase. Places and strengths can be found, but not the sources' "
            "phases, the far-field pattern, or sources that cancel each other.",
        )
        if geometry.layout.is_line:
            yield Notice(
                "line-without-phase",
                "Along one line, magnitudes cannot tell a source from the side lobes of others. "
                "Treat the places as a hint, and scan a plane.",
            )


def check_units(scan: Scan, settings: Settings) -> Iterator[Notice]:
    if settings.probe_factor and settings.probe_factor.loop_diameter:
        yield Notice(
            "probe-factor-estimated",
            "The probe factor is an estimate from the loop's diameter. Levels may be several dB "
            "out, which their intervals do not include.",
            "probe_factor",
        )
    if scan.quantity != "field" and not settings.probe_factor:
        yield Notice(
            "relative-moments",
            "The data are not a calibrated field, so moments are relative. "
            "A probe factor makes them absolute.",
            "probe_factor",
        )


def _patterned_share(scan: Scan, values: Phasors, used: Flags) -> float:
    """The share of their energy that is alike in neighbouring samples, as noise's is not."""
    if len(scan.points) < 30 or not used.any():
        return 0.0
    values = np.where(used, values, 0)
    values = (values - values.sum(axis=0) / np.maximum(used.sum(axis=0), 1)) * used
    beside = values[nearest_neighbours(scan.points, 1)[:, 0]]
    return float(abs(np.vdot(values, beside)) / (energy(values) or 1.0))


def _is_poor_fit(result: Result) -> bool:
    """Plain noise does a robust fit no harm, until it is half of the field."""
    unexplained = result.unexplained_without_kept
    if result.variants is None or not Priors.most_error < unexplained < _MOSTLY_NOISE:
        return unexplained > Priors.most_error
    patterned = _patterned_share(result.scan, result.residual, result.used)
    return unexplained**2 * patterned > (Priors.most_error / 2) ** 2


def _is_sharper_than_model(result: Result) -> bool:
    """Whether the model's worst miss is that it falls short at the peak."""
    measured, fitted = (own[result.used] for own in (result.scan.values, result.fitted))
    top = np.abs(measured).argmax()
    return bool(np.abs(measured - fitted).argmax() == top and abs(fitted[top]) < abs(measured[top]))


def _remedy(result: Result) -> str:
    """The measurement that would tell most."""
    scan = result.scan
    if len(scan.components) == 1 and not scan.is_total:
        return "Scanning a second component"
    if not scan.has_phase:
        return "A scan with phase, or at a second height,"
    if result.layout.is_line:
        return "Scanning the other way across it"
    return "A second, lower scan there"


def _numbers(rows: list[int]) -> str:
    return ("Sources " if len(rows) > 1 else "Source ") + ", ".join(map(str, rows[:30]))


def _doubt_notices(result: Result) -> Iterator[Notice]:
    """Doubt about a faint source is marked in its row, and needs no warning."""
    doubted: dict[str, list[int]] = {}
    for number, source in enumerate(result.sources, 1):
        if source.doubt and source.level_db > FAINT_DB:
            doubted.setdefault(source.doubt, []).append(number)
    if doubted:
        reasons = " ".join(f"{_numbers(rows)}: {why}." for why, rows in doubted.items())
        yield Notice(
            "doubtful-sources",
            f"The scan does not settle the list of sources. {reasons} {_remedy(result)} would "
            "settle it.",
        )
    rows = enumerate(result.sources, 1)
    if leaving := [number for number, row in rows if row.leaves_scan and not row.is_cable]:
        yield Notice(
            "cable-leaves-scan",
            f"{_numbers(leaving)}: a cable or trace leaves the scan. What lies outside is not "
            "measured, and may radiate much more.",
            "region",
        )


def _cable_notices(result: Result) -> Iterator[Notice]:
    clauses = []
    for number, source in enumerate(result.sources, 1):
        if source.is_cable and source.profile:
            place = (f"{'xyz'[a]} = {source.position[a] * 1e3:z.0f} mm" for a in result.place_axes)
            way = np.subtract(source.path[-1], source.path[0])
            axis = int(np.abs(way).argmax())
            size = ""
            if result.calibrated:
                kind = "peak" if result.scan.amplitude == "peak" else "r.m.s."
                size = f" of {format_si(abs(source.profile.values[0]), 'A', 2)} {kind}"
            clauses.append(
                f"Source {number}: a net current{size} leaves the board at {', '.join(place)}, "
                f"towards {'+' if way[axis] > 0 else '−'}{'xyz'[axis]}."
            )
    if clauses:
        yield Notice(
            "cable-current",
            f"{' '.join(clauses)} On a cable, it may radiate far more than the board does. Only "
            "the cable's length brings it into a margin, as in --cable 1m, or more surely with a "
            "clamp's reading, as in --cable 1m:30uA.",
        )


def check_result(result: Result) -> Iterator[Notice]:
    """What the solution shows."""
    scan = result.scan
    # Glitches can hide a pattern, and a pattern that no source makes can be taken for glitches.
    choices = result.used, result.used | result.rejected
    if not result.sources and any(
        _patterned_share(scan, scan.values, own) > _PATTERN for own in choices
    ):
        yield Notice(
            "poor-fit",
            "The scan shows a pattern, but no sources at this distance and frequency can make "
            "it. Check both, and the length unit.",
            "distance",
        )
    elif not result.sources:
        yield Notice("no-sources", "No source stands out from the noise in this scan.")
    elif _is_poor_fit(result):
        smooth = result.settings.method != "dmmse" and not result.settings.screen
        cure = "Unless the scan is that noisy, check the geometry, frequency and components."
        if result.settings.ground:
            cure += " Try it without the ground plane too."
        if smooth:
            cure = "If the probe glitches, reject glitches first or use DMMSE."
        elif result.is_planar and _is_sharper_than_model(result):
            cure = (
                f"The scan's peak is sharper than sources {format_length(result.distance)} away "
                "can make it. Was the probe closer, or over a tall part? Try a smaller distance."
            )
        yield Notice(
            "poor-fit",
            f"The sources leave {100 * result.unexplained_without_kept:.1f} % of the field "
            f"unexplained. {cure}",
            "screen" if smooth else "distance",
        )
    layout = result.layout
    yield from _cable_notices(result)
    yield from _doubt_notices(result)
    rows = enumerate(result.sources, 1)
    if failed := [f"{n} ({row.state})" for n, row in rows if row.state not in ("", "ok")]:
        yield Notice(
            "failed-elements",
            f"These elements are faulty: {', '.join(failed[:30])}.",
        )
    for number, source in enumerate(result.sources if result.is_planar else (), 1):
        place = layout.local(np.array(source.position))
        margins = [
            min(place[axis] - layout.low[axis], layout.high[axis] - place[axis]) / layout.step[axis]
            for axis in layout.extended_axes
        ]
        if min(margins) < 0.5 and source.level_db > FAINT_DB and not source.is_cable:
            yield Notice(
                "source-at-edge",
                f"Source {number} lies at or beyond the scan's edge. It may stand for something "
                "further out, such as a cable. Scan a wider area.",
                "region",
            )
            break
