"""Random scans in each text layout read back as they were written."""

import json
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nfsource_gui.errors import InputError
from tests.support import plane_points, read


def table(header, rows, delimiter=","):
    return "\n".join([*header, *(delimiter.join(map(str, row)) for row in rows)]) + "\n"


def parts(values):
    return values.real.tolist(), values.imag.tolist()


def polar(values):
    return np.abs(values).tolist(), np.angle(values, deg=True).tolist()


def two_header_rows(places, ex, ey):
    header = ["x,y,z,Ex,,Ey,", "mm,mm,mm,Re,Im,Re,Im"]
    return table(header, zip(*places, *parts(ex), *parts(ey), strict=True))


def components_in_rows(places, ex, ey):
    rows = [
        row
        for name, own in (("Ex", ex), ("Ey", ey))
        for row in zip(*places, [name] * len(ex), *parts(own), strict=True)
    ]
    return table(["x_mm;y_mm;z_mm;Component;Re [V/m];Im [V/m]"], rows, ";").replace(".", ",")


def dates_and_remarks(places, ex, ey):
    dates, remarks = ["21 Dec 2026"] * len(ex), ['"probe\nmoved"', *["fine"] * (len(ex) - 1)]
    header = ["Date\tx_mm\ty_mm\tz_mm\tEx_mag\tEx_deg\tEy_mag\tEy_deg\tRemark"]
    return table(header, zip(dates, *places, *polar(ex), *polar(ey), remarks, strict=True), "\t")


def dates_between_spaced_commas(places, ex, ey):
    header = ["x_mm, y_mm, z_mm, Date, Ex_re, Ex_im, Ey_re, Ey_im"]
    dates = ["21 Dec 2026"] * len(ex)
    return table(header, zip(*places, dates, *parts(ex), *parts(ey), strict=True), ", ")


def comsol(places, ex, ey):
    header = ["% Length unit: mm", "% x   y   z   emw.Ex (V/m) @ freq=1E9 emw.Ey (V/m) @ freq=1E9"]
    cells = ([f"{value.real!r}{value.imag:+}i" for value in own.tolist()] for own in (ex, ey))
    return table(header, zip(*places, *cells, strict=True), "  ")


def records(places, ex, ey):
    names = ["x_mm", "y_mm", "z_mm", "Ex_re", "Ex_im", "Ey_re", "Ey_im"]
    rows = zip(*places, *parts(ex), *parts(ey), strict=True)
    return json.dumps({"scan": [dict(zip(names, row, strict=True)) for row in rows]})


def octave(places, ex, ey):
    text = "# Created by Octave\n"
    for name, own in zip(("x_mm", "y_mm", "z_mm", "Ex", "Ey"), (*places, ex, ey), strict=True):
        is_field = name[0] == "E"
        cells = [f"({v.real},{v.imag})" if is_field else str(v) for v in own]
        text += f"# name: {name}\n# type: {'complex ' * is_field}matrix\n# rows: 1\n"
        text += f"# columns: {len(own)}\n {' '.join(cells)}\n\n"
    return text


def nec(places, ex, ey):
    rows = zip(*np.divide(places, 1e3), *polar(ex), *polar(ey), *polar(ey), strict=True)
    return table(
        ["-------- NEAR ELECTRIC FIELDS --------"], ([f"{n:.9E}" for n in row] for row in rows), " "
    )


LAYOUTS = [
    two_header_rows,
    components_in_rows,
    dates_and_remarks,
    dates_between_spaced_commas,
    comsol,
    records,
    octave,
    nec,
]


@given(
    layout=st.sampled_from(LAYOUTS),
    seed=st.integers(0, 10**6),
    across=st.integers(2, 7),
    size=st.integers(-9, 3),
)
def test_a_random_scan_reads_back(layout, seed, across, size, tmp_path):
    points = plane_points(across, 4, 0.0025, 0.008)
    values = np.random.default_rng(seed).normal(0, 10.0**size, (len(points), 4)).view(complex)
    (tmp_path / "scan.txt").write_text(layout((points.T * 1e3).round(6).tolist(), *values.T))
    scan = read(tmp_path / "scan.txt", frequency="1GHz", components="Ex,Ey")
    np.testing.assert_allclose(scan.points, points, atol=1e-9)
    np.testing.assert_allclose(scan.values, values, rtol=1e-6)


def write_ods(path, rows):
    spaces = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"'
        for n in ("office", "table", "text")
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            '<table:table table:name="A">'
            f"{rows}</table:table></office:spreadsheet></office:body></office:document-content>",
        )


def test_an_open_document_sheet_and_its_limit(tmp_path):
    text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    number = '<table:table-cell office:value-type="float" office:value="{}"/>'
    rows = [
        map(text.format, ("x_mm", "Hz_mag")),
        *(map(number.format, (x, x + 0.5)) for x in range(6)),
    ]
    sheet = "".join(f"<table:table-row>{''.join(row)}</table:table-row>" for row in rows)
    write_ods(tmp_path / "a.ods", sheet)
    assert read(tmp_path / "a.ods", frequency="1GHz").values[-1, 0] == 5.5
    write_ods(
        tmp_path / "a.ods", sheet.replace("-row>", '-row table:number-rows-repeated="99000000">', 1)
    )
    with pytest.raises(InputError, match="limit"):
        read(tmp_path / "a.ods")


def test_a_pickle_in_an_archive_is_never_loaded(tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "ran").touch, ()

    np.savez(tmp_path / "a.npz", x_mm=np.arange(6), Hz_mag=np.ones(6), extra=np.array([Trap()]))
    assert len(read(tmp_path / "a.npz", frequency="1GHz").points) == 6
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("depth", [40, 100_000])
def test_deep_json_is_refused(depth, tmp_path):
    (tmp_path / "a.json").write_text('{"a":' * depth + "1" + "}" * depth)
    with pytest.raises(InputError, match="nest"):
        read(tmp_path / "a.json")
