"""A sweep without its echoes, whose scans say what was taken out."""

from dataclasses import dataclass, fields, replace
from typing import Any
from weakref import WeakKeyDictionary

from nfsource_gui.analysis.antenna.echoes import Delays, Echo, delays_of, is_range, why_no_delays
from nfsource_gui.analysis.model.result import BenchFinding, Notice, Result
from nfsource_gui.errors import InputError
from nfsource_gui.scan.range_options import OPEN_GATE
from nfsource_gui.scan.scan import Scan, Sweep

# A delayed path that is left in is worth a word from this level up.
_NOTABLE_DB = -25.0
_LEVEL_SIGMA_DB = 0.5


@dataclass(frozen=True, eq=False)
class RangeScan(Scan):
    """A scan on its way to a solve, with what its result is to say of the range.

    `standard` is a standard horn's gain in dBi, after its scan. A project keeps no such scan, so
    an earlier result that was compared with it may stand in.
    """

    findings: tuple[BenchFinding, ...] = ()
    notices: tuple[Notice, ...] = ()
    standard: tuple[Scan | Result | None, float] | None = None

    @classmethod
    def of(cls, scan: Scan, **changes: Any) -> "RangeScan":
        return cls(**{own.name: getattr(scan, own.name) for own in fields(scan)} | changes)

    def plain(self) -> Scan:
        return Scan(**{own.name: getattr(self, own.name) for own in fields(Scan)})


def delay_text(seconds: float) -> str:
    return f"{seconds * 1e9:.3g} ns"


def gate_in_use(sweep: Sweep, gate: float | None) -> float:
    """In seconds: the one that was given, or else one that shuts out every clear reflection."""
    if gate is not None:
        return gate
    found = delays_of(sweep) if is_range(sweep) else None
    echoes = found.echoes if found else []
    return min((own.gate for own in echoes if own.is_reflection), default=OPEN_GATE)


def check_gate(sweep: Sweep, gate: float | None) -> None:
    if gate is None or gate == OPEN_GATE:
        return
    if (found := delays_of(sweep)) is None:
        raise InputError(f"It cannot be gated. {why_no_delays(sweep)} Leave out --gate.", "gate")
    # The ends may have been rounded, to be shown.
    if not 0.99 * found.narrowest_gate <= gate < found.longest_gate:
        raise InputError(
            f"These frequencies allow a gate from {delay_text(found.narrowest_gate)} to under "
            f"{delay_text(found.longest_gate)}, not {delay_text(gate)}.",
            "gate",
        )


def _strongest(echoes: list[Echo]) -> Echo | None:
    return max(echoes, key=lambda own: own.level_db, default=None)


def _left_in(found: Delays, gate: float) -> tuple[Notice, ...]:
    echo = _strongest([own for own in found.echoes if own.delay < gate and not own.is_alike])
    if echo is None or echo.level_db < _NOTABLE_DB:
        return ()
    cause = "It is a reflection." if echo.is_reflection else "It may be the antenna's own."
    message = (
        f"A path at {echo.level_db:.0f} dB, {delay_text(echo.delay)} after the direct wave, is "
        f"left in. {cause} A gate of {delay_text(echo.gate)} takes it out."
    )
    if echo.is_reflection:
        return (Notice("delayed-path", message),)
    # A lens makes such a wave, and a gate would falsify its pattern.
    return (Notice("late-wave", message),)


def _taken_out(found: Delays, gate: float) -> tuple[BenchFinding, ...]:
    findings = [BenchFinding("gate", gate, 0.0, "s", delay_text(gate))]
    if echo := _strongest([own for own in found.echoes if own.delay >= gate]):
        findings.append(BenchFinding("echo_level", echo.level_db, _LEVEL_SIGMA_DB, "dB"))
        findings.append(BenchFinding("echo_delay", echo.delay, echo.delay_sigma, "s"))
    return tuple(findings)


def _gated(sweep: Sweep, gate: float) -> Sweep:
    found = delays_of(sweep) if gate < OPEN_GATE or is_range(sweep) else None
    notices = _left_in(found, gate) if found else ()
    if found is None or gate == OPEN_GATE:
        noted = (RangeScan.of(own, notices=notices) if notices else own for own in sweep.scans)
        return replace(sweep, scans=tuple(noted))
    findings = _taken_out(found, gate)
    scans = (
        RangeScan.of(scan, values=values, findings=findings, notices=notices)
        for scan, values in zip(sweep.scans, found.gated(gate), strict=True)
    )
    return replace(sweep, scans=tuple(scans))


_LAST: WeakKeyDictionary[Sweep, tuple[float, Sweep]] = WeakKeyDictionary()


def gated(sweep: Sweep, gate: float | None = None) -> Sweep:
    """With only what arrives within `gate` seconds of the direct wave. None is automatic.

    Scans of which there is nothing to say stay as they are. The others are `RangeScan`s.
    """
    check_gate(sweep, gate)
    gate = gate_in_use(sweep, gate)
    if sweep not in _LAST or _LAST[sweep][0] != gate:
        _LAST[sweep] = gate, _gated(sweep, gate)
    return _LAST[sweep][1]
