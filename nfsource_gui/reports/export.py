"""Writing a report in the form that its extension names."""

from collections.abc import Callable, Sequence
from pathlib import Path

from nfsource_gui.analysis.result import Result
from nfsource_gui.errors import InputError
from nfsource_gui.reports.data import report_of, sweep_report_of, write_json, write_sources_csv

_WRITERS: dict[str, Callable[[Path, Result], None]] = {
    ".json": lambda path, result: write_json(path, report_of(result)),
    ".csv": lambda path, result: write_sources_csv(path, [result]),
}


def check_report_name(path: Path) -> None:
    if path.suffix.lower() not in _WRITERS:
        raise InputError(
            f"Cannot write a report as '{path.name}'. End the name in {', '.join(_WRITERS)}."
        )


def write_report(path: Path, result: Result) -> None:
    check_report_name(path)
    _WRITERS[path.suffix.lower()](path, result)


def holds_a_sweep(path: Path) -> bool:
    """Whether a report of this kind can hold several frequencies."""
    return path.suffix.lower() in (".json", ".csv")


def write_sweep_report(path: Path, results: Sequence[Result]) -> None:
    if not holds_a_sweep(path):
        raise InputError(f"Cannot write a sweep as '{path.name}'. End the name in .json or .csv.")
    if path.suffix.lower() == ".json":
        write_json(path, sweep_report_of(results))
    else:
        write_sources_csv(path, results)
