"""A cable's length and current, and what they do to a margin."""

from dataclasses import replace

import numpy as np
import pytest

from nfsource_gui.analysis.derived.switching import switched_off
from nfsource_gui.emc.cable import Cable, parse_cable
from nfsource_gui.emc.cable_field import transfer
from nfsource_gui.emc.limits import make_limit
from nfsource_gui.emc.site import site_reading, why_no_margin
from nfsource_gui.errors import InputError
from nfsource_gui.reports.cables import cable_caveat, cable_keys, cable_level_text
from tests import cables
from tests.support import solve

CLASS_B = make_limit("cispr32-b")


@pytest.mark.parametrize(
    ("text", "length", "current", "lay"),
    [
        ("1m", 1, None, ""),
        (" 150 cm : 30 µA ", 1.5, 3e-5, ""),
        ("0,5m:20dBuA:Lying", 0.5, 1e-5, "lying"),
        ("2m:0.1mA", 2, 1e-4, ""),
        ("2m:hanging", 2, None, "hanging"),
    ],
)
def test_what_users_type(text, length, current, lay):
    for cable in (parse_cable(text), parse_cable(str(parse_cable(text)))):
        assert (cable.length, cable.current, cable.lay) == pytest.approx((length, current, lay))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1", "needs a unit"),
        ("1mm", "from 0.05"),
        ("1m:30", "no current"),
        ("1m:30dBuV", "no current"),
        ("1m:-3uA", "above zero"),
        ("1m:absent.csv", "no file"),
    ],
)
def test_what_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_cable(text)


@pytest.mark.parametrize(
    "table",
    [
        "frequency_mhz,current_dbua\n60,10\n120,40\n180,0\n",
        "Frequency (MHz);Level (dBµA)\n180;0,0\n120,1;40,0\n60;10,0\n",
        "frequency_hz,current_ua\n6e7,3\n1.2e8,100\n",
        "Freq [MHz]\tI [mA]\n120\t0.1\n",
    ],
)
def test_a_clamps_spectrum_is_kept_and_never_interpolated(tmp_path, table):
    (path := tmp_path / "clamp.csv").write_text(table, "utf-8")
    cable = parse_cable(f"1m:{path}")
    path.unlink()
    assert cable.clamp_at(120e6) == pytest.approx(1e-4)
    assert cable.clamp_at(90e6) is None
    assert parse_cable("2m:clamp.csv", cable) == replace(cable, length=2)


def test_a_trace_gives_the_peak_beside_a_line():
    rows = [(1e6 * megahertz, 40.0 * (megahertz == 52)) for megahertz in range(30, 400, 2)]
    assert Cable(1, None, tuple(rows)).clamp_at(50.9e6) == pytest.approx(1e-4)


def test_an_analysers_volts_are_no_current(tmp_path):
    (path := tmp_path / "clamp.csv").write_text("frequency_mhz,level_dbuv\n120,40\n130,40\n")
    with pytest.raises(InputError, match="transfer impedance"):
        parse_cable(f"1m:{path}")


@pytest.mark.parametrize("layout", cables.LAYOUTS)
@pytest.mark.parametrize(("length", "frequency"), [(1.0, 4e7), (1.7, 2.2e8)])
def test_the_sites_level_against_nec(layout, length, frequency):
    level, largest, at_connector = cables.on_site(layout, length, frequency, 1)
    site = 2 * np.pi * frequency / 299_792_458, 3.0, True
    for current, is_at_connector in ((largest, False), (at_connector, True)):
        found = transfer(length, "", *site, is_at_connector)
        assert found.low < level - 20 * np.log10(current / 1e-6) < found.high
    if layout in ("straight", "bent"):
        found = transfer(length, "lying", *site).level
        assert found == pytest.approx(level - 20 * np.log10(largest / 1e-6), abs=3)


@pytest.fixture(scope="module")
def with_cable():
    scan, _, current = cables.on_bench(9, 0.04, has_phase=True)
    return solve(replace(scan, values=scan.values * 3e-5 / current), ground="yes")


def test_without_a_length_the_margin_is_no_verdict(with_cable):
    reading = site_reading(with_cable, CLASS_B)
    assert reading.margin > 0 > reading.feared_margin
    assert reading.high > reading.limit
    assert "not a verdict" in cable_caveat(reading)
    assert cable_level_text(with_cable, reading).startswith("Not a verdict")
    assert not cable_keys(reading)["includes_cable"]
    assert "A net current of" in cable_level_text(with_cable, None)


def test_a_length_brings_the_cable_in_and_a_clamp_narrows_it(with_cable):
    by_scan = site_reading(with_cable, CLASS_B, Cable(1.0))
    by_clamp = site_reading(with_cable, CLASS_B, Cable(1.0, 3e-5))
    assert by_scan.cable.current == pytest.approx(3e-5 / np.sqrt(2), rel=0.3)
    assert max(by_scan.margin, by_clamp.margin) < 0
    assert by_clamp.high - by_clamp.low < by_scan.high - by_scan.low
    assert with_cable.sources[int(np.argmax(by_clamp.gains))].is_cable
    assert "30 µA by the clamp" in cable_caveat(by_clamp)


def test_switching_off_the_cable_or_the_board(with_cable):
    is_cable = np.array([own.is_cable for own in with_cable.sources])
    board = switched_off(with_cable, np.flatnonzero(is_cable).tolist())
    without = site_reading(board, CLASS_B, Cable(1.0, 3e-5))
    assert without.level == site_reading(with_cable, CLASS_B).level
    assert "left out" in cable_caveat(without)
    alone = switched_off(with_cable, np.flatnonzero(~is_cable).tolist())
    assert site_reading(alone, CLASS_B) is None
    assert "length" in why_no_margin(alone, CLASS_B)
    reading = site_reading(alone, CLASS_B, Cable(1.0))
    assert reading.level == pytest.approx(reading.cable.level)


@pytest.mark.slow
def test_the_worst_case_holds_a_current_that_was_missed(with_cable):
    missed = replace(
        with_cable, sources=tuple(replace(own, is_cable=False) for own in with_cable.sources)
    )
    reading = site_reading(missed, CLASS_B, Cable(1.0))
    assert (reading.cable.basis, reading.has_cable) == ("worst case", False)
    assert reading.cable.current > 3e-5 / np.sqrt(2)
    assert reading.high >= reading.cable.high
