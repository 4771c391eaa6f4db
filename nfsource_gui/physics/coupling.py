"""How a set of dipole types reaches a set of probe points, scaled for the solvers."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nfsource_gui.arrays import Phasors, Reals, power
from nfsource_gui.physics.dipoles import Offsets, coupling_factor, same_kind


@dataclass(frozen=True, eq=False)
class Coupling:
    """Probes and dipole types, with scales that keep every number near 1.

    Samples are ordered component by component and multiplied by `row_scale`. An amplitude of 1
    is a moment of `moment_scale`, chosen so that a central dipole of either kind makes samples
    of about unit norm. `incoherent` couples powers instead of fields.
    """

    points: Reals
    components: tuple[int, ...]
    row_scale: tuple[float, ...]
    types: tuple[int, ...]
    wavenumber: float
    source_height: float
    incoherent: bool = False

    @property
    def sample_count(self) -> int:
        return len(self.points) * len(self.components)

    @cached_property
    def distance(self) -> float:
        return float(np.abs(self.points[:, 2] - self.source_height).min())

    @cached_property
    def centre(self) -> Reals:
        """The place in the source plane under the most central probe point."""
        middle = (self.points[:, :2].min(axis=0) + self.points[:, :2].max(axis=0)) / 2
        nearest = np.argmin(((self.points[:, :2] - middle) ** 2).sum(axis=1))
        return np.append(self.points[nearest, :2], self.source_height)

    @cached_property
    def central_norms(self) -> Reals:
        """Norm of the samples that a unit moment of each of the six types makes."""
        offsets = self.offsets(list((self.points - self.centre).T.astype(np.float32)))
        squares = [
            sum(
                abs(self._factor(c, dipole)) ** 2 * float(power(offsets.pattern(own, dipole)).sum())
                for c, own in enumerate(self.components)
            )
            for dipole in range(6)
        ]
        return np.sqrt(squares)

    @cached_property
    def moment_scale(self) -> Reals:
        of_kind = np.repeat(self.central_norms.reshape(2, 3).max(axis=1), 3)
        return 1 / np.where(of_kind > 0, of_kind, 1.0)[list(self.types)]

    @cached_property
    def factors(self) -> Phasors:
        """What multiplies the pattern of each (component, type)."""
        rows = range(len(self.components))
        unscaled = np.array([[self._factor(c, dipole) for dipole in self.types] for c in rows])
        return np.asarray(unscaled * self.moment_scale)

    def _factor(self, c: int, dipole: int) -> complex:
        component = self.components[c]
        order = 3 if same_kind(component, dipole) else 2
        physical = coupling_factor(component, dipole, self.wavenumber)
        return complex(self.row_scale[c] * physical / self.distance**order)

    def offsets(self, d: Sequence[Reals]) -> Offsets:
        # In units of the distance, so that single precision neither overflows nor underflows.
        return Offsets([part / self.distance for part in d], self.wavenumber * self.distance)

    def kernel(self, d: Sequence[Reals]) -> Phasors:
        """Scaled samples per unit amplitude at offsets `d`: (components, types, *d's shape)."""
        offsets = self.offsets(d)
        kernel = np.empty((*self.factors.shape, *offsets.g1.shape), offsets.g1.dtype)
        for c, component in enumerate(self.components):
            for t, dipole in enumerate(self.types):
                pattern = offsets.pattern(component, dipole)
                np.multiply(pattern, complex(self.factors[c, t]), out=kernel[c, t])
        return power(kernel) if self.incoherent else kernel

    def matrix(self, positions: Reals, rows: slice = slice(None)) -> Phasors:
        """The dense matrix for dipoles at `positions`; columns run type by type."""
        points = self.points[rows]
        kernel = self.kernel([points[:, a, None] - positions[None, :, a] for a in range(3)])
        return kernel.transpose(0, 2, 1, 3).reshape(len(self.components) * len(points), -1)
