"""Saying which directions a scan around a shape settles, in short lines of ASCII."""

import numpy as np

from nfsource_gui.analysis.derived.coverage import settled_directions
from nfsource_gui.analysis.derived.radiation import angles_of, direction
from nfsource_gui.analysis.model.result import Result
from nfsource_gui.arrays import Flags, Reals

_STEP_DEG = 2

# What share of the sphere a part of it takes, and its description.
Part = tuple[float, str]


def _band(theta_deg: Reals, settled: Flags) -> Part:
    """The widest range of θ that is settled at every φ."""
    edges = np.flatnonzero(np.diff(settled.all(axis=1), prepend=False, append=False))
    if not len(edges):
        return 0.0, ""
    lows = theta_deg[edges[::2]]
    highs = theta_deg[edges[1::2] - 1]
    shares = (np.cos(np.radians(lows)) - np.cos(np.radians(highs))) / 2
    best = shares.argmax()
    return float(shares[best]), f"theta from {lows[best]:.0f} to {highs[best]:.0f} degrees"


def _cone(rays: Reals, settled: Flags, weights: Reals) -> Part:
    """The widest settled cone about the mean of the settled directions."""
    mean = (rays * weights[..., None])[settled].sum(axis=0)
    theta, phi = np.degrees(angles_of(mean)).round()
    axis = direction(np.radians(theta), np.radians(phi))
    nearest = np.degrees(np.arccos(np.clip(rays[~settled] @ axis, -1, 1).max()))
    half_angle = max(np.floor(nearest) - _STEP_DEG, 0)
    return (
        float(1 - np.cos(np.radians(half_angle))) / 2,
        f"directions within {half_angle:.0f} degrees of theta = {theta:.0f}, phi = {phi % 360:.0f}",
    )


def settled_lines(result: Result) -> list[str]:
    theta_deg = np.arange(0.0, 181, _STEP_DEG)
    phi_deg = np.arange(0.0, 360, _STEP_DEG)
    theta, phi = np.radians(np.meshgrid(theta_deg, phi_deg, indexing="ij"))
    settled = settled_directions(result, theta, phi)
    if settled.all():
        return ["The scan settles the field in every direction."]
    weights = np.sin(theta)
    percent = max(100 * np.average(~settled, weights=weights), 1)
    doubt = f"It does not settle {percent:.0f} % of the sphere, where the field is not measured."
    band = _band(theta_deg, settled)
    cone = _cone(direction(theta, phi), settled, weights)
    share, part = band if band[0] >= 0.98 * cone[0] else cone
    if not share:
        return ["The scan settles no whole range of directions.", doubt]
    return [f"The scan settles {part}. Rely on no others.", doubt]
