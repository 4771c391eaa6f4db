"""The gate and the far field's step, by the command line, a project and the API."""

import json

import numpy as np
import pytest

import nfsource_gui as nf
from nfsource_gui.cli.arguments import Parser
from nfsource_gui.cli.follow import _Follower
from nfsource_gui.cli.solve import add_solve
from nfsource_gui.formats.readers.native import write_scans
from nfsource_gui.project.store import load_project
from tests.ranges import sweep_with


@pytest.mark.slow
def test_one_gate_serves_the_commands_a_project_and_the_api(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_scans(tmp_path / "echo.csv", sweep_with(((0, 0, -0.3), 0.3, 0), count=3).scans)
    asked = "echo.csv", "--frequency=10GHz", "--method=tikhonov", "--model=electric"
    written = (
        "--project=a.nfsource",
        "--far-field=far.csv",
        "--far-field-step=10",
        "--report=a.json",
    )
    assert "was taken out" in run("solve", *asked, *written)[1]
    bench = {own["name"]: own for own in json.loads((tmp_path / "a.json").read_bytes())["bench"]}
    assert bench["gate"]["of"].endswith(" ns")
    far = np.genfromtxt("far.csv", delimiter=",", names=True)
    assert (len(far), far.dtype.names[7:], set(far["settled"])) == (360, ("settled",), {0, 1})
    with pytest.warns(UserWarning, match="An echo is taken out"):
        scan = nf.read_scan("echo.csv", frequency=10e9)
    project = load_project(tmp_path / "a.nfsource")
    assert np.array_equal(scan.values, project.result.scan.values)
    run("solve", "a.nfsource", "--gate=off", "--report=off.json", "--project=b.nfsource")
    report = json.loads((tmp_path / "off.json").read_bytes())
    assert "delayed-path" in {own["code"] for own in report["warnings"]}
    assert load_project(tmp_path / "b.nfsource").read_options["gate"] == "off"


@pytest.fixture
def echoing(tmp_path, monkeypatch):
    """Two files of one array, with the same strong echo."""
    monkeypatch.chdir(tmp_path)
    scans = sweep_with(((0.1, 0, -0.3), 0.6, 0), count=3).scans
    for name in ("unit.csv", "good.csv"):
        write_scans(tmp_path / name, scans)
    write_scans(tmp_path / "one-line.csv", scans[10:11])


def test_a_golden_unit_passes_the_scans_gate(echoing, run, tmp_path):
    asked = "solve", "unit.csv", "--frequency=10GHz", "--elements=3x3:14mm"
    assert run(*asked, "--golden=good.csv", "--project=a.nfsource")[0] == 0
    result = load_project(tmp_path / "a.nfsource").result
    with pytest.warns(UserWarning, match="An echo is taken out"):
        scan = nf.read_scan("unit.csv", frequency=10e9)
    for own in (result, nf.solve(scan, elements="3x3:14mm", golden="good.csv")):
        np.testing.assert_allclose(own.settings.golden.like(scan).values, scan.values, rtol=1e-5)
        assert {source.state for source in own.sources} == {"ok"}
    status, _, error = run(*asked, "--golden=one-line.csv")
    assert (status, "cannot pass the scan's gate" in error) == (2, True)
    status, _, error = run("solve", "a.nfsource", "--gate=off")
    assert (status, "Give --golden again" in error) == (2, True)


@pytest.mark.slow
def test_a_second_plane_passes_the_gate_and_a_comparison_names_two_gates(echoing, run, tmp_path):
    asked = "solve", "unit.csv", "--frequency=10GHz", "--method=tikhonov", "--model=electric"
    run(*asked, "--project=a.nfsource")
    run(*asked, "--project=b.nfsource", "--gate=off")
    assert "different gates" in run("compare", "a.nfsource", "b.nfsource")[2]
    assert "different gates" not in run("compare", "a.nfsource", "a.nfsource")[2]
    result = load_project(tmp_path / "a.nfsource").result
    assert nf.check_plane(result, "good.csv").agrees
    with pytest.warns(UserWarning, match="different gates"):
        assert not nf.check_plane(result, "good.csv", gate="off").agrees


def test_a_followed_scan_and_its_golden_unit_pass_the_gate(echoing, tmp_path):
    add_solve(parser := Parser())
    asked = "unit.csv --follow --frequency=10GHz --elements=3x3:14mm --golden=good.csv"
    follower = _Follower(parser.parse_args([*asked.split(), "--project=a.nfsource"]), lambda: None)
    follower.take_a_look()
    result = load_project(tmp_path / "a.nfsource").result
    assert "gate" in {own.name for own in result.bench}
    golden = result.settings.golden.like(result.scan)
    np.testing.assert_allclose(golden.values, result.scan.values, rtol=1e-5)
