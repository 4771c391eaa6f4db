"""Files that earlier releases wrote, which every later release must open whole."""

import json
from dataclasses import fields

import numpy as np
import pytest

from nfsource_gui.formats.presets import load_preset, named_path
from nfsource_gui.formats.saved_probes import with_saved_probe
from nfsource_gui.formats.side_tables import parse_probe_factor
from nfsource_gui.project import migrations, schema
from nfsource_gui.project.project import Project
from nfsource_gui.project.store import load_project, save_project
from nfsource_gui.reports.data import report_of
from nfsource_gui.scan.scan import Scan, Sweep
from tests.support import ROOT, plane_points, sweep_of

STORED = ROOT / "tests" / "data" / "version-1"
KEPT_PROJECTS = [
    path for path in sorted(STORED.parent.glob("version-*/*.nfsource")) if path.stem != "project"
]


def assert_holds(found, stored):
    """Later releases may add keys."""
    if isinstance(stored, dict):
        # A path's length once counted across it too, which left no valid angle.
        corrected = {"far_field_valid_deg"} if stored.get("far_field_valid_deg") == 0 else set()
        for key in stored.keys() - {"version", "level_dbuv_per_m", *corrected}:
            assert_holds(found[key], stored[key])
        # The level is worked out anew. Release 1.0.0 left the near-field terms out of it.
        if level := stored.get("level_dbuv_per_m"):
            assert found["level_dbuv_per_m"] == pytest.approx(level, abs=0.1)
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
    assert_holds(reports, json.loads((STORED / "runs.json").read_text("utf-8")))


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


def test_the_saved_probe():
    (path := named_path("probes", "H4")).parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes((STORED.parent / "version-2" / "probe.json").read_bytes())
    texts = with_saved_probe({"probe": "H4"})
    assert (texts["probe"], parse_probe_factor(texts["probe_factor"]).at(1e8)) == ("loop:4mm", 40)


@pytest.mark.slow
@pytest.mark.parametrize("path", KEPT_PROJECTS, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_each_kind_of_run_reports_what_it_did_also_once_saved_again(path, tmp_path):
    save_project(tmp_path / "again.nfsource", load_project(path))
    for project in map(load_project, (path, tmp_path / "again.nfsource")):
        reports = [report_of(run, project.notes) for run in project.runs]
        assert_holds(reports, json.loads(path.with_suffix(".json").read_text("utf-8")))


def test_a_layout_of_version_3_keeps_its_copper_and_its_scan_has_no_directions():
    project = load_project(STORED.parent / "version-3" / "layout.nfsource")
    board = project.notes.layout.board
    assert (board.size, board.nets) == (pytest.approx((0.04, 0.03)), ("CLK", "DATA"))
    ends = np.array([[12 + 8j, 12 + 8j], [12 + 8j, 28 + 8j], [12 + 22j, 28 + 22j]])
    np.testing.assert_allclose(board.conductors.ends * 1e3, ends)
    assert board.conductors.nets.tolist() == [0, 0, 1]
    assert (len(board.pads.corners), len(board.vias.nets), board.pours.polygons) == (0, 0, [])
    assert "Open the layout again" in board.remarks[0]
    assert project.scan.directions is None


def test_version_4_keeps_the_probe_s_directions(tmp_path):
    points = plane_points(3, 2, 0.01, 0.02)
    directions = np.random.default_rng(0).standard_normal(points.shape)
    scan = Scan(points, np.ones((6, 1), complex), ("Eu",), 1e9, directions=directions)
    save_project(tmp_path / "a.nfsource", Project(Sweep((scan,))))
    found = load_project(tmp_path / "a.nfsource").scan
    np.testing.assert_array_equal(found.directions, scan.directions)


def test_version_4_keeps_what_a_fit_made_of_the_layout():
    result = load_project(STORED.parent / "version-4" / "fitted-layout.nfsource").result
    assert {(own.net, own.part) for own in result.sources} == {("CLK", ""), ("", "C1")}
    fit = result.layout_fit
    assert fit.stated == (0.0004, 0, 0, False)
    assert fit.origin == pytest.approx((0, 0), abs=1e-4)
    assert fit.nets[np.argmax(fit.evidence)] == "CLK"


def test_version_5_keeps_a_chamber_table_and_a_cable():
    project = load_project(STORED.parent / "version-5" / "cable.nfsource")
    lines = [(own.frequency, own.level, own.limit) for own in project.notes.chamber.lines]
    assert lines == [(pytest.approx(264.97e6), 53.5, 47), (480e6, 41, 47)]
    assert str(project.notes.limit.cable) == "1.5m:clamp.csv:hanging"
    assert [own.is_cable for own in project.result.sources] == [False, False, True]


def test_version_5_keeps_an_array_s_deviations_and_its_golden_unit():
    result = load_project(STORED.parent / "version-5" / "array.nfsource").result
    faults = {n: own.state for n, own in enumerate(result.sources, 1) if own.state != "ok"}
    assert faults == {2: "dead", 7: "phase"}
    assert result.sources[6].deviation.degrees == pytest.approx(50, abs=2)
    assert result.settings.golden.like(result.scan).values.shape == (225, 2)


def test_every_version_has_a_migration():
    assert list(migrations.STEPS) == list(range(1, schema.VERSION))


def test_every_version_has_a_sample():
    kept = {path.parent.name for path in KEPT_PROJECTS}
    assert kept == {f"version-{number + 1}" for number in range(schema.VERSION)}


@pytest.mark.parametrize("name", schema.RECORDS)
def test_the_schema_stores_every_field(name):
    record = schema.RECORDS[name]
    # The switches are stored in the notes.
    kept = {entry.name for entry in fields(record.kind)} - {
        "switched_off",
        "kept_fit",
        "asked_net",
        "sweep_names",
    }
    assert set(record.attributes.values()) == kept
