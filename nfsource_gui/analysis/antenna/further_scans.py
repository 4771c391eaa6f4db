"""A golden unit or a second plane passes the gate of the scan that it is held against.

Otherwise an echo that is in only one of the two would pass for a difference.
"""

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from nfsource_gui.analysis.antenna.echoes import why_no_delays
from nfsource_gui.analysis.antenna.gating import RangeScan, delay_text, gated
from nfsource_gui.analysis.model.golden import MOST_POINTS, golden_text, with_golden_read
from nfsource_gui.analysis.model.result import BenchFinding, Result
from nfsource_gui.errors import InputError
from nfsource_gui.formats.options import ReadOptions
from nfsource_gui.formats.registry import chosen_scans, read_like
from nfsource_gui.scan.range_options import OPEN_GATE
from nfsource_gui.scan.scan import Scan, Sweep

# Automatic gates on one range differ by less than this share.
_SAME_GATE = 0.1


def gate_of(passed: Scan | Result) -> float:
    """In seconds, or `OPEN_GATE`."""
    findings: tuple[BenchFinding, ...] = ()
    if isinstance(passed, Result):
        findings = passed.bench
    elif isinstance(passed, RangeScan):
        findings = passed.findings
    return next((own.value for own in findings if own.name == "gate"), OPEN_GATE)


def gate_difference(first: float, second: float) -> str:
    """A remark on two gates, or nothing if they are alike."""
    if math.isclose(first, second, rel_tol=_SAME_GATE):
        return ""
    one, other = ("off" if own == OPEN_GATE else delay_text(own) for own in (first, second))
    return (
        f"The two scans passed different gates, {one} and {other}, so an echo may show as a "
        "difference. Give both the same gate."
    )


def read_through_gate(path: Path, options: ReadOptions, gate: float) -> Sweep:
    """A further file of a scan that was read with `options` and passed `gate`."""
    sweep = read_like(path, options)
    if gate == OPEN_GATE:
        return sweep
    try:
        return gated(sweep, gate)
    except InputError as error:
        raise InputError(
            f"{path.name} cannot pass the scan's gate of {delay_text(gate)}. "
            f"{why_no_delays(sweep) or error} Scan both in the same way, or give --gate off.",
            "gate",
        ) from None


@lru_cache(2)
def _gated_golden(path: Path, changed: int, options: ReadOptions, gate: float) -> str:
    """A batch asks for each unit, and the window whenever it parses its settings."""
    sweep = read_through_gate(path, options, gate)
    if options.frequency and sum(len(scan.points) for scan in sweep.scans) > MOST_POINTS:
        return golden_text(chosen_scans(sweep, options)[0])
    return golden_text(sweep.scans)


def with_golden_gated(
    texts: Mapping[str, str], options: ReadOptions, gate: float
) -> dict[str, str]:
    """Settings' texts, with a golden unit's file read and gated as the scan's own was."""
    name = texts.get("golden", "").strip()
    if gate == OPEN_GATE or not os.path.exists(name):
        return with_golden_read(texts, options)
    changed = os.stat(name).st_mtime_ns
    try:
        text = _gated_golden(Path(name).resolve(), changed, replace(options, with_=None), gate)
    except InputError as error:
        raise InputError(f"Golden unit (--golden): {error}", "golden") from None
    return {**texts, "golden": text}


def with_golden_kept(texts: Mapping[str, str], options: ReadOptions, gate: float) -> dict[str, str]:
    """For a project. A file that cannot be read stays as typed, like any mistyped setting."""
    try:
        return with_golden_gated(texts, options, gate)
    except InputError:
        return dict(texts)
