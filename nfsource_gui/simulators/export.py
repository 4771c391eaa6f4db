"""Writing a result for a simulator, in the format that the name's extension asks for."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from nfsource_gui.analysis.model.result import Result
from nfsource_gui.errors import InputError, WriteError
from nfsource_gui.formats.files.progress import report
from nfsource_gui.simulators import cst, far_fields, hfss, nec
from nfsource_gui.simulators.device import Device
from nfsource_gui.simulators.file_sets import write_together
from nfsource_gui.simulators.spherical_waves import spherical_waves
from nfsource_gui.simulators.text import Export
from nfsource_gui.solvers.threads import one_blas_thread


@dataclass(frozen=True)
class Format:
    title: str
    export: Callable[[Device, Path], Export]
    files: Callable[[Path], list[Path]] = lambda path: [path]
    is_folder: bool = False


FORMATS = {
    "nec": Format("NEC-2 deck", nec.deck),
    "and": Format("HFSS near-field box", hfss.near_field_link, hfss.files),
    "nfs": Format("CST near-field folder", cst.near_field_source, cst.files, is_folder=True),
    "ffs": Format("CST far field", far_fields.cst_far_field),
    "ffd": Format("HFSS far field", far_fields.hfss_far_field),
    "ffe": Format("Feko far field", far_fields.feko_far_field),
    "cut": Format("GRASP far-field cuts", far_fields.grasp_cuts),
    "sph": Format("Spherical waves for GRASP and Feko", spherical_waves),
}
EXTENSIONS = ", ".join(f".{extension}" for extension in FORMATS)


def _format(path: Path) -> Format:
    if (chosen := FORMATS.get(path.suffix.lower()[1:])) is None:
        raise InputError(f"'{path}' names no simulator's format. End it in one of {EXTENSIONS}.")
    if chosen.is_folder and path.is_file():
        raise WriteError(f"Cannot make the folder {path}: a file has that name. Choose another.")
    return chosen


def companions(path: Path) -> list[Path]:
    """The other files that an export to `path` writes. It refuses a name that cannot be one."""
    return [own for own in _format(path).files(path) if own != path]


def written_files(path: Path) -> list[Path]:
    """All the files of an export to `path`, which may itself be their folder."""
    return _format(path).files(path)


def write_for_simulator(path: Path, result: Result) -> list[str]:
    """Returns remarks for the user: what to do with the file, and where it holds."""
    chosen, device = _format(path), Device(result)
    with one_blas_thread():
        files, export = chosen.files(path), chosen.export(device, path)
    # The last chance to cancel.
    report("Writing")
    write_together(dict(zip(files, export.texts, strict=True)), path if chosen.is_folder else None)
    remarks = [*export.remarks, *device.support, *device.caveats]
    if result.scan.amplitude == "rms":
        remarks.append("The scan is r.m.s.; the file holds peak values, √2 times as large.")
    return remarks
