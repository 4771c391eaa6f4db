"""The Python interface."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pytest

import nfsource_gui as nf
from nfsource_gui.formats.readers.native import write_scans
from tests.support import ROOT, case, two_source_sweep


def test_it_gives_the_command_lines_numbers(run, tmp_path):
    flags = ("--distance", "30mm", "--method", "tikhonov", "--screen")
    run("solve", case("line.csv"), *flags, "--report", tmp_path / "command.json")
    scan = nf.read_scan(str(case("line.csv")))
    result = nf.solve(scan, distance=0.03, method="tikhonov", screen=True)
    nf.write_report(result, tmp_path / "api.json")
    ours, theirs = (
        json.loads((tmp_path / f"{n}.json").read_text("utf-8")) for n in ("api", "command")
    )
    assert ours["sources"] == theirs["sources"] != []
    assert ours["outliers"] == theirs["outliers"] != []


@pytest.mark.slow
def test_it_does_not_import_qt(tmp_path):
    script = (
        "import sys, nfsource_gui as nf; result = nf.solve(nf.read_scan(sys.argv[1])); "
        "nf.predict_field(result, '60mm'); nf.write_report(result, sys.argv[2]); "
        "sys.exit(any(name.startswith(('PySide6', 'pyqtgraph')) for name in sys.modules))"
    )
    words = [sys.executable, "-c", script, case("line.csv"), tmp_path / "report.h5"]
    assert subprocess.run(words, cwd=ROOT, check=False).returncode == 0


def test_a_sweep_is_read_whole_or_by_frequency(tmp_path):
    write_scans(path := tmp_path / "sweep.csv", two_source_sweep())
    assert len(nf.read_scans(path)) == 3
    assert len(nf.read_scans(path, frequency=[2e9, np.float64(4e9)])) == 2
    with pytest.warns(UserWarning, match="nearest frequency"):
        assert nf.read_scan(path, frequency=3.2e9).frequency == pytest.approx(3e9)
    with pytest.raises(nf.InputError, match="3 frequencies"):
        nf.read_scan(path)


def test_a_mistyped_setting_is_named():
    with pytest.raises(nf.InputError, match="no option 'hieght'"):
        nf.solve(nf.read_scan(case("line.csv")), hieght=0.03)


def test_the_scans_own_file_is_never_replaced(tmp_path):
    path = shutil.copy(case("line.csv"), tmp_path)
    with pytest.raises(nf.InputError, match="own file"):
        nf.write_report(nf.solve(nf.read_scan(path)), path)
    assert (tmp_path / "line.csv").read_bytes() == case("line.csv").read_bytes()


def test_a_setting_that_the_method_ignores_is_pointed_out():
    with pytest.warns(UserWarning, match="weight has no effect on dmmse"):
        nf.solve(nf.read_scan(case("line.csv")), weight=1e-3)
