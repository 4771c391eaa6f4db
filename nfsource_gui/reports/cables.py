"""What a cable does to a margin, as sentences and report keys."""

from typing import Any

from nfsource_gui.analysis.model.result import Result
from nfsource_gui.emc.cable_level import CableLevel, cable_rows, leaving_current
from nfsource_gui.emc.site import CAVEAT, SiteReading
from nfsource_gui.scan.units import format_si

_ASK = "Give the cable's length."
_UNSEEN = "The cable is left out: it is switched off, or needs a clamp's reading at this line."
_BASES = {"clamp": "by the clamp", "scan": "from the scan", "worst case": "at the worst"}


def _cable_name(cable: CableLevel) -> str:
    current = format_si(cable.current, "A", 2)
    return f"a {cable.length:g} m cable ({current} {_BASES[cable.basis]})"


def _against(level: float, limit: float) -> str:
    return f"{abs(limit - level):.0f} dB {'under' if level <= limit else 'OVER'}"


def cable_caveat(reading: SiteReading) -> str:
    """What the reading covers, and what it does not."""
    cable = reading.cable
    if cable is None:
        return f"{CAVEAT} {_UNSEEN}" if reading.is_cable_given else CAVEAT
    if cable.is_in_margin:
        return f"This is an estimate for the board with {_cable_name(cable)}, and no other cable."
    if cable.is_stated:
        return (
            f"{CAVEAT} The scan shows no current on the cable. At the worst it could hide "
            f"{format_si(cable.current, 'A', 2)}, which the interval's top allows for. A clamp's "
            "reading would settle it."
        )
    return (
        "This is not a verdict: it is for the board without its cables, and a net current leaves "
        f"the board. On {_cable_name(cable)} that would be about "
        f"{_against(cable.level, reading.limit)} the limit. {_ASK}"
    )


def cable_level_text(result: Result, reading: SiteReading | None, margin: str = "") -> str:
    """The answer's sentences on a cable, around the reading's `margin` in words. Empty where the
    scan shows no cable and the user gave none."""
    cable = reading.cable if reading else None
    if reading is None or cable is None:
        rows = [result.sources[index] for index in cable_rows(result)]
        if not rows:
            is_left_out = reading is not None and reading.is_cable_given
            return f"Not a verdict: {margin}, for the board alone. {_UNSEEN}" if is_left_out else ""
        current = format_si(leaving_current(result, rows[0]), "A", 2)
        size = f" of {current} r.m.s." if result.calibrated else ""
        return f"A net current{size} leaves the board. On a cable, it may radiate far more."
    if cable.is_in_margin:
        return f"{margin}, with {_cable_name(cable)}."
    if cable.is_stated:
        return (
            f"Not a verdict: the board without its cables is "
            f"{_against(reading.level, reading.limit)} the limit, and {_cable_name(cable)} could "
            f"make that {_against(reading.high, reading.limit)}. The scan shows no current on it, "
            "so give a clamp's reading."
        )
    return (
        f"Not a verdict: a net current leaves the board. On {_cable_name(cable)} it would be about "
        f"{_against(cable.level, reading.limit)} the limit. {_ASK} The board without its cables is "
        f"{_against(reading.level, reading.limit)}."
    )


def cable_mark(reading: SiteReading | None) -> str:
    """To follow a margin in a table."""
    if reading is None or reading.cable is None:
        return ""
    return ", with the cable" if reading.has_cable else ", no verdict: cable left out"


def cable_keys(reading: SiteReading) -> dict[str, Any]:
    """To join the report's `site`. Currents are r.m.s."""
    cable, entry = reading.cable, None
    if cable:
        entry = {
            "length_m": cable.length,
            "length_given": cable.is_stated,
            "current_a": cable.current,
            "current_from": cable.basis,
            "polarisation": cable.polarisation,
            "level_dbuv_per_m": cable.level,
            "low_dbuv_per_m": cable.low,
            "high_dbuv_per_m": cable.high,
        }
    return {"caveat": cable_caveat(reading), "includes_cable": reading.has_cable, "cable": entry}
