"""Solving a scan again as it grows, from the last fit where that can be trusted."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from nfsource_gui.analysis.model.result import Result
from nfsource_gui.analysis.pipeline import solve_lines
from nfsource_gui.arrays import Indices
from nfsource_gui.batch.tasks import Answer, Lines, Task, in_fits
from nfsource_gui.declared import as_text
from nfsource_gui.errors import InputError
from nfsource_gui.failures import LOG
from nfsource_gui.scan.layout import find_layout
from nfsource_gui.scan.matching import geometry_key
from nfsource_gui.scan.scan import Scan, Sweep
from nfsource_gui.solvers.steps import Steps
from nfsource_gui.steering.settled import still_open

# A search that goes on may stay with an early mistake. It starts anew after this much growth.
_MOST_GROWTH = 1.5


@dataclass(frozen=True, eq=False)
class Update:
    """What the `tasks` came to. `searched` is their scan at the last fresh search."""

    tasks: Sequence[Task] = ()
    results: list[Result] = field(default_factory=list)
    fault: InputError | None = None
    open_matters: list[str] = field(default_factory=list)
    searched: Scan | None = None

    @property
    def is_fresh(self) -> bool:
        return not self.tasks or self.searched is self.tasks[0].scan

    @property
    def is_settled(self) -> bool:
        return bool(self.results) and not self.open_matters


def _can_go_on(task: Task, last: Update) -> bool:
    """A fit knows only the area, the components and the set-up that it was searched with."""
    if not last.results or last.searched is None or not last.results[0].is_planar:
        return False
    old, new = last.searched, task.scan
    before, now = find_layout(old.points), find_layout(new.points)
    widening = np.subtract([now.low, now.high], [before.low, before.high])
    return bool(
        len(old.points) <= len(new.points) <= _MOST_GROWTH * len(old.points)
        and np.abs(widening).max() < last.results[0].distance / 2
        and (old.components, before.axes) == (new.components, now.axes)
        and as_text(task.settings) == as_text(last.tasks[0].settings)
        and task.layout is last.tasks[0].layout
    )


def _start_for(lines: Lines, earlier: Sequence[Result]) -> Result | None:
    """A result of the one fit that held just these lines."""
    frequencies = [task.scan.frequency for task in lines.tasks]
    kept = [own for own in earlier if own.kept_fit]
    start = next((own for own in kept if own.scan.frequency == frequencies[0]), None)
    if start is None:
        return None
    together = [own for own in kept if own.kept_fit.noise is start.kept_fit.noise]
    return start if [own.scan.frequency for own in together] == frequencies else None


def _going_on(lines: Lines, start: Result) -> Steps[Sequence[Answer]]:
    """Nothing if that fails: the lines are then searched anew."""
    first = lines.tasks[0]
    scans = [task.scan for task in lines.tasks]
    edits = [task.edits for task in lines.tasks]
    try:
        return (yield from solve_lines(scans, first.settings, edits, True, start, first.layout))
    except Exception:
        LOG.debug("The fit could not go on:", exc_info=True)
        return []


def _solved(tasks: Sequence[Task], last: Update | None) -> Steps[Update]:
    answers: list[Answer] = []
    searched = tasks[0].scan
    for lines in in_fits(tasks):
        start = _start_for(lines, last.results) if last else None
        own = (yield from _going_on(lines, start)) if start else []
        if own and last and last.searched:
            searched = last.searched
        answers += own or (yield from lines.steps())
    results = [own for own in answers if isinstance(own, Result)]
    fault = next((own for own in answers if isinstance(own, InputError)), None)
    matters = [str(fault)] if fault else still_open(results)
    return Update(tasks, results, fault, matters, searched)


def updated(tasks: Sequence[Task], last: Update, afresh: bool = False) -> Steps[Update]:
    """A list first counts as settled only if a fresh search says so too."""
    if not afresh and _can_go_on(tasks[0], last):
        update = yield from _solved(tasks, last)
        if update.is_fresh or last.is_settled or not update.is_settled:
            return update
    return (yield from _solved(tasks, None))


def _reading_keys(scan: Scan) -> list[tuple[bytes, int]]:
    """For each point: how it was read, and how often it was read so before."""
    extras = [own for own in (scan.directions, scan.views) if own is not None]
    counts = Counter[bytes]()
    keys = []
    for row in np.column_stack([scan.points, *extras]):
        keys.append((key := row.tobytes(), counts[key]))
        counts[key] += 1
    return keys


def _order_after(scan: Scan, earlier: Scan) -> Indices | None:
    if np.array_equal(scan.points[: len(earlier.points)], earlier.points):
        return None
    rows = {key: row for row, key in enumerate(_reading_keys(scan))}
    try:
        known = [rows.pop(key) for key in _reading_keys(earlier)]
    except KeyError:
        raise InputError(f"{scan.name} no longer holds all of its earlier points.") from None
    return np.array([*known, *rows.values()])


def in_order_of(earlier: Sweep, sweep: Sweep) -> Sweep:
    """With the earlier points first, so that decisions on them stay theirs. A folder's files are
    read in the order of their places, and a new one may come between any two."""
    orders: dict[tuple[bytes, bytes], Indices | None] = {}
    known = {scan.frequency: scan for scan in earlier.scans}
    scans = []
    for scan in sweep.scans:
        order = None
        if before := known.get(scan.frequency):
            if (key := (geometry_key(scan), geometry_key(before))) not in orders:
                orders[key] = _order_after(scan, before)
            order = orders[key]
        scans.append(scan if order is None else _reordered(scan, order))
    return replace(sweep, scans=tuple(scans))


def _reordered(scan: Scan, order: Indices) -> Scan:
    return replace(
        scan,
        points=scan.points[order],
        values=scan.values[order],
        rows=scan.rows[order],
        views=None if scan.views is None else scan.views[order],
        directions=None if scan.directions is None else scan.directions[order],
    )
