"""The place that the main beam's co-polar wave seems to come from."""

import numpy as np

from nfsource_gui.analysis.derived.estimates import Estimate, scatter
from nfsource_gui.analysis.derived.pattern import Patterns, direction, tangents
from nfsource_gui.arrays import Phasors, Reals, power

# The phase counts down to this share of the peak's power.
_EDGE = 0.1
_LINES, _STEPS = 8, 14


def phase_centre(
    patterns: Patterns, peak: Reals, co_polar: Phasors, width_deg: float
) -> tuple[Estimate, ...] | None:
    """Its x, y and z in metres, in the file's frame, by least squares weighted by power.

    `co_polar` (2,) picks that part of a field. `width_deg` is the beam's, at half power.
    """
    angles = np.linspace(0, min(np.radians(width_deg), np.pi / 2), _STEPS)
    frame = np.vstack([tangents(peak), peak])
    from_peak = direction(angles, 2 * np.pi / _LINES * np.arange(_LINES)[:, None])
    rays = from_peak @ frame
    # Ludwig's axes about any ray but the peak would twist a circular wave's phase.
    references = np.einsum("lspx,lsx->lsp", tangents(rays), co_polar @ tangents(from_peak) @ frame)
    waves = patterns.wavenumber * rays
    # About the currents' centre the phase turns slowly enough to be unwrapped.
    fields = (patterns.fields(rays) * references).sum(axis=-1) * np.exp(
        -1j * waves @ patterns.centre
    )
    phases = np.unwrap(np.angle(fields * fields[..., :1].conj()))
    powers = power(fields[0])
    is_strong = (powers > _EDGE * powers[:, :1]) & patterns.settled(rays)
    counts = np.logical_and.accumulate(is_strong, axis=1)
    weights = np.sqrt(powers * np.sin(angles))[counts][:, None]
    design = np.column_stack([waves[counts], np.ones(len(weights))])
    fitted, _, rank, _ = np.linalg.lstsq(weights * design, weights * phases[:, counts].T)
    if rank < design.shape[1]:
        return None
    places = (patterns.centre + fitted[:3].T) @ patterns.frame
    return tuple(map(Estimate, places[0].tolist(), scatter(places).tolist()))
