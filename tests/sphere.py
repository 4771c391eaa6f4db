"""Scans all around a device, and the far field that they should give."""

from dataclasses import replace

import numpy as np

from nfsource_gui.analysis.derived.far_field import far_field
from nfsource_gui.scan.scan import Scan
from tests.mie import scattered_field, spherical_axes
from tests.support import solve

K = 2 * np.pi / 0.1
FREQUENCY = 299_792_458 / 0.1


def shell(step_deg):
    theta, phi = np.radians(np.mgrid[step_deg / 2 : 180 : step_deg, 0:360:step_deg]).reshape(2, -1)
    return theta, phi


def noisy(values, share=0.03):
    wobble = np.random.default_rng(0).normal(size=(len(values), 6)).view(complex)
    return values + share * np.abs(values).max() * wobble


def pattern_error_db(result, truth):
    error = far_field(result, 10, 30).field - truth
    return 20 * np.log10(np.linalg.norm(error, axis=2).max() / np.linalg.norm(truth, axis=2).max())


def mie_scan(kr):
    theta, phi = shell(15)
    axes = spherical_axes(theta, phi)
    values = np.einsum("pi,pij->pj", scattered_field(np.pi, kr, theta, phi), axes)
    return Scan(axes[:, 0] * kr / K, values, ("Ex", "Ey", "Ez"), FREQUENCY)


def mie_pattern():
    theta, phi, kr = *np.radians(np.mgrid[0:181:10, 0:360:30]).reshape(2, -1), 1e5
    pattern = scattered_field(np.pi, kr, theta, phi)[:, 1:] * kr / K * np.exp(1j * kr)
    return pattern.reshape(19, 12, 2)


def solve_sphere(method):
    scan = mie_scan(3 * np.pi)
    return solve(replace(scan, values=noisy(scan.values)), shape="sphere:50mm", method=method)
