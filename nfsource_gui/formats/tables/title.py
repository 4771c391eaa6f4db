"""What the lines above a table say: column names, frequency, units."""

import re
from dataclasses import replace

from nfsource_gui.formats.tables.cells import COMMENT_MARKS, Dialect, without_trailing_blanks
from nfsource_gui.formats.tables.column_names import lower_case, parse_column
from nfsource_gui.formats.tables.table import Table
from nfsource_gui.scan.units import FREQUENCY_UNITS, length_scale, plain_unit

_LINES_SEARCHED = 6
_UNIT_ONLY = re.compile(
    r"[\[(]?\s*(|-|[cmu]?m|mils?|in|inch|[kmg]?hz|deg|°|rad|db[\w/]*|[kmun]?[va](/m)?)\s*[\])]?"
)
_CONTINUES_NAME = re.compile(r"[\[(].*|phase|real|imag|re|im|mag|magnitude|deg|rad|db\S*", re.I)
_FREQUENCY = re.compile(
    r"(?<![a-z])(?<!start )(?<!stop )(?<!step )(?<!if )(?<!sample )(?<!sampling )"
    r"(?:freq(?:uency|uenz)?\.?|f(?=\s*[=:\[(]))[ _]*[\[(]?(?P<before>[kmgt]?hz)?[\])]?"
    r"[\s:=,;\"']*\+?(?P<number>(?:\d{1,3}(?: \d{3})+(?!\d)|\d[\d.,]*)(?:e[-+]?\d+)?)"
    r"[\s,;\"']*(?P<after>[kmgt]?hz)?"
)
# After any other word, as in "clock frequency", it may be that of something else.
_OWN_FREQUENCY = re.compile(
    r"(.*[^a-z ])? *((measure\w*|scan|test|cw|cent(er|re)|signal|solution|operating|the) +)?"
)
_EITHER = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
_VALUE_UNIT = re.compile(r"\bunits?[\s:=,;\"]+([^\s,;\"]+)")
_LENGTH_UNIT = re.compile(
    r"(?:\bx ?[\[(]|\b(?:length[ _])?units?[ _]?(?:of length)?[\s:=,;\"]+)(mm|cm|um|m|mils?|inch)\b"
)
_RADIUS = re.compile(
    r"(?:^[\W_]*|[,;] *|\b(?:scan|range|sphere|cylinder|measurement|arch)[ _]?)"
    r"(?:radius|rho|r)[ _]*[\[(]?(?P<before>[cm]?m|in)?[\])]?[\s:=,;\"]+"
    r"(?P<number>\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)[\s,;\"]*(?P<after>(?:[cm]?m|in|inch)\b)?"
)


def strip_comment(line: str) -> str:
    return line.strip(" ").lstrip("".join(COMMENT_MARKS)).strip(" ")


def _splits(line: str, dialect: Dialect) -> list[list[str]]:
    """Ways to split a header, which need not follow the rows' delimiter."""
    line = strip_comment(line)
    joined: list[str] = []
    for word in Dialect(None).split(line):
        if joined and _CONTINUES_NAME.fullmatch(word):
            joined[-1] += " " + word
        else:
            joined.append(word)
    bracketed = re.findall(r"\S+(?: +[\[(][^\])]*[\])])?(?: @ (?:\d+: )?\S+(?: [kMG]?Hz)?)?", line)
    others = [Dialect(delimiter).split(line) for delimiter in ",;\t"]
    return [dialect.split(line), bracketed, re.split(r"\s{2,}|\t", line), joined, *others]


def _fitted(cells: list[str], table: Table, width: int) -> list[str] | None:
    """The cells as one name per column, if their count allows it."""
    total, filled = table.numbers.shape[1], len(without_trailing_blanks(cells))
    if filled == width - 1 == len(cells) and _starts_with_index(table):
        cells = ["", *cells]
    elif filled > total and all(parse_column(cell).scale for cell in cells[:total]):
        # A remark follows names that are complete in themselves.
        return (
            cells[:total]
            if all(parse_column(c).role == "unknown" for c in cells[total:filled])
            else None
        )
    elif not (width <= len(cells) and filled <= total):
        return None
    return (cells + [""] * total)[:total]


def _starts_with_index(table: Table) -> bool:
    first = table.numbers[:100, 0].real
    return bool(table.is_text[0] or (first[1:] - first[:-1] == 1).all())


def _is_understood(name: str) -> bool:
    column = parse_column(name)
    return column.role != "unknown" or bool(column.motion)


def _of_two_rows(table: Table, width: int) -> list[str] | None:
    """Names over their parts, as Ex over Re and Im. A merged cell leaves blanks to its right."""
    rows = [table.dialect.split(strip_comment(line)) for line in table.title[-2:]]
    total = table.numbers.shape[1]
    if (
        len(rows) < 2
        or table.dialect.delimiter is None
        or not all(0 < len(row) <= total for row in rows)
    ):
        return None
    names, above = [], ""
    for upper, lower in zip(*((row + [""] * total)[:total] for row in rows), strict=True):
        above = upper or above
        both = f"{above} {lower}".strip() if lower or upper else ""
        names.append(lower if not _is_understood(both) and lower else both)
    return names if len(set(names[:width])) == width else None


def _meanings(names: list[str] | None) -> int:
    """How many different things the names mean."""
    columns = (replace(parse_column(name), name="") for name in (names or [])[:400])
    return len({column for column in columns if column.role not in ("unknown", "index")})


def find_names(table: Table, width: int, least_names: int) -> list[str] | None:
    """The header among the title lines. `width` counts the columns up to the last filled one."""
    units: list[str] | None = None
    best: tuple[int, list[str] | None] = (0, None)
    for line in reversed(table.title[-_LINES_SEARCHED:]):
        for cells in _splits(line, table.dialect):
            names = _fitted(cells, table, width)
            if names is None or not any(names):
                continue
            if all(_UNIT_ONLY.fullmatch(plain_unit(name)) for name in names):
                units = names
                break
            if units:
                names = [
                    name if parse_column(name).scale else f"{name} {unit}".strip(" -")
                    for name, unit in zip(names, units, strict=True)
                ]
            roles = [parse_column(name).role for name in names[:400]]
            known = sum(role not in ("unknown", "index") for role in roles)
            if known > best[0] and known >= min(least_names, width):
                best = (known, names)
        if best[1]:
            break
    joined = _of_two_rows(table, width)
    return joined if _meanings(joined) > max(_meanings(best[1]), 2) else best[1]


def _title_number(text: str, grouping: str | None) -> float | None:
    text = text.rstrip(".,")
    mantissa = text.partition("e")[0]
    marks = [mark for mark in ".," if mark in mantissa]
    grouping = next((mark for mark in marks if mantissa.count(mark) > 1), grouping)
    if len(marks) == 2:
        grouping = min(marks, key=mantissa.index)
    number = Dialect(None, grouping).number(text)
    return number if isinstance(number, float) else None


def title_frequency(table: Table) -> tuple[float, bool] | None:
    """The one frequency that the title states, and whether it leaves no doubt."""
    found = set()
    for line in (plain_unit(line[:500]) for line in table.title):
        for match in _FREQUENCY.finditer(line):
            unit, either = match["after"] or match["before"], _EITHER.fullmatch(match["number"])
            # 2,400 MHz above a table with decimal points counts thousands.
            is_grouped = bool(
                either and unit != "ghz" and table.dialect.decimal not in (None, either[1])
            )
            number = _title_number(match["number"], either[1] if either and is_grouped else None)
            is_own = _OWN_FREQUENCY.fullmatch(line[: match.start()])
            # No unit is only believable as hertz, and only for a radio frequency.
            if number and (unit or number >= 1e5):
                found.add(
                    (
                        number * FREQUENCY_UNITS[unit or "hz"],
                        bool(unit and is_own) and not is_grouped,
                    )
                )
    return max(found) if len({frequency for frequency, _ in found}) == 1 else None


def title_value_unit(title: list[str]) -> str | None:
    """The one unit of field or level that the title states, as in 'Unit: dBµV/m'."""
    named = {unit for line in title for unit in _VALUE_UNIT.findall(lower_case(line[:500]))}
    units = [unit for unit in named if parse_column(f"value {unit}").quantity]
    return units[0] if len(units) == 1 else None


def title_length_scale(title: list[str]) -> tuple[float, str] | None:
    units = {unit for line in title for unit in _LENGTH_UNIT.findall(plain_unit(line[:500]))}
    if len(units) != 1:
        return None
    unit = units.pop()
    return length_scale(unit) or 1.0, unit


def title_radius(title: list[str]) -> float | None:
    """The one radius of the range that the title states with a unit, in metres."""
    found = {
        float(match["number"].replace(",", ".")) * scale
        for line in title
        for match in _RADIUS.finditer(plain_unit(line[:500]))
        if (scale := length_scale(match["after"] or match["before"] or ""))
    }
    return found.pop() or None if len(found) == 1 else None


def title_value(title: list[str], key: str) -> str | None:
    """The word after `key:`, as native files write it."""
    for line in title:
        if found := re.search(rf"\b{key}[\s:=,;\"]+([a-z]+)", line[:500].lower()):
            return found[1]
    return None


def title_value_name(title: list[str]) -> str | None:
    """The title's name for the values of a matrix, such as 'Ey [dBµV/m]'."""
    for line in reversed(title):
        for cell in re.split(r"[,;:\t]", strip_comment(line[:500])):
            column = parse_column(cell)
            if (
                column.role == "value"
                and (column.component or column.part)
                and not column.frequency
            ):
                return cell.strip(' "')
    return None
