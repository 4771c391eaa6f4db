"""The search for the model with the least F: grow, prune and reshape until nothing helps."""

from dataclasses import dataclass, replace

import numpy as np

from nfsource_gui.arrays import Flags, Reals, energy, power
from nfsource_gui.estimator.evidence.fit import Effort, Fit, fit
from nfsource_gui.estimator.evidence.likelihood import (
    LEAST_FLOOR,
    Noise,
    first_noise,
    fit_noise,
    is_white,
    lost_peaks,
    plausible,
    roughness,
)
from nfsource_gui.estimator.evidence.selection import pruned, survey
from nfsource_gui.estimator.model.model import Model
from nfsource_gui.estimator.model.parameters import Term
from nfsource_gui.estimator.model.point import Point, family_name
from nfsource_gui.estimator.model.samples import Samples
from nfsource_gui.estimator.model.source import distance_to
from nfsource_gui.estimator.search.clocks import clock_choices, main_clock, with_new_clocks
from nfsource_gui.estimator.search.moves import Move, lengthened, moves, prevailing_family
from nfsource_gui.estimator.search.proposals import APART, Finder
from nfsource_gui.estimator.search.trial import attempt, imitating
from nfsource_gui.solvers.steps import Step, Steps

# The strong sources are settled first: with a floor at −34 dB of the peak, and nothing sought
# 20 dB below the strongest. That stage ends when a round gains this share of all gains so far.
_COARSE_FLOOR, _COARSE_RANGE, _COARSE_PROGRESS = 0.02**2, 0.01, 0.02
# A source fainter than the smooth remainder is not told from it. That never hides one within 15 dB.
_LEAST_RANGE = 0.03
# While much is unexplained, a term must gain this share of it. Minor terms would otherwise be
# taken to make up for missing sources.
_ANNEALING = 0.02
# Roughness understates the noise by up to this factor.
_ROUGHNESS_BIAS = 1.3
# The most nats that one sample may count for in a survey, however much it is trusted.
_LOUDEST_TRUSTED = 60.0
# In nats: a change that is not worth a round, and about what a source costs.
_NEGLIGIBLE, _A_SOURCE = 2.0, 25.0
# A fit that follows a large gain needs to be exact only to this share of it.
_ROUGHLY, _TOLERANCES = 1e-3, (0.5, 5.0)
# A move is not tried again until its sources have moved this far, in resolutions.
_SAME_PLACE = 0.2
# So few sources leave their sizes and the probe's height, in distances, entangled.
_FEW, _NOTABLE_LIFT = 2, 0.05


@dataclass(frozen=True, eq=False)
class Alternative:
    """Another account of the sources near `places`, whose F is higher by `margin`."""

    name: str
    places: Reals
    margin: float


def remainder_energy(samples: Samples, noise: Noise) -> float:
    return float(noise.remainder**2 * samples.parts * np.count_nonzero(samples.used))


def settle(samples: Samples, model: Model, noise: Noise, effort: Effort) -> Steps[Fit]:
    """Fit, and prune until all that is left pays its way."""
    found = yield from fit(samples, model.meshed(), noise, effort)
    while lighter := pruned(found):
        trial = yield from fit(samples, lighter, found.noise, replace(effort, good=None))
        if trial.criterion > found.criterion + 2 * effort.tolerance:
            break
        found = trial
    return found


class Search:
    """`found` is the best fit so far. Each `round` improves it, until `is_done`.

    `other_clocks` is the best fit with the clocks shared otherwise, for a scan without phase.
    Given `peaks`, the search starts from the sharpest account of the scan: that those samples are
    no glitches, and that dipoles lie along the probe's own direction.
    """

    found: Fit

    def __init__(self, samples: Samples, finder: Finder, peaks: Flags | None = None) -> None:
        self.samples, self.finder, self.is_done = samples, finder, False
        self._as_given, self._families = samples, list(finder.space.families)
        if peaks is not None:
            self.samples = replace(samples, trusted=samples.trusted | peaks)
            if samples.components in self._families:
                self._families = [samples.components]
        self.other_clocks: Fit | None = None
        self._suspects, self._first, self._gain = np.empty((0, 2)), 0.0, np.inf
        self._margins: dict[tuple[object, ...], float] = {}
        self._overruled: list[Alternative] = []
        self._is_coarse, self._needs_relock, self._is_surveyed = True, False, False

    def begin(self, model: Model, noise: Noise | None = None) -> Steps[None]:
        """From the bare bench, or with the `noise` and sources found on part of the samples."""
        samples = self.samples
        if noise:
            # What part of the samples does not show of a term, the error bars allow for.
            self._is_coarse, self._is_surveyed = False, True
            self.found = yield from self._settled(model, noise)
            return
        if not samples.has_phase:
            floor = np.quantile(samples.data[samples.used], 0.1) ** 2
            model = Model(model.sources, model.bench.setting("floor", floor))
        squares = power(samples.data)
        noise = fit_noise(self._as_given, squares, first_noise(samples, squares, _COARSE_FLOOR), 3)
        effort = Effort(steps=0, refit_noise=samples is self._as_given)
        self.found = yield from fit(samples, model, noise, effort)
        self._first = self.found.criterion

    def round(self) -> Steps[None]:
        if self._is_coarse and self._has_strong_sources():
            yield from self._refine()
        before = self.found
        yield from self._grow()
        yield from self._reshape()
        self._needs_relock |= self.found is not before
        if self._needs_relock and not self.samples.has_phase and len(self.found.model.sources) > 1:
            yield from self._relock()
        if self.found is before and not self._is_coarse:
            yield from self._lengthen()
        self._gain = before.criterion - self.found.criterion
        self.is_done = self.found is before and not self._is_coarse

    @property
    def lost_peaks(self) -> Flags:
        return lost_peaks(self.samples, self.found.believed)

    @property
    def last_gain(self) -> float:
        return self._gain

    def _has_strong_sources(self) -> bool:
        found = self.found
        if self._gain < _COARSE_PROGRESS * (self._first - found.criterion) + _A_SOURCE:
            return True
        if not found.model.sources or found.noise.remainder:
            return False
        return is_white(self.samples, found.residual, found.verdict.weights)

    def _refine(self) -> Steps[None]:
        found, noise = self.found, replace(self.found.noise, least_floor=LEAST_FLOOR)
        self._is_coarse, self.found = False, replace(found, noise=noise)
        was_sharp, self.samples = self.samples is not self._as_given, self._as_given
        self._families = list(self.finder.space.families)
        if was_sharp or noise.floors.min() <= _COARSE_FLOOR:
            self._margins = {k: m for k, m in self._margins.items() if m > 10 * _A_SOURCE}
            self.found = yield from self._settled(found.model, noise)
            self._needs_relock = True

    def _settled(
        self, model: Model, noise: Noise, good: Flags | None = None, gain: float = 0.0
    ) -> Steps[Fit]:
        effort = Effort(float(np.clip(_ROUGHLY * gain, *_TOLERANCES)), good=good)
        return settle(self.samples, model, noise, effort)

    def _adopt(self, trial: Fit) -> bool:
        if trial.criterion > self.found.criterion - _NEGLIGIBLE / 2:
            return False
        self.found = trial
        return True

    def _faintest(self) -> float:
        strongest = self.found.energies.max(initial=0)
        of_remainder = remainder_energy(self.samples, self.found.noise) / 2
        of_stage = _COARSE_RANGE * strongest * self._is_coarse
        return float(max(of_stage, min(of_remainder, _LEAST_RANGE * strongest)))

    def _search_weights(self, good: Flags) -> tuple[Reals, float]:
        """Weights for the noise without the misfit, and the nats that the misfit is worth."""
        samples, found = self.samples, self.found
        rough, squares = (
            roughness(samples, found.noise, found.residual, good),
            power(found.residual),
        )
        variance = np.minimum(rough.variance(samples), found.noise.variance(samples))
        variance = np.maximum(variance, samples.trusted * squares / _LOUDEST_TRUSTED)
        weights = good * samples.parts / variance
        expected = _ROUGHNESS_BIAS * samples.parts * np.count_nonzero(good)
        return weights, max(float(squares @ weights - expected) / 2, 0.0)

    def _candidates(self, weights: Reals, faintest: float) -> list[Point]:
        """Points whose field would add to the present sources'."""
        samples, found, clock = self.samples, self.found, 0
        misfit = samples.data - found.prediction.values
        if not samples.has_phase:
            clock, total = main_clock(found)
            if total is None:
                return []
            # A weak field changes a level by its part along the strong one.
            along = total / samples.unfolded(found.prediction.values)
            misfit = samples.unfolded(misfit) * np.exp(1j * np.angle(along))
            weights = samples.unfolded(weights) * power(along)
        places = self.finder.peaks(
            self.finder.gains(misfit, weights, faintest), found.model.sources
        )
        return [Point.at(self.finder.space, place, clock) for place in places]

    def _dormant(self, model: Model, places: Reals) -> list[tuple[int, Term]]:
        """A size takes seven dipoles. Among many sources, it is tested only where the residual has
        structure."""
        terms, reach = [], APART * self.finder.space.resolution
        for index, part in enumerate(model.sources):
            gap = distance_to(part.outline, places).min() if len(places) else np.inf
            is_suspect = gap < reach or len(self.found.model.sources) <= _FEW
            terms += [(index, t) for t in part.dormant if is_suspect or t.name != "size"]
        return terms

    def _grow(self) -> Steps[None]:
        samples, found, model = self.samples, self.found, self.found.model
        good, faintest = plausible(samples, found.noise, found.residual), self._faintest()
        weights, unexplained = self._search_weights(good)
        least = max(_ANNEALING * unexplained, _NEGLIGIBLE)
        yield Step("Looking for sources")
        if not samples.has_phase:
            added, gain = with_new_clocks(
                samples, self.finder, found, weights, faintest, self._families
            )
            if added and gain > max(least, _A_SOURCE * (not self._is_coarse)):
                trial = yield from self._settled(model.adding(added), found.noise, good, gain)
                if self._adopt(trial):
                    return
        new = self._candidates(weights, faintest)
        if not new and self._is_surveyed:
            return
        places = np.array([point.outline[0] for point in new]).reshape(-1, 2)
        wider, terms = model.exchanging((), new), self._dormant(model, places)
        for index, point in enumerate(new, len(model.sources)):
            terms += [(index, point.priors.named[family_name(f)]) for f in self._families]
        # Over a lone source, the probe's size looks like the source's own.
        faults = [t for t in model.bench.dormant if len(model.sources) > (t.name == "probe")]
        terms += [(len(wider.sources), term) for term in faults]
        if not terms:
            return
        seen = survey(samples, wider, len(model.sources), terms, weights, found.noise.remainder)
        seen = replace(seen, favoured=family_name(prevailing_family(found, self.finder.space)))
        chosen = seen.choose(least, faintest)
        if not chosen and least > _NEGLIGIBLE:
            chosen = seen.choose(_NEGLIGIBLE, faintest)
            chosen = [pair for pair in chosen if pair[1] > chosen[0][1] / 4]
        gain = chosen[0][1] if chosen else 0.0
        self._suspects = places[: len(places) * (gain < _A_SOURCE)]
        for options in (chosen, chosen[:1])[: len(chosen)]:
            grown = seen.taking([option for option, _ in options])
            if self._adopt((yield from self._settled(grown, found.noise, good, gain))):
                return

    def _key(self, move: Move) -> tuple[object, ...]:
        cell = _SAME_PLACE * self.finder.space.resolution
        return move.name, *sorted(tuple(np.round(s.outline.ravel() / cell)) for s in move.old)

    def _try(self, move: Move) -> Steps[bool]:
        found, key = self.found, self._key(move)
        if key in self._margins:
            return False
        model, rise = yield from attempt(self.samples, found, move)
        if rise < 0:
            trial = yield from fit(self.samples, model, found.noise, Effort(1.0, 0))
            if trial.criterion > found.criterion:
                effort = Effort(1.0, 4, target=found.criterion)
                trial = yield from fit(self.samples, model, found.noise, effort)
            rise = trial.criterion - found.criterion
        self._margins[key] = rise
        if rise >= 0:
            return False
        if move.changes_the_list and not self._is_coarse:
            places = np.vstack([source.outline for source in move.old])
            self._overruled.append(Alternative("split", places, -rise))
        self.found = trial
        return True

    def _reshape(self) -> Steps[None]:
        start, is_changed = self.found, True
        while is_changed:
            is_changed = False
            for move in moves(self.samples, self.found, self.finder, self._suspects):
                if is_changed := (yield from self._try(move)):
                    break
        if self.found is not start:
            self.found = yield from self._settled(self.found.model, self.found.noise)

    def _lengthen(self) -> Steps[None]:
        """With no others to fix the probe's height, a wire passes for a point further away."""
        found, model = self.found, self.found.model
        if len(model.sources) > _FEW or model.bench.lift < _NOTABLE_LIFT:
            return
        bench, good = model.bench.setting("height", 0.0), found.believed
        for point in model.of_form(Point):
            if path := lengthened(point):
                field = found.prediction.fields[[model.sources.index(point)]]
                new = imitating(self.samples, Model((path,), bench).meshed(), field)
                trial = replace(model, bench=bench).exchanging([point], new.sources)
                if self._adopt((yield from self._settled(trial, found.noise, good))):
                    return

    def _relock(self) -> Steps[None]:
        found, self._needs_relock = self.found, False
        good, fits = plausible(self.samples, found.noise, found.residual) | found.believed, [found]
        for model in clock_choices(self.samples, found, good):
            effort = Effort(_NEGLIGIBLE, 10, good, target=found.criterion + _A_SOURCE)
            fits.append((yield from fit(self.samples, model, found.noise, effort)))
        best = min(fits, key=lambda own: own.criterion)
        if best.criterion < found.criterion - _NEGLIGIBLE:
            self.found = yield from self._settled(best.model, best.noise)
        others = [own for own in fits if own.model.clocks != self.found.model.clocks]
        self.other_clocks = min(others, key=lambda own: own.criterion, default=None)

    def finish(self) -> Steps[None]:
        """A fault of the bench that changes the scan less than the remainder is not believed."""
        if self._is_coarse:
            yield from self._refine()
        found, bench = self.found, self.found.model.bench
        least, rows = remainder_energy(self.samples, found.noise), np.cumsum(found.moved) - 1
        for term in bench.priors.terms if least else ():
            if term.name in bench.on and not term.fixed:
                own = rows[found.model.indices(len(found.model.sources), term.name)]
                if energy(bench[term.name] @ found.prediction.jacobian[own]) < least:
                    bench = bench.without(term.name)
        if bench is not found.model.bench:
            self.found = yield from self._settled(Model(found.model.sources, bench), found.noise)

    def alternatives(self) -> list[Alternative]:
        """The other lists of sources that were tried."""
        tried = [
            Alternative(move.name, np.vstack([s.outline for s in move.old]), self._margins[key])
            for move in moves(self.samples, self.found, self.finder, np.empty((0, 2)))
            if move.changes_the_list and (key := self._key(move)) in self._margins
        ]
        return tried + self._overruled
