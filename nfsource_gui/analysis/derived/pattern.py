"""An antenna's pattern by Ludwig's third definition, with the other patterns that its scan allows.

A direction is (u, v, w): its parts along the scan's two axes, and along the normal from the device
towards the scan. Around a shape, w is the file's axis that lies nearest to the beam.
"""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from nfsource_gui.analysis.derived.coverage import holes_around, in_holes
from nfsource_gui.analysis.derived.predictions import side_of
from nfsource_gui.analysis.derived.radiation import angles_of, direction, quick_waves, sphere_table
from nfsource_gui.analysis.derived.unseen_echo import unseen_echo
from nfsource_gui.analysis.model.result import Result
from nfsource_gui.arrays import Flags, Phasors, Reals, power
from nfsource_gui.physics.dipoles import Dipoles, in_axes

__all__ = ["AllAround", "OverPlane", "Patterns", "ahead", "direction", "tangents"]

_TRIES = 24
# The currents are wrong by the share of the scan that they leave unexplained, and by this at least.
_LEAST_ERROR = 0.03
# That error, in size, phase and direction, varies over the antenna as this many waves, with about
# that many radians across it.
_WAVES, _RADIANS_ACROSS = 12, 6.0


def ahead(u: Reals, v: Reals) -> Reals:
    return np.stack([u, v, np.sqrt(np.maximum(1 - u**2 - v**2, 0))], axis=-1)


def tangents(rays: Reals) -> Reals:
    """Ludwig's two axes at each ray, (..., 2, 3): u and v, carried there along a great circle."""
    theta, phi = angles_of(rays)
    along_theta = direction(theta + np.pi / 2, phi)
    along_phi = direction(np.pi / 2, phi + np.pi / 2)
    cos, sin = np.cos(phi)[..., None], np.sin(phi)[..., None]
    return np.stack([cos * along_theta - sin * along_phi, sin * along_theta + cos * along_phi], -2)


class Patterns(ABC):
    """The result's own pattern, then others. Rays are (..., 3), and fields are r·E in volts.

    The rows of `frame` are u, v and w in the file's frame. `centre` is that of the currents, in
    (u, v, w). `width` is in wavelengths: that of an even aperture with the same spread of current.
    """

    def __init__(self, result: Result, axes: tuple[int, ...], side: int) -> None:
        assert isinstance(result.radiator, Dipoles)
        self.axis_names = "".join("xyz"[axis] for axis in axes)
        self.side = side
        self.frame = np.eye(3)[list(axes)] * [[1], [1], [side]]
        self.wavenumber = result.radiator.wavenumber
        weights = power(result.radiator.moments * np.repeat([1, self.wavenumber], 3)).sum(axis=1)
        places = result.radiator.positions @ self.frame.T
        self.centre = np.average(places, axis=0, weights=weights)
        variance = np.average((places - self.centre) ** 2, axis=0, weights=weights).max()
        self.width = float(np.sqrt(12 * variance) / result.scan.wavelength)
        self._error = max(result.relative_residual, _LEAST_ERROR) / np.sqrt(2 * _WAVES)
        self._spread = _RADIANS_ACROSS / (max(self.width, 0.5) * result.scan.wavelength)

    @abstractmethod
    def fields(self, rays: Reals, count: int = 1 + _TRIES) -> Phasors:
        """(count, ..., 2): along Ludwig's two axes, with the phase about the file's origin."""

    @abstractmethod
    def settled(self, rays: Reals) -> Flags: ...

    def powers(self, rays: Reals, count: int = 1 + _TRIES) -> Reals:
        return np.asarray(power(self.fields(rays, count)).sum(axis=-1))

    def own_power(self, rays: Reals) -> Reals:
        return np.asarray(self.powers(rays, 1)[0])


class OverPlane(Patterns):
    def __init__(self, result: Result, valid_deg: float) -> None:
        super().__init__(result, result.layout.axes, side_of(result))
        assert isinstance(result.radiator, Dipoles)
        self.valid_deg = valid_deg
        axes = result.layout.axes
        dipoles = result.radiator.in_axes(axes)
        self._radiators = [dipoles]
        self._round_trip = 2 * self.wavenumber * result.distance
        # An echo off the probe may have any phase. Each eight patterns go round them all.
        phases = np.exp(2j * np.pi * 3 / 8 * np.arange(_TRIES))
        self._echoes = np.append(0, unseen_echo(result) * phases)
        generator = np.random.default_rng(0)
        for index in range(_TRIES):
            moments = result.radiator.moments.copy()
            if result.variants:
                moments[: result.variants.moments.shape[1]] = result.variants.moments[index]
            waves = self._spread * generator.standard_normal((3, _WAVES))
            sizes = self._error * generator.standard_normal((_WAVES, 4)).view(complex)
            errors = quick_waves(result.radiator.positions @ waves) @ sizes
            gain, turn = errors.T[..., None, None]
            vectors = in_axes(moments, axes).reshape(-1, 2, 3)
            bent = (1 + gain) * vectors + turn * np.cross((0, 0, 1), vectors)
            self._radiators.append(replace(dipoles, moments=bent.reshape(-1, 6)))

    def fields(self, rays: Reals, count: int = 1 + _TRIES) -> Phasors:
        theta, phi = angles_of(rays.reshape(-1, 3) * (1, 1, self.side))
        parts = np.array([own.far_field(theta, phi) for own in self._radiators[:count]])
        turned = self.side * parts[..., :1] * np.column_stack([np.cos(phi), np.sin(phi)])
        turned += parts[..., 1:] * np.column_stack([-np.sin(phi), np.cos(phi)])
        later = np.exp(-1j * self._round_trip * np.abs(np.cos(theta)))
        turned *= 1 + np.outer(self._echoes[:count], later)[..., None]
        return np.asarray(turned.reshape(count, *rays.shape[:-1], 2))

    def settled(self, rays: Reals) -> Flags:
        return np.asarray(rays[..., 2] >= np.cos(np.radians(self.valid_deg)) - 1e-12)


class AllAround(Patterns):
    """A wave of error over the currents adds a copy of the pattern that is turned a little.

    So one table serves for all the patterns. `towards` is a ray of the file's frame.
    """

    def __init__(self, result: Result, towards: Reals) -> None:
        # Here, so that the program starts without SciPy.
        from scipy.spatial.transform import Rotation

        normal = int(np.abs(towards).argmax())
        axes = ((normal + 1) % 3, (normal + 2) % 3, normal)
        super().__init__(result, axes, 1 if towards[normal] > 0 else -1)
        assert isinstance(result.radiator, Dipoles)
        self._holes = holes_around(result)
        self.table = sphere_table(result.radiator)
        generator = np.random.default_rng(0)
        turns = self._spread / self.wavenumber * generator.standard_normal((_WAVES, 3))
        self._turns = Rotation.from_rotvec(turns).as_matrix()
        self._sizes = self._error * generator.standard_normal((2, _TRIES, 2 * _WAVES)).view(complex)

    def _about_centre(self, rays: Reals) -> Phasors:
        """As vectors in (u, v, w)."""
        shift = self.frame @ self.table.middle - self.centre
        waves = np.exp(1j * self.wavenumber * rays @ shift)
        return np.asarray(self.table.field(rays @ self.frame) @ self.frame.T * waves[..., None])

    def fields(self, rays: Reals, count: int = 1 + _TRIES) -> Phasors:
        vectors = self._about_centre(rays)[None]
        if count > 1:
            copies = np.array([self._about_centre(rays @ turn) @ turn.T for turn in self._turns])
            gain, turn = np.tensordot(self._sizes[:, : count - 1], copies, 1)
            vectors = np.concatenate([vectors, vectors + gain + np.cross(rays, turn)])
        to_origin = np.exp(1j * self.wavenumber * rays @ self.centre)[..., None]
        return np.asarray((vectors[..., None, :] * tangents(rays)).sum(axis=-1) * to_origin)

    def settled(self, rays: Reals) -> Flags:
        return ~in_holes(self._holes, rays @ self.frame)
