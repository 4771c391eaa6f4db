"""Scans on spheres and cylinders, and a robot's poses: each reading is of one known field."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from nfsource_gui.declared import from_text
from nfsource_gui.errors import InputError
from nfsource_gui.formats.options import ReadOptions
from nfsource_gui.formats.readers.native import write_scans
from nfsource_gui.formats.registry import read_sweep

RADIUS = 0.5
SPHERE = "theta_deg,phi_deg,r_mm,Etheta_re,Etheta_im,Ephi_re,Ephi_im"


def field(points):
    """Smooth, and without any symmetry."""
    mixing = np.array([[1, 2j, -3], [2 - 1j, 0.5, 1j], [-1j, 3, 2]])
    return (np.array([1, 2j, 0.5]) + points @ mixing) * np.exp(-9j * points @ [1, 0.6, 0.8])[
        :, None
    ]


def grid(slow, fast):
    return [own.ravel().astype(float) for own in np.meshgrid(slow, fast, indexing="ij")]


def sphere_axes(theta_deg, phi_deg):
    turn = Rotation.from_euler("yz", np.column_stack([theta_deg, phi_deg]), degrees=True)
    down, around, out = turn.as_matrix().transpose(2, 0, 1)
    return RADIUS * out, down, around


def along(points, *directions):
    return [(field(points) * direction).sum(axis=1) for direction in directions]


def parts(*values):
    return [part for value in values for part in (value.real, value.imag)]


def sphere(thetas=range(0, 181, 30), phis=range(0, 360, 30)):
    theta, phi = grid(thetas, phis)
    return theta, phi, *along(*sphere_axes(theta, phi))


def written(folder, header, *columns, title="# frequency_hz: 3e9\n", name="scan.csv"):
    cells = np.broadcast_arrays(*columns)
    rows = "".join(",".join(map(str, row)) + "\n" for row in zip(*cells, strict=True))
    (folder / name).write_text(f"{title}{header}\n{rows}", encoding="utf-8")
    return folder / name


def read(path, **options):
    return read_sweep(path, from_text(ReadOptions, options))


def assert_true_readings(sweep, count, per_row=2):
    for scan in sweep.scans:
        assert scan.components == ("Eu",)
        assert len(scan.points) == count
        assert np.allclose(scan.values[:, 0], along(scan.points, scan.directions)[0], atol=1e-6)
        assert np.allclose(scan.points[::per_row], scan.points[per_row - 1 :: per_row])


def test_a_sphere_gives_two_readings_a_row_in_the_order_of_the_file(tmp_path):
    theta, phi, down, around = sphere()
    sweep = read(written(tmp_path, SPHERE, theta, phi, 500, *parts(down, around)))
    assert_true_readings(sweep, 2 * len(theta))
    scan = sweep.only()
    assert scan.rows.tolist() == np.repeat(range(len(theta)), 2).tolist()
    assert np.array_equal(scan.values.reshape(-1, 2), np.column_stack([down, around]))
    assert (scan.quantity, scan.remarks) == ("field", ())


@pytest.mark.parametrize(
    "header",
    [
        "Theta (deg),Phi (deg),R (mm),Re(Etheta),Im(Etheta),Re(Ephi),Im(Ephi)",
        "θ [°],φ [°],Radius [mm],Eθ real,Eθ imag,Eφ real,Eφ imag",
        "THETA,PHI,R_MM,E_THETA_RE,E_THETA_IM,E_PHI_RE,E_PHI_IM",
        "theta/deg,phi/deg,r/mm,EthRe,EthIm,EphRe,EphIm",
        "Theta,Phi,r mm,E(Theta). Real part,E(Theta). Imaginary part,E(Phi). Real,E(Phi). Imag",
        "Theta[deg],Phi[deg],r[mm],re(NearETheta),im(NearETheta),re(NearEPhi),im(NearEPhi)",
        "theta_deg,phi_deg,r_mm,theta_re,theta_im,phi_re,phi_im",
        "theta,phi,r,Etheta,,Ephi,\ndeg,deg,mm,Re,Im,Re,Im",
        "theta,phi,r,Etheta_re,Etheta_im,Ephi_re,Ephi_im\ndeg,deg,mm,V/m,V/m,V/m,V/m",
    ],
)
def test_a_sphere_as_people_head_it(tmp_path, header):
    theta, phi, *values = sphere()
    assert_true_readings(read(written(tmp_path, header, theta, phi, 500, *parts(*values))), 168)


@pytest.mark.parametrize(
    "names",
    [
        "Etheta_db,Etheta_deg,Ephi_db,Ephi_deg",
        "Etheta (dB),Phase (deg),Ephi (dB),Phase (deg)",
        "Amp Theta [dB],Phase Theta [deg],Amp Phi [dB],Phase Phi [deg]",
    ],
)
def test_levels_and_phases_over_signed_radians(tmp_path, names):
    theta, phi, *values = sphere(range(-150, 151, 30), range(0, 180, 20))
    polar = [part for v in values for part in (20 * np.log10(abs(v)), np.angle(v, deg=True))]
    path = written(tmp_path, f"phi_rad,theta_rad,{names}", *np.radians([phi, theta]), *polar)
    with pytest.raises(InputError, match="--radius") as refusal:
        read(path)
    assert refusal.value.option == "radius"
    sweep = read(path, radius="0.5m")
    assert_true_readings(sweep, 2 * len(theta))
    assert "signed" in sweep.notes[-1]


@pytest.mark.parametrize("line", ["# radius_mm: 500", "Scan radius = 0.5 m", "Radius (cm),50"])
def test_a_radius_in_the_title(tmp_path, line):
    theta, phi, *values = sphere()
    title = f"# frequency_hz: 3e9\n{line}\n"
    sweep = read(
        written(tmp_path, SPHERE.replace("r_mm,", ""), theta, phi, *parts(*values), title=title)
    )
    assert_true_readings(sweep, 168)
    assert "500 mm" in sweep.guesses[0]


def test_angles_in_the_wrong_unit_are_refused_and_bare_ones_are_a_guess(tmp_path):
    theta, phi, *values = sphere()
    radians = (*np.radians([theta, phi]), 500, *parts(*values))
    with pytest.raises(InputError, match="as radians would"):
        read(written(tmp_path, SPHERE, *radians))
    with pytest.raises(InputError, match="headed as radians"):
        read(written(tmp_path, SPHERE.replace("_deg", "_rad"), theta, phi, 500, *parts(*values)))
    sweep = read(written(tmp_path, SPHERE.replace("_deg", ""), *radians))
    assert_true_readings(sweep, 168)
    assert "radians" in sweep.guesses[0]


@pytest.mark.parametrize("lowest", [0, -90])
def test_an_elevation_is_a_guess_and_so_is_one_that_is_headed_theta(tmp_path, lowest):
    theta, phi, *values = sphere(range(0, 91 - lowest, 15), range(0, 360, 20))
    columns = (90 - theta, phi, 500, *parts(*values))
    sweep = read(written(tmp_path, SPHERE.replace("theta_deg,phi_deg", "El [°],Az [°]"), *columns))
    assert_true_readings(sweep, 2 * len(theta))
    assert "above the plane" in sweep.guesses[0]
    assert "elevation" in " ".join(read(written(tmp_path, SPHERE, *columns)).guesses)


@pytest.mark.parametrize(
    ("name", "labels"), [("chi_deg", (0, 90)), ("Pol", ("theta", "phi")), ("pol", (1, 2))]
)
def test_one_polarisation_after_the_other_is_put_place_by_place(tmp_path, name, labels):
    theta, phi, *values = sphere()
    header = f"theta_deg,phi_deg,r_m,{name},re,im"
    places = np.tile([theta, phi], 2)
    path = written(
        tmp_path, header, *places, RADIUS, np.repeat(labels, 84), *parts(np.concatenate(values))
    )
    sweep = read(path)
    assert_true_readings(sweep, 168)
    assert sweep.only().rows[:4].tolist() == [0, 84, 1, 85]


def test_each_polarisation_in_a_file_of_its_own(tmp_path):
    theta, phi, down, around = sphere()
    header = "theta_deg,phi_deg,r_mm,{0}_re,{0}_im"
    first = written(tmp_path, header.format("Etheta"), theta, phi, 500, *parts(down))
    backwards = (theta[::-1], phi[::-1], 500, *parts(around[::-1]))
    second = written(tmp_path, header.format("Ephi"), *backwards, name="other.csv")
    assert_true_readings(read(first, with_=str(second)), 168)
    assert_true_readings(read(first), 84, per_row=1)


def test_columns_and_components_name_and_pick(tmp_path):
    theta, phi, *values = sphere()
    path = written(tmp_path, "", theta, phi, 50, *parts(*values))
    options = {"columns": SPHERE.replace("r_mm", "r"), "length_unit": "cm"}
    assert_true_readings(read(path, **options), 168)
    picked = read(path, components="Ephi", **options).only()
    assert np.array_equal(picked.values[:, 0], values[1])
    with pytest.raises(InputError, match="--components E"):
        read(path, components="H", **options)


def test_a_sweep_converts_in_the_order_of_its_rows(tmp_path):
    theta, phi, *values = (np.repeat(own, 2) for own in sphere())
    hertz = np.tile([3e9, 2e9], 84)
    path = written(tmp_path, f"frequency_hz,{SPHERE}", hertz, theta, phi, 500, *parts(*values))
    sweep = read(path)
    for name in ("out.csv", "out.h5"):
        write_scans(tmp_path / name, sweep.scans)
        again = read(tmp_path / name)
        assert_true_readings(again, 168)
        assert again.scans[1].rows[:4].tolist() == [0, 1, 4, 5]


def test_arrays_over_lists_of_angles(tmp_path):
    _, _, down, around = sphere()
    lists = {"theta_deg": np.arange(0, 181, 30), "phi_deg": np.arange(0, 360, 30)}
    fields = {"Etheta": down.reshape(7, 12), "Ephi": around.reshape(7, 12)}
    np.savez(tmp_path / "scan.npz", r_m=RADIUS, frequency_hz=3e9, **lists, **fields)
    assert_true_readings(read(tmp_path / "scan.npz"), 168)


def test_a_far_field_is_refused_even_with_a_radius(tmp_path):
    theta, phi, *values = sphere()
    header = "theta_deg,phi_deg,rE_theta_re,rE_theta_im,rE_phi_re,rE_phi_im"
    with pytest.raises(InputError, match="far field"):
        read(written(tmp_path, header, theta, phi, *parts(*values)), radius="1m")


def cylinder(phi, rho, z):
    out, around, up = (
        Rotation.from_euler("z", phi[:, None], degrees=True).as_matrix().transpose(2, 0, 1)
    )
    return out * np.reshape(rho, (-1, 1)) + up * np.reshape(z, (-1, 1)), out, around, up


@pytest.mark.parametrize("angle", ["phi", "theta"])
def test_a_cylinder(tmp_path, angle):
    z, phi = grid(np.linspace(-0.3, 0.3, 5), range(0, 360, 30))
    points, _, around, up = cylinder(phi, 0.3, z)
    header = f"{angle}_deg,z_m,E{angle}_re,E{angle}_im,Ez_re,Ez_im"
    path = written(tmp_path, header, phi, z, *parts(*along(points, around, up)))
    with pytest.raises(InputError, match=r"cylinder.*--radius"):
        read(path)
    sweep = read(path, radius="300mm")
    assert_true_readings(sweep, 120)
    assert np.allclose(sweep.only().points[::2], points)


def test_a_polar_plane_stays_a_plane_unless_its_probe_turns(tmp_path):
    phi, rho = grid(range(0, 360, 30), (0.1, 0.2, 0.3))
    points, out, around, _ = cylinder(phi, rho, 0.3)
    header = "rho_m,phi_deg,z_m,{0}_re,{0}_im,{1}_re,{1}_im"
    fixed = field(points)[:, :2]
    scan = read(
        written(tmp_path, header.format("Ex", "Ey"), rho, phi, 0.3, *parts(*fixed.T))
    ).only()
    assert scan.components == ("Ex", "Ey")
    assert np.allclose(scan.points, points)
    assert np.allclose(scan.values, fixed)
    turning = parts(*along(points, out, around))
    path = written(tmp_path, header.format("Erho", "Ephi"), rho, phi, 0.3, *turning)
    assert_true_readings(read(path), 72)


def aimed_robot():
    """Its probe looks at the origin, and is rolled at random."""
    theta, phi = grid(range(10, 71, 15), range(0, 360, 40))
    roll = np.random.default_rng(1).uniform(-60, 60, len(theta))
    turn = Rotation.from_euler("zyz", np.column_stack([roll, theta, phi]), degrees=True)
    first, second, out = turn.as_matrix().transpose(2, 0, 1)
    return RADIUS * out, turn, parts(*along(RADIUS * out, first, second))


def robot_file(folder, names, points, turns, values):
    header = f"x_m,y_m,z_m,{names},Ex_re,Ex_im,Ey_re,Ey_im"
    return written(folder, header, *points.T, *turns.T, *values)


@pytest.mark.parametrize(
    ("names", "order"),
    [
        ("rx_deg,ry_deg,rz_deg", [0, 1, 2]),
        ("Yaw (°),Pitch (°),Roll (°)", [2, 1, 0]),
        ("A,B,C", [2, 1, 0]),
        ("W [deg],P [deg],R [deg]", [0, 1, 2]),
    ],
)
def test_a_robots_turns_are_applied_and_their_order_is_listed(tmp_path, names, order):
    points, turn, values = aimed_robot()
    turns = turn.as_euler("xyz", degrees=True)[:, order]
    sweep = read(robot_file(tmp_path, names, points, turns, values))
    assert_true_readings(sweep, 90)
    assert "--turns" in sweep.guesses[-1]
    assert "not used" not in " ".join(sweep.guesses)


def test_a_quaternion_needs_no_guess(tmp_path):
    points, turn, values = aimed_robot()
    sweep = read(robot_file(tmp_path, "qx,qy,qz,qw", points, turn.as_quat(), values))
    assert_true_readings(sweep, 90)
    assert not sweep.guesses


@pytest.mark.parametrize("order", ["vector", "zyx"])
def test_another_order_of_turns_shows_in_where_the_probe_looks(tmp_path, order):
    points, turn, values = aimed_robot()
    turns = turn.as_rotvec() if order == "vector" else turn.as_euler(order)[:, ::-1]
    path = robot_file(tmp_path, "rx_rad,ry_rad,rz_rad", points, turns, values)
    with pytest.raises(InputError, match="looks astray"):
        read(path)
    assert_true_readings(read(path, turns=order), 90)


@pytest.mark.parametrize("turns", [(0, 0, 0), (180, 0, 90)])
def test_a_probe_that_stays_square_gives_fixed_components(tmp_path, turns):
    points = np.column_stack([*grid(range(4), range(5)), np.ones(20)]) / 10
    first, second, _ = Rotation.from_euler("xyz", turns, degrees=True).as_matrix().T
    values = parts(*along(points, first, second))
    sweep = read(robot_file(tmp_path, "rx,ry,rz", points, np.tile(turns, (20, 1)), values))
    assert sweep.only().components == ("Ex", "Ey")
    assert np.allclose(sweep.only().values, field(points)[:, :2])
    assert bool(sweep.guesses) == any(turns)


def test_a_radius_or_a_turn_with_its_unit_in_the_cells_is_not_skipped(tmp_path):
    theta, phi, *values = sphere()
    with pytest.raises(InputError, match="'r_mm' must hold plain numbers"):
        read(written(tmp_path, SPHERE, theta, phi, "500 mm", *parts(*values)))
    points, turn, values = aimed_robot()
    turns = np.char.add(turn.as_euler("xyz", degrees=True).astype(str), "°")
    with pytest.raises(InputError, match="'rx' must hold plain numbers"):
        read(robot_file(tmp_path, "rx,ry,rz", points, turns, values))
