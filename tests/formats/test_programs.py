"""Files of other programs."""

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io

from nfsource_gui.errors import InputError
from tests.formats import samples
from tests.formats.samples import FIELD, ROWS, VALUES, X_MM, Y_MM, assert_is_the_sample, lines
from tests.support import case, read, solve, sweep_of


@pytest.fixture
def path(tmp_path):
    """The extension says nothing: formats are told by content."""
    return tmp_path / "scan.dat"


@pytest.mark.parametrize("write", samples.WRITERS)
def test_each_format_gives_the_same_scan(write, path):
    scan = read(path, **write(path))
    assert_is_the_sample(scan, "x" if write in (samples.iec, samples.iec_bundle) else "xyz")


@pytest.mark.parametrize("frequency", ["2.4GHz", "3.6GHz"])
def test_the_openems_dipole_is_where_it_was_put(frequency):
    result = solve(read(case("openems-dipole.h5"), components="Ex,Ey,Ez", frequency=frequency))
    (source,) = result.sources
    assert np.hypot(source.position[0] - 0.032, source.position[1] + 0.020) < 1e-3


def test_a_time_dump_gives_the_fourier_transform_of_its_pulse(path):
    times, delay, width = np.arange(200) * 2e-11, 1.5e-9, 1e-10
    with h5py.File(path, "w") as file:
        samples._mesh(file)
        for step, time in enumerate(times):
            dump = FIELD.real.transpose(2, 0, 1)[:, None] * np.exp(-(((time - delay) / width) ** 2))
            file.create_dataset(f"FieldData/TD/{step * 7}", data=dump).attrs["time"] = [time]
    omega = 2 * np.pi * 2.4e9
    spectrum = 2 * width * np.sqrt(np.pi) * np.exp(-((omega * width / 2) ** 2) - 1j * omega * delay)
    scan = read(path, frequency="2.4GHz", components="Ex,Ey,Ez")
    assert_is_the_sample(scan, values=VALUES.real * spectrum)
    with pytest.raises(InputError, match="up to 25 GHz"):
        read(path, frequency="40GHz")


def test_feko_blocks_make_a_sweep_and_requests_are_asked_for(path):
    samples.feko(path)
    low, high = sweep_of(path, part="Top").scans
    np.testing.assert_allclose(high.values, 2 * low.values)
    with pytest.raises(InputError, match=r"'Top', 'Side'\. Choose one with --part"):
        read(path)


def test_two_sheets_with_scans_are_asked_about(path):
    book = openpyxl.Workbook()
    for name in ("Good", "Faulty"):
        sheet = book.create_sheet(name)
        for row in (["x_mm", "y_mm", "z_mm", *samples.NAMES], *ROWS):
            sheet.append(row)
    book.save(path)
    with pytest.raises(InputError, match="'Good', 'Faulty'"):
        read(path, frequency="2.4GHz")
    assert_is_the_sample(read(path, frequency="2.4GHz", part="good"))


def test_the_axes_of_a_square_array_are_asked_for(path):
    field = FIELD[:, :4, 0]
    scipy.io.savemat(path, {"x_mm": X_MM[:4], "y_mm": Y_MM, "Ex": field}, appendmat=False)
    with pytest.raises(InputError, match="--array-axes"):
        read(path, frequency="1GHz")
    scan = read(path, frequency="1GHz", array_axes="yx")
    at = np.linalg.norm(scan.points * 1e3 - (X_MM[3], Y_MM[1], 0), axis=1).argmin()
    assert scan.values[at, 0] == field[1, 3]


def test_a_matlab_matrix_reads_as_a_table(path):
    scipy.io.savemat(path, {"data": np.array(ROWS)}, appendmat=False)
    columns = "x_mm,y_mm,z_mm," + ",".join(samples.NAMES)
    assert_is_the_sample(read(path, frequency="2.4GHz", columns=columns))


def spectra(folder):
    folder.mkdir()
    (folder / "notes.txt").write_text("probe 2")
    for (x, y, _), value in zip(samples.PLACES, VALUES[:, 0], strict=True):
        rows = [(f, 20 * np.log10(abs(value)) + 120 - loss) for f, loss in ((2400, 0), (2500, 9))]
        text = "Frequency (MHz),Level (dBµV)\n" + lines(rows)
        (folder / f"dut_x{x:g}mm_y{y:g}mm.csv").write_text(text, encoding="utf-8")


def test_a_folder_of_spectra(path):
    spectra(path)
    scan = read(path, components="Ex", frequency="2.4GHz")
    assert_is_the_sample(scan, "x", abs(VALUES), height=0)
    assert scan.quantity == "volts"
    one = path / "dut_x0mm_y5mm.csv"
    with pytest.raises(InputError, match="Open its folder"):
        read(one)
    one.write_text("Frequency (MHz),Level (dBµV)\n2400,3\n", encoding="utf-8")
    with pytest.raises(InputError, match=r"dut_x0mm_y5mm\.csv does not have the frequencies"):
        read(path, components="Ex")


def test_parts_in_separate_files_are_matched_by_place(tmp_path):
    real, imaginary = tmp_path / "Ex_re.csv", tmp_path / "Ex_im.csv"
    header = ["x_mm", "y_mm", "z_mm", "value"]
    real.write_text(lines([header, *(row[:4] for row in ROWS)]))
    imaginary.write_text(lines([header, *([*row[:3], row[4]] for row in ROWS[::-1])]))
    sweep = sweep_of(real, with_=str(imaginary), frequency="2.4GHz")
    assert_is_the_sample(sweep.only(), "x")
    assert "from its name" in sweep.guesses[0]
    named = read(real, with_=str(imaginary), frequency="2.4GHz", columns="x,y,z,Ex_re,Ex_im")
    assert_is_the_sample(named, "x")
    imaginary.write_text(lines([header, *([*row[:2], 9, row[4]] for row in ROWS)]))
    with pytest.raises(InputError, match="same points"):
        read(real, with_=str(imaginary), frequency="2.4GHz")


def test_components_in_separate_array_files(tmp_path):
    for index, name in enumerate(("Ex", "Ey")):
        content = {"x_mm": X_MM, "y_mm": Y_MM, "z_mm": 7, name: FIELD[..., index]}
        scipy.io.savemat(tmp_path / f"{name}.mat", content)
    scan = read(tmp_path / "Ex.mat", with_=str(tmp_path / "Ey.mat"), frequency="2.4GHz")
    assert_is_the_sample(scan, "xy")
