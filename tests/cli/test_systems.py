"""What Windows, network drives and a killed process need."""

import io
import os
import select
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from nfsource_gui.cli.main import main
from nfsource_gui.errors import qt_is_missing
from nfsource_gui.project import project
from tests.support import ROOT, case, report_inode_zero


def test_wildcards_are_expanded_where_the_shell_does_not(run, tmp_path):
    (folder := tmp_path / "unit [7]").mkdir()
    for name in ("a.csv", "b.csv", "c.txt"):
        shutil.copy(case("line.csv"), folder / name)
    assert run("solve", folder / "*.csv", "--jobs=1", "--report", tmp_path / "{stem}.json")[0] == 0
    assert sorted(path.stem for path in tmp_path.glob("*.json")) == ["a", "b"]
    assert run("inspect", folder / "?.txt")[0] == 0
    assert "stands for 2 files" in run("inspect", folder / "*.csv")[2]
    assert "no such file" in run("solve", folder / "*.dat")[2]


@pytest.mark.parametrize(
    ("text", "word"),
    [
        (r"C:\R&D\probe.csv", r'"--probe=C:\R&D\probe.csv"'),
        ("a^b(1);c,d|e", '"--probe=a^b(1);c,d|e"'),
        ("D:\\my probes\\", '"--probe=D:\\my probes\\\\"'),
        ('5" & up', '"--probe=5"" & up"'),
        ("loop:5mm", "--probe=loop:5mm"),
    ],
)
def test_the_copied_command_is_quoted_for_the_shells_of_windows(text, word, monkeypatch):
    monkeypatch.setattr(project, "os", SimpleNamespace(name="nt"))
    assert project.solve_command(Path("scan.csv"), {"probe": text}).endswith(f" {word}")


@pytest.mark.parametrize("system", ["linux", "win32", "darwin"])
def test_only_linux_is_told_of_apt(system, monkeypatch):
    monkeypatch.setattr(sys, "platform", system)
    assert ("apt install" in str(qt_is_missing(ImportError()))) == (system == "linux")


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii"])
def test_a_pipe_without_greek_gets_it_in_words(encoding, monkeypatch):
    pipe = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    monkeypatch.setattr(sys, "stdout", pipe)
    assert main(["solve", str(case("plane.csv"))]) == 0
    print("θ = −3, Hx₁")
    text = pipe.buffer.getvalue().decode(encoding)
    assert " lambda" in text
    assert "theta = -3, Hx1" in text
    assert not set("?\\") & set(text)


def test_a_drive_without_inodes_takes_a_file_twice_and_keeps_its_scan(run, tmp_path, monkeypatch):
    scan = shutil.copy(case("line.csv"), tmp_path)
    report_inode_zero(monkeypatch)
    assert [run("solve", scan, "--report", tmp_path / "r.json")[0] for _ in range(2)] == [0, 0]
    assert (
        "overwritten"
        in run("solve", scan, "--report", tmp_path / ".." / tmp_path.name / "line.csv")[2]
    )


IDLING = """
import multiprocessing, time
from nfsource_gui.analysis.model.settings import Settings
from nfsource_gui.batch import pool
from nfsource_gui.batch.tasks import Lines, Task
from nfsource_gui.experiments.experiment import _workers
from nfsource_gui.scan.edits import Edits
from nfsource_gui.solvers.steps import finish
from tests.support import two_source_sweep

def idle():
    print(*(child.pid for child in multiprocessing.active_children()), flush=True)
    time.sleep(60)
"""
SWEEP = """
pool._SECONDS_ALONE = 0
answers = []
tasks = [Task(scan, Settings(), Edits()) for scan in two_source_sweep()]
fits = [Lines([task]) for task in tasks]
finish(pool.solve_all(fits, 2, lambda own: answers.append(own) or len(answers) < 3 or idle()))
"""
EXPERIMENT = """
with _workers() as pool:
    pool.submit(abs, 1).result()
    idle()
"""


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="needs SIGTERM")
@pytest.mark.parametrize("work", [SWEEP, EXPERIMENT], ids=["sweep", "experiment"])
def test_an_idle_worker_ends_with_its_parent(work):
    words = [sys.executable, "-c", IDLING + work]
    with subprocess.Popen(words, cwd=ROOT, stdout=subprocess.PIPE) as parent:
        workers = list(map(int, parent.stdout.readline().split()))
        parent.terminate()
        # The pipe closes once no process holds it.
        is_closed = bool(select.select([parent.stdout], [], [], 20)[0])
        for worker in [] if is_closed else workers:
            os.kill(worker, 9)
    assert workers
    assert is_closed
