"""Measured traces in the shape of an L: about 150 levels each, at a height that nobody knows."""

import numpy as np
import openpyxl
import pytest

from nfsource_gui.scan.scan import Scan
from tests.benches import gaps
from tests.support import outside, solve

STEP = 0.01


def points_of(rows_upwards, height):
    """A centred square grid, row by row."""
    x, y = np.meshgrid(np.sort(rows_upwards), rows_upwards)
    return np.column_stack([x.ravel(), y.ravel(), np.full(x.size, height)])


def machine_scan(height):
    tables = [np.loadtxt(outside(f"l-trace/eixo{axis}.csv"), delimiter=";") for axis in "YX"]
    levels = np.column_stack([10 ** (table.ravel() / 20) for table in tables])
    return Scan(points_of(np.arange(-6, 7) * STEP, height), levels, ("Hx", "Hy"), 100e6)


def hand_scan(probe, component):
    sheet = openpyxl.load_workbook(outside(f"l-boards/1 - 24M_cima_{probe}.xlsx")).active
    rows = [[cell for cell in row if isinstance(cell, int | float)] for row in sheet.values]
    table = np.array([row for row in rows if len(row) >= 12], float)[-12:, -12:]
    points = points_of((5.5 - np.arange(12)) * STEP, 0.01)
    return Scan(points, 10 ** (table.ravel() / 20), (component,), 24e6)


def under_scan(path, scan):
    """Places along a path, where it lies within the scan."""
    corners = np.array(path)[:, :2]
    places = np.linspace(corners[:-1], corners[1:], 20).reshape(-1, 2)
    return places[(np.abs(places) <= scan.points[:, :2].max()).all(axis=1)]


@pytest.mark.slow
@pytest.mark.parametrize("stated_height", [0.005, 0.03])
def test_a_machines_scan_gives_the_trace_whatever_height_is_stated(stated_height):
    trace = np.array([(-45, 42), (43, 42), (43, -50)]) / 1e3
    (source,) = solve(machine_scan(stated_height)).sources
    assert (source.form, source.doubt) == ("path", "")
    assert gaps(trace, source.path).max() < STEP
    assert gaps(source.path, trace).max() < STEP


@pytest.mark.slow
@pytest.mark.parametrize(("probe", "component"), [("H", "H"), ("Z", "Ez")])
def test_a_scan_by_hand_gives_the_trace_and_keeps_its_samples(probe, component):
    # The trace lies under the second row and the eleventh column. Its ends are not known.
    row_and_column = np.array([(-55, 45), (45, 45), (45, -55)]) / 1e3
    surely_on_it = np.array([(-25, 45), (45, 45), (45, -25)]) / 1e3
    scan = hand_scan(probe, component)
    result = solve(scan, ground="yes")
    path = result.sources[0].path
    assert gaps(row_and_column, under_scan(path, scan)).max() < STEP
    assert gaps(path, surely_on_it).max() < STEP
    assert result.rejected.sum() <= 2
