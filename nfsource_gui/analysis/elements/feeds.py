"""Each element's feed beside the intended one.

All feeds scatter a little about the intent, and a few are faults, which may be anything. That
prior also settles the patterns of current that do not reach the scan, as at a pitch of λ/2 a third
of them do not. The scatter, the faults and the coupling are those with the best evidence.
"""

import numpy as np
from scipy.special import betaln

from nfsource_gui.analysis.elements.coupling import Coupling
from nfsource_gui.analysis.elements.intent import SLOPES, Intent
from nfsource_gui.analysis.elements.responses import STAGE
from nfsource_gui.analysis.elements.shared import Evidence
from nfsource_gui.arrays import Flags, Phasors, Reals, power
from nfsource_gui.solvers.steps import Step, Steps

# As shares of the intended feed: the least scatter, and the size of a fault.
_LEAST_SCATTER, _FAULT = 0.01, 0.8
# The share of faults has a beta prior with these counts of faulty and sound elements.
_PRIOR_FAULTS, _PRIOR_SOUND = 0.5, 20.0
# An element that is meant to be off may still leak this share of the strongest one's feed.
_LEAK = 0.02
_MOST_ROUNDS = 15
_SETTLED = 2e-3
_SURE_SLOPE = 4.0
_KNOWN_AT = 0.05


class Feeds:
    """`intended` and `found` are the feeds, and `sigmas` the r.m.s. errors of the latter.

    `expected` are the currents of the intended feeds. `scatter` is that of the sound elements,
    as a share of their feeds. `score` is the logarithm of the evidence.
    """

    def __init__(
        self,
        intent: Intent,
        factors: Phasors,
        coupling: Coupling,
        currents: Phasors,
        scatter: float,
    ) -> None:
        self.intent = intent
        self.factors = factors
        self.coupling = coupling
        self.couplings = coupling.means.copy()
        self.currents = currents
        self.scatter = scatter
        self.is_fault: Flags = np.zeros(len(currents), bool)
        self._other_variance = float(coupling.variances[-1])
        # The share of their prior variance that the sound feeds' errors take up.
        self._filled = 0.0

    def _variances(self) -> Reals:
        return np.asarray(self.scatter**2 + _FAULT**2 * self.is_fault)

    def _linearise(self) -> Phasors:
        """The currents' slopes (elements, unknowns): by each feed's relative error, by the
        intent's factors and by the coupling's."""
        intent = self.intent
        self.matrix = self.coupling.matrix(self.couplings)
        self._inverse = np.linalg.inv(self.matrix)
        wanted = intent.at(self.factors)
        if intent.reference == "golden":
            self.expected = wanted
            self.intended = self.matrix @ wanted
            by_factors = wanted[:, None] * intent.terms
            coupled = self.currents - wanted
        else:
            self.expected = self._inverse @ wanted
            self.intended = wanted
            by_factors = self._inverse @ (wanted[:, None] * intent.terms)
            coupled = self.currents
        self._sizes = np.hypot(np.abs(self.intended), _LEAK * np.abs(self.intended).max())
        by_coupling = -self._inverse @ (self.coupling.kernels @ coupled).T
        return np.hstack([self._inverse * self._sizes, by_factors, by_coupling])

    def _prior(self) -> tuple[Phasors, Reals]:
        """Of the unknowns' steps. The gain and the steering may be anything."""
        to_factors = -self.factors
        to_factors[0] = 0
        to_factors[SLOPES] = -self.factors[SLOPES].real
        to_couplings = self.coupling.means - self.couplings
        means = np.concatenate([np.zeros(len(self.currents)), to_factors, to_couplings])
        others = np.full(len(self.couplings) - 1, self._other_variance)
        parts = self._variances(), self.intent.sigmas**2, self.coupling.variances[:1], others
        return means, np.concatenate(parts)

    def _alone(self, steps: Phasors, covariance: Phasors) -> tuple[Phasors, Reals]:
        """Each feed's error and its variance, as the scan gives them without its own prior."""
        count = len(self.currents)
        known = covariance.diagonal()[:count].real
        kept = np.maximum(1 - known / self._variances(), 1e-9)
        return steps[:count] / kept, known / kept

    def _score(self, evidence: Evidence) -> float:
        slopes = self._linearise()
        means, variances = self._prior()
        centre = self.expected + slopes @ means
        unexplained = evidence.pull - evidence.precision @ centre
        pull = slopes.conj().T @ unexplained
        precision = slopes.conj().T @ evidence.precision @ slopes + np.diag(1 / variances)
        fit = np.vdot(centre, evidence.pull + unexplained)
        fit += np.vdot(pull, np.linalg.solve(precision, pull))
        room = np.linalg.slogdet(precision)[1] + np.log(variances).sum()
        faults = self.is_fault.sum()
        odds = betaln(faults + _PRIOR_FAULTS, len(self.is_fault) - faults + _PRIOR_SOUND)
        return float(fit.real - room + odds)

    def _pick_faults(self, steps: Phasors, covariance: Phasors) -> bool:
        """One at a time while that gains evidence, with both arguments kept up to date."""
        before = self.is_fault.copy()
        for _ in range(len(before)):
            errors, variances = self._alone(steps, covariance)
            sound = variances + self.scatter**2
            faulty = sound + _FAULT**2
            others = self.is_fault.sum() - self.is_fault
            prior = (others + _PRIOR_FAULTS) / (len(before) - 1 - others + _PRIOR_SOUND)
            odds = np.log(prior * sound / faulty) + power(errors) * (1 / sound - 1 / faulty)
            gains = np.where(self.is_fault, -odds, odds)
            best = int(gains.argmax())
            if gains[best] <= 1e-6:
                break
            change = -1 / self._variances()[best]
            self.is_fault[best] = not self.is_fault[best]
            change += 1 / self._variances()[best]
            column = covariance[:, best] * change / (1 + change * covariance[best, best].real)
            steps -= column * steps[best]
            covariance -= np.outer(column, covariance[best])
        return bool((before != self.is_fault).any())

    def _learn_scatter(self, steps: Phasors, covariance: Phasors) -> None:
        count = len(self.currents)
        sound = np.flatnonzero(~self.is_fault)
        freedom = (1 - covariance.diagonal()[sound].real / self.scatter**2).sum()
        # One feed of the usual scatter is counted in, so that a few elements cannot claim none.
        squares = power(steps[sound]).sum() + min(self.scatter, 0.1) ** 2
        wanted = np.sqrt(squares / (max(freedom, 0) + 1))
        before = self.scatter
        self.scatter = float(np.clip(wanted, max(before / 2, _LEAST_SCATTER), _FAULT))
        self._filled = min(float(wanted / before) ** 2, 1.0)
        others = slice(count + len(self.factors) + 1, None)
        freedom = (1 - covariance.diagonal()[others].real / self._other_variance).sum()
        squares = power(self.couplings[1:]).sum() + self._other_variance
        wanted = squares / (max(freedom, 0) + 1)
        # A wide scatter would be taken up by these terms, which it leaves ill known.
        most = self.coupling.variances[-1] * min(4, _KNOWN_AT / self.scatter)
        self._other_variance = float(np.clip(wanted, 1e-6, most))

    def _round(self, evidence: Evidence) -> bool:
        """Whether anything changed."""
        count = len(self.currents)
        slopes = self._linearise()
        means, variances = self._prior()
        seen = slopes.conj().T @ evidence.precision
        covariance = np.linalg.inv(seen @ slopes + np.diag(1 / variances))
        pull = slopes.conj().T @ evidence.pull - seen @ self.expected + means / variances
        # The coupling also changes the room that the feeds' errors have.
        room = self._filled * slopes[:, :count] @ (covariance[:count] @ seen) @ self._inverse
        pull[-len(self.couplings) :] += np.tensordot(self.coupling.kernels, room.T, 2).conj()
        steps = covariance @ pull
        has_changed = self._pick_faults(steps, covariance)
        currents = self.expected + slopes @ steps
        moved = np.sqrt(power(currents - self.currents).mean() / power(currents).mean())
        self.currents = currents
        self._slopes = slopes
        self._covariance = covariance
        self.sigmas = self._sizes * np.sqrt(self._alone(steps, covariance)[1])
        of_factors, of_coupling = np.split(steps[count:], [len(self.factors)])
        self.factors = self.factors + of_factors / max(1, 2 * np.abs(of_factors).max())
        self.couplings = self.couplings + of_coupling / max(1, 5 * np.abs(of_coupling).max())
        before = self.scatter
        self._learn_scatter(steps, covariance)
        largest = max(moved, np.abs(steps[count:]).max() / 5, abs(self.scatter / before - 1) / 20)
        return has_changed or bool(largest > _SETTLED)

    def settle(self, evidence: Evidence) -> Steps[None]:
        for _ in range(_MOST_ROUNDS):
            yield Step(STAGE)
            if not self._round(evidence):
                break
        self.score = self._score(evidence)
        self.found = self.matrix @ self.currents

    def prior_of_currents(self) -> tuple[Phasors, Phasors]:
        """Their mean and covariance."""
        slopes = self._linearise()
        means, variances = self._prior()
        return self.expected + slopes @ means, slopes * variances @ slopes.conj().T

    def drawn_currents(self, count: int) -> Phasors:
        """Others that the scan allows: (count, elements)."""
        spread = self._slopes @ self._covariance @ self._slopes.conj().T
        variances, patterns = np.linalg.eigh(spread)
        draws = np.random.default_rng(0).standard_normal((count, 2 * len(spread))).view(complex)
        return np.asarray(self.currents + draws * np.sqrt(variances.clip(0) / 2) @ patterns.T)

    def aim(self) -> tuple[Phasors, Reals]:
        """The feeds to judge against, and their slopes of phase in rad/m beyond the intent's own.

        A bench's tilt gives such a slope, so one that is sure is not held against the elements.
        """
        count = len(self.currents)
        slopes = self.factors[SLOPES]
        sigmas = np.sqrt(self._covariance.diagonal()[count:][SLOPES].real / 2)
        is_free = not self.intent.has_steering
        kept = slopes.imag * (is_free | (np.abs(slopes.imag) > _SURE_SLOPE * sigmas))
        dropped = self.intent.terms[:, SLOPES] @ (slopes - 1j * kept)
        return self.intended * np.exp(-dropped), kept / self.intent.reach
