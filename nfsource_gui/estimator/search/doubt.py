"""Which sources the scan does not settle, and why."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from nfsource_gui.arrays import Reals, power
from nfsource_gui.estimator.evidence.fit import Fit
from nfsource_gui.estimator.evidence.likelihood import redundancy
from nfsource_gui.estimator.evidence.selection import worth
from nfsource_gui.estimator.model.samples import Samples
from nfsource_gui.estimator.model.source import distance_to
from nfsource_gui.estimator.search.search import Alternative

# Odds of 150 to 1: what Kass and Raftery (1995, JASA 90, 773) call very strong evidence.
DECISIVE = 5.0
# A source's footprint is where its own power is within 13 dB of its peak.
_FOOTPRINT = 0.05
# A pattern in the residual matters from this share of a source's field on, for it could be a
# source 20 dB weaker. Scatter matters from this share of the whole field there.
_MOST_PATTERN, _MOST_SCATTER = 0.1, 0.2
# A source is hidden if samples that hold this share of its field were rejected.
_MOST_REJECTED = 0.5


class Doubt(Enum):
    MISFIT = auto()
    REJECTED = auto()
    ALTERNATIVE = auto()
    WEAK = auto()
    UNFINISHED = auto()


@dataclass(frozen=True, eq=False)
class Standing:
    """For each source: the pattern left in the residual under it, as a share of its own field;
    how many nats it is worth; and what casts doubt on it, if anything."""

    patterns: Reals
    worth: Reals
    doubts: list[Doubt | None]


def standing(samples: Samples, found: Fit, alternatives: Sequence[Alternative]) -> Standing:
    sources, believed = found.model.sources, found.believed
    powers = samples.folded(power(found.prediction.fields))
    totals = powers.reshape(len(sources), samples.channels, -1).sum(axis=1)
    footprints = np.minimum(totals / (_FOOTPRINT * totals.max(axis=1, keepdims=True) + 1e-30), 1)
    footprints = np.tile(footprints, samples.channels)
    misfit = (samples.data - found.prediction.values) * believed
    around = samples.around[:, : 2 * samples.dimensions]
    beside = misfit[around].sum(axis=1) / np.maximum(believed[around].sum(axis=1), 1)
    own = (footprints * powers) @ believed + 1e-30
    # Noise is not alike in neighbours, so their products keep only the pattern.
    alike = (misfit * beside.conj()).real
    chance = 2 * np.sqrt(footprints**2 @ alike**2)
    patterns = np.sqrt(np.maximum(footprints @ alike - chance, 0) / own)
    floors = np.repeat(found.noise.floors, len(samples.points)) * believed
    every = footprints @ (power(found.prediction.values) * believed) + 1e-30
    scatter = np.sqrt(np.maximum(footprints @ (power(misfit) - 2 * floors), 0) / every)
    rejected = powers @ (samples.used & ~believed) / (powers @ samples.used + 1e-30)
    decisive, worths = (
        DECISIVE * redundancy(samples, found.residual, found.verdict.weights),
        worth(found),
    )
    close = [other.places for other in alternatives if other.margin < decisive]
    doubts = []
    for index, source in enumerate(sources):
        reach = source.space.resolution / 2
        signs = {
            Doubt.MISFIT: patterns[index] > _MOST_PATTERN or scatter[index] > _MOST_SCATTER,
            Doubt.REJECTED: rejected[index] > _MOST_REJECTED,
            Doubt.ALTERNATIVE: any(distance_to(source.outline, own).min() < reach for own in close),
            Doubt.WEAK: worths[index] < decisive,
        }
        doubts.append(next((doubt for doubt, holds in signs.items() if holds), None))
    return Standing(patterns, worths, doubts)
