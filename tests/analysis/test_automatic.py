from dataclasses import replace

import numpy as np
import pytest

from tests import scenes
from tests.support import (
    case,
    compare,
    horn,
    match_at,
    patch_array,
    plane_points,
    read,
    rejected_rows,
    solve,
    subset,
    synthetic,
    truth,
    with_spikes,
)

SEEDS = range(9000, 9060)


@pytest.mark.slow
@pytest.mark.parametrize("spoilt", [0.19, 0.3])
def test_the_line_experiment_needs_no_parameter(spoilt):
    right, error, told, covered = scenes.line_statistics(SEEDS, spoilt)
    assert right >= 0.95
    assert error < 1.15 * told
    assert 0.9 <= covered <= 0.99


@pytest.mark.slow
@pytest.mark.parametrize(
    ("trial", "share"),
    [
        (scenes.pair_is_split, 0.8),
        (scenes.weak_source_is_found, 0.95),
        (scenes.noise_gives_nothing, 0.95),
    ],
)
def test_pairs_weak_sources_and_noise(trial, share):
    assert np.mean([trial(seed) for seed in SEEDS]) >= share


@pytest.mark.parametrize("method", ["dmmse", "tikhonov", "landweber"])
def test_noise_alone_says_so(method):
    scan = read(case("plane.csv"))
    noise = np.random.default_rng(0).normal(size=(len(scan.points), 4)).view(complex)
    result = solve(replace(scan, values=noise), method=method)
    assert not result.sources
    assert "no-sources" in {warning.code for warning in result.warnings}


@pytest.mark.parametrize(("gain", "stretch"), [(1, 1), (1e-12, 1), (1e12, 1), (1, 1e3), (1, 1e-3)])
def test_scale_changes_only_the_units(gain, stretch):
    scan = read(case("plane.csv"))
    plain = solve(scan)
    scaled = solve(
        replace(
            scan,
            values=scan.values * gain,
            points=scan.points * stretch,
            frequency=scan.frequency / stretch,
        )
    )
    assert (scaled.rejected == plain.rejected).all()
    for one, other in zip(plain.sources, scaled.sources, strict=True):
        assert np.array(other.position) / stretch == pytest.approx(one.position, abs=1e-7)
        assert np.array(other.moment) / gain / stretch**2 == pytest.approx(
            one.moment, abs=1e-4 * one.strength
        )
    assert (gain, stretch) != (1, 1) or scaled.sources == plain.sources


def dropouts(values, generator):
    values[generator.random(len(values)) < 0.1] = 0


def dead_scan_line(values, generator):
    values[20 * 41 : 21 * 41] = 0


def offset_scan_line(values, generator):
    values[18 * 41 + 5 : 19 * 41] += 0.01


def missing_points(values, generator):
    values[generator.random(values.shape) < 0.3] = np.nan


def overload_codes(values, generator):
    values[[3, 500, 900], 0] = 9.9e37


@pytest.mark.parametrize(
    "spoil", [dropouts, dead_scan_line, offset_scan_line, missing_points, overload_codes]
)
def test_what_benches_do_to_a_scan(spoil):
    scan = read(case("plane.csv"))
    values = scan.values.copy()
    spoil(values, np.random.default_rng(0))
    result = solve(replace(scan, values=values))
    gaps, moment_errors = compare(result, truth("plane")["sources"])
    assert len(result.sources) == 6
    assert gaps.max() < 0.5e-3
    assert moment_errors.max() < 0.03


@pytest.mark.slow
@pytest.mark.parametrize("method", ["dmmse", "tikhonov"])
@pytest.mark.parametrize("height", [0.006, 0.01, 0.015])
def test_a_sharp_peak_is_no_glitch(height, method):
    places = [(0.0, 0.0, 0), (0.073, -0.041, 0)]
    scan = synthetic(
        plane_points(31, 31, 0.01, height),
        places,
        [[0, 0, 0, 1e-9, 0, 0], [0, 0, 0, 0, 5e-10j, 0]],
        ("Hx", "Hy"),
        0.002,
    )
    result = solve(scan, method=method, screen="yes")
    assert result.rejected.sum() <= 1
    np.testing.assert_allclose(sorted(s.position for s in result.sources[:2]), places, atol=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["dmmse", "tikhonov", "landweber"])
@pytest.mark.parametrize("band", "XK")
def test_spikes_on_the_measured_horns(band, method):
    clean, further = horn(band), horn(band, "05")
    spiked, rows = with_spikes(clean, 0.1, np.random.default_rng(77))
    result = solve(spiked, distance="50mm", method=method, screen="yes")
    assert len(rejected_rows(result) & rows) >= 0.97 * len(rows)
    assert match_at(result, further) > 0.99
    assert solve(clean, distance="50mm", method=method, screen="yes").rejected.mean() <= 0.01


@pytest.mark.slow
def test_a_dead_scan_line_through_the_horns_beam():
    scan = horn("X")
    values = scan.values.copy()
    values[12 * 25 : 13 * 25] = 0
    assert match_at(solve(replace(scan, values=values), distance="50mm"), horn("X", "05")) > 0.99


@pytest.mark.slow
def test_spikes_on_the_patch_array():
    spiked, rows = with_spikes(patch_array("intact"), 0.1, np.random.default_rng(77))
    found = rejected_rows(solve(spiked))
    assert len(found & rows) >= 0.97 * len(rows)
    assert len(found - rows) <= 10


def test_a_handful_of_points_does_not_break_the_solver():
    result = solve(subset(read(case("plane.csv")), [0, 1, 2, 41, 42, 43]))
    assert np.isfinite(result.fitted).all()


@pytest.mark.slow
def test_a_dense_scan_gives_its_sources_by_way_of_a_sample():
    scan, positions, moments = scenes.planar_scene(171, 5)
    result = solve(scan)
    assert len(result.sources) == 10
    for source in result.sources:
        nearest = np.linalg.norm(positions - source.position, axis=1).argmin()
        assert source.position == pytest.approx(positions[nearest], abs=2e-4)
        assert source.moment[:2] == pytest.approx(moments[nearest], abs=1e-8)
