"""What the user says of a cable: its length, and perhaps a clamp's reading and how it is laid."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nfsource_gui.emc.cable_clamp import parse_current, read_clamp_table
from nfsource_gui.errors import InputError
from nfsource_gui.scan.units import format_si, length_scale, split_quantity

LAYS = ("lying", "hanging")
_SHORTEST, _LONGEST = 0.05, 100.0
_EXAMPLES = "1m, 1m:30uA or 1m:clamp.csv"
# An analyser's reading of a line lies within this share of its frequency.
_SAME_LINE = 0.005


@dataclass(frozen=True)
class Cable:
    """`length` is in metres. A clamp read the largest r.m.s. current along it: one `current` in
    amperes for every line, or a `spectrum` of (hertz, dBµA), rising, from the file of that `name`.
    `lay` is one of `LAYS`, or empty where that is not known."""

    length: float
    current: float | None = None
    spectrum: tuple[tuple[float, float], ...] = ()
    name: str = ""
    lay: str = ""

    def __post_init__(self) -> None:
        if not _SHORTEST <= self.length <= _LONGEST:
            raise InputError(
                f"A cable is from {_SHORTEST:g} to {_LONGEST:g} m long, not {self.length:g} m."
            )
        if self.current is not None and not 0 < self.current < math.inf:
            raise InputError("A clamp's reading must be above zero.")
        if self.lay not in ("", *LAYS):
            raise InputError(f"A cable is {' or '.join(LAYS)}, not '{self.lay}'.")

    def __str__(self) -> str:
        """As a user would type it."""
        reading = format_si(self.current, "A", 4).replace(" ", "") if self.current else self.name
        return ":".join(filter(None, (f"{self.length:g}m", reading, self.lay)))

    def clamp_at(self, frequency: float) -> float | None:
        """In amperes. A spectrum is one of lines, so nothing is interpolated: the highest row at
        this frequency counts, and None comes back if there is none."""
        if not self.spectrum:
            return self.current
        hertz, levels = np.transpose(self.spectrum)
        reach = _SAME_LINE * frequency
        steps = np.diff(hertz)
        # A trace has a bin for every frequency. A list of a clock's lines has wide or uneven steps.
        if len(steps) >= 100 and hertz[0] <= frequency <= hertz[-1]:
            reach = max(reach, min(float(np.median(steps)), float(np.ptp(hertz)) / 100))
        near = levels[np.abs(hertz - frequency) <= reach]
        return float(1e-6 * 10 ** (near.max() / 20)) if len(near) else None


def _metres(text: str) -> float:
    number, unit = split_quantity(text, _EXAMPLES)
    if (scale := length_scale(unit)) is None:
        raise InputError(f"The cable's length, '{text}', needs a unit. Write it like {_EXAMPLES}.")
    return number * scale


def parse_cable(text: str, kept: Cable | None = None) -> Cable | None:
    """From LENGTH[:CURRENT or FILE][:lying or hanging]; None from no text.

    The name of a `kept` cable's spectrum stands for it, so its file need not be at hand.
    """
    if not text.strip():
        return None
    first, _, reading = (own.strip() for own in text.partition(":"))
    length = _metres(first)
    before, _, lay = (own.strip() for own in reading.rpartition(":"))
    lay = lay.lower() if lay.lower() in LAYS else ""
    reading = before if lay else reading
    if not reading:
        return Cable(length, lay=lay)
    if kept and reading == kept.name:
        return Cable(length, None, kept.spectrum, kept.name, lay)
    if spectrum := read_clamp_table(reading):
        return Cable(length, None, spectrum, Path(reading).name, lay)
    if (current := parse_current(reading)) is None:
        raise InputError(
            f"'{reading}' is no file, and no current such as 30uA or 29.5dBuA. Write the cable "
            f"like {_EXAMPLES}, perhaps followed by :{' or :'.join(LAYS)}."
        )
    return Cable(length, current, lay=lay)
