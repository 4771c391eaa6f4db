"""Where a fit is no better than the field map: the parts ranked by the levels over them."""

from collections.abc import Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from nfsource_gui.analysis.model.result import Result, Vector
from nfsource_gui.arrays import Reals, power
from nfsource_gui.board.board import PlacedBoard
from nfsource_gui.emc.naming import part_odds
from nfsource_gui.emc.placing import as_fitted
from nfsource_gui.estimator.model.priors import Priors
from nfsource_gui.physics.green import IMPEDANCE

# A step of this many heights is too coarse.
_COARSE = 1.25
# By its power, a sample that no other line confirms counts at most this far over its neighbours.
_MOST_RISE = 2.0
_NEIGHBOURS = 4
# By its power over the median. Noise does not reach this in two neighbours.
_HOT_SPOT = 20.0
# Parts are looked for only under the samples that hold this much of a line's peak power.
_WARM = 0.01
_MOST_WARM = 400

_HAS_HOT_SPOT: WeakKeyDictionary[Result, bool] = WeakKeyDictionary()


@dataclass(frozen=True)
class Shortfall:
    """In metres: the scan's `step`, the set-up's `distance`, the fitted `height`, and where the
    map is hottest."""

    step: float
    distance: float
    height: float
    hottest: Vector

    @property
    def is_coarse(self) -> bool:
        return self.step > _COARSE * self.height


def fitted_height(result: Result) -> float:
    return result.distance + next((own.value for own in result.bench if own.name == "height"), 0.0)


def _is_poor(result: Result) -> bool:
    """A fit that finds nothing under a plain hot spot is poor too."""
    if any(own.code == "poor-fit" for own in result.warnings):
        return True
    if result.sources or not result.is_planar:
        return False
    if result not in _HAS_HOT_SPOT:
        powers = steady_powers([result])[0]
        _HAS_HOT_SPOT[result] = bool(powers.max() > _HOT_SPOT * np.median(powers))
    return _HAS_HOT_SPOT[result]


def _falls_short(result: Result, has_layout: bool) -> bool:
    """With parts to rank, a fit that is both poor and all in doubt gives way at any step."""
    if not result.is_planar or result.layout.is_line or result.description == "elements":
        return False
    is_doubted = all(source.doubt for source in result.sources)
    if max(result.layout.step) > _COARSE * fitted_height(result):
        return is_doubted or _is_poor(result)
    # On few points, a misfit this large shows no pattern and passes for noise.
    is_loose = result.relative_residual > Priors.most_error
    return has_layout and is_doubted and (is_loose or _is_poor(result))


def _powers(result: Result) -> Reals:
    """At each point, as measured. What the fit rejected counts, and what the user excluded not."""
    scan = result.scan
    scales = np.array([IMPEDANCE if name[0] == "H" else 1.0 for name in scan.components])
    values = np.where(scan.measured & ~result.excluded, scan.values * scales, 0)
    return np.asarray(power(values).sum(axis=1))


def steady_powers(results: Sequence[Result]) -> Reals:
    """(lines, points), for results on the same points, with lone glitches cut down.

    A sample may stand as far over its neighbours as it does at another line.
    """
    from nfsource_gui.solvers.robust.noise import nearest_neighbours

    powers = np.array([_powers(own) for own in results])
    beside = powers[:, nearest_neighbours(results[0].scan.points, _NEIGHBOURS)].max(axis=2)
    rises = powers / np.where(beside > 0, beside, np.inf)
    confirmed = np.sort(rises, axis=0)[-2] if len(results) > 1 else 0.0
    return np.asarray(np.minimum(powers, beside * np.maximum(confirmed, _MOST_RISE)))


def _on_same_points(results: Sequence[Result]) -> list[list[int]]:
    groups: dict[bytes, list[int]] = {}
    for index, result in enumerate(results):
        groups.setdefault(result.scan.points.tobytes(), []).append(index)
    return list(groups.values())


def _as_shares(rows: Reals) -> Reals:
    totals = rows.sum(axis=1, keepdims=True)
    return np.asarray(rows / np.where(totals > 0, totals, 1))


def shortfall_of(results: Sequence[Result], layout: PlacedBoard | None) -> Shortfall | None:
    """None unless the fit falls short at most of the lines that show anything."""
    showing = [own for own in results if own.sources or _is_poor(own)]
    short = [own for own in showing if _falls_short(own, layout is not None)]
    if 2 * len(short) <= len(showing):
        return None
    alike = [short[index] for index in max(_on_same_points(short), key=len)]
    hottest = _as_shares(steady_powers(alike)).mean(axis=0).argmax()
    x, y, z = alike[0].scan.points[hottest].tolist()
    height = float(np.median([fitted_height(own) for own in short]))
    return Shortfall(max(alike[0].layout.step), alike[0].distance, height, (x, y, z))


def as_drawn(layout: PlacedBoard, result: Result | None) -> PlacedBoard:
    """Where the fit found it, unless that fit is no better than the map."""
    return layout if result and _falls_short(result, True) else as_fitted(layout, result)


def _part_levels(results: Sequence[Result], layout: PlacedBoard) -> Reals:
    """(lines, parts): the highest level over each, of samples that no other part owns more."""
    first = results[0]
    powers = steady_powers(results)
    warmth = (powers / np.maximum(powers.max(axis=1, keepdims=True), 1e-300)).max(axis=0)
    warm = np.argsort(-warmth)[: min(np.sum(warmth > _WARM), _MOST_WARM)]
    points = first.layout.local(first.scan.points)
    places = layout.on_board(points[:, 0] + 1j * points[:, 1])
    levels = np.zeros((len(results), len(layout.board.references)))
    for point in warm:
        odds = part_odds(layout, places[point], max(first.layout.step) / 2)
        if odds.any():
            levels = np.maximum(levels, np.outer(powers[:, point], odds / odds.max()))
    return levels


def part_shares(results: Sequence[Result], layout: PlacedBoard) -> Reals:
    """(lines, parts): each part's share of the levels over all parts."""
    levels = np.zeros((len(results), len(layout.board.references)))
    for group in _on_same_points(results):
        levels[group] = _part_levels([results[index] for index in group], layout)
    return _as_shares(levels)
