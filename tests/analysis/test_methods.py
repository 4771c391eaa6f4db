from dataclasses import replace

import numpy as np
import pytest

from nfsource_gui.analysis.model.settings import Settings
from nfsource_gui.declared import options_of
from nfsource_gui.errors import InputError
from nfsource_gui.experiments.line import unit_moment
from nfsource_gui.formats.readers.native import write_scans
from tests.support import (
    case,
    compare,
    plane_points,
    read,
    rejected_rows,
    solve,
    subset,
    synthetic,
    truth,
)

PLACE = (0.031, -0.017, 0.0)


def one_dipole(height=0.04, step=0.01, **options):
    return synthetic(
        plane_points(25, 19, step, height), [PLACE], [[0, 1e-6, 0, 0, 0, 0]], **options
    )


def codes(result):
    return {warning.code for warning in result.warnings}


@pytest.mark.parametrize("suffix", ["csv", "h5"])
@pytest.mark.parametrize("name", ["line", "plane"])
def test_defaults_find_necs_sources_and_glitches(name, suffix, tmp_path):
    write_scans(tmp_path / f"scan.{suffix}", [read(case(f"{name}.csv"))])
    result, known = solve(read(tmp_path / f"scan.{suffix}")), truth(name)
    gaps, moment_errors = compare(result, known["sources"])
    assert len(result.sources) == len(known["sources"])
    assert gaps.max() < 0.5e-3
    assert moment_errors.max() < 0.02
    assert len(rejected_rows(result) ^ set(known["outliers"])) <= 1


@pytest.mark.parametrize("method", options_of(Settings)["method"].choices)
def test_every_method_ends_in_the_source(method):
    (source,) = solve(one_dipole(), method=method).sources
    assert source.position == pytest.approx(PLACE, abs=2e-3)
    assert source.moment[1] == pytest.approx(1e-6, rel=0.2)
    assert (source.kind, source.extent) == ("electric", 0)


@pytest.mark.parametrize("solver", ["reweighted", "descent"])
def test_given_parameters_work_on_the_published_example(solver):
    result = solve(
        read(case("line-experiment.csv")), solver=solver, alpha1="0.1", alpha2="0.1", gamma2="0.1"
    )
    assert sorted(round(s.position[0], 2 + 1) for s in result.sources) == pytest.approx(
        [-0.605, -0.305, -0.005, 0.295, 0.595], abs=0.006
    )
    assert [s.strength for s in result.sources] == pytest.approx([abs(unit_moment())] * 5, rel=0.15)
    assert result.rejected.sum() > 25


@pytest.mark.parametrize("order", [[2, 0, 1], [1, 2, 0]])
def test_a_plane_of_constant_x_or_y_reports_in_the_files_frame(order):
    moment = np.array([1e-6, 2e-6j, 0])[order]
    components = tuple("E" + "xyz"[order.index(axis)] for axis in (0, 1))
    scan = synthetic(
        plane_points(21, 17, 0.01, 0.04)[:, order],
        [np.array(PLACE)[order]],
        [[*moment, 0, 0, 0]],
        components,
    )
    (source,) = solve(scan).sources
    assert source.position == pytest.approx(np.array(PLACE)[order], abs=3e-4)
    assert source.moment == pytest.approx(moment, abs=4e-8)


def test_a_scan_below_the_device():
    for settings in ({}, {"distance": "40mm"}):
        (source,) = solve(one_dipole(height=-0.04), **settings).sources
        assert source.position == pytest.approx(PLACE, abs=3e-4)


@pytest.mark.parametrize("method", options_of(Settings)["method"].choices)
def test_points_off_any_grid(method):
    points = np.random.default_rng(2).uniform((-0.12, -0.1, 0.04), (0.12, 0.1, 0.045), (300, 3))
    result = solve(synthetic(points, [PLACE], [[0, 1e-6, 0, 0, 0, 0]]), method=method)
    assert result.sources[0].position == pytest.approx(PLACE, abs=3e-3)


def test_region_spacing_and_directions_are_obeyed():
    result = solve(
        one_dipole(),
        method="tikhonov",
        model="electric",
        axes="y",
        spacing="0.04lambda",
        region="0mm:60mm,-40mm:0mm",
    )
    assert result.source_map.grid.shape == (16, 11)
    assert result.source_map.parts == ("qy",)


def test_warnings_about_the_scan():
    assert "coarse-sampling" in codes(solve(one_dipole(height=0.008)))
    assert "truncated-scan" in codes(solve(subset(one_dipole(), slice(0, 16 * 19))))
    assert not codes(solve(one_dipole(height=0.015)))


def test_impossible_set_ups_name_their_cure():
    flat = replace(one_dipole(), points=plane_points(25, 19, 0.01, 0.0))
    for scan, settings, option in (
        (flat, {}, "distance"),
        (one_dipole(), {"spacing": "1um"}, "spacing"),
        (one_dipole(), {"method": "landweber", "step": "2.5"}, "step"),
        (one_dipole(), {"ground": "yes", "model": "electric", "axes": "xy"}, "axes"),
    ):
        with pytest.raises(InputError) as caught:
            solve(scan, **settings)
        assert caught.value.option == option
