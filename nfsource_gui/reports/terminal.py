"""What the solve command prints."""

from collections.abc import Iterable, Iterator, Sequence

from nfsource_gui.analysis.derived.sweeps import Track, follow_sources
from nfsource_gui.analysis.model.levels import is_note
from nfsource_gui.analysis.model.result import Notice, Result
from nfsource_gui.emc.suspects import rank_suspects
from nfsource_gui.project.notes import Notes
from nfsource_gui.reports.answer import answer_of, switched_places_text
from nfsource_gui.reports.chamber import chamber_lead, chamber_remarks, verdict_table
from nfsource_gui.reports.decision import unsolved_text
from nfsource_gui.reports.elements import element_texts
from nfsource_gui.reports.emc import NO_PASS, comb_facts, margin_facts, margin_table
from nfsource_gui.reports.facts import facts_as_text, path_facts, result_facts
from nfsource_gui.reports.layout import board_facts
from nfsource_gui.reports.names import with_names
from nfsource_gui.reports.nets import asked_net_text
from nfsource_gui.reports.suspects import suspect_table, suspects_finding
from nfsource_gui.reports.sweep_answer import (
    has_own_answer,
    sweep_level,
    sweep_trust,
    warnings_of_several,
)
from nfsource_gui.reports.tables import source_table
from nfsource_gui.reports.verdicts import EmcCase, chamber_verdicts, emc_case
from nfsource_gui.scan.scan import Sweep


def _warnings(notices: Iterable[Notice]) -> str:
    """Notes come first and apart, so that the warnings stand out below them."""
    notices = list(notices)
    notes = [f"note ({own.code}): {own.message}" for own in notices if is_note(own)]
    warnings = [f"Warning ({own.code}): {own.message}" for own in notices if not is_note(own)]
    return "\n\n".join("\n".join(lines) for lines in (notes, warnings) if lines)


def _details(result: Result, notes: Notes, tracks: Sequence[Track]) -> Iterator[str]:
    facts = [("Scan", result.scan.name), *result_facts(result, notes), *margin_facts(result, notes)]
    yield facts_as_text(facts)
    if result.sources:
        yield source_table(result, None, tracks, notes).as_plain_text()
    yield from element_texts(result)
    if paths := path_facts(result, notes):
        yield facts_as_text(paths)


def _of_one(result: Result, notes: Notes) -> Iterator[str]:
    yield answer_of(result, notes).as_text()
    yield asked_net_text([result], notes)
    if (ranking := rank_suspects([result], notes.layout)).is_from_map:
        yield suspect_table(ranking, notes).as_plain_text()
    yield from _details(result, notes, ())
    yield _warnings(with_names(own, result, notes) for own in result.warnings)


def _of_sweep(results: Sequence[Result], notes: Notes, sweep: Sweep) -> Iterator[str]:
    ranking = rank_suspects(results, notes.layout, sweep)
    lead = (
        suspects_finding(ranking, notes),
        sweep_trust(ranking),
        sweep_level(ranking, notes),
        switched_places_text(results, notes),
    )
    yield "\n".join(filter(None, lead))
    yield asked_net_text(ranking.voters, notes)
    if ranking.suspects:
        yield suspect_table(ranking, notes).as_plain_text()
    if clocks := comb_facts(sweep):
        yield facts_as_text(clocks)
    if (margins := margin_table(results, notes, sweep)).count:
        yield f"{margins.as_plain_text()}\n{NO_PASS}"
    yield _warnings(warnings_of_several(results, notes))
    tracks = follow_sources(results)
    for result in results:
        if has_own_answer(result):
            yield answer_of(result, notes).as_text()
        yield from _details(result, notes, tracks)


def _of_chamber(case: EmcCase) -> Iterator[str]:
    if verdicts := chamber_verdicts(case):
        yield "\n".join(
            filter(None, (chamber_lead(case, verdicts), chamber_remarks(case, verdicts)))
        )
        yield verdict_table(case, verdicts).as_plain_text()


def printed_answer(found: Sequence[Result], notes: Notes, sweep: Sweep) -> str:
    case = emc_case(found, notes, sweep)
    notes = case.notes
    results = [notes.radiating(result) for result in found]
    blocks = list(_of_chamber(case))
    blocks += _of_sweep(results, notes, sweep) if results[1:] else _of_one(results[0], notes)
    if (results[1:] or notes.chamber) and (unsolved := unsolved_text(case)):
        blocks.append(f"Not examined: {unsolved}")
    if notes.layout:
        blocks.append(facts_as_text(board_facts(notes.layout.board)))
    return "\n\n".join(filter(None, blocks)) + "\n"
