"""Finding the block of numbers in delimited text, with the lines above it."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from nfsource_gui.arrays import Flags, Phasors
from nfsource_gui.errors import InputError
from nfsource_gui.formats.files.limits import (
    MOST_COLUMNS,
    MOST_POINTS,
    MOST_VALUES,
    check_limit,
)
from nfsource_gui.formats.tables.cells import (
    Dialect,
    is_comment,
    sniff_dialect,
    without_trailing_blanks,
)

_HEAD_LINES = 3000
_SAMPLE_LINES = 60
_FEW_LABELS, _MOST_LABELS, _MOST_LABELLED = 16, 1000, 8
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t])"(?:[^"]|"")*+$')
_LONGEST_REMARK = 20
_DIGIT = re.compile(r"\d")
_STATES_FREQUENCY = re.compile(r"freq|hz\b", re.IGNORECASE)


@dataclass(eq=False)
class Table:
    """`numbers` is (rows, columns), NaN where a cell is empty or its column holds text.

    A column of a few recurring texts holds their indices into `labels` instead.
    """

    title: list[str]
    numbers: Phasors
    is_text: Flags
    is_complex: Flags
    dialect: Dialect
    names: list[str] | None = None
    notes: list[str] = field(default_factory=list)
    guesses: list[str] = field(default_factory=list)
    labels: tuple[str, ...] = ()

    def label(self, column: int, value: complex) -> str:
        return self.labels[int(value.real)] if self.is_text[column] and value == value else ""

    def column(self, index: int) -> Phasors:
        values = (
            np.full(len(self.numbers), np.nan) if self.is_text[index] else self.numbers[:, index]
        )
        return values if self.is_complex[index] else values.real


def numbers_table(
    columns: Sequence[Phasors], names: list[str] | None, title: Sequence[str] = ()
) -> Table:
    """A table of columns that are already numbers."""
    is_complex = np.array(
        [np.iscomplexobj(column) and column.imag.any() for column in columns], bool
    )
    no_text = np.zeros(len(columns), bool)
    return Table(list(title), np.column_stack(columns), no_text, is_complex, Dialect(None), names)


def _is_blank(line: str) -> bool:
    return not line.strip(" \t,;\"'|\u00a0")


class _Body:
    """The shape of the data rows, learnt from a sample of them."""

    def __init__(self, sample: list[str]) -> None:
        self.dialect = dialect = sniff_dialect(sample)
        rows = [dialect.split(line) for line in sample]
        rows = [cells for cells in rows if self._numbers_in(cells) * 2 >= sum(map(bool, cells)) > 0]
        if not rows:
            raise InputError("It holds no rows of numbers. Is it a scan?")
        self.cells = Counter(map(len, reversed(rows))).most_common(1)[0][0]
        rows = [cells for cells in rows if len(cells) == self.cells]
        check_limit(self.cells, MOST_COLUMNS, "columns")
        self.least_cells = max(len(without_trailing_blanks(cells)) for cells in rows)
        texts = np.array([[dialect.number(cell) is None for cell in cells] for cells in rows[-20:]])
        self.is_text: Flags = texts.mean(axis=0) > 0.5
        for index in range(3, self.cells):
            # A column of remarks is mostly empty.
            filled = [cells[index] for cells in rows if cells[index]]
            if 0 < len(filled) < len(rows) / 2 and not self._numbers_in(filled):
                self.is_text[index] = True
        self.is_complex = np.zeros(self.cells, bool)
        self._numeric = np.flatnonzero(~self.is_text[: self.least_cells]).tolist()
        self.labels: dict[str, int] = {}
        # Times and remarks differ from row to row, and tell no channels apart.
        self._labelled = [
            index
            for index in np.flatnonzero(self.is_text[: self.least_cells])[:_MOST_LABELLED].tolist()
            if all(cells[index] for cells in rows)
            and len({cells[index] for cells in rows}) <= _FEW_LABELS
        ]
        self.title: list[str] = []
        self._stray: tuple[int, str] | None = None
        self._skipped = 0

    def _numbers_in(self, cells: list[str]) -> int:
        return sum(bool(cell) and self.dialect.number(cell) is not None for cell in cells)

    def is_row(self, line: str) -> bool:
        cells = self.dialect.split(line)
        if is_comment(line) or _is_blank(line) or not self.least_cells <= len(cells) <= self.cells:
            return False
        values = [self.dialect.number(cells[index]) for index in self._numeric]
        if None in values:
            return False
        # A spreadsheet pads a short title line, such as "Points,41", to the table's width.
        present = sum(value == value for value in values)
        return present >= min(2, len(values)) and bool(cells[self._numeric[0]] or present > 2)

    def is_damaged_row(self, line: str) -> bool:
        """Mostly numbers from its first cell on, though not a whole row."""
        cells = without_trailing_blanks(self.dialect.split(line))
        if is_comment(line) or len(cells) < max(3, self.least_cells - 2):
            return False
        leads = all(self.dialect.number(cells[i]) is not None for i in self._numeric[:1])
        # A header's first cell, unlike a mistyped number, has no digit.
        leads = leads or (len(cells) == self.least_cells and bool(_DIGIT.search(cells[0])))
        return leads and self._numbers_in(cells) >= max(len(cells) - 2, 3)

    def is_matrix_heading(self, line: str) -> bool:
        """Evenly spaced numbers over all columns but the first, whose corner is blank."""
        numbers = [self.dialect.number(cell) for cell in self.dialect.split(line)]
        if len(numbers) != self.cells - 1 or len(numbers) < 4 or None in numbers:
            return False
        steps = np.diff(np.array(numbers).real)
        return bool(np.ptp(steps) < 0.05 * abs(steps[0]))

    def parse(self, lines: list[str], first_line: int) -> Phasors:
        fast = None if self._stray else self._parse_clean(lines)
        if fast is None:
            return self._parse_any(lines, first_line)
        for index in self._labelled:
            cells = (self.dialect.split(line)[index] for line in lines if line.strip())
            fast[:, index] = list(map(self._label_number, cells))
        return fast

    def _label_number(self, cell: str) -> float:
        if cell not in self.labels and len(self.labels) >= _MOST_LABELS:
            return np.nan
        return self.labels.setdefault(cell, len(self.labels))

    def _parse_clean(self, lines: list[str]) -> Phasors | None:
        """NumPy's parser, which is ten times faster, for a piece with nothing odd in it."""
        delimiter, text = self.dialect.delimiter, "\n".join(lines)
        if self.dialect.grouping or not text.strip() or self.is_complex.any():
            return None
        if delimiter is None and self.is_text.any():
            return None
        whole = delimiter is None or len(self._numeric) == self.cells
        if not whole and text.count(delimiter or "") != len(lines) * (self.cells - 1):
            return None
        if self.least_cells < self.cells:
            ending = (delimiter or "") * (self.cells - self.least_cells)
            if not all(line.endswith(ending) for line in lines):
                return None
        if delimiter != "," and "," in text:
            lines = text.replace(",", ".").split("\n")
        if self.is_text.any() and any(map(is_comment, lines)):
            return None
        try:
            found = np.loadtxt(
                lines,
                delimiter=delimiter,
                comments=None,
                quotechar='"',
                ndmin=2,
                usecols=None if whole else self._numeric,
            )
        except ValueError:
            return None
        if found.shape[1] != len(self._numeric):
            return None
        if len(self._numeric) == self.cells:
            return found
        if self._labelled and len(found) != len(lines):
            return None
        numbers = np.full((len(found), self.cells), np.nan)
        numbers[:, self._numeric] = found
        return numbers

    def _parse_any(self, lines: list[str], first_line: int) -> Phasors:
        rows = []
        for number, line in enumerate(lines, first_line):
            if _is_blank(line) or line in self.title:
                continue
            if is_comment(line):
                if _STATES_FREQUENCY.search(line):
                    self._stray = self._stray or (number, line)
                continue
            cells = self.dialect.split(line)
            values = [self.dialect.number(cell) for cell in cells]
            leading = values[self._numeric[0]] if len(values) > self._numeric[0] else None
            if leading is None and self._numbers_in(cells) * 2 <= max(self.least_cells, 2):
                self._stray, self._skipped = self._stray or (number, line), self._skipped + 1
                continue
            if self._stray:
                raise InputError(
                    f"Line {self._stray[0]} ('{self._stray[1].strip()[:40]}') interrupts the "
                    "table. Keep one table in the file, with a frequency column for a sweep."
                )
            rows.append(self._checked(cells, values, number))
        kind = complex if self.is_complex.any() else float
        return np.array(rows, kind).reshape(len(rows), self.cells)

    def _checked(
        self, cells: list[str], values: list[complex | float | None], number: int
    ) -> list[complex | float | None]:
        if len(cells) < self.least_cells or any(cells[self.cells :]):
            raise InputError(
                f"Line {number} has {len(without_trailing_blanks(cells))} cells where the table "
                f"has {self.least_cells}. The file may be cut off: mend or remove that line."
            )
        values = (values + [np.nan] * self.cells)[: self.cells]
        for index, value in enumerate(values):
            if index in self._labelled:
                values[index] = self._label_number(cells[index])
            elif self.is_text[index] or (value is None and index >= self.least_cells):
                values[index] = np.nan
            elif value is None:
                raise InputError(
                    f"Line {number}, column {index + 1}: '{cells[index][:30]}' is not a number. "
                    "Mend it, or leave the cell empty."
                )
            elif isinstance(value, complex):
                self.is_complex[index] = True
        return values

    @property
    def notes(self) -> list[str]:
        return [f"{self._skipped} lines of text below the table are skipped."] * bool(self._skipped)


def _sample(head: list[str]) -> list[str]:
    """Lines that are likely to be data: the last of the head that start like numbers."""
    filled = [line for line in head if _DIGIT.search(line) and not is_comment(line)]
    budget = max(4, 400_000 // max(map(len, filled[-_SAMPLE_LINES:]), default=1))
    mostly_digits = [
        line
        for line in filled[-8 * _SAMPLE_LINES :]
        if 3 * len(_DIGIT.findall(line[:200])) > sum(map(str.isalpha, line[:200])) * 2
    ]
    return mostly_digits[-min(budget, _SAMPLE_LINES) :]


def _first_row(body: _Body, head: list[str]) -> int:
    """Where the unbroken run of data rows starts; title lines may look like rows too."""
    filled = [i for i, line in enumerate(head) if not _is_blank(line) and not is_comment(line)]
    for place, index in enumerate(filled):
        if not body.is_row(head[index]):
            continue
        following = [head[i] for i in filled[place + 1 : place + 3]]
        if all(body.is_row(line) or body.is_damaged_row(line) for line in following[:1]):
            # A damaged first row must be reported, not taken for a title.
            while place and body.is_damaged_row(above := head[filled[place - 1]]):
                if body.is_matrix_heading(above):
                    break
                place -= 1
            return filled[place]
    cells = (cell for i in filled[:-20:-1] for cell in body.dialect.split(head[i]))
    odd = next((cell for cell in cells if body.dialect.number(cell) is None), None)
    raise InputError(
        "It holds no even rows of numbers. "
        + (f"Write cells such as '{odd[:30]}' as plain numbers." if odd else "Is it a scan?")
    )


def _with_whole_cells(pieces: Iterable[list[str]]) -> Iterator[list[str]]:
    """A quoted cell may hold line breaks. Its lines are joined, and blank ones keep the count."""
    held: list[str] = []
    for piece in pieces:
        lines, held = held + piece, []
        for first in [i for i, line in enumerate(lines) if '"' in line]:
            if lines[first].count('"') % 2 and _OPEN_QUOTE.search(lines[first]):
                following = lines[first + 1 : first + _LONGEST_REMARK]
                ends = [n for n, line in enumerate(following, 2) if line.count('"') % 2]
                while ends and sum(own.count('"') for own in lines[first : first + ends[0]]) % 2:
                    ends.pop(0)
                if ends and not _OPEN_QUOTE.search(lines[first + ends[0] - 1][1:]):
                    joined = " ".join(lines[first : first + ends[0]])
                    lines[first : first + ends[0]] = [joined, *[""] * (ends[0] - 1)]
                elif not ends and len(lines) - first < _LONGEST_REMARK:
                    lines, held = lines[:first], lines[first:]
                    break
        yield lines
    if held:
        yield held


def read_table(pieces: Iterable[list[str]], first_line: int = 1) -> Table:
    """Parse lines that come in pieces. `first_line` is the number of the first, for messages."""
    remaining: Iterator[list[str]] = _with_whole_cells(pieces)
    head: list[str] = []
    for piece in remaining:
        head += piece
        if len(head) >= _HEAD_LINES or sum(map(len, head)) > 20_000_000:
            break
    sample = _sample(head[:_HEAD_LINES])
    if not sample:
        empty = all(map(_is_blank, head))
        raise InputError("It is empty." if empty else "It holds no rows of numbers. Is it a scan?")
    body = _Body(sample)
    start = _first_row(body, head[:_HEAD_LINES])
    body.title = [line for line in head[:start] if not _is_blank(line)]
    blocks, line_number, rows = [], first_line + start, 0
    for piece in chain([head[start:]], remaining):
        blocks.append(body.parse(piece, line_number))
        line_number, rows = line_number + len(piece), rows + len(blocks[-1])
        check_limit(rows, MOST_POINTS, "rows or more")
        check_limit(rows * body.cells, 2 * MOST_VALUES, "numbers or more")
    if not rows:
        raise InputError("It holds no whole row of numbers. Is it cut off?")
    numbers = np.concatenate(blocks)
    mark = body.dialect.grouping
    guesses = [f"'{mark}' is taken to separate thousands."] if mark else []
    return Table(
        body.title,
        numbers,
        body.is_text,
        body.is_complex,
        body.dialect,
        None,
        body.notes,
        guesses,
        tuple(body.labels),
    )
