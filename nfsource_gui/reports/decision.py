"""What a manager needs of a unit, in plain words: what failed, why, and what to do."""

import math
from dataclasses import dataclass

from nfsource_gui.emc.doubts import doubts_of
from nfsource_gui.reports.answer import level_text, switched_places_text
from nfsource_gui.reports.chamber import (
    chamber_finding,
    chamber_remarks,
    harmonic_of,
    leading_verdicts,
    line_text,
    lines_text,
    suspects_text,
)
from nfsource_gui.reports.facts import probe_factor_text
from nfsource_gui.reports.suspects import shortfall_text
from nfsource_gui.reports.sweep_answer import has_own_answer, mixed_text, sweep_trust
from nfsource_gui.reports.verdicts import (
    EmcCase,
    Verdict,
    board_verdicts,
    chamber_verdicts,
    unsolved_scans,
)
from nfsource_gui.reports.wording import counted, listed, sentences
from nfsource_gui.scan.units import format_si

_CHECK_FIX = "Then scan again and compare, before the next chamber test."
_CLAMP = "Measure each cable with a current clamp"


@dataclass(frozen=True)
class Decision:
    """`verdicts` are all the lines, and `leading` those that the words are about."""

    case: EmcCase
    verdicts: list[Verdict]
    leading: list[Verdict]
    finding: str
    remarks: str
    tone: str
    facts: list[tuple[str, str]]


def needs_decision(case: EmcCase) -> bool:
    """An antenna's report leads with its beam, and one line's with its sources, unless judged."""
    if case.notes.chamber or case.notes.limit or not case.results:
        return True
    if len(case.results) == 1:
        return False
    return not any(map(has_own_answer, case.results))


def _board_finding(case: EmcCase, verdicts: list[Verdict]) -> str:
    if not verdicts or verdicts[0].result is None:
        return (
            "No source has been looked for yet. This report shows only the scan's lines and maps."
        )
    worst = verdicts[0]
    at = line_text(worst.frequency)
    if worst.estimate is None or worst.result is None:
        return f"The strongest line is at {at}. How far it is from a limit is not known."
    level = level_text(case.notes.radiating(worst.result), case.notes.limit)
    return f"Worst at {at}{'' if worst.is_reliable else ', by an unreliable fit'}. {level}"


def _clock_text(case: EmcCase, leading: list[Verdict]) -> str:
    clocks: dict[str, list[Verdict]] = {}
    for own in leading:
        if harmonic := harmonic_of(case, own):
            clocks.setdefault(harmonic[1], []).append(own)
    found = [
        f"The board's {clock} clock: {lines_text(lines)} "
        + ("are multiples of it." if lines[1:] else "is a multiple of it.")
        for clock, lines in clocks.items()
    ]
    return sentences(*found) or "None was found among the scanned lines."


def _confidence_text(case: EmcCase) -> str:
    if not case.ranking.voters:
        return ""
    if case.ranking.is_from_map:
        return (
            "A lead, not proof. The suspect is the part under the strongest measured field. The "
            "scan does not show enough detail to confirm that the field starts there."
        )
    if case.ranking.shortfall:
        return f"Low. {shortfall_text(case.ranking)}"
    return sweep_trust(case.ranking)


def _unchecked_text(leading: list[Verdict]) -> str:
    blamed = [own for own in leading if own.measured and own.suspect and not own.is_unexplained]
    if not all(own.estimate and own.is_reliable for own in blamed):
        return (
            "A cable could also be the cause: this scan cannot tell whether the board alone "
            "radiates as much as the chamber measured."
        )
    return ""


def _cure(verdict: Verdict) -> str:
    if verdict.naming and verdict.naming.is_net:
        return "a series resistor or ferrite at its driver, or a shorter return path"
    return "closer decoupling, slower clock edges, or a shield over it"


def _fix_text(leading: list[Verdict], worst: Verdict) -> str:
    assert worst.margin is not None and worst.result is not None
    is_sure = worst.is_reliable and not doubts_of(worst.result)
    confirm = f"First confirm {worst.suspect}, with a trial shield or filter, or a finer scan."
    is_enough = worst.margin_without_suspect is None or worst.margin_without_suspect > 0
    others = dict.fromkeys(own.suspect for own in leading if not own.is_unexplained)
    further = [name for name in others if name and name != worst.suspect]
    return sentences(
        "" if is_sure else confirm,
        f"Cut the emission of {worst.suspect} at {line_text(worst.frequency)} by at least "
        f"{math.ceil(-worst.margin)} dB: try {_cure(worst)}.",
        "" if is_enough else "That alone will not do: the line's other sources need work too.",
        f"Treat {listed(further, 3)} too." if further else "",
        _CHECK_FIX,
    )


def next_step(case: EmcCase, leading: list[Verdict]) -> str:
    worst = leading[0]
    at = line_text(worst.frequency)
    if any(own.code == "cable-current" for result in case.results for own in result.warnings):
        return f"A current leaves the board on a cable. {_CLAMP}, and try a ferrite on it."
    if worst.is_of_other_unit:
        return "Compare this unit with the tested one, to predict its margins in the chamber."
    if worst.is_unexplained:
        blamed = [own for own in leading if own.is_over and own.suspect and not own.is_unexplained]
        return sentences(
            f"Find what else radiates at {at}. {_CLAMP}, and scan the other side and the "
            "enclosure's seams.",
            _fix_text(blamed, blamed[0]) if blamed else "",
        )
    if worst.scan is None and case.is_whole_sweep:
        return f"Scan the board at {at}, which this scan does not cover."
    if worst.result is None:
        return f"Run NF Source at {at} to name its source."
    if worst.margin is None:
        return "Add the chamber's result, or a limit and the probe factor, to get a margin."
    if not worst.is_over:
        return f"{_CLAMP}, or test the whole product: a scan of the board cannot show a pass."
    if not worst.suspect:
        return f"Scan again at {at}, closer and in finer steps: no source could be named."
    return _fix_text(leading, worst)


def unsolved_text(case: EmcCase) -> str:
    """The sweep's lines that the report leaves out."""
    scans = unsolved_scans(case.sweep, case.results) if case.results else []
    frequencies = [format_si(own, "Hz", 4) for own in sorted(scan.frequency for scan in scans)]
    if not frequencies:
        return ""
    lines = counted(len(scans), "line")
    return f"{lines} of the scan: {listed(frequencies, 16)}. No source was looked for there."


def _tone(verdicts: list[Verdict], case: EmcCase) -> str:
    if any(own.is_over for own in verdicts):
        return "alarming"
    is_judged = case.notes.limit or case.notes.chamber
    is_doubted = case.ranking.shortfall or any(map(doubts_of, case.results))
    return "doubtful" if is_judged or is_doubted or not case.results else "sound"


def decision_of(case: EmcCase) -> Decision:
    if verdicts := chamber_verdicts(case):
        finding = chamber_finding(case, verdicts)
        remarks = chamber_remarks(case, verdicts)
    else:
        unsolved = unsolved_scans(case.sweep, ())
        verdicts = board_verdicts(case) or [
            Verdict(scan.frequency, scan=scan) for scan in unsolved or case.sweep.scans[:1]
        ]
        finding = _board_finding(case, verdicts)
        remarks = ""
    leading = leading_verdicts(verdicts)
    radiating = [case.notes.radiating(own) for own in case.results]
    remarks = sentences(
        mixed_text(case.results), remarks, switched_places_text(radiating, case.notes)
    )
    suspects = suspects_text(leading)
    facts = [
        ("Clock", _clock_text(case, leading)),
        ("Suspect", f"Most likely {suspects}." if suspects else "None is named."),
        (
            "How sure",
            sentences(_confidence_text(case), _unchecked_text(leading)) if suspects else "",
        ),
        ("Next step", next_step(case, leading)),
    ]
    tone = _tone(verdicts, case)
    return Decision(case, verdicts, leading, finding, remarks, tone, [f for f in facts if f[1]])


def basis_facts(decision: Decision) -> list[tuple[str, str]]:
    """What the page rests on, and what it leaves out."""
    case = decision.case
    chamber = case.notes.chamber
    limit = case.notes.limit
    solved = [own.result for own in decision.leading if own.result] or case.results[:1]
    facts = [
        ("Limit", f"{limit.title} at {limit.distance:g} m" if limit else ""),
        ("Chamber data", sentences(f"{chamber.name}.", *chamber.remarks) if chamber else ""),
        ("Probe factor", probe_factor_text(solved) if solved else ""),
        ("Not examined", unsolved_text(case)),
    ]
    return [fact for fact in facts if fact[1]]
