"""An array's elements as sentences, a table, report keys, maps and a file of weights."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from nfsource_gui.analysis.derived.beam import beam_of
from nfsource_gui.analysis.elements.intent import AGAINST
from nfsource_gui.analysis.elements.pitch import pitch_of
from nfsource_gui.analysis.elements.weights import (
    can_be_corrected,
    weights_of,
    why_no_weights,
    with_weights,
)
from nfsource_gui.analysis.model.result import Result, Source
from nfsource_gui.analysis.model.settings import Settings
from nfsource_gui.arrays import Indices, Reals
from nfsource_gui.declared import as_text
from nfsource_gui.emc.doubts import is_void
from nfsource_gui.formats.readers.native import write_columns
from nfsource_gui.reports.pictures import Picture
from nfsource_gui.reports.tables import TextTable
from nfsource_gui.reports.wording import counted, listed, sentences

FAULTS = {"dead": "dead", "weak": "weak", "strong": "too strong", "phase": "out of phase"}
# After one of these warnings, a fault may have gone unseen.
_INCONCLUSIVE = {
    "elements-unexplained",
    "elements-from-map",
    "elements-without-intent",
    "golden-unused",
    "many-outliers",
}
_FIGURED = 3
# A scatter of the feeds, as a share of them, that is worth a sentence.
_NOTED_SCATTER = 0.06
_PIXELS_IN_PITCH, _MOST_PIXELS = 24, 800


def is_array(result: Result) -> bool:
    return any(source.state for source in result.sources)


def faulty_rows(result: Result) -> list[int]:
    return [row for row, source in enumerate(result.sources) if source.state in FAULTS]


def _has_phases(result: Result) -> bool:
    return all(own.deviation and math.isfinite(own.deviation.degrees) for own in result.sources)


def _against(result: Result) -> str:
    """Runs of earlier releases were judged against the median."""
    reference = result.parameters.get("judged_against")
    if reference != "inferred":
        return AGAINST[reference] if reference else "their median"
    if not _has_phases(result):
        return "the others' sizes"
    angles = [
        f"{angle:z.1f}° in {axis}"
        for axis in "xyz"
        if abs(angle := result.parameters.get(f"steering_{axis}_deg", 0.0)) >= 0.5
    ]
    steering = f"steered {listed(angles)}" if angles else "not steered"
    return f"a smooth taper inferred from the scan, {steering}"


def _fault_text(source: Source, number: int) -> str:
    if source.deviation is None or source.state == "dead":
        return str(number)
    if source.state == "phase":
        return f"{number} by {source.deviation.degrees:+.0f}°"
    return f"{number} by {source.deviation.db:+.1f} dB"


def _fault_clauses(result: Result) -> list[str]:
    clauses = []
    for state, words in FAULTS.items():
        found = [(own, n) for n, own in enumerate(result.sources, 1) if own.state == state]
        if found:
            is_few = len(found) <= _FIGURED
            names = [_fault_text(own, n) if is_few else n for own, n in found]
            verb, noun = ("are", "numbers") if len(found) > 1 else ("is", "number")
            clauses.append(f"{len(found):,} {verb} {words} ({noun} {listed(names)})")
    return clauses


def _scatter_text(result: Result) -> str:
    if not _has_phases(result) or result.parameters["feed_scatter"] < _NOTED_SCATTER:
        return ""
    errors = [
        (own.deviation.db, own.deviation.degrees)
        for own in result.sources
        if own.deviation and can_be_corrected(own)
    ]
    if not errors:
        return ""
    level, degrees = np.sqrt(np.mean(np.square(errors), axis=0))
    return f"The feeds scatter by {level:.1f} dB and {degrees:.0f}° r.m.s."


def elements_finding(result: Result) -> str:
    """It clears the elements only where the fit and the scan allow that."""
    count = counted(len(result.sources), "element")
    is_unsure = is_void(result) or any(own.code in _INCONCLUSIVE for own in result.warnings)
    unknown = sum(bool(own.doubt) for own in result.sources)
    if not is_void(result) and (clauses := _fault_clauses(result)):
        found = f"Of {count}, {listed(clauses)}."
        found += " This fit cannot clear the others." if is_unsure else ""
    elif is_unsure or unknown == len(result.sources):
        found = f"This fit cannot tell whether any of the {count} is faulty."
    elif unknown:
        found = f"Of {count}, {len(result.sources) - unknown:,} show no fault."
    elif _has_phases(result):
        found = f"Of {count}, none is dead, weak, too strong or out of phase."
    else:
        found = f"Of {count}, none is dead or weak."
    return sentences(
        found,
        f"{unknown:,} cannot be judged." if unknown and not is_unsure else "",
        f"They are judged against {_against(result)}.",
        "" if is_unsure else _scatter_text(result),
    )


def _side_lobes(result: Result) -> tuple[float, float] | None:
    """In dB: as found, and with the weights."""
    if why_no_weights(result):
        return None
    before, after = (
        beam and beam.side_lobe_db for beam in (beam_of(result), beam_of(with_weights(result)))
    )
    return (before.value, after.value) if before and after else None


def weights_text(result: Result) -> str:
    if reason := why_no_weights(result):
        return reason
    left = [n for n, own in enumerate(result.sources, 1) if not can_be_corrected(own)]
    lobes = _side_lobes(result)
    return sentences(
        "The weights would take the side lobe from {:.1f} to {:.1f} dB.".format(*lobes)
        if lobes
        else "",
        f"They cannot correct {listed(left)}." if left else "",
    )


def element_facts(result: Result) -> list[tuple[str, str]]:
    text = weights_text(result) if is_array(result) and not why_no_weights(result) else ""
    return [("Weights", text)] if text else []


def element_texts(result: Result) -> list[str]:
    """For the terminal: the faults' rows, and what the weights would do."""
    table = element_table(result) if is_array(result) else None
    rows = faulty_rows(result)
    texts = [f"{label}: {text}" for label, text in element_facts(result)]
    if table and rows:
        faults = TextTable(table.headers, len(rows), lambda index: table.row(rows[index]))
        texts.insert(0, faults.as_plain_text())
    return texts


def named_settings(settings: Settings) -> dict[str, str]:
    """As text, with a golden unit's name in place of its samples."""
    return as_text(settings) | ({"golden": settings.golden.name} if settings.golden else {})


def _with_sigma(value: float, sigma: float) -> str:
    return f"{value:+z.1f} ± {math.ceil(10 * sigma) / 10:.1f}" if math.isfinite(value) else ""


def _deviation_cells(source: Source) -> tuple[str, str]:
    if (own := source.deviation) is None:
        return "", ""
    if source.state == "dead":
        return f"{own.db:.0f}", ""
    return _with_sigma(own.db, own.db_sigma), _with_sigma(own.degrees, own.degrees_sigma)


def _places_mm(result: Result) -> Reals:
    places = np.array([own.position for own in result.sources])
    return np.asarray(1e3 * places[:, sorted(result.place_axes)])


def element_table(result: Result) -> TextTable:
    places = _places_mm(result)
    weights = None if why_no_weights(result) else weights_of(result)

    def row(index: int) -> tuple[str, ...]:
        source = result.sources[index]
        corrections = () if weights is None else weights[index]
        return (
            f"{index + 1}{'?' if source.doubt else ''}",
            source.state,
            *_deviation_cells(source),
            *(f"{value:+z.1f}" if can_be_corrected(source) else "" for value in corrections),
            *(f"{value:z.1f}" for value in places[index]),
        )

    headers = ["#", "State", "Off by (dB)", "Off by (°)"]
    headers += [] if weights is None else ["Weight (dB)", "Weight (°)"]
    headers += [f"{'xyz'[axis]} (mm)" for axis in sorted(result.place_axes)]
    return TextTable(tuple(headers), len(places), row, lambda index: result.sources[index].doubt)


def deviation_entry(source: Source) -> dict[str, float]:
    """Further keys of an element's entry in the report."""
    if (own := source.deviation) is None:
        return {}
    return {
        "deviation_db": own.db,
        "deviation_deg": own.degrees,
        "deviation_sigma_db": own.db_sigma,
        "deviation_sigma_deg": own.degrees_sigma,
    }


def array_entry(result: Result) -> dict[str, Any] | None:
    if not is_array(result):
        return None
    lobes = _side_lobes(result)
    weights = None if why_no_weights(result) else weights_of(result).tolist()
    return {
        "judged_against": result.parameters.get("judged_against", "median"),
        "faults": [row + 1 for row in faulty_rows(result)],
        "weights": weights and [{"amplitude_db": db, "phase_deg": deg} for db, deg in weights],
        "side_lobe_with_weights_db": lobes and lobes[1],
    }


def write_weights(path: Path, result: Result) -> None:
    """To be added to each element's present setting, in the elements' order."""
    levels, degrees = weights_of(result).T
    columns = {"amplitude_db": levels.round(3) + 0.0, "phase_deg": degrees.round(2) + 0.0}
    for axis, places in zip(sorted(result.place_axes), _places_mm(result).T, strict=True):
        columns[f"{'xyz'[axis]}_mm"] = places.round(6) + 0.0
    correctable = np.array([can_be_corrected(own) for own in result.sources], int)
    write_columns(path, columns | {"correctable": correctable})


def _tiles(result: Result) -> tuple[tuple[Reals, Reals], Indices]:
    """The pixels' centres in mm, and each one's element; the number of elements for none."""
    from scipy.spatial import KDTree

    places = 1e3 * result.layout.local(np.array([own.position for own in result.sources]))[:, :2]
    pitch = pitch_of(places) if len(places) > 1 else 1e3 * result.distance
    low = places.min(axis=0) - pitch / 2
    sides = places.max(axis=0) + pitch / 2 - low
    step = max(pitch / _PIXELS_IN_PITCH, sides.max() / _MOST_PIXELS)
    x, y = (
        start + step * (np.arange(round(side / step)) + 0.5)
        for start, side in zip(low, sides, strict=True)
    )
    pixels = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1)
    gaps, nearest = KDTree(places).query(pixels, 2)
    is_joint = gaps[..., 1] - gaps[..., 0] < 1.2 * step
    is_outside = gaps[..., 0] > 0.75 * pitch
    return (x, y), np.where(is_joint | is_outside, len(places), nearest[..., 0])


def element_pictures(result: Result, of_deviations: bool = True) -> list[Picture]:
    """Amplitude, and phase where it is known: off the intent, or else as the elements radiate."""
    centres, owners = _tiles(result)
    names = result.layout.axis_names[0], result.layout.axis_names[1]
    is_dead = np.array([own.state == "dead" for own in result.sources])

    def picture(
        title: str, values: Reals, unit: str, levels: tuple[float, float], colours: str
    ) -> Picture:
        return Picture(
            title, np.append(values, np.nan)[owners], centres, names, unit, levels, colours
        )

    def about_zero(values: Reals, least: float) -> tuple[float, float]:
        reach = float(np.nanmax(np.abs(values[~is_dead]), initial=least))
        return -reach, reach

    deviations = [own.deviation for own in result.sources if own.deviation]
    if of_deviations and deviations:
        levels = np.array([own.db for own in deviations])
        degrees = np.where(is_dead, np.nan, [own.degrees for own in deviations])
        pictures = [
            picture("Amplitude error", levels, "dB", about_zero(levels, 3.0), "diverging"),
            picture("Phase error", degrees, "Degrees", about_zero(degrees, 20.0), "diverging"),
        ]
    else:
        levels = np.array([own.level_db for own in result.sources])
        phases = np.array([own.phase for own in result.sources])
        turned = np.angle(np.exp(1j * (phases - phases[levels.argmax()])), deg=True)
        lowest = float(np.clip(levels.min(), -30, -6))
        pictures = [
            picture("Amplitude", levels, "dB re strongest", (lowest, 0), "sequential"),
            picture("Phase", np.where(is_dead, np.nan, turned), "Degrees", (-180, 180), "cyclic"),
        ]
    return pictures if _has_phases(result) else pictures[:1]
