"""Currents on known shapes, judged by the Bessel and Mie series, NEC-2 and measurements."""

import json
import struct
from itertools import product

import numpy as np
import pytest
from scipy.special import hankel2

from nfsource_gui.analysis.derived.predictions import predict_scan
from nfsource_gui.errors import InputError
from nfsource_gui.experiments.cylinder import cylinder_scan, true_current
from nfsource_gui.formats.readers.native import write_scans
from nfsource_gui.formats.shape_files import parse_shape, show_shape
from nfsource_gui.physics.currents import line_matrix
from nfsource_gui.physics.shapes import cut_up
from nfsource_gui.project.store import load_project
from nfsource_gui.scan.scan import Scan
from nfsource_gui.solvers.operator import ViewsOperator
from tests.mie import scattered_field, spherical_axes
from tests.nec import Wires
from tests.sphere import (
    FREQUENCY,
    K,
    mie_pattern,
    mie_scan,
    noisy,
    pattern_error_db,
    shell,
    solve_sphere,
)
from tests.support import outside, read, rejected_rows, solve, with_spikes

CIRCLE = {"shape": "circle:100mm"}


def current_error(result):
    x, y, _ = result.source_map.positions.T
    truth = true_current(np.arctan2(y, x))
    return np.linalg.norm(result.source_map.values[:, 0] - truth) / np.linalg.norm(truth)


@pytest.mark.parametrize(
    "settings",
    [
        {"method": "landweber"},
        {"method": "landweber", "stop": "change"},
        {"method": "landweber", "step_trials": "yes"},
        {"method": "implicit"},
        {"method": "dmmse"},
    ],
)
def test_the_cylinders_current(settings):
    results = [solve(cylinder_scan(0.1, 5, seed), **CIRCLE, **settings) for seed in range(500, 510)]
    assert np.mean([current_error(result) for result in results]) < 0.15
    assert max(result.parameters.get("iterations", 0) for result in results) <= 200


def test_glitches_around_a_shape_are_found():
    scan, rows = with_spikes(cylinder_scan(0.02, 1, 0), 0.1, np.random.default_rng(0))
    result = solve(scan, **CIRCLE)
    assert rejected_rows(result) == rows
    assert current_error(result) < 0.1


@pytest.mark.slow
def test_error_bands_are_the_scatter_of_real_repeats():
    settings = {**CIRCLE, "method": "tikhonov", "weight": "3e-3"}
    repeats = [solve(cylinder_scan(0.1, 5, n), **settings).source_map.magnitude for n in range(20)]
    banded = solve(cylinder_scan(0.1, 5, 99), **settings, amplitude_error="0.1", phase_error="5°")
    ratio = banded.source_map.magnitude_sigma.mean() / np.std(repeats, axis=0, ddof=1).mean()
    assert 0.75 < ratio < 1.3
    # Moving a probe by δ along its ray turns the phase by kδ: 0.73 mm is 5°.
    scan = cylinder_scan(0, 0, 0)
    moved, turned = (
        solve(scan, **settings, **errors).source_map.magnitude_sigma.mean()
        for errors in ({"position_error": "0.727mm"}, {"phase_error": "5"})
    )
    assert moved == pytest.approx(turned, rel=0.2)


def test_a_polygon_from_a_file_is_kept_in_the_project(run, tmp_path):
    turn = np.linspace(0, 2 * np.pi, 61)
    corners = "\n".join(f"{100 * np.cos(t):.3f},{100 * np.sin(t):.3f}" for t in turn)
    (tmp_path / "outline.csv").write_text(f"x_mm,y_mm\n{corners}")
    write_scans(tmp_path / "scan.csv", [cylinder_scan(0.01, 0.5, 0)])
    run(
        "solve",
        tmp_path / "scan.csv",
        "--shape",
        tmp_path / "outline.csv",
        "--project",
        tmp_path / "p.nfsource",
    )
    (tmp_path / "outline.csv").unlink()
    assert current_error(load_project(tmp_path / "p.nfsource").result) < 0.1
    assert run("solve", tmp_path / "p.nfsource")[0] == 0


def test_the_magnetic_field_of_a_line_current_circles_it():
    field = line_matrix(np.array([[1e-4, 0, 0]]), (2, 3, 4), np.zeros((1, 3)), K)[:, 0, 0]
    np.testing.assert_allclose(field[1:], (0, 1 / (2 * np.pi * 1e-4)), rtol=1e-3)
    assert field[0] == pytest.approx(-K * 376.7303 / 4 * hankel2(0, K * 1e-4))


def test_views_have_an_adjoint():
    generator = np.random.default_rng(0)
    matrix, u, v = (
        generator.normal(size=(*s, 2)).view(complex)[..., 0] for s in ((5, 4), (12,), (9,))
    )
    operator = ViewsOperator(matrix, generator.integers(0, 5, 9), np.arange(9) % 3)
    np.testing.assert_allclose(operator.forward(u), operator.dense() @ u)
    np.testing.assert_allclose(operator.adjoint(v), operator.dense().conj().T @ v)


@pytest.mark.parametrize(
    ("text", "size"),
    [
        ("circle:1m", 2 * np.pi),
        ("plate:2m,3m", 6),
        ("box:1m,2m,3m@1m,1m,1m", 22),
        ("cylinder:1m,3m", 8 * np.pi),
        ("sphere:1m", 4 * np.pi),
    ],
)
def test_quadrature_measures_each_shape(text, size):
    shape = parse_shape(text)
    assert cut_up(shape, 0.4).sizes.sum() == pytest.approx(size, rel=1e-5)
    assert parse_shape(show_shape(shape)) == shape


def test_the_mie_series_meets_the_conductors_boundary():
    theta, phi = shell(30)
    incident = spherical_axes(theta, phi)[:, :, 0] * np.exp(-1j * np.pi * np.cos(theta))[:, None]
    np.testing.assert_allclose(
        (scattered_field(np.pi, np.pi, theta, phi) + incident)[:, 1:], 0, atol=1e-8
    )


@pytest.mark.slow
@pytest.mark.parametrize("method", ["dmmse", "implicit"])
def test_a_conducting_spheres_far_field(method):
    result = solve_sphere(method)
    assert pattern_error_db(result, mie_pattern()) < -25
    further = mie_scan(6 * np.pi).values
    assert np.abs(predict_scan(result, 0.3).values - further).max() < 0.06 * np.abs(further).max()


def box_triangles(half):
    for axis, sign in product(range(3), (1, -1)):
        square = np.roll([(sign, -1, -1), (sign, 1, -1), (sign, 1, 1), (sign, -1, 1)], axis, 1)
        yield from (half * square[[0, 1, 2]], half * square[[0, 2, 3]])


def write_stl(path, is_binary):
    triangles = list(box_triangles(35))
    if is_binary:
        facets = (struct.pack("<12fH", 0, 0, 0, *t.ravel(), 0) for t in triangles)
        path.write_bytes(b"solid".ljust(80) + struct.pack("<I", 12) + b"".join(facets))
    else:
        vertices = "".join("vertex {} {} {}\n".format(*v) for t in triangles for v in t)
        path.write_text(f"solid\n{vertices}endsolid\n")
    return f"{path}:mm"


@pytest.mark.slow
@pytest.mark.parametrize(
    "shape", ["plate:70mm,70mm", "box:70mm,70mm,30mm", "cylinder:42mm,30mm", "stl"]
)
def test_a_wire_antenna_from_nec_inside_each_shape(shape, tmp_path):
    model = Wires(FREQUENCY)
    model.wire((-0.015, -0.024, 0), (-0.015, 0.024, 0), 21, 2e-4, 1 + 0j)
    model.wire((0.005, -0.02, 0), (0.028, 0.02, 0), 21, 2e-4)
    places = 0.15 * spherical_axes(*shell(20))[:, 0]
    points, values = model.near_field(
        "E", ["NE 0 1 1 1 {:.4f} {:.4f} {:.4f} 0 0 0".format(*p) for p in places]
    )
    shape = write_stl(tmp_path / "body.stl", True) if shape == "stl" else shape
    result = solve(Scan(points, noisy(values, 0.02), ("Ex", "Ey", "Ez"), FREQUENCY), shape=shape)
    assert pattern_error_db(result, model.far_field()) < -25


def test_stl_files(tmp_path):
    path = tmp_path / "body.stl"
    assert parse_shape(write_stl(path, True)) == parse_shape(write_stl(path, False))
    with pytest.raises(InputError, match="no length unit"):
        parse_shape(str(path))
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(InputError, match="cut off"):
        parse_shape(f"{path}:mm")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"shape": "circle:500mm"}, "inside the circle"),
        ({**CIRCLE, "ground": "yes"}, "--ground does not apply"),
        ({**CIRCLE, "spacing": "1um"}, "limit"),
        ({"shape": "blob:1m"}, "none of"),
    ],
)
def test_a_shape_that_cannot_be_used_says_why(settings, message):
    with pytest.raises(InputError, match=message):
        solve(cylinder_scan(0, 0, 0), **settings)


@pytest.mark.slow
@pytest.mark.parametrize("frequency", ["2GHz", "8GHz"])
def test_the_fresnel_rectangle(run, tmp_path, frequency):
    run(
        "solve",
        outside("fresnel/rectTM_dece.txt"),
        "--frequency",
        frequency,
        "--report",
        tmp_path / "r.json",
    )
    (source,) = json.loads((tmp_path / "r.json").read_text("utf-8"))["sources"]
    assert np.hypot(source["x_m"], source["y_m"] - 0.04) < 0.008


@pytest.mark.slow
def test_the_fresnel_u_has_three_walls_and_a_quiet_rim(tmp_path):
    path = outside("fresnel/uTM_shaped.txt")
    scan, raw = read(path, frequency="6GHz"), np.loadtxt(path)[2]
    assert scan.values[0, 0] == complex(raw[3] - raw[5], raw[4] - raw[6])
    write_scans(tmp_path / "u.csv", [scan])
    cells = solve(read(tmp_path / "u.csv")).source_map
    x, y, _ = cells.positions.T * 1e3
    levels = cells.magnitude / cells.magnitude.max()

    def mean_at(x0, y0, width, height):
        return levels[(abs(x - x0) <= width / 2) & (abs(y - y0) <= height / 2)].mean()

    walls = mean_at(-40, 0, 8, 30), mean_at(0, 23, 70, 8), mean_at(0, -25, 70, 8)
    assert min(walls) > 2 * max(mean_at(0, 0, 50, 20), mean_at(40, 0, 8, 20))
    assert levels[np.hypot(x, y) > 80].max() < 0.03
