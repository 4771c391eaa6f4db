"""The native scan files: writing CSV and HDF5, and reading the HDF5 form."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from nfsource_gui.arrays import Phasors, Reals
from nfsource_gui.errors import InputError
from nfsource_gui.formats.files.atomic import new_hdf5, write_file
from nfsource_gui.formats.files.hdf5 import Hdf5, has_attribute, open_hdf5
from nfsource_gui.formats.files.limits import check_version
from nfsource_gui.formats.options import ReadOptions
from nfsource_gui.formats.raw import RawScan, view_numbers
from nfsource_gui.formats.readers.reader import Reader
from nfsource_gui.formats.tables.column_names import DIRECTION_ROLES
from nfsource_gui.scan.scan import COMPONENTS, ORIENTED, TOTALS, Scan, usual_amplitude

FORMAT_NAME = "nfsource-scan"
FORMAT_VERSION = 1
_ROWS_PER_WRITE = 50_000


def _stored_name(component: str) -> str:
    if component in ORIENTED:
        return component[0]
    return f"{component}total" if component in TOTALS else component


def _columns(scans: Sequence[Scan]) -> dict[str, Any]:
    """The columns of all scans, in the order of their file's rows."""
    first, rows = scans[0], np.concatenate([scan.rows for scan in scans])
    # A row may hold several readings, as a range's two polarisations are.
    own_rows = sum(len(np.unique(scan.rows)) for scan in scans) if len(scans) > 1 else 0
    interleaved = own_rows > 0 and len(np.unique(rows)) == own_rows
    order = np.argsort(rows, kind="stable") if interleaved else slice(None)

    def stacked(part: Callable[[Scan], Any]) -> Any:
        return np.concatenate([part(scan) for scan in scans])[order]

    points = stacked(lambda scan: scan.points)
    columns = {"u": points[:, 0]} if first.is_spectrum else place_columns(points)
    if first.directions is not None:
        columns |= direction_columns(stacked(lambda scan: scan.directions))
    if len(scans) > 1:
        columns["frequency_hz"] = stacked(lambda scan: np.full(len(scan.rows), scan.frequency))
    if first.views is not None:
        columns["view"] = stacked(lambda scan: scan.views)
    names = [_stored_name(name) for name in first.components]
    return columns | complex_columns(names, stacked(lambda scan: scan.values))


def write_columns(path: Path, columns: Mapping[str, Any], title: Sequence[str] = ()) -> None:
    """Numbers as CSV, in the shortest spelling that reads back exactly."""
    arrays = [np.asarray(column) for column in columns.values()]

    def pieces() -> Iterator[str]:
        yield "".join(f"# {line}\n" for line in title) + ",".join(columns) + "\n"
        for start in range(0, len(arrays[0]), _ROWS_PER_WRITE):
            texts = [map(repr, array[start : start + _ROWS_PER_WRITE].tolist()) for array in arrays]
            yield "".join(",".join(row) + "\n" for row in zip(*texts, strict=True))

    write_file(path, map(str.encode, pieces()))


def place_columns(points: Reals) -> dict[str, Reals]:
    return {f"{axis}_m": points[:, index] for index, axis in enumerate("xyz")}


def direction_columns(directions: Reals) -> dict[str, Reals]:
    return dict(zip(DIRECTION_ROLES, directions.T, strict=True))


def complex_columns(names: Sequence[str], values: Phasors) -> dict[str, Reals]:
    columns = {}
    for index, name in enumerate(names):
        column = values[:, index]
        if np.iscomplexobj(values):
            columns[f"{name}_re"] = column.real
            columns[f"{name}_im"] = np.where(np.isnan(column.real), np.nan, column.imag)
        else:
            columns[f"{name}_mag"] = column
    return columns


def _write_csv(path: Path, scans: Sequence[Scan], extra: Mapping[str, Any]) -> None:
    first = scans[0]
    title = [f"frequency_hz: {first.frequency!r}"] * (len(scans) == 1)
    title += [f"quantity: {first.quantity}"] * (first.quantity != "field")
    title += [f"amplitude: {first.amplitude}"] * (first.amplitude != usual_amplitude(first.values))
    write_columns(
        path, _columns(scans) | dict(extra), title + ["domain: spectrum"] * first.is_spectrum
    )


def _write_hdf5(path: Path, scans: Sequence[Scan], extra: Mapping[str, Any]) -> None:
    first = scans[0]
    if first.is_spectrum:
        raise InputError("A spectrum is written as CSV only. End the name in .csv.")
    with new_hdf5(path) as file:
        file.attrs.update(format=FORMAT_NAME, version=FORMAT_VERSION, quantity=first.quantity)
        file.attrs["amplitude"] = first.amplitude
        file.update({"frequency_hz": first.frequency} | _columns(scans) | dict(extra))


def check_scan_name(path: Path) -> None:
    if path.suffix.lower() not in (".csv", ".h5", ".hdf5"):
        raise InputError(f"Cannot write a scan as '{path.name}'. End the name in .csv or .h5.")


def write_scans(path: Path, scans: Sequence[Scan], extra: Mapping[str, Any] | None = None) -> None:
    """Write native CSV or HDF5, by the extension. `extra` are further columns."""
    check_scan_name(path)
    (_write_csv if path.suffix.lower() == ".csv" else _write_hdf5)(path, scans, extra or {})


def _component(file: Hdf5, name: str) -> Phasors | None:
    if f"{name}_re" in file.datasets:
        return file.read(f"{name}_re").ravel() + 1j * file.read(f"{name}_im").ravel()
    stored = [key for key in (name, f"{name}_mag") if key in file.datasets]
    return file.read(stored[0]).ravel() if stored else None


def _fields(file: Hdf5, names: Sequence[str]) -> dict[str, Phasors]:
    found = {name: _component(file, _stored_name(name)) for name in names}
    return {name: values for name, values in found.items() if values is not None}


def _directions(file: Hdf5, count: int) -> Reals:
    directions = np.zeros((count, 3))
    for axis, name in enumerate(DIRECTION_ROLES):
        part = file.read(name).ravel() if name in file.datasets else np.zeros(1)
        if len(part) not in (1, count):
            raise InputError(f"Its {name} and its readings differ in length.")
        directions[:, axis] = part.real
    return directions


def _read(path: Path, options: ReadOptions) -> RawScan:
    with open_hdf5(path) as file:
        check_version(file.attribute("version", default=1), FORMAT_VERSION)
        fields = _fields(file, COMPONENTS) or _fields(file, TOTALS)
        directions = None
        if not fields and set(DIRECTION_ROLES) & set(file.datasets):
            fields = _fields(file, ORIENTED)
            directions = _directions(file, max(map(len, fields.values()))) if fields else None
        places = {a: file.read(f"{a}_m").ravel() for a in "xyz" if f"{a}_m" in file.datasets}
        stored = "frequency_hz" in file.datasets
        frequency = file.read("frequency_hz") if stored else file.attribute("frequency_hz")
        frequencies = None if frequency is None else np.asarray(frequency, float).ravel()
        views = file.read("view").ravel() if "view" in file.datasets else None
        quantity = file.attribute("quantity", default="field")
        amplitude = str(file.attribute("amplitude"))
    if not fields or not places:
        raise InputError(
            "It needs the datasets x_m, y_m, z_m and a component such as Ex_re, Ex_im, or "
            "ux, uy, uz with E_re, E_im."
        )
    count = len(next(iter(fields.values())))
    sizes = {len(part) for part in fields.values()} | {
        len(p) for p in places.values() if len(p) > 1
    }
    if (
        sizes != {count}
        or (views is not None and len(views) != count)
        or min(map(len, places.values())) == 0
    ):
        raise InputError("Its coordinates and components differ in length.")
    if len({np.iscomplexobj(part) for part in fields.values()}) > 1:
        raise InputError("Some of its components have a phase and some have none.")
    coordinates = np.zeros((count, 3))
    for axis, place in places.items():
        coordinates[:, "xyz".index(axis)] = place.real
    raw = RawScan(coordinates, np.stack(list(fields.values()), axis=1)[:, None], list(fields))
    raw.directions = directions
    raw.views = None if views is None else view_numbers(views)
    raw.quantity = quantity if str(quantity) in ("field", "volts") else "relative"
    raw.amplitude = amplitude * (amplitude in ("peak", "rms"))
    if frequencies is not None and len(frequencies) == count > 1:
        raw.row_frequencies = frequencies
    else:
        raw.frequencies = frequencies
    return raw


NATIVE_HDF5 = Reader(
    "Native HDF5",
    ("h5", "hdf5"),
    lambda path, head: has_attribute(path, head, "format", FORMAT_NAME),
    _read,
)
