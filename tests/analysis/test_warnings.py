"""The warnings that no test of a device meets on its way."""

from dataclasses import replace

import numpy as np
import pytest

from nfsource_gui.analysis.derived.emission import emissions
from nfsource_gui.reports.tables import source_table
from tests.support import codes, patch_array, plane_points, solve, synthetic

POINTS, ALONG_Y = plane_points(21, 21, 0.01, 0.02), np.eye(6)[1:2] * 1e-6


@pytest.fixture(scope="module")
def aperture():
    cells = plane_points(13, 13, 0.0075, 0)
    points = plane_points(25, 25, 0.012, 0.06)
    return synthetic(points, cells, ALONG_Y.repeat(len(cells), 0), noise=0.003, wavelength=0.03)


@pytest.mark.slow
def test_a_distance_far_below_the_step_is_questioned():
    noise = np.random.default_rng(0).rayleigh(size=len(POINTS))
    scan = replace(synthetic(POINTS, [(0, 0, 0)], ALONG_Y, ("Ey",)), values=noise)
    assert "distance-unsupported" in codes(solve(scan, distance="0.2mm"))


def test_a_source_at_the_edge():
    assert "source-at-edge" in codes(solve(synthetic(POINTS, [(0.102, 0, 0)], ALONG_Y)))


@pytest.mark.slow
def test_an_aperture_fixes_neither_its_distance_nor_its_phase_sign(aperture):
    found = codes(solve(aperture, fit_distance="yes", method="tikhonov"))
    assert {"distance-uncertain", "phase-sign-unchecked"} <= found


@pytest.mark.slow
def test_patches_seen_from_close_by_are_no_dipoles():
    result = solve(patch_array("intact"), elements="3x3:57mm", method="tikhonov")
    assert "elements-from-map" in codes(result)


def test_a_source_that_the_stated_errors_drown():
    places = [(-0.05, 0, 0), (0.05, 0.02, 0)]
    scan = synthetic(POINTS, places, ALONG_Y * [[1], [0.03]], noise=0.0005)
    assert "fleeting-sources" in codes(solve(scan, amplitude_error="0.3", error_runs="4"))


def test_a_field_that_the_model_may_not_make_marks_its_row():
    points = plane_points(21, 21, 0.002, 0.02)
    scan = synthetic(points, [(0, 0, 0)], ALONG_Y + 0.3 * np.eye(6)[0] * 1e-6)
    result = solve(scan, axes="y", model="electric", ideal_bench="yes")
    assert "doubtful-sources" in codes(result)
    assert any(row[0].endswith("?") for row in source_table(result).rows())


@pytest.mark.parametrize("has_phase", [True, False])
@pytest.mark.parametrize("method", ["dmmse", "tikhonov", "landweber"])
def test_at_10_mhz_three_metres_lie_in_the_near_field(method, has_phase):
    scan = synthetic(
        plane_points(25, 25, 0.008, 0.02), [(0, 0, 0)], ALONG_Y, noise=1e-3, wavelength=30
    )
    kr = 2 * np.pi / 30 * 3
    radial = 60 * 1e-6 / 3**2 * abs(1 + 1 / (1j * kr))
    scan = scan if has_phase else replace(scan, values=np.abs(scan.values))
    emission = emissions(solve(scan, method=method, model="electric"))[0]
    assert emission.level == pytest.approx(20 * np.log10(radial / 1e-6), abs=1.5)
