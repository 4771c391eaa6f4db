"""What the window does, from Python: edits, suspects, the bench, elements and a second plane."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest

import nfsource_gui as nf
from tests.support import case, subset, two_source_sweep


@pytest.fixture(scope="module")
def line():
    return nf.solve(nf.read_scan(case("line.csv")))


def test_samples_are_kept_and_excluded_by_row_or_by_mask(line):
    scan = line.scan
    glitch = np.flatnonzero(line.rejected[:, 0])[0]
    sound = np.flatnonzero(~line.rejected[:, 0])[3]
    edited = nf.solve(scan, keep=[(scan.rows[glitch], "Ey")], exclude=[scan.rows[sound]])
    assert not edited.rejected[glitch, 0]
    assert np.flatnonzero(edited.excluded).tolist() == [sound]
    masked = nf.solve(scan, exclude=line.rejected, method="tikhonov")
    assert np.array_equal(masked.excluded, line.rejected)


def test_readings_taken_again_replace_the_glitches(line):
    points = np.flatnonzero(line.rejected[:, 0])
    again = subset(replace(line.scan, values=line.fitted), points)
    mended = nf.solve(line.scan, remeasured=again)
    np.testing.assert_allclose(mended.scan.values[points], line.fitted[points])
    assert not mended.rejected[points].any()


def test_an_edit_holds_at_every_line():
    scans = two_source_sweep()
    is_left = scans[0].points[:, 0] == scans[0].points[:, 0].min()
    for result in nf.solve_sweep(scans, exclude=is_left, method="tikhonov"):
        assert np.array_equal(result.excluded.all(axis=1), is_left)


@pytest.mark.parametrize(
    ("edits", "cause"),
    [
        ({"keep": [10_000]}, "no row 10000"),
        ({"keep": 3}, "Give a mask, or a list"),
        ({"exclude": [(3, "Hz")]}, "no 'Hz'"),
        ({"exclude": [0.5]}, "neither a row"),
        ({"exclude": [True, False]}, "must be shaped"),
        ({"exclude": [3], "keep": [3]}, "both kept and excluded"),
    ],
)
def test_a_wrong_edit_is_named(line, edits, cause):
    with pytest.raises(nf.InputError, match=cause):
        nf.solve(line.scan, **edits)


def test_the_suspects_are_the_reports(tmp_path):
    results = nf.solve_sweep(two_source_sweep())
    nf.write_report(results, tmp_path / "r.json")
    reported = json.loads((tmp_path / "r.json").read_bytes())["suspects"]
    assert nf.list_suspects(results) == reported
    assert len(reported) == 2
    with pytest.raises(nf.InputError, match="not 'limit'"):
        nf.list_suspects(results, limit="fcc-b")


def test_the_benchs_fault_and_the_second_plane(tmp_path, qapp):
    scan = nf.read_scan(case("board.csv"))
    result = nf.solve(replace(scan, points=scan.points + np.array([0, 0, 0.001])), ground=True)
    (height,) = (own for own in result.bench if own.name == "height")
    assert (height.value, height.unit) == (pytest.approx(-0.001, abs=3e-4), "m")
    second = nf.read_scan(case("board-30mm.csv"))
    check = nf.check_plane(result, second, distance="31mm", report=tmp_path / "check.html")
    assert check.agrees
    assert check.predicted.shape == second.values.shape
    assert "agrees with its prediction" in (tmp_path / "check.html").read_text("utf-8")
    assert not nf.check_plane(result, case("board-30mm.csv"), distance=0.05).agrees


def test_elements_deviations_are_in_python_and_in_the_table(tmp_path):
    result = nf.solve(nf.read_scan(case("array.csv")), elements="6x6:33.6mm")
    nf.write_report(result, tmp_path / "r.csv")
    with (tmp_path / "r.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    levels = [own.deviation.db for own in result.sources]
    assert [float(row["deviation_db"]) for row in rows] == levels
    assert [level < -10 for level in levels] == [row["state"] == "dead" for row in rows]
    assert sum(level < -10 for level in levels) == 2
