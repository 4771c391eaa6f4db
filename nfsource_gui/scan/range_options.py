"""What a user can say about an antenna range: its gate, and a standard horn's scan."""

import re
from dataclasses import dataclass

from nfsource_gui.declared import number, option
from nfsource_gui.errors import InputError
from nfsource_gui.scan.units import parse_frequency, plain_unit, split_quantity

# The gate that takes nothing out.
OPEN_GATE = float("inf")
_SECONDS = {"ps": 1e-12, "ns": 1e-9, "us": 1e-6}
_GAINS_EXAMPLE = "9GHz:16.1dBi,11GHz:17.4dBi"

# Hertz and dBi, by rising frequency. A lone gain has no frequency.
Gains = tuple[tuple[float | None, float], ...]


def _parse_gate(text: str) -> float | None:
    if text.lower() in ("auto", "off"):
        return OPEN_GATE if text.lower() == "off" else None
    value, unit = split_quantity(text, "0.5ns")
    if plain_unit(unit) not in _SECONDS or not 0 < value < OPEN_GATE:
        raise InputError(f"'{text}' must be auto, off, or a time above zero, as in 0.5ns.")
    return value * _SECONDS[plain_unit(unit)]


def show_gate(seconds: float) -> str:
    return "off" if seconds == OPEN_GATE else f"{seconds * 1e9:.4g}ns"


def _parse_gain(text: str) -> float:
    return number(-30, 80)(re.sub(r"(?i)\s*dbi?$", "", text.strip()))


def _parse_gains(text: str) -> Gains:
    if ":" not in text:
        return ((None, _parse_gain(text)),)
    pairs = [part.split(":") for part in text.split(",")]
    if any(len(pair) != 2 for pair in pairs):
        raise InputError(f"'{text}' must pair frequencies with gains, as in {_GAINS_EXAMPLE}.")
    return tuple(sorted((parse_frequency(at), _parse_gain(gain)) for at, gain in pairs))


def _show_gains(gains: Gains) -> str:
    return ",".join(f"{at:.15g}Hz:{gain:g}dBi" if at else f"{gain:g}dBi" for at, gain in gains)


@dataclass(frozen=True, kw_only=True)
class RangeOptions:
    gate: float | None = option(
        None,
        "Gate",
        "For a file with many frequencies: keep only what arrives within this time of the direct "
        "wave, or 'off'. Automatic: take out a clear echo.",
        parse=_parse_gate,
        show=show_gate,
        example="0.5ns",
    )
    standard: str | None = option(
        None,
        "Standard horn",
        "A scan of an antenna of known gain, with the same feed, probe and receiver, read in the "
        "same way. It gives the gain by comparison.",
        example="horn.csv",
        is_file=True,
        takes_folder=True,
    )
    standard_gain: Gains | None = option(
        None,
        "Its gain",
        f"The standard horn's gain: one value, or several over a band, as in {_GAINS_EXAMPLE}.",
        parse=_parse_gains,
        show=_show_gains,
        example="16.5dBi",
    )
