"""openEMS field dumps in HDF5, over frequency or over time."""

import re
from pathlib import Path

import numpy as np

from nfsource_gui.arrays import Phasors, Reals, energy
from nfsource_gui.errors import InputError
from nfsource_gui.formats.files.hdf5 import Hdf5, is_hdf5, open_hdf5
from nfsource_gui.formats.files.limits import check_size
from nfsource_gui.formats.options import ReadOptions
from nfsource_gui.formats.raw import RawScan
from nfsource_gui.formats.readers.reader import Reader
from nfsource_gui.formats.tables.column_roles import IS_FAR_FIELD
from nfsource_gui.scan.units import format_frequency

_FREQUENCY_DUMPS, _TIME_DUMPS = "FieldData/FD", "FieldData/TD"
_DUMP_KINDS = {0: "E", 10: "E", 1: "H", 11: "H"}
# The names that openEMS and its tutorials give their dumps: Et, Hf, nf2ff_E_0.
_KIND_IN_NAME = re.compile(r"(?:^|_)([EH])[tf]?(?:_|$)")


def _field(file: Hdf5, name: str, shape: tuple[int, ...]) -> Phasors:
    """One dump as (points, 3), with x fastest."""
    if name in file.datasets:
        values = file.read(name)
    else:
        values, name = file.read(f"{name}_real") + 1j * file.read(f"{name}_imag"), f"{name}_real"
    owners = (name, name.rpartition("/")[0], "")
    order = next(filter(None, (file.attribute("d_order", owner) for owner in owners)), "NZYX")
    if str(order).upper() == "NXYZ" and values.ndim == 4:
        values = values.transpose(0, 3, 2, 1)
    if values.shape != (3, *shape):
        raise InputError(f"Its dump '{name}' is no vector field on its mesh. Dump E or H.")
    return values.reshape(3, -1).T


def _over_frequency(file: Hdf5, shape: tuple[int, ...]) -> tuple[Reals, Phasors]:
    frequencies = np.atleast_1d(
        np.asarray(file.attribute("frequency", _FREQUENCY_DUMPS, ()), float)
    )
    stored = {name.split("_")[0] for name in file.datasets if name.startswith(_FREQUENCY_DUMPS)}
    if len(stored) != len(frequencies) or not stored:
        raise InputError(
            f"The count of frequencies ({len(frequencies)}) does not match its {len(stored)} dumps."
        )
    check_size(int(np.prod(shape)), len(frequencies), 3)
    dumps = [_field(file, f"{_FREQUENCY_DUMPS}/f{n}", shape) for n in range(len(frequencies))]
    return frequencies, np.stack(dumps, axis=1).astype(complex)


def _over_time(
    file: Hdf5, shape: tuple[int, ...], wanted: tuple[float, ...] | None, guesses: list[str]
) -> tuple[Reals, Phasors]:
    names = [name for name in file.datasets if name.startswith(_TIME_DUMPS)]
    steps = sorted((float(file.attribute("time", name)), name) for name in names)
    if len(steps) < 4 or not steps[0][0] < steps[-1][0]:
        raise InputError("It holds too few time steps to give a phasor.")
    interval = (steps[-1][0] - steps[0][0]) / (len(steps) - 1)
    if not wanted or max(wanted) > 0.5 / interval:
        raise InputError(
            "It holds the field over time. Give --frequency, up to "
            f"{format_frequency(float(f'{0.5 / interval:.3g}'))}.",
            "frequency",
        )
    frequencies = np.array(wanted)
    check_size(int(np.prod(shape)), len(frequencies), 3)
    values, energies = np.zeros((int(np.prod(shape)), len(frequencies), 3), complex), []
    for time, name in steps:
        field = _field(file, name, shape).astype(float)
        values += field[:, None] * np.exp(-2j * np.pi * frequencies * time)[:, None]
        energies.append(energy(field))
    if max(energies[-len(energies) // 10 :]) > 1e-3 * max(energies):
        guesses.append("The field has not died away by the last step; the phasors are approximate.")
    return frequencies, 2 * interval * values


def _kind(file: Hdf5, path: Path, options: ReadOptions, guesses: list[str]) -> str:
    if (dump_type := file.attribute("dump_type")) is not None:
        if dump_type not in _DUMP_KINDS:
            raise InputError(f"Its dump type {dump_type} is neither E nor H. Dump one of those.")
        return _DUMP_KINDS[dump_type]
    if not options.components and (found := _KIND_IN_NAME.search(path.stem)):
        guesses.append(f"The field is taken to be {found[1]}, as the file's name suggests.")
        return found[1]
    return ""


def _read(path: Path, options: ReadOptions) -> RawScan:
    guesses: list[str] = []
    with open_hdf5(path) as file:
        if "Mesh/theta" in file.datasets or "nf2ff" in file.groups:
            raise InputError(IS_FAR_FIELD)
        if "Mesh/x" not in file.datasets:
            raise InputError("Its mesh is not Cartesian. Dump the field on a Cartesian mesh.")
        axes = [file.read(f"Mesh/{axis}").real.ravel() for axis in "zyx"]
        shape = tuple(map(len, axes))
        check_size(shape[0] * shape[1] * shape[2])
        if _FREQUENCY_DUMPS in file.groups:
            frequencies, values = _over_frequency(file, shape)
        else:
            frequencies, values = _over_time(file, shape, options.frequency, guesses)
        kind = _kind(file, path, options, guesses)
    points = np.stack(np.meshgrid(*axes, indexing="ij")[::-1], axis=-1).reshape(-1, 3)
    components = [kind + axis for axis in "xyz"]
    # Dumps are not normalised to the excitation.
    return RawScan(
        points.astype(float),
        values,
        components,
        1.0,
        frequencies,
        quantity="relative",
        guesses=guesses,
    )


def _recognises(path: Path, head: bytes) -> bool:
    if not is_hdf5(head):
        return False
    with open_hdf5(path) as file:
        return "Mesh" in file.groups and bool({"FieldData", "nf2ff"} & set(file.groups))


OPENEMS = Reader("openEMS dump", ("h5",), _recognises, _read)
