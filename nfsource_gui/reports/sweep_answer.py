"""A sweep in a few sentences: its suspects, how far to trust them, and its worst level."""

from collections.abc import Sequence

from nfsource_gui.analysis.model.result import Notice, Result
from nfsource_gui.emc.doubts import doubts_of, is_void
from nfsource_gui.emc.site import site_reading
from nfsource_gui.emc.suspects import Ranking
from nfsource_gui.project.notes import Notes
from nfsource_gui.project.project import setup_of
from nfsource_gui.reports.answer import Answer, answer_of, is_unscreened, level_text
from nfsource_gui.reports.beam import is_antenna
from nfsource_gui.reports.names import with_names
from nfsource_gui.reports.suspects import map_finding, shortfall_text, suspects_finding
from nfsource_gui.reports.wording import listed, sentences
from nfsource_gui.scan.units import format_frequency


def leading_result(results: Sequence[Result], notes: Notes) -> Result:
    """The one with the worst margin, or else with the strongest source."""
    limit = notes.limit
    margins = {
        own: reading.feared_margin
        for own in results
        if limit and (reading := site_reading(own, limit))
    }
    if margins:
        return min(margins, key=margins.__getitem__)
    return max(results, key=lambda own: own.source_fields.max(initial=0))


def has_own_answer(result: Result) -> bool:
    """What matters of an antenna or an array is said line by line, and not by its suspects."""
    return result.description == "elements" or is_antenna(result)


def sweep_trust(ranking: Ranking) -> str:
    results = ranking.voters
    if ranking.shortfall:
        is_led_by_map = ranking.is_from_map or not ranking.suspects
        return sentences(shortfall_text(ranking), "" if is_led_by_map else map_finding(ranking))
    if void := sum(map(is_void, results)):
        return f"Do not rely on the sources at {void} of the {len(results)} frequencies."
    if doubted := [format_frequency(own.scan.frequency) for own in results if doubts_of(own)]:
        return f"Read this with care. The sources are in doubt at {listed(doubted, 4)}."
    if any(map(is_unscreened, results)):
        return "Glitches were not looked for."
    return "No check casts doubt on the sources."


def sweep_level(ranking: Ranking, notes: Notes) -> str:
    """Of the worst line that is not ambient."""
    if not any(own.sources for own in ranking.voters):
        return ""
    worst = leading_result([notes.radiating(own) for own in ranking.voters], notes)
    if not (level := level_text(worst, notes.limit)):
        return ""
    has_margin = notes.limit and site_reading(worst, notes.limit)
    at = f"{'Worst' if has_margin else 'Strongest'} at {format_frequency(worst.scan.frequency)}"
    unreliable = ", by a fit that is not to be relied on" if ranking.shortfall else ""
    return f"{at}{unreliable}. {level}"


def with_suspects(ranking: Ranking, notes: Notes, shown: Result | None) -> Answer:
    """The suspects, then the level and the doubts of the line on display."""
    finding = suspects_finding(ranking, notes)
    trust = sweep_trust(ranking)
    is_doubted = ranking.shortfall or any(map(doubts_of, ranking.voters))
    tone = "doubtful" if is_doubted else "sound"
    if shown is None:
        return Answer(finding, trust, "", (), tone)
    line = answer_of(shown, notes)
    level = f"{format_frequency(shown.scan.frequency)}: {line.level}" if line.level else ""
    tone = tone if line.tone == "sound" else line.tone
    if ranking.shortfall:
        # The line's own doubts would only say the same again.
        return Answer(finding, sentences(trust, level if shown.sources else ""), "", (), tone)
    return Answer(finding, trust, level, line.doubts, tone)


def mixed_text(results: Sequence[Result]) -> str:
    if len(set(map(setup_of, results))) < 2:
        return ""
    return "Stale: these lines were solved with different set-ups. Solve them again with one."


def warnings_of_several(results: Sequence[Result], notes: Notes) -> list[Notice]:
    """Each kind once, in the words of the first result that has it."""
    found: dict[str, dict[Result, str]] = {}
    for result in results:
        for notice in result.warnings:
            found.setdefault(notice.code, {})[result] = with_names(notice, result, notes).message
    notices = []
    for code, messages in found.items():
        first, message = next(iter(messages.items()))
        where = f"At {format_frequency(first.scan.frequency)}"
        if len(messages) > 1:
            where += f" and {len(messages) - 1:,} more"
        if len(messages) == len(set(results)) > 1 and len(set(messages.values())) == 1:
            where = "At every frequency"
        notices.append(Notice(code, f"{where}: {message}"))
    return notices
