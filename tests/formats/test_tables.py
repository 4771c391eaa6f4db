"""A text table reads the same however it was saved."""

import numpy as np
import pytest

from nfsource_gui.errors import InputError
from nfsource_gui.formats.readers.native import write_scans
from tests.formats.samples import (
    FIELD,
    NATIVE,
    PLACES,
    ROWS,
    VALUES,
    X_MM,
    Y_MM,
    assert_is_the_sample,
    lines,
)
from tests.support import read, sweep_of

TITLE, HEADER, *BODY = NATIVE.splitlines()


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "scan.csv").write_bytes(text.encode(encoding))
        return tmp_path / "scan.csv"

    return save


def each_line(change):
    return "\n".join([TITLE, *(change(i, line) for i, line in enumerate([HEADER, *BODY]))])


RESAVED = {
    "windows line ends": NATIVE.replace("\n", "\r\n"),
    "old mac line ends": NATIVE.replace("\n", "\r"),
    "semicolons and decimal commas": NATIVE.replace(",", ";").replace(".", ","),
    "tabs": NATIVE.replace(",", "\t"),
    "tabs and labels with spaces": each_line(
        lambda i, line: f"{f'Point {i}' if i else 'Label'},{line}".replace(",", "\t")
    ),
    "tabs between groups of spaces": each_line(
        lambda _, line: line.replace(",", " ", 2).replace(",", "\t")
    ),
    "spaces": NATIVE.replace(",", "   "),
    "quoted decimal commas": each_line(
        lambda _, line: ",".join(f'"{cell.replace(".", ",")}"' for cell in line.split(","))
    ),
    "title block": "Bench 3\nPoints,20\n\n" + NATIVE,
    "blank rows": NATIVE.replace("\n", "\n,,,\n\n"),
    "trailing separators": NATIVE.replace("\n", ",,\n"),
    "index column": each_line(lambda i, line: f"{i - 1 if i else ''},{line}"),
    "upper case": NATIVE.upper(),
    "typographic minus": NATIVE.replace("-", "−"),
    "full-width digits": NATIVE.replace("-5.0", "－５．０"),
    "a row of units": "\n".join([TITLE, HEADER, "mm,mm,mm" + ",-" * 6, *BODY]),
    "columns reversed": each_line(lambda _, line: ",".join(line.split(",")[::-1])),
    "footer": NATIVE + "\nEnd of scan\n",
    "repeated header": "\n".join([TITLE, HEADER, *BODY[:9], HEADER, *BODY[9:]]),
}


@pytest.mark.parametrize("name", RESAVED)
def test_ways_of_saving(name, saved):
    assert_is_the_sample(read(saved(RESAVED[name])))


@pytest.mark.parametrize("delimiter", [",", "\t"])
def test_a_unit_in_the_cells_is_named_as_the_cause(delimiter, saved):
    text = each_line(lambda i, line: line.replace(",", " mm,", 1) if i else line)
    with pytest.raises(InputError, match=r"Column 1 \('x_mm'\) holds text"):
        read(saved(text.replace(",", delimiter)))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings(encoding, saved):
    ex = VALUES[:, 0]
    rows = np.column_stack([PLACES, 20 * np.log10(abs(ex) / 1e-6), np.angle(ex, True)]).tolist()
    text = "Prüfling, f = 2.4 GHz\nx (mm),y (mm),z (mm),Ex [dBµV/m],Ex [°]\n" + lines(rows)
    assert_is_the_sample(read(saved(text, encoding)), "x")


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Re(Ey) [V/m],Im(Ey) [V/m]", lambda v: (v.real, v.imag)),
        ("Im(Ey) [mV/m],Re(Ey) [mV/m]", lambda v: (v.imag * 1e3, v.real * 1e3)),
        ("|Ey|,Ey phase [deg]", lambda v: (abs(v), np.angle(v, True))),
        ("Ey [dBV/m],arg(Ey) (rad)", lambda v: (20 * np.log10(abs(v)), np.angle(v))),
        ("Ey", lambda v: (f"{v.real}{v.imag:+}j",)),
        ("Ey", lambda v: (f"({v.real}{v.imag:+}j)",)),
        ("Ey", lambda v: (f"{v.real}{v.imag:+}i",)),
    ],
)
def test_forms_of_a_value(header, cells, saved):
    rows = [(*place, *cells(value)) for place, value in zip(PLACES, VALUES[:, 1], strict=True)]
    path = saved(f"X (mm),Y (mm),Z (mm),{header}\n" + lines(rows))
    assert_is_the_sample(read(path, frequency="2.4GHz"), "y")


@pytest.mark.parametrize(
    ("name", "size", "quantity"),
    [("Hx_dBuA/m", 1e-5, "field"), ("Hx (dBm)", 10 * 0.05**0.5, "volts")],
)
def test_levels(name, size, quantity, saved):
    scan = read(saved(f"x_mm,{name}\n1,20\n2,20\n3,20\n"), frequency="1GHz")
    np.testing.assert_allclose(scan.values, size)
    assert scan.quantity == quantity


def test_missing_samples_are_counted_and_repeated_points_kept(saved):
    rows = [ROWS[0], [*ROWS[1][:3], "", "", *ROWS[1][5:]], [*ROWS[2][:8], "NaN"], *ROWS]
    sweep = sweep_of(saved(f"{TITLE}\n{HEADER}\n" + lines(rows)))
    assert np.argwhere(~sweep.only().measured).tolist() == [[1, 0], [2, 2]]
    assert len(sweep.only().points) == 23
    assert "2 samples are missing." in sweep.notes


@pytest.mark.parametrize("corner", ["", "0", "y\\x", "y/x (mm)"])
def test_a_matrix(corner, saved):
    levels = 20 * np.log10(abs(FIELD[..., 0]))
    rows = [[corner, *X_MM], *np.column_stack([Y_MM, levels]).tolist()]
    path = saved("Ex [dBV/m]\n" + lines(rows))
    assert_is_the_sample(read(path, frequency="2.4GHz", length_unit="mm"), "x", abs(VALUES), 0)


def test_a_matrix_with_x_down_the_side(saved):
    rows = [
        ["x\\y [mm]", *Y_MM],
        *([x, *line] for x, line in zip(X_MM, FIELD[..., 0].T, strict=True)),
    ]
    assert_is_the_sample(
        read(saved(lines(rows)), frequency="2.4GHz", components="Ex"), "x", height=0
    )


def test_values_without_coordinates_take_a_described_grid(saved):
    path = saved(lines([(n, -n) for n in range(1, 7)], " "))
    options = {"columns": "Ex_re,Ex_im", "frequency": "1GHz"}
    scan = read(path, grid="3x2:10mm:serpentine", **options)
    np.testing.assert_allclose(scan.points[3], (0.01, 0.005, 0))
    with pytest.raises(InputError, match="4 × 2 points, but it has 6 rows"):
        read(path, grid="4x2:10mm", **options)


def test_a_first_row_without_a_place_is_not_taken_for_a_title(saved):
    sweep = sweep_of(saved(NATIVE.replace("-5.0", "#DIV/0!", 1)))
    assert "1 rows without a place" in sweep.guesses[0]
    with pytest.raises(InputError, match=r"Line 3, column 1: 'about -5\.0'"):
        read(saved(NATIVE.replace("-5.0", "about -5.0", 1)))


def test_a_remark_after_the_header(saved):
    header = " ".join(f"{name} [mm]" for name in "xyz") + " ExRe [V/m] ExIm [V/m] second run\n"
    path = saved(header + lines((row[:5] for row in ROWS), " "))
    assert_is_the_sample(read(path, frequency="2.4GHz"), "x")


def test_all_open_questions_come_in_one_message(saved):
    with pytest.raises(InputError, match=r"--frequency.*--length-unit.*--components"):
        read(saved("x,y,re,im\n" + lines(row[:2] + row[3:5] for row in ROWS)))


@pytest.mark.parametrize("name", ["|H| (A/m)", "H total (A/m)", "Htotal_mag"])
@pytest.mark.parametrize("suffix", ["csv", "h5"])
def test_a_total_field_is_read_and_written_as_one(name, suffix, tmp_path):
    (tmp_path / "in.csv").write_text(f"x_mm,y_mm,z_mm,{name}\n0,0,8,0.5\n4,0,8,0.25\n")
    scan = read(tmp_path / "in.csv", frequency="1GHz")
    write_scans(tmp_path / f"out.{suffix}", [scan])
    for own in (scan, read(tmp_path / f"out.{suffix}")):
        assert (own.components, own.quantity) == (("H",), "field")
        assert own.values.tolist() == [[0.5], [0.25]]
