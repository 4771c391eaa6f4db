"""A catalogue of the points and straight paths on a lattice under a small scan."""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy.sparse import coo_array

from nfsource_gui.arrays import Phasors, Reals
from nfsource_gui.estimator.model.bench import Bench, sensors_of
from nfsource_gui.estimator.model.emitters.emitter import Emitter
from nfsource_gui.estimator.model.emitters.path import Path, carriers_of
from nfsource_gui.estimator.model.emitters.point import Point, family_name
from nfsource_gui.estimator.model.space import Space
from nfsource_gui.estimator.search.catalogue import Catalogue
from nfsource_gui.estimator.search.options import SearchOptions

# The directions of paths, and their lengths in nodes.
_WAYS = ((1, 0), (1, 1), (0, 1), (-1, 1))
_LENGTHS = (4, 6, 9, 13)
# The directions of a point's moment in the plane.
_TURNS = np.exp(1j * np.pi * np.arange(6) / 6).view(float).reshape(-1, 2)


def _basis(space: Space, bench: Bench, side: int, nodes: Reals) -> Phasors:
    """The field of each type at each node, on the middle line: (1, nodes × 6, sensors)."""
    readings, line = bench.readings, [space.lines // 2]
    one = replace(readings, wavenumbers=readings.wavenumbers[line], scales=readings.scales[line])
    sensors = sensors_of(one, bench.acting, side, space.ground)
    height = side * space.priors.height / 2 if space.ground else 0.0
    basis = np.zeros((len(nodes), 6, len(readings.is_magnetic)), np.complex64)
    for kind in {dipole // 3 for dipole in space.types}:
        table = np.zeros((1, 4, 1, 6), np.complex64)
        table[0, 1:, 0, :3] = np.diag(space.units[line[0], 3 * kind : 3 * kind + 3])
        for node, place in enumerate(nodes):
            table[0, 0, 0, 3:] = *place, height
            basis[node, 3 * kind : 3 * kind + 3] = sensors.read(table, np.array([kind > 0]))[0, 1:]
    return basis.reshape(1, -1, basis.shape[2])


def _carried(space: Space, carrier: str, way: Reals) -> Reals:
    """The six moments of a piece of path."""
    if carrier == "charge":
        return np.array([0, 0, 1.0, 0, 0, 0])
    if carrier == "current" and not space.ground:
        return np.array([*way, 0, 0, 0, 0])
    return np.array([0, 0, 0, -way[1], way[0], 0])


def lattice_catalogue(space: Space, bench: Bench, side: int, options: SearchOptions) -> Catalogue:
    spacing = options.unresolved * space.resolution * (1 + bench.lift(side))
    low, high = np.maximum(space.seen[0], space.low), np.minimum(space.seen[1], space.high)
    shape = np.clip((high - low) // spacing + 2, 2, 60).astype(int)
    cells = np.indices(shape).reshape(2, -1).T
    nodes = low + cells * (high - low) / (shape - 1)
    # Each kind of entry: its terms, its nodes (entries, pieces), and each piece's moments.
    kinds: list[tuple[str, Phasors, Reals, float]] = []
    for family, cost in space.families.items():
        for turn in _TURNS if len(family) == 2 else np.eye(len(family)):
            moments = turn @ np.eye(6)[list(family)]
            kinds.append((family_name(family), np.arange(len(nodes))[:, None], moments, cost))
    for carrier in carriers_of(space):
        for way, length in ((np.array(way), length) for way in _WAYS for length in _LENGTHS):
            length = round(length / np.linalg.norm(way))
            runs = cells[cells @ way % (2 * way @ way) < way @ way, None] + np.outer(
                range(length), way
            )
            runs = runs[((runs >= 0) & (runs < shape)).all(axis=(1, 2))]
            kinds.append(
                (
                    carrier,
                    runs @ (shape[1], 1),
                    _carried(space, carrier, way),
                    3 * space.priors.rare,
                )
            )
    counts = [len(runs) for _, runs, _, _ in kinds]
    starts = np.cumsum([0, *counts])
    rows, columns, values = [], [], []
    for start, (_, runs, moments, _) in zip(starts, kinds, strict=False):
        for dipole in np.flatnonzero(np.abs(moments) > 1e-9):
            rows.append(start + np.arange(len(runs)).repeat(runs.shape[1]))
            columns.append(6 * runs.ravel() + dipole)
            values.append(np.full(runs.size, moments[dipole], np.float32))
    places = np.concatenate(rows), np.concatenate(columns)
    recipes = coo_array((np.concatenate(values), places), (starts[-1], 6 * len(nodes))).tocsr()

    def emitter(entry: int) -> Emitter:
        kind = int(np.searchsorted(starts, entry, "right")) - 1
        term, runs = kinds[kind][:2]
        ends = nodes[runs[entry - starts[kind], [0, -1]]]
        point = Point.at(space, ends[0], 0, side)
        if runs.shape[1] == 1:
            return point.having(term)
        longer = ends + np.outer((-1, 1), ends[1] - ends[0]) / (2 * runs.shape[1] - 2)
        return Path.through(longer, 0.0, {term}, point)

    centres = np.vstack([nodes[runs].mean(axis=1) for _, runs, _, _ in kinds])
    costs = np.repeat([kind[3] for kind in kinds], counts) + options.emitter_cost / 2
    return Catalogue(
        bench.readings, _basis(space, bench, side, nodes), recipes, centres, costs, emitter
    )


def rerouted(path: Path, options: SearchOptions) -> list[Emitter]:
    """The path with either end cut back more or less, and led on from there in a new direction."""
    step, found = options.close * path.space.resolution, list[Reals]()
    for line in (path, path.along(path.outline[::-1])):
        runs = np.append(0, line.legs.cumsum())
        for end in line.length - step * np.arange(4) * 2 / 3:
            if end < step:
                break
            kept = np.vstack([line.outline[runs < end - step / 3], line.place_at(np.array([end]))])
            way = complex(*(kept[-1] - kept[-2]))
            for turn, length in product((-2, -1, 1, 2), (2, 3)):
                onward = way / abs(way) * np.exp(1j * np.pi / 4 * turn) * length * step
                found.append(np.vstack([kept, kept[-1] + (onward.real, onward.imag)]))
    return [Path.through(own, path.height, set(path.carriers), path) for own in found]
