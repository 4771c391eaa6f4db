"""Charts and polarisations of a turning probe's scan."""

import numpy as np
import pytest

from nfsource_gui.formats.tables.ranges import cylindrical_axes, spherical_axes
from nfsource_gui.reports.unrolled import (
    chart_layout,
    polarisations,
    polarisations_by_strength,
    polarised_layers,
    turning_chart,
)
from nfsource_gui.scan.scan import Scan

THETA, PHI = np.mgrid[0:181:15, 0:360:15].reshape(2, -1)
AXES = spherical_axes(*np.radians([THETA, PHI]))


def paired(points, first, second, levels=(1, 1)):
    directions = np.stack(np.broadcast_arrays(first, second, points)[:2], 1).reshape(-1, 3)
    values = np.tile(np.array(levels, complex), len(points))
    return Scan(np.repeat(points, 2, 0), values, ("Eu",), 3e9, directions=directions)


@pytest.mark.parametrize("centre", [(0, 0, 0), (0.3, -1, 2)])
@pytest.mark.parametrize("order", [("theta", "phi"), ("phi", "theta")])
def test_a_sphere_unrolls_about_its_middle_with_its_poles(centre, order):
    scan = paired(0.5 * AXES["r"] + centre, *(AXES[name] for name in order))
    chart = turning_chart(scan)
    assert np.allclose(chart[0][::2, :2], np.column_stack([PHI, THETA]), atol=1e-4)
    kinds, names = polarisations(scan, chart)
    assert kinds[:4].tolist() == [0, 1, 0, 1]
    assert names[order.index("theta")] == "Along θ"


def test_a_cylinder_shows_its_stronger_polarisation_first():
    axes = cylindrical_axes(np.radians(PHI))
    points = 0.3 * axes["rho"] + THETA[:, None] / 200 * axes["z"]
    scan = paired(points, axes["phi"], axes["z"], (1, 3))
    chart = turning_chart(scan)
    assert chart[1] == ("φ", "z")
    one_layer = np.zeros(len(scan.points), int), [""], np.zeros(1)
    layers, names, heights = polarised_layers(scan, chart, *one_layer)
    ranked = polarisations_by_strength(scan, layers, heights, 0)
    assert [names[layer] for layer in ranked] == ["Along z", "Along φ"]


def test_scattered_readings_go_by_the_axis_that_they_are_nearest_to():
    rng = np.random.default_rng(0)
    points = rng.normal(size=(300, 3))
    points /= np.abs(points).max(axis=1, keepdims=True)
    scan = Scan(points, np.ones(300, complex), ("Eu",), 3e9, directions=rng.normal(size=(300, 3)))
    chart = turning_chart(scan)
    assert chart[1] == ("φ", "θ")
    assert [name[:10] for name in polarisations(scan, chart)[1]] == ["Nearest to"] * 3


@pytest.mark.parametrize("height", [lambda x: 0 * x, lambda x: x / 2, lambda x: 1 - x**2])
def test_a_plane_or_a_dome_over_a_grid_is_not_unrolled(height):
    x, y = np.mgrid[-1:1:15j, -1:1:15j].reshape(2, -1)
    scan = paired(np.column_stack([x, y, height(x)]), (1, 0, 0), (0, 1, 0))
    assert turning_chart(scan) is None
    assert polarisations(scan, None)[1] == ["Along x", "Along y"]


def test_a_thinned_sphere_is_drawn_as_scattered():
    chart = turning_chart(paired(AXES["r"], AXES["theta"], AXES["phi"]))[0] / 1e3
    assert chart_layout(chart).regular
    assert not chart_layout(np.random.default_rng(0).permutation(chart)[:100]).regular
