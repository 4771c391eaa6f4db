"""The README and the manual: their examples run, and they name all that a user can meet."""

import re
import shlex
import shutil

import numpy as np
import pytest

import nfsource_gui
from nfsource_gui.cli.arguments import Parser
from nfsource_gui.cli.solve import add_solve
from nfsource_gui.experiments.scans import example_scan
from nfsource_gui.formats.readers.native import write_scans
from nfsource_gui.project.notes import Notes
from nfsource_gui.reports.data import report_of
from tests.support import ROOT, case, read, solve, two_source_sweep

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# The benchmarks and the full experiments take minutes; other tests run them briefly.
RUNNABLE = ("nfsource solve", "nfsource inspect", "nfsource convert", "nfsource probe")


def page(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def blocks(language):
    return [
        pytest.param(block, id=f"{path.stem}-{number}")
        for path in PAGES
        for number, block in enumerate(
            re.findall(rf"```{language}\n(.*?)```", path.read_text("utf-8"), re.DOTALL)
        )
        if language != "sh" or block.removeprefix(".venv/bin/").startswith(RUNNABLE)
    ]


@pytest.fixture
def bench(tmp_path, monkeypatch, qapp):
    """The examples, and a file for each other name that the manual uses."""
    for folder in (tmp_path, tmp_path / "resources" / "examples"):
        shutil.copytree(ROOT / "resources" / "examples", folder, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    plane = read("plane.csv")
    np.savetxt("bare.txt", np.column_stack([plane.points * 1e3, plane.values.copy().view(float)]))
    write_scans(tmp_path / "sweep.csv", two_source_sweep())
    write_scans(tmp_path / "cylinder.csv", [example_scan("cylinder")])
    cut = example_scan("spectrum")
    table = np.column_stack([cut.points[:, 0], cut.values.copy().view(float)])
    np.savetxt("pattern-cut.csv", table, delimiter=",", header="u,re,im", comments="")
    return tmp_path


@pytest.mark.parametrize("block", blocks("sh"))
def test_commands_run(block, bench, run):
    for line in block.splitlines():
        status, printed, error = run(*shlex.split(line)[1:])
        assert status == 0, error
        assert "no-sources" not in printed


@pytest.mark.parametrize("block", blocks("python"))
def test_python_runs_and_what_it_writes_reads_back(block, bench):
    before = set(bench.iterdir())
    exec(block, {})
    for written in set(bench.iterdir()) - before:
        if written.suffix in (".csv", ".h5"):
            assert read(written).frequency == 2.4e9


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)
def test_links_lead_somewhere(path):
    targets = re.findall(r"\]\(([^)]+)\)", path.read_text("utf-8"))
    assert [target for target in targets if not (path.parent / target).exists()] == []


def test_the_table_of_contents_lists_every_page_once():
    names = sorted(path.name for path in PAGES if path.name != "README.md")
    assert sorted(re.findall(r"\]\((.+?)\)", page("README.md"))) == names
    assert "(docs/README.md)" in PAGES[0].read_text("utf-8")


def test_every_warning_is_explained():
    source = "".join(path.read_text("utf-8") for path in (ROOT / "nfsource_gui").rglob("*.py"))
    codes = set(re.findall(r'(?:Notice\(\s*|"code": )"([a-z-]+)"', source))
    assert set(re.findall(r"^\| `([a-z-]+)` \|", page("results.md"), re.MULTILINE)) == codes


def test_every_flag_is_listed():
    add_solve(parser := Parser())
    flags = set(re.findall(r"\[(--[a-z0-9-]+)", parser.format_usage()))
    assert flags - set(re.findall(r"--[a-z0-9-]+", page("command-line.md"))) == set()


def test_every_report_key_is_listed():
    report = report_of(solve(read(case("plane.csv"))), Notes())
    keys = {*report, *report["sources"][0], *report["outliers"][0], *report["scan"]}
    assert keys - set(re.findall(r"`(\w+)`", page("command-line.md"))) == set()


def test_the_python_page_matches_the_package():
    text, result = page("api.md"), solve(read(case("plane.csv")))
    assert [name for name in nfsource_gui.__all__ if f"`{name}" not in text] == []
    for made in (result, result.scan, result.sources[0], nfsource_gui.predict_far_field(result)):
        row = re.search(rf"^\| `{type(made).__name__}` \|(.*)", text, re.MULTILINE)[1]
        names = re.findall(r"`(\w+)`", re.sub(r"\(.*?\)", "", row))
        assert [name for name in names if not hasattr(made, name)] == []
