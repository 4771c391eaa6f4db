import json
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from nfsource_gui.analysis.derived.predictions import match
from nfsource_gui.formats.readers.native import write_scans
from tests.support import (
    HORN_FREQUENCIES,
    NEAR_COLUMNS,
    case,
    horn,
    outside,
    read,
    two_source_sweep,
)


def test_solve_writes_the_promised_report_and_map(run, tmp_path):
    status, out, _ = run(
        "solve",
        case("plane.csv"),
        "--report",
        tmp_path / "r.json",
        "--report",
        tmp_path / "r.csv",
        "--map",
        tmp_path / "m.csv",
        "--region",
        "-200mm:200mm,-200mm:200mm",
    )
    report = json.loads((tmp_path / "r.json").read_text("utf-8"))
    assert status == 0
    assert "nA·m" in out
    assert {
        "schema",
        "frequency_hz",
        "distance_m",
        "method",
        "parameters",
        "fit",
        "warnings",
    } <= set(report)
    assert report["sources"][0]["level_db"] == 0
    assert {"kind", "x_m", "z_m", "moment", "x_sigma_m", "moment_sigma", "extent_m"} <= set(
        report["sources"][0]
    )
    assert {"row", "component"} <= set(report["outliers"][0])
    assert report["seconds"]["solve"] > 0
    assert len((tmp_path / "r.csv").read_text("utf-8").splitlines()) == 7
    cells = np.genfromtxt(tmp_path / "m.csv", delimiter=",", names=True)
    assert cells.dtype.names[:4] == ("x_m", "y_m", "z_m", "magnitude")
    assert cells[cells["magnitude"].argmax()]["x_m"] == pytest.approx(
        report["sources"][0]["x_m"], abs=0.005
    )


@pytest.mark.slow
@pytest.mark.parametrize("method", ["dmmse", "tikhonov", "landweber"])
@pytest.mark.parametrize("band", HORN_FREQUENCIES)
def test_the_measured_horn_predicts_its_further_plane(run, tmp_path, band, method):
    further = horn(band, "05")
    status, _, _ = run(
        "solve",
        outside(f"lens-horn/{band}-band Plane 00.txt"),
        "--frequency",
        HORN_FREQUENCIES[band],
        "--components",
        "Ex",
        "--length-unit",
        "mm",
        "--distance",
        "50mm",
        "--method",
        method,
        "--field-at",
        f"{0.05 + further.points[0, 2]}m",
        "--field",
        tmp_path / "out.csv",
    )
    predicted = read(tmp_path / "out.csv")
    assert status == 0
    order, other = (np.lexsort(scan.points[:, :2].T) for scan in (predicted, further))
    assert match(predicted.values[order], further.values[other]) > 0.99


def test_a_bad_scan_does_not_stop_the_rest(run, tmp_path):
    (tmp_path / "empty.csv").touch()
    status, _, error = run(
        "solve", tmp_path / "empty.csv", case("line.csv"), "--report", tmp_path / "{stem}.json"
    )
    assert (status, error) == (2, "nfsource: empty.csv: It is empty.\n")
    assert (tmp_path / "line.json").exists()


def test_namesakes_get_their_own_reports(run, tmp_path):
    for folder in "ab":
        (tmp_path / folder).mkdir()
        shutil.copy(case("line.csv"), tmp_path / folder)
    run(
        "solve",
        tmp_path / "a/line.csv",
        tmp_path / "b/line.csv",
        "--report",
        tmp_path / "{stem}.json",
    )
    assert sorted(path.name for path in tmp_path.glob("*.json")) == ["a-line.json", "b-line.json"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--distance", "50"], "needs a length unit"),
        (["--distance", "-5mm"], "above zero"),
        (["--method", "magic"], "must be one of"),
        (["--report", "r.docx"], "End the name in"),
        (["--field", "f.csv"], "go together"),
        (["--components", "Hz"], "has no Hz"),
        (["--nonsense"], "Unrecognized"),
        (["--report", case("line.csv")], "would be overwritten"),
        ([case("plane.csv"), "--report", "r.json"], "{stem}"),
    ],
)
def test_faults_give_one_message_and_status_2(run, words, cause):
    status, _, error = run("solve", case("line.csv"), *words)
    assert status == 2
    assert cause in error
    assert error.count("\n") == 1


def test_inspect_and_convert_a_table_without_a_header(run, tmp_path):
    path = outside("patch-array/intact/Patch-antenna_array_2G_6.6mm.near")
    assert NEAR_COLUMNS in run("inspect", path)[2]
    options = ["--columns", NEAR_COLUMNS, "--frequency", "2GHz", "--length-unit", "m"]
    assert "grid of 41 × 41" in run("inspect", path, *options)[1]
    assert run("convert", path, tmp_path / "out.csv", *options)[0] == 0
    assert (np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=3) == np.loadtxt(path)).all()


@pytest.mark.slow
def test_solving_never_imports_qt(tmp_path):
    script = (
        "import sys; from nfsource_gui.cli.main import main; "
        "assert main(sys.argv[1:]) == 0; assert 'PySide6' not in sys.modules"
    )
    words = ["solve", case("line.csv"), "--report", tmp_path / "r.json"]
    assert (
        subprocess.run([sys.executable, "-c", script, *words], capture_output=True).returncode == 0
    )


def test_a_sweep_agrees_with_its_frequencies_solved_singly(run, tmp_path):
    write_scans(tmp_path / "sweep.csv", two_source_sweep())
    assert "--frequency all" in run("solve", tmp_path / "sweep.csv")[2]
    run(
        "solve",
        tmp_path / "sweep.csv",
        "--frequency",
        "all",
        "--report",
        tmp_path / "all.json",
        "--report",
        tmp_path / "{frequency}.json",
    )
    run("solve", tmp_path / "sweep.csv", "--frequency", "3.1GHz", "--report", tmp_path / "one.json")
    whole, each, one = (
        json.loads((tmp_path / f"{name}.json").read_text("utf-8"))
        for name in ("all", "3GHz", "one")
    )
    assert whole["sweep"][1]["sources"] == each["sources"]
    # The sweep's places rest on all its lines.
    both = (sorted(own["sources"], key=lambda row: row["x_m"]) for own in (each, one))
    for shared, alone in zip(*both, strict=True):
        for axis in "xy":
            gap = abs(shared[f"{axis}_m"] - alone[f"{axis}_m"])
            assert gap < 3 * alone[f"{axis}_sigma_m"]
    rising = min(whole["tracks"], key=lambda track: track["x_m"])
    assert len(whole["tracks"]) == 2
    assert rising["moment_abs"] == pytest.approx([2e-6, 3e-6, 4e-6], rel=0.03)


def test_the_far_field_file(run, tmp_path):
    run("solve", case("plane.csv"), "--far-field", tmp_path / "far.csv")
    pattern = np.genfromtxt(tmp_path / "far.csv", delimiter=",", names=True)
    assert pattern.dtype.names[:4] == ("theta_deg", "phi_deg", "rE_volts", "rE_theta_re")
    assert len(pattern) == 91 * 72


def test_a_background_is_subtracted_in_power(run, tmp_path):
    scan = read(case("board-magnitude.csv"))
    ambient = np.full(scan.values.shape, 0.2 * scan.values.max())
    write_scans(tmp_path / "on.csv", [replace(scan, values=np.hypot(scan.values, ambient))])
    write_scans(tmp_path / "off.csv", [replace(scan, points=scan.points[::-1], values=ambient)])
    run("convert", tmp_path / "on.csv", tmp_path / "net.csv", "--background", tmp_path / "off.csv")
    clear = scan.values > 0.2 * ambient
    np.testing.assert_allclose(read(tmp_path / "net.csv").values[clear], scan.values[clear])
    assert (
        run(
            "convert",
            tmp_path / "on.csv",
            tmp_path / "off.csv",
            "--background",
            tmp_path / "off.csv",
        )[0]
        == 2
    )


def test_a_dead_frequency_does_not_stop_the_sweep(run, tmp_path):
    scans = two_source_sweep()
    scans[1] = replace(scans[1], values=0 * scans[1].values)
    write_scans(tmp_path / "sweep.csv", scans)
    status, _, error = run(
        "solve", tmp_path / "sweep.csv", "--frequency", "all", "--report", tmp_path / "r.json"
    )
    assert (status, "At 3 GHz" in error) == (2, True)
    assert len(json.loads((tmp_path / "r.json").read_text("utf-8"))["sweep"]) == 2
