"""The field that a result's sources make elsewhere."""

from dataclasses import replace

import numpy as np

from nfsource_gui.analysis.geometry import local_components
from nfsource_gui.analysis.result import Result
from nfsource_gui.arrays import Phasors, Reals
from nfsource_gui.errors import InputError
from nfsource_gui.physics.coupling import Coupling
from nfsource_gui.physics.operators import grid_operator
from nfsource_gui.scan.scan import COMPONENTS, Scan

# From this many dipoles on, an FFT over the source grid beats summing them.
_MANY_DIPOLES = 500


def field_at(result: Result, points: Reals, components: tuple[str, ...]) -> Phasors:
    """The complex field at `points` of the file's frame, shaped (points, components)."""
    radiator, grid, layout = result.radiator, result.source_map.grid, result.layout
    count = len(radiator.positions)
    if grid is None or count != grid.size or count < _MANY_DIPOLES or not radiator.moments.any():
        return radiator.field(points, [COMPONENTS.index(name) for name in components])
    moments = layout.local(radiator.moments.reshape(-1, 2, 3)).reshape(-1, 6)
    types = np.flatnonzero(np.any(moments, axis=0)).tolist()
    coupling = Coupling(
        layout.local(points),
        local_components(layout, components),
        tuple(1.0 if name[0] == "E" else 377.0 for name in components),
        tuple(types),
        radiator.wavenumber,
        grid.height,
    )
    samples = grid_operator(coupling, grid).forward(
        (moments[:, types] / coupling.moment_scale).T.ravel()
    )
    return samples.reshape(len(components), -1).T / coupling.row_scale


def side_of(result: Result) -> float:
    """+1 if the scan lies on the positive side of the source plane, else −1."""
    return float(np.sign(result.scan.points[0, result.layout.axes[2]] - result.source_height))


def predict_scan(result: Result, distance: float) -> Scan:
    """The scan that a probe would take at `distance` from the source plane, row for row."""
    if not distance > 0:
        raise InputError("The field can be predicted only at a distance above zero.")
    scan = result.scan
    points = scan.points.copy()
    points[:, result.layout.axes[2]] = result.source_height + side_of(result) * distance
    values = field_at(result, points, scan.components)
    return replace(
        scan, points=points, values=values if scan.has_phase else np.abs(values), checksum=""
    )


def match(predicted: Phasors, measured: Phasors) -> float:
    """|⟨p, m⟩|/(‖p‖‖m‖) over the samples that both have: 1 for fields equal up to a factor."""
    both = np.isfinite(predicted) & np.isfinite(measured)
    p, m = predicted[both], measured[both]
    return float(abs(np.vdot(p, m)) / (np.linalg.norm(p) * np.linalg.norm(m) or 1.0))
