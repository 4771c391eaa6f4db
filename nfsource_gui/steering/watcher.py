"""Reading a file or a folder again whenever it has grown, and how fast it grows."""

import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from nfsource_gui.arrays import Reals
from nfsource_gui.declared import paths_in
from nfsource_gui.errors import InputError
from nfsource_gui.formats.options import ReadOptions
from nfsource_gui.formats.registry import naming, read_sweep
from nfsource_gui.scan.scan import Sweep
from nfsource_gui.steering.mirror import Mirror

# The rate is that of this many of the latest arrivals.
_ARRIVALS_KEPT = 30
# A scanner has paused after this many of its longest gaps.
_GAPS_OF_A_PAUSE = 3


class Watcher:
    """`sweep` is the latest that could be read. While the files cannot be, `fault` says why."""

    def __init__(
        self, path: Path, options: ReadOptions, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.sweep: Sweep | None = None
        self.fault: InputError | None = None
        self._clock = clock
        self._mirrors = [Mirror(own) for own in (path, *paths_in(options.with_ or ""))]
        companions = ",".join(str(own.copy) for own in self._mirrors[1:])
        self._options = replace(options, with_=companions or None)
        self._read: object = None
        self._seen: object = None
        self._looked_at = self._changed_at = clock()
        self._arrivals = deque[tuple[float, int]](maxlen=_ARRIVALS_KEPT)
        self._bounds: Reals = np.zeros((2, 3))
        self._count_at_widening = 0
        # A look that was cancelled may still be winding down when the next begins.
        self._one_at_a_time = threading.Lock()

    def look(self) -> Sweep | None:
        """The same object for as long as nothing new can be read."""
        with self._one_at_a_time:
            self._looked_at = self._clock()
            try:
                self._look()
            except InputError as error:
                self.fault = error.with_traceback(None)
            return self.sweep

    def _look(self) -> None:
        try:
            with naming(self._mirrors[0].original):
                copied = [mirror.refresh() for mirror in self._mirrors]
        except InputError:
            self._read = None
            raise
        if (seen := [mirror.stamps for mirror in self._mirrors]) != self._seen:
            self._seen = seen
            self._changed_at = self._looked_at
        if copied == self._read:
            return
        try:
            sweep = read_sweep(self._mirrors[0].copy, self._options)
        except InputError:
            self._read = copied
            raise
        self._read = copied
        self.fault = None
        if self.sweep is None or len(self._mirrors) > 1 or not _is_same(sweep, self.sweep):
            self._take(sweep)

    def _take(self, sweep: Sweep) -> None:
        self.sweep = sweep
        count = self.count
        if self._arrivals and count < self._arrivals[-1][1]:
            self._arrivals.clear()
        if not self._arrivals or count > self._arrivals[-1][1]:
            self._arrivals.append((self._clock(), count))
        points = sweep.scans[0].points
        bounds = np.array([points.min(axis=0), points.max(axis=0)])
        if np.abs(bounds - self._bounds).max() > np.ptp(bounds, axis=0).max() / 1000:
            self._bounds = bounds
            self._count_at_widening = count

    @property
    def count(self) -> int:
        return max(len(scan.points) for scan in self.sweep.scans) if self.sweep else 0

    @property
    def unfinished(self) -> str:
        return next((own.unfinished for own in self._mirrors if own.unfinished), "")

    @property
    def rate(self) -> float | None:
        """In points a second, once some have arrived."""
        if len(arrivals := list(self._arrivals)) < 2:
            return None
        seconds, points = np.subtract(arrivals[-1], arrivals[0])
        return float(points / seconds) if seconds else None

    def has_paused(self, least_seconds: float) -> bool:
        """As of the last look, so that a long solve is not taken for a pause."""
        gaps = [later[0] - earlier[0] for earlier, later in pairwise(list(self._arrivals))]
        quiet = self._looked_at - self._changed_at
        return quiet >= max(least_seconds, _GAPS_OF_A_PAUSE * max(gaps, default=0.0))

    @property
    def is_filling_in(self) -> bool:
        """Whether the points have doubled within the same bounds, as a raster's never do."""
        return self.count >= 2 * self._count_at_widening > 0


def _is_same(one: Sweep, other: Sweep) -> bool:
    return one.scans[0].checksum == other.scans[0].checksum
