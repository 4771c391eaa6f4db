"""Feko's spheres and cylinders, StarLab's files, and OBJ meshes."""

import numpy as np
import pytest

from nfsource_gui.errors import InputError
from nfsource_gui.formats.shape_files import parse_shape
from nfsource_gui.physics.dipoles import dipole_matrix
from tests.formats.test_ranges import (
    RADIUS,
    along,
    assert_true_readings,
    cylinder,
    grid,
    parts,
    read,
    sphere_axes,
)
from tests.support import outside


def feko_file(folder, system, counts, names, *columns, origin=(0, 0, 0)):
    samples = "".join(
        f"#No. of {name} Samples: {n}\n" for name, n in zip(names, counts, strict=False)
    )
    quoted = " ".join(f'"{name}"' for name in names)
    header = (
        f"##File Type: Electric Near Field\n#Frequency: 3E9\n#Coordinate System: {system}\n"
        f"#Origin: {origin}\n{samples}#No. of Header Lines: 1\n# {quoted}"
    )
    table = np.column_stack(np.broadcast_arrays(*columns))
    np.savetxt(folder / "scan.efe", table, header=header, comments="")
    return folder / "scan.efe"


def feko_names(*axes):
    return [f"{part}(E{axis})" for axis in axes for part in ("Re", "Im")]


def test_fekos_sphere_about_its_origin(tmp_path):
    theta, phi = grid(range(0, 181, 30), range(0, 360, 30))
    offsets, down, around = sphere_axes(theta, phi)
    origin = (0.1, 0, -0.2)
    values = parts(*along(offsets + origin, offsets / RADIUS, down, around))
    names = ["Radius", "Theta", "Phi", *feko_names("r", "theta", "phi")]
    path = feko_file(
        tmp_path, "Spherical", (1, 7, 12), names, RADIUS, theta, phi, *values, origin=origin
    )
    sweep = read(path)
    assert_true_readings(sweep, 168)
    assert np.allclose(sweep.only().directions[::2], down)
    assert not sweep.guesses


def test_fekos_cylinder(tmp_path):
    z, phi = grid(np.linspace(-0.3, 0.3, 5), range(0, 360, 30))
    values = parts(*along(*cylinder(phi, 0.3, z)))
    columns = (["Rho", "Phi", "Z", *feko_names("rho", "phi", "z")], 0.3, phi, z, *values)
    sweep = read(feko_file(tmp_path, "Cylindrical", (1, 12, 5), *columns))
    assert_true_readings(sweep, 120)
    assert np.allclose(sweep.only().directions[1::2], (0, 0, 1))
    with pytest.raises(InputError, match="about z"):
        read(feko_file(tmp_path, "Cylindrical (X axis)", (1, 12, 5), *columns))


def starlab_text():
    phi, theta = grid(range(0, 180, 45), range(-135, 136, 45))
    down, around = along(*sphere_axes(theta, phi))
    edge = 0.75 * np.pi
    layers = [f"Polar {own} {part} Part\n13\n" for own in "HV" for part in ("Real", "Imaginary")]
    rows = [" ".join(map(str, row)) + "\n" for row in zip(*parts(around, down), strict=True)]
    return (
        f"TRXV5\n3\n4\n1\n1\ndouble ArchRadius={RADIUS}\nFrequency\n5 2 2000000000 3000000000 LIN\n"
        f"Azimuth\n7 4 0 {edge} LIN\nElevation\n7 7 {-edge} {edge} LIN\n{''.join(layers)}"
        f"Polar H Phase\n7 0xC0000003 0 1\n{''.join(rows * 2)}"
    )


def test_a_starlab_file_and_any_cut_of_it(tmp_path):
    path, text = tmp_path / "scan.trx", starlab_text()
    path.write_text(text)
    sweep = read(path)
    assert_true_readings(sweep, 56)
    assert sweep.frequencies.tolist() == [2e9, 3e9]
    assert sweep.scans[0].quantity == "relative"
    for length in [*range(5, 420, 7), len(text) // 2]:
        path.write_text(text[:length])
        with pytest.raises(InputError):
            read(path)


def test_the_measured_starlab_dipole_opens():
    sweep = read(outside("starlab/calib2450.trx"))
    scan = sweep.nearest(2.45e9)
    assert (len(sweep.scans), len(scan.points)) == (79, 240)
    assert np.allclose(np.linalg.norm(scan.points, axis=1), 0.45)
    # An upright dipole at the place that fits it best.
    dipole = dipole_matrix(
        scan.points, (0, 1, 2), np.array([[-0.026, 0.016, 0.067]]), (2,), scan.wavenumber
    )
    expected = (dipole[:, :, 0, 0].T * scan.directions).sum(axis=1)
    likeness = (
        abs(np.vdot(expected, scan.values)) / np.linalg.norm(expected) / np.linalg.norm(scan.values)
    )
    assert likeness > 0.95


def test_obj_meshes_are_joined_and_their_faces_cut_into_triangles(tmp_path):
    square, triangle = tmp_path / "a+1.obj", tmp_path / "b.OBJ"
    square.write_text(
        "# top\nv 0 0 0\nv 2 0 0\nv 2 1 0\nv 0 1 0\nvn 0 0 1\nf 1//1 2//1 3//1 4//1\n"
    )
    triangle.write_text("o part\r\nv 0 0 5 1\r\nv 1 0 5\r\nv 0 1 5\r\nf -3 -2 \\\r\n-1\r\n")
    corners = parse_shape(f"{square}+{triangle}:cm").corners.reshape(-1, 3, 3) * 100
    assert np.allclose(corners[1], [(0, 0, 0), (2, 1, 0), (0, 1, 0)])
    assert np.allclose(corners[2], [(0, 0, 5), (1, 0, 5), (0, 1, 5)])
    with pytest.raises(InputError, match="no length unit"):
        parse_shape(f"{square}+{triangle}")
    with pytest.raises(InputError, match="no file"):
        parse_shape(f"{square}+absent.obj:m")
    for damaged in ("v 0 0 0\n", "v 0 0\nf 1 1 1\n", "v 0 0 0\nf 1 2 3\n"):
        square.write_text(damaged)
        with pytest.raises(InputError, match="cannot be read"):
            parse_shape(f"{square}:m")
