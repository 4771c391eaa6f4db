"""Reflections from the room, told from the device by coming from outside the scan."""

from dataclasses import dataclass
from itertools import product

import finufft
import numpy as np
from scipy.optimize import minimize

from nfsource_gui.analysis.ranges.readings import Readings
from nfsource_gui.arrays import Phasors, Reals, energy, power
from nfsource_gui.physics.surfaces import axes_across

# In radians. A wider scan is sampled far too thinly to tell where a wave comes from.
_WIDEST_SCAN = 120.0
_FOCUS_READINGS = 1500
# An image lies at least this many scan radii away.
_NEAREST = 1.4
_MOST_DEGREE = 5
# One wave must explain this many times what it would of noise, and this share of what is left.
_LEAST_GAIN, _LEAST_SHARE = 40.0, 0.02


@dataclass(frozen=True, eq=False)
class Echo:
    """A wave from the device's image at `place`. Its `columns` (readings, n) have a mean power of 1
    and let its polarisation and its strength vary across the scan."""

    place: Reals
    columns: Phasors


def _spiral(count: int) -> Reals:
    """Directions spread evenly over the sphere: (count, 3)."""
    z = 1 - (2 * np.arange(count) + 1) / count
    turn = np.arange(count) * np.pi * (3 - 5**0.5)
    return np.column_stack(
        [np.sqrt(1 - z * z) * np.cos(turn), np.sqrt(1 - z * z) * np.sin(turn), z]
    )


def _strongest_direction(places: Reals, vectors: Phasors, radius: float) -> Reals:
    directions = _spiral(int(2.5 * radius**2) + 200)
    plan = finufft.Plan(3, 3, n_trans=3, eps=1e-2, isign=-1, nthreads=1)
    plan.setpts(*np.ascontiguousarray(places.T), *np.ascontiguousarray(directions.T))
    waves = plan.execute(np.ascontiguousarray(vectors.T))
    across = power(waves).sum(axis=0) - power((waves * directions.T).sum(axis=0))
    return np.asarray(directions[across.argmax()])


def _focus(places: Reals, vectors: Phasors, direction: Reals, radius: float) -> tuple[Reals, float]:
    """The place near `direction` whose wave suits the weighted `vectors` best, and its power."""
    frame, step = axes_across(direction), 2.5 / radius
    places, across = places.astype(np.float32), (vectors @ frame.T).astype(np.complex64)

    def located(trials: Reals) -> Reals:
        """From two turns and a curvature, each in steps."""
        aim = direction + step * trials[:, :2] @ frame
        distance = 1 / np.clip(
            trials[:, 2:] * 4 / radius**2, 1e-2 / radius, 1 / (_NEAREST * radius)
        )
        return np.asarray(aim / np.linalg.norm(aim, axis=1, keepdims=True) * distance)

    def powers(trials: Reals) -> Reals:
        sources = located(trials).astype(np.float32)
        squares = (sources**2).sum(axis=1)[:, None] + (places**2).sum(axis=1)
        path = np.sqrt(squares - 2 * sources @ places.T)
        return np.asarray(power(np.cos(path) @ across + 1j * (np.sin(path) @ across)).sum(axis=1))

    turns = np.arange(-0.25 // step, 0.25 // step + 2)
    trials = np.array(list(product(turns, turns, np.arange(0.5, radius / 4 / _NEAREST + 0.5))))
    seen = np.concatenate([powers(own) for own in np.array_split(trials, len(trials) // 200 + 1)])
    start = trials[seen.argmax()]
    simplex = start + 0.4 * np.eye(4, 3)
    options = {"initial_simplex": simplex, "xatol": 0.05, "fatol": np.inf}
    best = minimize(lambda own: -powers(own[None])[0], start, method="Nelder-Mead", options=options)
    return located(best.x[None])[0], -best.fun


def _echo_from(readings: Readings, place: Reals, size: float) -> Echo:
    """`size` is the device's radius, which sets how fast its image's pattern can vary."""
    frame = axes_across(place / np.linalg.norm(place))
    waves = readings.poses.responses(place[None])[:, :3, 0] @ frame.T
    rays = readings.places - place
    slants = rays @ frame.T / np.linalg.norm(rays, axis=1, keepdims=True)
    slants -= slants.mean(axis=0)
    widest = np.abs(slants).max()
    degree = int(np.clip(round(size * widest + 0.5), 1, _MOST_DEGREE))
    u, v = slants.T / widest
    terms = np.column_stack([u**a * v**b for a in range(degree + 1) for b in range(degree + 1 - a)])
    terms = np.linalg.qr(terms)[0]
    columns = (terms[:, :, None] * waves[:, None]).reshape(len(readings), -1)
    return Echo(place, (columns / np.sqrt(power(columns).mean())).astype(np.complex64))


def find_echo(readings: Readings, residual: Phasors, weights: Reals, size: float) -> Echo | None:
    """The strongest wave from outside in a `residual`, if there is one."""
    middle = (readings.places.min(axis=0) + readings.places.max(axis=0)) / 2
    places = readings.places - middle
    radius = float(np.linalg.norm(places, axis=1).max())
    if not np.pi < radius < _WIDEST_SCAN:
        return None
    senses = readings.poses.senses[np.abs(readings.poses.weights[:, 0]).argmax()]
    vectors = (weights * residual)[:, None] * senses
    direction = _strongest_direction(places, vectors, radius)
    some = np.random.default_rng(0).permutation(len(places))[:_FOCUS_READINGS]
    place, strength = _focus(places[some], vectors[some], direction, radius)
    # Each of a wave's two polarisations meets a third of the readings.
    explained = 3 * strength / weights[some].sum()
    left = energy(residual[some] * np.sqrt(weights[some]))
    if explained < left * max(_LEAST_GAIN / len(some), _LEAST_SHARE):
        return None
    return _echo_from(readings, middle + place, size)
