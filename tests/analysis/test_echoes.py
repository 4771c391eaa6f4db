"""Echoes: found in a sweep, taken out by a gate, or allowed for at one frequency."""

from functools import cache

import numpy as np
import pytest

import nfsource_gui as nf
from nfsource_gui.analysis.antenna.correcting import corrected, is_gate_stale
from nfsource_gui.analysis.antenna.echoes import delays_of
from nfsource_gui.analysis.antenna.gating import gated
from nfsource_gui.reports.beam import beam_facts
from nfsource_gui.scan.scan import Scan, Sweep
from tests.ranges import BAND, solve_on_range, sweep_with, with_values
from tests.support import outside, sweep_of, two_source_sweep

OFF_THE_PROBE = (0, 0, -0.3), 0.3, 0
OFF_A_WALL = (0.5, 0.1, -0.35), 1.0, 0
sweep = cache(sweep_with)


def values_of(own):
    return np.array([scan.values for scan in own.scans])


def errors_db(own, clean):
    """At each frequency."""
    true = values_of(clean)
    off = np.linalg.norm(values_of(own) - true, axis=1) / np.linalg.norm(true, axis=1)
    return 20 * np.log10(off[:, 0])


@pytest.mark.parametrize("count", [3, 9], ids=["broad", "collimated"])
@pytest.mark.parametrize("path", [OFF_THE_PROBE, OFF_A_WALL], ids=["probe", "wall"])
def test_an_echo_is_taken_out_to_the_ends_of_the_band(path, count):
    if path is OFF_A_WALL and count > 3:
        path = (0.3, 0, -0.6), 2.0, 0
    measured, clean = sweep(path, count=count), sweep(count=count, noise=0)
    assert errors_db(measured, clean).max() > -21
    assert errors_db(gated(measured), clean).max() < -36


def test_the_findings_are_the_echos_delay_and_level():
    measured, clean = sweep(OFF_THE_PROBE, count=3), sweep(count=3, noise=0)
    found = {own.name: own for own in gated(measured).scans[0].findings}
    true = values_of(clean)
    level = 20 * np.log10(np.linalg.norm(values_of(measured) - true) / np.linalg.norm(true))
    assert found["echo_level"].value == pytest.approx(level, abs=0.5)
    assert found["echo_delay"].value == pytest.approx(1e-9, abs=2 * found["echo_delay"].sigma)


def test_a_sweep_without_an_echo_is_left_alone():
    clean = sweep(count=3, noise=0)
    turns = np.exp(2j * np.pi * np.random.default_rng(0).random((len(BAND), 1, 1)))
    # A resonance rings on, and a mismatch repeats, but neither changes the pattern.
    ringing = 1 / (1 + 30j * (BAND / 10e9 - 1))[:, None, None]
    mismatch = 1 + 0.3 * np.exp(-2e-9j * np.pi * BAND)[:, None, None]
    for factor in (1, turns, ringing, mismatch):
        own = with_values(clean, values_of(clean) * factor)
        assert gated(own).scans == own.scans
    board = Sweep(tuple(two_source_sweep()))
    assert gated(board).scans == board.scans


def test_a_second_feeds_delayed_path_is_named_and_left_in():
    own = sweep(((0.06, 0, 0), 0.3, 2e-9), count=3)
    first = gated(own).scans[0]
    assert np.array_equal(first.values, own.scans[0].values)
    assert "antenna's own" in first.notices[0].message
    assert errors_db(gated(own, 1e-9), sweep(count=3, noise=0)).max() < -36


def test_glitches_and_gaps_stay_in_their_own_samples():
    measured, generator = sweep(OFF_THE_PROBE, count=3), np.random.default_rng(1)
    values = values_of(measured)
    draws = generator.random(values.shape)
    spikes = np.abs(values).max() * np.exp(2j * np.pi * generator.random(values.shape))
    values = np.where(draws < 0.01, np.nan, values + spikes * (draws > 0.97))
    found = values_of(gated(with_values(measured, values)))
    true = values_of(sweep(count=3, noise=0))
    is_good = (draws >= 0.01) & (draws <= 0.97)
    assert np.array_equal(np.isnan(found), draws < 0.01)
    assert np.linalg.norm((found - true)[is_good]) < 0.02 * np.linalg.norm(true)


@pytest.mark.parametrize(
    ("scans", "gate", "cause"),
    [
        (slice(3), "1ns", "9 to 2,048 frequencies"),
        ([*range(10), 12], "1ns", "evenly spaced"),
        (slice(None), "0.01ns", "allow a gate from"),
        (slice(None), "7ns", "allow a gate from"),
        (slice(None), "1", "as in 0.5ns"),
    ],
)
def test_a_gate_that_cannot_be_is_refused(scans, gate, cause):
    own = Sweep(tuple(np.array(sweep(count=3, noise=0).scans)[scans]))
    with pytest.raises(nf.InputError, match=cause):
        corrected(own, own.scans[:1], {"gate": gate})


@cache
def shared_echo():
    return sweep_of(outside("../failing/antennas/echo.csv"))


@pytest.mark.slow
def test_one_frequency_is_solved_without_the_echo():
    whole = shared_echo()
    result = solve_on_range(*corrected(whole, [whole.nearest(9.5e9)], {}))
    beam = nf.predict_beam(result)
    assert abs(beam.widths_deg[0].value - 18.1) < beam.widths_deg[0].sigma < 0.7
    assert abs(beam.directivity_dbi.value - 20.0) < beam.directivity_dbi.sigma < 0.3
    assert type(result.scan) is Scan
    assert {"gate", "echo_level", "echo_delay"} <= {own.name for own in result.bench}
    stale = [is_gate_stale(result, whole, {"gate": text}) for text in ("", "off", "0.7ns")]
    assert stale == [False, True, True]


def test_at_one_frequency_the_errors_allow_for_the_echo():
    result = solve_on_range(shared_echo().nearest(9.5e9))
    beam = nf.predict_beam(result)
    assert abs(beam.widths_deg[0].value - 18.1) < 2 * beam.widths_deg[0].sigma
    assert abs(beam.directivity_dbi.value - 20.0) < 2.5 * beam.directivity_dbi.sigma
    assert "Echo" in dict(beam_facts(result))


def test_a_smooth_methods_halo_is_no_echo():
    result = solve_on_range(sweep(count=3, noise=0).scans[10], method="tikhonov")
    assert "cannot show one" in dict(beam_facts(result))["Echo"]
    assert nf.predict_beam(result).directivity_dbi.sigma < 1


@pytest.mark.parametrize("name", ["X-band Plane 00", "X-band Plane 05", "K-band Plane 00"])
def test_the_lens_horns_own_reflections_are_left_in(name):
    """They do not move with the plane."""
    own = sweep_of(outside(f"lens-horn/{name}.txt"), components="Ex", length_unit="mm")
    assert delays_of(own).echoes
    assert np.array_equal(values_of(gated(own)), values_of(own))
