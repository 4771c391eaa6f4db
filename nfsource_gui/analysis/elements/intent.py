"""What an array's elements are meant to do, up to a few terms that the scan must give."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from nfsource_gui.analysis.elements.pitch import pitch_of
from nfsource_gui.arrays import Phasors, Reals, power

Reference = Literal["golden", "design", "inferred"]
AGAINST = {
    "golden": "the golden unit",
    "design": "the design",
    "inferred": "a smooth taper and steering",
}

# The terms of every intent come first: a common gain, and a slope along x and along y.
SLOPES = slice(1, 3)
# In nepers at the array's edge.
_FREE = 3.0
_TAPER_SIGMAS = {2: 1.0, 4: 0.3, 6: 0.15}
_SLIGHT = 0.1


@dataclass(frozen=True, eq=False)
class Intent:
    """The elements should have `values` × exp(`terms` @ factors), for any factors of about the
    size of `sigmas`. A golden unit's values are currents, and the others' are feeds.

    `terms` is (elements, terms). `reach` is the distance in metres at which a slope's term is 1.
    Without `has_steering`, the values lack it, and any slope of phase is taken to be meant.
    """

    reference: Reference
    values: Phasors
    terms: Reals
    sigmas: Reals
    reach: Reals
    has_steering: bool = True

    def at(self, factors: Phasors) -> Phasors:
        return np.asarray(self.values * np.exp(self.terms @ factors))


def _taper_terms(spans: Reals) -> list[tuple[Reals, float]]:
    """Even ones, and fewer than could hide a fault. `spans` (elements, 2) run from −1 to 1."""
    terms = []
    lines = [len(np.unique(own.round(2))) for own in spans.T]
    # One line of elements has no others to show what its taper is.
    needed = 2 if min(lines) == 1 else 1
    for own, count in zip(spans.T, lines, strict=True):
        for degree, sigma in _TAPER_SIGMAS.items():
            if count > needed * (degree + 1):
                terms.append((np.polynomial.legendre.Legendre.basis(degree)(own), sigma))
        if count > 8 * needed:
            # A Chebyshev taper steps up at its ends.
            terms.append((1.0 * (np.abs(own) > 0.99), _TAPER_SIGMAS[4]))
    if min(lines) > 4:
        x, y = spans.T
        terms += [((x**2 - 1 / 3) * (y**2 - 1 / 3), 1.0), (x * y, _SLIGHT)]
    return terms


def intent_of(reference: Reference, values: Phasors, places: Reals, has_taper: bool) -> Intent:
    """Without `has_taper`, the values lack one, and a smooth one is left to the scan."""
    low, high = places[:, :2].min(axis=0), places[:, :2].max(axis=0)
    reach = np.maximum((high - low) / 2, 1e-3 * min(pitch_of(places), 1))
    spans = (places[:, :2] - (low + high) / 2) / reach
    terms = [(np.ones(len(places)), _FREE), (spans[:, 0], _SLIGHT), (spans[:, 1], _SLIGHT)]
    terms += [] if has_taper else _taper_terms(spans)
    columns = np.column_stack([term for term, _ in terms])
    return Intent(reference, values, columns, np.array([sigma for _, sigma in terms]), reach)


def _steering(intent: Intent, ratios: Phasors, pitch: float) -> Reals:
    """The slopes of phase along which `ratios` add up best; the gentlest, where several do."""
    slopes, waves = [], []
    for own, reach in zip(intent.terms[:, SLOPES].T, intent.reach, strict=True):
        steepest = 2 * np.pi * reach / pitch
        steps = np.linspace(-steepest, steepest, 2 * min(int(8 * steepest), 400) + 1)
        slopes.append(steps)
        waves.append(np.exp(-1j * np.outer(steps, own)))
    sums = np.abs(waves[0] * ratios @ waves[1].T)
    steepness = np.hypot.outer(slopes[0] / intent.reach[0], slopes[1] / intent.reach[1]) * pitch
    first, second = np.unravel_index(np.argmax(sums * (1 - 0.01 * steepness)), sums.shape)
    return np.array([slopes[0][first], slopes[1][second]])


def _commonest_phase(ratios: Phasors) -> tuple[float, float]:
    """How closely the most of them agree on a phase, and that phase."""
    phases = np.linspace(-np.pi, np.pi, 72, endpoint=False)
    votes = np.exp(10 * np.cos(np.angle(ratios) - phases[:, None])) @ np.sqrt(np.abs(ratios))
    return float(votes.max()), float(phases[votes.argmax()])


def first_factors(intent: Intent, currents: Phasors, places: Reals) -> Phasors:
    """Rough ones, which a few faults do not disturb."""
    factors = np.zeros(len(intent.sigmas), complex)
    ratios = currents * intent.values.conj()
    trials = [
        (*_commonest_phase(ratios * np.exp(-1j * intent.terms[:, SLOPES] @ slopes)), slopes)
        for slopes in (np.zeros(2), _steering(intent, ratios, pitch_of(places)))
    ]
    _, phase, slopes = max(trials, key=lambda trial: trial[0])
    factors[0] = 1j * phase
    factors[SLOPES] = 1j * slopes
    sizes = np.abs(intent.values)
    logs = np.log(np.maximum(np.abs(currents), 1e-6) / np.maximum(sizes, 1e-9))
    trust = power(sizes / sizes.max())
    misses = logs - np.median(logs[trust >= np.median(trust)])
    for width in (1.0, 0.5, 0.3, 0.3):
        weighted = intent.terms.T * trust / (width**2 + misses**2) / (1 + (misses / width) ** 2)
        normal = weighted @ intent.terms + np.diag(intent.sigmas**-2)
        levels = np.linalg.solve(normal, weighted @ logs)
        misses = logs - intent.terms @ levels
    return np.asarray(factors + levels)
