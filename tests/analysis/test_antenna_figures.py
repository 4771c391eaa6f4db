"""Polarisation, gain, the phase centre and side lobes, on antennas from NEC-2 or closed forms."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import nfsource_gui as nf
from nfsource_gui.analysis.antenna.correcting import corrected, with_range_findings
from nfsource_gui.formats.readers.native import write_scans
from nfsource_gui.reports.beam import beam_entry, beam_facts
from nfsource_gui.scan.scan import Sweep
from nfsource_gui.solvers.steps import finish
from tests.nec import Wires
from tests.ranges import aperture, radiated_and_directivity, scan_of, solve_on_range
from tests.support import codes, outside, read, solve

CENTRE = 0.011, -0.007, -0.009


@cache
def elliptical():
    return scan_of(aperture(centre=CENTRE, polarisation=(1, 0.3 - 0.7j)))


def ellipse(first, second):
    """The hand along +z, the axial ratio in dB and the tilt, from the field's way round in time."""
    turns = np.exp(1j * np.linspace(0, np.pi, 3600))
    x, y = (first * turns).real, (second * turns).real
    sizes = np.hypot(x, y)
    hand = "right" if x[0] * y[1] > y[0] * x[1] else "left"
    top = sizes.argmax()
    return hand, 20 * np.log10(sizes.max() / sizes.min()), np.degrees(np.arctan(y[top] / x[top]))


@pytest.mark.slow
@pytest.mark.parametrize("feed", [0.8j, 0.3 - 0.9j])
def test_crossed_dipoles_over_ground_have_necs_polarisation(feed):
    model = Wires(10e9, ground=True)
    for x, y in 0.018 * (np.mgrid[:3, :3].reshape(2, -1).T - 1):
        model.wire((x - 0.007, y, 0.007), (x + 0.007, y, 0.007), 7, 1e-4, 1 + 0j)
        model.wire((x, y - 0.007, 0.008), (x, y + 0.007, 0.008), 7, 1e-4, feed)
    hand, ratio, tilt = ellipse(*model.far_field()[0, 0])
    beam = nf.predict_beam(solve(model.scan("E", 25, 0.014, 0.07, 1e-3), method="tikhonov"))
    assert (beam.hand, beam.axial_ratio_db.value) == (hand, pytest.approx(ratio, abs=0.3))
    assert beam.tilt_deg.value == pytest.approx(tilt, abs=2)


@pytest.mark.slow
def test_an_apertures_ellipse_cuts_and_phase_centre():
    result = solve(elliptical())
    entry = beam_entry(result)
    hand, ratio, tilt = ellipse(1, 0.3 - 0.7j)
    assert (entry["hand"], entry["axial_ratio_db"]) == (hand, pytest.approx(ratio, abs=0.3))
    assert entry["tilt_deg"] == pytest.approx(tilt, abs=1)
    centre = [entry[f"phase_centre_{axis}_m"] for axis in "xyz"]
    assert centre == pytest.approx(CENTRE, abs=result.scan.wavelength / 20)
    assert "right-hand circular" in dict(beam_facts(result))["Polarisation"]
    cut = nf.predict_beam(result).cut(0)
    roundness = 10 ** (ratio / 20)
    other_hand = 20 * np.log10((roundness - 1) / (roundness + 1))
    near = np.abs(cut.theta_deg) < 15
    assert (cut.cross_db - cut.co_db)[near] == pytest.approx(other_hand, abs=0.3)
    theta = np.radians(cut.theta_deg[near])
    true = result.scan.wavenumber * (CENTRE[0] * np.sin(theta) + CENTRE[2] * np.cos(theta))
    assert np.ptp(np.unwrap(np.radians(cut.co_phase_deg[near])) - true) < 0.02


def test_the_hand_is_the_same_for_an_antenna_that_looks_down():
    scan = elliptical()
    turned = replace(scan, points=scan.points * (1, -1, -1), values=scan.values * (1, -1))
    beam = nf.predict_beam(solve(turned, method="tikhonov"))
    assert beam.hand == "right"
    assert beam.phase_centre_m[2].value == pytest.approx(-CENTRE[2], abs=scan.wavelength / 20)


def with_one_watt(antenna, efficiency):
    """Its scan, and its gain in dBi."""
    watts, directivity = radiated_and_directivity(antenna)
    scan = scan_of(antenna, 17, 0.045, scale=np.sqrt(efficiency / watts))
    return scan, directivity + 10 * np.log10(efficiency)


@pytest.fixture
def standard(tmp_path):
    scan, gain = with_one_watt(aperture(4), 0.95)
    write_scans(tmp_path / "standard.csv", [scan])
    return {"standard": str(tmp_path / "standard.csv"), "standard_gain": f"{gain:.3f} dBi"}


@pytest.mark.slow
def test_gain_by_comparison(standard):
    scan, gain = with_one_watt(aperture(7, polarisation=(1, 1j)), 0.5)
    sweep = Sweep((scan,))
    result = solve_on_range(*corrected(sweep, [scan], standard), method="tikhonov")
    entry = beam_entry(result)
    assert entry["gain_dbi"] == pytest.approx(gain, abs=0.2)
    assert entry["radiated_power_w"] == pytest.approx(0.5, rel=0.03)
    # A project keeps the comparison, though not the standard's scan.
    for typed, is_kept in ((standard["standard_gain"], True), ("3dBi", False)):
        (own,) = corrected(sweep, [scan], {"standard_gain": typed}, [result])
        again = finish(with_range_findings(replace(result, scan=own, bench=()), None))
        assert nf.predict_beam(again).gain_dbi == (
            nf.predict_beam(result).gain_dbi if is_kept else None
        )
        assert ("no-gain" in codes(again)) != is_kept


@pytest.mark.parametrize(
    ("frequency", "texts", "cause"),
    [
        (10e9, {"standard_gain": ""}, "needs both"),
        (10e9, {"standard_gain": "8GHz:15,9GHz:16"}, "not given for 10 GHz"),
        (10e9, {"standard_gain": "high"}, "must be a number"),
        (10e9, {"standard": "absent.csv"}, "no such file"),
        (11e9, {}, "not 11 GHz"),
    ],
)
def test_a_comparison_that_cannot_be_is_refused(standard, frequency, texts, cause):
    scan = replace(elliptical(), frequency=frequency)
    with pytest.raises(nf.InputError, match=cause):
        corrected(Sweep((scan,)), [scan], standard | texts)


def lens_horn(frequency, plane, distance):
    path = outside(f"lens-horn/X-band Plane {plane}.txt")
    scan = read(path, frequency=frequency, components="Ex", length_unit="mm")
    return solve(scan, distance=distance, probe="waveguide:WR90", method="tikhonov")


@pytest.mark.slow
def test_a_ripple_in_the_lens_horns_beam_is_no_side_lobe():
    entry = beam_entry(lens_horn("12.4GHz", "05", "128.947mm"))
    assert entry["side_lobe_db"] < -6
    assert entry["side_lobe_theta_deg"] > entry["width_y_deg"] / 2
    assert (entry["hand"], entry["axial_ratio_db"]) == (None, None)


@pytest.mark.slow
def test_the_probes_correction_does_not_inflate_grazing_waves():
    result = lens_horn("9.32GHz", "00", "50mm")
    as_fitted = replace(result, settings=replace(result.settings, probe=None))
    held, free = (nf.predict_far_field(own) for own in (result, as_fitted))
    assert held.field[held.settled] == pytest.approx(free.field[held.settled])
    # In its H plane, WR-90 hears 85° over 6 dB less well than the valid 56°.
    assert held.cut(90)[1][-6] < 0.5 * free.cut(90)[1][-6]
    further = nf.predict_beam(lens_horn("9.32GHz", "05", "128.947mm")).directivity_dbi
    assert nf.predict_beam(result).directivity_dbi.value == pytest.approx(
        further.value, abs=further.sigma * 2
    )
