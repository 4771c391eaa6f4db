"""Exporting from Python and the command line: remarks, refusals, and files that are kept."""

import shutil
from dataclasses import replace

import pytest

import nfsource_gui as nf
from nfsource_gui.experiments.scans import example_scan
from nfsource_gui.formats.readers.native import write_scans
from nfsource_gui.simulators.export import FORMATS
from tests.simulators.devices import DEVICES, without
from tests.simulators.judges import nec_errors
from tests.support import case, fill_the_disk, read, solve, two_source_sweep


@pytest.fixture(scope="module")
def line():
    return solve(read(case("line.csv")))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("extension", ["nec", "ffs", "ffe", "cut"])
def test_a_file_says_what_is_switched_off_and_that_its_scale_is_relative(extension, tmp_path):
    result = without(DEVICES["board"](), 1)
    result = replace(result, scan=replace(result.scan, quantity="volts"))
    remarks = nf.export_sources(result, path := tmp_path / f"out.{extension}")
    for text in (path.read_text("ascii"), " ".join(remarks)):
        assert "Switched off and left out: source 2." in text
        assert "the scale is relative" in text


@pytest.mark.parametrize("extension", FORMATS)
def test_a_result_without_phase_is_refused(extension, line, tmp_path):
    result = replace(line, scan=replace(line.scan, values=abs(line.scan.values)))
    with pytest.raises(nf.InputError, match="without phase does not fix the phases between"):
        nf.export_sources(result, tmp_path / f"out.{extension}")
    assert not contents(tmp_path)


def test_what_has_no_field_in_space_is_refused(line, tmp_path):
    for result, reason in (
        (solve(example_scan("spectrum")), "A spectrum"),
        (solve(example_scan("cylinder"), shape="circle:100mm"), "endless along z"),
        (replace(line, sources=()), "No source was found"),
        (without(line, *range(len(line.sources))), "Every source is switched off"),
    ):
        with pytest.raises(nf.InputError, match=reason):
            nf.export_sources(result, tmp_path / "out.nec")


def test_a_name_that_cannot_be_used_says_why(line, tmp_path):
    (tmp_path / "file.nfs").write_text("old")
    shutil.copy(case("line.csv"), tmp_path / "scan.nfd")
    before = contents(tmp_path)
    for name, reason in (
        ("out.txt", r"End it in one of \.nec, \.and"),
        ('a"b.and', "quotation marks"),
        ("file.nfs", "a file has that name"),
        ("scan.and", "the scan's own file"),
        ("missing/out.nec", "Cannot write"),
    ):
        with pytest.raises(nf.InputError, match=reason):
            nf.export_sources(line, str(tmp_path / name))
    assert contents(tmp_path) == before


def test_a_full_disk_leaves_the_old_pair_of_files(line, tmp_path, monkeypatch):
    for name in ("box.and", "box.nfd"):
        (tmp_path / name).write_text("old")
    before = contents(tmp_path)
    # The first file fits.
    fill_the_disk(monkeypatch, 2000)
    with pytest.raises(nf.InputError, match=r"box\.nfd.*No space left"):
        nf.export_sources(line, tmp_path / "box.and")
    assert contents(tmp_path) == before


@pytest.mark.slow
def test_the_command_writes_every_format(run, line, tmp_path):
    flags = [word for own in FORMATS for word in ("--export", tmp_path / f"new/{{stem}}.{own}")]
    status, printed, _ = run("solve", case("line.csv"), *flags)
    assert status == 0
    assert {path.name for path in (tmp_path / "new").iterdir()} == {
        f"line.{extension}" for extension in (*FORMATS, "nfd")
    }
    assert printed.count("never been opened") == len(FORMATS) - 1
    nf.export_sources(line, deck := tmp_path / "python.nec")
    assert (tmp_path / "new/line.nec").read_bytes() == deck.read_bytes()
    assert max(nec_errors(line, deck)) < 0.01


def test_the_command_exports_each_frequency(run, tmp_path):
    write_scans(tmp_path / "sweep.csv", two_source_sweep())
    flags = ("--frequency", "all", "--jobs", 1, "--export", tmp_path / "out.nec")
    assert run("solve", tmp_path / "sweep.csv", *flags)[0] == 0
    assert {own.stem for own in tmp_path.glob("*.nec")} == {f"out-{n}GHz" for n in (2, 3, 4)}


def test_the_command_refuses_a_scan_without_phase_and_keeps_its_report(run, line, tmp_path):
    write_scans(tmp_path / "scan.csv", [replace(line.scan, values=abs(line.scan.values))])
    flags = ("--export", tmp_path / "out.ffs", "--report", tmp_path / "out.json")
    status, _, error = run("solve", tmp_path / "scan.csv", "--method", "tikhonov", *flags)
    assert status == 2
    assert "without phase" in error
    assert [path.name for path in tmp_path.glob("out.*")] == ["out.json"]


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        ("--export out.csv", "names no simulator's format"),
        ("--export out.and --project out.nfd", "the same name"),
    ],
)
def test_the_command_checks_names_before_it_solves(flags, reason, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, printed, error = run("solve", case("line.csv"), *flags.split())
    assert (status, printed) == (2, "")
    assert reason in error
