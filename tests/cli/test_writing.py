"""No failure of a write, a pipe or the user's patience costs a file."""

import json
import os
import signal
import subprocess
import sys

import pytest

from nfsource_gui.drawing import printing
from tests.support import ROOT, case, fill_the_disk

OUTPUTS = [
    *(("solve", "--report", suffix) for suffix in ("json", "csv", "h5", "html", "pdf")),
    *(("solve", flag, "csv") for flag in ("--map", "--far-field", "--cleaned")),
    ("solve", "--project", "nfsource"),
    ("convert", "--", "csv"),
    ("convert", "--", "h5"),
]


@pytest.mark.parametrize("room", [0, 300, None], ids=["start", "middle", "end"])
@pytest.mark.parametrize(("command", "flag", "suffix"), OUTPUTS)
def test_a_full_disk_leaves_the_old_file(
    command, flag, suffix, room, run, tmp_path, monkeypatch, qapp
):
    (old := tmp_path / f"out.{suffix}").write_text("old")
    fill_the_disk(monkeypatch, room)
    status, _, error = run(command, case("line.csv"), *[flag] * (flag != "--"), old)
    assert (status, error.count("\n"), "No space left" in error) == (2, 1, True)
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [(old.name, b"old")]


@pytest.mark.parametrize("other", ["OUT.csv", "sub/../out.csv", "{stem}.csv"])
def test_two_outputs_that_name_one_file_are_refused(other, run, tmp_path):
    first = "line.csv" if "stem" in other else "out.csv"
    status, _, error = run(
        "solve", case("line.csv"), "--report", tmp_path / first, "--map", tmp_path / other
    )
    assert (status, "same name" in error, list(tmp_path.iterdir())) == (2, True, [])


@pytest.mark.slow
def test_a_closed_pipe_does_not_cost_the_report(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    words = ["-m", "nfsource_gui", "solve", case("line.csv"), "--report", tmp_path / "r.json"]
    subprocess.run([sys.executable, *words], cwd=ROOT, stdout=writer, stderr=writer, check=True)
    os.close(writer)
    assert len(json.loads((tmp_path / "r.json").read_bytes())["sources"]) == 5


@pytest.fixture
def interruptible():
    """A shell starts a background job with Ctrl-C ignored, and Python then leaves it so."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_an_interrupt_while_qt_draws_waits_for_the_file_and_stops_the_batch(
    run, tmp_path, monkeypatch, qapp, interruptible
):
    drawn = printing._image
    monkeypatch.setattr(
        printing, "_image", lambda *own: (signal.raise_signal(signal.SIGINT), drawn(*own))[1]
    )
    status, _, _ = run(
        "solve",
        case("line.csv"),
        case("plane.csv"),
        "--jobs=1",
        "--report",
        tmp_path / "{stem}.pdf",
    )
    (written,) = tmp_path.iterdir()
    assert (status, written.name) == (130, "line.pdf")
    assert written.read_bytes().rstrip().endswith(b"%%EOF")


@pytest.mark.parametrize("cable", ["1m:clamp.csv", "1m:clamp.csv:lying"])
def test_a_clamps_file_is_never_replaced(cable, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (clamp := tmp_path / "clamp.csv").write_text("frequency_mhz,current_dbua\n900,20\n")
    asked = "--limit=fcc-b", f"--cable={cable}", "--report=clamp.csv"
    assert run("solve", case("board.csv"), *asked)[0] == 2
    assert clamp.read_text().startswith("frequency_mhz")


def test_the_scanners_plan_is_never_replaced(run, tmp_path):
    (plan := tmp_path / "plan.csv").write_text("x_mm,y_mm,z_mm\n0,0,5\n")
    status, _, error = run("solve", case("line.csv"), "--follow", "--plan", plan, "--map", plan)
    assert (status, "overwritten" in error) == (2, True)
