"""The far field in every direction. θ is measured from the file's z axis, and φ from its x axis."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nfsource_gui.analysis.derived.far_field import pattern_of
from nfsource_gui.arrays import Phasors, Reals, power
from nfsource_gui.formats.files.progress import report
from nfsource_gui.simulators.device import Device, HalfSpace

# Readers of .ffs files fail at steps that are no whole degrees.
_STEPS_DEG = (5, 2, 1)
# The most by which a source's phase should turn between neighbouring directions, in degrees.
_SMOOTH_TURN, _ALIASED_TURN = 30, 180
_DIRECTIONS_PER_REPORT = 2000
_GRAZING = 1e-9


@dataclass(frozen=True, eq=False)
class Sphere:
    """`field` is r·E in volts, shaped (φ, θ, 2). Both angles include both their ends."""

    theta_deg: Reals
    phi_deg: Reals
    field: Phasors
    # The mean of |r·E|² over the sphere.
    mean_power: float
    remarks: list[str]

    @cached_property
    def angles(self) -> Reals:
        """θ and φ in degrees, with θ running fastest."""
        return np.stack(np.meshgrid(self.theta_deg, self.phi_deg), axis=-1).reshape(-1, 2)


def unit_vectors(theta: Reals, phi: Reals) -> Reals:
    """Outward, along θ and along φ: (directions, 3, 3)."""
    outward = np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], 1)
    around = np.stack([-np.sin(phi), np.cos(phi), np.zeros_like(phi)], 1)
    return np.stack([outward, np.cross(around, outward), around], axis=1)


def _field(device: Device, vectors: Reals) -> Phasors:
    """The pattern comes in the scan plane's frame, and is turned into the file's."""
    report("Working out the far field")
    local = device.result.layout.local(vectors)
    across, up, normal = local[:, 0].T
    theta, phi = np.arctan2(np.hypot(across, up), normal), np.arctan2(up, across)
    parts = pattern_of(device.result, theta, phi)
    return np.asarray(
        np.einsum("np,npx,nqx->nq", parts, unit_vectors(theta, phi)[:, 1:], local[:, 1:])
    )


def field_along(device: Device, vectors: Reals) -> Phasors:
    """r·E in volts as θ and φ parts, (directions, 2), for the `unit_vectors` of each direction."""
    pieces = np.array_split(vectors, 1 + len(vectors) // _DIRECTIONS_PER_REPORT)
    return np.vstack([_field(device, piece) for piece in pieces])


def _lit_side(device: Device) -> HalfSpace | None:
    """A sheet stands for the device only in front: its mirrored beam would halve directivity."""
    return device.front if device.ground or device.result.description == "map" else None


def _remarks(device: Device, step: int, turn: float) -> list[str]:
    remarks = [
        f"θ runs from the file's z axis and φ from its x axis, in steps of {step}°. The phase "
        "refers to its origin."
    ]
    if step * turn > _ALIASED_TURN:
        remarks.append(
            "The sources lie too far from that origin for the step: do not interpolate the phase."
        )
    if device.ground:
        remarks.append(
            f"The field includes the ground plane at {device.ground.plane}, and is zero behind it."
        )
    elif _lit_side(device):
        remarks.append("Behind the source plane the field is written as zero.")
    elif device.front:
        remarks.append("Behind the source plane the field is that of the dipoles in free space.")
    return remarks


def sampled_sphere(device: Device) -> Sphere:
    turn = device.dipoles.wavenumber * np.linalg.norm(device.dipoles.positions, axis=1).max()
    step = next((own for own in _STEPS_DEG if own * turn <= _SMOOTH_TURN), _STEPS_DEG[-1])
    theta_deg, phi_deg = np.arange(0.0, 181, step), np.arange(0.0, 361, step)
    theta, phi = (np.radians(own).ravel() for own in np.meshgrid(theta_deg, phi_deg))
    vectors, lit_share = unit_vectors(theta, phi), np.ones(len(theta))
    if lit := _lit_side(device):
        rise = lit.side * vectors[:, 0, lit.axis]
        lit_share = np.where(np.abs(rise) < _GRAZING, 0.5, rise > 0)
    field, wanted = np.zeros((len(theta), 2), complex), np.flatnonzero(lit_share)
    field[wanted] = field_along(device, vectors[wanted])
    # Each direction stands for the band around it. φ = 360° repeats φ = 0.
    upper, lower = (np.clip(theta + sign * np.radians(step / 2), 0, np.pi) for sign in (-1, 1))
    solid_angles = (np.cos(upper) - np.cos(lower)) * (phi < phi.max())
    mean_power = float(np.average(power(field).sum(axis=1) * lit_share, weights=solid_angles))
    shaped = field.reshape(len(phi_deg), len(theta_deg), 2)
    return Sphere(theta_deg, phi_deg, shaped, mean_power, _remarks(device, step, turn))
