import numpy as np
import pytest

from nfsource_gui.scan.layout import find_layout
from tests.support import plane_points


def test_a_grid_survives_shuffling_gaps_and_rounding():
    points = np.round(plane_points(13, 7, 1e-3 / 3, 0.01), 6)
    layout = find_layout(np.random.default_rng(0).permutation(points)[:80])
    assert layout.regular
    assert layout.step == pytest.approx((1e-3 / 3, 1e-3 / 3))


@pytest.mark.parametrize(
    ("order", "names"), [([0, 1, 2], "xyz"), ([2, 0, 1], "yzx"), ([1, 2, 0], "zxy")]
)
def test_planes_of_any_constant_axis(order, names):
    points = plane_points(5, 4, 0.01, 0.3)[:, order]
    layout = find_layout(points)
    assert layout.axis_names == names
    assert (layout.in_file_frame(layout.local(points)) == points).all()


def test_scattered_points_have_a_mean_step():
    points = np.random.default_rng(0).random((400, 3)) * (1, 1, 0)
    layout = find_layout(points)
    assert not layout.regular
    assert layout.step[0] == pytest.approx(1 / 19, rel=0.05)
