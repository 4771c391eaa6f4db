"""The objective of the dual method of minimum spatial extent (DMMSE).

Vovk and Borulko, 2014, doi:10.15588/1607-3274-2014-2-1.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nfsource_gui.arrays import Phasors, Reals, power


@dataclass(frozen=True)
class Cost:
    """ψ(s) = c·[(1 + |s/α|^q)^(β/q) − 1] with ψ(1) = 1.

    β = 0 is the myriad cost c·ln(1 + |s/α|^q), and an infinite α is |s|².
    """

    alpha: float
    beta: float = 0.0
    q: float = 2.0

    @property
    def quadratic(self) -> bool:
        return bool(np.isinf(self.alpha))

    def _unscaled(self, squares: Reals) -> Reals:
        ratio = squares * self.alpha**-2
        raised = ratio if self.q == 2 else ratio ** (self.q / 2)
        logarithm: Reals = np.log1p(raised)
        return np.expm1(self.beta / self.q * logarithm) if self.beta else logarithm

    def overwriting(self, terms: Reals) -> Reals:
        """ψ of real `terms`, computed in their place. Fast, and exact enough for a sum."""
        np.square(terms, out=terms)
        if self.quadratic:
            return terms
        terms *= self.alpha**-2
        if self.q != 2:
            terms **= self.q / 2
        terms += 1
        np.log(terms, out=terms)
        if self.beta:
            terms *= self.beta / self.q
            np.exp(terms, out=terms)
            terms -= 1
        terms *= self._scale
        return terms

    @cached_property
    def _scale(self) -> float:
        return 1 / float(self._unscaled(np.array(1.0)))

    def of_squares(self, squares: Reals) -> Reals:
        """ψ for each |s|²."""
        return squares if self.quadratic else self._scale * self._unscaled(squares)

    def slope(self, squares: Reals) -> Reals:
        """dψ/d|s|²: the weight of the quadratic that touches ψ at s."""
        if self.quadratic:
            return np.ones_like(squares)
        if self.q == 2 and not self.beta:
            return self._scale / (self.alpha**2 + squares)
        ratio, half = np.maximum(squares / self.alpha**2, 1e-12), self.q / 2
        outer = (self.beta / self.q or 1.0) * (1 + ratio**half) ** (self.beta / self.q - 1)
        return np.asarray(self._scale * outer * half * ratio ** (half - 1) / self.alpha**2)

    def curvature(self, squares: Reals) -> Reals:
        """d²ψ/ds² for real s."""
        if self.quadratic:
            return np.full_like(squares, 2.0)
        raised = (squares / self.alpha**2) ** (self.q / 2)
        bend = self.q - 1 + (self.beta - self.q) * raised / (1 + raised)
        return np.asarray(2 * self.slope(squares) * bend)


@dataclass(frozen=True)
class Objective:
    """f(u) = Σψ₁(Au − b) + γ²Σψ₂(u): few samples wrong, few places radiating."""

    residual: Cost
    solution: Cost
    gamma_squared: float

    def __call__(self, residual: Phasors, solution: Phasors) -> float:
        misfit = self.residual.of_squares(power(residual)).sum()
        return float(misfit + self.gamma_squared * self.solution.of_squares(power(solution)).sum())
