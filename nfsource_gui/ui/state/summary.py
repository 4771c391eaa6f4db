"""The strip's words: the answer, how far to trust it, and what to do next."""

from dataclasses import dataclass, replace

from nfsource_gui.analysis.model.result import Notice, Result
from nfsource_gui.emc.cable_level import cable_rows
from nfsource_gui.emc.doubts import is_void
from nfsource_gui.reports.advice import (
    antenna_advice,
    cause_and_cure,
    emission_advice,
    warnings_and_notes,
)
from nfsource_gui.reports.answer import (
    DOUBTED,
    VOID,
    Answer,
    answer_of,
    is_unscreened,
    switched_places_text,
)
from nfsource_gui.reports.chamber import chamber_lead, chamber_remarks, leading_verdicts
from nfsource_gui.reports.decision import next_step
from nfsource_gui.reports.layout import layout_warnings
from nfsource_gui.reports.names import with_names
from nfsource_gui.reports.suspects import map_advice
from nfsource_gui.reports.sweep_answer import (
    has_own_answer,
    sweep_level,
    sweep_trust,
    with_suspects,
)
from nfsource_gui.reports.verdicts import EmcCase, board_verdicts, chamber_verdicts, unsolved_scans
from nfsource_gui.reports.wording import counted, sentences
from nfsource_gui.scan.units import format_frequency
from nfsource_gui.ui.state.cases import BOARD
from nfsource_gui.ui.state.document import Document

_STALE = "The set-up has changed since this result. Run again."
_LAYOUT_STALE = "The layout or its place has changed since this result. Run again."
_MISFIT = "% of the field unexplained"
# The answer itself says these.
_ANSWERED = {"failed-elements", "no-sources"}
# Their cures come first even where the map stands in for the fit.
_BEFORE_THE_MAP = {"phase-lost", "phase-convention", "cable-current"}


@dataclass(frozen=True)
class Summary:
    """`button` is the text of one that runs again, after turning on the setting `switch`."""

    finding: str
    level: str = ""
    trust: str = ""
    next_step: str = ""
    tone: str = "quiet"
    button: str = ""
    switch: str = ""


def notices_of(document: Document) -> tuple[list[Notice], list[Notice]]:
    """The warnings and the notes of what is on display."""
    result = document.result
    notes = document.named_notes
    named = [with_names(own, result, notes) for own in result.warnings] if result else []
    return warnings_and_notes([*named, *layout_warnings(notes.layout)])


def _answer(document: Document) -> Answer | None:
    """A sweep's suspects lead, and the line on display follows."""
    result = document.result
    notes = document.named_notes
    ranking = document.ranking() if len(document.current_results()) > 1 else None
    if ranking and not document.is_of_antenna and not (result and has_own_answer(result)):
        return with_suspects(ranking, notes, result)
    if result is None:
        return None
    answer = answer_of(result, notes)
    line = f"{format_frequency(result.scan.frequency)}: " if document.is_sweep else ""
    return replace(answer, finding=line + answer.finding)


def _advice(document: Document) -> str:
    result = document.result
    if result is None:
        return "Press Run to solve this frequency too."
    if not result.sources:
        return "Check the frequency and the distance, or scan closer."
    if document.is_of_antenna:
        return antenna_advice(result)
    results = document.current_results()
    sweep = document.sweep
    if (
        not cable_rows(result)
        and sweep
        and document.is_sweep
        and len(results) == 1
        and unsolved_scans(sweep, results)
    ):
        return "Press Solve lines, under Spectrum, to rank the suspects over every line."
    return emission_advice(result, document.notes, document.case is BOARD)


def _cure(result: Result, answer: Answer) -> tuple[str, str]:
    """A switch that is likely to mend the result, and its button's text."""
    if is_unscreened(result):
        return "screen", "Reject glitches and run"
    if any(own.code == "distance-mismatch" for own in answer.doubts):
        return ("", "") if result.settings.fit_distance else ("fit_distance", "Fit the distance")
    return "", ""


def _with_cause(trust: str, cause: str) -> str:
    """Straight after the verdict, since the end is what a narrow window cuts off."""
    if _MISFIT in cause and _MISFIT in trust:
        return trust
    verdict = next((own for own in (VOID, DOUBTED) if trust.startswith(own)), trust)
    return sentences(verdict, cause, trust.removeprefix(verdict).strip())


def _map_step(document: Document, answer: Answer) -> str:
    """Empty unless the gravest doubt is that the fit is no better than the map."""
    ranking = document.ranking()
    if not (ranking and ranking.shortfall and document.result) or document.is_of_antenna:
        return ""
    if any(own.code in _BEFORE_THE_MAP for own in document.result.warnings):
        return ""
    return map_advice(ranking) if ranking.is_from_map or not answer.doubts else ""


def _of_answer(document: Document, answer: Answer) -> Summary:
    """The gravest warning's cause follows the verdict, and its cure is the next step."""
    result = document.result
    warnings, notes = notices_of(document)
    others = (own for own in warnings if own.code not in _ANSWERED)
    gravest = next(iter(answer.doubts), None) or next(others, None)
    cause, cure = cause_and_cure(gravest.message) if gravest else ("", "")
    if gravest and gravest.code == "cable-current":
        # The answer has the current, and the cure depends on what is given of the cable.
        cause = cure = ""
    trust = _with_cause(answer.trust, cause)
    # It asks for nothing, but the beam rests on it.
    trust = sentences(
        trust, *(cause_and_cure(own.message)[0] for own in notes if own.code == "late-wave")
    )
    level = answer.level
    if result and is_void(result):
        # A level that may be false is read after the doubt.
        trust = sentences(trust, level)
        level = ""
    switch, button = _cure(result, answer) if result else ("", "")
    cure = _map_step(document, answer) or cure
    step = f"⚠ {cure}" if cure else _advice(document)
    return Summary(answer.finding, level, trust, step, answer.tone, button, switch)


def _before_a_run(document: Document) -> Summary:
    if document.is_sweep and not document.is_of_antenna:
        step = "press Run for this frequency, or Solve lines for every peak."
    else:
        step = "press Run (F5)."
    if document.scan and document.scan.is_spectrum:
        return Summary("None yet.", next_step="Press Run (F5).")
    first = "Check the set-up on the left" if document.case else "Choose Board or Antenna"
    return Summary("None yet.", next_step=f"{first}, then {step}")


def _with_worst_line(summary: Summary, case: EmcCase) -> Summary:
    """Against a limit, that one matters, whichever is on display."""
    verdicts = board_verdicts(case)
    if not verdicts or verdicts[0].margin is None:
        return summary
    radiating = [case.notes.radiating(own) for own in case.results]
    level = sweep_level(case.ranking, case.notes)
    summary = replace(summary, level=sentences(level, switched_places_text(radiating, case.notes)))
    if not verdicts[0].is_over:
        return summary
    return replace(summary, next_step=next_step(case, leading_verdicts(verdicts)), tone="alarming")


def summary_of(document: Document) -> Summary:
    answer = _answer(document)
    summary = _of_answer(document, answer) if answer else _before_a_run(document)
    case = document.emc_case()
    if case is None:
        return summary
    if not (verdicts := chamber_verdicts(case)):
        is_judged = case is document.judged_case and len(case.results) > 1
        return _with_worst_line(summary, case) if is_judged else summary
    step = next_step(case, leading_verdicts(verdicts))
    return replace(
        summary,
        finding=chamber_lead(case, verdicts),
        level=chamber_remarks(case, verdicts),
        trust=sweep_trust(case.ranking) if case.results else "",
        next_step=step if case.results else "Press Run to solve these lines.",
        tone="alarming" if verdicts[0].is_over else "doubtful",
    )


def with_staleness(summary: Summary, document: Document) -> Summary:
    """Apart from `summary_of`, since it changes with each edit of the set-up."""
    left_out = len(document.latest_results()) - len(document.current_results())
    if document.is_stale:
        step = _LAYOUT_STALE if document.is_layout_stale else _STALE
    elif left_out:
        step = f"Left out, as solved with another set-up: {counted(left_out, 'line')}. Run again."
    else:
        return summary
    tone = "doubtful" if summary.tone == "sound" else summary.tone
    return replace(summary, next_step=f"⚠ {step}", tone=tone, button="Run again", switch="")
