"""Seeded devices on faulty benches, from a generator that shares no code with the product."""

from dataclasses import replace

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from nfsource_gui.analysis.derived.emission import emissions
from nfsource_gui.analysis.derived.predictions import field_at
from nfsource_gui.project.notes import Notes
from nfsource_gui.reports.facts import result_facts
from nfsource_gui.scan.edits import Edits
from nfsource_gui.scan.scan import Scan
from tests import benches, nec
from tests.benches import EVERYDAY, HEIGHT, bench, gaps, is_right
from tests.support import case, codes, plane_points, read, solve, strong, synthetic


@pytest.mark.parametrize("name", ["loops", "inductors", "bend", "arc", "pair"])
def test_the_everyday_faults_leave_the_right_sources(name):
    made = bench(name, EVERYDAY, 1)
    result = solve(made.scan, **made.settings)
    assert is_right(result, made.parts)
    for part in (part for part in made.parts if len(part.line) > 1):
        paths = [source.path for source in result.sources if source.path]
        assert min(gaps(path, part.line).max() for path in paths) < HEIGHT / 2


def test_the_bench_is_told_in_words_unless_it_is_trusted():
    made = bench("loops", ("height",), 2)
    result = solve(made.scan, **made.settings)
    (height,) = [finding for finding in result.bench if finding.name == "height"]
    assert abs(height.value - made.lift) < max(3 * height.sigma, HEIGHT / 50)
    assert ("higher" if made.lift > 0 else "lower") in dict(result_facts(result, Notes()))["Bench"]
    assert solve(made.scan, ideal_bench="yes", **made.settings).bench == ()


def test_a_large_probe_that_is_not_stated_makes_no_false_sources():
    made = bench("loops", ("probe",), 3)
    assert is_right(solve(made.scan, ground="yes"), made.parts)


def test_tall_parts_have_their_own_height():
    made = bench("inductors", (), 4)
    heights = sorted(source.position[2] for source in solve(made.scan, **made.settings).sources)
    assert heights == pytest.approx([0.0007, 0.0007, 0.003, 0.003], abs=0.0006)


@pytest.mark.parametrize("fault", ["bow", "compression", "echo"])
def test_a_fault_that_the_model_lacks_leaves_the_right_sources(fault):
    made = bench("loops", (*EVERYDAY, fault), 5)
    result = solve(made.scan, **made.settings)
    assert is_right(result, made.parts)


@pytest.mark.parametrize(("unlocked", "clocks"), [(False, "shared"), (True, "separate")])
def test_levels_alone_show_whether_the_parts_share_a_clock(unlocked, clocks):
    made = bench("loops", ("height", "spikes"), 6, levels_only=True, unlocked=unlocked)
    result = solve(made.scan, **made.settings)
    assert is_right(result, made.parts)
    assert result.parameters["clocks"] == clocks


@pytest.mark.parametrize("method", ["dmmse", "tikhonov"])
def test_a_three_axis_probes_total(method):
    made = bench("loops", (), 7, levels_only=True, axes=(0, 1, 2))
    total = np.linalg.norm(made.scan.values, axis=1)
    scan = Scan(made.scan.points, total, ("H",), made.scan.frequency)
    result = solve(scan, method=method, **made.settings)
    assert min(gaps(part.line, [result.sources[0].position])[0] for part in made.parts) < HEIGHT / 2
    assert method != "dmmse" or is_right(result, made.parts)
    assert field_at(result, scan.points, ("H",)).shape == scan.values.shape


@pytest.mark.slow
def test_neither_threads_nor_rounding_change_the_list():
    made = bench("bend", EVERYDAY, 8)
    wobble = 1 + 1e-15 * np.random.default_rng(0).normal(size=made.scan.values.shape)
    first = solve(made.scan, **made.settings)
    with threadpool_limits(2):
        second = solve(replace(made.scan, values=made.scan.values * wobble), **made.settings)
    for one, other in zip(first.sources, second.sources, strict=True):
        assert other.position == pytest.approx(one.position, abs=1e-6)


def test_two_glitches_kept_by_hand_leave_the_sources():
    scan = read(case("plane.csv"))
    kept = Edits().keeping([(row, name) for row in (3, 6) for name in scan.components])
    result = solve(scan, kept)
    for one, other in zip(solve(scan).sources, result.sources, strict=True):
        assert other.position == pytest.approx(one.position, abs=2e-4)
    assert any("σ off" in warning.message for warning in result.warnings)


@pytest.mark.slow
@pytest.mark.parametrize("guess", ["20mm", "300mm"])
def test_a_distance_is_fitted_from_a_wild_guess(guess):
    places, moments = [(-0.03, 0.01, 0), (0.04, -0.02, 0)], np.outer([1, 0.5j], np.eye(6)[1])
    scan = synthetic(plane_points(21, 17, 0.02, 0.15), places, moments, noise=0.002)
    result = solve(scan, distance=guess, fit_distance="yes")
    assert (result.distance, len(result.sources)) == (pytest.approx(0.15, rel=0.01), 2)


def test_necs_traces_are_two_paths_and_a_point():
    result = solve(read(case("traces.csv")), ground="yes")
    assert sorted(source.form for source in strong(result, -20)) == ["path", "path", "point"]
    for line in nec.TRACES[:2]:
        path = min((s.path for s in result.sources if s.path), key=lambda p: gaps(p, line).max())
        assert max(gaps(path, line).max(), gaps(line, path).max()) < 0.002
    model = nec.traces_board()
    higher = model.scan("H", 21, 0.004, 0.014)
    error = field_at(result, higher.points, higher.components) - higher.values
    assert np.linalg.norm(error) < 0.03 * np.linalg.norm(higher.values)
    true = 20 * np.log10(np.linalg.norm(model.far_field()[:10], axis=2).max() / 10 / 1e-6)
    assert emissions(result)[1].low < true < emissions(result)[1].high


@pytest.mark.slow
def test_a_cable_that_leaves_the_scan_is_named_and_widens_the_interval():
    points, k = plane_points(31, 31, 0.003, HEIGHT), 2 * np.pi
    part = benches.trace(np.array([(0.0, 0.01), (0.2, 0.01)]), k, 0.002)
    scan = Scan(points, benches.magnetic_field(part, points, k)[:, :2], ("Hx", "Hy"), 299_792_458)
    result = solve(scan, ground="yes")
    assert result.sources[0].leaves_scan
    assert "cable-leaves-scan" in codes(result)
    assert emissions(result)[0].high - emissions(result)[0].low > 6


@pytest.mark.slow
def test_a_source_25_db_below_an_aperture_is_listed():
    points, cells = (
        plane_points(41, 41, 0.012, 0.04),
        plane_points(13, 13, 0.0075, 0) - (0.08, 0, 0),
    )
    each = [
        synthetic(points, at, np.tile(np.eye(6)[1], (len(at), 1)), noise=noise, wavelength=0.03)
        for at, noise in ((cells, 0.001), ([(0.13, 0.05, 0)], 0))
    ]
    aperture, weak = (scan.values / np.linalg.norm(scan.values) for scan in each)
    region, point = solve(replace(each[0], values=aperture + 10 ** (-25 / 20) * weak)).sources
    assert (region.form, point.form) == ("region", "point")
    assert (*point.position[:2], point.level_db / 1000) == pytest.approx(
        (0.13, 0.05, -0.025), abs=2e-3
    )
