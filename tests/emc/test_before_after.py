import json
from dataclasses import replace

import numpy as np
import pytest

import nfsource_gui as nf
from nfsource_gui.emc.one_pattern import common_factor
from tests.emc.boards import rough_lines
from tests.support import case, codes, read, solve, subset

LINES = "--frequency=432MHz,450MHz"


@pytest.mark.slow
def test_the_example_from_its_failure_to_its_fix(run, tmp_path):
    judging = "--layout", case("clock.kicad_pcb"), "--limit=cispr32-b"
    for name in ("before", "after"):
        outputs = "--project", tmp_path / f"{name}.nfsource", "--report", tmp_path / f"{name}.json"
        printed = run(
            "solve", case(f"clock-{name}.npz"), "--ground", LINES, "--jobs=1", *judging, *outputs
        )[1]
        assert "without its cables" in printed
        assert "pass" not in printed.lower().split()
    report = json.loads((tmp_path / "before.json").read_bytes())
    assert [round(comb["fundamental_hz"] / 1e6) for comb in report["harmonics"]] == [50, 72]
    assert len(report["tracks"]) == 3
    usb, clock = report["sweep"]
    assert [(own["part"], own["net"]) for own in clock["sources"]] == [(None, "CLK"), ("C1", None)]
    assert clock["site"]["margin_db"] < 0 < usb["site"]["margin_db"]
    projects = (tmp_path / f"{name}.nfsource" for name in ("before", "after"))
    assert run("compare", *projects, "--report", tmp_path / "c.json")[0] == 0
    rows = {
        (own["frequency_hz"], own["what"].rpartition(" ")[2]): own
        for own in json.loads((tmp_path / "c.json").read_bytes())["changes"]
    }
    assert rows[450e6, "CLK"]["change_db"] == pytest.approx(-12, abs=1)
    verdicts = [
        rows[key]["verdict"] for key in ((450e6, "Margin"), (450e6, "C1"), (432e6, "Margin"))
    ]
    assert verdicts == ["better", "same", "within the uncertainty"]


def test_a_change_of_settings_is_no_change_of_the_device(tmp_path):
    scan = read(case("board.csv"))
    nf.write_comparison([solve(scan)], [solve(scan, ground="yes")], tmp_path / "c.json")
    (row,) = json.loads((tmp_path / "c.json").read_bytes())["changes"]
    assert (row["change_db"], "Ground plane" in row["verdict"]) == (None, True)


def test_a_saved_probe_with_a_loops_estimated_factor(run):
    assert run("probe", "My loop", "--probe=loop:1mm", "--probe-factor=loop:1mm")[0] == 0
    assert "My loop: " in run("probe")[1]
    scan = read(case("board.csv"))
    # Faraday's law, for a loop too small for its own reactance to matter.
    volts = replace(
        scan, values=scan.values * 2 * 3.1416 * 9e8 * 1.2566e-6 * 7.854e-7, quantity="volts"
    )
    result = nf.solve(volts, ground=True, probe="My loop")
    assert result.sources[0].strength == pytest.approx(
        solve(scan, ground="yes").sources[0].strength, rel=0.03
    )
    assert "probe-factor-estimated" in codes(result)


def changes(before, scans, path, **settings):
    after = nf.solve_sweep(scans, ground=True, **settings)
    nf.write_comparison(before, after, path, limit="cispr32-b")
    return json.loads(path.read_bytes())["changes"]


@pytest.fixture(scope="module")
def unit():
    return nf.solve_sweep(rough_lines(), ground=True)


@pytest.mark.slow
def test_noise_alone_changes_nothing(unit, tmp_path):
    generator = np.random.default_rng(0)
    gains = 10 ** (generator.normal(0, 0.3, (len(unit), *unit[0].scan.values.shape)) / 20)
    noisy = [
        replace(own.scan, values=own.scan.values * gain)
        for own, gain in zip(unit, gains, strict=True)
    ]
    rows = changes(unit, noisy, tmp_path / "c.json")
    assert {(row["verdict"], row["basis"]) for row in rows} == {
        ("same", "one pattern"),
        ("within the uncertainty", "one pattern"),
    }


@pytest.mark.slow
def test_a_unit_that_is_10_db_lower_gains_10_db(unit, tmp_path):
    lower = [replace(own.scan, values=own.scan.values / 10**0.5) for own in unit]
    margins = [row for row in changes(unit, lower, tmp_path / "c.json") if row["what"] == "Margin"]
    assert [row["change_db"] for row in margins] == pytest.approx([10] * len(unit), abs=0.5)
    assert max(row["uncertainty_db"] for row in margins) < 2


@pytest.mark.slow
def test_a_source_that_is_gone_is_named_and_the_other_is_the_same(unit, tmp_path):
    rows = changes(unit, rough_lines(second=0, seed=5), tmp_path / "c.json")
    verdicts = [row["verdict"] for row in rows if row["what"].startswith("Source")]
    assert sorted(verdicts) == ["same"] * len(unit) + ["vanished"] * len(unit)
    assert {row["basis"] for row in rows} == {"one fit"}


def test_a_weak_source_that_changes_a_little_is_not_taken_for_noise(unit):
    scans = rough_lines(second=0.5, seed=5)
    after = [replace(own, scan=scan) for own, scan in zip(unit, scans, strict=True)]
    assert [common_factor(*pair) for pair in zip(unit, after, strict=True)] == [None, None]


@pytest.mark.slow
def test_units_on_other_points_keep_their_own_fits(unit, tmp_path):
    fewer = [subset(own.scan, slice(12, None)) for own in unit]
    rows = changes(unit, fewer, tmp_path / "c.json")
    assert {row["basis"] for row in rows} == {"separate fits"}
    assert "Margin" in {row["what"] for row in rows}
