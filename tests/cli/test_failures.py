"""One solve's failure costs no other result."""

import json
import multiprocessing
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import nfsource_gui as nf
from nfsource_gui.analysis.model.settings import Settings
from nfsource_gui.batch import pool
from nfsource_gui.batch.answers import SweepAnswers
from nfsource_gui.batch.tasks import Lines, Task
from nfsource_gui.cli import solve
from nfsource_gui.formats.readers.native import write_scans
from nfsource_gui.scan.edits import Edits
from nfsource_gui.solvers.steps import finish
from tests.failing import DeadlyEdits, RaisingEdits, at_3_ghz, fail_solves
from tests.support import ROOT, case, two_source_sweep


@pytest.fixture
def solve_sweep(run, tmp_path):
    """Gives the status, the message, and the report's frequencies in GHz."""

    def command(*flags):
        write_scans(sweep := tmp_path / "sweep.csv", two_source_sweep())
        report = tmp_path / "r.json"
        status, _, error = run(
            "solve", sweep, "--frequency=all", "--jobs=1", "--report", report, *flags
        )
        lines = json.loads(report.read_bytes())["sweep"]
        return status, error, [round(line["frequency_hz"] / 1e9) for line in lines]

    return command


def gigahertz(results):
    return [round(result.scan.frequency / 1e9) for result in results]


@pytest.mark.parametrize("flags", [(), ("--share-places",)])
def test_a_crash_at_one_line_is_told_and_the_rest_are_written(flags, solve_sweep, monkeypatch):
    fail_solves(monkeypatch, IndexError("no\nsuch knot"), at_3_ghz)
    status, error, written = solve_sweep(*flags)
    assert (status, written, error.count("\n")) == (1, [2, 4], 1)
    assert re.search("sweep.csv: 1 of 3 .* At 3 GHz: .*IndexError: no such knot", error)
    assert "Traceback" not in error
    assert "in failing" in Path(error.partition("send ")[2].strip()).read_text("utf-8")


def test_every_failed_line_is_named():
    first, second, third = two_source_sweep()
    tasks = [
        Task(first, Settings(), RaisingEdits(MemoryError())),
        Task(second, Settings(), RaisingEdits(KeyError("x"))),
        Task(third, Settings(), RaisingEdits(MemoryError())),
    ]
    answers = SweepAnswers(tasks)
    finish(answers.steps(1))
    assert re.search("At 2 GHz, 4 GHz: Out of memory.* At 3 GHz: .*KeyError", str(answers.fault))


@pytest.mark.parametrize("name", ["emissions", "printed_answer"])
def test_a_crash_in_the_printed_answer_does_not_cost_the_files(name, solve_sweep, monkeypatch):
    monkeypatch.setattr(solve, name, lambda *_: 1 / 0)
    assert solve_sweep()[2] == [2, 3, 4]


@pytest.mark.parametrize(
    ("raised", "status", "cause"), [(MemoryError(), 2, "Out of memory"), (OSError(), 1, "OSError")]
)
def test_a_failed_scan_is_named_and_the_batch_goes_on(
    raised, status, cause, run, tmp_path, monkeypatch
):
    fail_solves(monkeypatch, raised, lambda scan: scan.name == "plane.csv")
    scans = case("plane.csv"), case("line.csv")
    outcome = run("solve", *scans, "--jobs=1", "--report", tmp_path / "{stem}.json")
    assert outcome[0] == status
    assert re.match(f"nfsource: plane.csv: .*{cause}", outcome[2])
    assert [path.name for path in tmp_path.glob("*.json")] == ["line.json"]


def test_python_gets_the_other_lines_a_warning_and_a_log(monkeypatch, caplog):
    fail_solves(monkeypatch, IndexError("no such knot"), at_3_ghz)
    with pytest.warns(UserWarning, match="At 3 GHz: .*IndexError"):
        assert gigahertz(nf.solve_sweep(two_source_sweep())) == [2, 4]
    assert "Traceback" in caplog.text
    with pytest.raises(nf.InputError, match="At 3 GHz"):
        nf.solve_sweep(two_source_sweep()[1:2])


def test_a_bad_line_raises_with_the_others_results():
    scans = two_source_sweep()
    scans[1] = replace(scans[1], values=0 * scans[1].values)
    with pytest.raises(nf.InputError, match="At 3 GHz") as raised:
        nf.solve_sweep(scans)
    assert gigahertz(raised.value.results) == [2, 4]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("edits", "cause", "trace"),
    [(RaisingEdits(IndexError()), "IndexError", "applied_to"), (DeadlyEdits(), "was ended", "")],
)
def test_a_workers_crash_or_death_costs_only_its_own_task(edits, cause, trace, monkeypatch):
    """The first task is this process's. The worker gets the second, and the third ahead."""
    monkeypatch.setattr(pool, "_SECONDS_ALONE", 0)
    monkeypatch.setattr(pool._Workers, "have_room", property(lambda own: _held(own) < 2))
    tasks = [Task(scan, Settings(), Edits()) for scan in two_source_sweep() * 2]
    tasks[1] = replace(tasks[1], edits=edits)
    answers = []
    finish(pool.solve_all([Lines([task]) for task in tasks], 2, answers.append))
    failure = answers.pop(1)
    assert (cause in str(failure), trace in failure.details) == (True, True)
    assert gigahertz(answers) == [2, 4, 2, 3, 4]
    assert not multiprocessing.active_children()


def _held(workers):
    return sum(len(worker.held) for worker in workers._workers)


@pytest.mark.slow
def test_workers_that_cannot_start_leave_the_work_to_this_process(tmp_path):
    (script := tmp_path / "unguarded.py").write_text(
        f"import sys; sys.path.insert(0, {str(ROOT)!r})\n"
        "import nfsource_gui as nf\n"
        "from tests.support import two_source_sweep\n"
        "from nfsource_gui.batch import pool\n"
        "pool._SECONDS_ALONE = 0\n"
        "print(len(nf.solve_sweep(two_source_sweep(), jobs=2)))\n"
    )
    ended = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=120)
    assert (ended.returncode, ended.stdout) == (0, "3\n")
