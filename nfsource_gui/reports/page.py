"""The report for people, as HTML that both a browser and Qt's PDF printer can lay out."""

import datetime
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape

import numpy as np

from nfsource_gui.analysis.derived.outliers import AUTOMATIC, list_outliers
from nfsource_gui.analysis.model.result import Result
from nfsource_gui.project.notes import Notes
from nfsource_gui.reports.emc import margin_facts
from nfsource_gui.reports.facts import parameter_text, path_facts, result_facts, scan_facts
from nfsource_gui.reports.tables import outlier_table, source_table
from nfsource_gui.version import VERSION

MOST_LISTED = 500
_STYLE = """
body { font-family: 'DejaVu Sans', 'Segoe UI', Helvetica, sans-serif; color: #1b1f24; }
h1 { font-size: 17pt; margin-bottom: 2px; }
h2 { font-size: 12pt; color: #1f5fa8; margin-top: 16px; margin-bottom: 4px; }
p { margin-top: 3px; margin-bottom: 5px; }
table { border-collapse: collapse; }
th { background-color: #e4ebf4; font-weight: bold; }
td, th { padding: 2px 4px; }
.list td { border-bottom: 1px solid #d9dee5; }
.faint { color: #59626e; }
.warning { background-color: #fff3cd; }
.typed { white-space: pre-wrap; }
"""
_SCREEN_STYLE = """
body { max-width: 960px; margin: 24px auto; padding: 0 16px; font-size: 10pt; }
img { max-width: 100%; height: auto; }
td { overflow-wrap: anywhere; }
.list td { overflow-wrap: normal; }
"""
_PRINT_STYLE = "body { font-size: 8.5pt; } .list { font-size: 7.5pt; }"


@dataclass(frozen=True)
class Figure:
    """`address` is what the image's src holds. A `wide` figure takes a row of its own."""

    name: str
    address: str
    wide: bool = False


def _facts(facts: Iterable[tuple[str, str]]) -> str:
    rows = (
        f'<tr><td class="faint" width="20%" valign="top">{escape(label)}</td>'
        f'<td class="typed">{escape(text)}</td></tr>'
        for label, text in facts
    )
    return f'<table width="100%">{"".join(rows)}</table>'


def _list(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag} align=center>{escape(c)}</{tag}>' for c in cells)}</tr>"

    body = "\n".join(line("td", row) for row in rows)
    return f'<table class="list" width="100%"><thead>{line("th", headers)}</thead>{body}</table>'


def _figures(figures: Sequence[Figure], width: int) -> str:
    def image(figure: Figure) -> str:
        own = width if figure.wide else width // 2 - 4
        return f'<img src="{figure.address}" alt="{escape(figure.name)}" width="{own}">'

    rows: list[list[Figure]] = []
    for figure in figures:
        if rows and len(rows[-1]) == 1 and not (figure.wide or rows[-1][0].wide):
            rows[-1].append(figure)
        else:
            rows.append([figure])
    return "".join(f"<p>{''.join(map(image, row))}</p>" for row in rows)


def _sources(result: Result, notes: Notes) -> str:
    if not result.sources:
        return "<p>No source was found.</p>"
    table = source_table(result, layout=notes.layout)
    has_errors = any(source.moment_sigma for source in result.sources)
    key = "Level and share are of the field that each source makes on the scan. " + (
        "± is one standard error." if has_errors else "A source map gives no standard errors."
    )
    written = [
        (f"Source {number}", ": ".join(filter(None, (label.name, label.note))))
        for number, label in enumerate(notes.labels_of(result), 1)
        if label.name or label.note
    ]
    key += " A question mark shows doubt." * any(source.doubt for source in result.sources)
    remarks = _facts([*written, *path_facts(result), *margin_facts(result, notes)])
    return f'{_list(table.headers, table.rows())}<p class="faint">{key}</p>{remarks}'


def _outliers(result: Result) -> str:
    outliers = list_outliers(result)
    if not len(outliers):
        return "<p>No sample was rejected or excluded.</p>"
    table = outlier_table(result, outliers)
    shown = np.sort(np.lexsort((-outliers.sigmas, outliers.decision == AUTOMATIC))[:MOST_LISTED])
    remark = "Rows count the scan's data rows from 0."
    if len(shown) < len(outliers):
        remark += (
            f" Of {len(outliers):,} samples, {len(shown)} are listed: those decided by hand, then "
            "the furthest off. The JSON report lists all."
        )
    return f'<p class="faint">{remark}</p>' + _list(table.headers, map(table.row, shown))


def report_title(result: Result, notes: Notes) -> str:
    return f"Source report: {notes.device or result.scan.name}"


def report_page(
    result: Result, notes: Notes, maps: Sequence[Figure], checks: Sequence[Figure], for_print: bool
) -> str:
    """`maps` show the answer and `checks` how well it fits."""
    scan, width = result.scan, 670 if for_print else 960
    title = escape(report_title(result, notes))
    warnings = "".join(
        f'<p class="warning"><b>{escape(notice.code)}</b>: {escape(notice.message)}</p>'
        for notice in result.warnings
    )
    of_scan = [("File", scan.name), ("SHA-256", scan.checksum or "none"), *scan_facts(scan)]
    of_scan += [("Note", remark) for remark in scan.remarks]
    if result.edits.readings:
        of_scan.append(("Measured again", f"{len(result.edits.readings):,} samples"))
    of_method = [*result_facts(result), ("Parameters", parameter_text(result))]
    new_page = ' style="page-break-before: always"' * for_print
    # The policy lets the page show its own pictures and load or run nothing.
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{title}</title><style>{_STYLE}{_PRINT_STYLE if for_print else _SCREEN_STYLE}</style></head>
<body><h1>{title}</h1>
<p class="faint">{datetime.date.today().isoformat()}, NF Source {VERSION}</p>
{f'<p class="typed">{escape(notes.text)}</p>' * bool(notes.text)}
{_figures(maps, width)}
<h2>Sources</h2>{_sources(result, notes)}
<h2>Warnings</h2>{warnings or "<p>None.</p>"}
<h2{new_page}>Scan</h2>{_facts(of_scan)}
<h2>Geometry, method and fit</h2>{_facts(of_method)}
{_figures(checks, width)}
<h2{new_page * bool(len(list_outliers(result)))}>Outliers</h2>{_outliers(result)}
</body></html>
"""
