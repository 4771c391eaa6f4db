"""Tables in which the title, or the columns around it, say what a cell means."""

import numpy as np
import pytest

from nfsource_gui.errors import InputError
from nfsource_gui.formats.folders.places import place_in_name
from tests.support import read

PLACES = [(x, y) for y in (-20, -10, 0, 10) for x in (-20, -10, 0, 10, 20)]


@pytest.fixture
def table(tmp_path):
    def written(top, row, encoding="utf-8", **options):
        rows = "".join(row.format(x=x, y=y, n=n) + "\n" for n, (x, y) in enumerate(PLACES))
        (tmp_path / "scan.txt").write_text(f"{top}\n{rows}", encoding)
        return read(tmp_path / "scan.txt", **options)

    return written


@pytest.mark.parametrize(
    ("top", "cells", "expected"),
    [
        ("Unit: dBuV/m\nx_mm,y_mm,Ey amplitude,Ey phase (deg)", "60,90", 1e-3j),
        ("Field unit: mV/m\nx_mm,y_mm,Ey_re,Ey_im", "1,2", 1e-3 + 2e-3j),
        ("Unit: dBuV/m\nx_mm,y_mm,Ey", "60", 1e-3),
        ("x_mm,y_mm,Ey (dBV/m),Phase (deg)", "-20,90", 0.1j),
        ("x_mm,y_mm,Ey [dB?V/m]", "60", 1e-3),
    ],
)
def test_units_and_phases_from_their_context(table, top, cells, expected):
    scan = table(top, "{x},{y}," + cells, frequency="1GHz")
    np.testing.assert_allclose(scan.values, expected, atol=1e-12)
    assert scan.quantity == "field"


@pytest.mark.parametrize("encoding", ["gbk", "shift_jis", "cp1253"])
def test_micro_in_other_code_pages(table, encoding):
    scan = table("X (μm),Y (μm),Ey [dBμV/m]", "{x},{y},60", encoding, frequency="1GHz")
    assert (scan.points[0, 0], scan.values[0, 0]) == pytest.approx((-20e-6, 1e-3))


def test_named_columns_keep_the_headers_reference(table):
    scan = table("x_mm,y_mm,Level (dBuV/m)", "{x},{y},60", frequency="1GHz", columns="x,y,Ey_db")
    assert (scan.values[0, 0], scan.quantity) == (pytest.approx(1e-3), "field")


@pytest.mark.parametrize(
    ("title", "given", "is_guess"),
    [
        ("Frequency: 2,400 MHz", {}, True),
        ("Frequency: 2.400 GHz", {}, False),
        ("Frequency: 2 400 000 000 Hz", {}, False),
        ("Clock frequency: 2.4 GHz", {}, True),
        ("Clock frequency: 100 MHz", {"frequency": "2.4GHz"}, False),
    ],
)
def test_the_titles_frequency(table, title, given, is_guess):
    scan = table(f"{title}\nx_mm,y_mm,Ey_re,Ey_im", "{x},{y},0.5,0.25", **given)
    assert (scan.frequency, bool(scan.remarks)) == (2.4e9, is_guess)


@pytest.mark.parametrize("row", ["{x};{y};5,000;0.25;0.5", "{x};{y};5.000;0,25;0,5"])
def test_the_other_mark_counts_thousands(table, row):
    scan = table("x_mm;y_mm;z_um;Ey_re;Ey_im", row, frequency="1GHz")
    assert (scan.points[0, 2], scan.values[0, 0]) == pytest.approx((5e-3, 0.25 + 0.5j))
    assert "thousands" in scan.remarks[0]


def test_a_height_and_a_rare_remark(table, tmp_path):
    table("x_mm,y_mm,Height (mm),Ey_re,Ey_im,Comment", "{x},{y},7,1,{n},", frequency="1GHz")
    path = tmp_path / "scan.txt"
    path.write_text(path.read_text("utf-8").replace(",1,3,", ",1,3,retry"))
    scan = read(path, frequency="1GHz")
    assert (scan.points[3, 2], scan.values[3, 0], len(scan.points)) == (0.007, 1 + 3j, 20)


def test_components_in_rows_are_not_merged(table):
    rows = "{x},{y},Ex,1,2\n{x},{y},Ey,3,4"
    scan = table("x_mm,y_mm,Component,Re,Im", rows, components="Ey", frequency="1GHz")
    assert scan.values.ravel().tolist() == [3 + 4j] * len(PLACES)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("  0 10 20 30 40\n" + "{y} 1 2 {y} 7 3\n" * 4, {"length_unit": "mm"}),
        ("1 2 {y} 7 3\n" * 4, {"grid": "5x4:10mm"}),
    ],
)
def test_matrices_with_a_blank_corner_or_no_coordinates(tmp_path, text, options):
    for y in (10, 20, 30, 40):
        text = text.replace("{y}", str(y), text.count("{y}") // (5 - y // 10))
    (tmp_path / "matrix.txt").write_text(text)
    scan = read(tmp_path / "matrix.txt", frequency="1GHz", components="Ey", values="mag", **options)
    assert scan.values[5:10, 0].tolist() == [1, 2, 20, 7, 3]
    np.testing.assert_allclose(scan.points[6] - scan.points[0], (0.01, 0.01, 0))


def test_a_p_in_a_files_name_is_its_decimal_point(tmp_path):
    assert place_in_name(tmp_path / "x-19p5_y3.csv") == {"x": -19.5, "y": 3}


def test_an_hfss_total_magnitude_is_read_unless_it_is_of_one_instant(tmp_path):
    (tmp_path / "e.fld").write_text('X, Y, Z, Scalar data "ComplexMag_E"\n0 0 1 0.5\n1 0 1 0.7\n')
    assert read(tmp_path / "e.fld", frequency="1GHz").components == ("E",)
    (tmp_path / "e.fld").write_text('X, Y, Z, Scalar data "Mag_E"\n0 0 1 0.5\n1 0 1 0.7\n')
    with pytest.raises(InputError, match="one instant"):
        read(tmp_path / "e.fld", frequency="1GHz")
