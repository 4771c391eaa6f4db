from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import KDTree

from nfsource_gui.errors import InputError
from nfsource_gui.reports.settled import settled_keys
from nfsource_gui.steering.first_plan import first_plan
from nfsource_gui.steering.next_points import next_points
from nfsource_gui.steering.route import Route, count_stops, travelling_order, write_route
from nfsource_gui.steering.settled import still_open
from tests.steering.scans import HEIGHT, LOOPS, extended, finds_the_loops, measured, raster
from tests.support import solve, subset


@pytest.fixture(scope="module")
def dense():
    return solve(raster())


def test_steering_settles_on_the_right_list_with_few_points():
    scan = raster(5)
    result = solve(scan)
    assert still_open([result])
    while still_open([result]):
        scan = extended(scan, next_points([result], 20).points)
        result = solve(scan)
        assert len(scan.points) < 150
    assert finds_the_loops(result)
    assert np.abs(scan.points[:, :2]).max() <= 0.024 + 1e-12


def test_a_dense_scan_is_settled_until_a_source_is_doubted(dense):
    assert settled_keys([dense]) == {"settled": True, "still_open": []}
    first, second, third = dense.sources
    doubted = replace(dense, sources=(first, replace(second, doubt="why"), third))
    assert still_open([doubted]) == ["Source 2 is in doubt."]
    gaps = np.linalg.norm(next_points([doubted], 4).points - second.position, axis=1)
    assert gaps.max() < 1.5 * HEIGHT
    assert still_open([dense, doubted])[0].endswith("MHz: Source 2 is in doubt.")


def test_a_hole_stays_open_and_the_probe_is_not_sent_into_it():
    scan = raster()
    middle = np.array([0.012, 0.012])
    result = solve(subset(scan, np.abs(scan.points[:, :2] - middle).max(axis=1) > 0.0095))
    assert "could hide" in still_open([result])[-1]
    assert np.abs(next_points([result], 30).points[:, :2] - middle).max(axis=1).min() > 0.008


def test_part_of_a_raster_is_not_settled():
    scan = raster()
    assert still_open([solve(subset(scan, slice(16 * 17 + 8)))]) == [
        "The last line of the scan is unfinished."
    ]
    half = solve(subset(scan, slice(12 * 17)), region="-24mm:24mm,-24mm:24mm")
    assert "Part of the region has not been scanned." in still_open([half])


def test_a_glitch_is_asked_for_again_and_one_that_repeats_stays_open():
    scan = raster()
    values = scan.values.copy()
    values[20, 0] += 2 * np.abs(values).max()
    scan = replace(scan, values=values)
    assert (next_points([solve(scan)], 8).points == scan.points[20]).all(axis=1).any()
    again = solve(subset(scan, [*range(len(values)), 20]))
    assert any("repeats" in matter for matter in still_open([again]))
    mended = solve(extended(scan, scan.points[[20]]))
    assert not still_open([mended])
    assert not (next_points([mended], 8).points == scan.points[20]).all(axis=1).any()


def test_points_keep_to_the_region_and_to_the_scanned_outline():
    scan = raster()
    disc = subset(scan, np.hypot(*scan.points[:, :2].T) < 0.0241)
    points = next_points([solve(disc, region="-15mm:50mm,-50mm:50mm")], 200).points
    assert len(np.unique(points, axis=0)) == 200
    assert points[:, 0].min() >= -0.015
    assert np.hypot(*points[:, :2].T).max() < 0.0242
    with pytest.raises(InputError, match="No part of the region"):
        next_points([solve(disc, region="30mm:50mm,0mm:20mm")])


def test_the_probe_stays_lifted_over_a_tall_part(tmp_path):
    points = raster().points.copy()
    is_tall = np.linalg.norm(points[:, :2] - LOOPS[1, :2], axis=1) < 0.008
    points[is_tall, 2] = 0.009
    route = next_points([solve(measured(points))], 60)
    near_tall = KDTree(points[is_tall, :2]).query(route.points[:, :2])[0] < 0.003
    assert set(route.points[near_tall, 2]) == {0.009}
    assert set(route.points[:, 2]) == {HEIGHT, 0.009}
    write_route(tmp_path / "next.gcode", route)
    lines = (tmp_path / "next.gcode").read_text("utf-8").splitlines()
    assert lines[1:3] == ["G21", "G90"]
    assert {lines[i - 1] for i, line in enumerate(lines) if "X" in line} == {"G0 Z9.000"}
    assert count_stops(tmp_path / "next.gcode") == lines.count("G4 P0") == 60


def test_a_scan_without_a_height_gets_no_move_in_z(tmp_path):
    scan = raster(9)
    result = solve(replace(scan, points=scan.points * (1, 1, 0)), distance="5mm")
    write_route(tmp_path / "next.gcode", next_points([result], 5))
    assert "Z" not in (tmp_path / "next.gcode").read_text("utf-8")


def test_a_height_is_never_rounded_towards_the_device(tmp_path):
    write_route(tmp_path / "a.gcode", Route(np.array([[0, 0.001, 0.0050004]]), 0.0050004))
    assert "G0 X0.000 Y1.000 Z5.001\n" in (tmp_path / "a.gcode").read_text("utf-8")
    with pytest.raises(InputError, match=r"\.csv or \.gcode"):
        write_route(tmp_path / "a.xlsx", Route(np.zeros((1, 3)), None))


def test_the_way_is_short():
    places = np.random.default_rng(1).random((200, 2))
    order = travelling_order(places, np.zeros(2))
    assert sorted(order) == list(range(200))
    # The shortest tour of n places in a unit square is about 0.76·√n long.
    assert np.linalg.norm(np.diff(places[order], axis=0), axis=1).sum() < 0.85 * np.sqrt(200)


def test_each_pass_of_a_first_plan_covers_the_whole_area():
    route, passes = first_plan(np.zeros(2), np.array([0.06, 0.04]), HEIGHT)
    assert len(np.unique(route.points, axis=0)) == sum(passes) == 25 * 17
    widest = [KDTree(route.points[:end]).query(route.points)[0].max() for end in np.cumsum(passes)]
    assert widest == pytest.approx(HEIGHT * np.array([2**0.5, 1, 0.5**0.5, 0.5, 0]))
    with pytest.raises(InputError, match="limit"):
        first_plan(np.zeros(2), np.array([60.0, 40.0]), HEIGHT)
