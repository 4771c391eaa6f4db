"""The currents that an array's element may have: a few shapes on a small square of dipoles."""

import math
from dataclasses import dataclass

import numpy as np

from nfsource_gui.analysis.elements.pitch import pitch_of
from nfsource_gui.analysis.posing.problem import Problem
from nfsource_gui.arrays import Indices, Phasors, Reals
from nfsource_gui.physics.dipoles import Dipoles

_MOST_SIDE = 9
_WIDEST_WAVELENGTHS = 2.0
_IN_PLANE = (0, 1, 3, 4)
# The degree of a single dipole in the element's middle.
POINT = -1


@dataclass(frozen=True, eq=False)
class Shapes:
    """Shape i has `moments[i]` (places, 6), in SI units and with images, at the `offsets`
    (places, 3) from an element's middle. It is of one dipole type, and a polynomial of one degree.
    """

    offsets: Reals
    moments: Reals
    types: Indices
    degrees: Indices
    wavenumber: float

    @property
    def groups(self) -> Indices:
        """Shapes of one type and degree are equally likely."""
        return np.unique(6 * self.degrees + self.types, return_inverse=True)[1]

    def element(self, weights: Phasors) -> Dipoles:
        return Dipoles(self.offsets, np.tensordot(weights, self.moments, 1), self.wavenumber)


def _cell(places: Reals, widest: float) -> Reals:
    """The sides of the room that one element has. Those of a rectangular lattice are its own."""
    pitch = pitch_of(places)
    sides = []
    for axis in (0, 1):
        gaps = np.diff(np.unique(places[:, axis].round(6)))
        sides.append(max(pitch, gaps.min()) if len(gaps) else pitch)
    return np.minimum(sides, widest)


def _allowed_types(problem: Problem) -> list[int]:
    geometry = problem.geometry
    return sorted(set(sum(problem.usual_families + problem.visible(geometry.unusual), ())))


def _polynomials(count: int) -> Reals:
    """Orthonormal over `count` even steps, one to a row and rising in degree."""
    powers = np.polynomial.legendre.legvander(np.linspace(-1, 1, count), count - 1)
    return np.asarray(np.linalg.qr(powers)[0].T)


def shapes_for(problem: Problem, places: Reals) -> Shapes:
    """As fine as the scan can tell apart, and no wider than the pitch."""
    geometry = problem.geometry
    wavelength = problem.scan.wavelength
    widest = _WIDEST_WAVELENGTHS * wavelength if len(places) > 1 else wavelength / 2
    cell = _cell(places, widest)
    finest = min(wavelength / 4, geometry.working_distance)
    steps = []
    for axis, side in enumerate(cell):
        count = min(max(2 * math.ceil((side / finest - 1) / 2), 2) + 1, _MOST_SIDE)
        count = count if axis in geometry.layout.extended_axes else 1
        steps.append((np.arange(count) - count // 2) * side / count)
    x, y = (own.ravel() for own in np.meshgrid(*steps, indexing="ij"))
    offsets = np.column_stack([x, y, np.zeros(len(x))])
    allowed = _allowed_types(problem)
    rows = [(dipole, POINT, 1.0 * ~offsets.any(axis=1)) for dipole in allowed]
    # Upright dipoles that are spread out radiate as curls of those in the plane do.
    spread = [dipole for dipole in allowed if dipole in _IN_PLANE] or allowed
    for first, along_x in enumerate(_polynomials(len(steps[0]))):
        for second, along_y in enumerate(_polynomials(len(steps[1]))):
            profile = np.outer(along_x, along_y).ravel() / np.sqrt(len(x))
            rows += [(dipole, first + second, profile) for dipole in spread]
    scale = problem.every_type.moment_scale
    moments = np.array([np.outer(own, np.eye(6)[dipole] * scale) for dipole, _, own in rows])
    types = np.array([row[0] for row in rows])
    degrees = np.array([row[1] for row in rows])
    return Shapes(offsets, moments, types, degrees, problem.scan.wavenumber)
