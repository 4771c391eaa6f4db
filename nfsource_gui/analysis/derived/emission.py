"""The strongest field at a test distance, in free space, and how well the scan settles it."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from nfsource_gui.analysis.derived.beam import beam_of
from nfsource_gui.analysis.derived.far_field import far_field
from nfsource_gui.analysis.derived.pattern import direction
from nfsource_gui.analysis.derived.predictions import MANY_DIPOLES, split_sheet
from nfsource_gui.analysis.derived.switching import by_side
from nfsource_gui.analysis.model.result import Result
from nfsource_gui.arrays import Indices, Phasors, Reals, decibels
from nfsource_gui.physics.dipoles import Dipoles
from nfsource_gui.solvers.threads import one_blas_thread

Distances = tuple[float, ...]

TEST_DISTANCES = (3.0, 10.0)
_CONFIDENCE = 0.05, 0.95
# A sheet is lumped into this many blocks along a side, if none is then over half a radian wide.
_BLOCKS = 16
# In radians across: a radiator with a broad pattern.
_SMALL = 4.0
# A map has no variants. Its level is good to the first figure, in dB, from a scan that is a radian
# or more away. Much closer, the scan shows little of what radiates, and the second is added.
_MAP_ERROR_DB, _NEAR_MAP_ERROR_DB = 1.0, 9.0
# Levels alone leave phases open in ways that no draw near one fit shows: those between sources, in
# proportion to the model's error, and that between a path's two waves, which sets its charge.
_LEVELS_ERROR_DB, _WAVES_ERROR_DB = 20.0, 3.0


@dataclass(frozen=True)
class Emission:
    """In dBµV/m, with a 90 % interval. In an `upper_estimate` all sources add in the worst way."""

    distance: float
    level: float
    low: float
    high: float
    upper_estimate: bool = False


def _dome(result: Result, dipoles: Dipoles, side: int) -> Reals:
    """Directions into the half space on one side, close enough to find the strongest."""
    radians = dipoles.wavenumber * np.linalg.norm(np.ptp(dipoles.positions, axis=0))
    step = 6 if radians < _SMALL else 3 if radians < 10 * _SMALL else 2
    theta, phi = np.radians(np.mgrid[0 : 91 + 90 * result.is_solid : step, 0 : 360 : 2 * step])
    return result.layout.in_file_frame(direction(theta, phi).reshape(-1, 3) * (1, 1, side))


def _lumped(sheet: Dipoles) -> Dipoles:
    """Fewer dipoles that make the same field from afar."""
    low, spans = sheet.positions.min(axis=0), np.ptp(sheet.positions, axis=0)
    cells = ((sheet.positions - low) / (spans.max() or 1.0) * _BLOCKS).astype(int)
    block = np.unique(cells, axis=0, return_inverse=True)[1].ravel()
    counts = np.bincount(block)[:, None]
    positions, moments = np.zeros((len(counts), 3)), np.zeros((len(counts), 6), complex)
    np.add.at(positions, block, sheet.positions / counts[block])
    np.add.at(moments, block, sheet.moments)
    return Dipoles(positions, moments, sheet.wavenumber)


def as_points(result: Result) -> Dipoles:
    """A map of power has no phases, so each of its sources is taken as one dipole."""
    moments = np.zeros((len(result.sources), 2, 3), complex)
    for row, source in zip(moments, result.sources, strict=True):
        row[int(source.kind == "magnetic")] = source.moment
    moments[list(result.switched_off)] = 0
    positions = np.array([source.position for source in result.sources])
    doubled = moments.reshape(-1, 6) * (2 if result.settings.ground else 1)
    return Dipoles(positions, doubled, result.scan.wavenumber)


def moment_sets(result: Result) -> tuple[Dipoles, Phasors, Indices | None] | None:
    """Dipoles in the file's frame; their moments, then those of each variant; and their clocks.

    None where there are too many for that: a sheet or a shape that is wavelengths wide.
    """
    compact, sheet = split_sheet(result)
    if result.shape and len(compact.positions) > MANY_DIPOLES:
        compact, sheet = compact.only(slice(0)), compact
    variants, dipoles = result.variants, compact
    if sheet:
        if sheet.wavenumber * np.ptp(sheet.positions, axis=0).max() > _BLOCKS / 2:
            return None
        dipoles = compact.plus(_lumped(sheet))
    sets = np.tile(dipoles.moments, (1 + (len(variants.moments) if variants else 0), 1, 1))
    clocks = None
    if variants:
        sets[1:, : variants.moments.shape[1]] = variants.moments
        if variants.clocks is not None and dipoles.clocks is not None:
            clocks = np.vstack([dipoles.clocks, variants.clocks])
    return dipoles, sets, clocks


def _strongest(
    result: Result,
    side: int,
    distances: Distances,
    dipoles: Dipoles,
    sets: Phasors,
    clocks: Indices | None,
) -> Reals:
    """In dBµV/m, for each distance and each set of moments."""
    rays = _dome(result, dipoles, side)
    centre = dipoles.positions.mean(axis=0)
    powers = np.array(
        [dipoles.powers(centre + r * rays, range(3), sets, clocks) for r in distances]
    )
    return decibels(np.sqrt(powers.sum(axis=2).max(axis=2)), 1e-6)


def unvaried_error(result: Result) -> float:
    """The part of the interval's half width that the variants do not hold, in dB."""
    is_map = result.description == "map"
    nearness = max(1 - result.scan.wavenumber * result.distance, 0) * result.is_planar
    of_map = _MAP_ERROR_DB + _NEAR_MAP_ERROR_DB * nearness * is_map
    if result.variants is None:
        return of_map
    if is_map:
        return of_map * float(np.sqrt(sum(s.share for s in result.sources if s.extent)))
    if result.scan.has_phase:
        return 0.0
    on_paths = sum(source.share for source in result.sources if source.path and not source.is_cable)
    of_levels = _LEVELS_ERROR_DB * result.parameters["model_error"]
    return float(np.hypot(of_levels, _WAVES_ERROR_DB * np.sqrt(on_paths)))


def interval(levels: Reals, error: float) -> tuple[float, float]:
    """Around the first level, from those of the variants that follow it and a further error."""
    low, high = np.quantile(levels[len(levels) > 1 :], _CONFIDENCE) - levels[0]
    below, above = np.hypot(min(low, 0), error), np.hypot(max(high, 0), error)
    return float(levels[0] - below), float(levels[0] + above)


def _emissions(result: Result, side: int, distances: Distances) -> list[Emission]:
    error, is_bound = unvaried_error(result), not result.scan.has_phase and result.variants is None
    if is_bound:
        points = as_points(result)
        alone = points.moments * np.eye(len(points.moments))[:, :, None]
        fields = 10 ** (_strongest(result, side, distances, points, alone, None) / 20)
        levels = decibels(fields.sum(axis=1))[:, None]
    elif chosen := moment_sets(result):
        levels = _strongest(result, side, distances, *chosen)
    else:
        peak = far_field(result, *((5.0, 10.0) if result.shape else (2.0, 4.0))).magnitude.max()
        # A narrow beam can lie between those directions.
        if result.is_solid and (beam := beam_of(result)):
            peak = max(peak, beam.peak)
        levels = decibels(peak / np.array(distances), 1e-6)[:, None]
        error = max(error, _MAP_ERROR_DB)
    pairs = zip(distances, levels, strict=True)
    return [Emission(at, float(own[0]), *interval(own, error), is_bound) for at, own in pairs]


_KNOWN: WeakKeyDictionary[Result, dict[Distances, list[Emission]]] = WeakKeyDictionary()


def emissions(result: Result, distances: Distances = TEST_DISTANCES) -> list[Emission]:
    """Of the board without its cables. Empty unless the data are calibrated."""
    has_board = not all(source.is_cable for source in result.sources_on)
    if not result.calibrated or not has_board or not isinstance(result.radiator, Dipoles):
        return []
    if distances not in (known := _KNOWN.setdefault(result, {})):
        # Idle BLAS threads spin for a while, on the cores that a sweep's other processes need.
        with one_blas_thread():
            each = [_emissions(seen, side, distances) for side, seen in by_side(result).items()]
        known[distances] = max(each, key=lambda own: own[0].level)
    return known[distances]
