"""Each report, in the form that its extension names. Qt is loaded only to draw a picture."""

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

from nfsource_gui.analysis.derived.predictions import PlaneCheck
from nfsource_gui.analysis.model.result import Result
from nfsource_gui.emc.one_fit import OneFit
from nfsource_gui.errors import InputError, qt_is_missing
from nfsource_gui.interrupts import noting_interrupts
from nfsource_gui.project.notes import Notes
from nfsource_gui.reports.arrays import write_hdf5_report
from nfsource_gui.reports.before_after import before_and_after, write_before_after
from nfsource_gui.reports.chamber import chamber_keys
from nfsource_gui.reports.data import report_of, sweep_report_of, write_json, write_sources_csv
from nfsource_gui.reports.verdicts import emc_case, unsolved_scans
from nfsource_gui.scan.scan import Sweep

PRINTED = (".pdf", ".html")
OF_SEVERAL = (*PRINTED, ".json", ".csv")
OF_ONE = (*OF_SEVERAL, ".h5")


def form_of(path: Path, known: Sequence[str] = OF_ONE, what: str = "a report") -> str:
    if (suffix := path.suffix.lower()) not in known:
        raise InputError(
            f"Cannot write {what} as '{path.name}'. End the name in {', '.join(known)}."
        )
    return suffix


@contextmanager
def _drawing() -> Iterator[None]:
    with noting_interrupts(at_once=False):
        try:
            yield
        except ImportError as error:
            raise qt_is_missing(error) from None
        # Qt's finalisers would otherwise run at some later moment, and could swallow an interrupt.
        gc.collect()


def check_drawing(path: Path) -> None:
    """Ahead of long work: whether Qt is there, if this report needs it."""
    if path.suffix.lower() in PRINTED:
        with _drawing():
            import_module("nfsource_gui.drawing.printed")


def write_any_report(
    path: Path, result: Result, notes: Notes, outlier_rows: bool = False, sweep: Sweep | None = None
) -> None:
    """`outlier_rows` adds an appendix to a printed report. The data files always list them."""
    radiating = notes.radiating(result)
    match form_of(path):
        case ".json":
            chamber = chamber_keys(emc_case([result], notes, sweep)) if notes.chamber else {}
            write_json(path, report_of(radiating, notes) | chamber)
        case ".csv":
            write_sources_csv(path, [radiating], notes)
        case ".h5":
            write_hdf5_report(path, radiating, notes)
        case _:
            with _drawing():
                from nfsource_gui.drawing.printed import print_result

                print_result(path, emc_case([result], notes, sweep), outlier_rows)


def write_sweep_report(
    path: Path, results: Sequence[Result], notes: Notes, sweep: Sweep | None = None
) -> None:
    form = form_of(path, OF_SEVERAL, "a sweep")
    case = emc_case(results, notes, sweep)
    radiating = [notes.radiating(result) for result in results]
    match form:
        case ".json":
            unsolved = sorted(own.frequency for own in unsolved_scans(case.sweep, results))
            further = {"unsolved_hz": unsolved, **chamber_keys(case)}
            write_json(path, sweep_report_of(radiating, notes, sweep) | further)
        case ".csv":
            write_sources_csv(path, radiating, case.notes)
        case _:
            with _drawing():
                from nfsource_gui.drawing.printed import print_sweep

                print_sweep(path, case)


def write_scan_report(path: Path, sweep: Sweep, notes: Notes) -> None:
    """Of a scan that is not solved: its lines and their maps."""
    form_of(path, PRINTED, "the report of an unsolved scan")
    with _drawing():
        from nfsource_gui.drawing.printed import print_unsolved

        print_unsolved(path, emc_case([], notes, sweep))


def write_comparison_report(
    path: Path, before: Sequence[Result], after: Sequence[Result], notes: Notes, one_fit: OneFit
) -> None:
    if not (before and after):
        raise InputError("A comparison needs at least one result on each side.")
    before, after = ([notes.radiating(own) for own in unit] for unit in (before, after))
    if form_of(path, OF_SEVERAL, "a comparison") not in PRINTED:
        write_before_after(path, before_and_after(before, after, notes, one_fit))
        return
    with _drawing():
        from nfsource_gui.drawing.printed import print_comparison

        print_comparison(path, before, after, notes, one_fit)


def write_check_report(path: Path, result: Result, check: PlaneCheck, notes: Notes) -> None:
    form_of(path, PRINTED, "the check")
    with _drawing():
        from nfsource_gui.drawing.printed import print_check

        print_check(path, result, check, notes)
