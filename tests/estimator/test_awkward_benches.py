"""Benches that are more than one flat pass over one side of a board."""

from dataclasses import replace

import numpy as np
import pytest

from nfsource_gui.analysis.derived.emission import emissions
from nfsource_gui.analysis.model.settings import Settings
from nfsource_gui.analysis.pipeline import solve_steps
from nfsource_gui.project.notes import Notes
from nfsource_gui.reports.facts import result_facts
from nfsource_gui.scan.scan import Scan
from nfsource_gui.solvers.steps import finish
from tests.benches import bench, is_doubted, is_right
from tests.support import case, compare, outside, plane_points, read, solve, synthetic, truth


def solved_board(name):
    return solve(read(outside(f"../failing/boards/{name}.csv")), ground="yes")


def places_in_mm(result):
    return np.array(sorted(source.position for source in result.sources)) * 1e3


def assert_holds_at_3_m(result, level):
    emission = emissions(result)[0]
    assert emission.low < level < emission.high
    assert emission.level == pytest.approx(level, abs=3)


def test_each_side_of_a_board_has_its_own_loop():
    result = solved_board("both")
    assert places_in_mm(result)[:, :2] == pytest.approx(np.array([(20, 20), (50, 15)]), abs=0.5)
    assert [own.side for own in sorted(result.sources, key=lambda own: own.position)] == [1, -1]
    assert result.rejected.sum() <= 2


def test_a_probe_is_lifted_over_a_tall_part():
    result = solved_board("tall")
    assert places_in_mm(result) == pytest.approx(np.array([(20, 20, 0), (50, 20, 8)]), abs=1)
    assert_holds_at_3_m(result, 27.9)


@pytest.mark.parametrize("name", ["slot", "slot-ph"])
def test_a_slot_is_one_magnetic_line(name):
    result = solved_board(name)
    (slot,) = result.sources
    assert (slot.form, slot.kind) == ("path", "magnetic")
    ends = np.array(sorted(slot.path))[:, :2] * 1e3
    assert ends == pytest.approx(np.array([(-30, 0), (30, 0)]), abs=4)
    assert_holds_at_3_m(result, 43.1)


@pytest.mark.slow
@pytest.mark.parametrize(("factor", "fault"), [(-1, "reversed"), (0, "dead")])
def test_a_faulty_channel_is_reported_and_leaves_the_loops(factor, fault):
    scan = read(case("board.csv"))
    result = solve(replace(scan, values=scan.values * (1, factor)), ground="yes")
    assert [own.of for own in result.bench if own.name == fault] == ["Hy"]
    assert f"Hy channel is {fault}" in dict(result_facts(result, Notes()))["Bench"]
    assert [own.kind for own in result.sources] == ["magnetic"] * 4
    misplacements, moment_errors = compare(result, truth("board")["sources"])
    assert misplacements.max() < 0.001
    assert moment_errors.max() < 0.2


def turning(scan, row_length):
    """What one probe reads of the x and y components, if it turns by 45° from row to row."""
    angles = np.pi / 4 * (np.arange(len(scan.points)) // row_length % 4)
    directions = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    values = (scan.values * directions[:, :2]).sum(axis=1)
    component = scan.components[0][0] + "u"
    return Scan(scan.points, values, (component,), scan.frequency, directions=directions)


@pytest.mark.parametrize("has_phase", [True, False])
def test_a_loop_probe_that_turns_from_row_to_row(has_phase):
    made = bench("loops", (), 1)
    scan = turning(made.scan, 37)
    result = solve(scan if has_phase else replace(scan, values=np.abs(scan.values)), ground="yes")
    assert is_right(result, made.parts)
    assert not is_doubted(result)
    assert result.rejected.mean() < 0.01


def test_a_dipole_probe_that_turns_from_row_to_row():
    places = np.array([(-0.04, 0.02, 0), (0.03, -0.03, 0)])
    moments = 1e-6 * np.array([[1, 0.5, 0, 0, 0, 0], [0, 0.7j, 0, 0, 0, 0]])
    scan = turning(synthetic(plane_points(21, 17, 0.01, 0.02), places, moments), 17)
    sources = solve(scan).sources
    assert np.array([own.position for own in sources]) == pytest.approx(places, abs=5e-4)
    assert np.array([own.moment for own in sources]) == pytest.approx(moments[:, :3], abs=5e-8)


def solved_with_work(scan, start=None):
    work, steps = 0.0, solve_steps(scan, Settings(ground=True), start=start)
    while True:
        try:
            work += next(steps).work
        except StopIteration as end:
            return end.value, work


def every_other_line(scan):
    is_taken = np.arange(len(scan.points)) // 37 % 2 == 0
    return Scan(scan.points[is_taken], scan.values[is_taken], scan.components, scan.frequency)


@pytest.mark.parametrize("levels_only", [False, True])
def test_a_kept_fit_goes_on_with_more_points_for_less_work(levels_only):
    made = bench("bend", ("height", "spikes"), 1, levels_only=levels_only)
    first = solve(every_other_line(made.scan), ground="yes")
    resumed, resumed_work = solved_with_work(made.scan, first)
    fresh, fresh_work = solved_with_work(made.scan)
    assert is_right(resumed, made.parts)
    assert places_in_mm(resumed) == pytest.approx(places_in_mm(fresh), abs=0.5)
    assert resumed_work < fresh_work


def test_a_kept_fit_takes_up_a_source_that_it_lacked():
    made = bench("loops", (), 2)
    fewer = bench("loops", (), 2, make=lambda _: [replace(own) for own in made.parts[:3]])
    first = solve(every_other_line(fewer.scan), ground="yes")
    assert len(first.sources) == 3
    assert is_right(finish(solve_steps(made.scan, first.settings, start=first)), made.parts)
