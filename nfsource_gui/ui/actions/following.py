"""Following a running scan: each longer scan and its fit take the last one's place."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QMainWindow

from nfsource_gui.analysis.derived.sweeps import strongest_index
from nfsource_gui.analysis.model.settings import Settings
from nfsource_gui.batch.tasks import Task
from nfsource_gui.declared import as_text, from_text
from nfsource_gui.emc.lines import find_lines
from nfsource_gui.emc.naming import name_sources
from nfsource_gui.emc.placing import noting_layout
from nfsource_gui.errors import InputError
from nfsource_gui.formats.options import ReadOptions
from nfsource_gui.project.notes import Notes
from nfsource_gui.project.project import Project
from nfsource_gui.reports.answer import answer_of
from nfsource_gui.reports.settled import pace_sentence, settled_sentence, waiting_sentence
from nfsource_gui.scan.edits import Edits
from nfsource_gui.scan.scan import Scan, Sweep
from nfsource_gui.solvers.steps import finish
from nfsource_gui.ui.actions.window_parts import WindowParts
from nfsource_gui.ui.state.jobs import Jobs, Watch
from nfsource_gui.ui.widgets import prompts
from nfsource_gui.ui.widgets.labels import plain_label

if TYPE_CHECKING:
    from nfsource_gui.steering.updating import Update
    from nfsource_gui.steering.watcher import Watcher

_MS_BETWEEN_LOOKS = 700


@dataclass(frozen=True, eq=False)
class _Order:
    """The document as an update finds it. `settings` is None while they are at fault.

    Without `frequencies`, the sweep's lines are solved, or else the frequency on display.
    """

    sweep: Sweep
    shown: float
    frequencies: list[float]
    settings: Settings | None
    edits: Edits
    notes: Notes
    read_options: Mapping[str, str]

    def is_as_in(self, task: Task) -> bool:
        if self.settings is None or as_text(self.settings) != as_text(task.settings):
            return False
        return self.edits == task.edits and self.notes.layout is task.layout

    def scans_of(self, sweep: Sweep) -> list[Scan]:
        if self.frequencies:
            return list(dict.fromkeys(map(sweep.nearest, self.frequencies)))
        lines = find_lines(sweep) if len(sweep.scans) > 1 else []
        return [sweep.scans[line.index] for line in lines] or [sweep.nearest(self.shown)]


@dataclass(frozen=True, eq=False)
class _Growth:
    """`sweep` is what was `read`, with the document's own points first."""

    read: Sweep
    sweep: Sweep
    update: "Update"


class Follower(QObject):
    """`grown` is emitted with each new scan. `planned` is the count of points that is expected."""

    changed = Signal()
    grown = Signal()
    # Whether the running scan's answer has settled, in words. Empty once it is not followed.
    judged = Signal(str)

    def __init__(self, window: QMainWindow, parts: WindowParts) -> None:
        super().__init__(window)
        self._window = window
        self._parts = parts
        self._document = parts.document
        self._watcher: Watcher | None = None
        self._awaited: Path | None = None
        self._last: _Growth | None = None
        self._trouble = ""
        self._lines: set[float] = set()
        self.planned: int | None = None
        self.jobs = Jobs(self)
        self.jobs.failed.connect(self._fail)
        self.timer = QTimer(self, interval=_MS_BETWEEN_LOOKS)
        self.timer.timeout.connect(self._look)
        self.label = plain_label()
        self.label.setWordWrap(False)
        self.label.hide()
        window.statusBar().addPermanentWidget(self.label)
        self._document.opened.connect(self._on_opened)

    @property
    def is_on(self) -> bool:
        return self._watcher is not None

    def expect(self, count: int) -> None:
        self.planned = count

    def toggle(self) -> None:
        if self.is_on:
            self.stop()
        elif path := self._document.scan_path:
            self._watch(path, self._document.read_options)

    def ask_file(self) -> None:
        if path := prompts.ask_open(self._window, "Follow a growing file", "All files (*)"):
            self.await_scan(path)

    def ask_folder(self) -> None:
        if path := prompts.ask_folder(self._window, "Follow a growing folder"):
            self.await_scan(path)

    def await_scan(self, path: Path) -> None:
        """Opens it as soon as it holds something, and follows it from there."""
        self._watch(path, {})
        self._awaited = path
        self._show_state()

    def _watch(self, path: Path, texts: dict[str, str]) -> None:
        # Here, so that the window starts without SciPy.
        from nfsource_gui.steering.watcher import Watcher

        self.stop()
        self._watcher = Watcher(path, from_text(ReadOptions, texts))
        self.timer.start()
        self._show_state()
        self.changed.emit()

    def stop(self) -> None:
        self.timer.stop()
        self.jobs.cancel()
        self._watcher = self._awaited = self._last = None
        self._trouble = ""
        self._lines = set()
        self.label.hide()
        self.judged.emit("")
        self.changed.emit()

    def shut_down(self) -> None:
        self.stop()
        self.jobs.shut_down()

    def _on_opened(self) -> None:
        is_awaited = self._awaited is not None and self._awaited == self._document.scan_path
        self.planned = None
        self.stop()
        if is_awaited:
            self.toggle()

    def _fail(self, error: Exception, details: str) -> None:
        if isinstance(error, InputError):
            self._trouble = f"Waiting. {error}"
            self._show_state()
        else:
            self.stop()
            prompts.show_error(self._window, error, details)

    def _look(self) -> None:
        watcher = self._watcher
        if watcher is None or self.jobs.busy:
            return
        if path := self._awaited:
            self.jobs.start(lambda _: watcher.look(), partial(self._open, path, watcher))
        elif not self._parts.workspace.solver.busy:
            work = partial(_grow, watcher, self._order(), self._last)
            self.jobs.start(work, partial(self._take, self._document.runs))

    def _open(self, path: Path, watcher: "Watcher", sweep: Sweep | None) -> None:
        self._show_state()
        has_question = bool(sweep.guesses if sweep else watcher.fault and watcher.fault.option)
        if has_question and not watcher.unfinished:
            # Following begins once the import's questions are answered.
            self.stop()
            self._awaited = path
            self._parts.opener.open(path)
        elif sweep and not has_question:
            self.timer.stop()
            if self._parts.saver.may_let_go():
                self._document.open(Project(sweep, strongest_index(sweep)), scan_path=path)
            else:
                self.stop()

    def _order(self) -> _Order:
        document = self._document
        assert document.sweep is not None and document.scan is not None
        solved = set(document.latest_results())
        if self._last is None and document.is_sweep:
            scans = document.sweep.scans
            self._lines = {scans[line.index].frequency for line in find_lines(document.sweep)}
        try:
            settings = document.settings()
        except InputError:
            settings = None
        frequencies = [] if solved == self._lines else sorted(solved)
        edits = document.setup.edits
        return _Order(
            document.sweep,
            document.scan.frequency,
            frequencies,
            settings,
            edits,
            document.notes,
            document.read_options,
        )

    def _take(self, runs: object, growth: _Growth | None) -> None:
        self._trouble = ""
        # A run of the user's own came between. The next look takes it into account.
        is_overtaken = runs is not self._document.runs or self._parts.workspace.solver.busy
        if growth and not is_overtaken:
            solved = set(self._document.latest_results())
            if solved in (self._lines, set()):
                self._lines = {result.scan.frequency for result in growth.update.results}
            self._last = growth
            with _keeping_the_view(self._parts):
                self._put_in_document(growth)
        self._show_state()

    def _put_in_document(self, growth: _Growth) -> None:
        document = self._document
        assert document.scan is not None
        outdated = set(document.latest_results().values())
        shown = growth.sweep.nearest(document.scan.frequency)
        results = growth.update.results
        at_shown = [own for own in results if own.scan.frequency == shown.frequency]
        if results and not at_shown and (document.result or not outdated):
            # A line's peak may move by a bin as points come in.
            at_shown = [min(results, key=lambda own: abs(own.scan.frequency - shown.frequency))]
            shown = growth.sweep.nearest(at_shown[0].scan.frequency)
        document.sweep = growth.sweep
        document.index = growth.sweep.scans.index(shown)
        document.runs = (*(run for run in document.runs if run not in outdated), *results)
        document.result = at_shown[0] if at_shown else None
        # That cache would keep hundreds of outdated results alive.
        name_sources.cache_clear()
        self.grown.emit()
        document.scan_changed.emit()
        document.result_changed.emit()
        document.runs_changed.emit()

    def _show_state(self) -> None:
        from nfsource_gui.steering.ending import is_area_whole, raster_count

        if (watcher := self._watcher) is None:
            return
        update = self._last.update if self._last else None
        planned = self.planned or (raster_count(update) if update else None)
        state = self._trouble or waiting_sentence(watcher)
        verdict = ""
        if update and update.results:
            is_whole = is_area_whole(watcher, update, None)
            judgement = settled_sentence(update.open_matters, is_whole)
            self.judged.emit(judgement)
            state = f"{judgement} {state}"
            verdict = "Not settled." if update.open_matters else "Settled." if is_whole else ""
        elif update and not state:
            state = f"Waiting. {update.fault or 'The set-up needs attention.'}"
        state = prompts.for_window(state).strip()
        self.label.setText(f"Following: {pace_sentence(watcher, planned)} {verdict}".strip())
        self.label.show()
        if state != self.label.accessibleDescription():
            self.label.setAccessibleDescription(state)
            self._window.statusBar().showMessage(state)


def _grow(watcher: "Watcher", order: _Order, last: _Growth | None, watch: Watch) -> _Growth | None:
    """Off the window's thread. None if the document is up to date."""
    from nfsource_gui.analysis.antenna.correcting import corrected
    from nfsource_gui.steering.ending import IDLE_SECONDS
    from nfsource_gui.steering.updating import Update, in_order_of, updated

    if (read := watcher.look()) is None:
        return None
    if order.settings is None:
        raise InputError("The set-up needs attention.")
    earlier = last.update if last else Update()
    is_new = last is None or read is not last.read or not order.is_as_in(earlier.tasks[0])
    needs_search = not earlier.is_fresh and watcher.has_paused(IDLE_SECONDS)
    if not (is_new or needs_search):
        return None
    sweep = in_order_of(order.sweep, read)
    layout = order.notes.layout
    scans = corrected(sweep, order.scans_of(sweep), order.read_options)
    tasks = [Task(scan, order.settings, order.edits, layout) for scan in scans]
    update = finish(updated(tasks, earlier, afresh=not is_new), watch)
    results = [noting_layout(result, layout) for result in update.results]
    for result in results:
        # Its levels are remembered, so the window need not wait for them.
        answer_of(result, order.notes)
    return _Growth(read, sweep, replace(update, results=results))


@contextmanager
def _keeping_the_view(parts: WindowParts) -> Iterator[None]:
    """The selection, the height on display and any zoom. A map that shows all goes on doing so."""
    maps, selection = parts.workspace.maps, parts.selection
    points, components, layer = selection.points, selection.components, maps.layer.currentText()
    spectrum = parts.workspace.results.spectrum.plot.item.getViewBox()
    boxes = [] if all(spectrum.autoRangeEnabled()) else [spectrum]
    if maps.raster and maps.field_plot.picture:
        drawn = maps.field_plot.positions(maps.raster.places)
        in_view = maps.field_plot.box.viewRect()
        if not (in_view.contains(*drawn.min(axis=0)) and in_view.contains(*drawn.max(axis=0))):
            boxes += [plot.box for plot in maps.plots]
    restorers: list[Callable[[], object]] = [
        partial(box.setRange, box.viewRect(), padding=0) for box in boxes
    ]
    yield
    if len(points):
        selection.set(points, components)
    if maps.layer.findText(layer) not in (-1, maps.layer.currentIndex()):
        maps.layer.setCurrentText(layer)
        maps.draw_field()
    for restore in restorers:
        restore()
