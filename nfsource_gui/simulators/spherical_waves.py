"""The far field as spherical-wave coefficients, in the `.sph` form of TICRA and Feko."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from nfsource_gui.arrays import Phasors, Reals, power
from nfsource_gui.errors import InputError
from nfsource_gui.formats.files.progress import report
from nfsource_gui.physics.green import IMPEDANCE
from nfsource_gui.scan.units import format_si
from nfsource_gui.simulators.device import Device
from nfsource_gui.simulators.sphere import field_along, unit_vectors
from nfsource_gui.simulators.text import Export, never_opened, real_and_imaginary, rows

# A file of this degree takes 17 MB.
MOST_DEGREE = 500
# Feko writes no fewer, even for a Hertzian dipole.
_LEAST_DEGREE = 2
# The highest degrees and orders are left out while together they hold less of the power.
_NEGLIGIBLE = 1e-9
_PARTS = ["% .8E"] * 4
_HEADER = """\
Spherical waves written by NF Source, Freq [GHz]: {gigahertz:.9f}
{comments}
 {samples} {samples} {degree} {order}
 Frequency = {frequency:.9E} Hz
 0.0E+00 0.0E+00 0.0E+00 0.0E+00 0.0E+00
 0.0E+00 0.0E+00 0.0E+00 0.0E+00 0.0E+00
\x20
\x20
"""


def _legendre(theta: Reals, degree: int) -> Iterator[tuple[Reals, Reals]]:
    """For n = 1 to `degree`: P / sin θ and dP/dθ of the orders 0 to n, each (n + 1, angles).

    ∫P² sin θ dθ is 1, and there is no Condon–Shortley sign. No angle may be at a pole.
    """
    sine = np.sin(theta)
    cosine = np.cos(theta)
    before = np.zeros((0, len(theta)))
    last = np.full((1, len(theta)), np.sqrt(0.5))
    for n in range(1, degree + 1):
        m = np.arange(n)[:, None]
        weight = np.sqrt((n**2 - m**2) / (4 * n**2 - 1))
        weight_before = np.sqrt(((n - 1) ** 2 - m[:-1] ** 2) / abs(4 * (n - 1) ** 2 - 1))
        lower = cosine * last
        lower[:-1] -= weight_before * before
        now = np.vstack([lower / weight, np.sqrt(1 + 0.5 / n) * sine * last[-1]])
        slope = n * cosine * now
        slope[:-1] -= (2 * n + 1) * weight * last
        yield now / sine, slope / sine
        before = last
        last = now


def _coefficients(theta: Reals, weights: Reals, field: Phasors) -> Phasors:
    """Q′ for TE and TM, (n − 1, m, 2), with negative m counting from the end.

    `field` is r·E in peak volts, (θ, φ, 2), at Gauss–Legendre nodes in cos θ and even steps of φ.
    """
    degree = len(theta) - 1
    # The coefficients are Hansen's, in exp(−iωt), over √(8π).
    hansen = field.conj() / np.sqrt(8 * np.pi * IMPEDANCE)
    by_order = 2 * np.pi * np.fft.fft(hansen, axis=1, norm="forward") * weights[:, None, None]
    along_theta, along_phi = np.ascontiguousarray(by_order.T)
    found = np.zeros((degree, 2 * degree + 1, 2), complex)
    for n, (over_sine, slopes) in enumerate(_legendre(theta, degree), 1):
        m = np.arange(-n, n + 1)
        turning = -1j * m[:, None] * over_sine[np.abs(m)]
        slope = slopes[np.abs(m)]
        scale = np.where(m > 0, (-1.0) ** m, 1.0) * 1j ** (n % 4) / np.sqrt(2 * np.pi * n * (n + 1))
        found[n - 1, m, 0] = 1j * scale * (turning * along_theta[m] - slope * along_phi[m]).sum(1)
        found[n - 1, m, 1] = scale * (slope * along_theta[m] + turning * along_phi[m]).sum(1)
    return found


def _degree_about(device: Device, centre: Reals) -> int:
    reach = np.linalg.norm(device.radiator.positions - centre, axis=1).max()
    radians = device.radiator.wavenumber * reach
    return int(radians + 4.5 * np.cbrt(radians)) + 5


def _centre(device: Device) -> Reals:
    """The file's origin, unless the sources lie too far from it."""
    positions = device.radiator.positions
    for centre in (np.zeros(3), (positions.min(axis=0) + positions.max(axis=0)) / 2):
        if _degree_about(device, centre) <= MOST_DEGREE:
            return np.asarray(centre)
    raise InputError(
        f"The sources span too many wavelengths for spherical waves up to degree {MOST_DEGREE}. "
        "Export the far field as .cut or .ffe."
    )


def _expansion(device: Device, centre: Reals) -> Phasors:
    degree = _degree_about(device, centre)
    cosines, weights = np.polynomial.legendre.leggauss(degree + 1)
    theta = np.arccos(cosines)
    phi = np.linspace(0, 2 * np.pi, 2 * degree + 2, endpoint=False)
    vectors = unit_vectors(*(own.ravel() for own in np.meshgrid(theta, phi, indexing="ij")))
    about_centre = np.exp(-1j * device.radiator.wavenumber * vectors[:, 0] @ centre)
    field = field_along(device, vectors) * about_centre[:, None]
    report("Working out the spherical waves")
    return _coefficients(theta, weights, field.reshape(len(theta), len(phi), 2))


def _count_needed(powers: Reals) -> int:
    from_here_on = np.cumsum(powers[::-1])[::-1]
    return int((from_here_on > _NEGLIGIBLE * from_here_on[0]).sum())


def _blocks(waves: Phasors, degree: int, order: int) -> Iterator[str]:
    for m in range(order + 1):
        own = waves[max(m, 1) - 1 : degree][:, [-m, m] if m else [0]]
        yield f" {m} {power(own).sum() / 2:.12E}\n"
        yield rows(_PARTS, real_and_imaginary(own.reshape(-1, 2)))


def spherical_waves(device: Device, _: Path) -> Export:
    centre = _centre(device)
    waves = _expansion(device, centre)
    powers = power(waves).sum(axis=2)
    orders = np.abs(np.fft.fftfreq(powers.shape[1], 1 / powers.shape[1])).round().astype(int)
    degree = max(_count_needed(powers.sum(axis=1)), _LEAST_DEGREE)
    by_order = np.bincount(orders, powers.sum(axis=0)).astype(float)
    order = _count_needed(by_order) - 1
    order = min(max(order, _LEAST_DEGREE), degree)
    place = "the scan's origin"
    if centre.any():
        place = f"({', '.join(f'{own:.9g}' for own in centre)}) m in the scan's frame"
    facts = [f"The waves are about {place}.", *device.behind]
    if device.ground:
        facts.append(
            f"The waves include the images in the ground plane at {device.ground.plane}. They hold "
            "in front of it only, and their power is twice the device's."
        )
    header = _HEADER.format(
        gigahertz=device.frequency / 1e9,
        comments=" ".join([*device.support, *facts, *device.caveats]),
        samples=2 * degree + 2,
        degree=degree,
        order=order,
        frequency=device.frequency,
    )
    reach = np.linalg.norm(device.radiator.positions - centre, axis=1).max()
    nearest = max(2 * reach, degree / device.radiator.wavenumber)
    use = (
        f"In GRASP or Feko, import it as a spherical-wave source. Its degrees run to {degree}, and "
        f"it holds beyond {format_si(nearest, 'm')} from its centre."
    )
    text = header + "".join(_blocks(waves, degree, order))
    return Export([text], [use, *facts, never_opened("GRASP or Feko")])
