"""What each axis of a stored field array runs over, and the points that follow from it.

Letters: x, y, z; f for frequency; c for the three components; and p, q, r for the axes of
coordinates that are stored point by point.
"""

import math
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from nfsource_gui.arrays import Phasors, Reals
from nfsource_gui.errors import InputError
from nfsource_gui.formats.options import ReadOptions

Shape = tuple[int, ...]


def spelt(sides: Shape) -> str:
    return " × ".join(map(str, sides))


@dataclass(frozen=True)
class ArrayAxes:
    letters: str
    sides: Shape

    @property
    def _spatial(self) -> list[int]:
        return [index for index, letter in enumerate(self.letters) if letter not in "fc"]

    def arranged(self, field: Phasors) -> Phasors:
        """As (points, frequencies, components)."""
        order = self._spatial + [self.letters.index(c) for c in "fc" if c in self.letters]
        count = math.prod(self.sides[index] for index in self._spatial)
        moved = field.reshape(self.sides).transpose(order)
        return moved.reshape(count, -1, 3 if "c" in self.letters else 1)

    def points(self, places: dict[str, Reals], options: ReadOptions) -> Reals:
        letters = [self.letters[index] for index in self._spatial]
        shape = tuple(self.sides[index] for index in self._spatial)
        points = np.zeros((*shape, 3))
        for index, axis in enumerate("xyz"):
            place = places.get(axis)
            if axis in letters:
                count = shape[letters.index(axis)]
                if place is None and options.grid and axis != "z":
                    place = (np.arange(count) - (count - 1) / 2) * options.grid.steps[index]
                    if axis == "y" and options.grid.runs_down:
                        place = place[::-1]
                if place is None or place.size != count:
                    raise InputError(f"It has no {count} coordinates along {axis}.", "datasets")
                place = place.reshape([-1 if letter == axis else 1 for letter in letters])
            elif place is not None and place.shape not in ((), shape):
                raise InputError(f"Its {axis} does not have the shape of its field.", "datasets")
            points[..., index] = 0 if place is None else place
        return points.reshape(-1, 3)


def _known_lengths(places: dict[str, Reals], sides: Shape, options: ReadOptions) -> dict[str, int]:
    lists = {axis: place for axis, place in places.items() if axis != "f" and place.ndim}
    shapes = {place.shape for place in lists.values()}
    first = next(iter(shapes), ())
    if len(shapes) == 1 and (len(first) > 1 or sides.count(first[0]) < len(lists)):
        known = dict(zip("pqr", first, strict=False))
    elif lists:
        known = {axis: place.size for axis, place in lists.items()}
    elif options.grid:
        known = dict(zip("xy", options.grid.counts or (), strict=False))
    else:
        raise InputError(
            f"Its arrays of {spelt(sides)} have no coordinates. Name them with --datasets, or "
            "give the step, as in --grid 10mm. If neither fits, save the scan as Native CSV or "
            "Native HDF5: see Formats, or Scans from all sides, in the manual.",
            "grid",
        )
    if "f" in places and places["f"].size > 1:
        known["f"] = places["f"].size
    return known


def _fitting_orders(sides: Shape, known: dict[str, int], spare: str) -> list[str]:
    letters = [*known, *(letter for letter in spare if letter not in known)][: len(sides)]
    if not len(known) <= len(sides) == len(letters) <= 5:
        return []
    return [
        "".join(order)
        for order in permutations(letters)
        if all(known.get(letter, side) == side for letter, side in zip(order, sides, strict=True))
        and (per_point := [letter for letter in order if letter in "pqr"]) == sorted(per_point)
    ]


def find_axes(
    sides: Shape, places: dict[str, Reals], vector: bool, options: ReadOptions, guesses: list[str]
) -> ArrayAxes:
    """`places` holds the stored x, y, z and f. A `vector` array holds all three components."""
    known = _known_lengths(places, sides, options) | ({"c": 3} if vector else {})
    stepped = options.grid is not None and not set(known) & set("xyzp")
    fitting = _fitting_orders(sides, known, "xyf" if stepped else "f")
    if not fitting:
        stated = ", ".join(f"{length} along {letter}" for letter, length in known.items())
        raise InputError(
            f"Its field arrays of {spelt(sides)} do not match its coordinates and its count of "
            f"frequencies ({stated or 'none'}). Check --datasets.",
            "datasets",
        )
    if options.array_axes in fitting or (len(fitting) == 1 and not options.array_axes):
        return ArrayAxes(options.array_axes or fitting[0], sides)
    if stepped and not options.array_axes:
        count = len(options.frequency or ())
        likely = [
            order for order in fitting if "f" not in order or sides[order.index("f")] == count
        ]
        letters = min(likely or fitting, key=lambda order: order.replace("f", "~"))
        guesses.append(f"The arrays' axes are taken to run over {', '.join(letters)}.")
        return ArrayAxes(letters, sides)
    raise InputError(
        f"The axes of its {spelt(sides)} arrays could run over {' or '.join(fitting[:6])}. Say "
        "which with --array-axes. MATLAB's meshgrid gives yx.",
        "array_axes",
    )
