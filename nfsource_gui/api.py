"""The Python interface: read a scan, solve, predict, write a report."""

import os
import warnings
from collections.abc import Sequence
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

from nfsource_gui.analysis.antenna.correcting import corrected, gate_remarks
from nfsource_gui.analysis.antenna.further_scans import (
    gate_difference,
    gate_of,
    read_through_gate,
    with_golden_gated,
)
from nfsource_gui.analysis.derived import predictions
from nfsource_gui.analysis.derived.beam import Beam
from nfsource_gui.analysis.derived.far_field import FarField, far_field
from nfsource_gui.analysis.derived.switching import switched_off
from nfsource_gui.analysis.model.golden import golden_text
from nfsource_gui.analysis.model.result import Result, Source
from nfsource_gui.analysis.model.settings import Settings
from nfsource_gui.analysis.pipeline import solve_steps
from nfsource_gui.batch.answers import SweepAnswers
from nfsource_gui.batch.pool import job_count
from nfsource_gui.batch.tasks import Task
from nfsource_gui.board.board import PlacedBoard
from nfsource_gui.declared import as_text, from_text
from nfsource_gui.emc.one_fit import fit_together
from nfsource_gui.emc.placing import noting_layout
from nfsource_gui.emc.suspects import rank_suspects
from nfsource_gui.errors import InputError
from nfsource_gui.formats.options import ReadOptions
from nfsource_gui.formats.presets import load_preset
from nfsource_gui.formats.readers.native import write_scans
from nfsource_gui.formats.registry import checksum, naming, read_sweep
from nfsource_gui.formats.saved_probes import with_saved_probe
from nfsource_gui.project.judging import asking, judged
from nfsource_gui.project.notes import Notes
from nfsource_gui.project.project import wanted_scans
from nfsource_gui.reporting import (
    OF_SEVERAL,
    form_of,
    write_any_report,
    write_check_report,
    write_comparison_report,
    write_sweep_report,
)
from nfsource_gui.reports.beam import required_beam
from nfsource_gui.reports.suspects import shortfall_text, suspect_entries
from nfsource_gui.scan.picking import Picked, picked_edits
from nfsource_gui.scan.scan import Scan
from nfsource_gui.scan.units import parse_length
from nfsource_gui.simulators.export import companions, write_for_simulator
from nfsource_gui.solvers.steps import finish

# The package takes all its public names from here.
__all__ = [
    "Beam",
    "FarField",
    "InputError",
    "Result",
    "Scan",
    "Source",
    "check_plane",
    "export_sources",
    "list_suspects",
    "predict_beam",
    "predict_far_field",
    "predict_field",
    "read_scan",
    "read_scans",
    "solve",
    "solve_sweep",
    "switch_off",
    "write_comparison",
    "write_report",
    "write_scan",
]

PathLike = str | os.PathLike[str]
_SI_UNITS = {
    "frequency": "Hz",
    "distance": "m",
    "spacing": "m",
    "position_error": "m",
    "layout_origin": "m",
    "site_distance": "m",
}


def _text(name: str, value: object) -> str:
    """A Python value as it would be typed."""
    if isinstance(value, Scan):
        return golden_text([value])
    if isinstance(value, list | tuple) and value and all(isinstance(own, Scan) for own in value):
        return golden_text(value)
    if isinstance(value, list | tuple):
        return ",".join(_text(name, item) for item in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value}{_SI_UNITS.get(name, '') * isinstance(value, Real)}"


def _texts(values: dict[str, object], preset: str | None = None) -> dict[str, str]:
    given = {name: _text(name, value) for name, value in values.items() if value is not None}
    return (load_preset(preset) if preset else {}) | given


def _read(path: PathLike, texts: dict[str, str]) -> tuple[Scan, ...]:
    options = from_text(ReadOptions, texts)
    sweep = read_sweep(Path(path), options)
    scans, remarks = wanted_scans(sweep, texts)
    scans = tuple(corrected(sweep, scans, texts))
    for remark in (*sweep.guesses, *remarks, *gate_remarks(sweep, texts)):
        warnings.warn(f"{scans[0].name}: {remark}", stacklevel=3)
    return scans


def _warn_of_gates(first: Scan | Result, second: Scan | Result, stacklevel: int = 3) -> None:
    if remark := gate_difference(gate_of(first), gate_of(second)):
        warnings.warn(remark, stacklevel=stacklevel)


def _listed(one_or_more: Scan | Sequence[Scan]) -> Sequence[Scan]:
    return [one_or_more] if isinstance(one_or_more, Scan) else one_or_more


def _settings(values: dict[str, object], scans: Sequence[Scan]) -> Settings:
    texts = with_saved_probe(_texts(values))
    for scan in scans[:1]:
        if isinstance(golden := values.get("golden"), Scan):
            _warn_of_gates(scan, golden, stacklevel=4)
        texts = with_golden_gated(texts, ReadOptions(), gate_of(scan))
    settings = from_text(Settings, texts)
    for name in settings.idle(as_text(settings)):
        warnings.warn(f"{name} has no effect on {settings.method}.", stacklevel=3)
    return settings


def read_scan(path: PathLike, *, preset: str | None = None, **options: object) -> Scan:
    """One frequency of a file. `options` are the command line's, as in `length_unit="mm"`.

    Whatever had to be assumed about the file comes as a `UserWarning`.
    """
    scans = _read(path, _texts(options, preset))
    if len(scans) > 1:
        raise InputError(f"That is {len(scans)} frequencies. Use read_scans for several.")
    return scans[0]


def read_scans(path: PathLike, *, preset: str | None = None, **options: object) -> list[Scan]:
    """Every frequency of a file, or those given in `frequency`."""
    return list(_read(path, {"frequency": "all"} | _texts(options, preset)))


def _layout(values: dict[str, object]) -> PlacedBoard | None:
    """Takes its own keywords out of `values`."""
    names = [name for name in values if name.startswith("layout")]
    texts = _texts({name: values.pop(name) for name in names})
    return judged(Notes(), texts, partial(warnings.warn, stacklevel=4)).layout


def solve(
    scan: Scan,
    *,
    keep: Picked = (),
    exclude: Picked = (),
    remeasured: Scan | Sequence[Scan] = (),
    **settings: object,
) -> Result:
    """Find the sources. `settings` are the command line's, as in `distance="50mm"` or
    `layout="board.kicad_pcb"`.

    `keep` and `exclude` overrule the search for glitches. Each is a mask over the scan's values or
    points, or lists rows or (row, component). `remeasured` holds new readings at some points.
    """
    layout = _layout(settings)
    edits = picked_edits([scan], keep, exclude, _listed(remeasured))
    result = finish(solve_steps(scan, _settings(settings, [scan]), edits, layout=layout))
    return noting_layout(result, layout)


def solve_sweep(
    scans: Sequence[Scan],
    *,
    jobs: int = 1,
    keep: Picked = (),
    exclude: Picked = (),
    remeasured: Scan | Sequence[Scan] = (),
    **settings: object,
) -> list[Result]:
    """Solve each of a device's frequencies. With several `jobs`, other processes import your
    script, which must therefore keep its work under `if __name__ == "__main__"`.

    A frequency that fails for another cause than its input is left out, with a `UserWarning`. An
    `InputError` comes only after all have been tried, and has the others' `results`.
    """
    layout = _layout(settings)
    chosen = _settings(settings, scans)
    edits = picked_edits(scans, keep, exclude, _listed(remeasured))
    answers = SweepAnswers([Task(scan, chosen, edits, layout) for scan in scans])
    finish(answers.steps(job_count(str(jobs))))
    results = [noting_layout(own, layout) for own in answers.results]
    if fault := answers.fault:
        if answers.is_input_at_fault or not results:
            fault.results = results
            raise fault
        warnings.warn(str(fault), stacklevel=2)
    return results


def list_suspects(results: Result | Sequence[Result], **layout: object) -> list[dict[str, Any]]:
    """What radiates over all the lines, strongest first, as the JSON report's `suspects`.

    Give the `layout` and its placing as to `solve`, to have parts and nets named.
    """
    results = [results] if isinstance(results, Result) else results
    board = _layout(layout)
    if layout:
        raise InputError(f"list_suspects takes only the layout, not '{next(iter(layout))}'.")
    if not results:
        return []
    if board is None and any(own.layout_fit for own in results):
        warnings.warn("Give the layout again, to have parts and nets named.", stacklevel=2)
    ranking = rank_suspects(results, board)
    if remark := shortfall_text(ranking):
        warnings.warn(remark, stacklevel=2)
    return suspect_entries(ranking)


def _metres(distance: float | str, result: Result) -> float:
    return parse_length(_text("distance", distance)).metres(result.scan.wavelength)


def check_plane(
    result: Result,
    second: Scan | PathLike,
    *,
    distance: float | str | None = None,
    report: PathLike | None = None,
    **options: object,
) -> predictions.PlaneCheck:
    """A second scan against its prediction: in the same frame, or `distance` from the sources.

    A file is read with `options`, and passes the result's gate. `report` is a .pdf or .html.
    """
    if not isinstance(second, Scan):
        reading = from_text(ReadOptions, _texts(options))
        gate = gate_of(result) if reading.gate is None else reading.gate
        sweep = read_through_gate(Path(second), reading, gate)
        second = sweep.nearest(result.scan.frequency)
        for guess in sweep.guesses:
            warnings.warn(f"{second.name}: {guess}", stacklevel=2)
    elif options:
        raise InputError(f"The second scan is already read. Leave out '{next(iter(options))}'.")
    _warn_of_gates(result, second)
    metres = None if distance is None else _metres(distance, result)
    if metres is not None and metres <= 0:
        raise InputError("The second scan's distance must be above zero.")
    check = predictions.check_plane(result, second, metres)
    if report is not None:
        write_check_report(Path(report), result, check, Notes())
    return check


def predict_field(result: Result, distance: float | str) -> Scan:
    """The scan that a probe would take at `distance` from the sources: metres, or text."""
    return predictions.predict_scan(result, _metres(distance, result))


def predict_far_field(result: Result) -> FarField:
    return far_field(result)


def predict_beam(result: Result) -> Beam:
    """The pattern's numbers and cuts."""
    return required_beam(result)


def switch_off(result: Result, *numbers: int) -> Result:
    """The result to predict, report or export from, without these sources. The first is 1."""
    return switched_off(result, (number - 1 for number in numbers))


def _notes(device: str, text: str, judging: dict[str, object]) -> Notes:
    return judged(Notes(device, text), _texts(judging), partial(warnings.warn, stacklevel=4))


def write_report(
    result: Result | Sequence[Result],
    path: PathLike,
    *,
    device: str = "",
    notes: str = "",
    outlier_rows: bool = False,
    ask_net: str = "",
    **judging: object,
) -> None:
    """Write .json, .csv, .h5, .html or .pdf, by the extension. The last two load Qt.

    A sweep's results go into one file, but not .h5. `outlier_rows` lists the outliers in a printed
    report. `judging` is as in `limit="cispr32-b"`. `ask_net` adds the odds that a net radiates.
    """
    noted = asking(_notes(device, notes, judging), ask_net)
    if isinstance(result, Result):
        _refuse_replacing(result.scan, Path(path))
        write_any_report(Path(path), result, noted, outlier_rows)
    else:
        _refuse_replacing(result[0].scan, Path(path))
        write_sweep_report(Path(path), result, noted)


def write_comparison(
    before: Sequence[Result], after: Sequence[Result], path: PathLike, **judging: object
) -> None:
    """Write the change of each line, source and margin, as .pdf, .html, .json or .csv.

    Units that were scanned and solved alike are fitted again together, which takes as long.
    """
    for result in (*before[:1], *after[:1]):
        _refuse_replacing(result.scan, Path(path))
    if before and after:
        _warn_of_gates(before[0], after[0])
    notes = _notes("", "", judging)
    form_of(Path(path), OF_SEVERAL, "a comparison")
    one_fit = finish(fit_together(before, after, notes.layout))
    write_comparison_report(Path(path), before, after, notes, one_fit)


def export_sources(result: Result, path: PathLike) -> list[str]:
    """Write .nec, .and, .nfs, .ffs, .ffd, .ffe, .cut or .sph for a simulator, by the extension.

    Returns remarks: what to do with the file, and where its field holds.
    """
    for own in (Path(path), *companions(Path(path))):
        _refuse_replacing(result.scan, own)
    return write_for_simulator(Path(path), result)


def write_scan(scan: Scan, path: PathLike) -> None:
    """Write a native .csv or .h5 file."""
    _refuse_replacing(scan, Path(path))
    write_scans(Path(path), [scan])


def _refuse_replacing(scan: Scan, path: Path) -> None:
    with naming(path):
        if path.is_file() and checksum(path) == scan.checksum:
            raise InputError("It is the scan's own file and would be overwritten.")
