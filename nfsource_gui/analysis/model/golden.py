"""A golden unit's scan as a setting. Its text holds the samples, so a project stands alone."""

import base64
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from nfsource_gui.errors import InputError
from nfsource_gui.formats.options import ReadOptions
from nfsource_gui.formats.side_tables import INLINE
from nfsource_gui.scan.scan import Scan, Sweep
from nfsource_gui.scan.units import format_frequency

MOST_POINTS = 400_000
_START = f"{INLINE}golden:"
_SAME_FREQUENCY = 2e-3


@dataclass(frozen=True)
class Golden:
    """One scan for each frequency."""

    text: str = field(repr=False)
    scans: tuple[Scan, ...] = field(compare=False, repr=False)

    def __str__(self) -> str:
        return self.text

    @property
    def name(self) -> str:
        return self.scans[0].name

    def check(self, scan: Scan, has_elements: bool) -> None:
        """Raises where it cannot serve for that scan."""
        if not has_elements:
            raise InputError(
                "A golden unit is compared element by element. Give the array's elements too, as "
                "in --elements 8x8:15mm.",
                "elements",
            )
        self.like(scan)

    def like(self, scan: Scan) -> Scan:
        """The one that was taken as `scan` was."""
        sweep = Sweep(self.scans)
        own = sweep.nearest(scan.frequency)
        if abs(own.frequency / scan.frequency - 1) > _SAME_FREQUENCY:
            raise InputError(
                f"The golden unit was scanned at {sweep.describe_frequencies()}, and not at "
                f"{format_frequency(scan.frequency)}. Scan both units in the same way.",
                "golden",
            )
        if own.has_phase != scan.has_phase or not set(scan.components) <= set(own.components):
            kinds = [
                f"{', '.join(one.components)} {'with' if one.has_phase else 'without'} phase"
                for one in (own, scan)
            ]
            raise InputError(
                "The golden unit's scan has {}, and this one has {}. Scan both units in the same "
                "way.".format(*kinds),
                "golden",
            )
        columns = [own.components.index(name) for name in scan.components]
        return replace(own, values=own.values[:, columns], components=scan.components)


def _packed(scan: Scan) -> dict[str, object]:
    with np.errstate(over="ignore"):
        arrays = {
            "points": scan.points.astype("<f8"),
            "values": scan.values.astype("<c8" if scan.has_phase else "<f4"),
        }
    if scan.directions is not None:
        arrays["directions"] = scan.directions.astype("<f4")
    return {
        "name": scan.name,
        "frequency": scan.frequency,
        "components": scan.components,
        "quantity": scan.quantity,
        "amplitude": scan.amplitude,
        "has_phase": scan.has_phase,
        **{name: base64.b64encode(own.tobytes()).decode() for name, own in arrays.items()},
    }


def golden_text(scans: Sequence[Scan]) -> str:
    if (count := sum(len(scan.points) for scan in scans)) > MOST_POINTS:
        raise InputError(
            f"The golden unit's scan has {count:,} points over its frequencies; the limit is "
            f"{MOST_POINTS:,}. Keep the frequencies that you need, with nfsource convert.",
            "golden",
        )
    return _START + json.dumps([_packed(scan) for scan in scans], separators=(",", ":"))


@lru_cache(2)
def _unpacked(text: str) -> Golden:
    scans = []
    for own in json.loads(text.removeprefix(_START)):
        kinds = {"points": "<f8", "values": "<c8" if own["has_phase"] else "<f4"}
        kinds |= {"directions": "<f4"} if "directions" in own else {}
        flat = {name: np.frombuffer(base64.b64decode(own[name]), kinds[name]) for name in kinds}
        arrays = {name: array.reshape(len(flat["points"]) // 3, -1) for name, array in flat.items()}
        scans.append(
            Scan(
                arrays["points"],
                arrays["values"],
                own["components"],
                own["frequency"],
                own["quantity"],
                str(own["name"]),
                amplitude=own["amplitude"],
                directions=arrays.get("directions"),
            )
        )
    if not scans:
        raise ValueError("it holds no scan")
    return Golden(text, tuple(scans))


@lru_cache(2)
def _text_of_file(path: Path, changed: int, options: ReadOptions) -> str:
    """The window parses its settings often."""
    from nfsource_gui.formats.registry import chosen_scans, read_like

    sweep = read_like(path, options)
    is_large = sum(len(scan.points) for scan in sweep.scans) > MOST_POINTS
    is_narrowed = is_large and options.frequency
    return golden_text(chosen_scans(sweep, options)[0] if is_narrowed else sweep.scans)


def _read(text: str, options: ReadOptions) -> str:
    if text.startswith(INLINE):
        return text
    if not os.path.exists(text):
        raise InputError(f"There is no file '{text}'. Give the scan of a good unit.")
    return _text_of_file(Path(text).resolve(), os.stat(text).st_mtime_ns, options)


def parse_golden(text: str) -> Golden:
    text = _read(text, ReadOptions())
    try:
        return _unpacked(text)
    except (ValueError, TypeError, LookupError, RecursionError):
        raise InputError(f"'{text[:40]}' holds no scan. Give the golden unit's file.") from None


def with_golden_read(texts: Mapping[str, str], options: ReadOptions) -> dict[str, str]:
    """Settings' texts, with a golden unit's file read as the scan's own was, by its `options`."""
    if not (text := texts.get("golden", "").strip()):
        return dict(texts)
    try:
        return {**texts, "golden": _read(text, replace(options, with_=None))}
    except InputError as error:
        raise InputError(f"Golden unit (--golden): {error}", "golden") from None
