"""What every form of radiator has: parameters that place a set of elementary dipoles."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from nfsource_gui.arrays import Flags, Phasors, Reals
from nfsource_gui.estimator.model.parameters import Part
from nfsource_gui.estimator.model.space import Space

_MIRROR = np.array([1, 1, -1])


@dataclass(frozen=True, eq=False)
class Emitter(Part, ABC):
    """Fields of emitters with the same `clock` add; those of different clocks add in power.

    Methods that take `values` take rows of them, as (lines, rows, parameters). An emitter is
    described as if it stood on top of the source plane, and is mirrored if its `side` is −1.
    """

    space: Space
    clock: int
    side: int

    @abstractmethod
    def upright_dipoles(self, values: Reals, wanted: Flags) -> tuple[Phasors, Flags]:
        """Moments and places (lines, rows, dipoles, 6), and which dipoles are magnetic.

        Only those that the `wanted` parameters drive are listed.
        """

    @property
    @abstractmethod
    def outline(self) -> Reals:
        """Its place, or its corners, seen from above: (n, 2)."""

    @abstractmethod
    def centre(self, values: Reals) -> Reals:
        """x and y of a place on it: (lines, rows, 2)."""

    @property
    def is_movable(self) -> bool:
        """Whether the search may move it, and give it another form."""
        return True

    @property
    def is_mirrored(self) -> bool:
        """Whether it has an image in a ground."""
        return self.space.ground

    @property
    def is_given(self) -> bool:
        """Whether the user says that it is there, so that it stays however weak."""
        return False

    def freed(self) -> Self:
        """With the terms that it starts with when it enters a model under a plane."""
        return self.having("height") if self.is_movable else self

    def meshed(self, probe_height: float) -> Self:
        """With dipoles close enough together to look continuous from that height."""
        return self

    def heights(self, values: Reals) -> Reals:
        """(lines, rows, 1)."""
        return self.space.height(self.of(values, "height"))

    @property
    def height(self) -> float:
        return float(self.heights(self.values[0])[0])

    @property
    def row(self) -> Reals:
        """Its own values as one row."""
        return self.values[:, None]

    @property
    def amplitudes(self) -> Phasors:
        """(lines, amplitudes)."""
        return np.ascontiguousarray(self.values[:, self.parameters.amplitudes]).view(complex)

    def with_amplitudes(self, amplitudes: Phasors) -> Self:
        values = self.values.copy()
        values[:, self.parameters.amplitudes] = np.ascontiguousarray(amplitudes).view(float)
        return replace(self, values=values)

    def dipoles(self, values: Reals, wanted: Flags) -> tuple[Phasors, Flags]:
        """As `upright_dipoles`, on its own side."""
        dipoles, is_magnetic = self.upright_dipoles(values, wanted)
        if self.side < 0:
            dipoles *= np.tile(_MIRROR, 2)
            dipoles[..., is_magnetic, :3] *= -1
        return dipoles, is_magnetic

    def currents(self, values: Reals, wanted: Flags) -> tuple[Reals, Phasors]:
        """Places (lines, rows, n, 3), and current and loop moments (lines, rows, n, 6)."""
        dipoles, is_magnetic = self.dipoles(values, wanted)
        kinds = np.column_stack([~is_magnetic, is_magnetic]).repeat(3, axis=1)
        return dipoles[..., 3:].real, np.tile(dipoles[..., :3], 2) * kinds

    def with_images(self, values: Reals, wanted: Flags) -> tuple[Reals, Phasors]:
        """As `currents`, followed by their images if it has any."""
        places, moments = self.currents(values, wanted)
        if not self.is_mirrored:
            return places, moments
        images = moments * np.append(-_MIRROR, _MIRROR)
        return np.concatenate([places, places * _MIRROR], 2), np.concatenate([moments, images], 2)

    def net_moments(self, values: Reals) -> Phasors:
        """The summed current moment and loop moment, without images: (lines, rows, 6)."""
        return np.asarray(self.currents(values, self.free)[1].sum(axis=2))

    def position(self, values: Reals) -> Reals:
        """(lines, rows, 3)."""
        return np.concatenate([self.centre(values), self.side * self.heights(values)], axis=2)

    def gap_to(self, other: "Emitter") -> float:
        """In resolutions."""
        if other.side != self.side:
            return np.inf
        there = distance_to(other.outline, self.outline).min()
        back = distance_to(self.outline, other.outline).min()
        return float(min(there, back)) / self.space.resolution


def distance_to(outline: Reals, places: Reals) -> Reals:
    """From each place (n, 2) to a polyline, or to a single point."""
    if len(outline) == 1:
        return np.asarray(np.hypot(*(places - outline).T))
    corners = outline[:, 0] + 1j * outline[:, 1]
    legs = corners[1:] - corners[:-1]
    offsets = places[:, 0] + 1j * places[:, 1] - corners[:-1, None]
    along = (offsets * (legs.conj() / (np.abs(legs) ** 2 + 1e-30))[:, None]).real.clip(0, 1)
    return np.asarray(np.abs(offsets - along * legs[:, None]).min(axis=0))
