"""Mutual coupling. Elements with currents a have the feeds (1 + Σ cᵢ Kᵢ) a.

The first kernel K is the mutual impedance that the element's own pattern implies, over its
radiation resistance (Wasylkiwskyj and Kahn's minimum-scattering antennas). Its factor is ½ for a
matched element. The others allow for what a real one does besides.
"""

from dataclasses import dataclass

import numpy as np

from nfsource_gui.analysis.elements.pitch import pitch_of
from nfsource_gui.arrays import Phasors, Reals, power
from nfsource_gui.physics.dipoles import Dipoles

_AZIMUTHS = 36
_SIGMA = 0.03


@dataclass(frozen=True, eq=False)
class Coupling:
    """`kernels` is (terms, elements, elements). Each factor has a prior mean and variance."""

    kernels: Phasors
    means: Phasors
    variances: Reals

    def expecting(self, match: float, sigma: float) -> "Coupling":
        """With this prior for the first factor."""
        means = np.append(match, self.means[1:])
        return Coupling(self.kernels, means, np.append(sigma**2, self.variances[1:]))

    def matrix(self, factors: Phasors) -> Phasors:
        return np.asarray(np.eye(self.kernels.shape[1]) + np.tensordot(factors, self.kernels, 1))


def _mutual_impedance(element: Dipoles, side: float, gaps: Reals, bearings: Reals) -> Phasors:
    """For elements `gaps` metres apart, from the power pattern on the scan's `side`."""
    from scipy.special import eval_legendre, spherical_jn, spherical_yn

    cosines, weights = np.polynomial.legendre.leggauss(12)
    azimuths = np.linspace(0, 2 * np.pi, _AZIMUTHS, endpoint=False)
    theta, phi = np.meshgrid(np.arccos(side * (cosines + 1) / 2), azimuths, indexing="ij")
    pattern = power(element.far_field(theta.ravel(), phi.ravel())).sum(axis=1)
    pattern *= weights.repeat(_AZIMUTHS)
    pattern /= pattern.sum() or 1.0
    alignment = np.sin(theta.ravel()) * np.cos(phi.ravel() - azimuths[:, None])
    phases = element.wavenumber * gaps
    impedance = np.zeros(gaps.shape, complex)
    # A wave of higher order than the phase between neighbours is too large there to be trusted.
    for order in (order for order in (0, 2, 4) if order < phases.min() + 1.5):
        moment = eval_legendre(order, alignment) @ pattern
        wave = spherical_jn(order, phases) - 1j * spherical_yn(order, phases)
        along = np.interp(bearings, azimuths, moment, period=2 * np.pi)
        impedance += (2 * order + 1) * (-1j) ** order * wave * along
    return impedance


def coupling_of(element: Dipoles, side: float, places: Reals) -> Coupling:
    count = len(places)
    if count < 2:
        return Coupling(np.zeros((1, 1, 1), complex), np.zeros(1, complex), np.ones(1))
    x, y = (places[:, None, axis] - places[:, axis] for axis in (0, 1))
    pitch = pitch_of(places)
    gaps = np.maximum(np.hypot(x, y), pitch)
    bearings = np.arctan2(y, x)
    mutual = _mutual_impedance(element, side, gaps, bearings)
    kernels = [mutual / max(np.abs(mutual).max(), 1)]
    wave = np.exp(-1j * element.wavenumber * gaps)
    for falloff in (1.5, 3):
        for turn in (1, np.cos(2 * bearings), np.sin(2 * bearings), np.cos(4 * bearings)):
            kernels.append(wave * (pitch / gaps) ** falloff * turn)
    means = np.zeros(len(kernels), complex)
    variances = np.full(len(kernels), _SIGMA**2)
    return Coupling(np.array(kernels) * (1 - np.eye(count)), means, variances)
