"""The parameters of one part of the model, their priors, and which of them are in use."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from nfsource_gui.arrays import Flags, Indices, Reals


@dataclass(frozen=True, eq=False)
class Term:
    """Parameters that enter the model together, and are 0 while they are out of it.

    `prior_cost` is −ln of the prior odds that they are needed. A `fixed` term never leaves once it
    is in. A `linear` one can be tested from outside, since the field's slope at 0 does not vanish.
    """

    name: str
    indices: Indices
    prior_cost: float = 0.0
    fixed: bool = False
    linear: bool = True


@dataclass(frozen=True, eq=False)
class Priors:
    """A Gaussian for each parameter, cut off at `low` and `high`.

    Where `mean` is NaN the prior is flat, with the density at that Gaussian's top.
    """

    terms: tuple[Term, ...]
    mean: Reals
    sigma: Reals
    low: Reals
    high: Reals

    @cached_property
    def named(self) -> dict[str, Term]:
        return {term.name: term for term in self.terms}

    @cached_property
    def table(self) -> Reals:
        return np.array([self.mean, self.sigma, self.low, self.high])

    def flags(self, names: Iterable[str]) -> Flags:
        flags = np.zeros(len(self.mean), bool)
        for name in names:
            flags[self.named[name].indices] = True
        return flags


class PriorsBuilder:
    def __init__(self) -> None:
        self._terms: list[Term] = []
        self._rows: list[tuple[float, float, float, float]] = []

    def add(
        self,
        name: str,
        sigmas: Iterable[float],
        prior_cost: float = 0.0,
        *,
        mean: float = 0.0,
        bounds: tuple[float, float] | list[tuple[float, float]] = (-np.inf, np.inf),
        fixed: bool = False,
        linear: bool = True,
    ) -> None:
        first = len(self._rows)
        for index, sigma in enumerate(sigmas):
            low, high = bounds[index] if isinstance(bounds, list) else bounds
            self._rows.append((mean, sigma, low, high))
        self._terms.append(Term(name, np.arange(first, len(self._rows)), prior_cost, fixed, linear))

    def build(self) -> Priors:
        return Priors(tuple(self._terms), *np.array(self._rows, float).reshape(-1, 4).T)


@dataclass(frozen=True, eq=False)
class Part:
    """A source or the bench: `values` of all its parameters, and the terms that are `on`."""

    priors: Priors
    values: Reals
    on: frozenset[str]

    def __getitem__(self, name: str) -> Reals:
        return self.values[self.priors.named[name].indices]

    @cached_property
    def free(self) -> Flags:
        return self.priors.flags(self.on)

    @property
    def prior_cost(self) -> float:
        return sum(term.prior_cost for term in self.priors.terms if term.name in self.on)

    @property
    def dormant(self) -> list[Term]:
        """The terms that a linear test could bring in."""
        return [term for term in self.priors.terms if term.linear and term.name not in self.on]

    def setting(self, name: str, values: Reals | float = 0.0) -> Self:
        changed, own = self.values.copy(), self.priors.named[name].indices
        changed[own] = np.clip(values, self.priors.low[own], self.priors.high[own])
        return replace(self, values=changed, on=self.on | {name})

    def having(self, name: str) -> Self:
        return self if name in self.on else replace(self, on=self.on | {name})

    def without(self, name: str) -> Self:
        changed = self.values.copy()
        changed[self.priors.named[name].indices] = 0
        return replace(self, values=changed, on=self.on - {name})
