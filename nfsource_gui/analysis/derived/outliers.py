"""The samples that were left out, or kept against the evidence, and who decided."""

from dataclasses import dataclass, replace

import numpy as np

from nfsource_gui.analysis.model.result import Result
from nfsource_gui.arrays import Indices, Phasors, Reals
from nfsource_gui.scan.edits import Edits, sample_flags
from nfsource_gui.scan.scan import Scan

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


def decisions(scan: Scan, edits: Edits, result: Result | None) -> Indices:
    """The decision on each sample, shaped like the scan's values; −1 where there is none."""
    decision = np.full(scan.values.shape, -1)
    if result:
        decision[result.rejected] = AUTOMATIC
    decision[sample_flags(scan, edits.excluded) & scan.measured] = EXCLUDED
    decision[sample_flags(scan, edits.kept) & scan.measured] = KEPT
    return decision


def cleaned_scan(result: Result) -> Scan:
    """The scan with the model in place of each rejected or excluded sample."""
    scan, replaced = result.scan, result.rejected | result.excluded
    return replace(scan, values=np.where(replaced, result.fitted, scan.values), checksum="")


def list_outliers(result: Result, edits: Edits | None = None) -> Outliers:
    """`edits` newer than the result's own show decisions that have not been solved with yet."""
    scan = result.scan
    decision = decisions(scan, result.edits if edits is None else edits, result)
    point, component = np.nonzero(decision >= 0)
    measured, expected = scan.values[point, component], result.fitted[point, component]
    sigmas = np.abs(measured - expected) / result.noise_sigma[component]
    return Outliers(point, component, decision[point, component], measured, expected, sigmas)
