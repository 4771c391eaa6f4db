import json
import shutil
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nfsource_gui.errors import InputError
from nfsource_gui.project.notes import Notes, Underlay
from nfsource_gui.project.project import Project
from nfsource_gui.project.store import load_project, save_project
from nfsource_gui.reports.data import report_of
from nfsource_gui.scan.edits import Edits
from tests.support import ROOT, case, solve, sweep_of


@pytest.fixture(scope="module")
def project():
    sweep = sweep_of(case("line.csv"))
    edits = Edits().excluding([(3, "Ey")]).keeping([(4, "Ey")]).merging([(5, "Ey", 1e10, 1e-3j)])
    runs = tuple(solve(sweep.only(), edits, method=name) for name in ("tikhonov", "dmmse"))
    picture = Underlay(b"\x89PNG", ((0, 0), (9, 0)), ((0, 0), (0.1, 0)), True)
    notes = Notes("Gerät 7", "two\nlines", (), picture).labelling(runs[1], 1, "U3", "clock")
    return Project(sweep, 0, {}, {"distance": "1lambda"}, edits, notes, runs, 1)


@pytest.fixture
def path(tmp_path, project):
    save_project(tmp_path / "work.nfsource", project)
    return tmp_path / "work.nfsource"


def test_a_project_comes_back_whole(path, project):
    found = load_project(path)
    for name in ("index", "settings", "edits", "notes", "shown"):
        assert getattr(found, name) == getattr(project, name)
    np.testing.assert_array_equal(found.scan.values, project.scan.values)
    for run, saved in zip(found.runs, project.runs, strict=True):
        assert report_of(run, found.notes) == report_of(saved, project.notes)
        np.testing.assert_array_equal(run.source_map.values, saved.source_map.values)


def test_a_killed_save_loses_nothing(path):
    before = path.read_bytes()
    script = (
        "import os, sys, pathlib; from nfsource_gui.project.store import *; "
        "path = pathlib.Path(sys.argv[1]); project = load_project(path); "
        "os.fsync = lambda *a: os._exit(9); save_project(path, project)"
    )
    assert (
        subprocess.run([sys.executable, "-c", script, path], cwd=ROOT, check=False).returncode == 9
    )
    assert path.read_bytes() == before


def test_a_newer_version_is_refused(path):
    with h5py.File(path, "a") as file:
        file.attrs["version"] = 99
    with pytest.raises(InputError, match=r"version 99.*Update NF Source"):
        load_project(path)


def test_a_project_holds_its_side_tables_and_names_no_file(path, project, run):
    places = path.with_name("places.csv")
    places.write_text("x_mm,y_mm\n0,0\n30,0\n")
    save_project(path, replace(project, settings={"elements": str(places)}))
    assert load_project(path).settings == {"elements": "=0.0m,0.0m;0.03m,0.0m"}
    with h5py.File(path, "a") as file:
        text = file.pop("content")[()].tobytes().decode()
        forged = text.replace('"=0.0m,0.0m;0.03m,0.0m"', json.dumps(str(places)))
        file["content"] = np.frombuffer(forged.encode(), np.uint8)
    status, _, error = run("solve", path)
    assert (status, "Array elements" in error) == (2, True)


@given(place=st.integers(0, 10**6), byte=st.integers(0, 255), cut=st.booleans())
def test_a_damaged_project_is_refused_or_unharmed(path, project, place, byte, cut):
    content = bytearray(path.read_bytes())
    content[(place := place * 7919 % len(content))] = byte
    path.with_name("damaged").write_bytes(content[: place if cut else None])
    with suppress(InputError):
        found = load_project(path.with_name("damaged"))
        assert found.result.sources == project.result.sources


def test_the_command_line_solves_a_project_without_its_scan(run, tmp_path):
    scan, work = shutil.copy(case("board.csv"), tmp_path), tmp_path / "board.nfsource"
    run("solve", scan, "--ground", "--device", "Board 2", "--project", work)
    (tmp_path / "board.csv").unlink()
    assert run("solve", work, "--report", tmp_path / "again.json")[0] == 0
    again, stored = json.loads((tmp_path / "again.json").read_text("utf-8")), load_project(work)
    assert again["device"] == "Board 2"
    assert again["sources"] == report_of(stored.result, stored.notes)["sources"]
    assert "is an input" in run("solve", work, "--project", work)[2]
