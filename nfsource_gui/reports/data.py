"""A result for other programs: JSON, CSV and the source map."""

import csv
import io
import json
import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from nfsource_gui.analysis.derived.emission import emissions
from nfsource_gui.analysis.derived.far_field import FarField, valid_angle
from nfsource_gui.analysis.derived.outliers import KEPT, list_outliers
from nfsource_gui.analysis.derived.sweeps import follow_sources, place_names
from nfsource_gui.analysis.model.levels import is_note
from nfsource_gui.analysis.model.result import BenchFinding, Moment, Notice, Result, Source
from nfsource_gui.arrays import decibels
from nfsource_gui.emc.lines import ambient_frequencies
from nfsource_gui.emc.suspects import rank_suspects
from nfsource_gui.formats.files.atomic import write_text
from nfsource_gui.formats.readers.native import complex_columns, place_columns, write_columns
from nfsource_gui.project.notes import Label, Notes
from nfsource_gui.reports.beam import beam_entry
from nfsource_gui.reports.bench import bench_sentence
from nfsource_gui.reports.elements import array_entry, deviation_entry, named_settings
from nfsource_gui.reports.emc import add_emc_keys, harmonic_entries
from nfsource_gui.reports.nets import asked_net_keys
from nfsource_gui.reports.settled import settled_keys
from nfsource_gui.reports.suspects import shortfall_warnings, suspect_entries
from nfsource_gui.reports.tables import naming_cells
from nfsource_gui.scan.scan import Sweep
from nfsource_gui.version import VERSION

SCHEMA = 1
_NUMBER = re.compile(r"-[\d.]+(e[-+]\d+)?")
_OTHER_KIND = {"electric": "magnetic", "magnetic": "electric"}
# What these concern is a direction, a delay or a file, which a script cannot know beforehand.
_PLAINLY_NAMED = ("reflection", "gate", "standard")


def _plain(value: Any) -> Any:
    """JSON's own types, with null for a number that is not finite."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _moment(moment: Moment) -> dict[str, list[float]]:
    return {axis: [part.real, part.imag] for axis, part in zip("xyz", moment, strict=True)}


def _moment_unit(result: Result, source: Source) -> str:
    return result.moment_unit(source.kind) if result.calibrated else "relative"


def _source(result: Result, index: int, label: Label) -> dict[str, Any]:
    source = result.sources[index]
    entry: dict[str, Any] = {
        "kind": source.kind,
        **{f"{axis}_m": value for axis, value in zip("xyz", source.position, strict=True)},
        "level_db": source.level_db,
        "share": source.share,
        "moment": _moment(source.moment),
        "moment_unit": _moment_unit(result, source),
        **{f"{a}_sigma_m": sigma for a, sigma in zip("xyz", source.position_sigma, strict=True)},
        "moment_sigma": source.moment_sigma,
        "extent_m": source.extent,
        "form": source.form,
        "reason": source.reason or None,
        "doubt": source.doubt or None,
        "switched_off": index in result.switched_off,
    }
    if profile := source.profile:
        entry |= {
            "path_m": source.path,
            "length_m": source.extent,
            "leaves_scan": source.leaves_scan,
            "is_cable": source.is_cable,
            "strongest_m": profile.strongest,
            "current": {
                "quantity": profile.quantity,
                "unit": profile.unit if result.calibrated else "relative",
                "along_m": profile.along,
                "values": [[value.real, value.imag] for value in profile.values],
            },
        }
    if source.clock:
        entry["clock"] = source.clock
    if source.other_moment:
        entry["other"] = {"kind": _OTHER_KIND[source.kind], "moment": _moment(source.other_moment)}
    if source.state:
        entry |= {"state": source.state, **deviation_entry(source)}
    if label.name or label.note:
        entry |= {"name": label.name, "note": label.note}
    return entry


def _outliers(result: Result) -> list[dict[str, Any]]:
    scan, found = result.scan, list_outliers(result)
    return [
        {
            "row": scan.rows[found.point[i]],
            "component": scan.components[found.component[i]],
            **{
                f"{a}_m": value for a, value in zip("xyz", scan.points[found.point[i]], strict=True)
            },
            "measured": [found.measured[i].real, found.measured[i].imag],
            "expected": [found.expected[i].real, found.expected[i].imag],
            "sigmas": found.sigmas[i],
            "decided_by": "user" if found.decision[i] else "automatic",
        }
        for i in np.flatnonzero(found.decision != KEPT)
    ]


def _bench_name(finding: BenchFinding) -> str:
    """With the axis, component or pass that it concerns, as in tilt_x."""
    if finding.name in _PLAINLY_NAMED:
        return finding.name
    concerned = finding.of.removeprefix("the probe").removesuffix("'s")
    return "_".join([finding.name, *re.findall(r"\w+", concerned)])


def _with_levels(warnings: Iterable[dict[str, str]]) -> list[dict[str, str]]:
    return [
        own | {"level": "note" if is_note(Notice(own["code"], own["message"])) else "warning"}
        for own in warnings
    ]


def _line_report(result: Result, notes: Notes) -> dict[str, Any]:
    scan, result = result.scan, notes.radiating(result)
    report: dict[str, Any] = _plain(
        {
            "schema": SCHEMA,
            "version": VERSION,
            "device": notes.device,
            "notes": notes.text,
            "scan": {
                "name": scan.name,
                "sha256": scan.checksum or None,
                "points": len(scan.points),
                "components": scan.components,
                "has_phase": scan.has_phase,
                "remarks": scan.remarks,
            },
            "frequency_hz": scan.frequency,
            "distance_m": result.distance,
            "method": result.settings.method,
            "model": result.model,
            "moments": "absolute" if result.calibrated else "relative",
            "amplitude": scan.amplitude,
            "settings": named_settings(result.settings),
            "parameters": result.parameters,
            "sources": [_source(result, *pair) for pair in enumerate(notes.labels_of(result))],
            "outliers": _outliers(result),
            "kept": [
                {"row": scan.rows[point], "component": name}
                for point, name in sorted(result.edits.kept)
                if point < len(scan.rows)
            ],
            "fit": {
                "relative_residual": result.relative_residual,
                "noise_sigma": result.noise_sigma[0],
            },
            "bench": [
                {
                    "name": _bench_name(own),
                    "of": own.of or None,
                    "value": own.value,
                    "sigma": own.sigma,
                    "unit": own.unit,
                    "text": bench_sentence(own),
                }
                for own in result.bench
            ],
            "emission": [
                {
                    "distance_m": own.distance,
                    "level_dbuv_per_m": own.level,
                    "low_dbuv_per_m": own.low,
                    "high_dbuv_per_m": own.high,
                    "amplitude": scan.amplitude,
                    "upper_estimate": own.upper_estimate,
                }
                for own in emissions(result)
            ],
            "far_field_valid_deg": valid_angle(result) if scan.has_phase else None,
            "beam": beam_entry(result),
            "array": array_entry(result),
            "warnings": [{"code": w.code, "message": w.message} for w in result.warnings],
            **settled_keys([result]),
            "seconds": {"solve": result.seconds},
        }
    )
    add_emc_keys(report, result, notes)
    report["warnings"] = _with_levels(report["warnings"])
    return report


def report_of(result: Result, notes: Notes) -> dict[str, Any]:
    """The JSON report. It has suspects only where they come from the map."""
    report = _line_report(result, notes) | asked_net_keys([result], notes)
    ranking = rank_suspects([result], notes.layout)
    report["warnings"] += _with_levels(shortfall_warnings(ranking))
    if ranking.is_from_map:
        report["suspects"] = suspect_entries(ranking)
    return report


def sweep_report_of(
    results: Sequence[Result], notes: Notes, sweep: Sweep | None = None
) -> dict[str, Any]:
    """The suspects, one report per frequency, and each place's source through them."""
    tracks = follow_sources(results)
    reports = [_line_report(result, notes) for result in results]
    places = [
        {
            "place": track.name,
            **{f"{axis}_m": value for axis, value in zip("xyz", track.position, strict=True)},
            "frequency_hz": track.frequencies,
            "source": [row for _, row in track.rising],
            "kind": [source.kind for source in track.sources],
            "moment_abs": [source.strength for source in track.sources],
            "level_db": decibels(track.fields, tracks[0].fields.max()).tolist(),
        }
        for track in tracks
    ]
    sweep = sweep or Sweep(
        tuple(sorted((r.scan for r in results), key=lambda scan: scan.frequency))
    )
    ranking = rank_suspects(results, notes.layout, sweep)
    return {
        "schema": SCHEMA,
        "suspects": suspect_entries(ranking),
        **asked_net_keys(ranking.voters, notes),
        "warnings": _with_levels(shortfall_warnings(ranking)),
        **settled_keys(results),
        "sweep": reports,
        "tracks": places,
        "harmonics": harmonic_entries(sweep),
        "ambient_hz": ambient_frequencies(sweep),
    }


def write_json(path: Path, content: dict[str, Any]) -> None:
    write_text(path, json.dumps(_plain(content), indent=1) + "\n")


def spreadsheet_text(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    is_risky = text.lstrip(' \t\r\n"').startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(
        text
    )
    return "'" + text if is_risky else text


def write_rows(path: Path, headers: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(headers)
    for row in rows:
        writer.writerow(spreadsheet_text(c) if isinstance(c, str) else _plain(c) for c in row)
    write_text(path, text.getvalue())


_DEVIATION_HEADERS = ("deviation_db", "deviation_deg", "deviation_sigma_db", "deviation_sigma_deg")
_SOURCE_HEADERS = (
    "source",
    "frequency_hz",
    "kind",
    "x_m",
    "y_m",
    "z_m",
    "level_db",
    "share",
    "moment_abs",
    *(f"moment_{axis}_{part}" for axis in "xyz" for part in ("re", "im")),
    "moment_unit",
    "x_sigma_m",
    "y_sigma_m",
    "z_sigma_m",
    "moment_sigma",
    "extent_m",
    "state",
    "name",
    "note",
    "form",
    "doubt",
    "place",
    "part",
    "net",
    "switched_off",
    *_DEVIATION_HEADERS,
)


def write_sources_csv(path: Path, results: Sequence[Result], notes: Notes) -> None:
    # A spreadsheet reads a CSV file in the local code page.
    in_ascii = str.maketrans({"·": "*", "²": "^2"})
    tracks = follow_sources(results) if len(results) > 1 else []
    rows = (
        (
            number,
            result.scan.frequency,
            source.kind,
            *source.position,
            source.level_db,
            source.share,
            source.strength,
            *np.array(source.moment).view(float),
            _moment_unit(result, source).translate(in_ascii),
            *source.position_sigma,
            source.moment_sigma,
            source.extent,
            source.state,
            label.name,
            label.note,
            source.form,
            source.doubt,
            place,
            *naming_cells(result, notes, number - 1),
            "yes" * (number - 1 in notes.radiating(result).switched_off),
            *map(deviation_entry(source).get, _DEVIATION_HEADERS),
        )
        for result in results
        for number, (source, label, place) in enumerate(
            zip(result.sources, notes.labels_of(result), place_names(tracks, result), strict=True),
            1,
        )
    )
    write_rows(path, _SOURCE_HEADERS, rows)


def write_map(path: Path, result: Result) -> None:
    cells = result.source_map
    parts = complex_columns(cells.parts, cells.values)
    bands = {"magnitude_sigma": cells.magnitude_sigma, "phase_sigma_rad": cells.phase_sigma}
    parts |= {name: sigma for name, sigma in bands.items() if sigma is not None}
    write_columns(path, {**place_columns(cells.positions), "magnitude": cells.magnitude, **parts})


def write_far_field(path: Path, pattern: FarField) -> None:
    theta, phi = np.meshgrid(pattern.theta_deg, pattern.phi_deg, indexing="ij")
    columns = {
        "theta_deg": theta.ravel(),
        "phi_deg": phi.ravel(),
        "rE_volts": pattern.magnitude.ravel(),
    }
    columns |= complex_columns(("rE_theta", "rE_phi"), pattern.field.reshape(-1, 2))
    write_columns(path, columns | {"settled": pattern.settled.ravel().astype(int)})
