"""A sheet of dipoles on the source grid, and the choice of their kind."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from nfsource_gui.analysis.problem import Problem, Solution
from nfsource_gui.analysis.regions import find_regions, resolution_of, smoothed
from nfsource_gui.arrays import Flags, Phasors, Reals, energy, power
from nfsource_gui.physics.coupling import Coupling
from nfsource_gui.solvers.noise import Referee
from nfsource_gui.solvers.operator import Operator, ScaledOperator
from nfsource_gui.solvers.reweighted import Focused, focus
from nfsource_gui.solvers.steps import Steps, quietly

_LARGE_SCAN = 6000
# A kind of dipole must be this much more compact than a likelier one to be preferred.
_CLEARLY_SMALLER = 0.9


@dataclass(frozen=True, eq=False)
class Sheet:
    """`good` marks the samples to fit."""

    problem: Problem
    coupling: Coupling
    operator: Operator
    good: Flags

    @property
    def masked(self) -> Operator:
        return ScaledOperator(self.operator, self.good.astype(float))

    @property
    def data(self) -> Phasors:
        return self.problem.data * self.good

    @cached_property
    def _resolution(self) -> float:
        return resolution_of(self.problem, self.coupling)

    def _pool(self, powers: Reals) -> Reals:
        grid = self.problem.geometry.grid
        cells = powers.reshape(-1, grid.size).sum(axis=0)
        return np.tile(smoothed(grid, cells, 0.7 * self._resolution), len(self.coupling.types))

    def focus(self, start: Focused | None = None) -> Steps[Focused]:
        return focus(self.operator, self.problem.data, self.good, self._pool, start)

    def area(self, amplitudes: Phasors) -> float:
        """The number of nodes that a solution effectively covers."""
        cells = power(amplitudes).reshape(len(self.coupling.types), -1).sum(axis=0)
        return float(np.sqrt(cells).sum() ** 2 / (cells.sum() or 1.0))

    def solution(
        self,
        amplitudes: Phasors,
        parameters: dict[str, Any],
        noise_variance: float | None = None,
        limit: Reals | None = None,
    ) -> Steps[Solution]:
        """The finished answer. Samples left out are rejected unless they agree within `limit`."""
        problem, grid = self.problem, self.problem.geometry.grid
        fitted = self.operator.forward(amplitudes)
        rejected = problem.used & ~self.good
        if noise_variance is None or limit is None:
            referee = Referee(problem.data, problem.used, problem.trusted, problem.neighbours)
            verdict = referee.strict(fitted)
            noise_variance = verdict.variance if noise_variance is None else noise_variance
            limit = verdict.limit if limit is None else limit
        rejected &= power(problem.data - fitted) > limit / 2
        sources, regions = yield from find_regions(
            problem, self.coupling, self.operator, amplitudes, noise_variance
        )
        return Solution(
            self.coupling, grid.nodes(), amplitudes.reshape(-1, grid.size).T, fitted, rejected,
            limit, noise_variance, sources, regions, {"description": "map"} | parameters,
        )  # fmt: skip


def sheet_of(problem: Problem, types: tuple[int, ...], good: Flags) -> Sheet:
    coupling = problem.coupling(sorted(types))
    return Sheet(problem, coupling, problem.operator(coupling), good)


def sheet_candidates(problem: Problem) -> list[tuple[int, ...]]:
    """The dipole types of each sheet worth trying, the likeliest first."""
    families, geometry = problem.usual_families, problem.geometry
    if problem.settings.model != "auto":
        return [sum(families, ())]
    upright = geometry.sees_only_normal and geometry.components in geometry.unusual
    return families + [geometry.components] * upright


def _strongest_part(problem: Problem, good: Flags, family: tuple[int, ...]) -> Flags | None:
    """The points around the strongest field, if they are a small part of a large scan."""
    points, layout = problem.geometry.points, problem.geometry.layout
    if len(points) < _LARGE_SCAN or problem.settings.region:
        return None
    powers = power(problem.data * good).reshape(-1, len(points)).sum(axis=0)
    centre = points[np.argmax(powers[problem.neighbours].min(axis=1))]
    reach = max(24 * max(layout.step), 6 * resolution_of(problem, problem.coupling(family)))
    window = np.asarray((np.abs(points - centre)[:, :2] <= reach).all(axis=1))
    return window if window.mean() < 0.5 else None


def choose_sheet(problem: Problem, good: Flags) -> Steps[tuple[Sheet, Focused | None]]:
    """The sheet that the settings ask for or the data prefer, and its smooth solve if it had one.

    Either kind of dipole can reproduce one tangential field, so the fit alone cannot choose.
    The kind that does it from the least area is the one that draws the device.
    """
    families, candidates = problem.usual_families, sheet_candidates(problem)
    if len(candidates) == 1:
        return sheet_of(problem, candidates[0], good), None

    if (window := _strongest_part(problem, good, families[0])) is not None:
        part = problem.part(window, good)
        small, _ = yield from choose_sheet(part, part.used)
        return sheet_of(problem, small.coupling.types, good), None

    def attempt(types: tuple[int, ...]) -> Steps[tuple[Sheet, Focused]]:
        sheet = sheet_of(problem, types, good)
        return sheet, (yield from quietly(sheet.focus(), "Choosing the dipoles"))

    # Misfits under 7 % of the field say nothing against a kind.
    slack = 0.005 * energy(problem.data[good])
    sheet, best = yield from attempt(families[0])
    for family in candidates[1:]:
        other, trial = yield from attempt(family)
        smaller = other.area(trial.solution) < _CLEARLY_SMALLER * sheet.area(best.solution)
        misfit_ratio = (trial.misfit + slack) / (best.misfit + slack)
        if misfit_ratio < 0.5 or (smaller and misfit_ratio < 2):
            sheet, best = other, trial
    if len(families) > 1 and best.misfit > slack:
        other, trial = yield from attempt(sum(families, ()))
        if trial.misfit < best.misfit / 3:
            sheet, best = other, trial
    return sheet, best
