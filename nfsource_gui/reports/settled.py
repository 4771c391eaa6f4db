"""Whether a list is settled, and how a running scan is getting on, in keys and sentences."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from nfsource_gui.analysis.model.result import Result

if TYPE_CHECKING:
    from nfsource_gui.steering.watcher import Watcher


def settled_keys(results: Sequence[Result]) -> dict[str, Any]:
    """For the JSON report of one result, or of a sweep's lines together."""
    # Here, so that the window starts without SciPy.
    from nfsource_gui.steering.settled import still_open

    if not all(result.is_planar for result in results):
        return {"settled": None, "still_open": []}
    matters = still_open(results)
    return {"settled": not matters, "still_open": matters}


def settled_sentence(open_matters: Sequence[str], is_area_whole: bool = True) -> str:
    if open_matters:
        return " ".join(["Not settled.", *open_matters])
    if not is_area_whole:
        return "Nothing is open in the area so far, but the scan may still widen."
    return "Settled: more points in the scanned area would not change the list."


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def pace_sentence(watcher: "Watcher", planned: int | None) -> str:
    count = watcher.count
    is_due = planned is not None and planned >= count
    parts = [f"{count:,} of {planned:,} points" if is_due else f"{count:,} points"]
    if rate := watcher.rate:
        parts.append(f"{60 * rate:,.{0 if rate > 1 / 6 else 1}f} a minute")
        if planned and planned > count:
            parts.append(f"{_duration((planned - count) / rate)} left")
    return ", ".join(parts) + "."


def waiting_sentence(watcher: "Watcher") -> str:
    if watcher.unfinished:
        return f"Waiting for {watcher.unfinished}."
    return f"Waiting. {watcher.fault}" if watcher.fault else ""
