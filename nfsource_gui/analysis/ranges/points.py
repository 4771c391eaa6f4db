"""Compact radiators anywhere in the device: each a current and a loop at one place."""

import numpy as np

from nfsource_gui.analysis.ranges.bench import Terms, Update
from nfsource_gui.analysis.ranges.noise import Noise
from nfsource_gui.analysis.ranges.plan import Cells
from nfsource_gui.analysis.ranges.readings import Readings
from nfsource_gui.arrays import Phasors, Reals
from nfsource_gui.solvers.steps import Step, Steps

STAGE = "Placing compact sources"
# In resolutions: the step of a difference, the longest move, and how far outside a point may lie.
_NUDGE, _STRIDE, _OUTSIDE = 1e-5, 0.3, 0.8
_DAMPING = 1e-7


class Points:
    """`places` is (n, 3) and `moments` (n, 6). `covariance` is that of the moments' real parts,
    the places, and the moments' imaginary parts, each running over the points last."""

    def __init__(self, readings: Readings, cells: Cells, places: Reals, moments: Phasors) -> None:
        self.readings, self.cells = readings, cells
        self.spread: Reals = np.zeros(len(readings))
        self.covariance = np.zeros((15 * len(places),) * 2)
        self._move(places, moments)

    @classmethod
    def none(cls, readings: Readings, cells: Cells) -> "Points":
        return cls(readings, cells, np.empty((0, 3)), np.empty((0, 6), complex))

    def __len__(self) -> int:
        return len(self.places)

    def _move(self, places: Reals, moments: Phasors) -> None:
        self.places, self.moments = places, moments
        self._responses = self.readings.poses.responses(places)
        self.fields = np.einsum("rkn,nk->rn", self._responses, moments)
        self.field = self.fields.sum(axis=1)

    def seen_by(self, readings: Readings) -> "Points":
        return Points(readings, self.cells, self.places, self.moments)

    def plus(self, place: Reals) -> "Points":
        moments = np.vstack([self.moments, np.zeros(6, complex)])
        return Points(self.readings, self.cells, np.vstack([self.places, place]), moments)

    def only(self, chosen: list[int]) -> "Points":
        return Points(self.readings, self.cells, self.places[chosen], self.moments[chosen])

    def _slopes(self) -> Phasors:
        """Of the readings by each point's x, y and z: (readings, 3, n)."""
        nudge = _NUDGE * self.cells.resolution
        moved = (self.readings.poses.responses(self.places + own) for own in nudge * np.eye(3))
        fields = [np.einsum("rkn,nk->rn", own, self.moments) for own in moved]
        return np.asarray((np.stack(fields, axis=1) - self.fields[:, None]) / nudge)

    def improve(self, residual: Phasors, weights: Reals, terms: Terms | None = None) -> Update:
        """One Gauss–Newton step."""
        count, rows = len(self), len(residual)
        terms = terms or Terms.none(rows)
        own = np.concatenate([self._responses, self._slopes()], axis=1).reshape(rows, -1)
        columns = np.hstack([own, terms.columns])
        weighted = columns.conj().T * weights
        gram, slope = weighted @ columns, weighted @ residual
        gram[9 * count :, 9 * count :] += np.diag(terms.precision)
        slope[9 * count :] -= terms.precision * terms.values
        # A place has no imaginary part.
        is_free = np.ones(2 * len(slope), bool)
        is_free[len(slope) + 6 * count : len(slope) + 9 * count] = False
        real = np.block([[gram.real, -gram.imag], [gram.imag, gram.real]])[is_free][:, is_free]
        real[6 * count : 9 * count, 6 * count : 9 * count] += (
            np.eye(3 * count) / self.cells.radius**2
        )
        scale = (real.diagonal() + 1e-300) ** -0.5
        inverse = np.linalg.inv(real * scale * scale[:, None] + _DAMPING * np.eye(len(real)))
        inverse *= scale * scale[:, None]
        parts = np.zeros(len(is_free))
        parts[is_free] = inverse @ np.append(slope.real, slope.imag)[is_free]
        change = parts[: len(slope)] + 1j * parts[len(slope) :]
        self._take(change[: 9 * count].reshape(9, count).T)
        mine = np.r_[: 9 * count, len(slope) : len(slope) + 6 * count]
        self.covariance = inverse[np.ix_(mine, mine)] / 2
        first = slice(9 * count, len(slope))
        second = slice(len(slope) + 6 * count, None)
        theirs = inverse[first, first] + inverse[second, second]
        theirs = theirs + 1j * (inverse[second, first] - inverse[first, second])
        return Update(change[9 * count :], theirs / 2)

    def _take(self, change: Phasors) -> None:
        cells, moves = self.cells, change[:, 6:].real
        longest = np.linalg.norm(moves, axis=1).max(initial=1e-30)
        share = min(1.0, _STRIDE * cells.resolution / longest)
        margin = _OUTSIDE * min(cells.resolution, cells.radius)
        bounds = cells.places.min(axis=0) - margin, cells.places.max(axis=0) + margin
        places = np.clip(self.places + share * moves, *bounds)
        self._move(places, self.moments + share * change[:, :6])

    def step(self, residual: Phasors, noise: Noise, terms: Terms) -> Steps[Update]:
        yield Step(STAGE)
        return self.improve(residual, noise.weights, terms)

    @property
    def sigmas(self) -> tuple[Reals, Reals]:
        """Of the places (n, 3), and of the moments' parts (n, 6)."""
        variances = self.covariance.diagonal().reshape(15, len(self)).T
        return np.sqrt(variances[:, 6:9]), np.sqrt(variances[:, :6] + variances[:, 9:])
