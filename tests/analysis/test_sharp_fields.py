"""Fields so sharp that their peaks look like glitches, and rejected samples that may be field."""

from dataclasses import replace

import numpy as np
import pytest

from nfsource_gui.analysis.maps.extended import extended_solution, fit_sheet
from nfsource_gui.analysis.model.settings import Settings
from nfsource_gui.analysis.posing.problem import Problem
from nfsource_gui.estimator.evidence.misfit import lost_peaks
from nfsource_gui.scan.edits import Edits
from nfsource_gui.solvers.steps import finish
from tests.estimator.setups import setup_for
from tests.support import (
    case,
    codes,
    horn,
    match_at,
    plane_points,
    read,
    solve,
    synthetic,
    with_spikes,
)

HEIGHT = 0.01
PLACES = np.array([(-0.043, 0.021, 0), (0.002, -0.034, 0), (0.047, 0.012, 0)])
SIZES = np.array([1, 0.5j, -0.7]) * 1e-8


def loops(points, places, axis):
    moments = np.outer(SIZES, np.eye(6)[3 + axis])
    return synthetic(points, places, moments, ("H" + "xyz"[axis],), 0.005, wavelength=1.0)


def assert_finds(result, places):
    found = sorted(result.sources, key=lambda source: source.position)
    np.testing.assert_allclose([source.position for source in found], places, atol=HEIGHT / 20)
    np.testing.assert_allclose([source.strength for source in found], np.abs(SIZES), rtol=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("step", [0.6, 0.9])
@pytest.mark.parametrize("has_phase", [True, False])
def test_flat_loops_under_a_coarse_scan(step, has_phase):
    scan = loops(plane_points(25, 25, step * HEIGHT, HEIGHT), PLACES, 2)
    result = solve(scan if has_phase else replace(scan, values=np.abs(scan.values)))
    assert_finds(result, PLACES)
    assert not result.rejected.any()


def test_peaks_are_told_from_the_glitches_beside_them():
    scan = loops(plane_points(25, 25, 0.7 * HEIGHT, HEIGHT), PLACES, 2)
    result = solve(with_spikes(scan, 0.05, np.random.default_rng(0))[0])
    assert_finds(result, PLACES)
    assert "glitches-uncertain" in codes(result)


@pytest.mark.parametrize("axis", range(3))
def test_loops_under_a_line(axis):
    places = PLACES * (2, 0, 0)
    assert_finds(solve(loops(plane_points(61, 1, HEIGHT / 2, HEIGHT), places, axis)), places)


def test_a_line_without_phase_is_only_a_hint():
    scan = loops(plane_points(61, 1, HEIGHT / 2, HEIGHT), PLACES * (2, 0, 0), 0)
    assert "line-without-phase" in codes(solve(replace(scan, values=np.abs(scan.values))))


@pytest.mark.slow
def test_many_points_close_together_are_not_a_region():
    generator = np.random.default_rng(0)
    places = plane_points(4, 3, 0.06, 0) + generator.uniform(-0.004, 0.004, (12, 3)) * (1, 1, 0)
    moments = np.pad(1e-6 * np.exp(2j * np.pi * generator.random((12, 2))), ((0, 0), (0, 4)))
    scan = synthetic(
        plane_points(31, 31, 0.015, 0.03), places, moments, noise=0.005, wavelength=0.125
    )
    assert [source.extent for source in solve(scan).sources] == [0] * 12


def test_a_rejected_patch_is_pointed_out_and_scattered_glitches_are_not():
    scan = read(case("plane.csv"))
    assert "rejected-patch" not in codes(solve(scan))
    values = scan.values.copy()
    values[20 * 41 : 22 * 41] = 0
    assert "rejected-patch" in codes(solve(replace(scan, values=values)))


def test_a_pattern_that_no_source_can_make_is_not_called_noise():
    points = plane_points(21, 21, 0.002, 0.2)
    spot = np.exp(-(points[:, 0] ** 2 + points[:, 1] ** 2) / 0.006**2) + 0.01
    scan = replace(loops(points, PLACES, 0), values=spot)
    assert codes(solve(scan)) & {"poor-fit", "no-sources"} == {"poor-fit"}


@pytest.mark.slow
def test_an_even_aperture_is_one_region_and_not_its_dipoles():
    cells = plane_points(17, 17, 0.0075, 0)
    moments = np.tile([0, 1e-8, 0, 0, 0, 0], (len(cells), 1))
    scan = synthetic(
        plane_points(41, 41, 0.012, 0.06), cells, moments, noise=0.003, wavelength=0.03
    )
    (source,) = solve(scan).sources
    assert source.extent == pytest.approx(0.12, rel=0.15)


@pytest.mark.slow
def test_a_point_beside_an_aperture_leaves_the_sheet_and_owns_its_dipole():
    cells = np.vstack([plane_points(13, 13, 0.025, 0) - (0.2, 0, 0), (0.45, 0.25, 0)])
    moments = np.outer([1] * 169 + [8], [1e-4, 0, 0, 0, 0, 0])
    scan = synthetic(plane_points(41, 31, 0.04, 0.15), cells, moments, noise=0.003)
    sheet = finish(fit_sheet(Problem.of(scan, Settings(), Edits())))
    solution = finish(extended_solution(sheet))
    assert [row.form for row in solution.sources] == ["region", "point"]
    assert solution.sources[1].position[:2] == pytest.approx((0.45, 0.25), abs=0.005)
    assert np.flatnonzero(solution.radiator.owners == 1).tolist() == [0]


@pytest.mark.slow
def test_two_dead_scan_lines_are_dropouts():
    scan = horn("X")
    values = scan.values.copy()
    values[300:350] = 0
    result = solve(replace(scan, values=values), distance="50mm")
    assert len(result.sources) == 1
    assert match_at(result, horn("X", "05")) > 0.99


@pytest.mark.slow
@pytest.mark.parametrize("method", ["dmmse", "tikhonov"])
@pytest.mark.parametrize("seed", range(3))
def test_an_analysers_noise_alone_is_no_source(method, seed):
    scan = loops(plane_points(21, 21, HEIGHT / 2, HEIGHT), PLACES, 0)
    noise = 10 ** (np.random.default_rng(seed).normal(0, 3, 441) / 20)
    result = solve(replace(scan, values=noise), method=method)
    assert (result.sources, "no-sources" in codes(result)) == ((), True)


def test_a_source_whose_whole_field_was_rejected_is_a_lost_peak():
    scan = loops(plane_points(25, 25, 0.4 * HEIGHT, HEIGHT), PLACES * 0.5, 2)
    readings = setup_for(scan).readings()
    footprint = np.linalg.norm(scan.points[:, :2] - PLACES[1, :2] * 0.5, axis=1) < 1.3 * HEIGHT
    scattered = np.random.default_rng(0).random(len(footprint)) < 0.05
    assert not lost_peaks(readings, ~scattered[None]).any()
    assert lost_peaks(readings, ~scattered[None] & ~footprint)[0, footprint].mean() > 0.5
