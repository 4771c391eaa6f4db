"""The README and the manual: their examples run, and they name all that a user can meet."""

import re
import shlex
import shutil
from dataclasses import replace

import numpy as np
import pytest
from scipy.io import savemat

import nfsource_gui
from nfsource_gui.cli.arguments import Parser
from nfsource_gui.cli.solve import add_solve
from nfsource_gui.experiments.scans import example_scan
from nfsource_gui.formats.readers.native import write_scans
from nfsource_gui.project.notes import Notes
from nfsource_gui.reports.data import report_of
from nfsource_gui.steering.first_plan import first_plan
from tests import spheres
from tests.steering.scans import HEIGHT, measured
from tests.support import ROOT, case, read, solve, two_source_sweep

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# The benchmarks and the full experiments take minutes; other tests run them briefly.
RUNNABLE = tuple(f"nfsource {name}" for name in ("solve", "inspect", "convert", "probe", "plan"))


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


def write_spheres(folder):
    """A dipole from all sides: as a native scan, and in the layout of the reflector's file."""
    dipole = spheres.Device([(0.1, 0, 0)], [(0, 0, 1e-3)])
    scan = dipole.scan(*spheres.sphere(step=20, radius=3))
    write_scans(folder / "sphere.csv", [scan])
    places = scan.points[::2]
    numbers = np.arange(len(places))
    stored = {
        "freq": 2.4e9,
        "dataCoords": np.column_stack([numbers, places, scan.directions.reshape(-1, 6)]),
        "dataMeas": scan.values.copy().view(float).reshape(-1, 4),
    }
    savemat(folder / "SR40_SH4000_8d000GHz_theta2.25phi2.25.mat", stored)


def write_planned_scan(folder):
    """Whole, so that following it ends at once."""
    size = np.array([0.06, 0.04])
    points = first_plan(np.zeros(2), size, HEIGHT)[0].points
    centred = measured(points - (*size / 2, 0))
    write_scans(folder / "scan.csv", [replace(centred, points=points)])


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
    write_spheres(tmp_path)
    write_planned_scan(tmp_path)
    return tmp_path


@pytest.mark.slow
@pytest.mark.parametrize("block", blocks("sh"))
def test_commands_run(block, bench, run):
    for line in block.splitlines():
        status, printed, error = run(*shlex.split(line, comments=True)[1:])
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
