import json
from dataclasses import replace

import pytest

import nfsource_gui as nf
from nfsource_gui.emc.chamber import Chamber, ChamberLine, indices_to_solve
from nfsource_gui.emc.chamber_tables import chamber_of
from nfsource_gui.emc.limits import make_limit
from nfsource_gui.emc.site import site_reading
from nfsource_gui.formats.readers.native import write_scans
from nfsource_gui.project.notes import Notes
from nfsource_gui.project.store import load_project
from nfsource_gui.reports.answer import answer_of
from nfsource_gui.reports.before_after import before_and_after, chamber_after_fix
from nfsource_gui.reports.decision import decision_of
from nfsource_gui.reports.verdicts import chamber_verdicts, emc_case
from tests.emc.boards import layout, rough_lines, solved
from tests.support import case, sweep_of

LIMIT = make_limit("cispr32-b")
TABLES = {
    "plain": "frequency_mhz,level_dbuv_per_m,limit_dbuv_per_m\n148.5,43.2,40\n445.5,41,47\n",
    "polarisations": (
        "Frequency (MHz)\tQuasiPeak (dBµV/m)\tLimit (dBµV/m)\tMargin (dB)\tBandwidth (kHz)\tPol\n"
        "445.500\t41.0\t47.0\t6.0\t120.000\tH\n148.500\t43.2\t40.0\t-3.2\t120.000\tV\n"
        "148.500\t39.0\t40.0\t1.0\t120.000\tH\n"
    ),
    "units below": (
        "No.\tFreq.\tReading\tFactor\tLevel\tLimit\tOver\tDetector\n"
        "\t(MHz)\t(dBuV)\t(dB/m)\t(dBuV/m)\t(dBuV/m)\t(dB)\t\n"
        "1\t148,5\t55,2\t-12,0\t43,2\t40,0\t3,2\tQP\n2\t445,5\t48,0\t-7,0\t41,0\t47,0\t-6,0\tQP\n"
    ),
    "detectors": (
        "Frequency (MHz);MaxPeak (dBµV/m);QuasiPeak (dBµV/m);Limit (dBµV/m)\n"
        "148.5;46.0;43.2;40\n445.5;41.0;---;47\n"
    ),
    "starred": (
        "No.\tFrequency (MHz)\tResult (dBuV/m)\tLimit (dBuV/m)\tRemark\n"
        "1 *\t148.5\t43.2\t40\tFAIL\n2\t445.5\t41\t47\tPASS\n"
    ),
}


@pytest.mark.parametrize("name", TABLES)
def test_a_laboratory_s_table_is_read(name):
    lines = ChamberLine(148.5e6, 43.2, 40), ChamberLine(445.5e6, 41, 47)
    assert chamber_of(TABLES[name]).lines == lines


def test_one_row_is_a_table_and_its_title_gives_the_distance():
    chamber = chamber_of("Measured at 10 m\nFreq (MHz)\tQP (dBuV/m)\tPol\n148.5\t33\tV")
    assert (chamber.lines, chamber.distance) == ((ChamberLine(148.5e6, 33),), 10)
    assert chamber.margin(chamber.lines[0], LIMIT) is None
    assert chamber.margin(chamber.lines[0], make_limit("cispr32-b", 10)) == -3


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("148.5\t43.2\n445.5\t41\n", "headings"),
        ("Frequency (MHz),Reading (dBuV)\n148.5,43.2\n", "levels in dBµV/m"),
        ("Frequency (MHz),Limit (dBuV/m)\n148.5,40\n", "levels in dBµV/m"),
        ("frequency_hz,level_dbuv_per_m\n148.5,43.2\n", "No site tests"),
        ("frequency_mhz,level_dbuv_per_m\n148.5,43.2\n297,nan\n445,41\n", "297,nan"),
        ("frequency_mhz,level_dbuv_per_m\n148.5,43.2\n#DIV/0!,50\n445,41\n", "row"),
    ],
)
def test_an_unclear_table_is_refused(text, cause):
    with pytest.raises(nf.InputError, match=cause):
        chamber_of(text)


def judged(over_estimate, **changes):
    """The notes of a chamber that read so many dB more than the board's estimate."""
    level = site_reading(solved(), LIMIT).level + over_estimate
    chamber = Chamber("lab", (ChamberLine(150.1e6, level),))
    return Notes(layout=layout(), limit=LIMIT, chamber=chamber, **changes)


@pytest.mark.slow
def test_the_measured_level_predicts_the_margin_with_a_source_off():
    notes = judged(3).switching(solved(), 0, True)
    (verdict,) = chamber_verdicts(emc_case([solved()], notes, None))
    gain = site_reading(solved(), LIMIT).gains[0]
    assert (verdict.suspect, verdict.is_unexplained) == ("C1", False)
    assert verdict.margin_as_switched - verdict.margin == pytest.approx(gain, abs=0.01)
    assert verdict.margin_without_suspect == pytest.approx(verdict.margin_as_switched, abs=0.01)


def test_that_prediction_needs_no_probe_factor():
    relative = replace(solved(), scan=replace(solved().scan, quantity="relative"))
    one, other = (
        chamber_verdicts(emc_case([own], judged(3), None))[0] for own in (solved(), relative)
    )
    assert other.estimate is None
    assert other.margin_without_suspect == pytest.approx(one.margin_without_suspect)


def test_a_board_that_falls_far_short_is_not_blamed():
    decision = decision_of(emc_case([solved()], judged(25), None))
    (verdict,) = decision.verdicts
    assert "Something else radiates at 150.1 MHz" in decision.remarks
    assert verdict.margin_without_suspect is None
    assert "C1" not in str(decision.facts)


def test_a_line_that_the_scan_lacks_is_not_solved_and_comes_from_elsewhere():
    sweep = sweep_of(case("clock-before.npz"))
    chamber = Chamber("lab", (ChamberLine(200e6, 45, 40), ChamberLine(449.2e6, 49, 47)))
    assert sweep.frequencies[indices_to_solve(chamber, None, sweep)].tolist() == [450e6]
    verdicts = chamber_verdicts(emc_case([], Notes(chamber=chamber), sweep))
    assert [own.is_unexplained for own in verdicts] == [True, False]


def test_another_unit_s_result_is_not_taken_for_this_one_s():
    notes = judged(25)
    notes = replace(notes, chamber=replace(notes.chamber, unit="first.csv"))
    decision = decision_of(emc_case([solved()], notes, None))
    assert decision.finding.startswith("This unit has no chamber result")
    assert (decision.remarks, decision.verdicts[0].margin_without_suspect) == ("", None)


def test_a_table_of_another_site_gets_no_estimate():
    notes = Notes(limit=LIMIT, chamber=Chamber("lab", (ChamberLine(150e6, 35, 30),)))
    decision = decision_of(emc_case([solved()], notes, None))
    assert (decision.verdicts[0].margin, decision.verdicts[0].estimate) == (-5, None)
    assert "is not of CISPR 32:2015 class B at 3 m" in decision.remarks


@pytest.mark.slow
def test_the_margin_after_a_fix_starts_from_the_measured_one():
    scan = rough_lines()[0]
    after = nf.solve(replace(scan, values=scan.values / 10**0.4), ground=True)
    notes = Notes(chamber=Chamber("lab", (ChamberLine(150e6, 43, 40),)))
    rows = before_and_after([solved()], [after], notes, {})
    assert "5.0 dB under at 150 MHz" in chamber_after_fix([solved()], rows, notes)


def test_a_margin_without_cables_is_never_a_pass():
    generous = replace(LIMIT, corners=((30e6, 120.0), (1e9, 120.0)))
    answer = answer_of(solved(), Notes(limit=generous))
    assert (answer.level.startswith("Not a pass"), answer.tone) == (True, "doubtful")
    decision = decision_of(emc_case([solved()], Notes(limit=generous), None))
    assert ("Not a pass" in decision.finding, decision.tone) == (True, "doubtful")


@pytest.mark.slow
def test_the_failed_lines_are_solved_and_lead(run, tmp_path):
    write_scans(tmp_path / "scan.csv", rough_lines(megahertz=(150, 250, 350)))
    table = tmp_path / "lab.csv"
    table.write_text("frequency_mhz,level_dbuv_per_m\n150,30\n250,50\n700,49\n")
    words = ["--ground", "--jobs=1", "--limit=cispr32-b", "--chamber", table]
    outputs = ["--report", tmp_path / "r.json", "--project", tmp_path / "p.nfsource"]
    status, printed, _ = run("solve", tmp_path / "scan.csv", *words, *outputs)
    report = json.loads((tmp_path / "r.json").read_bytes())
    assert status == 0
    assert "over the limit by 3.0 dB at 250 MHz and 2.0 dB at 700 MHz" in printed.split("\n")[0]
    assert "not scanned" in printed
    assert [own["frequency_hz"] for own in report["sweep"]] == [250e6]
    assert [own["margin_db"] for own in report["chamber"]] == [-3, -2, 10]
    assert report["unsolved_hz"] == [150e6, 350e6]
    assert load_project(tmp_path / "p.nfsource").notes.chamber.lines[1] == ChamberLine(250e6, 50)


@pytest.mark.slow
def test_an_unsolved_scan_is_reported_as_its_maps_and_lines(run, tmp_path, qapp):
    status, _, _ = run("inspect", case("clock-before.npz"), "--report", tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert (status, page.count('alt="Measured at')) == (0, 9)
    assert "No source has been looked for yet" in page
    assert "9 × 50 MHz" in page


def test_lines_of_different_set_ups_say_so():
    other = nf.solve(rough_lines()[1], ground=True, ideal_bench=True)
    assert "Stale" in decision_of(emc_case([solved(), other], Notes(), None)).remarks
