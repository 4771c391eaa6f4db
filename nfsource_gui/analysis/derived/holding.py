"""Beyond the valid angle, a probe's correction is held at what it is on that angle.

A map of currents is free to send anything where the scan does not reach, and the more so the less
the probe would hear of it. Dividing that by a probe's weak response would only inflate it.
"""

import numpy as np

from nfsource_gui.analysis.derived.coverage import valid_angle
from nfsource_gui.analysis.model.result import Result
from nfsource_gui.arrays import Reals
from nfsource_gui.physics.antenna_probes import response_over_point


def held_shares(result: Result, theta: Reals, phi: Reals) -> Reals | None:
    """What is kept of the field along Ludwig's two axes, (..., 2). None where all of it is."""
    probe = result.settings.probe
    if not (probe and probe.is_antenna and result.is_planar and result.description == "map"):
        return None
    off_normal = np.minimum(theta, np.pi - theta)
    held = np.minimum(off_normal, np.radians(valid_angle(result) or 0.0))
    # The probe's own y lies along the field that it reads.
    turns = phi[..., None] + (np.pi / 2, 0)
    own, on_angle = (
        response_over_point(probe, result.scan.wavelength, angles[..., None], turns)
        for angles in (off_normal, held)
    )
    return np.minimum(own / np.maximum(on_angle, 1e-9), 1.0)
