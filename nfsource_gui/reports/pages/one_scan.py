"""The report on one result. Its first page stands alone."""

from collections.abc import Iterable, Sequence

import numpy as np

from nfsource_gui.analysis.derived.outliers import AUTOMATIC, DECISIONS, list_outliers
from nfsource_gui.analysis.model.result import Notice, Result
from nfsource_gui.emc.site import CAVEAT
from nfsource_gui.emc.suspects import rank_suspects
from nfsource_gui.project.notes import Notes
from nfsource_gui.reports.advice import warnings_and_notes
from nfsource_gui.reports.answer import answer_of
from nfsource_gui.reports.beam import is_antenna
from nfsource_gui.reports.elements import element_facts, element_table, faulty_rows, is_array
from nfsource_gui.reports.emc import margin_facts
from nfsource_gui.reports.facts import (
    fit_facts,
    parameter_text,
    path_facts,
    radiation_facts,
    scan_facts,
)
from nfsource_gui.reports.layout import layout_facts, layout_warnings
from nfsource_gui.reports.names import with_names
from nfsource_gui.reports.nets import asked_net_text
from nfsource_gui.reports.pages import markup
from nfsource_gui.reports.pages.markup import Figure, Page, paragraph, section
from nfsource_gui.reports.suspects import suspect_table
from nfsource_gui.reports.tables import outlier_table, source_table
from nfsource_gui.reports.wording import counted, listed, sentences
from nfsource_gui.scan.units import format_frequency

_MOST_OUTLIERS = 500
# What the first page has room for. A warning takes as much as two sources.
_FIRST_SOURCES, _FIRST_WARNINGS = 8, 3


def warnings(notices: Iterable[Notice]) -> str:
    """The notes among them follow, in faint print."""
    grave, quiet = warnings_and_notes(notices)
    lines = [paragraph(f"{own.message} ({own.code})", "warning") for own in grave]
    lines += [paragraph(f"Note: {own.message} ({own.code})", "faint") for own in quiet]
    return "".join(lines)


def file_facts(result: Result, notes: Notes) -> list[tuple[str, str]]:
    scan, again = result.scan, len(result.edits.readings)
    return [
        ("File", scan.name),
        ("SHA-256", scan.checksum or "none"),
        *scan_facts(scan),
        *(("Note", remark) for remark in scan.remarks),
        *[("Measured again", counted(again, "sample"))] * bool(again),
        *layout_facts(notes.layout, result),
    ]


def _leading_rows(result: Result) -> list[int]:
    """The strongest sources. Of an array, the elements that have failed."""
    return (faulty_rows(result) or list(range(len(result.sources))))[:_FIRST_SOURCES]


def _key(result: Result) -> str:
    sources, shown = result.sources, len(_leading_rows(result))
    return sentences(
        f"{shown} of {len(sources):,}; all are listed further on." * (shown < len(sources)),
        ""
        if is_array(result)
        else "Level and share are of the field that each source makes on the scan.",
        "± is one standard error." * any(source.moment_sigma for source in sources),
        "A question mark shows doubt." * any(source.doubt for source in sources),
    )


def _remarks(result: Result, notes: Notes) -> list[tuple[str, str]]:
    written = [
        (f"Source {number}", ": ".join(filter(None, (label.name, label.note))))
        for number, label in enumerate(notes.labels_of(result), 1)
        if label.name or label.note
    ]
    return [*written, *path_facts(result, notes)]


def _radiation(result: Result, notes: Notes) -> str:
    found = [*radiation_facts(result, notes), *element_facts(result), *margin_facts(result, notes)]
    has_level = any(label == "Emission" for label, _ in found)
    caveat = "Emission is the strongest field in free space. " + CAVEAT.replace(
        "board", "device"
    ) * (not notes.limit)
    return markup.facts(found) + paragraph(caveat * has_level, "faint")


def _outlier_count(result: Result) -> str:
    counts = np.bincount(list_outliers(result).decision, minlength=len(DECISIONS))
    found = [f"{count:,} {words}" for count, words in zip(counts, DECISIONS, strict=True) if count]
    if not found:
        return "No sample was rejected or excluded."
    return (
        f"Of {counted(int(result.scan.measured.sum()), 'sample')}: {listed(found)}. "
        "They are marked on the residual, and the JSON report lists them."
    )


def _outlier_rows(result: Result) -> str:
    outliers = list_outliers(result)
    order = np.lexsort((-outliers.sigmas, outliers.decision == AUTOMATIC))
    shown = np.sort(order[:_MOST_OUTLIERS])
    remark = "Rows count the scan's data rows from 0." + (len(shown) < len(outliers)) * (
        f" {len(shown)} are listed: those decided by hand, then the furthest off."
    )
    rows = markup.table(outlier_table(result, outliers), shown)
    return rows and paragraph(remark, "faint") + rows


def result_page(
    result: Result,
    notes: Notes,
    first: Sequence[Figure],
    of_outliers: Sequence[Figure],
    further: Sequence[Figure],
    outlier_rows: bool,
) -> Page:
    scan, answer = result.scan, answer_of(result, notes)
    sources, leading = source_table(result, named=notes), _leading_rows(result)
    named = (with_names(own, result, notes) for own in result.warnings)
    every = dict.fromkeys([*answer.doubts, *layout_warnings(notes.layout), *named])
    notices, quiet = warnings_and_notes(every)
    sources = element_table(result) if is_array(result) else sources
    room = _FIRST_WARNINGS + (_FIRST_SOURCES - len(leading)) // 2
    others = notices[room:]
    more = f"{counted(len(others), 'further warning')}: see the next page." * bool(others)
    asked = asked_net_text([result], notes)
    ranking = rank_suspects([result], notes.layout)
    key = paragraph(_key(result), "faint") if leading else ""
    listing = section("Sources", markup.table(sources, leading), key)
    # An antenna's first page is its pattern's, and its moments come later.
    is_of_pattern = is_antenna(result) and not (is_array(result) or result.settings.ground)
    parts = [
        markup.lead(answer.finding, asked, *answer.after_finding, tone=answer.tone),
        section("Suspects", markup.table(suspect_table(ranking, notes)))
        if ranking.is_from_map
        else "",
        markup.figures(first),
        "" if is_of_pattern else listing,
        section("The pattern" if is_of_pattern else "What it radiates", _radiation(result, notes)),
        section(
            "Warnings and doubts",
            paragraph("No check casts doubt on the sources." * (not answer.doubts)),
            warnings(notices[:room]),
            paragraph(more, "faint"),
        ),
        section(
            "Scan", markup.facts(file_facts(result, notes)), paragraph(notes.text), new_page=True
        ),
        section(
            "Geometry, method and fit",
            markup.facts([*fit_facts(result), ("Parameters", parameter_text(result))]),
        ),
        section("Further warnings", warnings(others)),
        section("Notes", warnings(quiet)),
        section("Outliers", paragraph(_outlier_count(result)), markup.figures(of_outliers)),
        section("Further pictures", markup.figures(further), new_page=True),
        listing if is_of_pattern else "",
        section(
            "More on the sources",
            markup.table(sources) * (len(leading) < sources.count),
            markup.facts(_remarks(result, notes)),
        ),
        section("Appendix: the outliers", _outlier_rows(result), new_page=True)
        if outlier_rows
        else "",
    ]
    subject = f"{format_frequency(scan.frequency)}, from {scan.name}"
    return Page(
        f"{'Antenna' if is_of_pattern else 'Source'} report: {notes.device or scan.name}",
        subject,
        parts,
    )
