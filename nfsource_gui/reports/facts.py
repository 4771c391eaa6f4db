"""A scan, a file and a result as labelled lines of text."""

from collections.abc import Sequence

import numpy as np

from nfsource_gui.analysis.derived.emission import Emission, emissions
from nfsource_gui.analysis.model.result import Result
from nfsource_gui.formats.preview import Preview
from nfsource_gui.formats.shape_files import show_shape
from nfsource_gui.project.notes import Notes
from nfsource_gui.reports.beam import beam_facts, is_antenna, power_facts
from nfsource_gui.reports.bench import bench_sentences
from nfsource_gui.reports.names import source_name
from nfsource_gui.reports.raster import unrolled
from nfsource_gui.reports.tables import source_remark, with_unit
from nfsource_gui.reports.wording import component_name, listed
from nfsource_gui.scan.directions import direction_facts
from nfsource_gui.scan.layout import find_heights, find_layout
from nfsource_gui.scan.probe_factor import FACTOR_UNITS
from nfsource_gui.scan.scan import Scan, Sweep
from nfsource_gui.scan.shape import Shape
from nfsource_gui.scan.units import format_frequency, format_length

METHOD_NAMES = {
    "dmmse": "DMMSE",
    "tikhonov": "Tikhonov",
    "landweber": "Landweber",
    "implicit": "Implicit iteration",
}
AMPLITUDES = {"peak": "peak", "rms": "r.m.s."}
_QUANTITIES = {"field": "calibrated field", "volts": "probe voltage", "relative": "relative units"}
_SHOWN_ELSEWHERE = {"model", "axes", "ground", "description", "clocks", "remainder"}
_CLOCKS = {
    "shared": "The sources share a clock: their fields add",
    "separate": "The sources share no clock: their powers add",
    "partly shared": "Some of the sources share a clock",
    "undecided": "The scan does not show whether the sources share a clock",
}


def _plane_facts(scan: Scan) -> list[tuple[str, str]]:
    layout = find_layout(scan.points)
    shape = "line" if layout.is_line else "grid" if layout.regular else "scattered"
    counts = [
        round((layout.high[a] - layout.low[a]) / layout.step[a]) + 1 for a in layout.extended_axes
    ]
    points = f"{len(scan.points):,}, {shape}"
    if shape == "grid":
        points += f" of {counts[0]} × {counts[1]}"
    facts = [("Points", points)]
    for axis in layout.extended_axes:
        span = f"{layout.low[axis] * 1e3:.5g} to {layout.high[axis] * 1e3:.5g} mm"
        step = format_length(layout.step[axis], scan.wavelength)
        facts.append(
            (layout.axis_names[axis], f"{span}, {'' if layout.regular else 'mean '}step {step}")
        )
    heights, _ = find_heights(scan.points[:, layout.axes[2]], 1e-6)
    each = ", ".join(f"{height * 1e3:.5g}" for height in heights[:6])
    span = f"{heights[0] * 1e3:.5g} to {heights[-1] * 1e3:.5g}"
    facts.append((layout.axis_names[2], f"{each if len(heights) <= 6 else span} mm"))
    return facts


def scan_facts(scan: Scan) -> list[tuple[str, str]]:
    kind = _QUANTITIES[scan.quantity] + f", {AMPLITUDES[scan.amplitude]}" * (
        scan.quantity != "relative"
    )
    kind += "; no phase" * (not scan.has_phase)
    names = ", ".join(map(component_name, scan.components))
    if scan.directions is not None:
        names = f"{scan.components[0][0]} along the probe"
    facts = [("Components", f"{names}; {kind}")]
    if scan.is_spectrum:
        low, high = scan.points[:, 0].min(), scan.points[:, 0].max()
        facts.append(("Spectrum", f"{len(scan.points):,} samples, u = {low:.3g} to {high:.3g}"))
    elif unrolled(scan):
        facts.append(("Points", f"{len(scan.points):,}, around the device"))
        ends = zip("xyz", scan.points.min(axis=0) * 1e3, scan.points.max(axis=0) * 1e3, strict=True)
        facts += [(axis, f"{low:.5g} to {high:.5g} mm") for axis, low, high in ends if low < high]
    else:
        facts += _plane_facts(scan)
    facts += direction_facts(scan)
    if scan.views is not None:
        facts.append(("Views", str(len(np.unique(scan.views)))))
    if missing := int((~scan.measured).sum()):
        facts.append(("Missing samples", f"{missing:,}"))
    return facts


def sweep_facts(sweep: Sweep, scan: Scan) -> list[tuple[str, str]]:
    """How a file was understood; `scan` is the one of its frequencies to describe."""
    return [
        ("Format", sweep.format_name),
        ("Frequency", sweep.describe_frequencies()),
        *scan_facts(scan),
        *(("Note", note) for note in sweep.notes),
    ]


def preview_facts(found: Preview) -> list[tuple[str, str]]:
    """What is known of a file that cannot be read until a question is answered."""
    if not found.questions:
        return []
    facts = [("Format", found.format_name)]
    if table := found.table:
        facts.append(("Table", "{:,} rows, {:,} columns".format(*table.numbers.shape)))
        facts += [("Columns", ", ".join(table.names[:16]))] if table.names else []
    facts += [("Array", array.description) for array in found.arrays[:40]]
    if raw := found.raw:
        counts = "{:,} points × {:,} frequencies × {} components".format(*raw.counts)
        facts.append(("Values", counts))
        for axis, column in zip("xyz", raw.coordinates.T, strict=True):
            known = raw.metres_per_unit
            scale, unit = (1e3 * known, "mm") if known else (1, "(unit not given)")
            low, high = np.fmin.reduce(column) * scale, np.fmax.reduce(column) * scale
            facts.append((axis, f"{low:.5g} to {high:.5g} {unit}"))
        if raw.frequencies is not None and raw.frequencies.size:
            ends = dict.fromkeys(map(format_frequency, np.sort(raw.frequencies)[[0, -1]]))
            facts.append(("Frequency", " to ".join(ends)))
    return facts


def parameter_text(result: Result) -> str:
    parts = []
    for name, value in result.parameters.items():
        if name in _SHOWN_ELSEWHERE:
            continue
        label = name.removesuffix("_m").removesuffix("_count").replace("_", " ")
        if name.endswith("_m"):
            parts.append(f"{label} {format_length(value)}")
        elif name == "model_error":
            parts.append(f"{label} {100 * value:.2g} %")
        else:
            parts.append(f"{label} {value:.3g}" if isinstance(value, float) else f"{label} {value}")
    return ", ".join(parts)


def probe_factor_text(results: Sequence[Result]) -> str:
    """Its value at each of these lines, which share their settings."""
    first = results[0]
    if (factor := first.settings.probe_factor) is None:
        if first.calibrated:
            return "None is applied: the file holds field strengths."
        return "None is given, so the scan's levels are relative and predict no chamber level."
    unit = FACTOR_UNITS[first.scan.components[0][0]]
    if not (factor.frequencies or factor.loop_diameter):
        return f"{factor.at(first.scan.frequency):.1f} {unit}"
    frequencies = [own.scan.frequency for own in results]
    values = listed(
        [f"{factor.at(own):.1f} {unit} at {format_frequency(own)}" for own in frequencies], 4
    )
    if factor.loop_diameter:
        return f"{values}, estimated for a loop of {format_length(factor.loop_diameter)}"
    return values


def _shape_model(result: Result, shape: Shape) -> str:
    if result.settings.shape is None and shape.kind == "sphere":
        across = f"{2e3 * shape.sizes[0]:.0f} mm"
        body = f"a sphere {across} across, whose size was found from the scan"
    else:
        body = shape.kind if shape.corner_bytes else show_shape(shape)
    if result.model != "mixed":
        return f"electric currents on {body}"
    if result.sources and all(own.form == "point" for own in result.sources):
        return f"point sources, mapped as equivalent currents on {body}"
    return f"equivalent currents on {body}"


def fit_facts(result: Result) -> list[tuple[str, str]]:
    scan, axes = result.scan, result.parameters.get("axes")
    model = result.model + (f", along {' and '.join(axes)}" if axes else "")
    distance = [("Distance", format_length(result.distance, scan.wavelength))]
    if result.shape:
        model, distance = _shape_model(result, result.shape), [("Nearest probe", distance[0][1])]
    elif scan.is_spectrum:
        model, distance = "isotropic points along x", []
    elif result.description == "points" and result.sources:
        model = f"{listed(sorted({own.kind for own in result.sources}))} sources"
    if result.parameters.get("remainder"):
        model += " and a smooth background that none of them makes"
    noise = with_unit(result.noise_sigma[0], scan.unit(scan.components[0]))
    by_hand = int(result.excluded.sum())
    outliers = f"{int(result.rejected.sum()):,} of {int(scan.measured.sum()):,} samples rejected"
    return [
        ("Frequency", f"{format_frequency(scan.frequency)} (λ = {format_length(scan.wavelength)})"),
        *distance,
        *([("Probe factor", probe_factor_text([result]))] if result.settings.probe_factor else []),
        ("Method", METHOD_NAMES[result.settings.method]),
        ("Source model", model + ", on a ground plane" * result.settings.ground),
        ("Fit", f"{100 * result.relative_residual:.1f} % of the field unexplained; noise {noise}"),
        ("Outliers", outliers + f", {by_hand:,} excluded by hand" * bool(by_hand)),
        *_bench_facts(result),
    ]


def radiation_facts(result: Result, notes: Notes) -> list[tuple[str, str]]:
    """An antenna has a pattern and no emission level, unless it is a board or has a limit."""
    facts = switch_facts(result, notes)
    if not is_antenna(result) or result.settings.ground or notes.limit:
        facts += _emission_facts(result)
    return facts + (beam_facts(result) if is_antenna(result) else power_facts(result))


def result_facts(result: Result, notes: Notes) -> list[tuple[str, str]]:
    return fit_facts(result) + radiation_facts(result, notes)


def switch_facts(result: Result, notes: Notes | None = None) -> list[tuple[str, str]]:
    names = ", ".join(source_name(result, notes or Notes(), index) for index in result.switched_off)
    text = f"{names}: left out of every level, pattern, prediction and export"
    return [("Switched off", text)] if names else []


def path_facts(result: Result, notes: Notes) -> list[tuple[str, str]]:
    paths = [index for index, source in enumerate(result.sources) if source.path]
    return [(source_name(result, notes, index), source_remark(result, index)) for index in paths]


def _bench_facts(result: Result) -> list[tuple[str, str]]:
    found = bench_sentences(result.bench)
    lines = [sentence[0].upper() + sentence[1:] for sentence in found]
    if not lines and result.variants and result.description == "points":
        lines = ["Trusted as stated" if result.settings.ideal_bench else "No fault shows"]
    facts = [("Bench" * (not index), line) for index, line in enumerate(lines)]
    clocks = result.parameters.get("clocks")
    return facts + ([("Clocks", _CLOCKS[clocks])] if clocks else [])


def emission_text(own: Emission, scan: Scan) -> str:
    interval = f"90 %: {own.low:.1f} to {own.high:.1f}"
    level = (
        f"{own.level:.1f} dBµV/m {AMPLITUDES[scan.amplitude]} at {own.distance:g} m ({interval})"
    )
    return f"{level}, if all sources add in phase" if own.upper_estimate else level


def _emission_facts(result: Result) -> list[tuple[str, str]]:
    lines = [emission_text(own, result.scan) for own in emissions(result)]
    return [("Emission" * (not index), line) for index, line in enumerate(lines)]


def facts_as_text(facts: list[tuple[str, str]]) -> str:
    width = max(len(label) for label, _ in facts)
    return "\n".join(f"{label:<{width}}  {text}" for label, text in facts)
