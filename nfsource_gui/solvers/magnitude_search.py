"""The search for point sources in magnitudes alone.

The fit has many local minima in the sources' relative phases, so every new source is tried from
several starts, and the phases are shaken once it is in.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from nfsource_gui.arrays import Flags, Phasors, power
from nfsource_gui.solvers.magnitude_fit import MagnitudeFit, MagnitudeFitter
from nfsource_gui.solvers.noise import Verdict
from nfsource_gui.solvers.point_fit import STAGE
from nfsource_gui.solvers.pursuit import DYNAMIC_RANGE, Search
from nfsource_gui.solvers.steps import Step, Steps, quietly

MOST_SOURCES = 12
_STARTS = 3
_SHAKEN_EARLY = 5
# While more than noise is left, a source must remove this share of the misfit.
_LEAST_SHARE = 0.05


class _Moves:
    def __init__(
        self, search: Search, verdict: Verdict, generator: np.random.Generator, families: Flags
    ) -> None:
        self.search, self.verdict, self.generator = search, verdict, generator
        self.families = families
        self.fitter = MagnitudeFitter(search, verdict.weights)

    def price(self, fit: MagnitudeFit) -> float:
        excess = fit.cost / self.verdict.kept.sum()
        of_noise = 2 * self.search.price * max(excess, 1)
        of_model = _LEAST_SHARE * fit.cost * (excess > 1.5)
        return float(
            max(of_noise, of_model, DYNAMIC_RANGE * self.verdict.weights @ power(fit.field))
        )

    def _starts(self, fit: MagnitudeFit) -> list[MagnitudeFit]:
        """For each family, the node where its power pattern best fits what is left."""
        search, fitter = self.search, self.fitter
        left = (fitter.data**2 - fit.magnitudes**2) * self.verdict.kept
        likeness = np.maximum(search.operator.adjoint(left), 0).reshape(-1, len(search.nodes))
        energies = search.node_energy.reshape(likeness.shape)
        starts = []
        for family in self.families:
            node = int((likeness**2 / energies)[family].sum(axis=0).argmax())
            sizes = np.sqrt(likeness[:, node] / energies[:, node] / family.sum()) * family
            place = search.nodes[node].copy()
            place[2] = fit.positions[0, 2] if len(fit) else place[2]
            for turn in range(_STARTS):
                signs = self.generator.choice([1, -1], len(family))
                phase = np.exp(2j * np.pi * (turn + self.generator.random()) / _STARTS)
                amplitudes = np.vstack(
                    [fit.amplitudes, (sizes + 0.1 * sizes.max() * family) * signs * phase]
                )
                positions, active = (
                    np.vstack([fit.positions, place]),
                    np.vstack([fit.active, family]),
                )
                starts.append(fitter.at(positions, active, amplitudes, fit.floor))
        return starts

    def _best_of(self, starts: list[MagnitudeFit]) -> Steps[MagnitudeFit]:
        def rank(fit: MagnitudeFit) -> float:
            # Without phase the kinds differ little, so the usual one gets a head start.
            return fit.cost * (1 + 0.01 * float(np.sum(~(fit.active @ self.search.families[0]))))

        tried = []
        for start in starts:
            tried.append((yield from self.fitter.refine(start, 5)))
        finalists = []
        for start in sorted(tried, key=rank)[:2]:
            finalists.append((yield from self.fitter.refine(start)))
        return min(finalists, key=rank)

    def added(self, fit: MagnitudeFit) -> Steps[MagnitudeFit]:
        return self._best_of(self._starts(fit))

    def shaken(self, fit: MagnitudeFit) -> Steps[MagnitudeFit]:
        """Try each source with another phase, a mirrored direction, or another family."""
        for source in range(len(fit)):
            own = fit.amplitudes[source]
            mirrored = own * np.where(np.cumsum(fit.active[source]) > 1, -1, 1)
            choices = [(fit.active[source], row) for row in (-own, 1j * own, -1j * own, mirrored)]
            size = np.linalg.norm(own) * np.exp(1j * np.angle(own[np.abs(own).argmax()]))
            for family in self.families:
                if (family != fit.active[source]).any():
                    choices += [(family, family * size * turn) for turn in (0.7, -0.7j)]
            starts = []
            for family, row in choices:
                active, amplitudes = fit.active.copy(), fit.amplitudes.copy()
                active[source], amplitudes[source] = family, row
                starts.append(self.fitter.at(fit.positions, active, amplitudes, fit.floor))
            trial = yield from self._best_of(starts)
            fit = trial if trial.cost < 0.98 * fit.cost else fit
        return fit

    def pruned(self, fit: MagnitudeFit) -> Steps[MagnitudeFit]:
        for source in reversed(range(len(fit))):
            rest = np.arange(len(fit)) != source
            lighter = self.fitter.at(
                fit.positions[rest], fit.active[rest], fit.amplitudes[rest], fit.floor
            )
            lighter = yield from self.fitter.refine(lighter, 10)
            if len(lighter) and lighter.cost < fit.cost + self.price(fit):
                fit = lighter
        return fit


def _on_grid(search: Search, fitter: MagnitudeFitter, fit: MagnitudeFit) -> Phasors:
    return search.on_grid(fitter.as_point_fit(fit))


def _pursue(search: Search, families: Flags, most: int) -> Steps[tuple[MagnitudeFit, Verdict]]:
    referee, types = search.referee, search.families.shape[1]
    generator = np.random.default_rng(0)
    fit = MagnitudeFitter(search, referee.used.astype(float)).at(
        np.empty((0, 3)), np.empty((0, types), bool), np.empty((0, types), complex), 0.0
    )
    levels = referee.data[referee.used]
    fit = replace(fit, floor=float(np.quantile(levels, 0.1)) + 1e-4)
    moves = _Moves(
        search, referee.lenient(np.full(len(referee.data), fit.floor)), generator, families
    )
    # The yardstick for a first source is a level floor with nothing on it.
    flat = float(np.average(referee.data, weights=moves.verdict.weights))
    yardstick = moves.fitter.again(replace(fit, floor=flat))
    settled = False
    for _ in range(2 * MOST_SOURCES):
        fit = yield from moves.fitter.refine(moves.fitter.again(fit))
        yield Step(
            STAGE, fit.cost * moves.verdict.variance, partial(_on_grid, search, moves.fitter, fit)
        )
        before = fit.cost if len(fit) else yardstick.cost
        full = len(fit) >= most
        trial = fit if full else (yield from moves.added(fit))
        if trial.cost < before - moves.price(trial):
            fit, settled = trial, False
            # A wrong phase among the first few would be patched with false sources.
            if 1 < len(fit) <= _SHAKEN_EARLY:
                fit = yield from moves.shaken(fit)
        elif not len(fit):
            fit = yardstick
            break
        elif settled:
            break
        else:
            shaken = yield from moves.shaken(fit)
            settled = True
            fit = yield from moves.pruned(shaken)
            if full or fit.cost > before - moves.price(fit):
                break
        moves = _Moves(search, referee.lenient(fit.magnitudes), generator, families)
    for _ in range(2):
        verdict = referee.strict(fit.magnitudes)
        fitter = MagnitudeFitter(search, verdict.weights)
        fit = yield from fitter.refine(fitter.again(fit))
    return fit, verdict


Found = tuple[MagnitudeFit, Verdict]


def _better(search: Search, best: Found, other: Found) -> Found:
    referee = search.referee
    judge = min(best[1], other[1], key=lambda verdict: verdict.variance)
    ours, theirs = (
        np.minimum((referee.data - fit.magnitudes) ** 2, judge.limit)[referee.used].sum()
        / judge.variance
        for fit, _ in (best, other)
    )
    price = max(2 * search.price, 0.01 * ours)
    return other if theirs + price * (len(other[0]) + 0.5) < ours + price * len(best[0]) else best


def _over_families(search: Search) -> Steps[Found]:
    """The best of several searches: with each likely family alone, and then with all of them."""
    referee, families = search.referee, search.families
    most = min(MOST_SOURCES, search.most_sources)
    found = yield from _pursue(search, families[:1], most)
    others = sorted({*range(search.usual), search.likely} - {0})
    rivals = [families[index : index + 1] for index in others] + [families] * (len(families) > 1)
    for allowed in rivals if len(found[0]) else []:
        # A rival is of use only if it is no longer, or if the best still leaves more than noise.
        best, verdict = found
        explained = (
            best.cost < 1.3 * verdict.kept.sum()
            and verdict.variance < 1.3 * referee.lenient(best.magnitudes).variance
        )
        other = yield from quietly(
            _pursue(search, allowed, len(best) if explained else most), STAGE
        )
        found = _better(search, found, other)
    return found


def pursue_magnitudes(search: Search) -> Steps[Found]:
    """`search.operator` must map the power at each node to the power of each sample."""
    found = yield from _over_families(search)
    referee, trusted = search.referee, np.zeros(len(search.referee.data), bool)
    likely = search.families[[search.likely]]
    if search.likely and (found[0].active & ~likely).any():
        # Its peaks are the sharpest, so it gets a search that rejects none of them.
        trusting = search.trusting(search.smooth.plausible)
        fit, _ = yield from quietly(_pursue(trusting, likely, len(found[0])), STAGE)
        found = _better(search, found, (fit, referee.strict(fit.magnitudes)))
    for _ in range(2):
        # A sharp peak is first taken for glitches.
        doubted = search.smooth.doubted(referee.data - found[0].magnitudes, found[1])
        if not (doubted & ~trusted).any():
            break
        trusted |= doubted | (search.smooth.plausible & found[1].kept)
        fit, _ = yield from quietly(_over_families(search.trusting(trusted)), STAGE)
        before, found = found, _better(search, found, (fit, referee.strict(fit.magnitudes)))
        if found is before:
            break
    return found
