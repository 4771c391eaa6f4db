"""The first page of a report on emission, and the report on a scan that is not solved."""

from collections.abc import Sequence

from nfsource_gui.emc.lines import spectrum_of
from nfsource_gui.reports.chamber import verdict_table
from nfsource_gui.reports.decision import Decision, basis_facts
from nfsource_gui.reports.emc import NO_PASS, comb_facts, line_table
from nfsource_gui.reports.facts import sweep_facts
from nfsource_gui.reports.layout import layout_facts
from nfsource_gui.reports.pages import markup
from nfsource_gui.reports.pages.markup import Figure, Page, paragraph, section
from nfsource_gui.reports.verdicts import EmcCase
from nfsource_gui.reports.wording import sentences

# What the page has room for.
_FIRST_ROWS = 6
_FIRST_MAPS = 4


def _map_key(decision: Decision, count: int) -> str:
    is_lit = any(own.naming and not own.is_unexplained for own in decision.leading)
    return sentences(
        "The field measured just over the board: yellow is strongest.",
        "The suspect is outlined in pink." if is_lit else "",
        "More maps follow." if count > _FIRST_MAPS else "",
    )


def with_decision(page: Page, decision: Decision, maps: Sequence[Figure]) -> Page:
    """`page` follows as the engineer's part."""
    lines = verdict_table(decision.case, decision.verdicts)
    is_cut = lines.count > _FIRST_ROWS
    key = sentences(
        f"{_FIRST_ROWS} of {lines.count} lines; all are listed further on." if is_cut else "",
        NO_PASS if any(own.estimate for own in decision.verdicts) else "",
    )
    first = [
        markup.lead(decision.finding, decision.remarks, tone=decision.tone),
        markup.facts(decision.facts, "plain"),
        section(
            "Margins" if any(own.margin is not None for own in decision.verdicts) else "Lines",
            markup.table(lines, range(min(lines.count, _FIRST_ROWS))),
            paragraph(key, "faint"),
        ),
        section(
            "Evidence",
            paragraph(_map_key(decision, len(maps)) if maps else "", "faint"),
            markup.figures(maps[:_FIRST_MAPS]),
        ),
        markup.facts(basis_facts(decision), "faint"),
        section("Details", *page.parts, new_page=True),
        # The details list the scan's own lines already.
        section(
            "Every line", markup.table(lines) if is_cut and decision.case.notes.chamber else ""
        ),
        section("More maps", markup.figures(maps[_FIRST_MAPS:])),
    ]
    return Page(f"Emission report: {page.title.partition(': ')[2]}", page.subject, first)


def unsolved_page(case: EmcCase, figures: Sequence[Figure]) -> Page:
    sweep = case.sweep
    notes = case.notes
    scan = sweep.scans[0]
    facts = [
        ("File", scan.name),
        ("SHA-256", scan.checksum or "none"),
        *sweep_facts(sweep, scan),
        *comb_facts(sweep),
        *layout_facts(notes.layout),
    ]
    parts = [
        markup.figures(figures),
        markup.table(line_table(sweep, *spectrum_of(sweep))),
        section("Scan", markup.facts(facts), paragraph(notes.text)),
    ]
    subject = f"{sweep.describe_frequencies()}, from {scan.name}"
    return Page(f"Scan report: {notes.device or scan.name}", subject, parts)
