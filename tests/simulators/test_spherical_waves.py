"""Spherical-wave files against Feko's own, and against the field that they must give back."""

import re
from dataclasses import replace
from math import factorial

import numpy as np
import pytest
from scipy.special import lpmv

from nfsource_gui.errors import InputError
from nfsource_gui.formats.pattern_files import read_patterns
from nfsource_gui.physics.dipoles import Dipoles
from nfsource_gui.simulators.export import write_for_simulator
from tests.all_around import aperture, result_of, sphere
from tests.antennas import IMPEDANCE
from tests.simulators.devices import DEVICES
from tests.support import outside

THETA, PHI = np.random.default_rng(0).uniform((0.1, 0), (3, 6.2), (40, 2)).T


def read_waves(path):
    """{(n, m): (TE, TM)}, and the radiated power in watts that the file states."""
    lines = path.read_text(encoding="ascii").splitlines()
    degree, order = map(int, lines[2].split()[2:4])
    rows = (np.array(line.split(), float) for line in lines[8:])
    waves, watts = {}, 0.0
    for size in range(order + 1):
        stated, share = next(rows)
        assert stated == size
        watts += 8 * np.pi * share
        for n in range(max(size, 1), degree + 1):
            for m in sorted({-size, size}):
                waves[n, m] = next(rows).view(complex)
    assert next(rows, None) is None
    return waves, watts


def legendre(n, m, theta):
    scale = np.sqrt((n + 0.5) * (factorial(n - m) / factorial(n + m)))
    return (-1) ** m * scale * lpmv(m, n, np.cos(theta))


def far_field_of(waves):
    total = np.zeros((2, len(THETA)), complex)
    for (n, m), (te, tm) in waves.items():
        turning = 1j * m * legendre(n, abs(m), THETA) / np.sin(THETA)
        slope = (legendre(n, abs(m), THETA + 1e-6) - legendre(n, abs(m), THETA - 1e-6)) / 2e-6
        scale = (-1) ** max(m, 0) * (-1j) ** n / np.sqrt(2 * np.pi * n * (n + 1))
        both = -1j * te * np.array([turning, -slope]) + tm * np.array([slope, turning])
        total += scale * np.exp(1j * m * PHI) * both
    return np.sqrt(8 * np.pi * IMPEDANCE) * total.conj().T


def hertzian(moment, place=(0, 0, 0)):
    radiator = Dipoles(np.array([place], float), np.array([[*moment, 0, 0, 0]], complex), 2 * np.pi)
    return replace(result_of(aperture(1), sphere(3, 20)), radiator=radiator)


@pytest.mark.parametrize(
    ("name", "moment"),
    [("", (0, 0, 1)), ("x_", (1, 0, 0)), ("y_", (0, 1, 0)), ("xy_", (0.5**0.5, 0.5**0.5, 0))],
)
def test_a_hertzian_dipole_matches_fekos_file(tmp_path, name, moment):
    fekos, watts = read_waves(
        outside(f"spherical-waves/hertzian_{name}dipole_FarField1_299MHz.sph")
    )
    write_for_simulator(tmp_path / "ours.sph", hertzian(moment))
    ours, our_watts = read_waves(tmp_path / "ours.sph")
    assert list(ours) == list(fekos)
    error = np.linalg.norm([ours[key] - fekos[key] for key in fekos])
    assert error < 1e-3 * np.linalg.norm(list(fekos.values()))
    assert our_watts == pytest.approx(watts, rel=1e-3)


def assert_gives_back(path, result, centre=(0, 0, 0)):
    radiator = replace(result.radiator, positions=result.radiator.positions - centre)
    expected = radiator.far_field(THETA, PHI) * (2**0.5 if result.scan.amplitude == "rms" else 1)
    assert (
        np.abs(far_field_of(read_waves(path)[0]) - expected).max() < 1e-3 * np.abs(expected).max()
    )


def test_an_aperture_off_the_origin_gives_its_field_back(tmp_path):
    antenna = aperture(5, np.eye(3)[[1, 2, 0]], (1, 0.5j), centre=(0.3, -0.2, 0.6))
    result = result_of(antenna, sphere(6))
    write_for_simulator(tmp_path / "out.sph", result)
    assert_gives_back(tmp_path / "out.sph", result)


def test_an_upright_board_over_its_ground(tmp_path):
    result = DEVICES["wall"]()
    remarks = write_for_simulator(tmp_path / "out.sph", result)
    assert_gives_back(tmp_path / "out.sph", result)
    assert "twice the device's" in " ".join(remarks)


def test_far_from_the_origin_the_waves_are_about_the_sources(tmp_path):
    result = hertzian((0, 1, 1j), (200, 0, 0))
    write_for_simulator(tmp_path / "out.sph", result)
    assert "about (200, 0, 0) m" in (tmp_path / "out.sph").read_text()
    assert_gives_back(tmp_path / "out.sph", result, (200, 0, 0))
    apart = result.radiator.plus(hertzian((1, 0, 0)).radiator)
    with pytest.raises(InputError, match="too many wavelengths"):
        write_for_simulator(tmp_path / "out.sph", replace(result, radiator=apart))


@pytest.mark.parametrize("extension", ["sph", "ffs", "ffd", "ffe", "cut"])
def test_every_far_field_says_what_a_cap_does_not_settle(tmp_path, extension):
    result = result_of(aperture(2), sphere(6, last=72))
    path = tmp_path / f"cap.{extension}"
    said = [" ".join(write_for_simulator(path, result))]
    # An .ffd file has no place for words.
    said += [] if extension == "ffd" else [path.read_text(encoding="ascii")]
    for text in said:
        assert re.search("settles theta from 0 to (68|70) degrees", text)
        assert "does not settle" in text
    if extension != "sph":
        (pattern,) = read_patterns(path)
        expected = result.radiator.far_field(pattern.theta, pattern.phi)
        scale = np.vdot(pattern.field, expected) / np.vdot(pattern.field, pattern.field)
        assert pattern.theta.max() == pytest.approx(np.pi)
        assert np.allclose(scale * pattern.field, expected, atol=1e-5 * np.abs(expected).max())


@pytest.mark.parametrize(
    ("points", "words"),
    [
        (sphere(6), "in every direction"),
        (sphere(6, last=72)[:, [2, 0, 1]], "degrees of theta = 90, phi = 0"),
    ],
)
def test_a_whole_sphere_and_a_cap_that_faces_sideways(tmp_path, points, words):
    remarks = write_for_simulator(tmp_path / "out.sph", result_of(aperture(2), points))
    assert words in " ".join(remarks)
