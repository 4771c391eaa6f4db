"""What is to be solved, and which lines of a sweep share one fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from nfsource_gui.analysis.model.result import Result
from nfsource_gui.analysis.model.settings import Settings
from nfsource_gui.board.board import PlacedBoard
from nfsource_gui.errors import InputError
from nfsource_gui.failures import LOG, explained
from nfsource_gui.scan.edits import Edits
from nfsource_gui.scan.layout import find_layout
from nfsource_gui.scan.scan import Scan
from nfsource_gui.solvers.steps import Steps

# In one fit, whose work grows with their cube.
_MOST_LINES = 16

Answer = Result | InputError


@dataclass(frozen=True, eq=False)
class Task:
    scan: Scan
    settings: Settings
    edits: Edits
    layout: PlacedBoard | None = None

    def steps(self) -> Steps[Answer]:
        # Here, so that the processes of a long sweep all load SciPy at the same time.
        from nfsource_gui.analysis.pipeline import solve_steps

        try:
            return (
                yield from solve_steps(self.scan, self.settings, self.edits, layout=self.layout)
            )
        except Exception as error:
            return explained(error).with_traceback(None)


@dataclass(frozen=True, eq=False)
class Lines:
    """Lines of one sweep, which share their emitters and their bench in one fit.

    Where that fails or does not suit them, each is solved by itself.
    """

    tasks: Sequence[Task]

    def steps(self) -> Steps[list[Answer]]:
        from nfsource_gui.analysis.pipeline import solve_lines

        if len(self.tasks) > 1:
            scans, edits = [own.scan for own in self.tasks], [own.edits for own in self.tasks]
            try:
                first = self.tasks[0]
                if results := (
                    yield from solve_lines(scans, first.settings, edits, layout=first.layout)
                ):
                    return [*results]
            except Exception:
                LOG.debug("The lines could not be fitted together:", exc_info=True)
        answers = []
        for task in self.tasks:
            answers.append((yield from task.steps()))
        return answers


def _can_share(tasks: Sequence[Task]) -> bool:
    """From over half a wavelength away, a scan with phase is of an antenna, whose currents move
    with the frequency."""
    from nfsource_gui.analysis.pipeline import is_on_plane

    first, settings = tasks[0].scan, tasks[0].settings
    if not is_on_plane(first, settings):
        return False
    shortest = min(own.scan.wavelength for own in tasks)
    heights = np.abs(first.points[:, find_layout(first.points).axes[2]])
    distance = settings.distance.metres(first.wavelength) if settings.distance else heights.min()
    is_antenna = first.has_phase and (
        2 * distance > shortest or (settings.probe and settings.probe.is_antenna)
    )
    is_alike = all(
        (scan.components, scan.has_phase) == (first.components, first.has_phase)
        and np.array_equal(scan.points, first.points)
        and np.array_equal(scan.directions, first.directions)  # type: ignore[arg-type]
        for scan in (own.scan for own in tasks)
    )
    in_metres = not settings.distance or settings.distance.metres(1) == settings.distance.metres(2)
    return is_alike and in_metres and not is_antenna and settings.lists_sources(first.has_phase)


def in_fits(tasks: Sequence[Task]) -> list[Lines]:
    """A sweep's tasks, in order, in as few fits as they can share."""
    count = -(-len(tasks) // _MOST_LINES) if tasks and _can_share(tasks) else len(tasks)
    ends = np.linspace(0, len(tasks), count + 1).round().astype(int)
    return [Lines(tasks[start:end]) for start, end in pairwise(ends)]
