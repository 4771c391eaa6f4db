"""Pieces of HTML that both a browser and Qt's PDF printer can lay out. All text is escaped here."""

import datetime
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape

from nfsource_gui.reports.tables import TextTable
from nfsource_gui.reports.wording import as_markup
from nfsource_gui.version import VERSION

_WIDTH = 670
_STYLE = """
body { font-family: 'DejaVu Sans', 'Segoe UI', Helvetica, sans-serif; color: #1b1f24; }
h1 { font-size: 17pt; margin-bottom: 2px; }
h2 { font-size: 12pt; color: #1f5fa8; margin-top: 12px; margin-bottom: 4px; }
p { margin-top: 3px; margin-bottom: 5px; }
table { border-collapse: collapse; }
th { background-color: #e4ebf4; font-weight: bold; }
td, th { padding: 2px 4px; }
.list td { border-bottom: 1px solid #d9dee5; }
.faint { color: #59626e; }
.warning { background-color: #fff3cd; }
.typed { white-space: pre-wrap; }
.plain { font-size: 9.5pt; }
.plain-label { font-size: 9.5pt; font-weight: bold; }
.lead td { padding: 7px 10px; }
.sound td { background-color: #e8f1fb; }
.doubtful td { background-color: #fff3cd; }
.alarming td { background-color: #fde3e1; }
.new-page { page-break-before: always; }
"""
_PRINT_STYLE = """
body { font-size: 8.5pt; } .list { font-size: 7.5pt; } .lead { font-size: 9.5pt; }
"""
_BROWSER_STYLE = f"""
body {{ max-width: 960px; margin: 24px auto; padding: 0 16px; font-size: 10pt; background: white; }}
img {{ width: 49.5%; height: auto; vertical-align: top; }}
img.wide {{ width: 100%; }}
h1, p, td {{ overflow-wrap: anywhere; }}
.list td {{ overflow-wrap: normal; }}
.scroll {{ overflow-x: auto; }}
.lead {{ font-size: 11pt; }}
@media screen and (max-width: 600px) {{
 img {{ width: 100%; }} .list td {{ white-space: nowrap; }} td.faint {{ width: 32%; }}
}}
@media print {{
 body {{ margin: 0; padding: 0; print-color-adjust: exact; }} h2 {{ break-after: avoid; }}
 .scroll {{ overflow-x: visible; }} tr {{ break-inside: avoid; }} {_PRINT_STYLE}
}}
@page {{ margin: 14mm 15mm; }}
"""


@dataclass(frozen=True)
class Figure:
    """`address` is what the image's src holds. A `wide` figure takes a row of its own."""

    name: str
    address: str
    wide: bool = False


@dataclass(frozen=True)
class Page:
    """`subject` is plain text, and `parts` are HTML from this module."""

    title: str
    subject: str
    parts: Sequence[str]

    def html(self, for_pdf: bool) -> str:
        title, made = escape(self.title), f"{datetime.date.today()}, NF Source {VERSION}"
        body = "\n".join(self.parts)
        # The policy lets the page show its own pictures and load or run nothing.
        return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{title}</title><style>{_STYLE}{_PRINT_STYLE if for_pdf else _BROWSER_STYLE}</style></head>
<body><h1>{title}</h1>
{paragraph(f"{self.subject}. Report of {made}.", "faint")}
{body}
</body></html>
"""


def paragraph(text: str, style: str = "typed") -> str:
    return f'<p class="{style}">{escape(text)}</p>' * bool(text)


def section(heading: str, *parts: str, new_page: bool = False) -> str:
    """Nothing if it has no content."""
    style = ' class="new-page"' * new_page
    return f"<h2{style}>{escape(heading)}</h2>{''.join(parts)}" * any(parts)


def lead(finding: str, *others: str, tone: str) -> str:
    """The box that a report starts with."""
    lines = "<br>".join([f"<b>{escape(finding)}</b>", *map(escape, filter(None, others))])
    return f'<table class="lead {tone}" width="100%"><tr><td>{lines}</td></tr></table>'


def facts(labelled: Iterable[tuple[str, str]], style: str = "typed") -> str:
    label_style = "plain-label" if style == "plain" else "faint"
    rows = "".join(
        f'<tr><td class="{label_style}" width="20%" valign="top">{escape(label)}</td>'
        f'<td class="{style}">{as_markup(text)}</td></tr>'
        for label, text in labelled
    )
    return f'<table width="100%">{rows}</table>' * bool(rows)


def table(shown: TextTable, rows: Iterable[int] | None = None) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag} align=center>{as_markup(c)}</{tag}>' for c in cells)}</tr>"

    shown = shown.without_empty_columns()
    chosen = range(shown.count) if rows is None else rows
    body = "\n".join(line("td", shown.row(row)) for row in chosen)
    return bool(body) * (
        '<div class="scroll"><table class="list" width="100%">'
        f"<thead>{line('th', shown.headers)}</thead>{body}</table></div>"
    )


def figures(shown: Iterable[Figure]) -> str:
    def image(figure: Figure) -> str:
        width, style = (_WIDTH, "wide") if figure.wide else (_WIDTH // 2 - 4, "half")
        name = escape(figure.name)
        return f'<img src="{figure.address}" alt="{name}" class="{style}" width="{width}">'

    rows: list[list[Figure]] = []
    for figure in shown:
        if rows and len(rows[-1]) == 1 and not (figure.wide or rows[-1][0].wide):
            rows[-1].append(figure)
        else:
            rows.append([figure])
    return "".join(f"<p>{''.join(map(image, row))}</p>" for row in rows)
