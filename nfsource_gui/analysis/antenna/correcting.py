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

Solve = Callable[[Scan, Settings], Steps[Result]]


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


def _comparison(result: Result) -> BenchFinding | None:
    return next((own for own in result.bench if own.name == "standard"), None)


def corrected(
    sweep: Sweep, scans: Sequence[Scan], texts: Mapping[str, str], runs: Sequence[Result] = ()
) -> list[Scan]:
    """These scans of the sweep as they are to be solved.

    `texts` are its read options, as typed, and `runs` are the results that its project holds.
    """
    options = range_options(texts)
    compared = {run.scan.frequency: replace(run, kept_fit=None) for run in runs if _comparison(run)}
    is_lacking = not (options.standard or compared) if options.standard_gain else options.standard
    if is_lacking:
        raise InputError(
            "A gain by comparison needs both --standard and --standard-gain.",
            "standard_gain" if options.standard else "standard",
        )
    whole = gated(sweep, options.gate)
    scans = [whole.scans[sweep.scans.index(scan)] for scan in scans]
    if not options.standard_gain:
        return list(scans)
    standards: list[Scan | Result | None] = [compared.get(scan.frequency) for scan in scans]
    if options.standard:
        horn = _standards(options.standard, texts, options.gate)
        standards = [_like(horn, scan) for scan in scans]
    gains = _gains_at(options.standard_gain, [scan.frequency for scan in scans])
    return [
        RangeScan.of(scan, standard=(standard, gain))
        for scan, standard, gain in zip(scans, standards, gains, strict=True)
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


def _gain_text(gain_dbi: float) -> str:
    return f", at {gain_dbi:.2f} dBi"


def _measured(
    standard: Scan, gain_dbi: float, settings: Settings, solve: Solve
) -> Steps[BenchFinding | Notice]:
    """The finding's value is the gain in dBi of a beam whose r·|E| is 1 V."""
    of_bench = Settings(**{name: getattr(settings, name) for name in _OF_THE_BENCH})
    try:
        horn = yield from quietly(solve(standard, of_bench), "Solving the standard horn")
    except InputError as error:
        raise InputError(f"Its standard horn, {standard.name}: {error}", "standard") from None
    beam = beam_of(horn)
    if beam is None or beam.theta_deg is None:
        cause = why_no_beam(horn) or "Its beam lies beyond the angles that its scan supports."
        return Notice("no-gain", f"The standard horn's scan gives no gain. {cause}")
    scale = float(gain_dbi - 20 * np.log10(beam.peak))
    of = standard.name + _gain_text(gain_dbi)
    return BenchFinding("standard", scale, beam.peak_sigma_db, "dB", of)


def _as_before(
    earlier: Result | None, gain_dbi: float, settings: Settings
) -> BenchFinding | Notice:
    if earlier and (finding := _comparison(earlier)):
        before, now = as_text(earlier.settings), as_text(settings)
        is_same = all(before.get(name) == now.get(name) for name in ("probe", "probe_factor"))
        if is_same and finding.of.endswith(_gain_text(gain_dbi)):
            return finding
    return Notice(
        "no-gain",
        "The project has no comparison with the standard horn for this frequency, probe and gain. "
        "Give its scan again, with --standard.",
    )


def with_range_findings(result: Result, solve: Solve) -> Steps[Result]:
    """The result with a plain scan, as projects store it. `solve` is for the standard horn."""
    if not isinstance(scan := result.scan, RangeScan):
        return result
    said: list[BenchFinding | Notice] = [*scan.findings, *scan.notices]
    if scan.standard:
        standard, gain_dbi = scan.standard
        if isinstance(standard, Scan):
            said.append((yield from _measured(standard, gain_dbi, result.settings, solve)))
        else:
            said.append(_as_before(standard, gain_dbi, result.settings))
    return replace(
        result,
        scan=scan.plain(),
        bench=(*result.bench, *(own for own in said if isinstance(own, BenchFinding))),
        warnings=(*result.warnings, *(own for own in said if isinstance(own, Notice))),
    )
