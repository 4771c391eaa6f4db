"""Whether more points would change the list of sources, and what is still open if they would."""

from collections.abc import Iterator, Sequence

import numpy as np

from nfsource_gui.analysis.model.result import Result
from nfsource_gui.analysis.posing.sources import FAINT_DB
from nfsource_gui.arrays import Reals
from nfsource_gui.scan.units import format_frequency
from nfsource_gui.steering.coverage import Coverage, coverages_of, stated_region

# Of the needed density. In the open, no place is then over about a height from a good reading.
_LEAST_SUPPLY = 0.4
# In resolutions: a source this far beyond the scan's edge hardly shows in it.
_SEEN_BEYOND = 2.0
_MOST_NAMED = 8

# The warnings that leave a list open.
_OPEN_WARNINGS = {
    "no-sources": "No source has been found.",
    "poor-fit": "The sources do not explain the scan.",
    "many-outliers": "Too many samples are rejected.",
    "distance-mismatch": "The distance is in doubt.",
    "phase-convention": "The sign of the phase is in doubt.",
    "phase-lost": "The phase seems lost.",
    "line-without-phase": "Levels along one line cannot place sources.",
    "source-at-edge": "A source lies at the scan's edge.",
}


def _doubts(result: Result) -> list[str]:
    codes = {warning.code for warning in result.warnings}
    matters = [text for code, text in _OPEN_WARNINGS.items() if code in codes]
    rows = enumerate(result.sources, 1)
    doubted = [str(number) for number, own in rows if own.doubt and own.level_db > FAINT_DB]
    if len(doubted) > _MOST_NAMED:
        matters.append(f"{len(doubted)} sources are in doubt.")
    elif len(doubted) > 1:
        matters.append(f"Sources {', '.join(doubted)} are in doubt.")
    elif doubted:
        matters.append(f"Source {doubted[0]} is in doubt.")
    elif "doubtful-sources" in codes:
        matters.append("The list of sources is in doubt.")
    return matters


def _doubts_of_lines(results: Sequence[Result]) -> Iterator[str]:
    doubted = [(result, own) for result in results if (own := _doubts(result))]
    if len(results) == 1 and doubted:
        yield from doubted[0][1]
    elif doubted:
        first, matters = doubted[0]
        yield f"At {format_frequency(first.scan.frequency)}: {' '.join(matters)}"
        if doubted[1:]:
            yield f"{len(doubted)} of {len(results)} frequencies have such doubts."


def _place_text(coverage: Coverage, place: Reals) -> str:
    in_file_order = place[np.argsort(coverage.layout.axes[:2])] * 1e3
    text = "({:.1f}, {:.1f}) mm".format(*in_file_order)
    is_underside = coverage.side < 0 and len(coverage.results[0].sides) > 1
    return f"{text} on the underside" if is_underside else text


def _is_region_scanned(coverage: Coverage) -> bool:
    if (region := stated_region(coverage.results[0])) is None:
        return True
    beyond = np.maximum(coverage.places.min(0) - region[0], region[1] - coverage.places.max(0))
    return bool(beyond.max() < _SEEN_BEYOND * coverage.resolution)


def _is_cut_short(coverage: Coverage) -> bool:
    """Whether it is a raster of like lines, of which an outer one has only been begun."""
    layout = coverage.layout
    for axis in (0, 1) if layout.regular and not layout.is_line else ():
        lines = np.round((coverage.places[:, axis] - layout.low[axis]) / layout.step[axis])
        counts = np.unique(lines, return_counts=True)[1]
        for outer, others in ((counts[0], counts[1:]), (counts[-1], counts[:-1])):
            if others.size and outer + 1 < others.min() == others.max():
                return True
    return False


def _gaps(coverage: Coverage) -> Iterator[str]:
    if _is_cut_short(coverage):
        yield "The last line of the scan is unfinished."
    if not (len(coverage.nodes) and _is_region_scanned(coverage)):
        yield "Part of the region has not been scanned."
    if coverage.is_unexplained.any():
        place = _place_text(coverage, coverage.places[coverage.is_unexplained][0])
        yield f"A reading at {place} repeats, and no source explains it."
    if (is_thin := coverage.supply < _LEAST_SUPPLY).any():
        place = _place_text(coverage, coverage.nodes[coverage.supply.argmin()])
        share = max(is_thin.mean(), 0.01)
        yield f"A source could hide in {100 * share:.0f} % of the area, most easily near {place}."


def still_open(results: Sequence[Result]) -> list[str]:
    """Sentences on one result, or on a sweep's lines together. With none, the list is settled.

    It is settled only for the area that was scanned, and for sources within 20 dB of the strongest.
    """
    if not results or not all(result.is_planar for result in results):
        return ["Only a scan over a plane of sources can be judged."]
    gaps = (matter for coverage in coverages_of(results) for matter in _gaps(coverage))
    return [*_doubts_of_lines(results), *dict.fromkeys(gaps)]
