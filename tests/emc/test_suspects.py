import json
from dataclasses import replace

import numpy as np
import pytest

import nfsource_gui as nf
from nfsource_gui.analysis import pipeline
from nfsource_gui.analysis.model.result import Notice
from nfsource_gui.emc.naming import name_sources
from nfsource_gui.emc.placing import is_solved_with
from nfsource_gui.emc.suspects import rank_suspects
from nfsource_gui.formats.readers.native import write_scans
from nfsource_gui.project.notes import Notes
from nfsource_gui.reports.answer import answer_of
from nfsource_gui.reports.data import report_of, sweep_report_of
from nfsource_gui.reports.tables import source_table
from nfsource_gui.reports.terminal import printed_answer
from nfsource_gui.scan.scan import Sweep
from tests.emc.boards import C1, C4, filled, layout, rough_lines, solved
from tests.support import case, sweep_of

BOARD = case("clock.kicad_pcb")


def net(name, share, x=0.03, **more):
    return {"net": name, "share": share, "position": (x, 0.02, 0.0), **more}


def free(place, share, **more):
    return {"position": (*place, 0.0), "share": share, **more}


def suspects(*results, sweep=None):
    return sweep_report_of(results, Notes(layout=layout()), sweep)["suspects"]


@pytest.mark.slow
def test_the_layout_reaches_the_solve_from_python_and_the_command(run, tmp_path, monkeypatch):
    given = []
    real = pipeline.Problem.of

    def noting(scan, settings, edits, placed):
        given.append(placed.origin)
        return real(scan, settings, edits, placed)

    monkeypatch.setattr(pipeline.Problem, "of", noting)
    scans = rough_lines()
    placing = {"ground": True, "layout": BOARD, "layout_origin": (0.0002, 0)}
    results = [nf.solve(scans[0], **placing), *nf.solve_sweep(scans, **placing)]
    assert {own.layout_fit.stated for own in results} == {(0.0002, 0, 0, False)}
    write_scans(tmp_path / "s.csv", scans)
    flags = "--ground", "--frequency=all", "--jobs=1", "--layout-origin=0.2mm,0mm", "--ask-net=vdd"
    printed = run("solve", tmp_path / "s.csv", "--layout", BOARD, *flags)[1]
    assert len(given) >= 5
    assert set(given) == {(0.0002, 0)}
    assert printed.startswith("Suspects over 2 lines: C1 (")
    assert "Is it net VDD? " in printed
    assert printed.count("The scan has no phase") == 1


@pytest.mark.slow
def test_a_fits_names_and_origin_hold_only_for_its_own_placement():
    # C2 lies 10 mm to the right of C1, and 3 mm above it.
    result = filled(net("CLK", 0.5), free(C1, 0.5), origin=(-0.01, -0.003))
    assert [own.title for own in name_sources(result, layout())] == ["net CLK", "C2"]
    assert report_of(result, Notes(layout=layout()))["layout"]["origin_m"] == [-0.01, -0.003]
    moved = replace(layout(), origin=(0.0001, 0.0))
    assert name_sources(result, moved)[1].title == "C1"
    assert report_of(result, Notes(layout=moved))["layout"]["origin_m"] == [0.0001, 0.0]
    assert [is_solved_with(result, own) for own in (layout(), moved, None)] == [True, False, False]
    assert not is_solved_with(solved(), layout())


def test_rows_of_one_net_are_one_suspect_ranked_by_the_mean_share():
    first = filled(net("CLK", 0.3), net("CLK", 0.3, x=0.045), free(C1, 0.399), free(C4, 0.001))
    second = filled(net("CLK", 0.8), free(C1, 0.2, doubt="it is faint"), megahertz=250)
    clock, capacitor = suspects(first, second)
    assert (clock["net"], clock["part"], capacitor["part"]) == ("CLK", None, "C1")
    assert (clock["shares"], clock["frequency_hz"]) == ([0.6, 0.8], [150e6, 250e6])
    assert len(clock["places"]) == 2
    assert capacitor["level_db"] == pytest.approx(10 * np.log10(0.2995 / 0.7))
    assert capacitor["doubt"] is None


def test_nets_that_the_scan_cannot_tell_apart_stay_candidates():
    row = net("", 1.0, net_candidates=("DATA", "CLK"), doubt="it is faint")
    (suspect,) = suspects(filled(row), filled(row, megahertz=250))
    assert (suspect["net"], suspect["net_candidates"]) == (None, ["DATA", "CLK"])
    assert suspect["doubt"] == "it is faint"


def test_each_suspect_has_its_clock_and_an_ambient_line_has_no_vote():
    sweep = sweep_of(case("clock-before.npz"), frequency="all")
    scans = list(sweep.scans)
    ambient = sweep.frequencies.tolist().index(190e6)
    scans[ambient] = replace(scans[ambient], values=scans[ambient].values * 100)
    background = np.full(len(scans), 1e-5)
    background[ambient] = 1e-4
    sweep = replace(sweep, scans=tuple(scans), background=background)
    results = [
        *(filled(net("CLK", 1.0), megahertz=own) for own in (150, 250)),
        filled(free(C4, 1.0), megahertz=144),
        filled(free(C1, 1.0), megahertz=190),
    ]
    report = sweep_report_of(results, Notes(layout=layout()), sweep)
    clocks = [round(own["fundamental_hz"] / 1e6) for own in report["harmonics"]]
    found = [(own["part"] or own["net"], clocks[own["clock"]]) for own in report["suspects"]]
    assert found == [("CLK", 50), ("C4", 72)]
    assert report["suspects"][0]["share"] == pytest.approx(2 / 3)


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ("clk", "Yes: the odds are over 1,000 to 1 for."),
        ("VDD", "The scan cannot tell"),
        ("DATA", "Probably not: the odds are about 20 to 1 against."),
        ("GND", "could not be tried: it has no tracks"),
    ],
)
def test_a_net_gets_its_odds_in_words(tmp_path, asked, words):
    result = filled({}, odds={"CLK": 900.0, "VDD": 0.4, "DATA": -3.0})
    nf.write_report(result, tmp_path / "r.json", layout=BOARD, ask_net=asked)
    answer = json.loads((tmp_path / "r.json").read_bytes())["asked_net"]
    assert (answer["net"], words in answer["text"]) == (asked.upper(), True)


def test_a_question_that_cannot_be_answered_says_why(run, tmp_path):
    nf.write_report(solved(), tmp_path / "r.json", layout=BOARD, ask_net="CLK")
    answer = json.loads((tmp_path / "r.json").read_bytes())["asked_net"]
    assert (answer["ln_odds"], "Solve it again" in answer["text"]) == (None, True)
    assert "needs the layout" in run("solve", case("board.csv"), "--ask-net=CLK")[2]
    status, _, error = run("solve", case("board.csv"), "--ask-net=CLOK", "--layout", BOARD)
    assert (status, "Did you mean CLK?" in error) == (2, True)


def coarse(scan, doubt="it is faint", warnings=()):
    """A fit that blames the wrong place, of a scan with a step of two heights."""
    result = filled(free((0.048, 0.028), 1.0, doubt=doubt))
    flags = np.zeros(scan.values.shape, bool)
    arrays = {"fitted": scan.values, "rejected": flags, "limit": flags + 1.0}
    return replace(result, scan=scan, distance=0.003, bench=(), warnings=warnings, **arrays)


def coarse_lines():
    return rough_lines(0.3, step=0.006, height=0.003, megahertz=(150, 250, 350))


def test_a_coarse_scan_is_ranked_from_its_map_in_spite_of_a_glitch():
    scans = coarse_lines()
    over_r1 = np.linalg.norm(scans[0].points[:, :2] - (0.028, 0.006), axis=1).argmin()
    values = scans[0].values.copy()
    values[over_r1] = 30 * values.max()
    scans[0] = replace(scans[0], values=values)
    results = [coarse(scan) for scan in scans]
    notes = Notes(layout=layout())
    report = report_of(results[0], notes)
    for first, *_ in (suspects(*results), report["suspects"]):
        assert (first["part"], first["from_map"], bool(first["doubt"])) == ("C1", True, True)
    assert report["warnings"][-1]["code"] == "map-only"
    printed = printed_answer(results, notes, Sweep(tuple(scans)))
    assert "the first suspect is C1" in printed.splitlines()[0]
    assert "a step of 3 mm or less would do" in printed.splitlines()[1]
    assert "The map is hottest at" in answer_of(results[0], Notes()).trust


def test_a_fit_gives_way_to_the_map_only_if_it_is_in_doubt_or_poor():
    scan = coarse_lines()[0]
    poor = (Notice("poor-fit", ""),)
    results = {
        coarse(scan, doubt=""): False,
        coarse(scan, doubt="", warnings=poor): True,
        replace(coarse(scan), distance=0.006): False,
        replace(coarse(scan, warnings=poor), distance=0.006): True,
    }
    assert {own: rank_suspects([own], layout()).is_from_map for own in results} == results


def test_a_bent_path_has_its_corners_and_no_one_direction():
    corners = ((0.0, 0.02, 0.0), (0.03, 0.02, 0.0), (0.03, 0.0, 0.0))
    table = source_table(filled({"path": corners}, {"path": corners[:2]}))
    directions = [row[table.headers.index("Direction")] for row in table.rows()]
    assert [own == "bent" for own in directions] == [True, False]
    assert "from (0.0, 20.0) to (30.0, 20.0) to (30.0, 0.0) mm" in table.remark(0)
