"""Other people's scans, opened as they are and checked against their raw text or arrays."""

import json

import h5py
import numpy as np
import pytest
import scipy.io

from tests.support import NEAR_COLUMNS, SCANS, horn, outside, read, solve, sweep_of

BOARD = "pcb-spectra/SDI-MIPI-Bridge_P2_"


def pairs(numbers):
    return np.ascontiguousarray(numbers).view(complex)


def all_in(pattern):
    return sorted(str(path.relative_to(SCANS)) for path in SCANS.glob(pattern)) or [pattern]


@pytest.mark.parametrize("name", all_in("**/*.near"))
def test_simulated_devices(name):
    raw = np.loadtxt(outside(name))
    scan = read(outside(name), columns=NEAR_COLUMNS, length_unit="m", frequency="2GHz")
    np.testing.assert_array_equal(scan.points, raw[:, :3])
    np.testing.assert_array_equal(scan.values, pairs(raw[:, 3:]))


@pytest.mark.parametrize("band", "XK")
@pytest.mark.parametrize("plane", ["00", "05"])
def test_lens_horns(band, plane):
    text = outside(f"lens-horn/{band}-band Plane {plane}.txt").read_text("latin-1")
    rows = [line.split(",")[1:] for line in text.splitlines() if line.startswith("Point ")]
    raw = np.array([row for row in rows if len(row) > 60], float)
    scan = horn(band, plane)
    np.testing.assert_allclose(scan.points, raw[:, :3] / 1e3)
    np.testing.assert_array_equal(scan.values[:, 0], pairs(raw[:, 3:])[:, 15])


@pytest.mark.parametrize("name", all_in("hfss/*.fld") + all_in("feko/*"))
def test_simulator_exports(name):
    raw = np.loadtxt(outside(name), comments=("#", "*", "Grid", "X,"))
    scan = read(outside(name), frequency="2.48GHz")
    np.testing.assert_array_equal(scan.points, raw[:, :3])
    np.testing.assert_array_equal(scan.values, pairs(raw[:, 3:]))
    assert scan.components[0] == ("Hx" if name.endswith(("H.fld", ".hfe")) else "Ex")
    assert scan.frequency == (9e8 if "feko" in name else 2.48e9)


@pytest.mark.slow
def test_the_gain_horn_is_one_aperture():
    path = outside("gain-horn/SGH_FullPlanarScan.mat")
    sweep = sweep_of(path, grid="22mm", frequency="5.2GHz,5.25GHz,5.3GHz", components="Ex,Ey")
    raw, scan = scipy.io.loadmat(path), sweep.scans[1]
    for index, axis in enumerate("xy"):
        expected = raw[f"comp_{axis}_measurement"][..., 1]
        np.testing.assert_array_equal(scan.values[:, index].reshape(68, 36), expected)
    assert len(solve(scan, distance="88mm").sources) == 1


def test_the_robot_arm():
    path = outside("robot-arm/mes08062021.dat")
    raw = np.array(path.read_text("utf-8").replace(",", ".").split(), float).reshape(-1, 7)
    scan = read(path, columns="x,y,z,-,-,-,Ex_db", length_unit="mm", frequency="2.4GHz")
    np.testing.assert_allclose(scan.points, raw[:, :3] / 1e3)
    np.testing.assert_allclose(20 * np.log10(scan.values[:, 0]), raw[:, 6])


def test_the_printer_scanner_has_one_wandering_frequency():
    path = outside("printer-scanner/other_table.csv")
    raw, scan = (
        np.loadtxt(path, delimiter=",", skiprows=1),
        read(path, length_unit="mm", components="Hz"),
    )
    np.testing.assert_allclose(scan.points, raw[:, :3] / 1e3)
    np.testing.assert_allclose(20 * np.log10(scan.values[:, 0]), raw[:, 4])
    assert scan.frequency == 3e9


def test_bare_columns():
    path = outside("bare-columns/4GHz-p1-v.dat")
    raw = np.loadtxt(path)
    scan = read(path, columns="Ey_db,Ey_deg", grid="51x35:30mm", frequency="4GHz")
    expected = 10 ** (raw[:, 0] / 20) * np.exp(1j * np.radians(raw[:, 1]))
    np.testing.assert_allclose(scan.values[:, 0], expected)
    assert "smoother as 51x35:30mm:yfirst" in scan.remarks[0]
    np.testing.assert_allclose(scan.points[52] - scan.points[0], (0.03, 0.03, 0))


def test_the_time_dump():
    path = outside("openems-time/nf2ff_E_xp.h5")
    with h5py.File(path) as file:
        dumps = list(file["FieldData/TD"].values())
        times = np.array([dump.attrs["time"][0] for dump in dumps], float)
        series = np.array([dump[2, 5, 30, 0] for dump in dumps])
        place = [file["Mesh/x"][0], file["Mesh/y"][30], file["Mesh/z"][5]]
    scan = read(path, frequency="2.4GHz")
    at = np.linalg.norm(scan.points - place, axis=1).argmin()
    expected = 2 * times[1] * (series * np.exp(-2j * np.pi * 2.4e9 * times)).sum()
    assert scan.values[at, 2] == pytest.approx(expected, rel=1e-4, abs=0)


@pytest.mark.parametrize("name", ["RMS_dbuV", "background"])
def test_the_spectra(name):
    folder = outside(BOARD + name)
    raw = np.loadtxt(folder / "x25.0_y15.0.csv", delimiter=",")
    sweep = sweep_of(folder, length_unit="mm", components="Hz")
    at = np.linalg.norm(sweep.scans[0].points - (0.025, 0.015, 0), axis=1).argmin()
    np.testing.assert_allclose(sweep.frequencies, raw[:, 0])
    np.testing.assert_allclose([20 * np.log10(s.values[at, 0]) for s in sweep.scans], raw[:, 1])


def test_the_measured_board_goes_from_folder_to_report(run, tmp_path):
    status, _, _ = run(
        "solve",
        outside(BOARD + "RMS_dbuV"),
        "--background",
        outside(BOARD + "background"),
        "--length-unit",
        "mm",
        "--components",
        "Hz",
        "--distance",
        "10mm",
        "--frequency",
        "445.5MHz",
        "--report",
        tmp_path / "board.json",
    )
    report = json.loads((tmp_path / "board.json").read_text("utf-8"))
    assert status == 0
    # The field peaks at (25, 20) mm, one probe height or less from what makes it.
    strongest = report["sources"][0]
    assert np.hypot(strongest["x_m"] - 0.025, strongest["y_m"] - 0.020) < 0.01
    assert report["moments"] == "relative"
    assert not [o for o in report["outliers"] if (o["x_m"], o["y_m"]) == (0.025, 0.02)]
    assert any("background" in remark for remark in report["scan"]["remarks"])
