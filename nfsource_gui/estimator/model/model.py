"""Sources and a bench together, and their parameters as one vector."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import TypeVar

import numpy as np

from nfsource_gui.arrays import Flags, Indices, Reals
from nfsource_gui.estimator.model.bench import Bench
from nfsource_gui.estimator.model.parameters import Part
from nfsource_gui.estimator.model.source import Source, distance_to

S = TypeVar("S", bound=Source)


@dataclass(frozen=True, eq=False)
class Model:
    sources: tuple[Source, ...]
    bench: Bench

    @cached_property
    def parts(self) -> tuple[Part, ...]:
        return (*self.sources, self.bench)

    @cached_property
    def spans(self) -> list[slice]:
        """Where each part's parameters lie in the vector."""
        ends = np.cumsum([0, *(len(part.values) for part in self.parts)]).tolist()
        return [slice(*pair) for pair in pairwise(ends)]

    @cached_property
    def values(self) -> Reals:
        return np.concatenate([part.values for part in self.parts])

    @cached_property
    def free(self) -> Flags:
        return np.concatenate([part.free for part in self.parts])

    @cached_property
    def priors(self) -> Reals:
        """Four rows: mean, width, lower and upper bound."""
        return np.hstack([part.priors.table for part in self.parts])

    @property
    def amplitudes(self) -> Flags:
        own = [source.amplitudes for source in self.sources]
        return np.concatenate([*own, np.zeros(len(self.bench.values), bool)])

    @property
    def prior_cost(self) -> float:
        """−ln of the prior odds of this choice of terms."""
        return sum(part.prior_cost for part in self.parts)

    @property
    def clocks(self) -> int:
        return len({source.clock for source in self.sources})

    @cached_property
    def gaps(self) -> Reals:
        """Between each two sources, in resolutions."""
        corners = np.vstack([source.outline for source in self.sources])
        starts = np.cumsum([0, *(len(source.outline) for source in self.sources[:-1])])
        each = np.array([distance_to(source.outline, corners) for source in self.sources])
        gaps = np.minimum.reduceat(each, starts, axis=1) / self.sources[0].space.resolution
        return np.asarray(np.minimum(gaps, gaps.T))

    def indices(self, part: int, name: str) -> Indices:
        return self.parts[part].priors.named[name].indices + int(self.spans[part].start)

    def with_values(self, values: Reals) -> "Model":
        sources = tuple(
            replace(source, values=values[span])
            for source, span in zip(self.sources, self.spans, strict=False)
        )
        return Model(sources, replace(self.bench, values=values[self.spans[-1]]))

    def with_part(self, index: int, part: Part) -> "Model":
        if isinstance(part, Bench):
            return Model(self.sources, part)
        assert isinstance(part, Source)
        return Model((*self.sources[:index], part, *self.sources[index + 1 :]), self.bench)

    def exchanging(self, old: Iterable[Source], new: Iterable[Source]) -> "Model":
        gone = set(old)
        return Model((*(s for s in self.sources if s not in gone), *new), self.bench)

    def adding(self, new: Sequence[Source]) -> "Model":
        """Under a plane, new sources start with free heights: a wrong one would soon be made up
        for by false neighbours. What they have in common goes to the bench."""
        if not new or len(new[0].space.axes) < 2:
            return self.exchanging((), new)
        bench = self.bench.having("height") if "height" in self.bench.priors.named else self.bench
        return Model((*self.sources, *(source.having("height") for source in new)), bench)

    def meshed(self) -> "Model":
        """With each path cut as finely as its distance from the probe asks."""
        return Model(
            tuple(source.meshed(1 + self.bench.lift) for source in self.sources), self.bench
        )

    def of_form(self, form: type[S]) -> Iterator[S]:
        return (source for source in self.sources if isinstance(source, form))
