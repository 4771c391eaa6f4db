"""The Mie series for a conducting sphere under an x-polarised wave of 1 V/m along +z."""

import numpy as np
from scipy.special import spherical_jn, spherical_yn

ORDERS = np.arange(1, 22)[:, None]


def _hankel(x, derivative=False):
    return spherical_jn(ORDERS, x, derivative) + 1j * spherical_yn(ORDERS, x, derivative)


def _angular(theta):
    mu, pi = np.cos(theta), [np.zeros_like(theta), np.ones_like(theta)]
    for n in ORDERS[1:, 0]:
        pi.append(((2 * n - 1) * mu * pi[-1] - n * pi[-2]) / (n - 1))
    pi = np.array(pi)
    return pi[1:], ORDERS * mu * pi[1:] - (ORDERS + 1) * pi[:-1]


def scattered_field(ka, kr, theta, phi):
    """The r, θ and φ parts of E, in exp(+jωt). The series is summed in exp(−iωt)."""
    a = (spherical_jn(ORDERS, ka) + ka * spherical_jn(ORDERS, ka, True)) / (
        _hankel(ka) + ka * _hankel(ka, True)
    )
    b = spherical_jn(ORDERS, ka) / _hankel(ka)
    weights = 1j**ORDERS * (2 * ORDERS + 1) / (ORDERS * (ORDERS + 1))
    (pi, tau), radial = _angular(theta), _hankel(kr)
    slope = radial / kr + _hankel(kr, True)
    parts = [
        np.cos(phi) * np.sin(theta) * 1j * a * ORDERS * (ORDERS + 1) * pi * radial / kr,
        np.cos(phi) * (1j * a * tau * slope - b * pi * radial),
        np.sin(phi) * (b * tau * radial - 1j * a * pi * slope),
    ]
    return np.array([(weights * part).sum(axis=0) for part in parts]).T.conj()


def spherical_axes(theta, phi):
    """(points, r θ φ, x y z)"""
    outward = np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], 1)
    around = np.stack([-np.sin(phi), np.cos(phi), 0 * phi], 1)
    return np.stack([outward, np.cross(around, outward), around], 1)
