"""Where to measure next: marked on the map, and written for the scanner."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from nfsource_gui.analysis.model.result import Result
from nfsource_gui.arrays import Reals
from nfsource_gui.drawing.theme import SOURCE
from nfsource_gui.errors import WriteError
from nfsource_gui.formats.files.atomic import refuse_overwriting
from nfsource_gui.reports.settled import settled_sentence
from nfsource_gui.steering.route import Route, write_route
from nfsource_gui.ui.actions.window_parts import WindowParts
from nfsource_gui.ui.state.jobs import Jobs
from nfsource_gui.ui.widgets import prompts

_KINDS = {"csv": "CSV table", "gcode": "G-code"}
_LAYER = "next points"


def _planned(results: Sequence[Result]) -> tuple[Route, list[str]]:
    # Here, so that the window starts without SciPy.
    from nfsource_gui.steering.next_points import next_points
    from nfsource_gui.steering.settled import still_open

    return next_points(results), still_open(results)


class NextPoints(QObject):
    """`route` is marked until other results are shown. `written` gives the count of points that
    the scan will have with it."""

    status = Signal(str)
    written = Signal(int)

    def __init__(self, window: QWidget, parts: WindowParts) -> None:
        super().__init__(window)
        self._window = window
        self._parts = parts
        self._is_connected = False
        self.route: Route | None = None
        self.jobs = Jobs(self)
        self.jobs.failed.connect(partial(prompts.show_error, window))
        parts.document.runs_changed.connect(self._forget)
        parts.document.about_to_open.connect(self.jobs.cancel)

    def ask(self) -> None:
        """For all of the lines that are solved."""
        if results := list(self._parts.document.latest_results().values()):
            self.jobs.start(lambda _: _planned(results), partial(self._offer, results[0]))

    def _offer(self, result: Result, found: tuple[Route, list[str]]) -> None:
        route, open_matters = found
        maps = self._parts.workspace.maps
        if not self._is_connected:
            maps.redrawn.connect(self._mark)
            self._is_connected = True
        self.route = route
        maps.draw_field()
        verdict = settled_sentence(open_matters)
        self.status.emit(verdict)
        stem = f"{Path(result.scan.name).stem}-next-points"
        ask = partial(prompts.ask_save, self._window, "Export the next points", stem, _KINDS)
        if path := prompts.write_somewhere(self._window, partial(self._write, route), ask):
            self.written.emit(len(result.scan.points) + len(route.points))
            self.status.emit(f"Wrote {len(route.points)} points to {path.name}. {verdict}")

    def _write(self, route: Route, path: Path) -> None:
        document = self._parts.document
        refuse_overwriting(path, document.input_paths())
        if document.scan_path and document.scan_path.resolve() == path.resolve().parent:
            raise WriteError(f"{path.name} would lie among the scanner's files.")
        write_route(path, route)

    def _forget(self) -> None:
        if self.route:
            self.route = None
            self._parts.workspace.maps.draw_field()

    def _mark(self) -> None:
        maps = self._parts.workspace.maps
        places: Reals = np.empty((0, 2))
        if self.route and maps.raster and maps.raster.axis_units[0] == "mm":
            places = maps.raster.layout.local(self.route.points)[:, :2] * 1e3
        maps.field_plot.set_marks(_LAYER, places, "+", SOURCE, 12)
        if len(places):
            maps.field_plot.add_to_key(_LAYER, "measure next")
