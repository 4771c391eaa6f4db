"""Sweeps of an aperture in closed form, with the echoes of a range."""

from dataclasses import replace

import numpy as np

from nfsource_gui.analysis.antenna.correcting import with_range_findings
from nfsource_gui.analysis.model.settings import Settings
from nfsource_gui.analysis.pipeline import solve_steps
from nfsource_gui.declared import from_text
from nfsource_gui.scan.scan import Scan, Sweep
from nfsource_gui.solvers.steps import finish
from tests.antennas import IMPEDANCE, Antenna, unit_vectors
from tests.support import plane_points

LIGHT = 299_792_458
BAND = np.linspace(9e9, 11e9, 21)


def aperture(count=5, frequency=10e9, centre=(0, 0, 0), polarisation=(1, 0)):
    """Huygens sources 14 mm apart, under a taper."""
    cells = np.mgrid[:count, :count].reshape(2, -1).T - (count - 1) / 2
    places = np.pad(0.014 * cells, ((0, 0), (0, 1))) + centre
    currents = np.outer(np.cos(2 * cells / count).prod(axis=1), [*polarisation, 0j])
    return Antenna(places, currents, IMPEDANCE * np.cross((0, 0, 1), currents), frequency)


def radiated_and_directivity(antenna):
    """In watts and dBi, for a beam along z."""
    theta, phi = np.radians(np.mgrid[0.5:180, 0:360:6])
    powers = (np.abs(antenna.far_field(unit_vectors(theta, phi)[0])) ** 2).sum(axis=-1)
    mean = np.average(powers, weights=np.sin(theta))
    peak = (np.abs(antenna.far_field(np.array([0, 0, 1.0]))) ** 2).sum()
    return 2 * np.pi * mean / IMPEDANCE, 10 * np.log10(peak / mean)


def scan_of(antenna, count=25, height=0.09, scale=1.0):
    points = plane_points(count, count, 0.014, height)
    values = scale * antenna.near_field(points)[0, :, :2]
    noise = np.random.default_rng(0).normal(size=(len(points), 4)).view(complex)
    return Scan(
        points, values + 1e-3 * np.abs(values).max() * noise, ("Ex", "Ey"), antenna.frequency
    )


def sweep_with(*paths, count=5, height=0.15, band=BAND, noise=1e-3):
    """Ex behind 17 ns of cable. A path is a copy of the aperture: (centre, size, further delay)."""
    points, scans = plane_points(17, 17, 0.02, height), []
    generator = np.random.default_rng(0)
    for frequency in band:
        values = sum(
            aperture(count, frequency, centre).near_field(points)[0, :, 0]
            * size
            * np.exp(-2j * np.pi * frequency * (17e-9 + delay))
            for centre, size, delay in (((0, 0, 0), 1, 0), *paths)
        )
        wobble = generator.normal(size=2 * len(points)).view(complex)
        values = values + noise * np.abs(values).max() * wobble
        scans.append(Scan(points, values, ("Ex",), frequency))
    return Sweep(tuple(scans))


def with_values(sweep, values):
    pairs = zip(sweep.scans, values, strict=True)
    return Sweep(tuple(replace(scan, values=own) for scan, own in pairs))


def solve_on_range(scan, **settings):
    result = finish(solve_steps(scan, from_text(Settings, settings)))
    return finish(with_range_findings(result, solve_steps))
