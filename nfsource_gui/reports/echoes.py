"""A sweep's delayed paths and its gate, in words."""

from nfsource_gui.analysis.antenna.echoes import Delays, Echo
from nfsource_gui.analysis.antenna.gating import delay_text
from nfsource_gui.scan.range_options import OPEN_GATE
from nfsource_gui.scan.units import SPEED_OF_LIGHT, format_length

# For each finding of a range, as in `reports/bench.py`.
RANGE_SENTENCES = {
    "gate": "only what came within {of} of the direct wave was kept",
    "echo_level": "an echo {size} below the direct wave was taken out",
    "echo_delay": "the echo came {size} late",
    "standard": "the gain is by comparison with {of}",
}


def _echo_line(echo: Echo, gate: float) -> str:
    kind = "Echo" if echo.is_reflection else "Delayed path, perhaps the antenna's own"
    if echo.is_alike:
        kind = "Resonance or mismatch, with the antenna's own pattern"
    further = format_length(round(echo.delay * SPEED_OF_LIGHT, 3))
    fate = "taken out" if echo.delay >= gate else "left in"
    return f"{kind}: {echo.level_db:.0f} dB, {delay_text(echo.delay)} or {further} later; {fate}."


def delay_lines(delays: Delays, gate: float) -> list[str]:
    """`gate` is the one in use, in seconds."""
    lines = [_echo_line(own, gate) for own in delays.echoes] or ["No delayed path stands clear."]
    if gate == OPEN_GATE:
        lines.append("No gate is in use.")
    else:
        level = delays.level_beyond(gate)
        lines.append(f"Outside the gate of {delay_text(gate)} lies {level:.0f} dB.")
    lines.append(
        f"The band resolves {delay_text(delays.resolution)}. Delays repeat every "
        f"{delay_text(2 * delays.longest_gate)}."
    )
    return lines
