import numpy as np
import pytest

from nfsource_gui.formats.probe_text import parse_probe
from nfsource_gui.physics.dipoles import responses
from nfsource_gui.physics.poses import Poses, fewest_taps, field_unit
from nfsource_gui.physics.probes import own_taps
from nfsource_gui.physics.spherical_waves import FarField, NearField, order_for
from nfsource_gui.physics.surfaces import surface_of
from nfsource_gui.scan.shape import Shape
from tests.spheres import IMPEDANCE, Device, K


@pytest.fixture
def scene():
    generator = np.random.default_rng(0)
    device = Device(generator.uniform(-1, 1, (9, 3)), generator.normal(size=(9, 3, 2)) @ (1, 1j))
    points, senses = generator.normal(size=(2, 300, 3))
    points *= generator.uniform(3.5, 6, (300, 1)) / np.linalg.norm(points, axis=1, keepdims=True)
    is_magnetic = np.arange(300) % 3 == 0
    fields = np.where(
        is_magnetic[:, None], IMPEDANCE * device.field(points, "H"), device.field(points)
    )
    poses = Poses(K * points[None], senses[None], is_magnetic[None], np.ones((1, 300), complex))
    return device, poses, (fields * senses).sum(axis=1) / field_unit(K)


def waves_of(device, poses):
    centre = np.array([0.5, -1.0, 0.3])
    near = NearField(
        poses, centre, order_for(np.linalg.norm(K * device.places - centre, axis=1).max())
    )
    return near, FarField(K * device.places - centre, near.harmonics.directions)


def test_poses_read_the_closed_form_of_e_and_h(scene):
    device, poses, true = scene
    found = np.einsum("rkn,nk->r", poses.responses(K * device.places)[:, :3], device.moments)
    np.testing.assert_allclose(found, true, rtol=1e-9)


def test_the_waves_give_the_closed_form_at_any_distance(scene):
    device, poses, true = scene
    near, far = waves_of(device, poses)
    found = near.forward(far.forward(np.pad(device.moments.T, ((0, 3), (0, 0)))))
    assert np.linalg.norm(found - true) < 5e-4 * np.linalg.norm(true)


def test_the_waves_agree_with_the_kernel_for_loops_and_have_their_adjoint(scene):
    device, poses, readings = scene
    near, far = waves_of(device, poses)
    moments = np.vstack([device.moments.T, 2j * device.moments.T[::-1]])
    found, direct = near.forward(far.forward(moments)), poses.responses(K * device.places)
    assert np.linalg.norm(found - np.tensordot(direct, moments, 2)) < 5e-4 * np.linalg.norm(found)
    back = far.adjoint(near.adjoint(readings))
    assert np.vdot(back, moments) == pytest.approx(np.vdot(readings, found), rel=1e-3)


def test_a_few_taps_read_what_a_waveguide_s_many_do():
    (taps,) = own_taps(parse_probe("waveguide:WR90"), (0,), 0.03)
    known, others = np.random.default_rng(0).uniform(-0.06, 0.06, (2, 300, 3)) + np.array(
        [0, 0, 0.4]
    )
    few = fewest_taps(taps, known, K / 0.03)
    many, fewer = responses(list(-others.T), [taps, few], range(6), K / 0.03)
    assert len(few.weights) < len(taps.weights)
    assert np.linalg.norm(fewer - many) < 2e-3 * np.linalg.norm(many)


@pytest.mark.parametrize("winding", [1, -1])
def test_a_closed_mesh_faces_outwards_however_it_is_wound(winding):
    corners = np.array([[0, 0, 0], [2, 0, 0], [0, 2, 0], [0, 0, 2.0]]) + 5
    faces = corners[[[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]]][:, ::winding]
    surface = surface_of(Shape("mesh", corner_bytes=faces.tobytes()), 0.3)
    assert surface.is_closed
    assert surface.areas.sum() == pytest.approx(6 + 2 * np.sqrt(3))
    assert (((surface.places - 5.5) * surface.normals).sum(axis=1) > 0).all()
    assert not surface_of(Shape("mesh", corner_bytes=faces[:3].tobytes()), 0.3).is_closed
