"""Scans from all sides, against closed forms, NEC-2 and measurements."""

import re
from dataclasses import replace

import numpy as np
import pytest

from nfsource_gui.analysis.derived.beam import beam_of
from nfsource_gui.analysis.derived.far_field import pattern_of
from nfsource_gui.errors import InputError
from nfsource_gui.scan.edits import Edits
from nfsource_gui.scan.scan import Scan
from tests import spheres
from tests.nec import Wires
from tests.spheres import FREQUENCY, Device, aperture, pattern_error_db, sphere, with_spikes
from tests.support import outside, read, solve

GADGET = Device(
    [(0.9, 0.2, 0.1), (0.1, -0.3, 0.7), (0.3, 0.5, -0.2)],
    [(0, 1e-3, 1e-3), (8e-4j, 0, 0), (3e-4, 0, -4e-4)],
)
BOX = "box:1.2m,1.2m,1.2m@0.4m,0.1m,0.2m"
HORN, HORN_BOX = aperture(4, 0.9, (0.3, 0)), "box:1.7m,1.7m,1.5m@0.3m,0m,0.2m"


def codes(result):
    return {notice.code for notice in result.warnings}


def places(result):
    return np.array([source.position for source in result.sources])


def found(result, name):
    return [own for own in result.bench if own.name == name]


@pytest.mark.parametrize("shape", [{"shape": BOX}, {}])
def test_compact_sources_have_their_places_and_moments_within_their_error_bars(shape):
    result = solve(GADGET.scan(*sphere(10, 4)), **shape)
    sigmas = np.array([source.position_sigma for source in result.sources])
    assert (np.abs(places(result) - GADGET.places) < 4 * sigmas).all()
    assert sigmas.max() < 1e-3
    np.testing.assert_allclose([own.moment for own in result.sources], GADGET.moments, atol=1e-5)
    assert pattern_error_db(result, GADGET) < -50
    assert not result.rejected.any()
    assert codes(result) <= {"phase-sign-unchecked"}


def test_a_faulty_range_is_found_out():
    room = GADGET.plus(GADGET.mirrored((0.6, 0, 0.8), 10, 0.25))
    scan = room.scan(*sphere(10, 4, 160))
    time, is_second = np.linspace(-0.5, 0.5, len(scan.points)), np.arange(len(scan.points)) % 2
    gain = np.exp(np.radians(8) * 1j * time) * np.where(is_second, 1.06 * np.exp(-0.1j), 1)
    scan, is_hit = with_spikes(replace(scan, values=scan.values[:, 0] * gain), 0.06)
    result = solve(scan, shape=BOX)
    assert np.abs(places(result) - GADGET.places).max() < 0.005
    assert (result.rejected[:, 0] != is_hit).sum() <= 2
    assert found(result, "pass_gain")[0].value == pytest.approx(0.51, abs=0.05)
    assert found(result, "pass_phase")[0].value == pytest.approx(-5.7, abs=0.3)
    assert found(result, "drift_phase")[0].value == pytest.approx(8, abs=1)
    (reflection,) = found(result, "reflection")
    theta, phi = map(int, re.findall(r"\d+", reflection.of))
    assert (theta, (phi + 180) % 360) == pytest.approx((37, 180), abs=2)
    assert pattern_error_db(result, GADGET) < -40
    assert not solve(scan, shape=BOX, ideal_bench="yes").bench


def test_an_aperture_is_a_region_and_its_leak_a_point():
    leak = Device([(0.1, 0.3, -0.5)], [(0, 1.2e-3, 6e-4)])
    result = solve(HORN.plus(leak).scan(*sphere(10, 5, 160)), shape=HORN_BOX)
    assert [own.form for own in result.sources] == ["region", "point"]
    # The aperture's two layers lie at 0.65 and 0.9.
    assert places(result)[0] == pytest.approx((0.3, 0, 0.775), abs=0.2)
    assert places(result)[1] == pytest.approx(leak.places[0], abs=0.03)
    assert pattern_error_db(result, HORN.plus(leak), 135) < -45


@pytest.mark.slow
def test_the_extent_is_found_and_many_cells_go_through_the_waves():
    device = aperture(10, 0.5, (1, 0))
    result = solve(device.scan(*sphere(6, 8)))
    assert result.parameters["elements_count"] > 750
    assert 1 < result.shape.sizes[0] / np.hypot(2.025, 2.025) < 1.5
    assert result.shape.centre == pytest.approx((1, 0, 0.4), abs=0.3)
    assert pattern_error_db(result, device) < -45


def test_a_scan_that_is_too_coarse_for_its_device_says_so():
    assert "coarse-sampling" in codes(solve(aperture(12).scan(*sphere(20, 8))))


def test_the_wrong_sign_of_the_phase_is_told_by_a_shape_off_centre():
    scan = HORN.scan(*sphere(10, 5))
    assert "phase-convention" in codes(
        solve(replace(scan, values=scan.values.conj()), shape=HORN_BOX)
    )
    assert not codes(solve(scan, shape=HORN_BOX))


def test_a_source_outside_the_shape_is_not_silently_missed():
    result = solve(
        GADGET.plus(Device([(-1.5, 0, -1)], [(1e-3, 0, 0)])).scan(*sphere(10, 4)), shape=BOX
    )
    assert codes(result) & {"poor-fit", "rejected-patch", "doubtful-sources"}


@pytest.mark.parametrize("method", ["tikhonov", "landweber"])
def test_the_smooth_methods_give_the_pattern(method):
    scan = HORN.scan(*sphere(10, 5))
    assert pattern_error_db(solve(scan, shape=HORN_BOX, method=method), HORN) < -35
    screened = solve(with_spikes(scan, 0.05)[0], shape=HORN_BOX, method=method, screen="yes")
    assert pattern_error_db(screened, HORN) < -35


@pytest.mark.slow
def test_the_probe_is_in_the_model():
    points, directions = sphere(10, 3)
    along = np.linspace(-0.2, 0.2, 21)
    weights = (0.2 - np.abs(along)) / (0.2 - np.abs(along)).sum()
    fields = sum(
        w * HORN.field(points + t * directions) for t, w in zip(along, weights, strict=True)
    )
    scan = replace(HORN.scan(points, directions), values=(fields * directions).sum(axis=1))
    errors = [
        pattern_error_db(solve(scan, shape=HORN_BOX, **probe), HORN)
        for probe in ({}, {"probe": "dipole:0.4m"})
    ]
    assert errors[1] < min(errors[0] - 10, -50)


def test_e_and_h_along_the_axes_are_solved_round_a_large_shape():
    points = sphere(12, 4)[0][::2]
    values = np.hstack([GADGET.field(points)[:, :2], GADGET.field(points, "H")[:, 2:]])
    result = solve(Scan(points, values, ("Ex", "Ey", "Hz"), FREQUENCY), shape="box:2.1m,1.3m,1.5m")
    assert np.abs(places(result) - GADGET.places).max() < 1e-3


def test_a_small_product_is_solved_in_its_near_field():
    small = Device(GADGET.places / 20, GADGET.moments)
    result = solve(small.scan(*sphere(12, 0.1)), shape="box:60mm,60mm,60mm@20mm,5mm,10mm")
    gaps = np.linalg.norm(places(result)[:, None] - small.places, axis=2)
    assert len(gaps) == 3
    assert gaps.min(axis=0).max() < 1e-3


@pytest.mark.slow
def test_edits_hold_and_stated_errors_give_bands():
    scan, is_hit = with_spikes(GADGET.scan(*sphere(20, 2)), 0.02)
    kept = frozenset({(int(is_hit.argmax()), "Eu")})
    result = solve(scan, Edits(kept=kept), phase_error="3", error_runs="3")
    assert result.rejected[is_hit, 0].tolist() == [False] + [True] * (is_hit.sum() - 1)
    assert result.source_map.magnitude_sigma.shape == result.source_map.magnitude.shape


def test_noise_alone_gives_no_source():
    points, directions = sphere(15, 4)
    values = np.random.default_rng(0).normal(size=(len(points), 2)) @ (1, 1j)
    result = solve(Scan(points, values, ("Eu",), FREQUENCY, directions=directions), shape=BOX)
    assert codes(result) & {"no-sources", "poor-fit"}


@pytest.mark.parametrize(
    ("chosen", "cause"),
    [(slice(0, None, 2), "one polarisation"), (slice(30, 60), "fewer readings")],
)
def test_too_little_of_a_scan_is_in_doubt(chosen, cause):
    result = solve(GADGET.scan(*(own[chosen] for own in sphere(15, 4))), shape=BOX)
    assert [
        own for own in result.warnings if own.code == "doubtful-sources" and cause in own.message
    ]


def test_settings_that_do_not_fit_are_refused():
    scan = GADGET.scan(*sphere(30, 4))
    with pytest.raises(InputError, match="needs phase"):
        solve(replace(scan, values=np.abs(scan.values)))
    with pytest.raises(InputError, match="lie inside the box"):
        solve(scan, shape="box:9m,9m,1m")
    with pytest.raises(InputError, match="--ground does not apply to a scan from all sides"):
        solve(scan, shape=BOX, ground="yes")
    with pytest.raises(InputError, match="over 250,000 elements"):
        solve(replace(scan, frequency=1000 * FREQUENCY), shape=BOX)


def test_a_yagi_by_nec_gives_nec_s_pattern():
    yagi = Wires(FREQUENCY)
    for x, half, volts in (
        (0.1, 0.25, None),
        (0.3, 0.235, 1 + 0j),
        (0.5, 0.22, None),
        (0.75, 0.21, None),
    ):
        yagi.wire((x, 0.1, 0.2 - half), (x, 0.1, 0.2 + half), 15, 2e-3, volts)
    points, directions = sphere(15, 3)
    cards = ["NE 0 1 1 1 {:.7f} {:.7f} {:.7f} 0 0 0".format(*point) for point in points[::2]]
    values = (yagi.near_field("E", cards)[1].repeat(2, axis=0) * directions).sum(axis=1)
    result = solve(Scan(points, values, ("Eu",), FREQUENCY, directions=directions))
    theta, phi = np.radians(np.mgrid[0:181:10, 0:360:30]).reshape(2, -1)
    error = spheres.error_db(pattern_of(result, theta, phi), yagi.far_field().reshape(-1, 2))
    assert error < -40


def test_the_measured_dipole_in_an_arch_is_one_source_with_a_warning():
    result = solve(read(outside("starlab/calib2450.trx"), frequency="2.45GHz"))
    assert np.linalg.norm(places(result) - (-0.026, 0.016, 0.067), axis=1) == pytest.approx(
        [0], abs=0.006
    )
    assert codes(result) & {"poor-fit", "rejected-patch", "doubtful-sources"}


@pytest.mark.slow
def test_the_measured_reflector_gives_its_pattern():
    result = solve(spheres.reflector("theta2.25phi2.25"))
    assert beam_of(result).directivity_dbi.value == pytest.approx(27.8, abs=0.15)
    assert spheres.reflector_error_db(result) < -35
    assert codes(result) == {"phase-sign-unchecked", "relative-moments"}
