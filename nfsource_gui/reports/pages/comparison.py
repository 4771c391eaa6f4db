"""The report on two units, or on one before and after a change."""

from collections.abc import Sequence

from nfsource_gui.analysis.derived.comparison import BETWEEN_SCANS_DB, setup_differences
from nfsource_gui.analysis.model.result import Result
from nfsource_gui.emc.one_fit import OneFit
from nfsource_gui.project.notes import Notes
from nfsource_gui.reports.answer import (
    gravest_tone,
    level_text,
    switched_places_text,
)
from nfsource_gui.reports.before_after import (
    before_after_table,
    before_and_after,
    chamber_after_fix,
    change_finding,
    changed_rows,
    comparison_trust,
    fit_text,
)
from nfsource_gui.reports.layout import layout_warnings
from nfsource_gui.reports.pages import markup
from nfsource_gui.reports.pages.markup import Figure, Page, paragraph, section
from nfsource_gui.reports.pages.one_scan import file_facts, warnings
from nfsource_gui.reports.sweep_answer import leading_result, warnings_of_several
from nfsource_gui.scan.units import format_frequency


def comparison_page(
    units: tuple[Sequence[Result], Sequence[Result]],
    pairs: Sequence[tuple[Result, Result]],
    notes: Notes,
    figures: Sequence[Figure],
    one_fit: OneFit,
) -> Page:
    rows = before_and_after(*units, notes, one_fit)
    changed = changed_rows(rows)
    worst = dict(zip("AB", (leading_result(unit, notes) for unit in units), strict=True))
    levels = [
        f"{name}, at {format_frequency(own.scan.frequency)}: {text}"
        for name, own in worst.items()
        if (text := level_text(own, notes.limit))
    ]
    trust = comparison_trust(*units)
    tone = gravest_tone(units[1], notes)
    is_unsure = trust or not pairs or any(setup_differences(*pair) for pair in pairs)
    rule = (
        f"A change counts if it exceeds the error bars, and the {BETWEEN_SCANS_DB} dB by which two "
        "scans of one device may differ. Line is the field on the scan. " + fit_text(rows)
    )
    parts = [
        markup.lead(
            change_finding(rows),
            trust,
            chamber_after_fix(units[0], rows, notes),
            *levels,
            switched_places_text(units[0], notes) or switched_places_text(units[1], notes),
            tone="doubtful" if is_unsure and tone == "sound" else tone,
        ),
        markup.figures(figures),
        section("Changes", markup.table(before_after_table(changed)), paragraph(rule, "faint")),
        warnings(layout_warnings(notes.layout)),
        section("Unit A", markup.facts(file_facts(worst["A"], notes)), new_page=True),
        section("Unit B", markup.facts(file_facts(worst["B"], notes)), paragraph(notes.text)),
        *(
            section(f"Warnings of {name}", warnings(warnings_of_several(unit, notes)))
            for name, unit in zip("AB", units, strict=True)
        ),
        section("Every line and source", markup.table(before_after_table(rows))),
    ]
    subject = "; ".join(f"{name} is {own.scan.name}" for name, own in worst.items())
    return Page(f"Comparison: {notes.device or worst['A'].scan.name}", subject, parts)
