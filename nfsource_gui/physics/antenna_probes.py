"""An antenna as a probe: the few taps in its mouth that have its pattern.

By reciprocity, a plane wave E from the direction r is read as E·F(r), with F the probe's far field.
The probe's own axes have z along its beam and y along its polarisation.
"""

from functools import lru_cache
from itertools import product

import numpy as np

from nfsource_gui.arrays import Phasors, Reals
from nfsource_gui.errors import InputError
from nfsource_gui.scan.pattern import Pattern
from nfsource_gui.scan.probe import Probe
from nfsource_gui.scan.units import SPEED_OF_LIGHT, format_frequency

# The lattices that are tried: taps along each side, and their spacing in wavelengths.
_COUNTS, _SPACINGS = (1, 2, 3, 5, 7), (0.25, 0.35, 0.5)
# The first lattice to come this close to the pattern will do. Failing that, the first within this
# factor of the best, which must be closer than the last figure.
_CLOSE, _NEARLY_BEST, _USABLE = 0.02, 1.25, 0.2
# Keeps the weights from cancelling each other, which would magnify the reactive field.
_RIDGE = 3e-3
_SAME_FREQUENCY = 0.03
# In its H plane a guide radiates between what the mouth's E gives and what its E and H give. This
# share of the latter suits a full-wave model of WR-90 across its band.
_RIM = 0.25
# Ey and Hx make a pure polarisation; Ex and Hy add the cross-polar part.
_ROWS = ([1, 2], [0, 1, 2, 3])


def waveguide_pattern(broad: float, narrow: float) -> Pattern:
    """Of an open guide with these sides in wavelengths, after Yaghjian (IEEE Trans. AP, 1984)."""
    theta, phi = (own.ravel() for own in np.radians(np.mgrid[0:81:8, 0:360:15]))
    cos, ratio = np.cos(theta), np.sqrt(1 - (2 * broad) ** -2)
    x, y = broad * np.sin(theta) * np.cos(phi), narrow * np.sin(theta) * np.sin(phi)
    mouth = np.sinc(y) * (np.sinc(x + 0.5) + np.sinc(x - 0.5))
    in_e_plane = (1 + ratio * cos) / (1 + ratio)
    in_h_plane = (1 - _RIM) * cos + _RIM * (cos + ratio) / (1 + ratio)
    field = np.column_stack([in_e_plane * np.sin(phi), in_h_plane * np.cos(phi)])
    return Pattern(None, theta, phi, field * mouth[:, None] + 0j)


def _pattern_of(probe: Probe, wavelength: float) -> Pattern:
    frequency = SPEED_OF_LIGHT / wavelength
    if probe.shape == "waveguide":
        narrow, broad = sorted(side.metres(wavelength) / wavelength for side in probe.sizes)
        if not 0.5 < broad < 1.25:
            cutoff = frequency / (2 * broad)
            raise InputError(
                f"That guide is a probe from {format_frequency(cutoff)} to "
                f"{format_frequency(2.5 * cutoff)}, and the scan is at "
                f"{format_frequency(frequency)}. Check its size.",
                "probe",
            )
        return waveguide_pattern(broad, narrow)
    nearest = min(probe.patterns, key=lambda own: abs((own.frequency or frequency) - frequency))
    if nearest.frequency and abs(nearest.frequency / frequency - 1) > _SAME_FREQUENCY:
        raise InputError(
            f"The probe's pattern is for {format_frequency(nearest.frequency)} at the nearest, and "
            f"the scan is at {format_frequency(frequency)}. Give one within "
            f"{100 * _SAME_FREQUENCY:.0f} %.",
            "probe",
        )
    return nearest


def _in_own_axes(pattern: Pattern) -> tuple[Reals, Reals, Phasors]:
    """θ, φ and the field, turned until it lies nearest to y on the axis, and scaled to 1 there."""
    axial = np.abs(np.sin(pattern.theta)).argmin()
    (of_theta, of_phi), phi = pattern.field[axial], pattern.phi[axial]
    along_x = of_theta * np.cos(phi) - of_phi * np.sin(phi)
    along_y = of_theta * np.sin(phi) + of_phi * np.cos(phi)
    is_turned = abs(along_x) > abs(along_y)
    on_axis = along_x if is_turned else along_y
    if abs(on_axis) < 0.3 * np.abs(pattern.field).max():
        raise InputError("The probe's pattern must have its beam along +z.", "probe")
    return pattern.theta, pattern.phi + is_turned * np.pi / 2, pattern.field / on_axis


def _plane_waves(theta: Reals, phi: Reals) -> Reals:
    """Ex, Ey, ηHx and ηHy of a wave along θ, and of one along φ: (2, 4, ...)."""
    theta_hat = np.cos(theta) * [np.cos(phi), np.sin(phi)]
    phi_hat = np.array([-np.sin(phi), np.cos(phi)])
    # A wave along θ has ηH = −φ, and one along φ has ηH = θ.
    return np.array([[*theta_hat, *-phi_hat], [*phi_hat, *theta_hat]])


@lru_cache(64)
def antenna_taps(probe: Probe, wavelength: float) -> tuple[Reals, Phasors]:
    """Places (n, 2) in the mouth, and there the weights (4, n) of Ex, Ey, ηHx and ηHy.

    A wave that arrives head-on reads as its own field at the mouth.
    """
    theta, phi, field = _in_own_axes(_pattern_of(probe, wavelength))
    sin, cos = np.sin(theta), np.cos(theta)
    # Grazing waves count for little.
    waves = _plane_waves(theta, phi) * cos
    wanted, slant = (field.T * cos).ravel(), sin * [np.cos(phi), np.sin(phi)]
    lines = [np.zeros(1)]
    lines += [step * (np.arange(n) - (n - 1) / 2) for n, step in product(_COUNTS[1:], _SPACINGS)]
    lattices = sorted(
        product(lines, lines, _ROWS), key=lambda own: len(own[0]) * len(own[1]) * len(own[2])
    )
    fits = []
    for across, along, rows in lattices:
        places = np.array(list(product(across, along)))
        phased = waves[:, rows, None] * np.exp(2j * np.pi * places @ slant)
        columns = phased.transpose(1, 2, 0, 3).reshape(-1, len(wanted))
        gram = columns.conj() @ columns.T
        gram += _RIDGE * gram.diagonal().real.mean() * np.eye(len(gram))
        weights = np.zeros((4, len(places)), complex)
        weights[rows] = np.linalg.solve(gram, columns.conj() @ wanted).reshape(len(rows), -1)
        error = np.linalg.norm(weights[rows].ravel() @ columns - wanted) / np.linalg.norm(wanted)
        fits.append((error, places * wavelength, weights))
        if error < _CLOSE:
            break
    least = min(fit[0] for fit in fits)
    if least > _USABLE:
        raise InputError(
            "No antenna up to three wavelengths wide has the probe's pattern. Check that its phase "
            "is right, and is taken about the probe's mouth.",
            "probe",
        )
    _, places, weights = next(fit for fit in fits if fit[0] <= max(_NEARLY_BEST * least, _CLOSE))
    # Head-on, ηHx = Ey.
    return places, weights / weights[1:3].sum()


def response_over_point(probe: Probe, wavelength: float, theta: Reals, phi: Reals) -> Reals:
    """The size of the probe's pattern over that of a point probe, at angles in its own axes."""
    places, weights = antenna_taps(probe, wavelength)
    theta, phi = np.broadcast_arrays(theta, phi)
    slant = np.sin(theta) * [np.cos(phi), np.sin(phi)]
    phased = np.tensordot(
        weights, np.exp(2j * np.pi / wavelength * np.tensordot(places, slant, 1)), 1
    )
    level = np.linalg.norm((_plane_waves(theta, phi) * phased).sum(axis=1), axis=0)
    return np.asarray(level / np.sqrt(np.maximum(1 - slant[1] ** 2, 1e-12)))
