"""Reports for callers that have no window. Qt is loaded only if a picture must be drawn."""

import gc
from pathlib import Path

from nfsource_gui.analysis.model.result import Result
from nfsource_gui.errors import qt_is_missing
from nfsource_gui.interrupts import noting_interrupts
from nfsource_gui.project.notes import Notes
from nfsource_gui.reports.export import export_report


def _print(path: Path, result: Result, notes: Notes) -> None:
    with noting_interrupts(at_once=False):
        try:
            from nfsource_gui.drawing.printing import write_printed
        except ImportError as error:
            raise qt_is_missing(error) from None
        write_printed(path, result, notes)
        # Qt's finalisers would otherwise run at some later moment, and could swallow one.
        gc.collect()


def write_any_report(path: Path, result: Result, notes: Notes) -> None:
    export_report(path, result, notes, _print)
