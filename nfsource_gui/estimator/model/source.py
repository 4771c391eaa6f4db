"""What every form of source has: parameters that place a set of elementary dipoles."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np

from nfsource_gui.arrays import Flags, Phasors, Reals
from nfsource_gui.estimator.model.parameters import Part
from nfsource_gui.estimator.model.space import Space

# In a conductor's image, currents along it and loops parallel to it are reversed.
_IMAGE = np.array([-1, -1, 1, 1, 1, -1])


@dataclass(frozen=True, eq=False)
class Source(Part, ABC):
    """Fields of sources with the same `clock` add; those of different clocks add in power."""

    space: Space
    clock: int

    @property
    @abstractmethod
    def amplitudes(self) -> Flags:
        """The parameters that the field is linear in: real and imaginary parts in turn."""

    @abstractmethod
    def magnetic(self, wanted: Flags) -> Flags:
        """Which of the dipoles that `dipoles` gives are magnetic."""

    @abstractmethod
    def dipoles(self, values: Reals, wanted: Flags) -> Phasors:
        """For each row of parameters, each dipole's moment and position: (rows, dipoles, 6).

        Only dipoles that the `wanted` parameters drive are listed.
        """

    @property
    @abstractmethod
    def outline(self) -> Reals:
        """Its place, or its corners, seen from above: (n, 2)."""

    @property
    def height(self) -> float:
        return float(self.space.height(self["height"])[0])

    def meshed(self, probe_height: float) -> Self:
        """With dipoles close enough together to look continuous from that height."""
        return self

    def with_images(self, values: Reals, wanted: Flags) -> tuple[Reals, Phasors]:
        """Positions (rows, n, 3) and moments (rows, n, 6), for each row of parameters."""
        dipoles, magnetic = self.dipoles(values, wanted), self.magnetic(wanted)[:, None]
        places = dipoles[..., 3:].real
        moments = np.concatenate(
            [dipoles[..., :3] * ~magnetic, dipoles[..., :3] * magnetic], axis=2
        )
        if not self.space.ground:
            return places, moments
        return np.hstack([places, places * (1, 1, -1)]), np.hstack([moments, moments * _IMAGE])

    def net_moments(self, values: Reals) -> Phasors:
        """The summed current moment and loop moment, without images: (rows, 6)."""
        dipoles, magnetic = self.dipoles(values, self.free), self.magnetic(self.free)
        sums = [dipoles[:, own, :3].sum(axis=1) for own in (~magnetic, magnetic)]
        return np.hstack(sums)

    @abstractmethod
    def centre(self, values: Reals) -> Reals:
        """A place on it, for each row of parameters: (rows, 3)."""

    def gap_to(self, other: "Source") -> float:
        return min(
            float(distance_to(one.outline, two.outline).min())
            for one, two in ((self, other), (other, self))
        )


def distance_to(outline: Reals, places: Reals) -> Reals:
    """From each place (n, 2) to a polyline, or to a single point."""
    if len(outline) == 1:
        return np.asarray(np.hypot(*(places - outline).T))
    legs, offsets = np.diff(outline, axis=0), places[:, None] - outline[:-1]
    along = ((offsets * legs).sum(axis=2) / ((legs**2).sum(axis=1) + 1e-30)).clip(0, 1)
    return np.asarray(np.sqrt(((offsets - along[..., None] * legs) ** 2).sum(axis=2).min(axis=1)))
