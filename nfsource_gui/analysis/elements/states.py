"""Each element's state, from its feed over the intended one."""

from dataclasses import dataclass, replace

import numpy as np

from nfsource_gui.analysis.elements.fitting import ArrayFit
from nfsource_gui.analysis.elements.intent import AGAINST, SLOPES, Reference
from nfsource_gui.analysis.model.result import Deviation, Source
from nfsource_gui.arrays import Flags, Phasors, Reals, decibels, power

DEAD_DB = -15.0
# In dB and degrees. An element that stands out from the others is a fault beyond the first pair,
# and any element is one beyond the second.
TOLERANCE = 2.0, 15.0
_GROSS = {"golden": (3.0, 22.5), "design": (3.0, 22.5), "inferred": (4.0, 30.0)}
# An element this far down is dead if its error bar reaches that level.
_PERHAPS_DEAD_DB = -9.0
# Where only sizes are known, and roughly.
_ROUGH_DB = 6.0
# Sizes that scatter by more than this share single out no element.
_ROUGHEST = 0.9
_SIGMAS = 3.0
# A feed that is known no better than this share of the intended one could be dead.
_UNKNOWN = 0.3
# An inferred intent is not the designer's if it needs more scatter, a larger share of faults or
# stronger coupling than this.
_MOST_SCATTER, _MOST_FAULTS, _MOST_COUPLING = 0.45, 1 / 3, 1.3
# The share of what coupling adds to a feed that its model may get wrong.
_COUPLING_ERROR = 0.15
_OFF_DB = -34.0
_FLOOR_DB = -60.0
_DB_PER_NEPER = 20 / np.log(10)


@dataclass(frozen=True, eq=False)
class Verdicts:
    """For each element. `errors` are the r.m.s. errors of the `ratios` of feed to intent."""

    reference: Reference
    ratios: Phasors
    errors: Reals
    states: list[str]
    is_unknown: Flags
    has_phase: bool = True

    def _deviation(self, index: int) -> Deviation:
        ratio = self.ratios[index]
        share = self.errors[index] / np.sqrt(2) / max(abs(ratio), 1e-9)
        level = float(np.clip(decibels(ratio), _FLOOR_DB, -_FLOOR_DB))
        level_sigma = float(_DB_PER_NEPER * np.log1p(min(share, 2)))
        if not self.has_phase:
            return Deviation(level, np.nan, level_sigma, np.nan)
        degrees = float(np.angle(ratio, deg=True))
        return Deviation(level, degrees, level_sigma, float(min(np.degrees(share), 180)))

    def given_to(self, sources: list[Source]) -> list[Source]:
        return [
            replace(
                source,
                state=self.states[index],
                deviation=self._deviation(index),
                reason=f"Its place was given. It is judged against {AGAINST[self.reference]}.",
                doubt="its error is too large to judge it"
                if self.is_unknown[index]
                else source.doubt,
            )
            for index, source in enumerate(sources)
        ]


def _is_dead(size: float, error: float) -> bool:
    return bool(size - 2 * error <= 10 ** (DEAD_DB / 20) and size <= 10 ** (_PERHAPS_DEAD_DB / 20))


def _state(ratio: complex, error: float, tolerance: tuple[float, float]) -> str:
    sigma = error / np.sqrt(2)
    size = abs(ratio)
    level = float(decibels(np.array(size)))
    if abs(ratio - 1) < _SIGMAS * sigma:
        return "ok"
    if _is_dead(size, error):
        return "dead"
    by_level = abs(level) / tolerance[0] * (abs(size - 1) > _SIGMAS * sigma)
    turn = abs(np.angle(ratio))
    by_phase = np.degrees(turn) / tolerance[1] * (turn * size > _SIGMAS * sigma)
    if max(by_level, by_phase) < 1:
        return "ok"
    if by_phase > by_level and (by_level < 1 or abs(level) < _ROUGH_DB):
        return "phase"
    return "weak" if level < 0 else "strong"


def lacks_intent(fit: ArrayFit) -> bool:
    """A taper with a hollow middle is none either."""
    feeds = fit.feeds
    sizes = np.abs(feeds.intended)
    middle = power(feeds.intent.terms[:, SLOPES]).sum(axis=1).argmin()
    return feeds.intent.reference == "inferred" and bool(
        sizes[middle] < sizes.max() / 2
        or feeds.scatter > _MOST_SCATTER
        or feeds.is_fault.mean() > _MOST_FAULTS
        or abs(feeds.couplings[0]) > _MOST_COUPLING
    )


def verdicts_of(fit: ArrayFit, golden: ArrayFit | None) -> Verdicts:
    feeds = fit.feeds
    aim = feeds.aim()[0]
    aim = np.where(aim == 0, 1e-30, aim)
    ratios = feeds.found / aim
    # Against a golden unit, what the two share of the coupling cancels.
    coupled = feeds.currents - feeds.expected if golden else feeds.currents
    induced = power(feeds.matrix - np.eye(len(aim))) @ power(coupled)
    variances = (feeds.sigmas**2 + _COUPLING_ERROR**2 * induced) / power(aim)
    if golden:
        variances += golden.feeds.sigmas**2 / power(golden.feeds.intended)
    errors = np.sqrt(variances)
    # An open circuit carries no current, whatever its neighbours induce at its feed.
    carried = feeds.currents / feeds.expected * feeds.intended / aim
    is_open = np.array([*map(_is_dead, np.abs(carried), errors)]) & (abs(carried) < abs(ratios))
    ratios = np.where(is_open & feeds.is_fault, carried, ratios)
    is_off = decibels(aim, np.abs(aim).max()) < _OFF_DB
    states = [
        _state(ratio, error, TOLERANCE if is_fault else _GROSS[feeds.intent.reference])
        for ratio, error, is_fault in zip(ratios, errors, feeds.is_fault, strict=True)
    ]
    # One that is meant to be off has no phase to keep, and cannot be too weak.
    states = [
        "ok" if off and own != "strong" else own for own, off in zip(states, is_off, strict=True)
    ]
    is_unknown = (errors > _UNKNOWN) & ~is_off & (np.array(states) == "ok")
    return Verdicts(feeds.intent.reference, ratios, errors, states, is_unknown)


def verdicts_of_sizes(reference: Reference, sizes: Reals, intended: Reals) -> Verdicts:
    """Where the elements' `sizes` are all that is known. Their scatter is taken for their error."""
    ratios = sizes / np.maximum(intended, 1e-30)
    ratios = ratios / (np.median(ratios) or ratios.max() or 1.0)
    levels = decibels(ratios)
    is_off = decibels(intended, intended.max()) < _OFF_DB
    error = max(2 * float(np.median(np.abs(ratios - 1))), 0.1)
    is_unknown = np.full(len(sizes), error > _ROUGHEST)
    conditions = [is_off | is_unknown, levels <= DEAD_DB, levels <= -_ROUGH_DB, levels >= _ROUGH_DB]
    states = np.select(conditions, ["ok", "dead", "weak", "strong"], "ok").tolist()
    return Verdicts(reference, ratios, np.full(len(sizes), error), states, is_unknown, False)
