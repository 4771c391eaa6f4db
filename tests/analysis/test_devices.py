from dataclasses import replace

import numpy as np
import pytest

from nfsource_gui.analysis.derived.emission import emissions
from nfsource_gui.analysis.derived.far_field import far_field
from nfsource_gui.analysis.derived.predictions import check_plane, field_at
from nfsource_gui.errors import InputError
from tests.nec import Wires, arch, random_board
from tests.support import (
    beside_necs_array,
    case,
    codes,
    compare,
    horn,
    match_at,
    microstrips,
    patch_array,
    plane_points,
    read,
    rejected_rows,
    solve,
    strong,
    subset,
    synthetic,
    truth,
    with_spikes,
)


def test_the_board_is_four_loops_and_predicts_a_higher_plane():
    result, higher = solve(read(case("board.csv")), ground="yes"), read(case("board-30mm.csv"))
    gaps, moment_errors = compare(result, truth("board")["sources"])
    assert [source.kind for source in result.sources] == ["magnetic"] * 4
    assert gaps.max() < 0.5e-3
    assert moment_errors.max() < 0.1
    error = field_at(result, higher.points, higher.components) - higher.values
    assert np.linalg.norm(error) < 0.08 * np.linalg.norm(higher.values)
    assert check_plane(result, higher).gain_db == pytest.approx(0, abs=0.3)
    assert not codes(result) & {"distance-mismatch", "phase-convention"}


@pytest.mark.parametrize("name", ["board.csv", "board-magnitude.csv"])
@pytest.mark.parametrize("guess", ["15mm", "9mm"])
def test_a_guessed_height_is_fitted(name, guess):
    result = solve(read(case(name)), ground="yes", distance=guess, fit_distance="yes")
    assert result.distance == pytest.approx(0.012, abs=1e-3)
    assert len(strong(result, -20)) == 4
    assert result.source_height == pytest.approx(0.012 - result.distance)
    # The loops are 2 mm tall.
    assert 0 <= result.sources[0].position[2] - result.source_height < 0.002


@pytest.mark.slow
def test_a_wrong_height_is_pointed_out():
    scan = read(case("board.csv"))
    result = solve(scan, ground="yes", distance="15mm")
    (height,) = [finding for finding in result.bench if finding.name == "height"]
    assert height.value == pytest.approx(-0.003, abs=0.001)
    assert "distance-mismatch" not in codes(result)
    smooth = solve(scan, ground="yes", distance="15mm", method="tikhonov", screen="yes")
    assert "distance-mismatch" in codes(smooth)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["plane.csv", "line.csv"])
def test_the_wrong_phase_sign_is_pointed_out(name):
    assert "phase-convention" in codes(solve(read(case(name), phase_convention="physics")))


@pytest.mark.slow
def test_one_distant_plane_says_nothing_of_the_phase_sign_and_two_do():
    near, far = horn("X"), horn("X", "05")
    both = replace(
        near,
        points=np.vstack([near.points, far.points]),
        values=np.vstack([near.values, far.values]),
        rows=[],
    )
    for scan, flipped, warned in (
        (near, False, False),
        (near, True, False),
        (both, False, False),
        (both, True, True),
    ):
        values = scan.values.conj() if flipped else scan.values
        assert (
            "phase-convention" in codes(solve(replace(scan, values=values), distance="50mm"))
        ) == warned


@pytest.mark.parametrize("glitches", [0, 0.05])
@pytest.mark.parametrize("ground", ["yes", "no"])
def test_magnitudes_alone_place_the_loops(glitches, ground):
    scan, rows = with_spikes(read(case("board-magnitude.csv")), glitches, np.random.default_rng(3))
    result = solve(scan, ground=ground)
    assert len(strong(result, -20)) == 4
    assert compare(result, truth("board")["sources"])[0].max() < 1e-3
    assert len(rows ^ rejected_rows(result)) <= 3
    assert "no-phase" in codes(result)
    with pytest.raises(InputError, match="without phase"):
        far_field(result)


@pytest.mark.slow
def test_magnitudes_at_two_heights():
    low, high = read(case("board-magnitude.csv")), read(case("board-30mm.csv"))
    both = replace(
        low,
        points=np.vstack([low.points, high.points]),
        values=np.vstack([low.values, np.abs(high.values)]),
        rows=[],
    )
    assert compare(solve(both, ground="yes"), truth("board")["sources"])[0].max() < 1e-3


@pytest.mark.parametrize("method", ["tikhonov", "landweber"])
def test_a_power_map_shows_the_loops(method):
    result = solve(read(case("board-magnitude.csv")), ground="yes", method=method)
    assert compare(result, truth("board")["sources"])[0].max() < 4e-3


def test_an_analysers_noise_floor_is_no_source():
    scan = read(case("board-magnitude.csv"))
    floor = np.abs(np.random.default_rng(0).normal(size=(len(scan.points), 4)).view(complex))
    assert not solve(replace(scan, values=floor)).sources


def test_dead_elements_at_known_places(tmp_path):
    known = truth("array")
    lines = [f"{s['x_m'] * 1e3},{s['y_m'] * 1e3}" for s in known["sources"]]
    (tmp_path / "places.csv").write_text("\n".join(["x_mm,y_mm", *lines]))
    result = solve(read(case("array.csv")), elements=str(tmp_path / "places.csv"))
    assert [i for i, s in enumerate(result.sources) if s.state == "dead"] == sorted(known["dead"])
    assert [s.position[0] for s in result.sources] == pytest.approx(
        [s["x_m"] for s in known["sources"]]
    )


@pytest.mark.slow
def test_a_missing_patch_is_a_dead_element():
    result = solve(patch_array("faulty"), elements="3x3:57mm")
    assert [source.state for source in result.sources] == ["ok"] * 4 + ["dead"] + ["ok"] * 4


@pytest.mark.slow
def test_the_arrays_far_field_against_nec():
    result = solve(read(case("array.csv")))
    pattern = far_field(result)
    ours, level = beside_necs_array(pattern)
    assert np.abs(ours - level).max() < 0.01 * level.max()
    assert 55 < pattern.valid_deg < 70
    assert emissions(result)[1].level == pytest.approx(
        20 * np.log10(level.max() / 10 / 1e-6), abs=0.5
    )


@pytest.mark.slow
@pytest.mark.parametrize("stride", [1, 2])
@pytest.mark.parametrize(("state", "count"), [("intact", 9), ("faulty", 8)])
def test_each_patch_is_one_radiator(state, count, stride):
    result = solve(
        subset(patch_array(state), np.arange(41 * 41).reshape(41, 41)[::stride, ::stride].ravel())
    )
    assert len(strong(result, -15)) == count
    assert result.model == "magnetic"
    assert any(np.hypot(*s.position[:2]) < 0.02 for s in result.sources) == (state == "intact")
    assert all(
        0.015 < s.extent < 0.045 and s.position_sigma[0] is None for s in strong(result, -15)
    )
    assert stride > 1 or match_at(result, patch_array(state, "26.6")) > 0.99


@pytest.mark.slow
@pytest.mark.parametrize("components", ["Ex,Ey", "Hx,Hy"])
def test_microstrips_are_extended_and_predict_their_second_height(components):
    result = solve(microstrips(components=components))
    assert all(source.extent > 0.01 for source in strong(result, -15))
    assert match_at(result, microstrips("10", components)) > 0.99
    # The null between the traces is one sample wide.
    assert not result.rejected.any()


@pytest.mark.parametrize("band", "XK")
def test_a_horn_is_one_region(band):
    (source,) = solve(horn(band), distance="50mm").sources
    assert np.hypot(*source.position[:2]) < 0.01 < 0.06 < source.extent


def test_each_source_gets_its_own_kind():
    moments = [[1e-6, 0, 0, 0, 0, 0], [0, 0, 0, 0, 2e-8, 0], [0, 0, 0, 0, 0, 2e-8j]]
    places = [(-0.08, 0.01, 0), (0.01, -0.06, 0), (0.07, 0.05, 0)]
    result = solve(synthetic(plane_points(31, 31, 0.01, 0.025), places, moments))
    found = sorted(result.sources, key=lambda source: source.position)
    assert [source.kind for source in found] == ["electric", "magnetic", "magnetic"]
    assert found[2].moment[2] == pytest.approx(2e-8j, abs=1e-9)
    assert result.model == "mixed"


@pytest.mark.slow
def test_the_level_at_ten_metres_is_a_hertzian_dipoles():
    scan = synthetic(
        plane_points(21, 21, 0.01, 0.03), [(0, 0, 0)], [[1e-6, 0, 0, 0, 0, 0]], noise=0.001
    )
    expected = 20 * np.log10(60 * np.pi * 1e-6 / (0.1 * 10) / 1e-6)
    assert emissions(solve(scan))[1].level == pytest.approx(expected, abs=0.1)
    assert emissions(solve(replace(scan, values=np.abs(scan.values))))[1].level == pytest.approx(
        expected, abs=0.3
    )


def test_a_probe_factor_makes_moments_absolute(tmp_path):
    scan = read(case("line.csv"))
    volts = replace(scan, values=scan.values / 100, quantity="volts")
    (tmp_path / "probe.csv").write_text("Frequency (GHz);Factor (dB/m)\n1;50\n100;30\n")
    assert "relative-moments" in codes(solve(volts))
    for factor in ("40dB", str(tmp_path / "probe.csv"), "1GHz:50dB,100GHz:30dB"):
        result = solve(volts, probe_factor=factor)
        assert result.calibrated
        assert result.sources[0].strength == pytest.approx(
            solve(scan).sources[0].strength, rel=1e-4
        )
    with pytest.raises(InputError, match="covers"):
        solve(volts, probe_factor="1GHz:50dB,2GHz:30dB")


@pytest.mark.parametrize("height", [0.05, 0.15])
def test_a_half_wave_dipole_is_one_row(height):
    model = Wires(2.4e9)
    model.wire((-0.03, 0.01, 0), (0.03, 0.01, 0), 11, 2e-4, 1 + 0j)
    (source,) = solve(model.scan("E", 41, 0.01, height, 0.005)).sources
    assert source.position == pytest.approx((0, 0.01, 0), abs=1e-3)
    assert 0.035 < source.extent < 0.06


@pytest.mark.parametrize("length", [0.008, 0.015, 0.03, 0.06])
def test_a_trace_and_a_loop_are_two_rows(length):
    model = Wires(5e8, ground=True)
    arch(model, (0, 0.01), 0.5, length, 0.0015, 1 + 0j)
    arch(model, (-0.03, -0.03), 2, 0.002, 0.002, 0.5j)
    trace, loop = solve(model.scan("H", 41, 0.003, 0.01, 0.005), ground="yes").sources
    assert trace.extent == pytest.approx(length, rel=0.25)
    assert (*loop.position, loop.extent) == pytest.approx((-0.03, -0.03, 0.001, 0), abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("keep_phase", [True, False])
def test_a_fresh_board_from_nec(keep_phase):
    model, places = random_board(41)
    scan = with_spikes(model.scan("H", 41, 0.003, 0.012, 0.005), 0.05, np.random.default_rng(0))[0]
    result = solve(scan if keep_phase else replace(scan, values=np.abs(scan.values)), ground="yes")
    found = sorted(source.position[:2] for source in strong(result, -20))
    np.testing.assert_allclose(found, sorted(places.tolist()), atol=5e-4)
