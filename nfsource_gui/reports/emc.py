"""Lines, clocks, parts and margins, as tables, sentences and report keys."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from nfsource_gui.analysis.derived.sweeps import spectrum
from nfsource_gui.analysis.model.result import Result
from nfsource_gui.emc.lines import (
    Comb,
    Line,
    ambient_frequencies,
    ambient_lines,
    find_combs,
    find_lines,
)
from nfsource_gui.emc.naming import Naming, name_sources
from nfsource_gui.emc.placing import as_fitted
from nfsource_gui.emc.site import SiteReading, site_reading, why_no_margin
from nfsource_gui.project.notes import Notes
from nfsource_gui.reports.cables import cable_caveat, cable_keys, cable_level_text, cable_mark
from nfsource_gui.reports.layout import layout_entry, layout_warnings
from nfsource_gui.reports.names import known_as as known_as
from nfsource_gui.reports.names import source_name
from nfsource_gui.reports.tables import TextTable, level_unit
from nfsource_gui.scan.scan import Sweep
from nfsource_gui.scan.units import format_frequency, format_si

NO_PASS = "An estimate for the board without its cables is never a pass."


def clock_text(comb: Comb) -> str:
    """With no more digits than its lines settle."""
    error = min(line.tolerance / order for line, order in zip(comb.lines, comb.orders, strict=True))
    digits = math.floor(math.log10(comb.fundamental)) - math.floor(math.log10(2 * error or 1)) + 1
    return format_si(comb.fundamental, "Hz", min(max(digits, 3), 6))


def line_table(sweep: Sweep, lines: Sequence[Line], combs: Sequence[Comb]) -> TextTable:
    (one, unit), peaks = level_unit(sweep.scans[0]), spectrum(sweep)[0]
    ambient = ambient_lines(lines, combs)

    def row(index: int) -> tuple[str, ...]:
        line = lines[index]
        clocks = (
            f"{comb.orders[comb.lines.index(line)]} × {clock_text(comb)}"
            for comb in combs
            if line in comb.lines
        )
        peak = f"{20 * math.log10(peaks[line.index] / one):.1f}"
        megahertz = f"{sweep.frequencies[line.index] / 1e6:.6g}"
        origin = "ambient" if line in ambient else ", ".join(clocks)
        return megahertz, origin, peak, f"{line.clearance_db:.0f}"

    return TextTable(("MHz", "Harmonic", unit, "S/N (dB)"), len(lines), row)


def comb_facts(sweep: Sweep) -> list[tuple[str, str]]:
    facts = [
        ("Clock", f"{clock_text(comb)}, orders {', '.join(map(str, comb.orders))}")
        for comb in find_combs(find_lines(sweep))
    ]
    if ambient := ", ".join(map(format_frequency, ambient_frequencies(sweep))):
        facts.append(("Ambient", f"{ambient}, off every clock and raised in the background"))
    return facts


def line_label(frequency: float, ambient: Sequence[float]) -> str:
    return format_frequency(frequency) + (", ambient" if frequency in ambient else "")


def harmonic_entries(sweep: Sweep) -> list[dict[str, Any]]:
    combs = find_combs(find_lines(sweep))
    return [{"fundamental_hz": comb.fundamental, "orders": comb.orders} for comb in combs]


def place_text(result: Result, position: Sequence[float]) -> str:
    axes = result.place_axes
    return ", ".join(f"{'xyz'[axis]} = {position[axis] * 1e3:z.1f} mm" for axis in axes)


def _best_removals(reading: SiteReading, name: Callable[[int], str], most: int) -> str:
    gains = [(gain, i) for i, gain in enumerate(reading.gains) if gain is not None]
    return "; ".join(
        f"{name(index)}: {'all of it' if gain > 60 else f'{gain:z.1f} dB'}"
        for gain, index in sorted(gains, reverse=True)[:most]
    )


def margin_facts(result: Result, notes: Notes) -> list[tuple[str, str]]:
    if (limit := notes.limit) is None:
        return []
    if (reading := site_reading(result, limit)) is None:
        return [("Margin", f"None. {why_no_margin(result, limit)}")]
    removals = _best_removals(reading, partial(source_name, result, notes), 5)
    caveat = cable_caveat(reading) if reading.cable or limit.cable else NO_PASS
    side = "below" if reading.margin >= 0 else "ABOVE"
    margin = f"{abs(reading.margin):.1f} dB {side} {limit.title}. {caveat}"
    return [
        (
            "Test site",
            f"{reading.level:.1f} dBµV/m r.m.s. at {reading.distance:g} m, {reading.polarisation} "
            f"(90 %: {reading.low:.1f} to {reading.high:.1f})",
        ),
        ("Margin", cable_level_text(result, reading) if reading.lacks_length else margin),
        *([("Removal gains", removals)] if removals else []),
    ]


def by_margin(results: Sequence[Result], notes: Notes) -> list[tuple[SiteReading, Result]]:
    """Those that have a margin, the worst first."""
    limit = notes.limit
    every = [(site_reading(result, limit), result) for result in results] if limit else []
    return sorted(((own, r) for own, r in every if own), key=lambda pair: pair[0].feared_margin)


def margin_table(results: Sequence[Result], notes: Notes, sweep: Sweep | None = None) -> TextTable:
    """In the order of `by_margin`."""
    rows = by_margin(results, notes)
    ambient = ambient_frequencies(sweep)

    def row(index: int) -> tuple[str, ...]:
        reading, result = rows[index]
        return (
            line_label(result.scan.frequency, ambient),
            f"{reading.margin:+.1f}{cable_mark(reading)}",
            f"{reading.level:.1f} ({reading.low:.1f} to {reading.high:.1f})",
            _best_removals(reading, partial(source_name, result, notes), 2),
        )

    headers = (
        "Frequency",
        "Margin (dB)" if notes.limit and notes.limit.cable else "Margin without cables (dB)",
        "dBµV/m r.m.s. (90 %)",
        "Gain from removing",
    )
    return TextTable(headers, len(rows), row)


def naming_keys(naming: Naming) -> dict[str, Any]:
    return {
        "part": naming.part.name,
        "part_candidates": list(naming.part.names),
        "net": naming.net.name,
        "net_candidates": list(naming.net.names),
    }


def add_emc_keys(report: dict[str, Any], result: Result, notes: Notes) -> None:
    if layout := notes.layout:
        report["layout"] = layout_entry(as_fitted(layout, result))
        report["warnings"] += [
            {"code": own.code, "message": own.message} for own in layout_warnings(layout)
        ]
        for source, naming in zip(report["sources"], name_sources(result, layout), strict=True):
            source |= naming_keys(naming)
    if (limit := notes.limit) is None:
        return
    if (reading := site_reading(result, limit)) is None:
        report["site"] = None
        report["warnings"].append({"code": "no-margin", "message": why_no_margin(result, limit)})
        return
    report["site"] = {
        "limit": limit.name,
        "distance_m": reading.distance,
        "polarisation": reading.polarisation,
        "level_dbuv_per_m": reading.level,
        "low_dbuv_per_m": reading.low,
        "high_dbuv_per_m": reading.high,
        "limit_dbuv_per_m": reading.limit,
        "margin_db": reading.margin,
        "removal_gain_db": list(reading.gains),
        **cable_keys(reading),
    }
