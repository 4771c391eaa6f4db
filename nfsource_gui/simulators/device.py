"""A result as a simulator needs it: dipoles without their images, and the ground plane apart."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nfsource_gui.analysis.derived.far_field import valid_angle
from nfsource_gui.analysis.derived.predictions import side_of
from nfsource_gui.analysis.derived.switching import board_alone
from nfsource_gui.analysis.model.result import Result
from nfsource_gui.arrays import Phasors, Reals
from nfsource_gui.errors import InputError
from nfsource_gui.physics.dipoles import Dipoles
from nfsource_gui.scan.scan import Scan
from nfsource_gui.scan.units import format_length
from nfsource_gui.simulators.settled import settled_lines

# In wavelengths. Places that differ by less differ by rounding.
_SAME_PLACE = 1e-9


@dataclass(frozen=True)
class HalfSpace:
    """The `side` (±1) of the plane at `level` along the file's `axis`."""

    axis: int
    level: float
    side: float

    def heights(self, points: Reals) -> Reals:
        return self.side * (points[:, self.axis] - self.level)

    def images(self, dipoles: Dipoles) -> Dipoles:
        """In a perfect conductor that fills the other side."""
        positions, is_normal = dipoles.positions.copy(), np.arange(3) == self.axis
        positions[:, self.axis] = 2 * self.level - positions[:, self.axis]
        signs = np.where(np.concatenate([is_normal, ~is_normal]), 1, -1)
        return Dipoles(positions, dipoles.moments * signs, dipoles.wavenumber)

    @property
    def plane(self) -> str:
        return f"{'xyz'[self.axis]} = {format_length(self.level)}"

    @property
    def normal(self) -> str:
        return f"{'+' if self.side > 0 else '-'}{'xyz'[self.axis]}"


def merged(positions: Reals, moments: Phasors, wavenumber: float) -> Dipoles:
    """One dipole at each distinct place that has a moment."""
    places, index = np.unique(positions, axis=0, return_inverse=True)
    sums = np.zeros((len(places), 6), complex)
    np.add.at(sums, index.ravel(), moments)
    return Dipoles(places, sums, wavenumber).only(np.asarray(sums.any(axis=1)))


def check_scan_exportable(scan: Scan) -> None:
    if not scan.has_phase:
        raise InputError(
            "A scan without phase does not fix the phases between its sources, so a simulator "
            "would get a wrong field. Measure with a phase reference."
        )
    if scan.is_spectrum:
        raise InputError(
            "A spectrum gives a line's excitation, and no field in space for a simulator. "
            "Export the source map."
        )


def check_exportable(result: Result) -> None:
    check_scan_exportable(result.scan)
    if len(result.sides) > 1 and result.settings.ground:
        raise InputError(
            "A simulator's ground has sources on one side only. Solve one side, with --plane."
        )
    if not isinstance(result.radiator, Dipoles):
        raise InputError(
            "Currents on a flat outline are endless along z, so no deck, box or sphere holds "
            "them. Solve on a solid shape, or export the source map."
        )
    if not result.sources:
        raise InputError("No source was found, so there is nothing to export. See the warnings.")
    if not (result.sources_on and result.radiator.moments.any()):
        raise InputError("Every source is switched off. Switch one on to export it.")
    if all(source.is_cable for source in result.sources_on):
        raise InputError("Only a cable's current is on, and an export holds the board alone.")


class Device:
    """`radiator` has the images, in peak values. `front` is what a planar scan faces."""

    def __init__(self, result: Result) -> None:
        check_exportable(result)
        result = board_alone(result)
        radiator, scan = result.radiator, result.scan
        assert isinstance(radiator, Dipoles)
        to_peak = np.sqrt(2) if scan.amplitude == "rms" else 1.0
        self.radiator = replace(radiator, moments=radiator.moments * to_peak)
        # The slope is the bench's, and no part of the device.
        self.result = replace(result, radiator=self.radiator, slope=(0.0, 0.0))
        self.frequency, self.wavelength = scan.frequency, scan.wavelength
        self.front = self._front() if result.is_planar else None
        self.ground = self.front if result.settings.ground else None

    def _front(self) -> HalfSpace:
        """A fitted height moves the plane, which then lies midway between dipoles and images."""
        axis = self.result.layout.axes[2]
        along = self.radiator.positions[:, axis]
        level = float(along.min() + along.max()) / 2
        is_zero = abs(level) < _SAME_PLACE * self.wavelength
        return HalfSpace(axis, 0.0 if is_zero else level, side_of(self.result))

    @cached_property
    def dipoles(self) -> Dipoles:
        """Without images, and without those that are zero."""
        positions, moments = self.radiator.positions.copy(), self.radiator.moments
        if self.ground:
            heights = self.ground.heights(positions)
            on_plane = np.abs(heights) < _SAME_PLACE * self.wavelength
            positions[on_plane, self.ground.axis] = self.ground.level
            moments = moments * np.where(on_plane, 0.5, heights > 0)[:, None]
        return merged(positions, moments, self.radiator.wavenumber)

    @cached_property
    def support(self) -> list[str]:
        """Where the scan vouches for the field."""
        if not self.front:
            return settled_lines(self.result)
        lines = [
            f"The scan supports directions within {valid_angle(self.result):.0f} degrees of "
            f"{self.front.normal}. In all others the field is not measured."
        ]
        if any(source.is_cable for source in self.result.sources_on):
            lines.append("The cable's current is left out.")
        if self.result.layout.is_line:
            lines.append("A line scan supports only the plane through that line and the sources.")
        return lines

    @property
    def behind(self) -> list[str]:
        """For the formats that cannot leave the back out."""
        return [
            "The sources radiate behind their plane too, where a device with a reflector or a "
            "wall does not. Their power then includes that mirrored beam."
        ] * bool(self.front and not self.ground)

    @property
    def caveats(self) -> list[str]:
        """What anyone who gets the file must know: short lines of ASCII."""
        caveats = []
        if off := sorted(self.result.switched_off):
            numbers = ", ".join(str(index + 1) for index in off)
            caveats.append(f"Switched off and left out: source{'s' * (len(off) > 1)} {numbers}.")
        if not self.result.calibrated:
            caveats.append("The scan is not a calibrated field, so the scale is relative.")
        return caveats

    @property
    def comments(self) -> list[str]:
        origin = "Written by NF Source: SI units, peak phasors, exp(+jwt)."
        return [origin, *self.support, *self.caveats]
