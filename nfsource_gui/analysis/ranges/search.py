"""Finding the compact radiators of a device that may have an aperture too.

What the points leave is taken as noise that is as strong as it is nearby. A beam then counts for
little, and a leak is placed from the directions in which it prevails.
"""

import numpy as np

from nfsource_gui.analysis.ranges.currents import Currents
from nfsource_gui.analysis.ranges.fit import Fit
from nfsource_gui.analysis.ranges.plan import Cells
from nfsource_gui.analysis.ranges.points import STAGE, Points
from nfsource_gui.analysis.ranges.reach import Reach, matrix_of
from nfsource_gui.analysis.ranges.readings import Readings
from nfsource_gui.arrays import Flags, Indices, Phasors, Reals, energy, power
from nfsource_gui.solvers.steps import Step, Steps

_READINGS, _MOST_PLACES, _MOST_POINTS = 2400, 60_000, 16
# The search ends with this many points that do not stand alone.
_MOST_BURIED = 3
# In resolutions: the step of the places tried, and the surroundings that a point must prevail in.
_STEP, _SURROUNDINGS = 0.7, 1.5
_MOST_CELLS = 150
# A point stands alone if the rest makes less than this share of its own currents around it.
_ALONE = 0.25
# Or if it makes half that share of its field, in this share of the directions.
_DIRECTIONS = 0.2
# ln of the likelihood, for each reading, that a point must gain.
_LEAST_GAIN = 0.04
# Of the scan's power: what is left below this has no row.
_FAINTEST = 2e-4
# In standard deviations: the least moment of a point.
_SURE = 4.0
_STEPS = 8


def _some_places(readings: Readings, good: Flags) -> Indices:
    """Readings of evenly spread places, with all their polarisations."""
    first = readings.around.min(axis=1, where=_is_same_place(readings), initial=len(readings))
    draws = np.random.default_rng(0).random(len(readings))[first]
    return np.flatnonzero(good & (draws < readings.shares[first] * _READINGS / good.sum()))


def _is_same_place(readings: Readings) -> Flags:
    return np.asarray((readings.places[readings.around] == readings.places[:, None]).all(axis=2))


def _places_tried(cells: Cells) -> Reals:
    """Through the volume; of a large device, on its surface only."""
    low, high = cells.places.min(axis=0), cells.places.max(axis=0)
    counts = np.ceil((high - low) / (_STEP * min(cells.resolution, cells.radius))).astype(int) + 1
    if counts.prod() > _MOST_PLACES:
        return cells.places
    nodes = np.stack(np.meshgrid(*map(np.linspace, low, high, counts)), axis=-1).reshape(-1, 3)
    return np.asarray(nodes[np.linalg.norm(nodes - cells.middle, axis=1) <= cells.radius])


class Search:
    def __init__(self, fit: Fit, currents: Currents) -> None:
        self._fit, self._currents, self._cells = fit, currents, currents.cells
        chosen = _some_places(fit.readings, fit.noise.good)
        self._some = fit.readings.only(chosen)
        self._values, self._variance = fit.cleaned[chosen], fit.noise.variance[chosen]
        self._places = _places_tried(self._cells)
        units = np.eye(6, dtype=np.complex64)[:, :, None]
        reach = Reach(self._some.poses, np.vstack([self._places, self._cells.places]))
        self._image = reach.operator(self._places, units)

    def _left(self, points: Points) -> Reals:
        """The local power of what the points leave."""
        local = power(self._values - points.field)[self._some.around].mean(axis=1)
        return np.asarray(local + self._variance / 2)

    def _cost(self, points: Points) -> float:
        return float(np.log(self._left(points)).mean())

    def _refined(self, points: Points) -> Steps[Points]:
        cost = np.inf
        for _ in range(_STEPS if len(points) else 0):
            points.improve(self._values - points.field, 1 / self._left(points))
            before, cost = cost, self._cost(points)
            yield Step(STAGE)
            if before - cost < _LEAST_GAIN / 10:
                break
        return points

    def _next_place(self, points: Points, weights: Reals) -> Reals:
        seen = power(self._image.adjoint(weights * (self._values - points.field)))
        reach = self._image.column_energy(weights).reshape(2, 3, -1).sum(axis=1)
        return np.asarray(
            self._places[(seen.reshape(2, 3, -1).sum(axis=1) / reach).sum(0).argmax()]
        )

    def _alone(self, points: Points) -> list[int]:
        """Those that prevail in many directions, or on the shape where it is nearest to them."""
        own = power(points.fields)[self._some.around].mean(axis=1)
        left = np.quantile(self._left(points)[:, None] / (own + 1e-30), _DIRECTIONS, axis=0)
        prevailing = np.flatnonzero(left < _ALONE / 2).tolist()
        if len(prevailing) == len(points):
            return prevailing
        return sorted({*prevailing, *self._alone_on_shape(points)})

    def _alone_on_shape(self, points: Points) -> list[int]:
        """The readings, sent back to the shape, stand for its currents."""
        fit, cells = self._fit, self._cells
        weights = fit.noise.trust * fit.readings.shares
        left = fit.cleaned - points.seen_by(fit.readings).field
        rest = self._currents.operator.adjoint(weights * left).reshape(len(cells.moments), -1)
        alone = []
        for index, place in enumerate(points.places):
            gaps = np.linalg.norm(cells.places - place, axis=1)
            near = np.argsort(gaps)[:_MOST_CELLS]
            near = near[gaps[near] <= gaps.min() + _SURROUNDINGS * cells.resolution]
            back = matrix_of(self._some.poses, cells.places[near], cells.moments[:, :, near])
            shares = self._some.shares
            own: Phasors = (
                back.adjoint(shares * points.fields[:, index]) * weights.sum() / shares.sum()
            )
            if energy(rest[:, near]) < _ALONE * energy(own):
                alone.append(index)
        return alone

    def _with_another(self, points: Points) -> Steps[Points | None]:
        """Evened out, the readings show a weak source. As they are, one of several alike."""
        for weights in (1 / self._left(points), self._some.shares):
            more = yield from self._refined(points.plus(self._next_place(points, weights)))
            if self._cost(points) - self._cost(more) > max(_LEAST_GAIN, 30 / len(self._some)):
                return more
        return None

    @property
    def slack(self) -> float:
        """What error bars widen by beside other currents. Those are no white noise, and have no
        more independent readings than the device has waves."""
        return float(max(len(self._some) / self._cells.waves, 1.0) ** 0.5)

    def _sure(self, points: Points) -> list[int]:
        sizes, sigmas = (np.linalg.norm(own, axis=1) for own in (points.moments, points.sigmas[1]))
        return np.flatnonzero(sizes > _SURE * self.slack * sigmas).tolist()

    def run(self) -> Steps[Points]:
        points = Points.none(self._some, self._cells)
        alone: list[int] = []
        while len(points) < _MOST_POINTS and len(points) - len(alone) < _MOST_BURIED:
            if self._left(points).mean() < _FAINTEST * power(self._values).mean():
                break
            if (more := (yield from self._with_another(points))) is None:
                break
            points = more
            alone = sorted(set(self._alone(points)) & set(self._sure(points)))
        while len(alone) < len(points):
            points = yield from self._refined(points.only(alone))
            alone = self._sure(points)
        return points
