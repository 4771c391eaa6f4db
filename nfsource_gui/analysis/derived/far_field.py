"""The far field of a result. θ is measured from the scan's normal, φ from its first axis."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from nfsource_gui.analysis.derived.coverage import settled_directions, valid_angle
from nfsource_gui.analysis.derived.holding import held_shares
from nfsource_gui.analysis.derived.predictions import MANY_DIPOLES, side_of
from nfsource_gui.analysis.derived.radiation import (
    MOST_DEGREE,
    degree_of,
    direction,
    sphere_table,
)
from nfsource_gui.analysis.derived.switching import by_side
from nfsource_gui.analysis.model.result import Result
from nfsource_gui.arrays import Flags, Phasors, Reals, power
from nfsource_gui.declared import number
from nfsource_gui.errors import InputError
from nfsource_gui.physics.currents import LineArray, LineCurrents
from nfsource_gui.physics.dipoles import Dipoles

__all__ = ["FarField", "far_field", "parse_step", "pattern_of", "valid_angle"]

# All around, this makes 6.5 million directions.
_FINEST_DEG = 0.1
_DIRECTIONS_AT_ONCE = 20_000


@dataclass(frozen=True, eq=False)
class FarField:
    """`field` is r·E in volts, shaped (θ, φ, 2): its θ and φ parts. Around something long it is
    √r·E, at θ = 90° alone. `valid_deg` is None where the probes surround the sources.
    `settled` (θ, φ) is false in the directions where the scan does not settle the field."""

    theta_deg: Reals
    phi_deg: Reals
    field: Phasors
    valid_deg: float | None
    settled: Flags
    # The φ of the principal cuts. A line scan says nothing of the one across it.
    cuts_deg: tuple[int, ...] = (0, 90)

    @property
    def magnitude(self) -> Reals:
        return np.asarray(np.sqrt(power(self.field).sum(axis=2)))

    def _along(self, phi_deg: float, values: Phasors) -> tuple[Reals, Phasors]:
        off_normal = 180 - self.theta_deg if self.theta_deg[0] else self.theta_deg
        ahead, behind = (
            np.abs(self.phi_deg - phi % 360).argmin() for phi in (phi_deg, phi_deg + 180)
        )
        angles = np.concatenate([-off_normal, off_normal])
        order = np.argsort(angles, kind="stable")
        return angles[order], values[:, [behind, ahead]].T.ravel()[order]

    def cut(self, phi_deg: float) -> tuple[Reals, Reals]:
        """Signed angle from the normal, and r·|E|, through the plane at `phi_deg`."""
        return self._along(phi_deg, self.magnitude)

    def settled_in_cut(self, phi_deg: float) -> Flags:
        return self._along(phi_deg, self.settled)[1]


def _from_table(dipoles: Dipoles, theta: Reals, phi: Reals) -> Phasors:
    table = sphere_table(dipoles)
    rays = direction(theta, phi)
    along = np.stack([direction(theta + np.pi / 2, phi), direction(np.pi / 2, phi + np.pi / 2)], 1)
    to_origin = np.exp(1j * dipoles.wavenumber * rays @ table.middle)
    return np.asarray(np.einsum("n,nx,npx->np", to_origin, table.field(rays), along))


def _held(result: Result, field: Phasors, theta: Reals, phi: Reals) -> Phasors:
    if (shares := held_shares(result, theta, phi)) is None:
        return field
    upright = np.where(theta > np.pi / 2, -1, 1)
    # For each of Ludwig's two axes, its θ and φ parts.
    axes = np.array([[upright * np.cos(phi), -np.sin(phi)], [upright * np.sin(phi), np.cos(phi)]])
    return np.asarray(np.einsum("np,apn,na,aqn->nq", field, axes, shares, axes))


def pattern_of(result: Result, theta: Reals, phi: Reals) -> Phasors:
    """r·E in volts on the scan's first side, as θ and φ parts: (directions, 2)."""
    radiator = by_side(result)[side_of(result)].radiator
    assert isinstance(radiator, Dipoles)
    is_large = result.is_solid and len(radiator.positions) > MANY_DIPOLES
    if is_large and degree_of(radiator) <= MOST_DEGREE:
        evaluate = partial(_from_table, radiator)
    else:
        evaluate = partial(Dipoles.far_field, radiator.in_axes(result.layout.axes))
    pieces = np.array_split(np.array([theta, phi]), 1 + len(theta) // _DIRECTIONS_AT_ONCE, axis=1)
    return np.vstack([_held(result, evaluate(*piece), *piece) for piece in pieces])


def parse_step(text: str) -> float:
    """The step of both angles of a far field, in degrees."""
    step = number(_FINEST_DEG, 90)(text.strip().removesuffix("deg").removesuffix("°").strip())
    if abs(90 / step - round(90 / step)) > 1e-6:
        raise InputError(f"A step of {step:g}° does not divide 90°. Take one such as 0.25 or 2.")
    return step


def far_field(result: Result, theta_step: float = 1.0, phi_step: float = 5.0) -> FarField:
    """Over the half space that a planar scan faces, and all around a shape."""
    if not result.scan.has_phase:
        raise InputError(
            "A scan without phase does not fix the far-field pattern. Measure with a phase "
            "reference; the report gives the level at 3 m with its interval."
        )
    radiator = result.radiator
    if isinstance(radiator, LineCurrents):
        around = np.arange(360.0)
        # θ points along −z in the plane.
        parts = np.outer(radiator.far_field(np.radians(around)), (-1, 0))
        return FarField(np.array([90.0]), around, parts[None], None, np.ones((1, 360), bool), ())
    theta = np.arange(0, (180 if result.is_solid else 90) + theta_step / 2, theta_step)
    if isinstance(radiator, LineArray):
        sides = [radiator.spectrum(sign * np.sin(np.radians(theta))) for sign in (1, -1)]
        pattern = np.transpose(sides)[..., None] * (1, 0)
        valid = valid_angle(result)
        settled = np.column_stack([theta <= (valid or 0.0)] * 2)
        return FarField(theta, np.array([0.0, 180.0]), pattern, valid, settled, (0,))
    theta += 90 * (result.is_planar and side_of(result) < 0)
    theta = theta.round(9)
    phi = np.arange(0, 360 - phi_step / 2, phi_step).round(9)
    thetas, phis = np.meshgrid(np.radians(theta), np.radians(phi), indexing="ij")
    field = pattern_of(result, thetas.ravel(), phis.ravel()).reshape(*thetas.shape, 2)
    settled = settled_directions(result, thetas, phis)
    cuts = tuple(90 * axis for axis in result.layout.extended_axes)
    return FarField(theta, phi, field, valid_angle(result), settled, cuts)
