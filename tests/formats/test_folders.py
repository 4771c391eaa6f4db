"""A folder with one trace for each position, as instruments and bench scripts save them."""

import shutil

import numpy as np
import pytest

from nfsource_gui.errors import InputError
from nfsource_gui.formats.files.progress import watching
from nfsource_gui.formats.folders import traces
from nfsource_gui.formats.folders.touchstone import read_touchstone
from tests.support import outside, sweep_of

PLACES = [(x, y) for x in (-2.5, 0, 2.5) for y in (0, 10)]
HERTZ = np.array([490e6, 495e6, 500e6, 505e6])
KNOWN = {"length_unit": "mm", "components": "Hz"}


def levels(index):
    return -60.25 + index - np.arange(4)


def rows(index, form):
    return "".join(form.format(f, level) for f, level in zip(HERTZ, levels(index), strict=True))


def plain(index):
    return "Frequency (Hz),Level (dBm)\n" + rows(index, "{:.0f},{}\n")


def rohde(index):
    head = "Type;FSL;\r\nDate;01.Jan 25;\r\n"
    trace = "Trace {}:;;\r\nx-Unit;Hz;\r\ny-Unit;dBm;\r\nValues;4;\r\n"
    body = (rows(own, "{:.1f};{};-99.0\r\n").replace(".", ",") for own in (index + 7, index))
    return head + "".join(trace.format(n) + own for n, own in enumerate(body, 1))


def siglent(index):
    head = (
        "Machine Module,SSA3021X\nY Axis Unit,dBm\nNumber of Points,4\nTrace Name,A\nTrace Data\n"
    )
    return head + rows(index, "{:.6f},{}\n")


def field_fox(index):
    head = "! FILETYPE CSV\n! DATA Freq,SA Clear-Write\n! FREQ UNIT Hz\n! DATA UNIT dBm\nBEGIN\n"
    return head + rows(index, "{:.0f},{}\n") + "END\n"


def keysight(index):
    head = "AllTrace\nNumber of Points,4\nX Axis Units,Hz\nY Axis Units,dBm\nDATA\n"
    return head + rows(index, "{:.0f},{},-893.0,-893.0\n")


def tiny(index):
    return "".join(
        f"{f / 1e6:.6f}, {a} -70.5\r\n" for f, a in zip(HERTZ, levels(index), strict=True)
    )


def rtl_power(index):
    hops = ((490e6, levels(index)[:2]), (500e6, levels(index)[2:]))
    lines = [
        f"2025-01-01, 10:00:00, {f:.0f}, {f + 1e7:.0f}, 5000000.00, 8, {a}, {b}, {b}\n"
        for f, (a, b) in hops
    ]
    return "".join(lines * 2)


def touchstone(index):
    return (
        "! VNA\n# MHz S DB R 50\n"
        + "".join(
            f"{f / 1e6} -3 0 {a} 45 -80 0 -4 0\n" for f, a in zip(HERTZ, levels(index), strict=True)
        )
        + "490 1.5 0.3 20 0.4\n"
    )


def fill(folder, name="x{}_y{}.csv", content=plain):
    for index, place in enumerate(PLACES):
        (folder / name.format(*place, index)).write_bytes(content(index).encode())
    return folder


def assert_holds_the_levels(sweep, zero_db=0.05**0.5):
    np.testing.assert_allclose(sweep.frequencies, HERTZ)
    for column, scan in enumerate(sweep.scans):
        order = np.lexsort(scan.points.T[::-1])
        np.testing.assert_allclose(scan.points[order, :2] * 1e3, PLACES, atol=1e-9)
        found = 20 * np.log10(np.abs(scan.values[order, 0]) / zero_db)
        np.testing.assert_allclose(found, [levels(i)[column] for i in range(6)], atol=1e-6)


@pytest.mark.parametrize(
    ("content", "options", "zero_db"),
    [
        (rohde, {"channel": "2"}, 0.05**0.5),
        (siglent, {}, 0.05**0.5),
        (field_fox, {}, 0.05**0.5),
        (keysight, {}, 0.05**0.5),
        (tiny, {"unit": "dBm", "channel": "Trace1"}, 0.05**0.5),
        (rtl_power, {}, 1),
        (touchstone, {}, 1),
    ],
)
def test_each_instruments_trace(content, options, zero_db, tmp_path):
    assert_holds_the_levels(sweep_of(fill(tmp_path, content=content), **KNOWN, **options), zero_db)


@pytest.mark.parametrize(
    "name",
    [
        "X={}mm, Y={}mm.txt",
        "run3_x{}y{}.CSV",
        "scan_{}_{}.csv",
        "{2}_{0}_{1}_500MHz.dat",
        "({},{}).csv",
        "posX{}_posY{}.csv",
    ],
)
def test_the_place_however_it_is_spelt(name, tmp_path):
    assert_holds_the_levels(sweep_of(fill(tmp_path, name), **KNOWN))


def test_letters_for_the_minus_and_the_point(tmp_path):
    for path in list(fill(tmp_path).iterdir()):
        path.rename(path.with_stem(path.stem.replace("-", "m").replace(".", "p")))
    assert_holds_the_levels(sweep_of(tmp_path, **KNOWN))


@pytest.mark.parametrize("names_files", [True, False])
def test_the_places_from_a_list(names_files, tmp_path):
    fill(tmp_path, "trace{2}.csv")
    with pytest.raises(InputError, match=r"positions\.csv"):
        sweep_of(tmp_path, **KNOWN)
    listed = [f"{f'trace{i}.csv,' * names_files}{x},{y}\n" for i, (x, y) in enumerate(PLACES)]
    header = "file," * names_files + "x_mm,y_mm\n"
    (tmp_path / "positions.csv").write_text(header + "".join(listed[:: 1 - 2 * names_files]))
    assert_holds_the_levels(sweep_of(tmp_path, components="Hz"))


def test_files_of_one_place_are_channels(tmp_path):
    fill(fill(tmp_path, "on_x{}_y{}.csv"), "off_x{}_y{}.csv", lambda index: plain(index - 9))
    with pytest.raises(InputError, match=r"'off', 'on'.*--channel"):
        sweep_of(tmp_path, **KNOWN)
    assert_holds_the_levels(sweep_of(tmp_path, channel="on", **KNOWN))


@pytest.mark.parametrize(
    "change", [lambda text: text[:-20], lambda text: text.replace("dBm", "dBuV")]
)
def test_one_odd_file_is_named(change, tmp_path):
    (fill(tmp_path) / "x0_y10.csv").write_text(change(plain(3)))
    with pytest.raises(InputError, match=r"x0_y10\.csv"):
        sweep_of(tmp_path, **KNOWN)


def test_only_the_first_of_like_files_takes_the_slow_reader(tmp_path, monkeypatch):
    calls, careful = [], traces.read_table
    monkeypatch.setattr(traces, "read_table", lambda own: calls.append(1) or careful(own))
    sweep_of(fill(tmp_path, content=lambda index: siglent(index + 90)), **KNOWN)
    assert len(calls) == 1


def test_text_is_never_read_as_a_level(tmp_path):
    fill(tmp_path, content=lambda index: plain(index).replace(",-", ",minus "))
    with pytest.raises(InputError, match="plain numbers"):
        sweep_of(tmp_path, **KNOWN)


def test_reading_reports_its_progress_and_can_be_cancelled(tmp_path):
    def cancel(stage):
        if "3 of 6" in stage:
            raise InterruptedError(stage)

    with pytest.raises((InterruptedError, InputError), match="3 of 6"), watching(cancel):
        sweep_of(fill(tmp_path), **KNOWN)


@pytest.mark.parametrize(
    ("name", "options", "count", "first"),
    [
        ("N9038A_OneTrace.csv", {}, 1001, (30e6, 1e-6 * 10 ** (12.7683034120476 / 20))),
        ("N9340B.CSV", {}, 461, (165e3, 0.05**0.5 * 10 ** (-52.12 / 20))),
        ("E4411DATA.CSV", {"unit": "dBuV"}, 401, (501.25e6, 1e-6 * 10 ** (3.3353 / 20))),
    ],
)
def test_real_analysers_traces(name, options, count, first, tmp_path):
    for x, y in PLACES:
        shutil.copy(outside(f"analyser-traces/{name}"), tmp_path / f"x{x}_y{y}.csv")
    sweep = sweep_of(tmp_path, **KNOWN, **options)
    scan = sweep.nearest(first[0])
    assert (len(sweep.scans), scan.quantity, scan.amplitude) == (count, "volts", "rms")
    assert (scan.frequency, scan.values[-1, 0]) == pytest.approx(first)


@pytest.mark.parametrize(
    ("text", "suffix", "s21"),
    [
        ("1 .1 0 .2 90 .3 0 .4 0", ".s2p", 0.2),
        (
            "[Version] 2.0\n# GHz S RI\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n"
            "[Network Data]\n1 .1 0 .2 0\n.3 0 .4 0 ! remark\n[End]",
            ".ts",
            0.3,
        ),
        ("# kHz S RI\n1e6 1 0 2 0 3 0\n4 0 5 0 6 0\n7 0 8 0 9 0", ".s3p", 4),
    ],
)
def test_touchstones_orders_and_defaults(text, suffix, s21):
    names, (row,) = read_touchstone(text, suffix)
    assert (row[0], row[[name[:3] for name in names].index("S21")]) == (1e9, s21)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2025-01-01, 10:00:00, 490000000, 500000000, 5000000, 10\n", "no levels"),
        ("Frequency (Hz),Ex_mag,Ex_mag@1GHz\n1e8,1,2\n2e8,1,2\n", "over frequency"),
    ],
)
def test_a_trace_without_plain_levels_is_refused(text, cause, tmp_path):
    fill(tmp_path, content=lambda index: text)
    with pytest.raises(InputError, match=cause):
        sweep_of(tmp_path, **KNOWN)
