"""Automatic DMMSE for point sources: sources and single samples compete for the data.

As α₁ and α₂ shrink, the published objective counts wrong samples and radiating places. This
search minimises that count with the prices set by the noise: a sample is given up when its
residual is improbable, and a source is kept when it explains more than chance could.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import repeat

import numpy as np

from nfsource_gui.arrays import Flags, Indices, Phasors, Reals, power
from nfsource_gui.solvers.noise import Referee, Verdict
from nfsource_gui.solvers.operator import Operator
from nfsource_gui.solvers.point_fit import (
    STAGE,
    Freedom,
    PointFit,
    PointFitter,
    PointModel,
)
from nfsource_gui.solvers.smoothness import Smoothness
from nfsource_gui.solvers.steps import Step, Steps

FALSE_ALARMS = 0.01
# Nothing is sought more than 45 dB below the strongest source: no real source is so ideal.
DYNAMIC_RANGE = 3e-5
_MOST_ROUNDS = 40
_MOST_PER_ROUND = 16
MOST_REFITTED = 24


@dataclass(frozen=True, eq=False)
class Search:
    """Where and what to look for.

    `operator` maps amplitudes at `nodes` to samples. Each row of `families` marks dipole types
    that enter a source together; the first `usual` families are preferred, in their order.
    """

    model: PointModel
    operator: Operator
    nodes: Reals
    families: Flags
    usual: int
    freedom: Freedom
    referee: Referee
    on_grid: Callable[[PointFit], Phasors]
    smooth: Smoothness
    most_sources: int = 64
    # A family that must get a search of its own, however unusual it is.
    likely: int = 0

    @cached_property
    def node_energy(self) -> Reals:
        energies = self.operator.column_energy(self.referee.used.astype(float))
        return np.maximum(energies, 1e-4 * float(energies.max()))

    @cached_property
    def price(self) -> float:
        """The gain, in noise variances, that noise alone reaches once in a hundred scans."""
        axes = list(self.freedom.axes)
        sizes = (self.freedom.high - self.freedom.low)[axes]
        cells = np.prod(np.maximum(sizes / self.freedom.resolution, 1)) * len(self.families)
        spare = len(axes) / 2 + self.families.sum(axis=1).max() - 1
        price = float(np.log(cells / FALSE_ALARMS) + spare * np.log(12))
        # With few samples the noise level is itself uncertain.
        return price * (1 + price / int(self.referee.used.sum()))

    def parts(self, fit: PointFit) -> Flags:
        """The (source, family) pairs in use."""
        return np.asarray(fit.active @ self.families.T)

    def complexity(self, fit: PointFit) -> float:
        """The number of parts, and a surcharge for mixing families or taking unusual ones."""
        parts = self.parts(fit)
        mixing = max(parts.any(axis=0).sum() - 1, 0) + parts.sum() - len(fit)
        return float(parts.sum() + 0.4 * mixing + 0.3 * parts[:, self.usual :].sum())

    def trusting(self, samples: Flags) -> "Search":
        """The same search, fitting these samples whatever they say."""
        own = self.referee
        return replace(
            self, referee=Referee(own.data, own.used, own.trusted | samples, own.neighbours)
        )

    def fitter(self, verdict: Verdict) -> PointFitter:
        return PointFitter(self.model, self.referee.data, verdict.weights, self.freedom)


@dataclass(frozen=True, eq=False)
class Pursued:
    """`complete` is false when the search gave up: the scene is not a few points."""

    fit: PointFit
    verdict: Verdict
    complete: bool
    rounds: int


def linked(positions: Reals, reach: float) -> Indices:
    """A label for each position, shared along chains of neighbours closer than `reach`."""
    return components_of(np.linalg.norm(positions[:, None] - positions[None], axis=2) <= reach)


def components_of(links: Flags) -> Indices:
    labels = np.arange(len(links))
    while len(links):
        lowest = np.where(links, labels, labels[:, None]).min(axis=1)
        if (lowest == labels).all():
            break
        labels = lowest
    return np.unique(labels, return_inverse=True)[1]


def longest_chain(fit: PointFit, reach: float) -> int:
    """The most sources within 20 dB of the strongest that hang together."""
    if not len(fit):
        return 0
    energies = fit.overlaps.diagonal()
    return int(np.bincount(linked(fit.positions[energies > energies.max() / 100], reach)).max())


Proposal = tuple[Reals, Flags]


class _Round:
    """The moves of the search under one set of weights."""

    def __init__(self, search: Search, verdict: Verdict, only: int | None) -> None:
        self.search, self.verdict, self._only = search, verdict, only
        self.fitter = search.fitter(verdict)
        self.price = search.price
        self._part_weights = np.repeat(verdict.weights.astype(np.float32), 2)
        self._bias = np.where(np.arange(len(search.families)) < search.usual, 1.0, 0.85)
        if only is not None:
            self._bias = np.eye(len(search.families))[only]

    def adopt(self, fit: PointFit) -> Steps[PointFit]:
        fit = yield from self.fitter.refine(fit.positions, fit.active, fit.columns)
        if len(fit):
            strongest = float(fit.overlaps.max())
            self.price = max(self.price, DYNAMIC_RANGE * strongest)
        return fit

    def total(self, fit: PointFit) -> float:
        return fit.cost + self.price * self.search.complexity(fit)

    def _new_sources(self, fit: PointFit) -> tuple[float, Proposal]:
        search, verdict = self.search, self.verdict
        residual = (self.fitter.data - fit.fitted) * verdict.kept
        gains = power(search.operator.adjoint(residual)) / search.node_energy / verdict.variance
        gains = self._bias[:, None] * (search.families @ gains.reshape(-1, len(search.nodes)))
        best = gains.max(axis=0)
        top = float(best.max())
        nodes = np.flatnonzero(best >= min(max(top / 4, 1.5 * self.price), top))
        chosen: list[int] = []
        while len(nodes) and len(chosen) < min(_MOST_PER_ROUND, search.most_sources - len(fit)):
            chosen.append(nodes[np.argmax(best[nodes])])
            gaps = np.linalg.norm(search.nodes[nodes] - search.nodes[chosen[-1]], axis=1)
            nodes = nodes[gaps > 3 * search.freedom.resolution]
        positions = search.nodes[chosen]
        if len(fit):
            positions[:, 2] = fit.positions[0, 2]
        active = search.families[gains[:, chosen].argmax(axis=0)]
        return top, (np.vstack([fit.positions, positions]), np.vstack([fit.active, active]))

    def _gains(self, fit: PointFit, positions: Reals, active: Flags) -> Reals:
        """What each extra column would gain, with the present amplitudes free to adjust."""
        extra = self.search.model.columns(positions, active)
        overlap = self.fitter.gram(fit.columns, extra)
        explained = (overlap.conj() * np.linalg.solve(fit.gram, overlap)).real.sum(axis=0)
        parts = extra.view(np.float32)
        norms = np.einsum("ij,ij,j->i", parts, parts, self._part_weights)
        gains = np.zeros(active.shape)
        fresh = np.maximum(norms - explained, 1e-4 * norms.max()) + 1e-30
        gains[active] = power(self.fitter.project(extra, self.fitter.data - fit.fitted)) / fresh
        return gains

    def _upgrades(self, fit: PointFit) -> tuple[float, Proposal]:
        """Give sources a further family; pruning then removes a wrong first choice."""
        families = self.search.families
        gains = self._gains(fit, fit.positions, ~fit.active) @ families.T * self._bias
        best = gains.max(axis=1)
        wanted = best >= min(max(best.max() / 4, self.price), best.max())
        active = fit.active | (families[gains.argmax(axis=1)] & wanted[:, None])
        return float(best.max()), (fit.positions, active)

    def _split(self, fit: PointFit) -> tuple[float, Proposal]:
        """Look beside each source, where the grid search is blinded by the source itself."""
        freedom = self.search.freedom
        shifts = 0.5 * freedom.resolution * np.eye(3)[list(freedom.axes)]
        best, proposal = 0.0, (fit.positions, fit.active)
        for shift in (*shifts, *-shifts):
            gains = self._gains(fit, fit.positions + shift, fit.active).sum(axis=1)
            if gains.max() > best:
                source, best = int(gains.argmax()), float(gains.max())
                positions = np.vstack([fit.positions, fit.positions[source] + shift])
                positions[source] -= shift / 3
                proposal = positions, np.vstack([fit.active, fit.active[source]])
        return best, proposal

    def proposals(self, fit: PointFit, thorough: bool) -> Iterator[Proposal]:
        gain, added = self._new_sources(fit)
        moves = [(gain, added)] if len(added[0]) > len(fit) else []
        if len(fit) and self._only is None and not fit.active.all():
            gain, upgraded = self._upgrades(fit)
            moves.append((1.3 * gain, upgraded))
        for gain, proposal in sorted(moves, key=lambda move: -move[0]):
            if gain > 0.7 * self.price:
                yield proposal
        if thorough and 0 < len(fit) < self.search.most_sources:
            gain, proposal = self._split(fit)
            if gain > 0.4 * self.price:
                yield proposal

    def _without(self, fit: PointFit, source: int, family: int) -> tuple[Reals, Flags, Phasors]:
        active = fit.active.copy()
        active[source] &= ~self.search.families[family]
        alive = active.any(axis=1)
        return fit.positions[alive], active[alive], fit.columns[active[fit.active]]

    def worth(self, fit: PointFit, covariance: Reals) -> list[tuple[float, int, int]]:
        """The cost of losing each (source, family), to first order; cheapest first."""
        amplitudes, count = fit.amplitudes[fit.active], int(fit.active.sum())
        values = np.concatenate([amplitudes.real, amplitudes.imag])
        slot = np.cumsum(fit.active).reshape(fit.active.shape) - 1
        worth: list[tuple[float, int, int]] = []
        for family, users in enumerate(self.search.parts(fit).T):
            if len(sources := np.flatnonzero(users)):
                own = slot[sources][:, self.search.families[family]]
                own = np.hstack([own, own + count])
                blocks, parts = covariance[own[:, :, None], own[:, None]], values[own][:, :, None]
                costs = (parts * np.linalg.solve(blocks, parts)).sum(axis=(1, 2)) / 2
                worth += zip(costs.tolist(), sources.tolist(), repeat(family))
        return sorted(worth)

    def prune(self, fit: PointFit) -> Steps[PointFit]:
        """Remove what does not pay its price. Doubtful cases are settled by a real refit."""
        while len(fit):
            worth = self.worth(fit, self.fitter.covariance(fit))
            doubtful = [(s, f) for cost, s, f in worth[:4] if cost < 2 * self.price]
            for source, family in doubtful:
                yield Step(STAGE)
                lighter = self.fitter.at(*self._without(fit, source, family))
                if self.total(lighter) > self.total(fit) and len(fit) <= MOST_REFITTED:
                    lighter = yield from self.fitter.refine(
                        lighter.positions, lighter.active, lighter.columns, 5, self.price / 8
                    )
                if self.total(lighter) <= self.total(fit):
                    fit = lighter
                    break
            else:
                break
        return fit

    def unify(self, fit: PointFit) -> Steps[PointFit]:
        """Where the data cannot tell a source's kind, give it the prevailing or the usual one."""
        families, parts = self.search.families, self.search.parts(fit)
        if not len(fit) or len(families) == 1 or self._only is not None:
            return fit
        prevailing = int(np.argmax(fit.overlaps.diagonal() @ parts))
        odd = np.flatnonzero(~parts[:, prevailing] & (parts.sum(axis=1) == 1))
        changes = [(np.array([source]), prevailing) for source in odd[-8:]]
        if prevailing:
            changes.append((np.arange(len(fit)), 0))
        for sources, family in changes:
            active = fit.active.copy()
            active[sources] = families[family]
            trial = yield from self.fitter.refine(fit.positions, active, None, 3, self.price / 8)
            if trial.cost < fit.cost + self.price / 2:
                fit = trial
        return fit


def _myriad_cost(referee: Referee, fit: PointFit, variance: float) -> float:
    return float(np.log1p(power(referee.data - fit.fitted)[referee.used] / (4 * variance)).sum())


def _grow(moves: _Round, fit: PointFit, strict: bool) -> Steps[PointFit | None]:
    for positions, active in moves.proposals(fit, thorough=strict):
        yield Step(STAGE)
        trial = yield from moves.fitter.refine(positions, active, tolerance=moves.price / 16)
        trial = yield from moves.prune(trial)
        if moves.total(trial) > moves.total(fit) - 1:
            continue
        # Lenient weights let clusters of glitches through. No source makes those go away.
        cost = partial(_myriad_cost, moves.search.referee, variance=moves.verdict.variance)
        if strict or trial.cost < 0.8 * fit.cost or cost(trial) < cost(fit) - moves.price / 4:
            return trial
    return None


def search_once(
    search: Search, only: int | None, start: PointFit | None = None, wary: bool = False
) -> Steps[Pursued]:
    """A `wary` search judges samples strictly from its first sources on."""
    referee, types = search.referee, search.families.shape[1]
    fitter = PointFitter(search.model, referee.data, referee.used.astype(float), search.freedom)
    fit = fitter.at(np.empty((0, 3)), np.empty((0, types), bool))
    if start is not None and len(start):
        # Judged by the fit it came from, the start is free of this scan's glitches.
        columns = search.model.columns(start.positions, start.active)
        fitted = start.amplitudes[start.active].astype(np.complex64) @ columns
        fit = replace(start, columns=columns, fitted=fitted)
    strict, complete, rounds = start is not None, False, 0
    while rounds < _MOST_ROUNDS:
        rounds += 1
        verdict = (referee.strict if strict else referee.lenient)(fit.fitted)
        moves = _Round(search, verdict, only)
        fit = yield from moves.adopt(fit)
        yield Step(STAGE, fit.cost * verdict.variance, partial(search.on_grid, fit))
        if strict:
            fit = yield from moves.prune(fit)
        if (grown := (yield from _grow(moves, fit, strict))) is not None:
            fit = grown
            # Lenient rounds end as soon as little but noise is left.
            near_noise = fit.cost < 1.3 * verdict.kept.sum()
            strict = strict or wary or near_noise
            crowded = len(fit) >= 12 and longest_chain(fit, 2.2 * search.freedom.resolution) >= 8
            if (
                crowded and (not near_noise or forms_a_sheet(fit, search.freedom.resolution))
            ) or len(fit) >= search.most_sources:
                break
        elif not strict:
            strict = True
        elif (referee.strict(fit.fitted).kept != verdict.kept).sum() <= 2e-3 * len(
            verdict.kept
        ) + 1:
            complete = True
            fit = yield from moves.unify(fit)
            break
    verdict = referee.strict(fit.fitted)
    if complete:
        fitter = search.fitter(verdict)
        fit = yield from fitter.refine(fit.positions, fit.active, fit.columns, tolerance=0.02)
        yield Step(STAGE, fit.cost * verdict.variance, partial(search.on_grid, fit))
    return Pursued(fit, verdict, complete, rounds)


def collapsed(search: Search, found: Pursued) -> Steps[PointFit]:
    """Several dipoles of the wrong kind can mimic one. Each cluster is tried as a single source."""
    moves, reach = _Round(search, found.verdict, None), search.freedom.resolution
    fit = yield from moves.adopt(found.fit)
    for place in fit.positions[np.argsort(-fit.overlaps.diagonal())][:MOST_REFITTED]:
        near = np.linalg.norm(fit.positions - place, axis=1) < 1.2 * reach
        if near.sum() > 1:
            centre = np.average(fit.positions[near], 0, fit.overlaps.diagonal()[near])
            active = np.vstack([fit.active[~near], search.families.any(axis=0)])
            trial = yield from moves.fitter.refine(
                np.vstack([fit.positions[~near], centre]), active
            )
            if trial.cost < moves.total(fit):
                trial = yield from moves.prune(trial)
                # One place with two directions pays a surcharge that two places do not.
                fit = trial if moves.total(trial) < moves.total(fit) + 0.6 * moves.price else fit
    return fit


def forms_a_sheet(fit: PointFit, resolution: float) -> bool:
    """Whether the dipoles are packed and point one way, as those that make up an aperture do."""
    if len(fit) < 7:
        return False
    energies = fit.overlaps.diagonal()
    gaps = np.linalg.norm(fit.positions[:, None] - fit.positions[None], axis=2) / resolution
    close, near = (
        np.average((gaps < reach).sum(axis=1) - 1, weights=energies) for reach in (2.2, 3.2)
    )
    strengths = np.linalg.svd(fit.amplitudes, compute_uv=False) ** 2
    return bool(close > 4 or (near > 3.5 and strengths[0] > 0.9 * strengths.sum()))


def stands_clear(search: Search, found: Pursued) -> bool:
    """Whether only white noise is left, far below the weakest source. Dipoles that stand for
    something extended come in every strength instead, down to the noise."""
    fit, verdict = found.fit, found.verdict
    weakest = _Round(search, verdict, None).worth(fit, search.fitter(verdict).covariance(fit))[0][0]
    return weakest > 8 * search.price and search.referee.misfit_factor(fit.fitted, verdict, 1) < 1.2


def resume(search: Search, start: PointFit) -> Steps[Pursued]:
    """Finish a search from sources already found, in the same scale, on part of the samples."""
    return search_once(search, None, start)


def truncated_cost(search: Search, fit: PointFit, verdict: Verdict) -> float:
    """The objective: misfit in noise variances, capped at each sample, plus the sources' price."""
    referee = search.referee
    misfit = np.minimum(power(referee.data - fit.fitted), verdict.limit)[referee.used].sum()
    return float(misfit / verdict.variance) + search.price * search.complexity(fit)
