"""Splitting lines into cells and cells into numbers, however they were saved."""

import csv
import math
import re
from collections import Counter
from dataclasses import dataclass

COMMENT_MARKS = ("#", "%", "//", "!", "**")
_DELIMITERS = ("\t", ";", ",", "|", None)
_MISSING = re.compile(
    r"|-+|\?|n/?a|null|none|[-+]?(nan|inf|infinity|1\.#\w+)|nan\(ind\)|-nan\(ind\)"
    r"|#(n/a|nv|value!|wert!|num!|ref!|div/0!|name\?)",
    re.IGNORECASE,
)
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_SHEET_ERROR = re.compile(r"#(n/a|nv\b|(value|wert|num|ref|div/0)!|name\?)", re.IGNORECASE)
_GROUPED = {
    ",": re.compile(r"[-+]?\d{1,3}((,\d{3}){2,}(\.\d*)?|(,\d{3})+\.\d*)"),
    ".": re.compile(r"[-+]?\d{1,3}((\.\d{3}){2,}(,\d*)?|(\.\d{3})+,\d*)"),
}
# Either a decimal or a count of thousands.
_EITHER = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}[{mark}]\d{{3}}") for mark in ",."}
_DECIMAL = re.compile(r"[-+]?\d*([.,])\d+([eE][-+]?\d+)?")
_SPACED_GROUPS = re.compile(r"[-+]?\d{1,3}([ '’\u00a0\u202f]\d{3})+([.,]\d*)?")
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\\.?"
_SPACED_DATE = re.compile(rf"\b(\d{{1,2}}\.? {_MONTH}|{_MONTH} \d{{1,2}},?) \d{{4}}\b", re.I)
_SPACED_COMPLEX = re.compile(r"(?<=\d)\s+([-+])\s+(?=[\d.]\S*[ij]\b)")


@dataclass(frozen=True)
class Dialect:
    """`delimiter` None is any run of spaces. `grouping` is the thousands mark and `decimal` the
    decimal mark, where the cells show them."""

    delimiter: str | None
    grouping: str | None = None
    decimal: str | None = None

    def split(self, line: str) -> list[str]:
        if self.delimiter is None:
            line = _SPACED_DATE.sub(lambda date: date[0].replace(" ", "-"), line)
            if "i" in line or "j" in line:
                line = _SPACED_COMPLEX.sub(r"\1", line)
            if '"' not in line:
                return line.split()
            line = line.strip().replace("\t", " ")
        if '"' in line:
            try:
                rows = csv.reader([line], delimiter=self.delimiter or " ", skipinitialspace=True)
                return [cell.strip() for cell in next(rows)]
            except csv.Error:
                pass
        return [cell.strip() for cell in line.split(self.delimiter)]

    def number(self, cell: str) -> complex | float | None:
        """The cell's value, NaN if it is marked as missing, or None if it is text."""
        if self.grouping and self.grouping in cell:
            if not (
                _GROUPED[self.grouping].fullmatch(cell) or _EITHER[self.grouping].fullmatch(cell)
            ):
                return None
            cell = cell.replace(self.grouping, "")
        if "_" in cell:
            return None
        try:
            return float(cell.replace(",", "."))
        except ValueError:
            pass
        cell = cell.translate(_FULL_WIDTH)
        cell = cell.strip("'\"= \u00a0").replace("−", "-").replace("–", "-")
        if _MISSING.fullmatch(cell):
            return math.nan
        if _SPACED_GROUPS.fullmatch(cell):
            cell = re.sub(r"[^-+\d.,]", "", cell)
        text = cell.lower().replace(",", ".")
        try:
            return float(text.replace("d", "e"))
        except ValueError:
            return _complex(text)


def _complex(text: str) -> complex | None:
    if not re.search(r"\d|nan", text) or not re.search("[ij]", text):
        return None
    text = text.strip("()").replace(" ", "").replace("+-", "-")
    if found := re.fullmatch(r"(.*[-+])[ij]\*?([\d.].*)", text):
        text = f"{found[1]}{found[2]}j"
    try:
        return complex(re.sub(r"\*?[ij]$", "j", text))
    except ValueError:
        return None


def is_comment(line: str) -> bool:
    start = line.lstrip(" \t\"'")
    return start.startswith(COMMENT_MARKS) and not _SHEET_ERROR.match(start)


def without_trailing_blanks(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def _tabs_suffice(line: str) -> bool:
    """Tabs alone part the numbers, so a space, as in '5 mm', lies inside a cell."""
    tabs = Dialect("\t")
    cells = [cell for cell in tabs.split(line)[:200] if cell]
    texts = [cell for cell in cells if tabs.number(cell) is None]
    return len(texts) * 2 < len(cells) and all(
        sum(tabs.number(word) is not None for word in Dialect(None).split(text)) < 2
        for text in texts
    )


def sniff_dialect(lines: list[str]) -> Dialect:
    """The dialect that turns the most of these lines into even rows of numbers."""

    def with_grouping(delimiter: str | None) -> Dialect:
        cells = [cell for line in lines for cell in Dialect(delimiter).split(line)[:200]]
        marks = [mark for mark, form in _GROUPED.items() if any(map(form.fullmatch, cells))]
        decimals = [(found[1], cell) for cell in cells if (found := _DECIMAL.fullmatch(cell))]
        sure = {mark for mark, cell in decimals if not _EITHER[mark].fullmatch(cell)}
        decimal = sure.pop() if len(sure) == 1 else None
        marks += [mark for mark, _ in decimals if decimal and mark != decimal]
        return Dialect(delimiter, marks[0] if marks else None, decimal)

    def quality(dialect: Dialect) -> float:
        shares, widths = [], Counter[int]()
        for line in lines:
            cells = dialect.split(line)
            filled = [cell for cell in cells[:200] if cell]
            numbers = sum(dialect.number(cell) is not None for cell in filled)
            shares.append(numbers / max(len(filled), 1) * (1 if len(cells) > 1 else 0.6))
            widths[len(cells)] += 1
        evenness = max(widths.values()) / len(lines)
        return round(sum(shares) / len(lines) * (0.8 + 0.2 * evenness), 6)

    present = [d for d in _DELIMITERS if d is None or any(d in line for line in lines)]
    # Tabs that only pad columns come in uneven numbers.
    tab_counts = Counter(line.count("\t") for line in lines if "\t" in line and _tabs_suffice(line))
    if max(tab_counts.values(), default=0) > 0.9 * len(lines):
        present.remove(None)
    return max((with_grouping(delimiter) for delimiter in present), key=quality)
