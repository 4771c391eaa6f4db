import csv
import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace

import h5py
import numpy as np
import pytest

import nfsource_gui as nf
from nfsource_gui.analysis.derived.predictions import check_plane
from nfsource_gui.formats.readers.native import write_scans
from nfsource_gui.project.notes import Notes
from nfsource_gui.reporting import write_any_report
from nfsource_gui.reports.samples import write_cleaned
from nfsource_gui.reports.tables import TextTable
from nfsource_gui.scan.edits import Edits
from tests.support import ROOT, case, read, solve, two_source_sweep

MARKUP = '<img src="x.png"><script>alert(1)</script>'
needs_poppler = pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs pdftotext")


@pytest.fixture(scope="module")
def result():
    return solve(read(case("line.csv")), Edits().excluding([(7, "Ey")]))


@pytest.fixture
def written(result, tmp_path, qapp):
    notes = Notes(f"Unit {MARKUP}", f"Notes {MARKUP}").labelling(result, 0, "=SUM(A1)", MARKUP)

    def write(suffix):
        write_any_report(tmp_path / f"report{suffix}", result, notes)
        return tmp_path / f"report{suffix}"

    return write


def assert_is_complete(text, result):
    for wanted in (
        result.scan.checksum,
        "10 GHz",
        "DMMSE",
        "NF Source 1.",
        "=SUM(A1)",
        "±",
        "excluded by hand",
        "rejected automatically",
        "Warnings",
    ):
        assert wanted in text


def test_the_page_stands_alone_and_keeps_text_as_text(written, result):
    page = written(".html").read_text("utf-8")
    assert_is_complete(page, result)
    assert "<script" not in page
    assert page.count("&lt;script&gt;") == 4
    addresses = re.findall(r'(?:src|href)="(.{10})', page)
    assert addresses == ["data:image"] * 6


@needs_poppler
def test_the_pdf_holds_the_same(written, result):
    text = subprocess.check_output(["pdftotext", "-layout", written(".pdf"), "-"], encoding="utf-8")
    assert_is_complete(text, result)
    assert f"Notes {MARKUP}" in text


def test_a_name_is_no_formula_in_a_spreadsheet(written):
    with written(".csv").open(encoding="utf-8") as file:
        assert next(csv.DictReader(file))["name"] == "'=SUM(A1)"


def test_the_hdf5_report_agrees_with_the_json(written, result):
    with h5py.File(written(".h5")) as file:
        report = json.loads(file["report"][()])
        assert report == json.loads(written(".json").read_text("utf-8"))
        assert file["sources/x_m"][()].tolist() == [source["x_m"] for source in report["sources"]]
        assert file["rejected/Ey"][()].sum() + 1 == len(report["outliers"])


@pytest.mark.parametrize("suffix", [".csv", ".h5"])
def test_the_cleaned_scan_differs_only_where_it_is_marked(result, tmp_path, suffix):
    write_cleaned(path := tmp_path / f"cleaned{suffix}", result)
    if suffix == ".csv":
        marks = np.loadtxt(path, delimiter=",", skiprows=2)[:, -1]
    else:
        with h5py.File(path) as file:
            marks = file["replaced_Ey"][()]
    cleaned = read(path)
    np.testing.assert_array_equal(cleaned.values[:, 0] != result.scan.values[:, 0], marks)
    assert marks[7] == 1
    assert solve(cleaned).rejected.sum() <= 1


@pytest.mark.slow
def test_a_pdf_needs_no_display(tmp_path):
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    done = subprocess.run(
        [
            sys.executable,
            "-m",
            "nfsource_gui",
            "solve",
            case("line.csv"),
            "--report",
            tmp_path / "r.pdf",
        ],
        env={name: value for name, value in os.environ.items() if name not in hidden},
        cwd=ROOT,
        capture_output=True,
        check=False,
    )
    assert (done.returncode, done.stderr) == (0, b"")
    assert (tmp_path / "r.pdf").stat().st_size > 20_000


def pdf_pages(path):
    text = subprocess.check_output(["pdftotext", path, "-"], encoding="utf-8")
    return [" ".join(page.split()) for page in text.split("\f")[:-1]]


@pytest.fixture(scope="module")
def units():
    return [
        [solve(read(case(name), frequency=own), ground="yes") for own in ("144MHz", "450MHz")]
        for name in ("clock-before.npz", "clock-after.npz")
    ]


JUDGING = {"layout": case("clock.kicad_pcb"), "limit": "cispr32-b"}


@pytest.mark.slow
@needs_poppler
def test_the_first_page_stands_alone(units, tmp_path, qapp):
    nf.write_report(units[0][1], tmp_path / "r.pdf", device="Rev B", **JUDGING)
    first = pdf_pages(tmp_path / "r.pdf")[0]
    for wanted in ("Rev B", "450 MHz", "net CLK", "dB OVER", "90 %", "without its cables"):
        assert wanted in first
    assert "Cut the emission of net CLK at 450 MHz" in first


@pytest.mark.slow
@needs_poppler
def test_outliers_are_a_count_unless_their_rows_are_asked_for(run, tmp_path, qapp):
    for name, flags in (("short.pdf", []), ("long.pdf", ["--outlier-rows"])):
        run("solve", case("plane.csv"), "--report", tmp_path / name, *flags)
    short, long = (" ".join(pdf_pages(tmp_path / name)) for name in ("short.pdf", "long.pdf"))
    assert "168 rejected automatically" in short
    assert [own.count("rejected automatically") for own in (short, long)] == [1, 169]


@pytest.mark.slow
@needs_poppler
@pytest.mark.parametrize("suffix", [".pdf", ".html"])
def test_a_sweep_and_a_comparison_lead_with_their_answer(units, tmp_path, qapp, suffix):
    paths = [tmp_path / f"{name}{suffix}" for name in ("sweep", "change")]
    nf.write_report(units[0], paths[0], device=MARKUP, **JUDGING)
    nf.write_comparison(*units, paths[1], **JUDGING)
    sweep, change = (pdf_pages(p)[0] if suffix == ".pdf" else p.read_text("utf-8") for p in paths)
    assert "net CLK, at 450 MHz" in sweep
    assert sweep.count("The scan has no phase") <= 1
    assert "Worst at 450 MHz" in sweep
    assert ("<script>" in sweep) == (suffix == ".pdf")
    assert "1 of 2 frequencies changed" in change
    assert "at 450 MHz, the margin is better" in change


@pytest.mark.slow
def test_a_printed_sweep_keeps_its_file_for_each_frequency(run, tmp_path, qapp):
    write_scans(tmp_path / "sweep.csv", two_source_sweep()[:2])
    words = ["--frequency=all", "--jobs=1", "--report", tmp_path / "r.html"]
    assert run("solve", tmp_path / "sweep.csv", *words)[0] == 0
    assert {own.name for own in tmp_path.glob("*.html")} == {"r.html", "r-2GHz.html", "r-3GHz.html"}


def test_tables_sort_by_the_size_of_a_quantity():
    cells = ["1.2 GHz", "900 MHz", "", "1,500 kHz", "-3 Hz"]
    table = TextTable(("Frequency",), 5, lambda row: (cells[row],))
    assert table.order_by(0, descending=False) == [4, 3, 1, 0, 2]


@pytest.mark.slow
def test_a_margin_that_was_won_by_a_switch_says_so(units, tmp_path, qapp):
    quiet = [units[0][0], nf.switch_off(units[0][1], 1, 2)]
    nf.write_report(quiet, tmp_path / "sweep.html", **JUDGING)
    nf.write_comparison(quiet, units[1], tmp_path / "change.html", **JUDGING)
    for page in (path.read_text("utf-8") for path in tmp_path.glob("*.html")):
        assert re.search(r"left out of all levels and margins: net CLK and C1", page)
        assert "at 144 MHz" in page.partition("<img")[0]


def test_a_second_plane_of_another_level_does_not_agree(result):
    further = nf.predict_field(result, 0.06)
    checks = (check_plane(result, replace(further, values=further.values * n)) for n in (1, 3))
    assert [check.agrees for check in checks] == [True, False]
