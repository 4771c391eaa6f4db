"""One search can end in a local minimum. These rival searches start or judge differently."""

from dataclasses import replace

import numpy as np

from nfsource_gui.arrays import Flags
from nfsource_gui.solvers.point_fit import STAGE, PointFit
from nfsource_gui.solvers.pursuit import (
    MOST_REFITTED,
    Pursued,
    Search,
    collapsed,
    linked,
    resume,
    search_once,
    truncated_cost,
)
from nfsource_gui.solvers.steps import Steps, quietly

# Places tried in vain before giving up: fewer on a large scan, where each trial is slow.
_MOST_FAILURES, _SAMPLES_TRIED = 6, 25_000


def _better(search: Search, best: Pursued, simpler: Pursued) -> Pursued:
    verdict = min(best.verdict, simpler.verdict, key=lambda verdict: verdict.variance)
    costs = [truncated_cost(search, found.fit, verdict) for found in (best, simpler)]
    return simpler if simpler.complete and costs[1] < costs[0] + search.price / 4 else best


def _of_one_family(search: Search, found: Pursued, family: int) -> PointFit:
    """Each odd source replaced by one of `family`, which stands a little to one side of it."""
    fit, fitter = found.fit, search.fitter(found.verdict)
    active, positions = np.tile(search.families[family], (len(fit), 1)), fit.positions
    steps = 0.8 * search.freedom.resolution * np.eye(3)[list(search.freedom.axes)]
    best = fitter.at(positions, active)
    for source in np.flatnonzero(~search.parts(fit)[:, family]):
        moved = np.arange(len(fit))[:, None] == source
        trials = [fitter.at(best.positions + moved * step, active) for step in (*steps, *-steps)]
        best = min([best, *trials], key=lambda trial: truncated_cost(search, trial, found.verdict))
    return best


def _simplest(search: Search, compare_families: bool) -> Steps[Pursued]:
    """Search with every family, then see whether a single family does as well.

    One dipole of mixed kind can mimic a close pair, and the reverse: the simpler account wins.
    """
    best = yield from search_once(search, None)
    overlaps = best.fit.overlaps
    if compare_families and best.complete and overlaps.trace() > 1.5 * overlaps.sum():
        # Dipoles that cancel may be spelling out a run of glitches.
        limited = replace(search, most_sources=len(best.fit))
        other = yield from quietly(search_once(limited, None, wary=True), STAGE)
        best = _better(search, best, other)
    parts = search.parts(best.fit)
    if compare_families and search.likely and parts.sum() > parts[:, search.likely].sum():
        limited = _at_most(search, int(parts.sum()) + 4)
        other = yield from quietly(search_once(limited, search.likely), STAGE)
        best = _better(search, best, other)
        parts = search.parts(best.fit)
    if not compare_families or not best.complete or not parts[:, 1:].any():
        return best
    prevailing = int(np.argmax(best.fit.overlaps.diagonal() @ parts))
    mixed = parts.any(axis=0).sum() > 1
    for family in sorted({0, prevailing if mixed else 0}):
        limited = _at_most(search, int(parts.sum()) + 4)
        other = yield from quietly(search_once(limited, family), STAGE)
        best = _better(search, best, other)
    if mixed and len(best.fit) <= MOST_REFITTED and search.parts(best.fit).any(axis=0).sum() > 1:
        limited = replace(search, most_sources=len(best.fit) + 1)
        start = _of_one_family(search, best, prevailing)
        for rival in (
            search_once(limited, prevailing, start),
            search_once(limited, prevailing, wary=True),
        ):
            best = _better(search, best, (yield from quietly(rival, STAGE)))
    return best


def _released(search: Search, best: Pursued, start: PointFit, lead: float) -> Steps[Pursued]:
    """The search resumed from `start`, if that beats the best by `lead` prices of a source."""
    if not len(start):
        return best
    other = yield from resume(search, start)
    variance = min(best.verdict.variance, other.verdict.variance)
    # One cap for all, or a false source under a glitch would be paid by the limit it raises.
    cap = np.full(len(best.verdict.limit), 2 * search.referee.threshold * variance)
    verdict = replace(best.verdict, variance=variance, limit=cap)
    ours, theirs = (truncated_cost(search, found.fit, verdict) for found in (best, other))
    return other if other.complete and theirs < ours - lead * search.price else best


def _doubted(search: Search, found: Pursued) -> Flags:
    return search.smooth.doubted(search.referee.data - found.fit.fitted, found.verdict)


def _at_most(search: Search, sources: int) -> Search:
    return replace(search, most_sources=min(search.most_sources, sources))


def _is_short(found: Pursued) -> bool:
    """Longer lists stand for something extended, and are slow to rework."""
    return found.complete and len(found.fit) <= MOST_REFITTED


def _with_peaks(search: Search, best: Pursued, compare_families: bool) -> Steps[Pursued]:
    """A source close under the probe makes a peak so sharp that it is first taken for glitches."""
    referee = search.referee
    if 2 * _doubted(search, best).sum() > (referee.used & ~best.verdict.kept).sum():
        # Few of the rejected samples are clearly glitches, so perhaps none is.
        trusting = _at_most(search, len(best.fit) + 10).trusting(search.smooth.plausible)
        if (trial := (yield from _simplest(trusting, compare_families))).complete:
            best = yield from _released(search, best, trial.fit, 0.25)
    patience = np.clip(_SAMPLES_TRIED // len(referee.data), 1, _MOST_FAILURES)
    tried, failures = np.zeros(len(referee.data), bool), 0
    while (
        _is_short(best)
        and failures < patience
        and ((doubted := _doubted(search, best)) & ~tried).any()
    ):
        residual = (referee.data - best.fit.fitted) * (best.verdict.kept | doubted)
        patch = search.smooth.strongest_patch(residual, doubted & ~tried) & doubted
        tried |= patch
        before, limited = best, _at_most(search, len(best.fit) + 2)
        trial = yield from search_once(limited.trusting(patch), None, best.fit)
        # Sources forced under a glitch spoil the samples around it.
        if trial.verdict.kept.sum() > best.verdict.kept.sum():
            best = yield from _released(_at_most(search, len(best.fit) + 3), best, trial.fit, 0.25)
        failures += best is before
    return best


def pursue(search: Search, compare_families: bool = True, appeal: bool = True) -> Steps[Pursued]:
    """The best account of the data that any of the searches finds.

    Without `appeal`, rejected samples get no second hearing.
    """
    best = yield from _simplest(search, compare_families)
    if appeal and _doubted(search, best).any():
        best = yield from quietly(_with_peaks(search, best, compare_families), STAGE)
    clusters = len(np.unique(linked(best.fit.positions, 1.2 * search.freedom.resolution)))
    if _is_short(best) and clusters < len(best.fit):
        fewer = yield from quietly(collapsed(search, best), STAGE)
        if len(fewer) < len(best.fit):
            best = yield from quietly(_released(search, best, fewer, -0.6), STAGE)
    return best
