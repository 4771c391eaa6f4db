"""The far field of many dipoles as a table over the sphere, at a nearly linear cost.

About the middle of its dipoles, each Cartesian part of a far field has a limited degree. With θ
continued over the poles it is periodic in both angles, so an FFT interpolates it exactly. Small
groups are summed directly on coarse grids, and joined on finer ones.

SciPy is imported where it is used, so that the program starts without it.
"""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from nfsource_gui.arrays import Phasors, Reals, power
from nfsource_gui.physics.dipoles import Dipoles
from nfsource_gui.physics.green import IMPEDANCE

# The table of this degree takes 140 MB, and holds a device that is 115 wavelengths across.
MOST_DEGREE = 400
# A group this small is quicker to sum than to split.
_FEW_DIPOLES, _LOW_DEGREE = 200, 20
_PAIRS = 500_000
# With these the table is good to about 1e-5 of its peak.
_OVERSAMPLING, _SPLINE_ORDER = 3, 5
_LEAST_STEPS = 90


def direction(theta: Reals | float, phi: Reals | float) -> Reals:
    parts = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)
    return np.stack(np.broadcast_arrays(*parts), axis=-1)


def angles_of(rays: Reals) -> tuple[Reals, Reals]:
    """θ and φ in radians, of vectors (..., 3)."""
    x, y, z = np.moveaxis(rays, -1, 0)
    return np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)


def _middle(positions: Reals) -> Reals:
    return np.asarray((positions.min(axis=0) + positions.max(axis=0)) / 2)


def degree_of(dipoles: Dipoles) -> int:
    """A degree that the far field about the dipoles' middle stays under."""
    from scipy.fft import next_fast_len

    offsets = dipoles.positions - _middle(dipoles.positions)
    radians = dipoles.wavenumber * np.linalg.norm(offsets, axis=1).max()
    return int(next_fast_len(int(radians + 4.5 * np.cbrt(radians)) + 5))


def _grid(degree: int) -> Reals:
    """Directions (degree + 1, 2·degree, 3), in equal steps of θ and φ."""
    angles = np.pi / degree * np.arange(2 * degree)
    return direction(angles[: degree + 1, None], angles).astype(np.float32)


def quick_waves(phases: Reals) -> Phasors:
    """exp(j·phases) in single precision, which is several times quicker."""
    phases = phases.astype(np.float32, copy=False)
    waves = np.empty(phases.shape, np.complex64)
    waves.real = np.cos(phases)
    waves.imag = np.sin(phases)
    return waves


def _summed(dipoles: Dipoles, degree: int) -> Phasors:
    grid = _grid(degree)
    rays = grid.reshape(-1, 3)
    k = dipoles.wavenumber
    offsets = (k * (dipoles.positions - _middle(dipoles.positions))).T.astype(np.float32)
    moments = (dipoles.moments * np.repeat([-1j, k], 3)).astype(np.complex64)
    pieces = np.array_split(rays, 1 + len(rays) * len(moments) // _PAIRS)
    total = np.vstack([quick_waves(piece @ offsets) @ moments for piece in pieces])
    electric = total[:, :3] - rays * (rays * total[:, :3]).sum(axis=1, keepdims=True)
    field = electric + np.cross(total[:, 3:], rays)
    return np.asarray(field.T.reshape(3, *grid.shape[:2]))


def _over_the_poles(field: Phasors) -> Phasors:
    """From θ up to π, to θ up to 2π."""
    beyond = np.roll(field[..., -2:0:-1, :], field.shape[-1] // 2, axis=-1)
    return np.concatenate([field, beyond], axis=-2)


def _resampled(values: Phasors, count: int, axis: int) -> Phasors:
    from scipy import fft

    spectrum = np.moveaxis(fft.fft(values, axis=axis, norm="forward"), axis, -1)
    half = spectrum.shape[-1] // 2
    padded = np.zeros((*spectrum.shape[:-1], count), np.complex64)
    padded[..., :half] = spectrum[..., :half]
    padded[..., -half:] = spectrum[..., half:]
    finer: Phasors = fft.ifft(padded, norm="forward", overwrite_x=True)
    return np.moveaxis(finer, -1, axis)


def _refined(field: Phasors, degree: int) -> Phasors:
    along_theta = _resampled(_over_the_poles(field), 2 * degree, -2)
    return _resampled(along_theta[..., : degree + 1, :], 2 * degree, -1)


def _on_grid(dipoles: Dipoles) -> Phasors:
    """r·E over ηk/4π about the dipoles' middle, on the grid of their degree: (3, θ, φ)."""
    degree = degree_of(dipoles)
    if len(dipoles.positions) <= _FEW_DIPOLES or degree <= _LOW_DEGREE:
        return _summed(dipoles, degree)
    middle = _middle(dipoles.positions)
    spans = np.ptp(dipoles.positions, axis=0)
    octants = ((dipoles.positions > middle) & (spans > spans.max() / 2)) @ (1, 2, 4)
    grid = _grid(degree)
    field = np.zeros((3, *grid.shape[:2]), np.complex64)
    for octant in np.unique(octants):
        group = dipoles.only(octants == octant)
        shift = dipoles.wavenumber * (_middle(group.positions) - middle)
        own = _on_grid(group) if degree_of(group) < degree else _summed(group, degree)
        field += _refined(own, degree) * quick_waves(grid @ shift.astype(np.float32))
    return field


@dataclass(frozen=True, eq=False)
class SphereTable:
    """A far field with its phase about `middle`. Rays are unit vectors (..., 3)."""

    middle: Reals
    degree: int
    _splines: list[Phasors]
    _powers: Reals

    def _cells(self, rays: Reals) -> Reals:
        theta, phi = angles_of(rays.reshape(-1, 3))
        return np.array([theta, phi]) * len(self._powers) / (2 * np.pi)

    def field(self, rays: Reals) -> Phasors:
        """r·E in volts, as vectors (..., 3)."""
        from scipy import ndimage

        cells = self._cells(rays)
        parts = [
            ndimage.map_coordinates(own, cells, None, _SPLINE_ORDER, "grid-wrap", prefilter=False)
            for own in self._splines
        ]
        return np.stack(parts, axis=-1).astype(complex).reshape(rays.shape)

    def rough_power(self, rays: Reals) -> Reals:
        """|r·E|² to a few per cent, and much sooner."""
        from scipy import ndimage

        found = ndimage.map_coordinates(self._powers, self._cells(rays), order=1, mode="grid-wrap")
        return np.asarray(found.reshape(rays.shape[:-1]))


_KNOWN: WeakKeyDictionary[Dipoles, SphereTable] = WeakKeyDictionary()


def sphere_table(dipoles: Dipoles) -> SphereTable:
    """For dipoles whose `degree_of` is at most `MOST_DEGREE`."""
    from scipy import ndimage

    if dipoles not in _KNOWN:
        degree = degree_of(dipoles)
        scale = float(IMPEDANCE * dipoles.wavenumber / (4 * np.pi))
        splines = []
        steps = max(_OVERSAMPLING * degree, _LEAST_STEPS)
        powers = np.zeros((2 * steps, 2 * steps))
        for part in _on_grid(dipoles):
            fine = _over_the_poles(_refined(scale * part, steps))
            powers += power(fine)
            splines.append(ndimage.spline_filter(fine, _SPLINE_ORDER, np.complex64, "grid-wrap"))
        _KNOWN[dipoles] = SphereTable(_middle(dipoles.positions), degree, splines, powers)
    return _KNOWN[dipoles]
