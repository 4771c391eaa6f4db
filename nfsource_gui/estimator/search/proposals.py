"""Where a new source would help: the residual matched against a dipole at each node of a grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nfsource_gui.arrays import Phasors, Reals, power
from nfsource_gui.estimator.model.source import Source, distance_to
from nfsource_gui.estimator.model.space import Space
from nfsource_gui.solvers.operator import Operator

# Candidates keep this many resolutions apart, and are within this share of the best one's gain.
# Side lobes of a missing source would otherwise be taken along with it.
APART, WEAKEST = 1.6, 0.08
_MOST_CANDIDATES = 16
# In nats: what noise alone gains near any source, and for each dipole type of a family; and the
# least by which a source's cost in F exceeds that.
_CHANCE, _PER_TYPE, _LEAST_COST = 5.0, 2.0, 6.0
# A node that the scan sees this much less than the best is not searched as finely.
_BLIND = 1e-4


def _seen(energies: Reals) -> Reals:
    return np.asarray(np.maximum(energies, _BLIND * energies.max() + 1e-30))


@dataclass(frozen=True, eq=False)
class Finder:
    """`operator` maps amplitudes of the space's types at `nodes` (n, 2) to samples.

    `of_powers` map powers likewise, for a scan without phase.
    """

    space: Space
    operator: Operator
    nodes: Reals
    of_powers: Sequence[Operator] = ()

    @cached_property
    def _energies(self) -> Reals:
        return _seen(self.operator.column_energy(np.ones(self.operator.shape[0])))

    @cached_property
    def _members(self) -> Reals:
        """1 for each type in each family."""
        return np.array(
            [[t in own for t in self.space.types] for own in self.space.families], float
        )

    def _by_family(self, by_type: Reals) -> Reals:
        return self._members @ by_type.reshape(-1, len(self.nodes))

    def gains(self, residual: Phasors, weights: Reals, faintest: float) -> Reals:
        """The fall of ½·Σ weights·|residual|² that one dipole at each node brings, less chance.

        It is 0 where that dipole's field would have less energy than `faintest`.
        """
        weighted = _seen(self.operator.column_energy(weights))
        each = power(self.operator.adjoint(weights * residual)) / weighted
        gains = self._by_family(each / 2 - _PER_TYPE) - _CHANCE
        if faintest:
            gains *= self._by_family(each / weighted * self._energies) > faintest
        return np.asarray(gains.max(axis=0))

    def power_gains(self, missing: Reals, weights: Reals) -> Reals:
        """As `gains`, for a dipole whose power adds to the rest. `missing` is a power too."""
        each = [
            np.maximum(operator.adjoint(weights * missing), 0) ** 2
            / _seen(operator.column_energy(weights))
            for operator in self.of_powers
        ]
        return np.asarray(np.reshape(each, (-1, len(self.nodes))).max(axis=0) / 2 - _CHANCE)

    def likest(self, field: Phasors) -> tuple[Reals, float]:
        """Where one dipole best makes this field, and the share of its energy that it makes."""
        best = self._by_family(power(self.operator.adjoint(field)) / self._energies).max(axis=0)
        return self.nodes[best.argmax()], float(best.max() / (power(field).sum() or 1.0))

    def peaks(self, gains: Reals, sources: Sequence[Source]) -> Reals:
        """The places worth a closer look, best first.

        Beside a source a gain is understated, since that source has already taken part of it.
        """
        reach = APART * self.space.resolution
        left, chosen = np.flatnonzero(gains > max(WEAKEST * gains.max(), 0)), list[int]()
        hopeful = gains[left] > _LEAST_COST
        for source in sources if not hopeful.all() else ():
            hopeful |= distance_to(source.outline, self.nodes[left]) < reach
        left = left[hopeful]
        while len(left) and len(chosen) < _MOST_CANDIDATES:
            chosen.append(left[gains[left].argmax()])
            left = left[power(self.nodes[left] - self.nodes[chosen[-1]]).sum(axis=1) > reach**2]
        return self._with_known(self.nodes[chosen], sources)

    def _with_known(self, places: Reals, sources: Sequence[Source]) -> Reals:
        """Each known place that has no source yet, in place of the peaks beside it."""
        known, reach = self.space.known[:, :2], APART * self.space.resolution / 2
        for source in sources:
            known = known[distance_to(source.outline, known) > reach / 2] if len(known) else known
        gaps = np.linalg.norm(places[:, None] - known, axis=2).min(axis=1, initial=np.inf)
        return np.vstack([places[gaps > reach], known])
