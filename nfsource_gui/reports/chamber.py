"""The chamber's result beside ours, as sentences, a table and report keys."""

from collections.abc import Sequence
from typing import Any

from nfsource_gui.emc.chamber_gains import chamber_gain
from nfsource_gui.emc.lines import spectrum_of
from nfsource_gui.reports.cables import cable_mark
from nfsource_gui.reports.emc import clock_text
from nfsource_gui.reports.tables import TextTable
from nfsource_gui.reports.verdicts import EmcCase, Verdict, chamber_verdicts
from nfsource_gui.reports.wording import listed, sentences
from nfsource_gui.scan.units import format_si

_MOST_NAMED = 4


def line_text(frequency: float) -> str:
    return format_si(frequency, "Hz", 5)


def lines_text(verdicts: Sequence[Verdict]) -> str:
    return listed([line_text(own.frequency) for own in verdicts], _MOST_NAMED)


def over_or_under(margin: float | None) -> str:
    if margin is None:
        return ""
    return f"{abs(margin):.1f} dB {'OVER' if margin < 0 else 'under'}"


def leading_verdicts(verdicts: Sequence[Verdict]) -> list[Verdict]:
    """Those over the limit, or else the first few."""
    return [own for own in verdicts if own.is_over] or list(verdicts[:_MOST_NAMED])


def chamber_finding(case: EmcCase, verdicts: Sequence[Verdict]) -> str:
    """Which lines failed, and by how much."""
    chamber = case.notes.chamber
    assert chamber is not None
    worst = verdicts[0]
    tested = (
        f"This unit has no chamber result. Another, {chamber.unit}," if chamber.unit else "The unit"
    )
    if worst.margin is None:
        return (
            f"{tested} made up to {max(own.level for own in chamber.lines):.1f} dBµV/m in the "
            "chamber. Choose the test's limit and distance to see what failed."
        )
    if not worst.is_over:
        closest = f"{line_text(worst.frequency)}, {over_or_under(worst.margin)} the limit"
        return f"{tested} failed at no line of the chamber's table. The closest is {closest}."
    excesses = [
        f"{-own.margin:.1f} dB at {line_text(own.frequency)}"
        for own in verdicts
        if own.margin is not None and own.is_over
    ]
    return f"{tested} failed in the chamber: over the limit by {listed(excesses, _MOST_NAMED)}."


def suspect_words(verdict: Verdict) -> str:
    """Not every reader knows that U2 is a part."""
    naming = verdict.naming
    is_part = naming and not naming.is_net and naming.title == verdict.suspect
    return f"part {verdict.suspect}" if is_part else verdict.suspect


def suspects_text(verdicts: Sequence[Verdict]) -> str:
    """Each suspect with its lines. A line that the board does not explain has none."""
    groups: dict[str, list[Verdict]] = {}
    for own in verdicts:
        if own.suspect and not own.is_unexplained:
            groups.setdefault(suspect_words(own), []).append(own)
    return "; ".join(f"{name}, at {lines_text(lines)}" for name, lines in groups.items())


def unexplained_text(verdicts: Sequence[Verdict]) -> str:
    short = [own for own in verdicts if own.is_unexplained]
    if not short:
        return ""
    gaps = [
        own.measured.level - own.estimate.level for own in short if own.measured and own.estimate
    ]
    why = "the scan shows no line there"
    if gaps:
        fall = f"the board's sources fall {min(gaps):.0f} dB or more short of the chamber"
        why = fall if len(gaps) == len(short) else f"{fall}, or show nothing"
    return (
        f"Something else radiates at {lines_text(short)}, such as a cable, the enclosure or a "
        f"side that was not scanned: {why}."
    )


def _switched_text(verdicts: Sequence[Verdict]) -> str:
    margins = [
        f"{over_or_under(own.margin_as_switched)} at {line_text(own.frequency)}"
        for own in verdicts
        if own.margin_as_switched is not None
    ]
    if not margins:
        return ""
    return f"Without what is switched off, the chamber would at best read {listed(margins, 4)}."


def _other_site_text(case: EmcCase) -> str:
    chamber = case.notes.chamber
    limit = case.notes.limit
    if not (chamber and limit) or all(chamber.is_site_of(limit, own) for own in chamber.lines):
        return ""
    return (
        f"The chamber's table is not of {limit.title} at {limit.distance:g} m. Choose the test's "
        "limit and distance, to set our estimate beside it."
    )


def chamber_remarks(case: EmcCase, verdicts: Sequence[Verdict]) -> str:
    leading = leading_verdicts(verdicts)
    return sentences(unexplained_text(leading), _switched_text(leading), _other_site_text(case))


def chamber_lead(case: EmcCase, verdicts: Sequence[Verdict]) -> str:
    suspects = suspects_text(leading_verdicts(verdicts))
    label = "Suspect, from the map" if case.ranking.is_from_map else "Suspect"
    return sentences(chamber_finding(case, verdicts), f"{label}: {suspects}." if suspects else "")


def harmonic_of(case: EmcCase, verdict: Verdict) -> tuple[int, str] | None:
    """The line's order, and its clock."""
    for comb in spectrum_of(case.sweep)[1]:
        for order, line in zip(comb.orders, comb.lines, strict=True):
            if verdict.scan and case.sweep.scans[line.index].frequency == verdict.scan.frequency:
                return order, clock_text(comb)
    return None


def _suspect_cell(case: EmcCase, verdict: Verdict) -> str:
    if verdict.scan is None:
        return "not scanned" if case.is_whole_sweep else "not examined"
    if verdict.is_unexplained:
        return "something else"
    return verdict.suspect or ("none found" if verdict.result else "not examined")


def _estimate_cell(verdict: Verdict) -> str:
    if (own := verdict.estimate) is None:
        return ""
    if not verdict.is_reliable:
        return f"{own.level:.1f}, unreliable"
    return f"{own.level:.1f} ({own.low:.1f} to {own.high:.1f})"


def verdict_table(case: EmcCase, verdicts: Sequence[Verdict]) -> TextTable:
    """Without the columns that are empty."""
    has_cable = any(own.estimate and own.estimate.has_cable for own in verdicts)

    def cells(own: Verdict) -> dict[str, str]:
        harmonic = harmonic_of(case, own)
        return {
            "Line": line_text(own.frequency),
            "Harmonic": f"{harmonic[0]} × {harmonic[1]}" if harmonic else "",
            "Chamber (dBµV/m)": f"{own.measured.level:.1f}" if own.measured else "",
            "Limit": f"{own.measured.level + own.margin:.1f}"
            if own.measured and own.margin is not None
            else "",
            "Other unit's margin" if own.is_of_other_unit else "Margin": over_or_under(own.margin)
            if own.measured
            else "",
            f"Board {'and cable' if has_cable else 'alone'} (dBµV/m, 90 %)": _estimate_cell(own),
            "Our margin" if has_cable else "Margin without cables": ""
            if own.measured
            else over_or_under(own.margin) + cable_mark(own.estimate),
            "Suspect": _suspect_cell(case, own),
            "Without it, at best": over_or_under(own.margin_without_suspect),
            "As switched, at best": over_or_under(own.margin_as_switched),
        }

    rows = list(map(cells, verdicts))
    headers = tuple(name for name in (rows[0] if rows else ()) if any(row[name] for row in rows))
    return TextTable(headers, len(rows), lambda index: tuple(rows[index][own] for own in headers))


def chamber_keys(case: EmcCase) -> dict[str, Any]:
    entries = [
        {
            "frequency_hz": own.frequency,
            "level_dbuv_per_m": own.measured.level,
            "margin_db": own.margin,
            "of_other_unit": own.is_of_other_unit,
            "scan_frequency_hz": own.scan.frequency if own.scan else None,
            "estimate_dbuv_per_m": own.estimate.level if own.estimate else None,
            "unexplained": own.is_unexplained,
            "suspect": None if own.is_unexplained else own.suspect or None,
            "margin_without_suspect_db": own.margin_without_suspect,
            "margin_as_switched_db": own.margin_as_switched,
        }
        for own in chamber_verdicts(case)
        if own.measured
    ]
    return {"chamber": entries} if entries else {}


def after_fix_text(before: EmcCase, gains: dict[float, tuple[float, float]]) -> str:
    """`gains` are the dB that the board lost from A to B, with their errors, by frequency."""
    margins = []
    chamber = before.notes.chamber
    if chamber is None or chamber.unit not in ("", before.sweep.scans[0].name):
        return ""
    for own in leading_verdicts(chamber_verdicts(before)):
        if own.scan and own.measured and own.margin is not None and own.scan.frequency in gains:
            gain, error = gains[own.scan.frequency]
            gain = 0.0 if own.is_quiet else chamber_gain(gain, own.estimate, own.measured.level)
            margins.append(
                f"{over_or_under(own.margin + gain)} at {line_text(own.frequency)} "
                f"(± {error:.1f} dB; it was {over_or_under(own.margin)})"
            )
    if not margins:
        return ""
    return (
        f"If the chamber tested A, B would at best read {listed(margins, _MOST_NAMED)}. That is a "
        "prediction, and not a pass."
    )
