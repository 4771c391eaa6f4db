import json
from dataclasses import replace

import numpy as np
import pytest

from nfsource_gui.emc.lines import ambient_frequencies, find_combs, find_lines
from nfsource_gui.formats.readers.native import write_scans
from nfsource_gui.reports.emc import comb_facts, line_table
from nfsource_gui.scan.background import subtract_background
from nfsource_gui.scan.scan import Scan, Sweep
from tests.support import outside, plane_points, sweep_of, synthetic

HERTZ, POINTS = np.linspace(30e6, 1e9, 1001), plane_points(6, 5, 0.005, 0.01)


def sweep_with(tones, seed=0, spread=0.0):
    generator, powers = np.random.default_rng(seed), np.zeros(len(HERTZ))
    for tone in tones:
        width = max(spread * tone, 0.6e6)
        powers += 10 ** generator.uniform(1.5, 3) * np.exp(-(((HERTZ - tone) / width) ** 4))
    noise = 10 ** generator.normal(0, 0.1, (len(HERTZ), len(POINTS)))
    levels = np.sqrt(powers[:, None] * np.linspace(0.2, 1, len(POINTS)) + noise)
    return Sweep(tuple(Scan(POINTS, own, ("Hz",), f) for f, own in zip(HERTZ, levels, strict=True)))


@pytest.mark.parametrize(
    ("combs", "spread"),
    [
        ({48e6: [2, 3, 5, 6, 9, 10, 14, 17]}, 0),
        ({25e6: range(3, 30, 2)}, 0),
        ({100e6: range(1, 10)}, 0.01),
        ({33.333e6: [2, 4, 5, 7, 8, 11, 13, 16, 20], 125e6: range(1, 8)}, 0),
    ],
)
def test_combs_with_orders_missing_spread_or_two_at_once(combs, spread):
    tones = [fundamental * order for fundamental, orders in combs.items() for order in orders]
    found = sorted(
        find_combs(find_lines(sweep_with(tones, spread=spread))), key=lambda c: c.fundamental
    )
    assert [comb.fundamental for comb in found] == pytest.approx(list(combs), rel=2e-3)
    for comb, orders in zip(found, combs.values(), strict=True):
        assert set(orders) <= set(comb.orders)


def test_noise_has_no_lines_and_unrelated_lines_rarely_a_comb():
    assert find_lines(sweep_with([])) == []
    tones = np.random.default_rng(0).uniform(50e6, 1e9, (10, 6))
    assert sum(bool(find_combs(find_lines(sweep_with(own)))) for own in tones) <= 1


def listed(megahertz, phase):
    values = np.where(np.arange(len(POINTS)) < 4, 30.0, 1.0) * phase
    return Sweep(tuple(Scan(POINTS, values, ("Hz",), 1e6 * own) for own in megahertz))


@pytest.mark.parametrize(
    ("megahertz", "phase", "clocks"),
    [
        ([60_000, 63_500, 67_000], 1j, []),
        ([60_000, 63_500, 67_000], 1, []),
        (range(1000, 7000, 1000), 1j, []),
        (range(132, 595, 66), 1, [66]),
        (range(150, 800, 100), 1, [50]),
        ([132, 198, 330, 396, 594], 1j, [66]),
    ],
)
def test_a_network_analysers_steps_are_no_clock(megahertz, phase, clocks):
    lines = find_lines(listed(megahertz, phase))
    assert len(lines) == len(megahertz)
    assert [comb.fundamental / 1e6 for comb in find_combs(lines)] == pytest.approx(clocks)


def test_a_line_off_every_clock_and_raised_in_the_background_is_ambient():
    harmonics, radio, stray = [48e6 * order for order in range(2, 9)], 935e6, 611e6
    on, off = sweep_with([*harmonics, radio, stray]), sweep_with([], seed=1)
    raised = [on.nearest(own).frequency for own in (harmonics[0], radio)]
    scans = (replace(s, values=s.values * (2 if s.frequency in raised else 1)) for s in off.scans)
    sweep = subtract_background(on, Sweep(tuple(scans)))
    assert ambient_frequencies(sweep) == [pytest.approx(radio, abs=1e6)]
    assert ambient_frequencies(on) == []
    lines = find_lines(sweep)
    origins = [row[1] for row in line_table(sweep, lines, find_combs(lines)).rows()]
    assert (origins[0], *origins[-2:]) == ("2 × 48 MHz", "", "ambient")
    assert dict(comb_facts(sweep))["Ambient"].startswith("935")


def test_the_measured_boards_one_ambient_line_is_a_mobile_networks():
    folders = outside("pcb-spectra")
    sweep = sweep_of(
        folders / "SDI-MIPI-Bridge_P2_RMS_dbuV",
        background=str(folders / "SDI-MIPI-Bridge_P2_background"),
        components="Hz",
        length_unit="mm",
        unit="dBuV",
    )
    assert ambient_frequencies(sweep) == [pytest.approx(925e6, abs=2e6)]


@pytest.mark.slow
def test_reports_mark_the_ambient_line(run, tmp_path):
    points, megahertz = plane_points(9, 9, 0.005, 0.006), (100, 200, 300, 400, 500, 777)
    loop = [(0, 0, 0)], [[0, 0, 0, 0, 0, 1e-7]], ("Hz",), 1e-3
    on = [synthetic(points, *loop, wavelength=299.792458 / own) for own in megahertz]
    quiet = 1e-4 * np.abs(on[0].values).max() + 0 * on[0].values
    off = [replace(scan, values=quiet * (10 if scan is on[-1] else 1)) for scan in on]
    write_scans(tmp_path / "on.csv", on)
    write_scans(tmp_path / "off.csv", off)
    words = "--frequency=500MHz,777MHz", "--limit=fcc-b", "--jobs=1"
    reports = (f"--report={tmp_path}/out.{form}" for form in ("json", "html"))
    printed = run(
        "solve", tmp_path / "on.csv", "--background", tmp_path / "off.csv", *words, *reports
    )[1]
    assert json.loads((tmp_path / "out.json").read_bytes())["ambient_hz"] == [pytest.approx(777e6)]
    for text in (printed, (tmp_path / "out.html").read_text("utf-8")):
        assert "777 MHz, ambient" in text
        assert "500 MHz, ambient" not in text
