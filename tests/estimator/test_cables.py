"""A net current that leaves the board, on boards that NEC-2 solved."""

from dataclasses import replace

import numpy as np
import pytest

from nfsource_gui.analysis.derived.emission import emissions
from nfsource_gui.analysis.derived.far_field import far_field
from nfsource_gui.analysis.derived.predictions import field_at, match
from nfsource_gui.analysis.derived.switching import board_alone, switched_off
from nfsource_gui.analysis.pipeline import solve_lines
from nfsource_gui.scan.edits import Edits
from nfsource_gui.scan.scan import Scan
from nfsource_gui.solvers.steps import finish
from tests import benches, cables
from tests.support import plane_points, solve


def cable_rows(result):
    return [own for own in result.sources if own.is_cable]


@pytest.mark.parametrize(("beyond", "has_phase"), [(0.0, True), (0.04, False)])
def test_a_cable_is_found_with_its_connector_and_its_current(beyond, has_phase):
    scan, connector, current = cables.on_bench(9, beyond, has_phase=has_phase)
    result = solve(scan, ground="yes")
    (cable,) = cable_rows(result)
    assert np.linalg.norm((cable.position - connector)[:2]) < 0.012
    assert abs(20 * np.log10(abs(cable.profile.values[0]) / current)) < 3
    (warning,) = (own for own in result.warnings if own.code.startswith("cable"))
    assert warning.code == "cable-current"
    assert "towards +x" in warning.message
    assert "--cable 1m" in warning.message


def test_a_small_ground_that_a_trace_drives_is_no_cable():
    scan = cables.on_bench(9, 0.04, has_cable=False, has_phase=True)[0]
    assert not cable_rows(solve(scan, ground="yes"))


@pytest.fixture(scope="module")
def loop_and_wire():
    """A loop over ground, alone and then beside a bare wire that crosses the whole scan."""
    points, k = plane_points(27, 21, 0.004, benches.HEIGHT), 2 * np.pi / 3
    of_loop = benches.magnetic_field(benches.loop(np.array([-0.01, -0.02]), 0.5), points, k)
    away = points[:, 1:] - (0.02, 0)
    of_wire = 0.003 * np.cross((1, 0, 0), np.column_stack([0 * away[:, 0], away]))
    of_wire /= 2 * np.pi * (away**2).sum(axis=1, keepdims=True)
    fields = of_loop, of_loop + of_wire
    return [solve(Scan(points, own[:, :2], ("Hx", "Hy"), 1e8), ground="yes") for own in fields]


def test_the_boards_own_levels_leave_the_cable_out(loop_and_wire):
    alone, both = loop_and_wire
    (cable,) = cable_rows(both)
    assert np.abs(cable.profile.values[-1]) == pytest.approx(0.003, rel=0.1)
    assert emissions(both)[0].level == pytest.approx(emissions(alone)[0].level, abs=1)
    assert far_field(both).magnitude.max() == pytest.approx(far_field(alone).magnitude.max(), 0.12)
    heights = board_alone(both).radiator.positions[:, 2]
    assert heights.max() + heights.min() == pytest.approx(2 * heights.mean())


def test_the_near_field_has_the_cable(loop_and_wire):
    scan = (both := loop_and_wire[1]).scan
    assert match(field_at(both, scan.points, scan.components), scan.values) > 0.98


def test_a_cable_alone_has_no_level_of_the_board(loop_and_wire):
    both = replace(loop_and_wire[1])
    others = [index for index, own in enumerate(both.sources) if not own.is_cable]
    assert emissions(switched_off(both, others)) == []


def test_in_a_sweep_a_line_without_the_cable_neither_lists_nor_radiates_it(loop_and_wire):
    alone, both = loop_and_wire
    noise = np.random.default_rng(0).normal(size=(2, *both.scan.values.shape, 2)).view(complex)
    noise = noise[..., 0] * 0.003 * np.abs(both.scan.values).max()
    scans = [
        replace(both.scan, values=both.scan.values + noise[0]),
        replace(alone.scan, values=alone.scan.values + noise[1], frequency=1.01e8),
    ]
    first, second = finish(solve_lines(scans, both.settings, [Edits()] * 2))
    assert (len(cable_rows(first)), len(cable_rows(second))) == (1, 0)
    assert emissions(second)[0].level == pytest.approx(emissions(alone)[0].level, abs=1)
