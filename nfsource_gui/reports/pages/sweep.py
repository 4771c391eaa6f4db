"""The report on a sweep: its suspects, the lines that each radiates at, and the worst margin."""

from collections.abc import Sequence

from nfsource_gui.analysis.derived.emission import emissions
from nfsource_gui.analysis.derived.sweeps import Track, place_names
from nfsource_gui.analysis.model.result import Result
from nfsource_gui.emc.doubts import doubts_of, is_void
from nfsource_gui.emc.lines import ambient_frequencies
from nfsource_gui.emc.suspects import Ranking
from nfsource_gui.project.notes import Notes
from nfsource_gui.reports.answer import (
    gravest_tone,
    switched_places_text,
)
from nfsource_gui.reports.emc import NO_PASS, comb_facts, line_label, margin_table
from nfsource_gui.reports.facts import AMPLITUDES, fit_facts
from nfsource_gui.reports.layout import layout_warnings
from nfsource_gui.reports.names import place_label
from nfsource_gui.reports.nets import asked_net_text
from nfsource_gui.reports.pages import markup
from nfsource_gui.reports.pages.markup import Figure, Page, paragraph, section
from nfsource_gui.reports.pages.one_scan import file_facts, warnings
from nfsource_gui.reports.suspects import suspect_table, suspects_finding
from nfsource_gui.reports.sweep_answer import (
    leading_result,
    mixed_text,
    sweep_level,
    sweep_trust,
    warnings_of_several,
)
from nfsource_gui.reports.tables import TextTable
from nfsource_gui.reports.wording import sentences
from nfsource_gui.scan.scan import Sweep
from nfsource_gui.scan.units import format_frequency


def _frequency_table(
    results: Sequence[Result],
    tracks: Sequence[Track],
    notes: Notes,
    ambient: list[float],
    is_from_map: bool,
) -> TextTable:
    labels, has_levels = {t.name: place_label(t, notes) for t in tracks}, results[0].calibrated

    def row(index: int) -> tuple[str, ...]:
        result, strongest = results[index], ""
        if result.sources and not is_from_map:
            strongest = labels[place_names(tracks, result)[int(result.source_fields.argmax())]]
        levels = (f"{e.level:.1f} ({e.low:.1f} to {e.high:.1f})" for e in emissions(result))
        return (
            line_label(result.scan.frequency, ambient),
            str(len(result.sources)),
            strongest,
            *[next(levels, "")] * has_levels,
            f"{100 * result.relative_residual:.1f}",
            "unreliable" if is_void(result) else "in doubt" if doubts_of(result) else "not doubted",
        )

    level = f"At 3 m in free space, dBµV/m {AMPLITUDES[results[0].scan.amplitude]} (90 %)"
    headers = ("Frequency", "Sources", "Strongest", *[level] * has_levels, "Unexplained (%)")
    return TextTable((*headers, "Sources are"), len(results), row)


def _key(ranking: Ranking) -> str:
    if ranking.is_from_map:
        return "Share is of the measured levels over all parts, as a mean over the lines."
    if not ranking.suspects:
        return ""
    is_doubted = any(own.doubt for own in ranking.suspects)
    return sentences(
        "Share is of each line's power on the scan, as a mean over the lines.",
        "A question mark shows doubt." if is_doubted else "",
    )


def sweep_page(
    results: Sequence[Result],
    tracks: Sequence[Track],
    ranking: Ranking,
    notes: Notes,
    sweep: Sweep | None,
    figures: Sequence[Figure],
) -> Page:
    worst = leading_result(ranking.voters or results, notes)
    at = format_frequency(worst.scan.frequency)
    margins = margin_table(results, notes, sweep)
    suspects = suspect_table(ranking, notes)
    clocks = sentences(*(f"{what}: {text}." for what, text in (comb_facts(sweep) if sweep else ())))
    notices = warnings_of_several([worst, *results], notes)
    doubted = next((own for own in (worst, *results) if doubts_of(own)), worst)
    gravest = [own.code for own in doubts_of(doubted)[:2]]
    ends = (format_frequency(f(own.scan.frequency for own in results)) for f in (min, max))

    parts = [
        markup.lead(
            suspects_finding(ranking, notes),
            asked_net_text(ranking.voters, notes),
            mixed_text(results),
            sweep_trust(ranking),
            sweep_level(ranking, notes),
            switched_places_text(results, notes),
            clocks,
            tone=gravest_tone(results, notes),
        ),
        section(
            "Suspects",
            markup.table(suspects),
            paragraph(_key(ranking), "faint"),
            warnings(layout_warnings(notes.layout)),
        ),
        markup.figures(figures[:2]),
        section(
            "Margins", markup.table(margins), paragraph(NO_PASS if margins.count else "", "faint")
        ),
        section("In doubt", warnings(own for own in notices if own.code in gravest)),
        section(
            "Each frequency",
            markup.figures(figures[2:]),
            markup.table(
                _frequency_table(
                    results, tracks, notes, ambient_frequencies(sweep), ranking.is_from_map
                )
            ),
        ),
        section("Warnings and notes", warnings(own for own in notices if own.code not in gravest)),
        section("Scan", markup.facts(file_facts(worst, notes)), paragraph(notes.text)),
        section(f"Geometry, method and fit at {at}", markup.facts(fit_facts(worst))),
    ]
    name = worst.scan.name
    return Page(f"Sweep report: {notes.device or name}", f"{' to '.join(ends)}, from {name}", parts)
