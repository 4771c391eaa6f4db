"""The gate and the far field's step, by the command line, a project and the API."""

import json

import numpy as np
import pytest

import nfsource_gui as nf
from nfsource_gui.formats.readers.native import write_scans
from nfsource_gui.project.store import load_project
from tests.ranges import sweep_with


def test_one_gate_serves_the_commands_a_project_and_the_api(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_scans(tmp_path / "echo.csv", sweep_with(((0, 0, -0.3), 0.3, 0), count=3).scans)
    asked = "echo.csv", "--frequency=10GHz", "--method=tikhonov", "--model=electric"
    written = "--project=a.nfsource", "--far-field=far.csv", "--far-field-step=10"
    assert "was taken out" in run("solve", *asked, *written)[1]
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
