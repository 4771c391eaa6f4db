"""Two units over a whole sweep: the change of each line, each source and the margin."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from nfsource_gui.analysis.derived.comparison import (
    BETWEEN_SCANS_DB,
    paired_results,
    setup_differences,
)
from nfsource_gui.analysis.model.result import Result
from nfsource_gui.arrays import energy
from nfsource_gui.emc.changes import margin_error, source_changes
from nfsource_gui.emc.doubts import doubts_of, is_void
from nfsource_gui.emc.one_fit import OneFit
from nfsource_gui.emc.one_pattern import common_factor, margin_error_of
from nfsource_gui.emc.site import CAVEAT, SiteReading, site_reading
from nfsource_gui.project.notes import Notes
from nfsource_gui.reports.chamber import after_fix_text
from nfsource_gui.reports.data import SCHEMA, write_json, write_rows
from nfsource_gui.reports.names import source_name
from nfsource_gui.reports.tables import TextTable
from nfsource_gui.reports.verdicts import emc_case
from nfsource_gui.reports.wording import counted, listed
from nfsource_gui.scan.units import format_frequency

_MOST_NAMED = 3
_UNCHANGED, _NOT_COMPARED = ("same", "within the uncertainty"), ("not compared", "solved only")
_ONE_FIT = "one fit"
_ONE_PATTERN = "one pattern"
_SEPARATE = "separate fits"
_BASES = {
    _ONE_FIT: "both units are in one fit, so their shared errors cancel",
    _ONE_PATTERN: "the scans have one pattern, so only its level can have changed",
    _SEPARATE: "each unit has its own fit, so their errors add",
}


@dataclass(frozen=True)
class Row:
    frequency_hz: float
    what: str
    verdict: str
    change_db: float | None = None
    uncertainty_db: float | None = None
    basis: str = ""


def _judged(
    frequency: float, what: str, change: float, error: float, words: tuple[str, str]
) -> Row:
    verdict = words[change > 0] if abs(change) > error else "within the uncertainty"
    return Row(frequency, what, verdict, change, error)


def _separate_error(one: SiteReading, other: SiteReading) -> float:
    """Of the margin's change, from the sides of the two intervals that face each other."""
    if other.margin > one.margin:
        return math.hypot(one.level - one.low, other.high - other.level, BETWEEN_SCANS_DB)
    return math.hypot(one.high - one.level, other.level - other.low, BETWEEN_SCANS_DB)


def _line_row(first: Result, second: Result) -> Row:
    """Over the samples that both use, so that a glitch in one is no change."""
    used = first.used & second.used
    before, after = (energy(own.scan.values[used]) or 1e-300 for own in (first, second))
    change = 10 * math.log10(after / before)
    return _judged(first.scan.frequency, "Line", change, BETWEEN_SCANS_DB, ("weaker", "stronger"))


def _rows_of(first: Result, second: Result, notes: Notes, in_one_fit: bool) -> Iterator[Row]:
    frequency, pair = first.scan.frequency, (first, second)
    if differences := setup_differences(first, second):
        yield Row(frequency, "Line", f"not compared: {', '.join(differences)} differ")
        return
    if np.array_equal(first.scan.points, second.scan.points):
        yield _line_row(first, second)
    limit = notes.limit and notes.limit.without_clamp()
    one, other = (site_reading(notes.radiating(own), limit) if limit else None for own in pair)
    factor = None if in_one_fit else common_factor(*pair)
    if one and factor:
        error = margin_error_of(factor, first, one)
        yield _judged(frequency, "Margin", -factor.gain_db, error, ("worse", "better"))
    elif one and other:
        error = margin_error(*pair, one, other) if in_one_fit else _separate_error(one, other)
        yield _judged(frequency, "Margin", other.margin - one.margin, error, ("worse", "better"))
    for own in source_changes(*pair, in_one_fit):
        result, index = (second, own.second or 0) if own.first is None else (first, own.first)
        yield Row(
            frequency, source_name(result, notes, index), own.verdict, own.gain_db, own.error_db
        )


def before_and_after(
    before: Sequence[Result], after: Sequence[Result], notes: Notes, one_fit: OneFit
) -> list[Row]:
    """The lines that `one_fit` lacks are compared by their own fits."""
    pairs = paired_results(before, after)
    rows: list[Row] = []
    for first, second in pairs.items():
        shared = one_fit.get(first.scan.frequency)
        found = _rows_of(*(shared or (first, second)), notes, bool(shared))
        basis = _ONE_FIT if shared else _ONE_PATTERN if common_factor(first, second) else _SEPARATE
        rows += [replace(row, basis=basis) for row in found]
    for name, results, paired in (("A", before, pairs), ("B", after, pairs.values())):
        alone = (own for own in results if own not in paired)
        rows += [Row(own.scan.frequency, "Line", f"solved only in {name}") for own in alone]
    return sorted(rows, key=lambda row: row.frequency_hz)


def _change_text(row: Row) -> str:
    what = {"Line": "the field on the scan", "Margin": "the margin"}.get(row.what, row.what)
    at = f"at {format_frequency(row.frequency_hz)}"
    if row.change_db is None:
        return f"{at}, {what} {row.verdict}"
    verb = "has" if row.verdict == "moved" else "is"
    return f"{at}, {what} {verb} {row.verdict} ({row.change_db:+.1f} dB)"


def changed_rows(rows: Sequence[Row]) -> list[Row]:
    return [row for row in rows if not row.verdict.startswith(_UNCHANGED + _NOT_COMPARED)]


def change_finding(rows: Sequence[Row]) -> str:
    """The comparison in a sentence or two."""
    skipped = [row for row in rows if row.verdict.startswith(_NOT_COMPARED)]
    count = len({row.frequency_hz for row in rows if not row.verdict.startswith(_NOT_COMPARED)})
    compared, changed = counted(count, "frequency", "frequencies"), changed_rows(rows)
    if not count:
        found = "A and B have no frequency that can be compared."
    elif not changed:
        found = f"From A to B, nothing changed by more than its uncertainty, at {compared}."
    else:
        largest = sorted(changed, key=lambda row: (row.what != "Margin", -abs(row.change_db or 99)))
        named = "; ".join(map(_change_text, largest[:_MOST_NAMED]))
        count = len({row.frequency_hz for row in changed})
        found = f"From A to B, {count} of {compared} changed. Most of all: {named}."
    for row in skipped[:1]:
        more = f" and {len(skipped) - 1:,} more" * (len(skipped) > 1)
        found += f" At {format_frequency(row.frequency_hz)}{more}, {row.verdict}."
    return found


def comparison_trust(before: Sequence[Result], after: Sequence[Result]) -> str:
    """Empty if no source of either is in doubt."""
    doubted = [name for name, unit in (("A", before), ("B", after)) if any(map(doubts_of, unit))]
    is_unreliable = any(map(is_void, (*before, *after)))
    verdict = "Do not rely on this" if is_unreliable else "Read this with care"
    return f"{verdict}: sources of {listed(doubted)} are in doubt." if doubted else ""


def chamber_after_fix(before: Sequence[Result], rows: Sequence[Row], notes: Notes) -> str:
    """The chamber's margins, moved by the change of the board's. Where that is not known, or
    rests on an unreliable fit, the change of the measured field stands in."""
    if notes.chamber is None:
        return ""
    unreliable = {own.scan.frequency for own in before if is_void(own)}
    gains = {}
    for row in rows:
        if row.change_db is None or row.uncertainty_db is None:
            continue
        if row.what == "Line":
            gains[row.frequency_hz] = -row.change_db, row.uncertainty_db
        elif row.what == "Margin" and row.frequency_hz not in unreliable:
            gains[row.frequency_hz] = row.change_db, row.uncertainty_db
    return after_fix_text(emc_case(before, notes, None), gains)


def fit_text(rows: Sequence[Row]) -> str:
    """How the changes were found."""
    compared = [row for row in rows if not row.verdict.startswith(_NOT_COMPARED)]
    counts = Counter({row.frequency_hz: row.basis for row in compared}.values())
    return " ".join(
        f"At {counted(counts[basis], 'frequency', 'frequencies')} {words}."
        for basis, words in _BASES.items()
        if counts[basis]
    )


def before_after_table(rows: Sequence[Row]) -> TextTable:
    def row(index: int) -> tuple[str, ...]:
        own = rows[index]
        change = (
            "" if own.change_db is None else f"{own.change_db:+z.1f} ± {own.uncertainty_db:.1f}"
        )
        return format_frequency(own.frequency_hz), own.what, change, own.verdict

    return TextTable(("Frequency", "What", "Change (dB)", "From A to B"), len(rows), row)


def write_before_after(path: Path, rows: Sequence[Row]) -> None:
    if path.suffix.lower() == ".json":
        write_json(path, {"schema": SCHEMA, "changes": list(map(asdict, rows)), "caveat": CAVEAT})
    else:
        columns = ("frequency_hz", "what", "verdict", "change_db", "uncertainty_db")
        cells = (
            (
                *(getattr(row, column) for column in columns),
                CAVEAT if row.what == "Margin" else "",
                row.basis,
            )
            for row in rows
        )
        write_rows(path, (*columns, "caveat", "basis"), cells)
