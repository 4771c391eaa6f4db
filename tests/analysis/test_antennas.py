"""Antennas: a waveguide as the probe, the numbers of a pattern, and sources switched off."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import nfsource_gui as nf
from nfsource_gui.analysis.model.settings import Settings
from nfsource_gui.declared import from_text
from nfsource_gui.project.store import load_project
from tests import antennas
from tests.simulators.devices import DEVICES
from tests.support import case, horn, read, solve

WR90 = "waveguide:WR90"


@cache
def array():
    return solve(read(case("array.csv")), elements="6x6:33.6mm")


@cache
def four_dipoles():
    return antennas.dipoles(1).scan(antennas.mouth_reaction, count=21, height=2.0)


def pattern_error(antenna, result):
    return antennas.pattern_error_db(antenna, nf.predict_far_field(result))


def test_dipoles_under_a_waveguide():
    result = solve(four_dipoles(), probe=WR90)
    assert antennas.place_error(antennas.dipoles(1), result) < 1 / 20
    assert pattern_error(antennas.dipoles(1), result) < 1.5


@pytest.mark.slow
@pytest.mark.parametrize("probe", [WR90, str(antennas.FULL_WAVE)], ids=["formula", "file"])
def test_a_horn_under_a_full_wave_probe(probe):
    result = solve(read(case("horn.csv")), probe=probe)
    assert antennas.place_error(antennas.horn(), result) < 1 / 20
    assert pattern_error(antennas.horn(), result) < 0.7


@pytest.mark.slow
def test_a_smooth_method_is_corrected_too():
    scan, settings = read(case("horn.csv")), {"method": "tikhonov", "model": "magnetic"}
    plain, corrected = solve(scan, **settings), solve(scan, probe=WR90, **settings)
    assert pattern_error(antennas.horn(), corrected) < 1.5 < pattern_error(antennas.horn(), plain)


@pytest.mark.parametrize(
    ("probe", "cause"),
    [("waveguide:WR28", "is a probe from"), ("waveguide:WR91", "none of WR"), ("guide", "no file")],
)
def test_a_probe_that_cannot_be_is_refused(probe, cause):
    with pytest.raises(nf.InputError, match=cause):
        nf.solve(four_dipoles(), probe=probe)


def test_the_arrays_beam_is_necs():
    beam, (theta, width, lobe) = nf.predict_beam(array()), antennas.necs_beam()
    assert beam.theta_deg.value == pytest.approx(theta, abs=0.5)
    assert abs(beam.phi_deg.value) * np.sin(np.radians(theta)) < 0.5
    assert beam.widths_deg[0].value == pytest.approx(width, rel=0.05)
    assert beam.side_lobe_db.value == pytest.approx(lobe, abs=1)


@pytest.mark.slow
def test_the_horns_cuts_and_directivity_are_those_of_its_currents():
    true, beam = antennas.horn(), nf.predict_beam(solve(read(case("horn.csv")), probe=WR90))
    theta, phi = np.radians(np.mgrid[0.5:90, 0:360:5]).reshape(2, -1)
    powers = (np.abs(true.far_field(antennas.unit_vectors(theta, phi)[0])) ** 2).sum(axis=1)
    mean = (powers * np.sin(theta)).sum() * np.radians(1) * np.radians(5) / (4 * np.pi)
    assert beam.directivity_dbi.value == pytest.approx(10 * np.log10(powers.max() / mean), abs=0.3)
    cut = beam.cut(45)
    rays = antennas.unit_vectors(np.radians(cut.theta_deg), np.pi / 4 + 0 * cut.theta_deg)[0]
    level = 10 * np.log10((np.abs(true.far_field(rays)) ** 2).sum(axis=1) / powers.max())
    assert np.abs(cut.co_db - level)[level > -10].max() < 0.5
    # A Huygens source has no cross-polar field by Ludwig's third definition.
    assert (beam.polarisation_deg, cut.cross_db.max() < -25) == (90, True)


@pytest.mark.slow
def test_two_measured_planes_give_one_beam_and_no_cross_polar_figure():
    near, far = (
        nf.predict_beam(solve(horn("X", plane), distance=distance, probe=WR90, method="tikhonov"))
        for plane, distance in (("00", "50mm"), ("05", "128.947mm"))
    )
    for one, other in zip(near.widths_deg, far.widths_deg, strict=True):
        assert one.value == pytest.approx(other.value, rel=0.05)
    # The far plane misses much of the power, and its error bar must say so.
    sure, unsure = near.directivity_dbi, far.directivity_dbi
    assert sure.sigma < 0.3
    assert unsure.value == pytest.approx(sure.value, abs=2 * unsure.sigma)
    assert (near.cross_polar_db, np.isnan(near.cut(0).cross_db).all()) == (None, True)


def test_a_scan_without_a_beam_says_why():
    with pytest.raises(nf.InputError, match="less than a wavelength"):
        nf.predict_beam(DEVICES["board"]())


def test_what_is_left_on_radiates_alone():
    true, result = antennas.dipoles(1), solve(four_dipoles(), probe=WR90)
    off = np.linalg.norm(true.places - result.sources[0].position, axis=1).argmin()
    rest = replace(true, currents=true.currents * (np.arange(4) != off)[:, None])
    assert pattern_error(rest, nf.switch_off(result, 1)) < 1.5 < pattern_error(rest, result)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["paths", "region", "shape"])
def test_every_form_can_be_switched_off(name):
    result = DEVICES[name]()
    quiet = nf.switch_off(result, *range(1, len(result.sources) + 1))
    before, after = (np.linalg.norm(nf.predict_field(own, 0.3).values) for own in (result, quiet))
    assert after < 0.5 * before
    assert quiet.relative_residual == result.relative_residual


def test_a_switch_reaches_the_reports_and_stays_in_the_project(run, tmp_path):
    paths = [tmp_path / name for name in ("all.json", "off.json", "again.json", "off.nfsource")]
    run("solve", case("plane.csv"), "--report", paths[0])
    switch = ["--switch-off", "1,3", "--report", paths[1], "--project", paths[3]]
    assert "Source 1, Source 3: left out" in run("solve", case("plane.csv"), *switch)[1]
    run("solve", paths[3], "--report", paths[2])
    whole, off, again = (json.loads(path.read_bytes()) for path in paths[:3])
    assert [own["switched_off"] for own in off["sources"]] == [1, 0, 1, 0, 0, 0]
    assert off["emission"] == again["emission"] != whole["emission"]
    assert sum(label.is_off for label in load_project(paths[3]).notes.labels) == 2


def test_a_source_that_is_not_there_cannot_be_switched_off(run):
    status, _, error = run("solve", case("plane.csv"), "--switch-off", "7")
    assert (status, "no source 7" in error) == (2, True)


@pytest.mark.slow
def test_cuts_from_the_command_line(run, tmp_path):
    cuts = ["--cuts", tmp_path / "cuts.csv", "--cuts-at", "0,45"]
    assert run("solve", case("array.csv"), "--elements", "6x6:33.6mm", *cuts)[0] == 0
    table = np.genfromtxt(tmp_path / "cuts.csv", delimiter=",", names=True)
    assert set(table["phi_deg"]) == {0, 45}
    assert table["theta_deg"][table["co_db"].argmax()] == 13


def test_a_probe_and_an_array_are_read_as_engineers_write_them():
    typed, plain = (
        from_text(Settings, {"probe": probe, "elements": elements})
        for probe, elements in (("WR-90", "6 x 6, 33.6 mm"), (WR90, "6x6:33.6mm"))
    )
    assert typed == plain
