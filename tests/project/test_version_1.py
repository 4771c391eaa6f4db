"""Files that release 1.0.0 wrote, which every later release must open whole."""

import json

import numpy as np
import pytest

from nfsource_gui.formats.presets import load_preset
from nfsource_gui.project.store import load_project
from nfsource_gui.reports.data import report_of
from tests.support import ROOT, sweep_of

STORED = ROOT / "tests" / "data" / "version-1"


def assert_holds(found, stored):
    """Later releases may add keys."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert_holds(found[key], value)
    elif isinstance(stored, list):
        for pair in zip(found, stored, strict=True):
            assert_holds(*pair)
    elif isinstance(stored, float):
        assert found == pytest.approx(stored, rel=1e-9, abs=0)
    else:
        assert found == stored


def test_the_project():
    project = load_project(STORED / "project.nfsource")
    notes, edits = project.notes, project.edits
    assert (project.scan.frequency, project.shown, project.settings) == (
        3e9,
        0,
        {"distance": "20mm"},
    )
    assert (edits.kept, edits.excluded, len(edits.readings)) == ({(4, "Ex")}, {(3, "Ey")}, 1)
    assert (notes.device, notes.text, notes.labels[0].name) == ("Gerät 7", "two\nlines", "U3")
    assert notes.underlay.mirrored
    assert notes.underlay.image.startswith(b"\x89PNG")
    reports = [report_of(run, notes) for run in project.runs]
    assert_holds(reports, json.loads((STORED / "runs.json").read_text()))


@pytest.mark.parametrize("name", ["scan.csv", "scan.h5", "project.nfsource"])
def test_the_scan(name):
    path = STORED / name
    sweep = load_project(path).sweep if name == "project.nfsource" else sweep_of(path)
    raw = np.loadtxt(STORED / "scan.csv", delimiter=",", skiprows=1)
    assert sweep.frequencies.tolist() == [2e9, 3e9]
    for scan in sweep.scans:
        rows = raw[raw[:, 3] == scan.frequency]
        assert scan.components == ("Ex", "Ey")
        np.testing.assert_array_equal(scan.points, rows[:, :3])
        np.testing.assert_array_equal(scan.values, rows[:, 4::2] + 1j * rows[:, 5::2])


def test_the_preset():
    expected = {"columns": "x,y,z,Hz_db", "length_unit": "mm", "frequency": "900MHz"}
    assert load_preset(str(STORED / "preset.json")) == expected
