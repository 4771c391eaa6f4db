"""Places for a scanner to visit, in a short order, and the files that list them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nfsource_gui.arrays import Indices, Reals
from nfsource_gui.errors import InputError
from nfsource_gui.formats.files.atomic import write_text
from nfsource_gui.formats.files.text import read_lines
from nfsource_gui.formats.registry import naming

_GCODE_SUFFIXES = (".gcode", ".nc", ".ngc")
_MOST_PASSES = 6


@dataclass(frozen=True, eq=False)
class Route:
    """`points` is (n, 3), in metres and in the scan file's frame, in the order of travel.

    The probe leaves the device along the axis `normal`, towards the sign of `side`. It has passed
    over all of the device at the coordinate `clearance`, which is None if the scan gave no height.
    """

    points: Reals
    clearance: float | None
    normal: int = 2
    side: int = 1


def travelling_order(places: Reals, start: Reals) -> Indices:
    """Through places (n, 2) from `start`: to the nearest each time, and then with its crossings
    undone (2-opt)."""
    spots = np.append(complex(*start), places[:, 0] + 1j * places[:, 1])
    order = np.arange(len(spots))
    for done in range(1, len(spots)):
        nearest = done + int(np.abs(spots[order[done:]] - spots[order[done - 1]]).argmin())
        order[[done, nearest]] = order[[nearest, done]]
    for _ in range(_MOST_PASSES):
        before = order.copy()
        for first in range(1, len(spots) - 1):
            # What is saved by reversing the stretch from `first` to each later stop.
            previous, rest = spots[order[first - 1]], spots[order[first:]]
            savings = abs(rest[0] - previous) - np.abs(rest - previous)
            savings[:-1] += np.abs(np.diff(rest)) - np.abs(rest[1:] - rest[0])
            end = first + int(savings.argmax()) + 1
            order[first:end] = order[first:end][::-1]
        if np.array_equal(order, before):
            break
    return order[1:] - 1


def _csv_lines(route: Route) -> Iterator[str]:
    yield "x_mm,y_mm,z_mm"
    for point in (route.points * 1e3).round(9) + 0.0:
        yield ",".join(f"{value:.12g}" for value in point)


def _gcode_lines(route: Route) -> Iterator[str]:
    def height(metres: float) -> str:
        # Rounded away from the device.
        microns = route.side * math.ceil(round(route.side * metres * 1e6, 4))
        return f"{'XYZ'[route.normal]}{microns / 1e3:.3f}"

    yield "; NF Source. Coordinates are those of the scan's file. Read the probe after each G4."
    yield "G21"
    yield "G90"
    clearance = None if route.clearance is None else height(route.clearance)
    heights = [height(own) for own in route.points[:, route.normal]]
    is_level = set(heights) == {clearance}
    in_plane = [axis for axis in range(3) if axis != route.normal]
    for point, own_height in zip(route.points * 1e3, heights, strict=True):
        place = " ".join(f"{'XYZ'[axis]}{point[axis]:.3f}" for axis in in_plane)
        if clearance is None:
            yield f"G0 {place}"
        elif is_level:
            yield f"G0 {place} {own_height}"
        else:
            yield f"G0 {clearance}"
            yield f"G0 {place}"
            yield f"G0 {own_height}"
        # GRBL and Marlin both finish the move before a dwell.
        yield "G4 P0"


def check_route_name(path: Path) -> None:
    if path.suffix.lower() not in (".csv", *_GCODE_SUFFIXES):
        raise InputError(f"'{path.name}' would list points. End the name in .csv or .gcode.")


def write_route(path: Path, route: Route) -> None:
    check_route_name(path)
    lines = _gcode_lines if path.suffix.lower() in _GCODE_SUFFIXES else _csv_lines
    write_text(path, "".join(f"{line}\n" for line in lines(route)))


def count_stops(path: Path) -> int:
    """In a table of places, its rows of numbers; in G-code, its moves across the device."""
    with naming(path):
        lines = [line.partition(";")[0].strip() for piece in read_lines(path) for line in piece]
        if path.suffix.lower() in _GCODE_SUFFIXES:
            moves = (line.upper() for line in lines if line[:2].upper() in ("G0", "G1"))
            count = sum("X" in move or "Y" in move for move in moves)
        else:
            count = sum(line.lstrip('"+-.')[:1].isdecimal() for line in lines)
        if not count:
            raise InputError("It lists no places. Give a table with a row for each, or G-code.")
    return count
