"""Files that cannot be used are refused by name, and never lead anywhere else."""

import struct
import zipfile
import zlib
from contextlib import suppress

import h5py
import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from nfsource_gui.errors import InputError
from nfsource_gui.formats.files.limits import MOST_FILE_BYTES
from nfsource_gui.formats.readers.native import write_scans
from nfsource_gui.scan.scan import COMPONENTS, Scan
from tests.formats import samples
from tests.formats.samples import NATIVE, iec_text
from tests.support import read, sweep_of

FAR_FIELD = "Theta [deg.]  Phi [deg.]  Abs(E) [V/m]\n" + "0 5 1\n1 5 2\n2 5 3\n"
ENTITY = '<!DOCTYPE a [<!ENTITY e SYSTEM "other.txt">]><EmissionScan>&e;</EmissionScan>'


@pytest.fixture
def path(tmp_path):
    return tmp_path / "scan.dat"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (bytes(range(256)) * 9, "binary"),
        (NATIVE[:-30].encode(), "Line 22 .* cut off"),
        (NATIVE.replace("7.0", "7.o", 1).encode(), "Line 3, column 3"),
        (NATIVE.partition("\n")[2].encode(), "--frequency"),
        (NATIVE.replace("_mm", "").encode(), "--length-unit"),
        (FAR_FIELD.encode(), "far field"),
        (b"##File Type: Far Field\n", "far field"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), r"Save it as \.xlsx"),
        (ENTITY.encode(), "entities"),
        (iec_text("", "<Data_files>other.txt</Data_files>").encode(), "another file"),
        (
            iec_text("", "<List>0 0 1 1 2 3 4\n1 0 1 1 2 3 4</List>").encode(),
            "count of frequencies",
        ),
    ],
)
def test_the_message_names_the_cause(content, message, path):
    path.write_bytes(content)
    path.with_name("other.txt").write_text("0 0 1 1 2")
    with pytest.raises(InputError, match=message):
        read(path)


def _huge_file(path):
    with path.open("wb") as file:
        file.truncate(MOST_FILE_BYTES + 1)


def _huge_dataset(path):
    with h5py.File(path, "w") as file:
        file.attrs["format"] = "nfsource-scan"
        file.create_dataset("Ex", (10**11,), complex, chunks=(1000,))


def _far_cell(path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(path)


def _huge_variable(path):
    packed = zlib.compress(struct.pack("<II", 14, 2**32 - 8))
    path.write_bytes(b" " * 124 + b"\x00\x01IM" + struct.pack("<II", 15, len(packed)) + packed)


def _huge_grid(path):
    spans = "".join(f"<{a}0>0</{a}0><{a}step>1um</{a}step><{a}max>9m</{a}max>" for a in "XY")
    path.write_text(iec_text(f"<Coordinates>none</Coordinates>{spans}", "<List>1 2</List>"))


def _huge_member(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("scan.xml", "")
        archive.infolist()[0].file_size = 2**31


@pytest.mark.parametrize(
    "write", [_huge_file, _huge_dataset, _far_cell, _huge_variable, _huge_grid, _huge_member]
)
def test_a_declared_size_past_the_limit_is_refused(write, path):
    write(path)
    with pytest.raises(InputError, match="the limit is"):
        read(path)


@pytest.mark.parametrize("way", ["link", "storage", "virtual"])
def test_hdf5_never_leads_to_another_file(way, path):
    other = path.with_name("other.h5")
    samples.native_hdf5(other)
    samples.native_hdf5(path)
    with h5py.File(path, "a") as file:
        for name in ("Ex", "Ey", "Ez"):
            del file[name]
        if way == "link":
            file["Ex"] = h5py.ExternalLink(str(other), "Ex")
        elif way == "storage":
            file.create_dataset("Ex", (20,), float, external=[(str(other), 0, 160)])
        else:
            layout = h5py.VirtualLayout((20,), complex)
            layout[:] = h5py.VirtualSource(str(other), "Ex", (20,))
            file.create_virtual_dataset("Ex", layout)
    with pytest.raises(InputError, match=r"another file|needs the datasets"):
        read(path)


@pytest.mark.parametrize("write", samples.WRITERS)
@given(
    changes=st.lists(st.tuples(st.integers(0, 10**6), st.integers(0, 255)), max_size=4),
    cut=st.none() | st.integers(0, 10**6),
)
def test_a_damaged_file_reads_or_raises_only_the_input_error(write, path, changes, cut):
    clean = path.with_name("clean")
    options = write(clean)
    content = bytearray(clean.read_bytes())
    for place, byte in changes:
        content[place * 7919 % len(content)] = byte
    path.write_bytes(content if cut is None else content[: cut * 7919 % len(content)])
    with suppress(InputError):
        assert np.isfinite(read(path, **options).points).all()


@st.composite
def sweeps(draw):
    count = draw(st.integers(2, 12))
    components = draw(st.lists(st.sampled_from(COMPONENTS), min_size=1, unique=True))
    points = draw(arrays(float, (count, 3), elements=st.floats(-10, 10)))
    numbers = st.floats(0, 1e30) if draw(st.booleans()) else st.complex_numbers(max_magnitude=1e30)
    quantity = draw(st.sampled_from(["field", "volts", "relative"]))
    scans = []
    for frequency in sorted(
        draw(st.sets(st.sampled_from([1e3, 9.1e8, 1e9 / 3, 7e10]), min_size=1))
    ):
        values = np.array(draw(st.lists(numbers, min_size=count * 6, max_size=count * 6)))
        values = values.reshape(count, 6)[:, : len(components)]
        if draw(st.booleans()):
            values[draw(st.integers(0, count - 1)), 0] = np.nan
        scans.append(Scan(points, values, sorted(components), frequency, quantity))
    return scans


@pytest.mark.parametrize("suffix", [".csv", ".h5"])
@given(scans=sweeps())
def test_native_files_read_back_exactly(suffix, path, scans):
    write_scans(path.with_suffix(suffix), scans)
    for written, found in zip(scans, sweep_of(path.with_suffix(suffix)).scans, strict=True):
        np.testing.assert_array_equal(found.points, written.points)
        np.testing.assert_array_equal(found.values, written.values)
        for name in ("components", "frequency", "quantity", "has_phase"):
            assert getattr(found, name) == getattr(written, name)
