"""Columns that say how a positioner or a robot moved the probe: angles, a radius, turns."""

from collections.abc import Sequence

import numpy as np

from nfsource_gui.arrays import Reals
from nfsource_gui.errors import InputError
from nfsource_gui.formats.tables.column_names import Column
from nfsource_gui.formats.tables.table import Table

# A whole turn in radians, with room for rounding and for a repeated last step.
FULL_TURN = 6.6
_RENAME = "Name the columns with --columns"


class Motions:
    """A table's columns of motion, by their meanings."""

    def __init__(self, table: Table, columns: Sequence[Column]) -> None:
        self.table = table
        self.columns = columns
        self.indices: dict[str, list[int]] = {}
        for index, column in enumerate(columns):
            meaning = column.role if column.role in ("x", "y", "z") else column.motion
            if meaning:
                self.indices.setdefault(meaning, []).append(index)

    def __contains__(self, meaning: str) -> bool:
        return meaning in self.indices

    def index(self, meaning: str) -> int:
        first, *others = self.indices[meaning]
        if others:
            names = " and ".join(f"'{self.columns[i].name}'" for i in (first, others[0]))
            raise InputError(f"{names} name the same thing. {_RENAME}.", "columns")
        return first

    def column(self, meaning: str) -> Column:
        return self.columns[self.index(meaning)]

    def numbers(self, meaning: str) -> Reals:
        index = self.index(meaning)
        numbers = self.table.column(index)
        if self.table.is_complex[index] or not np.isfinite(numbers).any():
            raise InputError(
                f"'{self.columns[index].name}' must hold plain numbers, with no unit in the cells.",
                "columns",
            )
        return np.where(np.isfinite(numbers), numbers.real, np.nan)

    def names(self, meanings: Sequence[str]) -> str:
        return ", ".join(f"'{self.column(meaning).name}'" for meaning in meanings)

    def largest(self, meanings: Sequence[str]) -> float:
        return max(float(np.nanmax(np.abs(self.numbers(meaning)))) for meaning in meanings)

    def radians(self, meanings: Sequence[str], guesses: list[str]) -> list[Reals]:
        """Angles without a unit share that of the others, or have the one that their size tells."""
        scales = {meaning: self.column(meaning).scale for meaning in meanings}
        if bare := [meaning for meaning in meanings if scales[meaning] is None]:
            stated = [scale for scale in scales.values() if scale]
            is_degrees = self.largest(bare) > FULL_TURN or bool(stated and stated[0] < 1)
            unit = "degrees" if is_degrees else "radians"
            guesses.append(f"The angles under {self.names(bare)} are taken to be in {unit}.")
            scales |= dict.fromkeys(bare, np.pi / 180 if is_degrees else 1.0)
        for meaning in meanings:
            if scales[meaning] == 1 and self.largest([meaning]) > 2 * FULL_TURN:
                raise InputError(
                    f"{self.names([meaning])} is headed as radians, but reaches "
                    f"{self.largest([meaning]):g}. {_RENAME}, ending its name in _deg.",
                    "columns",
                )
        return [self.numbers(meaning) * (scales[meaning] or 1.0) for meaning in meanings]

    def may_be_radians(self, meanings: Sequence[str]) -> bool:
        """Whether angles that are headed as degrees are all as small as radians would be."""
        is_degrees = any((self.column(meaning).scale or 1.0) < 1 for meaning in meanings)
        return is_degrees and 0.5 < self.largest(meanings) <= FULL_TURN
