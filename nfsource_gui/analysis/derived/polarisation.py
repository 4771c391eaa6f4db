"""The polarisation at a beam's peak, and the co- and cross-polar parts that it suggests."""

from dataclasses import dataclass

import numpy as np

from nfsource_gui.analysis.derived.estimates import Estimate, estimate, scatter
from nfsource_gui.analysis.model.result import Result
from nfsource_gui.arrays import Phasors, Reals, decibels, power

FLOOR = 1e-5
# A polarisation this near to an axis is taken to be meant for it.
_NEAR_AXIS_DEG = 10.0
# Below this axial ratio the other hand is weaker than the ellipse's short axis.
_CIRCULAR_RATIO = 1 + np.sqrt(2)
# An ellipse that is flatter than this is a line, and has no hand.
_LINEAR_RATIO = 10.0
# The two components' readings are taken to match within this, in size and phase: 0.13 dB or 0.9°.
_IMBALANCE = 0.015


@dataclass(frozen=True, eq=False)
class Polarisation:
    """`hand` is right, left or None, by the IEEE's rule. Angles count from the first axis.

    The columns of `basis` take Ludwig's two parts to the co- and cross-polar ones. Those are the
    two hands if it `is_circular`, and otherwise along and across `reference_deg`. A scan of one
    polarisation has none of the figures.
    """

    reference_deg: float
    basis: Phasors
    is_circular: bool = False
    hand: str | None = None
    axial_ratio_db: Estimate | None = None
    tilt_deg: Estimate | None = None
    cross_polar_db: Estimate | None = None


def has_both_polarisations(result: Result) -> bool:
    scan = result.scan
    if scan.directions is not None:
        # Here, so that the program starts without SciPy.
        from scipy.spatial import KDTree

        # Nearly everywhere, a reading close by must be turned well away.
        tried = slice(None, None, 1 + len(scan.points) // 200)
        nearest = KDTree(scan.points).query(scan.points[tried], min(6, len(scan.points)))[1]
        alike = np.einsum("nx,nkx->nk", scan.directions[tried], scan.directions[nearest])
        return bool(np.median(np.abs(alike).min(axis=1)) < 0.75)
    if result.is_solid:
        return len(scan.components) > 1
    # H along one axis belongs to E along the other.
    first, second = list(result.layout.axis_names[:2])
    pairs = {f"E{first}", f"H{second}"}, {f"E{second}", f"H{first}"}
    return all(pair & set(scan.components) for pair in pairs)


def _tilts(fields: Phasors) -> Reals:
    """The long axis of each ellipse in degrees, within 90° of the first one's."""
    first, second = fields.T
    doubled = power(first) - power(second) + 2j * (first * second.conj()).real
    return np.asarray(np.degrees(np.angle(doubled[0]) + np.angle(doubled * doubled[0].conj())) / 2)


def _level(ratios: Reals) -> Estimate:
    """In dB. The error is one of the field, so it stays finite at a null."""
    ratio = np.maximum(ratios[0], FLOOR)
    return Estimate(float(decibels(ratio)), float(decibels(1 + scatter(ratios) / ratio)))


def polarisation_of(fields: Phasors, side: int, has_both: bool) -> Polarisation:
    """From each pattern's field at the peak, (patterns, 2). `side` −1 mirrors the axes."""
    imbalance = _IMBALANCE * np.exp(2j * np.pi * np.linspace(0, 1, len(fields)))
    imbalance[0] = 0
    fields = fields * (1 + np.outer(imbalance, (-0.5, 0.5)))
    tilts = _tilts(fields)
    axis = 90 * round(tilts[0] / 90)
    reference = float(abs(axis) if abs(tilts[0] - axis) < _NEAR_AXIS_DEG else tilts[0])
    cos, sin = np.cos(np.radians(reference)), np.sin(np.radians(reference))
    basis = np.array([[cos, -sin], [sin, cos]])
    if not has_both:
        return Polarisation(reference, basis)
    # In exp(+jωt), a right-hand wave along +z is x − jy.
    hands = np.array([[1, 1], [1j * side, -1j * side]]) / np.sqrt(2)
    right, left = np.abs(fields @ hands).T
    roundness = (right - left) / (right + left)
    is_right = roundness[0] > 0
    is_circular = bool(abs(roundness[0]) > 1 / _CIRCULAR_RATIO)
    has_hand = abs(roundness[0]) > max(1 / _LINEAR_RATIO, 2 * float(scatter(roundness)))
    if is_circular:
        basis = hands if is_right else hands[:, ::-1]
    co, cross = np.abs(fields @ basis).T
    flatness = _level(roundness if is_right else -roundness)
    return Polarisation(
        reference,
        basis,
        is_circular,
        hand=("right" if is_right else "left") if has_hand or is_circular else None,
        axial_ratio_db=Estimate(-flatness.value, flatness.sigma),
        tilt_deg=estimate(tilts),
        cross_polar_db=_level(cross / co),
    )
