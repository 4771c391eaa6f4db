"""What an update of a running scan costs, beside a fresh solve."""

import time

import numpy as np

from nfsource_gui.analysis.model.settings import Settings
from nfsource_gui.batch.tasks import Task
from nfsource_gui.declared import from_text
from nfsource_gui.scan.edits import Edits
from nfsource_gui.solvers.steps import finish
from nfsource_gui.steering.updating import Update, updated
from tests.benches import bench, is_right
from tests.benchmarks.timing import show
from tests.support import subset

_FAULTS = ("height", "probe", "spikes")
# The label, the devices, their count of points, and whether they are read without phase.
_CASES = (
    ("With phase, 240 points", ("loops", "inductors", "bend", "arc", "pair"), 240, False),
    ("With phase, 1,221 points", ("loops", "inductors", "bend", "arc", "pair"), 1221, False),
    ("Levels, 300 points", ("loops", "inductors"), 300, True),
)


def _timed(task, last):
    started = time.process_time()
    update = finish(updated([task], last))
    return update, time.process_time() - started


def _ratio(name, count, levels_only):
    """An update's processor time over a fresh solve's, and whether each list is right."""
    own = bench(name, _FAULTS, 1, levels_only)
    order = np.random.default_rng(1).permutation(len(own.scan.points))
    settings = from_text(Settings, own.settings)
    before = Task(subset(own.scan, order[: round(count / 1.02)]), settings, Edits())
    after = Task(subset(own.scan, order[:count]), settings, Edits())
    update, seconds = _timed(after, _timed(before, Update())[0])
    fresh, fresh_seconds = _timed(after, Update())
    rights = [is_right(each.results[0], own.parts) for each in (update, fresh)]
    return seconds / fresh_seconds, *rights


def update():
    """After 2 % more points. Both include the judging of whether the list is settled."""
    for label, names, count, levels_only in _CASES:
        ratios, right, fresh_right = np.transpose([_ratio(n, count, levels_only) for n in names])
        each = ", ".join(f"{own:.2f}" for own in ratios)
        rights = f"right {right.sum():.0f}, fresh {fresh_right.sum():.0f}"
        show(label, f"{np.median(ratios):.2f} of a fresh solve ({each}); {rights}")
