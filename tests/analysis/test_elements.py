"""Arrays: each element's state and deviation, and the weights, against NEC-2's coupled dipoles."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from nfsource_gui.analysis.derived.comparison import compare_sources
from nfsource_gui.analysis.elements.weights import weights_of, with_weights
from nfsource_gui.analysis.model.golden import golden_text, with_golden_read
from nfsource_gui.analysis.model.settings import Settings
from nfsource_gui.declared import as_text, from_text
from nfsource_gui.errors import InputError
from nfsource_gui.formats.options import ReadOptions
from nfsource_gui.formats.readers.native import write_scans
from nfsource_gui.formats.side_tables import parse_elements, show_elements
from nfsource_gui.project.project import Project
from nfsource_gui.project.store import load_project, save_project
from nfsource_gui.reports.elements import (
    array_entry,
    element_pictures,
    element_table,
    elements_finding,
    write_weights,
)
from nfsource_gui.scan.scan import Sweep
from tests.nec_arrays import Array, lattice, listed, steered
from tests.support import ROOT, case, codes, read, solve, truth

PLACES = lattice(5, 5, 0.018, is_triangular=True)
DESIGN = np.cos(np.hypot(*PLACES.T) / 0.045) * steered(PLACES, 15, 30)
STATES = {2: "weak", 8: "strong", 12: "dead", 14: "dead", 22: "phase"}
ERRORS = {2: (-4.0, 0.0), 8: (4.0, 0.0), 22: (0.0, -35.0)}
GIVEN = ROOT.parent / "shared" / "failing" / "antennas"


def gains(rows):
    levels, degrees = np.transpose(rows)
    return 10 ** (levels / 20) * np.exp(1j * np.radians(degrees))


@cache
def good():
    return Array(PLACES, DESIGN, turns_deg=90).scanned(23)


@cache
def faulty():
    """One has lost its feed, and one is an open circuit."""
    feeds = DESIGN * gains([ERRORS.get(n, (0, 0)) for n in range(1, 26)])
    feeds[11] = 0
    return Array(PLACES, feeds, opened=(13,), turns_deg=90).scanned(23, glitches=0.03, seed=1)


@cache
def judged(scan, reference):
    golden = {"golden": golden_text([good()])} if reference == "golden" else {}
    design = DESIGN if reference == "design" else None
    return solve(scan, elements=listed(PLACES, design), **golden)


def faults(result):
    return {n: own.state for n, own in enumerate(result.sources, 1) if own.state != "ok"}


def deviations(result):
    return np.array([(own.deviation.db, own.deviation.degrees) for own in result.sources])


@pytest.mark.parametrize("reference", ["golden", "design", "inferred"])
def test_faults_are_told_from_their_coupling(reference):
    result = judged(faulty(), reference)
    assert faults(result) == STATES
    assert result.parameters["judged_against"] == reference
    assert result.rejected.sum() == pytest.approx(0.03 * 2 * 23**2, rel=0.4)
    for number, source in enumerate(result.sources, 1):
        if source.state != "dead":
            own, (level, degrees) = source.deviation, ERRORS.get(number, (0, 0))
            assert abs(own.db - level) < min(0.6, 3 * own.db_sigma)
            assert abs(own.degrees - degrees) < min(4, 3 * own.degrees_sigma)


def test_the_answer_says_what_was_inferred():
    text = elements_finding(judged(good(), "inferred"))
    assert text.startswith("Of 25 elements, none is dead, weak, too strong or out of phase.")
    assert "smooth taper inferred from the scan, steered 1" in text
    text = elements_finding(judged(faulty(), "golden"))
    assert "2 are dead (numbers 12 and 14)" in text
    assert "out of phase (number 22 by -3" in text


def test_a_wrong_distance_and_a_shifted_array_change_no_state():
    scan = replace(faulty(), points=np.add(faulty().points, (0.002, -0.001, 0.012)))
    assert faults(solve(scan, elements=listed(PLACES, DESIGN))) == STATES


def test_a_dead_row():
    places, feeds = lattice(5, 5, 0.015), np.ones(25)
    feeds[5:10] = 0
    result = solve(Array(places, feeds).scanned(21), elements=listed(places))
    assert faults(result) == dict.fromkeys(range(6, 11), "dead")


def test_weights_bring_back_the_side_lobes(tmp_path):
    places, taper = lattice(6, 6, 0.015), np.array([0.3, 0.68, 1, 1, 0.68, 0.3])
    design = np.outer(taper, taper).ravel()
    feeds = design * gains(np.random.default_rng(3).normal(size=(36, 2)) * (1.5, 15))
    array = Array(places, feeds)
    result = solve(array.scanned(25), elements=listed(places, design))
    write_weights(tmp_path / "weights.csv", result)
    written = np.genfromtxt(tmp_path / "weights.csv", delimiter=",", names=True)
    weights = gains(np.column_stack([written["amplitude_db"], written["phase_deg"]]))
    meant, before, after = (
        Array(places, own).side_lobe_db(0, 0.58) for own in (design, feeds, feeds * weights)
    )
    assert after < meant + 2 < before
    assert "feeds scatter by 1." in elements_finding(result)
    assert array_entry(result)["side_lobe_with_weights_db"] == pytest.approx(after, abs=2.5)
    assert with_weights(result).sources == result.sources


@pytest.mark.slow
def test_a_fit_that_misses_much_clears_no_element():
    result = solve(good(), elements=listed(PLACES[PLACES[:, 0] < 0.015]))
    assert {"elements-unexplained", "elements-from-map"} & set(codes(result))
    assert "none is" not in elements_finding(result)
    assert "cannot" in elements_finding(result)


def test_a_difference_pattern_needs_its_design():
    places = lattice(6, 4, 0.015)
    feeds = np.sign(places[:, 0])
    scan = Array(places, feeds).scanned(21)
    assert not faults(solve(scan, elements=listed(places, feeds)))
    alone = solve(scan, elements=listed(places))
    assert "elements-without-intent" in codes(alone)
    assert not faults(alone)
    with pytest.raises(InputError, match="phases are not known"):
        weights_of(alone)


def test_turned_elements_are_each_a_dipole_of_their_own():
    places, feeds = lattice(3, 3, 0.024), 1j ** np.arange(9)
    feeds[4] = 0
    scan = Array(places, feeds, opened=(4,), turns_deg=90 * np.arange(9)).scanned(21)
    result = solve(scan, elements=listed(places))
    assert "elements-unlike" in codes(result)
    assert faults(result) == {5: "dead"}


def test_plain_dipoles_keep_their_moments():
    result = solve(read(case("array.csv")), elements="6x6:33.6mm")
    known = np.array([complex(*own["moment"]["y"]) for own in truth("array")["sources"]])
    found = np.array([own.moment[1] for own in result.sources])
    assert {own.kind for own in result.sources} == {"electric"}
    assert np.linalg.norm(found - known) < 0.05 * np.linalg.norm(known)


def test_a_whole_array_that_is_weak_is_no_elements_fault():
    scan = replace(good(), values=good().values / 2)
    result = solve(scan, elements=listed(PLACES), golden=golden_text([good()]))
    assert not faults(result)
    assert "array-gain" in codes(result)
    assert result.parameters["golden_gain_db"] == pytest.approx(-6.02, abs=0.1)


def test_a_golden_units_own_faults_are_not_held_against_another():
    result = solve(good(), elements=listed(PLACES, DESIGN), golden=golden_text([faulty()]))
    assert "golden-faults" in codes(result)
    assert not faults(result)


def test_a_comparison_sees_phase():
    changes = compare_sources(judged(good(), "inferred"), judged(faulty(), "golden"))
    changed = {own.first + 1: own for own in changes if own.verdict != "same"}
    assert changed.keys() == STATES.keys()
    assert changed[22].verdict.endswith("° behind")
    assert changed[22].turn_deg == pytest.approx(-35, abs=4)


def test_the_table_and_the_maps():
    result = judged(faulty(), "design")
    table = element_table(result)
    assert table.row(table.order_by(3, False)[0])[:2] == ("22", "phase")
    assert not weights_of(result)[[11, 13]].any()
    amplitude, phase = element_pictures(result)
    pixel = tuple(
        np.abs(c - v).argmin() for c, v in zip(phase.centres, 1e3 * PLACES[21], strict=True)
    )
    assert (amplitude.image[pixel], phase.image[pixel]) == tuple(deviations(result)[21])


def test_a_project_holds_the_golden_unit_and_the_design(tmp_path):
    write_scans(tmp_path / "good.csv", [good()])
    result = judged(faulty(), "golden")
    settings = {"elements": listed(PLACES, DESIGN), "golden": str(tmp_path / "good.csv")}
    project = Project(Sweep((faulty(),)), settings=settings, runs=(result,), shown=0)
    save_project(tmp_path / "unit.nfsource", project)
    before = from_text(Settings, settings)
    (tmp_path / "good.csv").unlink()
    opened = load_project(tmp_path / "unit.nfsource")
    assert from_text(Settings, opened.settings) == before == from_text(Settings, as_text(before))
    assert elements_finding(opened.result) == elements_finding(result)
    assert with_weights(opened.result).radiator.moments == pytest.approx(
        with_weights(result).radiator.moments
    )


def test_a_golden_unit_is_read_as_its_scan_was(tmp_path):
    write_scans(tmp_path / "good.csv", [good()])
    options = from_text(ReadOptions, {"phase_convention": "physics"})
    texts = with_golden_read({"golden": str(tmp_path / "good.csv")}, options)
    (scan,) = from_text(Settings, texts).golden.scans
    assert scan.values == pytest.approx(good().values.conj(), rel=1e-6)


@pytest.mark.parametrize(
    ("change", "elements", "cause"),
    [
        ({}, "", "Give the array's elements too"),
        ({"frequency": 9e9}, "5x5:18mm", "scanned at 9 GHz"),
        ({"components": ("Hx", "Hy")}, "5x5:18mm", "has Hx, Hy with phase"),
    ],
)
def test_a_golden_unit_that_does_not_suit(change, elements, cause):
    texts = {"golden": golden_text([replace(good(), **change)]), "elements": elements}
    with pytest.raises(InputError, match=cause):
        from_text(Settings, texts).check_golden(good())


@pytest.mark.parametrize("text", ["absent.csv", "=good.csv", "=golden:[]", '=golden:[{"a":1}]'])
def test_what_is_no_golden_unit(text):
    with pytest.raises(InputError, match="Golden unit"):
        from_text(Settings, {"golden": text})


@pytest.mark.parametrize(
    ("heading", "cells", "design"),
    [
        ("amplitude_db,phase_deg", "-6,90", (-6, 90)),
        ("Phase [rad],Amplitude (dB)", "1.5707963,-6", (-6, 90)),
        ("amplitude,phase", "0.5012,90", (-6, 90)),
        ("amplitude_db", "-6", (-6, None)),
        ("phase_deg", "90", (None, 90)),
        ("amplitude", "-6", "states its unit"),
        ("phase", "1.57", "states its unit"),
        ("amplitude_db,phase_deg", "-6,nan", "number in every cell"),
    ],
)
def test_a_designs_columns(tmp_path, heading, cells, design):
    path = tmp_path / "design.csv"
    path.write_text(f"x_mm,y_mm,{heading}\n0,0,{cells}\n15,0,{cells}\n", "utf-8")
    if isinstance(design, str):
        with pytest.raises(InputError, match=design):
            parse_elements(str(path))
    else:
        elements = parse_elements(str(path))
        assert elements[1] == pytest.approx((0.015, 0, *design), abs=1e-3)
        assert parse_elements(show_elements(elements)) == elements


@pytest.mark.slow
@pytest.mark.skipif(not GIVEN.is_dir(), reason="needs the shared scans")
def test_the_slots_and_the_open_circuit():
    scan, golden = read(GIVEN / "a8-slot-bad.csv"), str(GIVEN / "a8-slot-gold.csv")
    result = solve(scan, elements="8x8:15mm", golden=golden)
    assert faults(result) == {19: "dead", 37: "weak", 43: "phase"}
    assert (np.abs(deviations(result)[[36, 42]] - [(-6, 0), (0, 45)]) < (0.5, 4)).all()
    assert faults(solve(read(GIVEN / "nec-dead.csv"), elements="8x8:15mm")) == {19: "dead"}
