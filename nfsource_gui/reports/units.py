"""Many units in one table: each one's worst line, margin and first suspect, and which stand out."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from nfsource_gui.analysis.model.result import Result, Vector
from nfsource_gui.emc.doubts import doubts_of, is_void
from nfsource_gui.emc.units import Excess, UnitLine, standing_out, unit_line
from nfsource_gui.reports.cables import cable_mark
from nfsource_gui.reports.chamber import line_text
from nfsource_gui.reports.data import write_rows
from nfsource_gui.reports.emc import NO_PASS, place_text
from nfsource_gui.reports.names import naming_of
from nfsource_gui.reports.tables import TextTable
from nfsource_gui.reports.verdicts import EmcCase, board_verdicts
from nfsource_gui.reports.wording import counted, listed, sentences

_LEAST_UNITS = 3


@dataclass(frozen=True, eq=False)
class Unit:
    """All that the table needs of a unit, so that a batch need not keep its results.

    `doubt` is why one that is not solved is not, or how far to trust one that is.
    """

    name: str
    doubt: str = ""
    frequency: float | None = None
    margin: float | None = None
    suspect: str = ""
    lines: Sequence[UnitLine] = ()
    excess: Excess | None = None


def _name(case: EmcCase, result: Result, row: int) -> str:
    """A number or a sweep's place would mean another source in each unit."""
    label = case.notes.labels_of(result)[row].name
    place = place_text(result, result.sources[row].position)
    return label or naming_of(result, case.notes, row).title or f"source at {place}"


def _places(case: EmcCase, result: Result) -> list[tuple[str, Vector]]:
    if case.ranking.is_from_map:
        return [(own.naming.title, own.position) for own in case.ranking.suspects]
    return [(_name(case, result, row), own.position) for row, own in enumerate(result.sources)]


def _doubt(case: EmcCase) -> str:
    if case.ranking.is_from_map:
        return "from the map"
    if case.ranking.shortfall or any(map(is_void, case.ranking.voters)):
        return "unreliable"
    doubts = (own.code for result in case.ranking.voters for own in doubts_of(result))
    return ", ".join(dict.fromkeys(doubts))


def unit_of(name: str, case: EmcCase) -> Unit:
    if not (verdicts := board_verdicts(case)):
        return Unit(name, "only ambient lines")
    worst = verdicts[0]
    suspect = worst.suspect
    if worst.result and worst.row is not None:
        suspect = _name(case, worst.result, worst.row)
    lines = [unit_line(own, _places(case, own)) for own in case.ranking.voters]
    doubt = (_doubt(case) + cable_mark(worst.estimate)).removeprefix(", ")
    return Unit(name, doubt, worst.frequency, worst.margin, suspect, lines)


def ranked_units(units: Sequence[Unit]) -> list[Unit]:
    """Those that rise over the rest first, then by margin. Namesakes are numbered."""
    counts = Counter(own.name for own in units)
    judged = [
        replace(
            unit,
            name=f"{unit.name} ({number})" if counts[unit.name] > 1 else unit.name,
            excess=standing_out(unit.lines, [own.lines for own in units if own is not unit]),
        )
        for number, unit in enumerate(units, 1)
    ]

    def rank(unit: Unit) -> tuple[float, float, bool]:
        rise = max(unit.excess.db, 0) if unit.excess else 0
        return -rise, math.inf if unit.margin is None else unit.margin, not unit.lines

    return sorted(judged, key=rank)


def _excess_text(excess: Excess | None) -> str:
    if excess is None:
        return ""
    over = f" over {excess.source}" if excess.source else ""
    return f"{excess.db:+.1f} dB{over} at {line_text(excess.frequency)}"


def units_finding(units: Sequence[Unit]) -> str:
    solved = [own for own in units if own.lines]
    odd = [own.name for own in units if own.excess]
    found = f"None of {counted(len(solved), 'unit')} stands out from those scanned like it."
    if odd:
        found = f"Of {len(solved)} units, {listed(odd, 4)} {'stand' if odd[1:] else 'stands'} out."
    elif len(solved) < _LEAST_UNITS:
        found = f"It takes {_LEAST_UNITS} units to tell which stands out."
    return sentences(found, NO_PASS if any(own.margin is not None for own in units) else "")


def unit_table(units: Sequence[Unit]) -> TextTable:
    def row(index: int) -> tuple[str, ...]:
        unit = units[index]
        return (
            unit.name,
            line_text(unit.frequency) if unit.frequency else "",
            "" if unit.margin is None else f"{unit.margin:+.1f}",
            unit.suspect,
            _excess_text(unit.excess),
            unit.doubt,
        )

    margin = "Margin without cables (dB)"
    headers = ("Unit", "Worst line", margin, "First suspect", "Stands out", "Doubt")
    return TextTable(headers, len(units), row)


def write_summary(path: Path, units: Sequence[Unit]) -> None:
    headers = (
        *("scan", "frequency_hz", "margin_db", "suspect", "stands_out"),
        *("excess_db", "excess_source", "excess_frequency_hz", "doubt", "caveat"),
    )
    rows = (
        (
            own.name,
            own.frequency,
            own.margin,
            own.suspect,
            "yes" if own.excess else "",
            *((own.excess.db, own.excess.source, own.excess.frequency) if own.excess else [""] * 3),
            own.doubt,
            "" if own.margin is None else NO_PASS,
        )
        for own in units
    )
    write_rows(path, headers, rows)
