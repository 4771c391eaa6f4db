"""The two steps around a solve that a range needs, for the window, the commands and the API.

`corrected` gates the scans that are to be solved, and gives each its standard horn.
`with_range_findings` then moves what those scans say into their results.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from nfsource_gui.analysis.antenna.gating import RangeScan, delay_text, gate_in_use, gated
from nfsource_gui.analysis.derived.beam import beam_of, why_no_beam
from nfsource_gui.analysis.model.result import BenchFinding, Notice, Result
from nfsource_gui.analysis.model.settings import Settings
from nfsource_gui.declared import as_text, from_text, options_of, without_files
from nfsource_gui.errors import InputError
from nfsource_gui.formats.options import ReadOptions
from nfsource_gui.formats.registry import read_like
from nfsource_gui.scan.range_options import OPEN_GATE, Gains, RangeOptions
from nfsource_gui.scan.scan import Scan, Sweep
from nfsource_gui.scan.units import format_frequency
from nfsource_gui.solvers.steps import Steps, quietly

_SAME_FREQUENCY = 1e-3
# Over this share of the frequency, a horn's gain changes by about 0.1 dB.
_SAME_GAIN = 0.015
# What holds for the bench, whichever antenna is on it.
_OF_THE_BENCH = "probe", "probe_factor", "distance", "ideal_bench", "method"


def range_options(texts: Mapping[str, str]) -> RangeOptions:
    """From a file's read options, as typed."""
    return from_text(RangeOptions, {n: texts[n] for n in options_of(RangeOptions) if n in texts})


def _gains_at(gains: Gains, frequencies: list[float]) -> list[float]:
    known = [at for at, _ in gains if at] or [float(np.median(frequencies))]
    for frequency in frequencies:
        if not known[0] * (1 - _SAME_GAIN) <= frequency <= known[-1] * (1 + _SAME_GAIN):
            raise InputError(
                f"The standard horn's gain is not given for {format_frequency(frequency)}. Give it "
                "over the band, as in --standard-gain 9GHz:16.1dBi,11GHz:17.4dBi.",
                "standard_gain",
            )
    return [float(own) for own in np.interp(frequencies, known, [gain for _, gain in gains])]


def _like(standards: Sweep, scan: Scan) -> Scan:
    own = standards.nearest(scan.frequency)
    if abs(own.frequency / scan.frequency - 1) > _SAME_FREQUENCY:
        cause = f"has {standards.describe_frequencies()}, not {format_frequency(scan.frequency)}"
    elif not (own.has_phase and scan.has_phase):
        cause = "and this one both need phase, to give a gain"
    elif (own.quantity, own.amplitude) != (scan.quantity, scan.amplitude):
        cause = "has its values in another unit than this one"
    else:
        return own
    raise InputError(f"The standard horn's scan, {own.name}, {cause}.", "standard")


def _standards(path: str, texts: Mapping[str, str], gate: float | None) -> Sweep:
    own = {name: text for name, text in texts.items() if name not in options_of(RangeOptions)}
    try:
        sweep = read_like(Path(path), from_text(ReadOptions, without_files(ReadOptions, own)))
        return gated(sweep, gate)
    except InputError as error:
        raise InputError(f"Its standard horn: {error}", "standard") from None


def corrected(sweep: Sweep, scans: Sequence[Scan], texts: Mapping[str, str]) -> list[Scan]:
    """These scans of the sweep as they are to be solved. `texts` are its read options, as typed."""
    options = range_options(texts)
    if bool(options.standard) != bool(options.standard_gain):
        raise InputError(
            "A gain by comparison needs both --standard and --standard-gain.",
            "standard_gain" if options.standard else "standard",
        )
    whole = gated(sweep, options.gate)
    scans = [whole.scans[sweep.scans.index(scan)] for scan in scans]
    if not (options.standard and options.standard_gain):
        return list(scans)
    standards = _standards(options.standard, texts, options.gate)
    gains = _gains_at(options.standard_gain, [scan.frequency for scan in scans])
    return [
        RangeScan.of(scan, standard=(_like(standards, scan), gain))
        for scan, gain in zip(scans, gains, strict=True)
    ]


def gate_remarks(sweep: Sweep, texts: Mapping[str, str]) -> list[str]:
    """For whoever gets the corrected values without having asked for a gate."""
    if range_options(texts).gate or (gate := gate_in_use(sweep, None)) == OPEN_GATE:
        return []
    return [f"An echo is taken out by a gate of {delay_text(gate)}. Give gate='off' to keep it."]


def is_gate_stale(result: Result, sweep: Sweep, texts: Mapping[str, str]) -> bool:
    """Whether a result of this sweep was found with another gate."""
    used = next((own.value for own in result.bench if own.name == "gate"), OPEN_GATE)
    return used != gate_in_use(sweep, range_options(texts).gate)


def _compared(
    result: Result,
    standard: Scan,
    gain_dbi: float,
    solve: Callable[[Scan, Settings], Steps[Result]],
) -> Steps[Result]:
    """The finding's value is the gain in dBi of a beam whose r·|E| is 1 V."""
    given = as_text(result.settings)
    settings = Settings(**{n: getattr(result.settings, n) for n in _OF_THE_BENCH if n in given})
    try:
        horn = yield from quietly(solve(standard, settings), "Solving the standard horn")
    except InputError as error:
        raise InputError(f"Its standard horn, {standard.name}: {error}", "standard") from None
    beam = beam_of(horn)
    if beam is None or beam.theta_deg is None:
        cause = why_no_beam(horn) or "Its beam lies beyond the angles that its scan supports."
        notice = Notice("no-gain", f"The standard horn's scan gives no gain. {cause}")
        return replace(result, warnings=(*result.warnings, notice))
    scale = float(gain_dbi - 20 * np.log10(beam.peak))
    of = f"{standard.name}, at {gain_dbi:.2f} dBi"
    finding = BenchFinding("standard", scale, beam.peak_sigma_db, "dB", of)
    return replace(result, bench=(*result.bench, finding))


def with_range_findings(
    result: Result, solve: Callable[[Scan, Settings], Steps[Result]]
) -> Steps[Result]:
    """The result with a plain scan, as projects store it. `solve` is for the standard horn."""
    if not isinstance(scan := result.scan, RangeScan):
        return result
    result = replace(
        result,
        scan=scan.plain(),
        bench=(*result.bench, *scan.findings),
        warnings=(*result.warnings, *scan.notices),
    )
    if scan.standard is None:
        return result
    return (yield from _compared(result, *scan.standard, solve))
