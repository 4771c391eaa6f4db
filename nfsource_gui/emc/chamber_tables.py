"""Reading a test site's table of results, from a file or as it was pasted."""

import re
from collections.abc import Sequence
from itertools import pairwise, zip_longest
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from nfsource_gui.arrays import Reals
from nfsource_gui.emc.chamber import Chamber, ChamberLine
from nfsource_gui.errors import InputError
from nfsource_gui.formats.files.limits import check_limit
from nfsource_gui.formats.files.text import whole_text
from nfsource_gui.formats.level_tables import checked, decibel_unit, spaced_words
from nfsource_gui.formats.small_tables import SmallTable, about_file, read_small_table
from nfsource_gui.formats.tables.cells import Dialect
from nfsource_gui.scan.units import format_frequency

_EXAMPLE = "frequency_mhz,level_dbuv_per_m"
_MOST_LINES = 200
_MOST_BYTES = 1_000_000
# A star or an exclamation mark by a number shows the worst line, or one that failed.
_MARK = re.compile(r"(?<=\d)(?<!/0) ?[*!]+(?=[\s;,]|$)|(?<![^\s;,])\* ?(?=\d)")
_UNIT_CELL = re.compile(r"[^\d]{0,14}")
# Radiated emission is tested between these, in hertz.
_LOWEST, _HIGHEST = 9e3, 300e9
_LIMIT = re.compile(r"\blim|grenzwert")
_NO_LEVEL = re.compile(
    r"margin|\bover\b|delta|diff|factor|corr|gain|loss|uncert|transd|preamp|\baf\b|ambient"
)
_RAW = re.compile(r"read|\braw\b|meter|receiver")
_LEVEL = re.compile(r"level|result|emission|field|measure|\bqp|peak|\bpk\b|\bavg?\b|average")
# In the order in which a limit asks for them.
_DETECTORS = (r"\bqp|quasi", r"\bc?avg?\b|average", r"(?<!quasi)(?<!quasi[ -])peak|\bpk\b")
_METRES = r"(?<![\d.,])(\d+(?:\.\d+)?) ?m(?:et(?:er|re)s?)?(?![a-z\d])"
_DISTANCE = re.compile(rf"(?:\bat|@|distance\W*) ?{_METRES}(?! (?:height|high|above))")
_USUAL_DISTANCE = re.compile(r"(?<![\d.,])(3|10)[ -]?m(?![a-z\d])(?! cable)")


def _detector(heading: str) -> int:
    """An index into `_DETECTORS`, or their count where it names none."""
    words = spaced_words(heading)
    named = (index for index, pattern in enumerate(_DETECTORS) if re.search(pattern, words))
    return next(named, len(_DETECTORS))


def _numbers(found: SmallTable, index: int) -> Reals:
    if found.table.is_text[index] or found.table.is_complex[index]:
        raise InputError(
            f"The column '{found.columns[index].name}' holds text. Give it as plain numbers, with "
            "no unit or mark in the cells."
        )
    return np.asarray(found.table.column(index).real)


def _frequencies(found: SmallTable) -> Reals:
    along = [
        index
        for index, column in enumerate(found.columns)
        if column.role == "frequency" and not re.search(r"bw|bandw", spaced_words(column.name))
    ]
    if len(along) != 1 or not (scale := found.columns[along[0]].scale):
        raise InputError(f"It needs its headings, with their units, such as {_EXAMPLE}.")
    hertz = _numbers(found, along[0]) * scale
    for own in hertz[(hertz < _LOWEST) | (hertz > _HIGHEST)][:1]:
        raise InputError(
            f"No site tests at {format_frequency(own)}. Check the frequencies' unit and their "
            "decimal mark."
        )
    return hertz


def _field_columns(found: SmallTable) -> tuple[list[int], list[int]]:
    """Those of the levels, and those of the limits."""
    words = {index: spaced_words(column.name) for index, column in enumerate(found.columns)}
    words = {index: own for index, own in words.items() if not _NO_LEVEL.search(own)}
    units = {index: decibel_unit(found.columns[index].name) for index in words}
    in_field = [index for index in words if units[index] in ("uv/m", "uvm")]
    unstated = [index for index in words if not units[index] and not found.table.is_text[index]]
    limits = [index for index in (*in_field, *unstated) if _LIMIT.search(words[index])]
    levels = [index for index in in_field if index not in limits]
    if not levels and set(limits) & set(in_field):
        # Levels are in the unit of their limit.
        levels = [own for own in unstated if own not in limits and _LEVEL.search(words[own])]
    if not levels:
        raise InputError(f"It needs a column of levels in dBµV/m, as in {_EXAMPLE}.")
    if len(levels) > 1 and any(words[index].lstrip("([ ").startswith("db") for index in levels):
        raise InputError("A column has a unit and no name. Put each heading in one cell.")
    corrected = [index for index in levels if not _RAW.search(words[index])]
    return corrected or levels, limits


def _limit_column(found: SmallTable, level: int, limits: Sequence[int]) -> int | None:
    """The one for this level's detector."""
    detectors = {index: _detector(found.columns[index].name) for index in (level, *limits)}
    fitting = [index for index in limits if detectors[index] == detectors[level]] or limits
    if len(fitting) > 1:
        listed = ", ".join(f"'{found.columns[index].name}'" for index in fitting[:6])
        raise InputError(f"It has several columns of limits: {listed}. Keep one of them.")
    return fitting[0] if fitting else None


def _rows(found: SmallTable, levels: Sequence[int], limits: Sequence[int]) -> list[ChamberLine]:
    """Each row by the first detector that it has a level for, in each polarisation."""
    hertz = _frequencies(found)
    detectors = {index: _detector(found.columns[index].name) for index in levels}
    is_open = np.ones(len(hertz), bool)
    lines = []
    for detector in sorted(set(detectors.values())):
        rows = np.flatnonzero(is_open)
        for index in (own for own in levels if detectors[own] == detector and len(rows)):
            values = _numbers(found, index)
            beside = _limit_column(found, index, limits)
            allowed = values * np.nan if beside is None else _numbers(found, beside)
            for row in rows[np.isfinite(values[rows])]:
                limit = float(allowed[row]) if np.isfinite(allowed[row]) else None
                lines.append(ChamberLine(float(hertz[row]), float(values[row]), limit))
                is_open[row] = False
    # A row that has neither is a rule under the headings.
    for row in np.flatnonzero(is_open != np.isnan(hertz))[:1]:
        raise InputError(f"Data row {row + 1} lacks its frequency or its level. Mend or remove it.")
    if not lines:
        raise InputError("It has no row with a frequency and a level.")
    checked((line.frequency, line.level) for line in lines)
    return lines


def _worst_at_each_frequency(lines: Sequence[ChamberLine]) -> tuple[ChamberLine, ...]:
    """A report lists a line once for each polarisation and detector."""
    rising = sorted(lines, key=lambda line: line.level - (line.limit or 0))
    worst = {line.frequency: line for line in rising}
    return tuple(worst[frequency] for frequency in sorted(worst))


def _distance(found: SmallTable, levels: Sequence[int]) -> float | None:
    texts = [*(found.columns[index].name for index in levels), *found.table.title]
    named = {
        float(number)
        for text in map(spaced_words, texts)
        for number in _DISTANCE.findall(text) or _USUAL_DISTANCE.findall(text)
    }
    for index, column in enumerate(found.columns):
        if spaced_words(column.name).startswith("dist") and not found.table.is_text[index]:
            named |= {own for own in _numbers(found, index).tolist() if own in (1, 3, 5, 10, 30)}
    if len(named) > 1:
        listed = " and ".join(f"{own:g} m" for own in sorted(named))
        raise InputError(f"It names {listed}. Keep the results of one distance.")
    return named.pop() if named else None


def _with_one_heading(lines: list[str]) -> list[str]:
    """Laboratories put the units in a row of their own, under the names."""
    for index, (names, units) in enumerate(pairwise(lines)):
        delimiter = next((own for own in "\t;," if own in names and own in units), None)
        if delimiter is None or "freq" not in names.lower():
            continue
        cells = Dialect(delimiter).split
        if "hz" in units.lower() and all(map(_UNIT_CELL.fullmatch, cells(units))):
            pairs = zip_longest(cells(names), cells(units), fillvalue="")
            joined = delimiter.join(f"{name} {unit}".strip() for name, unit in pairs)
            return [*lines[:index], joined, *lines[index + 2 :]]
    return lines


def _small_table(name: str, text: str) -> SmallTable:
    """By way of a file, as every small table is read."""
    lines = _with_one_heading(_MARK.sub("", text).splitlines())
    with TemporaryDirectory() as folder:
        path = Path(folder, name)
        path.write_bytes("\n".join([*lines, ""]).encode("utf-8-sig", "replace"))
        found = read_small_table(str(path))
    assert found is not None
    return found


def chamber_of(text: str, name: str = "The test site's results, from the clipboard") -> Chamber:
    found = _small_table(name, text)
    with about_file(name):
        if not found.columns:
            raise InputError(f"It needs its headings, with their units, such as {_EXAMPLE}.")
        check_limit(len(found.table.numbers), _MOST_LINES, "rows of final results")
        levels, limits = _field_columns(found)
        lines = _worst_at_each_frequency(_rows(found, levels, limits))
        remarks = [*found.table.guesses]
        if len(levels) > 1:
            remarks.append(
                "Of several levels in a row, the quasi-peak counts, then the average, then the "
                "peak; and of those the highest."
            )
        return Chamber(name, lines, _distance(found, levels), tuple(remarks))


def read_chamber(path: Path) -> Chamber:
    with about_file(str(path)):
        check_limit(path.stat().st_size, _MOST_BYTES, "bytes")
        text = whole_text(path)
    return chamber_of(text, path.name)
