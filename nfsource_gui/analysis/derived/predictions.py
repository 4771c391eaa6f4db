"""The field that a result's sources make elsewhere."""

from dataclasses import dataclass, replace

import numpy as np

from nfsource_gui.analysis.derived.comparison import BETWEEN_SCANS_DB
from nfsource_gui.analysis.derived.switching import by_side
from nfsource_gui.analysis.model.result import Result
from nfsource_gui.analysis.posing.geometry import local_components
from nfsource_gui.arrays import Indices, Phasors, Reals, power
from nfsource_gui.errors import InputError
from nfsource_gui.physics.coupling import Coupling
from nfsource_gui.physics.currents import LineArray, LineCurrents
from nfsource_gui.physics.dipoles import Dipoles
from nfsource_gui.physics.probes import Taps, component_taps, plain_taps, probe_axes
from nfsource_gui.physics.shapes import encloses
from nfsource_gui.scan.probe import Probe
from nfsource_gui.scan.scan import COMPONENTS, Scan, sensed

# From this many dipoles on, a sheet is not summed dipole by dipole.
MANY_DIPOLES = 500
GOOD_MATCH = 0.99


def field_like(result: Result, scan: Scan, points: Reals) -> Phasors:
    """The field at `points`, as the components of a scan's rows: (points, components)."""
    components = scan.components if scan.is_total else sensed(scan.components)
    fields = field_at(result, points, components, scan.view_index)
    if scan.directions is None:
        return fields
    if result.scan.has_phase or not isinstance(result.radiator, Dipoles):
        return np.asarray((fields * scan.directions).sum(axis=1, keepdims=True))
    # Powers do not mix by direction, so each direction is read by itself.
    values, kind = np.zeros((len(points), 1), complex), scan.components[0][0] == "H"
    directions, index = np.unique(scan.directions, axis=0, return_inverse=True)
    for number, axes in enumerate(probe_axes(directions)):
        rows = index.ravel() == number
        values[rows] = result.radiator.field(points[rows], [plain_taps(kind).turned(axes)])
    return values


def field_at(
    result: Result,
    points: Reals,
    components: tuple[str, ...],
    views: Indices | int = 0,
    probe: Probe | None = None,
) -> Phasors:
    """The complex field at `points` of the file's frame, or what a `probe` reads of it there.

    It is shaped (points, components).
    """
    radiator, layout = result.radiator, result.layout
    if (parts := sensed(components)) != components:
        return np.asarray(np.linalg.norm(field_at(result, points, parts, views), axis=1))[:, None]
    if isinstance(radiator, LineArray):
        return radiator.spectrum(points[:, 0])[:, None]
    local = local_components(layout, components)
    if isinstance(radiator, LineCurrents):
        return radiator.field(points, local, np.minimum(views, radiator.currents.shape[1] - 1))
    probes = component_taps(local, probe, result.scan.wavelength, side_of(result))
    places = layout.local(points).astype(float)
    is_above = places[:, 2:] > result.source_height
    if any(result.slope):
        places[:, 2] += (places[:, :2] - np.mean([layout.low, layout.high], axis=0)) @ result.slope
    sides = by_side(result, with_cables=True)
    each = [_read(seen, places, probes) for seen in dict.fromkeys(sides.values())]
    return np.where(is_above, each[0], each[-1])


def split_sheet(result: Result) -> tuple[Dipoles, Dipoles | None]:
    """A radiator's leading dipoles, and those that follow on the nodes of a large source grid."""
    radiator, grid = result.radiator, result.source_map.grid
    assert isinstance(radiator, Dipoles)
    if grid is None or not MANY_DIPOLES <= grid.size <= len(radiator.positions):
        return radiator, None
    first = len(radiator.positions) - grid.size
    if not np.allclose(result.layout.local(radiator.positions[first:])[:, :2], grid.nodes()[:, :2]):
        return radiator, None
    return radiator.only(slice(first)), radiator.only(slice(first, None))


def _read(result: Result, places: Reals, probes: tuple[Taps, ...]) -> Phasors:
    """(places, probes), both in the scan's own axes. A sheet's part is a convolution."""
    compact, sheet = split_sheet(result)
    axes, grid = result.layout.axes, result.source_map.grid
    values = compact.in_axes(axes).field(places, probes)
    if sheet is None or grid is None or not sheet.moments.any():
        return values
    # Here, so that the window starts without SciPy.
    from nfsource_gui.physics.operators import FftOperator, find_lattice

    sheet = sheet.in_axes(axes)
    grid = replace(grid, height=float(sheet.positions[0, 2]))
    types = tuple(np.flatnonzero(np.any(sheet.moments, axis=0)).tolist())
    scales = (1.0,) * len(probes)
    coupling = Coupling(
        places, probes, scales, types, sheet.wavenumber, grid.height, sheet.incoherent
    )
    if not (lattice := find_lattice(coupling, grid)):
        return values + sheet.field(places, probes)
    operator = FftOperator(coupling, grid, lattice, single=False)
    amplitudes = (sheet.moments[:, types] / coupling.moment_scale).T.ravel()
    if sheet.incoherent:
        samples = np.sqrt(np.maximum(operator.forward(power(amplitudes)), 0))
    else:
        samples = operator.forward(amplitudes)
    return values + samples.reshape(len(probes), -1).T


def side_of(result: Result) -> int:
    """+1 if the scan lies on the positive side of the source plane, or on both; else −1."""
    return result.sides[0]


def predict_scan(result: Result, distance: float) -> Scan:
    """The scan that a probe would take at `distance` from the source plane, row for row.

    Around a shape, each point moves along its ray to that distance from the shape's middle.
    """
    if not distance > 0:
        raise InputError("The field can be predicted only at a distance above zero.")
    scan = result.scan
    points = scan.points.copy()
    if scan.is_spectrum:
        raise InputError("A spectrum gives no field at a distance. Ask for the extended spectrum.")
    if result.shape:
        middle = result.source_map.positions.mean(axis=0)
        rays = (points - middle) * (1, 1, result.is_solid)
        points += rays * (distance / np.linalg.norm(rays, axis=1, keepdims=True) - 1)
        if encloses(result.shape, points).any():
            raise InputError("That distance from its middle lies inside the shape.")
    else:
        heights = points[:, result.layout.axes[2]]
        heights[:] = result.source_height + np.sign(heights - result.source_height) * distance
    values = field_like(result, scan, points)
    return replace(
        scan, points=points, values=values if scan.has_phase else np.abs(values), checksum=""
    )


def match(predicted: Phasors, measured: Phasors) -> float:
    """|⟨p, m⟩|/(‖p‖‖m‖) over the samples that both have: 1 for fields equal up to a factor."""
    both = np.isfinite(predicted) & np.isfinite(measured)
    p, m = predicted[both], measured[both]
    return float(abs(np.vdot(p, m)) / (np.linalg.norm(p) * np.linalg.norm(m) or 1.0))


@dataclass(frozen=True, eq=False)
class PlaneCheck:
    """A second measured plane beside its prediction. `gain_db` is measured over predicted."""

    measured: Scan
    predicted: Phasors
    match: float
    gain_db: float
    distance: float | None

    @property
    def agrees(self) -> bool:
        return self.match >= GOOD_MATCH and abs(self.gain_db) <= BETWEEN_SCANS_DB


def check_plane(result: Result, other: Scan, distance: float | None = None) -> PlaneCheck:
    """Compare with another scan: in the same frame, or `distance` from the sources."""
    if abs(other.frequency / result.scan.frequency - 1) > 1e-3:
        raise InputError("The second scan does not have the frequency of this result.")
    factor, normal = result.settings.probe_factor, result.layout.axes[2]
    other, points = factor.applied_to(other) if factor else other, other.points.copy()
    heights = side_of(result) * (points[:, normal] - result.source_height)
    if distance is not None and result.is_planar:
        points[:, normal] += side_of(result) * (distance - heights.min())
    elif heights.min() <= 0 and result.is_planar:
        raise InputError("The second scan does not lie in front of the sources. Give its distance.")
    is_alike = set(other.components) <= set(result.scan.components) & set(COMPONENTS)
    if is_alike and result.is_planar and result.scan.has_phase:
        predicted = field_at(result, points, other.components, probe=result.settings.probe)
    else:
        predicted = field_like(result, other, points)
    measured = other.values
    if not (other.has_phase and result.scan.has_phase):
        predicted, measured = np.abs(predicted), np.abs(measured)
    present = other.measured
    gain = np.linalg.norm(measured[present]) / (np.linalg.norm(predicted[present]) or 1.0)
    return PlaneCheck(
        replace(other, values=measured),
        predicted,
        match(predicted, measured),
        float(20 * np.log10(gain or 1e-20)),
        (distance or float(heights.min())) if result.is_planar else None,
    )
