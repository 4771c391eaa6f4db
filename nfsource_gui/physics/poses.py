"""A probe in a pose of its own at each reading, and what it reads from dipoles.

Lengths here are in radians, that is, times the wavenumber. A moment has six parts: the current
moment, and the loop moment times the wavenumber. H is read times the impedance. A reading is then
in units of `field_unit`, and all numbers are near 1.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lstsq, qr

from nfsource_gui.arrays import Flags, Indices, Phasors, Reals
from nfsource_gui.physics.dipoles import blocks, responses
from nfsource_gui.physics.green import IMPEDANCE, radial_terms, response
from nfsource_gui.physics.probes import Taps

# Taps are dropped while the rest repeat the probe's readings to this share.
_TAP_ERROR = 5e-4


def field_unit(wavenumber: float) -> float:
    """V/m for a reading of 1 from a moment of 1 A·m."""
    return IMPEDANCE * wavenumber**2 / (4 * np.pi)


def in_si(moments: Phasors, wavenumber: float) -> Phasors:
    """Moments (..., 6) as A·m and A·m²."""
    return np.asarray(moments / np.repeat([1, wavenumber], 3))


def fewest_taps(taps: Taps, dipoles: Reals, wavenumber: float) -> Taps:
    """Some of the taps, weighted anew, that read the same from `dipoles` (n, 3).

    Both are in the probe's own axes and in metres. A device fills a narrow cone of an antenna's
    view, where a few taps do the work of dozens.
    """
    alone = [
        Taps(taps.offsets[[tap]], taps.senses[[tap]], taps.is_magnetic[[tap]], taps.weights[[tap]])
        for tap in range(len(taps.weights))
    ]
    each = responses(list(-dipoles.T), alone, range(3), wavenumber).reshape(len(alone), -1).T
    whole = each.sum(axis=1)
    order = qr(each / np.linalg.norm(each, axis=0), mode="r", pivoting=True)[1]
    for count in range(1, len(order) + 1):
        kept = order[:count]
        factors = lstsq(each[:, kept], whole)[0]
        if np.linalg.norm(each[:, kept] @ factors - whole) < _TAP_ERROR * np.linalg.norm(whole):
            break
    weights = taps.weights[kept] * factors
    return Taps(taps.offsets[kept], taps.senses[kept], taps.is_magnetic[kept], weights)


@dataclass(frozen=True, eq=False)
class Poses:
    """`places` and `senses` are (taps, readings, 3); `is_magnetic` and `weights` lack the 3."""

    places: Reals
    senses: Reals
    is_magnetic: Flags
    weights: Phasors

    def __len__(self) -> int:
        return int(self.places.shape[1])

    def only(self, chosen: Indices | slice) -> "Poses":
        return Poses(*(own[:, chosen] for own in vars(self).values()))

    def responses(self, positions: Reals) -> Phasors:
        """Per unit moment of dipoles at `positions` (n, 3): (readings, 6, n), in the precision of
        `positions`."""
        kind = np.result_type(positions, np.complex64)
        out = np.zeros((len(self), 6, len(positions)), kind)
        for rows in blocks(len(self), len(positions)):
            for tap in range(len(self.places)):
                self._add_tap(out[rows], tap, rows, positions)
        return out

    def _add_tap(self, out: Phasors, tap: int, rows: slice, positions: Reals) -> None:
        places = self.places[tap, rows].astype(positions.dtype)
        senses = self.senses[tap, rows].astype(positions.dtype)
        x, y, z = (places[:, axis, None] - positions[:, axis] for axis in range(3))
        sense = senses[:, :1], senses[:, 1:2], senses[:, 2:]
        distance = np.sqrt(x * x + y * y + z * z)
        nearness = 1 / distance
        wave = np.empty(distance.shape, out.dtype)
        wave.real = np.cos(distance) * nearness
        wave.imag = np.sin(distance) * -nearness
        is_magnetic = self.is_magnetic[tap, rows, None]
        wave *= (self.weights[tap, rows, None] * np.where(is_magnetic, 1, -1j)).astype(out.dtype)
        radial = radial_terms(wave, nearness, 1)
        own = response((x, y, z), sense, radial, True)
        other = response((x, y, z), sense, radial, False)
        has_both = is_magnetic.any()
        for axis in range(3):
            electric, magnetic = own[axis], other[axis]
            if has_both:
                electric = np.where(is_magnetic, other[axis], own[axis])
                magnetic = np.where(is_magnetic, own[axis], other[axis])
            out[:, axis] += electric
            out[:, 3 + axis] += magnetic
