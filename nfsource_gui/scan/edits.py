"""The engineer's own decisions on samples. The scan itself is never changed."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from nfsource_gui.arrays import Flags
from nfsource_gui.scan.scan import Scan

# A sample: (index of the point in the scan, component name).
Sample = tuple[int, str]


@dataclass(frozen=True)
class Edits:
    kept: frozenset[Sample] = frozenset()
    excluded: frozenset[Sample] = frozenset()

    def keeping(self, samples: Iterable[Sample]) -> "Edits":
        chosen = frozenset(samples)
        return Edits(self.kept | chosen, self.excluded - chosen)

    def excluding(self, samples: Iterable[Sample]) -> "Edits":
        chosen = frozenset(samples)
        return Edits(self.kept - chosen, self.excluded | chosen)

    def forgetting(self, samples: Iterable[Sample]) -> "Edits":
        chosen = frozenset(samples)
        return Edits(self.kept - chosen, self.excluded - chosen)


def sample_flags(scan: Scan, samples: Iterable[Sample]) -> Flags:
    """`samples` as flags shaped like the scan's values."""
    flags = np.zeros(scan.values.shape, bool)
    for point, component in samples:
        if component in scan.components and 0 <= point < len(flags):
            flags[point, scan.components.index(component)] = True
    return flags
