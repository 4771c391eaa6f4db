"""The pattern from a scan on all sides, and the directions that such a scan settles."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import nfsource_gui as nf
from nfsource_gui.analysis.derived.coverage import settled_directions
from nfsource_gui.analysis.derived.far_field import far_field, parse_step
from nfsource_gui.reports.beam import beam_entry, beam_facts
from tests.all_around import FREQUENCY, aperture, result_of, sphere
from tests.antennas import IMPEDANCE, Antenna, unit_vectors

THETA, PHI = np.radians(np.mgrid[0:181, 0:360:15])


def dipole():
    return Antenna(np.zeros((1, 3)), np.array([[0, 0, 1 + 0j]]), np.zeros((1, 3)), FREQUENCY)


def settled_span(antenna, points):
    """The least and the most θ that is settled at every φ."""
    settled = settled_directions(result_of(antenna, points), THETA, PHI).all(axis=1)
    degrees = np.flatnonzero(settled)
    assert len(degrees) == np.ptp(degrees) + 1
    return degrees[0], degrees[-1]


def test_many_dipoles_give_the_direct_sum():
    generator = np.random.default_rng(0)
    places = generator.uniform(-1, 1, (1500, 3)) * (4, 3, 1) + (5, -2, 1)
    currents, magnetic = generator.normal(size=(2, 1500, 6)).view(complex)
    antenna = Antenna(places, currents, IMPEDANCE * magnetic, FREQUENCY)
    far = far_field(result_of(antenna, sphere(20)), 7.5, 15)
    angles = np.radians(np.meshgrid(far.theta_deg, far.phi_deg, indexing="ij"))
    outward, *along = unit_vectors(*angles)
    true = (antenna.far_field(outward) * np.array(along)).sum(axis=-1)
    assert far.theta_deg[-1] == 180
    assert np.abs(np.moveaxis(true, 0, -1) - far.field).max() < 1e-4 * np.abs(true).max()


def test_a_hertzian_dipole_has_its_textbook_figures():
    entry = beam_entry(result_of(dipole(), sphere(3)))
    assert entry["directivity_dbi"] == pytest.approx(10 * np.log10(1.5), abs=0.002)
    assert entry["radiated_power_w"] == pytest.approx(394.5, abs=0.1)
    assert entry["theta_deg"] == pytest.approx(90, abs=0.1)
    assert entry["width_z_deg"] == pytest.approx(90, abs=0.2)
    assert (entry["side_lobe_db"], entry["hand"], entry["directivity_doubt"]) == (None,) * 3


@pytest.mark.parametrize(("theta", "phi"), [(0, 0), (20, 0), (90, 0), (125, 250), (180, 0)])
def test_a_beam_is_the_same_wherever_it_points(theta, phi):
    turn = Rotation.from_euler("ZYZ", [phi, theta, -phi], degrees=True).as_matrix().T
    centre = (0.4, -0.7, 0.2)
    beam = nf.predict_beam(result_of(aperture(8, turn, (1, -0.8j), centre), sphere(8)))
    true = aperture(8)
    theta_true, phi_true = np.radians(np.mgrid[0.25:180:0.5, 0:90:3])
    powers = (np.abs(true.far_field(unit_vectors(theta_true, phi_true)[0])) ** 2).sum(axis=-1)
    mean = np.average(powers, weights=np.sin(theta_true))
    assert beam.directivity_dbi.value == pytest.approx(10 * np.log10(powers.max() / mean), abs=0.02)
    found = unit_vectors(*np.radians([beam.theta_deg.value, beam.phi_deg.value]))[0]
    assert found == pytest.approx(turn[2], abs=1e-3)
    assert [own.value for own in beam.widths_deg] == pytest.approx([12.7, 12.7], abs=0.4)
    assert beam.side_lobe_db.value == pytest.approx(-13.1, abs=0.1)
    lobe = unit_vectors(*np.radians(beam.side_lobe_at_deg))[0]
    assert np.degrees(np.arccos(lobe @ turn[2])) == pytest.approx(21, abs=0.3)
    assert (beam.hand, beam.axial_ratio_db.value) == ("right", pytest.approx(1.94, abs=0.01))
    assert [own.value for own in beam.phase_centre_m] == pytest.approx(centre, abs=0.01)
    assert [beam.cut(own).co_db.max() for own in (0, 90)] == pytest.approx([0, 0], abs=0.1)


def test_a_cut_in_the_plane_of_a_steered_beam_counts_the_files_theta():
    turn = Rotation.from_euler("y", 20, degrees=True).as_matrix().T
    cut = nf.predict_beam(result_of(aperture(8, turn), sphere(8))).cut(0)
    assert cut.theta_deg[cut.co_db.argmax()] == 20


def test_a_cap_settles_less_than_it_spans():
    antenna = aperture(5)
    edge = np.degrees(np.arctan2(6 * np.sin(np.pi / 3) - np.sqrt(2), 3))
    assert settled_span(antenna, sphere(6, last=60)) == pytest.approx((0, edge), abs=2)
    result = result_of(antenna, sphere(6, last=60))
    assert not far_field(result).settled[90:].any()
    assert not nf.predict_beam(result).cut(0).settled[0]
    assert "unsettled" in dict(beam_facts(result))["Directivity"]


def test_a_cylinder_leaves_the_poles_and_five_faces_the_floor():
    phi, z = np.mgrid[0 : 2 * np.pi : 0.1, -6:6.1:0.5].reshape(2, -1)
    cylinder = np.column_stack([4 * np.cos(phi), 4 * np.sin(phi), z])
    edge = np.degrees(np.arctan2(4 + np.sqrt(2), 6))
    assert settled_span(aperture(5), cylinder) == pytest.approx((edge, 180 - edge), abs=2)
    cube = np.mgrid[-2:2.1:0.4, -2:2.1:0.4, -2:2.1:0.4].reshape(3, -1).T
    faces = cube[(np.abs(cube[:, :2]).max(axis=1) > 1.9) | (cube[:, 2] > 1.9)]
    edge = 90 + np.degrees(np.arctan2(2, 3 * np.sqrt(2)))
    assert settled_span(aperture(5), faces) == pytest.approx((0, edge), abs=3)


def test_a_thinned_sphere_has_no_holes_and_one_ring_settles_nothing():
    rays = np.random.default_rng(0).normal(size=(600, 3))
    thinned = 6 * rays / np.linalg.norm(rays, axis=1, keepdims=True)
    assert settled_span(aperture(5), thinned) == (0, 180)
    points = sphere(6)
    with pytest.raises(nf.InputError, match="settles no direction"):
        nf.predict_beam(result_of(aperture(5), points[np.abs(points[:, 2]) < 0.01]))


def test_a_broad_pattern_under_a_dome_has_an_unsure_directivity():
    entry = beam_entry(result_of(dipole(), sphere(3, last=108)))
    assert entry["directivity_doubt"].startswith("unsure")
    assert entry["directivity_sigma_db"] > 0.5


def test_the_step_of_a_far_field():
    step = parse_step("2.5°")
    far = far_field(result_of(dipole(), sphere(3)), step, step)
    assert (far.field.shape, far.phi_deg[-1]) == ((73, 144, 2), 357.5)
    for text in ("0", "0.01", "7", "fine"):
        with pytest.raises(nf.InputError):
            parse_step(text)


@pytest.mark.parametrize("tilt_deg", [0, 0.3])
def test_a_cut_keeps_its_phase_through_the_back_pole(tilt_deg):
    turn = Rotation.from_euler("ZYZ", [144, tilt_deg, -144], degrees=True).as_matrix().T
    antenna = aperture(3, turn)
    leaking = Antenna(antenna.places, antenna.currents, 0.5 * antenna.magnetic, FREQUENCY)
    beam = nf.predict_beam(result_of(leaking, sphere(8)))
    for phi in (0, 90):
        phases = np.exp(1j * np.radians(beam.cut(phi).co_phase_deg))
        assert phases[[0, -1]] == pytest.approx(phases[[1, -2]], abs=0.05)
