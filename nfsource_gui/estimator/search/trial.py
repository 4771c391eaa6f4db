"""Trying a move where it acts, with the bench and the distant sources held as they are."""

from dataclasses import replace

import numpy as np

from nfsource_gui.arrays import Flags, Indices, Phasors, Reals, power
from nfsource_gui.estimator.evidence.fit import Effort, Fit, fit
from nfsource_gui.estimator.evidence.likelihood import plausible
from nfsource_gui.estimator.evidence.selection import pruned
from nfsource_gui.estimator.model.forward import Forward
from nfsource_gui.estimator.model.model import Model
from nfsource_gui.estimator.model.path import SHORTEST, Path
from nfsource_gui.estimator.model.point import Point
from nfsource_gui.estimator.model.samples import Samples
from nfsource_gui.estimator.model.source import Source, distance_to
from nfsource_gui.estimator.search.moves import Move
from nfsource_gui.solvers.steps import Steps

# Points within this many resolutions of a move are fitted with it. So are all samples that close,
# or within two distances; of the rest one in six stands for the others.
_NEAR, _LEAST_WINDOW, _THINNING, _SMALL_SCAN = 2.0, 2.0, 6, 500
_GOLDEN = (np.sqrt(5) - 1) / 2
_STEPS = 15
# Nats that pruning a new source's needless terms may still gain.
_PRUNABLE = 60.0
_RIDGE = 1e-4


def _linear_system(samples: Samples, model: Model, fields: Phasors) -> tuple[Phasors, Phasors]:
    """The normal equations for the complex amplitudes that make each of the `fields`."""
    linear = model.free & model.amplitudes
    columns = Forward(samples, model, linear).columns(model.values)[::2].astype(complex)
    gram = columns.conj() @ columns.T
    gram += (_RIDGE * gram.diagonal().real.mean() + 1e-30) * np.eye(len(gram))
    return gram, columns.conj() @ fields.T


def _best_two(samples: Samples, model: Model, fields: Phasors, rows: int) -> Model:
    """Of rows of sources that lie side by side, the two of one row that best make the fields."""
    count, best = len(model.sources) // rows, []
    pairs = np.column_stack(np.triu_indices(count, 2))
    for first in range(0, len(model.sources), count):
        row = model.sources[first : first + count]
        gram, overlaps = _linear_system(samples, Model(row, model.bench), fields)
        both = np.arange(len(gram)).reshape(count, -1)[pairs].reshape(len(pairs), -1)
        solved = np.linalg.solve(gram[both[:, :, None], both[:, None]], overlaps[both])
        gains = (overlaps[both].conj() * solved).real.sum(axis=(1, 2))
        best.append((gains.max(), tuple(row[index] for index in pairs[gains.argmax()])))
    return Model(max(best, key=lambda own: own[0])[1], model.bench)


def imitating(samples: Samples, model: Model, fields: Phasors) -> Model:
    """The model with the amplitudes that best make the `fields`, of which each clock has one."""
    gram, overlaps = _linear_system(samples, model, fields)
    each = np.linalg.solve(gram, overlaps)
    amplitudes = each[:, 0]
    if len(fields) > 1:
        # The clocks' phases are free: take those that the new sources can follow best.
        turns = np.linalg.eigh(overlaps.conj().T @ each)[1][:, -1]
        amplitudes = each @ np.exp(1j * np.angle(turns))
        made = np.vdot(amplitudes, gram @ amplitudes).real
        amplitudes *= np.sqrt(power(fields).sum() / (made or 1.0))
    values = model.values.copy()
    values[model.free & model.amplitudes] = np.ascontiguousarray(amplitudes).view(float)
    return model.with_values(values)


def _window(samples: Samples, changing: tuple[Source, ...]) -> tuple[Indices, Reals]:
    """The points to try a move on, and how many each stands for."""
    places, space = samples.points[:, :2], changing[0].space
    gaps = np.min([distance_to(source.outline, places) for source in changing], axis=0)
    close = (gaps < max(_LEAST_WINDOW, _NEAR * space.resolution)) | (len(gaps) < _SMALL_SCAN)
    chosen = np.flatnonzero(close | (np.arange(len(gaps)) * _GOLDEN % 1 < 1 / _THINNING))
    return chosen, np.where(close[chosen], 1.0, (~close).sum() / max((~close[chosen]).sum(), 1))


def _of_sources(model: Model) -> Flags:
    flags = model.free.copy()
    flags[model.spans[-1]] = False
    return flags


def attempt(whole: Samples, found: Fit, move: Move) -> Steps[tuple[Model, float]]:
    """The model after the move, and how much that raises F."""
    model, reach = found.model, _NEAR * move.old[0].space.resolution
    changing = move.old if move.rows else move.old + move.new
    near = [
        source
        for source in model.sources
        if source in move.old
        or (isinstance(source, Point) and min(map(source.gap_to, changing)) < reach)
    ]
    chosen, stands_for = _window(whole, changing)
    samples, bench = whole.window(chosen, stands_for), model.bench.at(chosen)

    def fields_of(sources: set[Source]) -> dict[int, Phasors]:
        totals = found.by_clock([source in sources for source in model.sources])
        return {clock: whole.picked(total, chosen) for clock, total in totals.items()}

    effort = Effort(1.0, _STEPS, refit_noise=False, held=fields_of(set(model.sources) - set(near)))
    local = Model(tuple(near), bench)
    before = yield from fit(
        samples, local, found.noise, replace(effort, steps=0), _of_sources(local)
    )
    new, target = Model(move.new, bench).meshed(), np.array([*fields_of(set(move.old)).values()])
    new = imitating(
        samples, _best_two(samples, new, target, move.rows) if move.rows else new, target
    )
    local = local.exchanging(move.old, new.sources)
    good = plausible(samples, found.noise, before.residual) | before.believed
    effort = replace(effort, target=before.criterion + _PRUNABLE)
    after = yield from fit(
        samples, local, found.noise, replace(effort, good=good), _of_sources(local)
    )
    if after.criterion < effort.target and (lighter := pruned(after)):
        after = yield from fit(samples, lighter, found.noise, effort, _of_sources(lighter))
    is_short = any(
        path.legs.sum() < SHORTEST * path.space.resolution for path in after.model.of_form(Path)
    )
    rise = np.inf if is_short else after.criterion - before.criterion
    return model.exchanging(near, after.model.sources), rise
