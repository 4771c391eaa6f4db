"""Points and currents as a list of sources, a map and a radiator, in SI units."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from nfsource_gui.analysis.maps.basins import find_basins
from nfsource_gui.analysis.model.result import Source, SourceMap
from nfsource_gui.analysis.posing.sources import FAINT_DB, by_level, centre_and_extent
from nfsource_gui.analysis.ranges.currents import Currents
from nfsource_gui.analysis.ranges.points import Points
from nfsource_gui.arrays import Flags, Phasors, Reals, power
from nfsource_gui.physics.dipoles import Dipoles
from nfsource_gui.physics.poses import in_si

# In resolutions: points this close are one radiator, and one this unsure is in doubt.
_TOGETHER, _UNSURE = 0.7, 0.1
# A region ends where its power has fallen to this share of its peak.
_RIM = 10**-1.3
# A weaker region is listed if its peak has this many times the usual power of the shape's cells.
_CONTRAST = 10.0
# A point's other kind of moment is given from this many standard deviations on.
_NOTABLE = 4.0


@dataclass(frozen=True, eq=False)
class Row:
    """A source with its mean power over the scan, and the dipoles that it owns."""

    source: Source
    power: float
    owned: Flags


@dataclass(frozen=True)
class Units:
    """`moment` is that of an amplitude of 1, in A·m."""

    wavenumber: float
    moment: float

    def source(self, place: Reals, moments: Phasors, is_magnetic: bool) -> Source:
        x, y, z = (place / self.wavenumber).tolist()
        both = in_si(moments * self.moment, self.wavenumber).astype(complex).reshape(2, 3)
        moment, other = (tuple(both[int(own)].tolist()) for own in (is_magnetic, not is_magnetic))
        kind = "magnetic" if is_magnetic else "electric"
        return Source(kind, (x, y, z), moment, other_moment=other if any(other) else None)


def _point_row(points: Points, group: Flags, units: Units, slack: float) -> Source:
    """`slack` widens the error bars for what the points leave, which is no white noise."""
    place_sigmas, moment_sigmas = (slack * own for own in points.sigmas)
    powers = power(points.fields[:, group]).sum(axis=0)
    place, extent = centre_and_extent(points.places[group], powers)
    moments = points.moments[group].sum(axis=0).reshape(2, 3)
    sizes = np.linalg.norm(moments, axis=1)
    sigmas = np.sqrt((moment_sigmas[group] ** 2).sum(axis=0).reshape(2, 3).sum(axis=1))
    is_magnetic = bool(sizes[1] > sizes[0])
    if sizes.min() < _NOTABLE * sigmas[sizes.argmin()]:
        moments[sizes.argmin()] = 0
    x, y, z = (place_sigmas[group][powers.argmax()] / units.wavenumber).tolist()
    is_unsure = max(x, y, z) * units.wavenumber > _UNSURE * points.cells.resolution
    return replace(
        units.source(place, moments.ravel(), is_magnetic),
        form="point",
        extent=extent / units.wavenumber if group.sum() > 1 else 0.0,
        position_sigma=(x, y, z),
        moment_sigma=float(sigmas[int(is_magnetic)] * units.moment / units.wavenumber**is_magnetic),
        doubt="its place is not settled" if is_unsure else "",
    )


def _point_rows(points: Points, units: Units, slack: float, cells: int) -> list[Row]:
    gaps = np.linalg.norm(points.places[:, None] - points.places, axis=2)
    count, labels = connected_components(gaps < _TOGETHER * points.cells.resolution)
    rows = []
    for group in labels == np.arange(count)[:, None]:
        shown = power(points.fields[:, group].sum(axis=1)) @ points.readings.shares
        owned = np.append(group, np.zeros(cells, bool))
        source = _point_row(points, group, units, slack)
        rows.append(Row(source, float(shown) / len(points.readings), owned))
    return rows


def _region_rows(currents: Currents, units: Units, points: list[Row], is_found: bool) -> list[Row]:
    """One for each hill of the currents. On a shape that `is_found`, they lie at its middle."""
    cells, powers = currents.cells, currents.powers
    heights = cells.smoothed(cells.smoothed(powers))
    basins = 0 * cells.around[:, 0] if is_found else find_basins(heights, cells.around[:, 1:])
    whole = float(power(currents.field) @ currents.readings.shares) / len(currents.readings)
    leads = whole > sum(row.power for row in points)
    before = len(points[0].owned) - len(powers) if points else 0
    rows = []
    for label in range(basins.max() + 1):
        basin = basins == label
        peak = heights[basin].max()
        stands_out = peak > _CONTRAST * np.median(heights) and not is_found
        if not stands_out and not (leads and label == 0):
            continue
        core = basin & (heights >= _RIM * peak)
        extent = centre_and_extent(cells.places[core], powers[core])[1]
        # The skirt of a broad beam runs down the shape's sides, and would pull a plain mean inside.
        place = np.average(cells.places[core], axis=0, weights=(heights[core] / peak) ** 4)
        if is_found:
            place, extent = cells.middle, 2 * cells.radius
        net = currents.moments[:, basin].sum(axis=1) * np.repeat([1, 0], 3)
        source = replace(units.source(place, net, False), extent=extent / units.wavenumber)
        owned = np.pad(basin, (before, 0))
        share = powers[basin].sum() / powers.sum()
        rows.append(Row(replace(source, form="region"), whole * share, owned))
    return rows


@dataclass(frozen=True, eq=False)
class Listing:
    """`unlisted` is the share of the power that no row stands for."""

    sources: tuple[Source, ...]
    radiator: Dipoles
    unlisted: float


def listing(
    points: Points, currents: Currents | None, units: Units, slack: float, is_found: bool
) -> Listing:
    places, moments = points.places, points.moments
    rows = _point_rows(points, units, slack, len(currents.powers) if currents else 0)
    whole = sum(row.power for row in rows)
    if currents:
        regions = _region_rows(currents, units, rows, is_found)
        whole += float(power(currents.field) @ currents.readings.shares) / len(currents.readings)
        rows += [row for row in regions if row.power > whole * 10 ** (FAINT_DB / 10)]
        places = np.vstack([places, currents.cells.places])
        moments = np.vstack([moments, currents.moments.T])
    sources: list[Source] = []
    rank = np.empty(0, np.intp)
    if rows:
        sources, rank = by_level([row.source for row in rows], [row.power for row in rows])
    owners = np.full(len(places), -1)
    for row, index in zip(rows, rank, strict=False):
        owners[row.owned] = index
    k = units.wavenumber
    radiator = Dipoles(places / k, in_si(moments * units.moment, k), k, owners=owners)
    # An aperture's currents trail off over the whole shape.
    has_region = any(source.form == "region" for source in sources[:1])
    unlisted = 0.0 if has_region else 1 - sum(row.power for row in rows) / (whole or 1.0)
    return Listing(tuple(sources), radiator, unlisted)


def current_map(currents: Currents, units: Units, is_calibrated: bool) -> SourceMap:
    """The magnitude counts the magnetic current too, over the impedance."""
    cells, k = currents.cells, units.wavenumber
    density = currents.moments.T.astype(complex) * units.moment * k * k / cells.areas[:, None]
    magnitude = np.sqrt(power(density).sum(axis=1) / 2)
    unit = "A/m" if is_calibrated else "rel."
    return SourceMap(cells.places / k, density[:, :3], ("Jx", "Jy", "Jz"), magnitude, unit)
