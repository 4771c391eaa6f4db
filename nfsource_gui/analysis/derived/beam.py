"""The numbers of a pattern, within the directions that the scan settles."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from nfsource_gui.analysis.derived import lobes
from nfsource_gui.analysis.derived.coverage import settled_rays, valid_angle
from nfsource_gui.analysis.derived.estimates import Estimate, estimate, scatter
from nfsource_gui.analysis.derived.pattern import AllAround, OverPlane, Patterns, ahead, tangents
from nfsource_gui.analysis.derived.phase_centre import phase_centre
from nfsource_gui.analysis.derived.polarisation import (
    FLOOR,
    Polarisation,
    has_both_polarisations,
    polarisation_of,
)
from nfsource_gui.analysis.derived.radiated import (
    PATTERNS,
    Radiated,
    Sphere,
    radiated_ahead,
    radiated_around,
)
from nfsource_gui.analysis.derived.radiation import MOST_DEGREE, angles_of, degree_of, direction
from nfsource_gui.analysis.model.result import Result
from nfsource_gui.arrays import Flags, Phasors, Reals, decibels, power
from nfsource_gui.physics.dipoles import Dipoles
from nfsource_gui.physics.green import IMPEDANCE

__all__ = ["Beam", "Cut", "Estimate", "beam_of", "why_no_beam"]

_LEAST_VALID_DEG = 5.0
# A summit is the beam if no settled direction is higher by more than a lattice's rounding.
_NEARLY_HIGHEST = 0.9
_BROAD_DEG = 90.0
# A cut that misses the back pole by less than this grazes it.
_GRAZING_DEG = 2.0


@dataclass(frozen=True, eq=False)
class Cut:
    """Levels in dB from the beam's peak, and their standard errors, at signed angles.

    Phases are about the file's origin. Levels that are not `settled` are the fit's guess.
    """

    phi_deg: float
    theta_deg: Reals
    co_db: Reals
    cross_db: Reals
    co_sigma_db: Reals
    cross_sigma_db: Reals
    co_phase_deg: Reals
    cross_phase_deg: Reals
    settled: Flags
    # The axis that the angles count from, such as +z.
    facing: str


@dataclass(frozen=True, eq=False)
class Beam:
    """A figure is None where the scan does not settle it.

    Over a plane, θ and `valid_deg` count from its normal, and the directivity counts the half
    space that it faces. From all sides, θ and φ are the file's, `valid_deg` counts from the peak,
    and the scan settles `settled_share` of the sphere. The other directions may carry
    `unsettled_power_share` of the power. `widths_deg` are at half power, through the peak along the
    first two of `axis_names`. `peak` is r·|E| in volts, and `side_lobe_at_deg` is a θ and a φ.
    """

    valid_deg: float
    polarisation: Polarisation
    peak: float
    _patterns: Patterns = field(repr=False)
    _ray: Reals = field(repr=False)
    theta_deg: Estimate | None = None
    phi_deg: Estimate | None = None
    widths_deg: tuple[Estimate | None, Estimate | None] = (None, None)
    side_lobe_db: Estimate | None = None
    side_lobe_at_deg: tuple[float, float] | None = None
    directivity_dbi: Estimate | None = None
    radiated_power_w: Estimate | None = None
    gain_dbi: Estimate | None = None
    peak_sigma_db: float = 0.0
    settled_share: float | None = None
    unsettled_power_share: float | None = None

    @property
    def is_all_around(self) -> bool:
        return isinstance(self._patterns, AllAround)

    @property
    def axis_names(self) -> str:
        return self._patterns.axis_names

    @property
    def facing(self) -> str:
        return ("+" if self._patterns.side > 0 else "−") + self.axis_names[2]

    @property
    def polarisation_deg(self) -> float:
        return self.polarisation.reference_deg

    @property
    def cross_polar_db(self) -> Estimate | None:
        return self.polarisation.cross_polar_db

    @property
    def hand(self) -> str | None:
        return self.polarisation.hand

    @property
    def axial_ratio_db(self) -> Estimate | None:
        return self.polarisation.axial_ratio_db

    @property
    def tilt_deg(self) -> Estimate | None:
        return self.polarisation.tilt_deg

    @cached_property
    def phase_centre_m(self) -> tuple[Estimate, ...] | None:
        """Its x, y and z in the file's frame."""
        if self.theta_deg is None:
            return None
        width = max(own.value if own else _BROAD_DEG for own in self.widths_deg)
        return phase_centre(self._patterns, self._ray, self.polarisation.basis[:, 0], width)

    def _parts(self, fields: Phasors) -> Phasors:
        """Co- and cross-polar, over the peak. The latter is NaN if it was not measured."""
        parts = fields @ self.polarisation.basis / self.peak
        return np.asarray(parts * (1, 1 if self.cross_polar_db else np.nan))

    def _circle(self, phi_deg: float, theta_deg: Reals) -> Reals:
        """From all sides, a cut passes through the peak, and counts from where it is nearest w."""
        theta, phi = np.radians(theta_deg), np.radians(phi_deg)
        if not self.is_all_around:
            return direction(theta, phi)
        along = np.array([np.cos(phi), np.sin(phi)]) @ tangents(self._ray)
        return lobes.around(self._ray, theta + np.arctan2(along[2], self._ray[2]), phi)

    def _fields_along(self, phi_deg: float, theta_deg: Reals) -> Phasors:
        """Ludwig's axes spin round at the back pole. A cut that grazes it carries the peak's."""
        rays = self._circle(phi_deg, theta_deg)
        fields = self._patterns.fields(rays)
        onward = self._circle(phi_deg, theta_deg + 90)
        sideways = np.cross(rays, onward)
        if not self.is_all_around or abs(sideways[0, 2]) > np.sin(np.radians(_GRAZING_DEG)):
            return fields
        cos = np.cos(np.radians(phi_deg))
        sin = np.sin(np.radians(phi_deg))
        carried = np.stack([cos * onward - sin * sideways, sin * onward + cos * sideways], -1)
        return np.asarray(np.einsum("cni,nij->cnj", fields, tangents(rays) @ carried))

    def cut(self, phi_deg: float) -> Cut:
        step = 0.5 if self._patterns.width < 24 else 0.2
        count = round(180 / step) if self.is_all_around else int(self.valid_deg / step)
        theta = step * np.arange(-count, count + 1)
        rays = self._circle(phi_deg, theta)
        parts = self._parts(self._fields_along(phi_deg, theta))
        level = np.maximum(np.abs(parts[0]), FLOOR)
        co, cross = decibels(level).T
        co_sigma, cross_sigma = decibels(1 + scatter(np.abs(parts)) / level).T
        co_phase, cross_phase = np.angle(parts[0], deg=True).T
        settled = self._patterns.settled(rays)
        curves = co, cross, co_sigma, cross_sigma, co_phase, cross_phase
        return Cut(phi_deg, theta, *curves, settled, self.facing)

    def uv_map(self) -> tuple[Reals, Reals]:
        """The steps of u and v, and the co- and cross-polar dB: (u, v, 2), NaN where unsettled."""
        reach = 1.0 if self.is_all_around else np.sin(np.radians(self.valid_deg))
        steps = np.linspace(-reach, reach, 2 * max(lobes.lattice_steps(self._patterns), 60) + 1)
        rays = ahead(*np.meshgrid(steps, steps, indexing="ij"))
        parts = self._parts(self._patterns.fields(rays, 1)[0])
        is_shown = (rays[..., 2] > 0) & self._patterns.settled(rays)
        levels = decibels(np.maximum(np.abs(parts), FLOOR))
        return steps, np.where(is_shown[..., None], levels, np.nan)


def _angles_deg(patterns: Patterns, ray: Reals) -> tuple[float, float]:
    theta, phi = angles_of(ray @ patterns.frame if isinstance(patterns, AllAround) else ray)
    return float(np.degrees(theta)), float(np.degrees(phi))


def _bare_beam(result: Result, patterns: Patterns, ray: Reals, valid_deg: float) -> Beam:
    """What can be said of the strongest settled direction, even if it is no summit."""
    fields = patterns.fields(ray)
    polarisation = polarisation_of(fields, patterns.side, has_both_polarisations(result))
    levels = np.sqrt(power(fields).sum(axis=1))
    sigma = float(scatter(decibels(levels)))
    return Beam(valid_deg, polarisation, float(levels[0]), patterns, ray, peak_sigma_db=sigma)


def _with_figures(result: Result, beam: Beam, lattice: lobes.Lattice, radiated: Radiated) -> Beam:
    patterns, peak = beam._patterns, beam._ray
    tops = patterns.powers(peak)
    peaks = lobes.climbed(patterns, peak, lattice.step / 2, len(tops))
    theta, phi = _angles_deg(patterns, peak)
    moved = float(np.degrees(np.linalg.norm(scatter(peaks)) / np.sqrt(2)))
    phi_sigma = min(moved / (np.sin(np.radians(theta)) or 1e-9), 180.0)
    widths = lobes.half_power_widths(patterns, peak)
    directivities = 10 * np.log10(4 * np.pi * tops[:PATTERNS] / radiated.totals)
    beam = replace(
        beam,
        theta_deg=Estimate(theta, moved),
        phi_deg=Estimate(phi, float(phi_sigma)),
        widths_deg=(estimate(widths[:, 0]), estimate(widths[:, 1])),
        directivity_dbi=estimate(directivities, radiated.unsettled_db),
        unsettled_power_share=radiated.unsettled_share,
    )
    for horn in (own for own in result.bench if own.name == "standard"):
        gain = horn.value + 20 * np.log10(beam.peak)
        sigma = np.hypot(horn.sigma, beam.peak_sigma_db)
        beam = replace(beam, gain_dbi=Estimate(float(gain), float(sigma)))
    if result.calibrated:
        watts = radiated.totals / (IMPEDANCE if result.scan.amplitude == "rms" else 2 * IMPEDANCE)
        unsettled = watts[0] * radiated.unsettled_share / 2
        beam = replace(beam, radiated_power_w=estimate(watts, unsettled))
    if not len(summits := lobes.side_lobes(patterns, lattice, peak)):
        return beam
    powers = patterns.powers(summits)
    return replace(
        beam,
        side_lobe_db=estimate(10 * np.log10(powers.max(axis=1) / tops)),
        side_lobe_at_deg=_angles_deg(patterns, summits[powers[0].argmax()]),
    )


def _peak(patterns: Patterns, lattice: lobes.Lattice, highest: Reals) -> Reals | None:
    """None if the pattern still rises where the scan ends. `highest` is the best settled ray."""
    summits = lattice.summits(patterns)
    if not len(summits):
        return None
    peak = summits[0]
    for step in (lattice.step, lattice.step / 2):
        moved = lobes.climbed(patterns, peak, step)[0]
        peak = moved if patterns.own_power(moved) > patterns.own_power(peak) else peak
    is_highest = patterns.own_power(peak) > _NEARLY_HIGHEST * patterns.own_power(highest)
    return peak if is_highest else None


def _beam_over_plane(result: Result) -> Beam:
    patterns = OverPlane(result, valid_angle(result) or 0.0)
    lattice = lobes.lattice_ahead(patterns)
    highest = lattice.rays.reshape(-1, 3)[
        (lattice.powers * patterns.settled(lattice.rays)).argmax()
    ]
    if (peak := _peak(patterns, lattice, highest)) is None:
        return _bare_beam(result, patterns, highest, patterns.valid_deg)
    beam = _bare_beam(result, patterns, peak, patterns.valid_deg)
    return _with_figures(result, beam, lattice, radiated_ahead(result, patterns))


def _beam_all_around(result: Result) -> Beam:
    upright = AllAround(result, np.array([0.0, 0.0, 1.0]))
    sphere = Sphere.of(upright)
    highest = sphere.rays.reshape(-1, 3)[(sphere.powers * sphere.settled).argmax()]
    peak = _peak(upright, lobes.lattice_around(upright, highest), highest)
    towards = highest if peak is None else peak
    nearest_unsettled = (sphere.rays[~sphere.settled] @ towards).max(initial=-1.0)
    valid_deg = float(np.degrees(np.arccos(min(nearest_unsettled, 1.0))))
    patterns = AllAround(result, towards)
    ray = patterns.frame @ towards
    beam = replace(_bare_beam(result, patterns, ray, valid_deg), settled_share=sphere.settled_share)
    if peak is None:
        return beam
    lattice = lobes.lattice_around(patterns, ray)
    return _with_figures(result, beam, lattice, radiated_around(upright, sphere))


def _why_none_around(result: Result) -> str:
    assert isinstance(result.radiator, Dipoles)
    if degree_of(result.radiator) > MOST_DEGREE:
        return "The device is over 115 wavelengths across, which is too large for these numbers."
    theta, phi = np.radians(np.mgrid[2.5:180:5, 2.5:360:5])
    if not settled_rays(result, direction(theta, phi)).any():
        return "The scan settles no direction. Scan a wider area, or in finer steps."
    return ""


def _why_none_over_plane(result: Result) -> str:
    if np.subtract(result.layout.high, result.layout.low).max() < result.scan.wavelength:
        return "The scan is less than a wavelength wide, which is too little for a beam."
    if (valid_angle(result) or 0.0) < _LEAST_VALID_DEG:
        return "Sources lie at the scan's edge, so it supports no angles. Scan a wider area."
    return ""


def why_no_beam(result: Result) -> str:
    """Empty where there is one."""
    if not result.scan.has_phase:
        return "A scan without phase does not fix the pattern."
    if not result.is_solid and (not result.is_planar or result.layout.is_line):
        return "The numbers of a pattern need a scan over a plane, or around a solid shape."
    if not result.sources_on:
        return "Every source is switched off." if result.sources else "No source is found."
    return _why_none_around(result) if result.is_solid else _why_none_over_plane(result)


_KNOWN: WeakKeyDictionary[Result, Beam] = WeakKeyDictionary()


def beam_of(result: Result) -> Beam | None:
    """None where `why_no_beam` gives a reason."""
    if result not in _KNOWN and not why_no_beam(result):
        _KNOWN[result] = _beam_all_around(result) if result.is_solid else _beam_over_plane(result)
    return _KNOWN.get(result)
