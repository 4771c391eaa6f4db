"""The samples that were left out, or kept against the evidence, and who decided."""

from dataclasses import dataclass

import numpy as np

from nfsource_gui.analysis.result import Result
from nfsource_gui.arrays import Indices, Phasors, Reals
from nfsource_gui.scan.edits import Edits, sample_flags

AUTOMATIC, EXCLUDED, KEPT = range(3)
DECISIONS = ("rejected automatically", "excluded by hand", "kept by hand")


@dataclass(frozen=True, eq=False)
class Outliers:
    """Parallel arrays, in file order. `component` indexes the scan's components."""

    point: Indices
    component: Indices
    decision: Indices
    measured: Phasors
    expected: Phasors
    sigmas: Reals

    def __len__(self) -> int:
        return len(self.point)


def list_outliers(result: Result, edits: Edits | None = None) -> Outliers:
    """`edits` newer than the result's own show decisions that have not been solved with yet."""
    scan, edits = result.scan, edits or result.edits
    decision = np.where(result.rejected, AUTOMATIC, -1)
    decision[sample_flags(scan, edits.excluded) & scan.measured] = EXCLUDED
    decision[sample_flags(scan, edits.kept) & scan.measured] = KEPT
    point, component = np.nonzero(decision >= 0)
    measured, expected = scan.values[point, component], result.fitted[point, component]
    sigmas = np.abs(measured - expected) / result.noise_sigma[component]
    return Outliers(point, component, decision[point, component], measured, expected, sigmas)
