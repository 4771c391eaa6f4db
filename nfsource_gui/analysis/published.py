"""DMMSE with the published objective and given parameters, on a user's own scan."""

from dataclasses import replace

import numpy as np

from nfsource_gui.analysis.problem import Problem, Solution
from nfsource_gui.analysis.settings import Settings
from nfsource_gui.analysis.sheet import choose_sheet
from nfsource_gui.solvers.cost import Cost, Objective
from nfsource_gui.solvers.descent import descend
from nfsource_gui.solvers.noise import Referee
from nfsource_gui.solvers.operator import ScaledOperator
from nfsource_gui.solvers.reweighted import minimise
from nfsource_gui.solvers.steps import Steps

# The objective is not scale-free. Scans are brought to the scale of the published experiment,
# where the field peaks near 0.18 and a unit source makes 0.1, so that its parameters carry over.
_FIELD_PEAK = 0.18
_SOURCE_PEAK = 0.1


def objective_of(settings: Settings) -> Objective:
    q = settings.q or 2.0
    return Objective(
        Cost(settings.alpha1 or 0.1, settings.beta1 or 0.0, q),
        Cost(settings.alpha2 or 0.1, settings.beta2 or 0.0, q),
        settings.gamma2 or 0.1,
    )


def published_dmmse(problem: Problem) -> Steps[Solution]:
    settings, objective = problem.settings, objective_of(problem.settings)
    screened = yield from problem.screened()
    sheet, _ = yield from choose_sheet(problem, problem.used & ~screened.glitches)
    data_scale = _FIELD_PEAK / (np.abs(sheet.data).max() or 1.0)
    under_centre = sheet.coupling.matrix(sheet.coupling.centre[None])
    peak = under_centre.flat[np.argmax(np.abs(under_centre))]
    source_scale = _SOURCE_PEAK / abs(peak)
    operator = ScaledOperator(sheet.operator, problem.used.astype(float), source_scale)
    solve, name = (descend, "descent") if settings.solver == "descent" else (minimise, "reweighted")
    limit = settings.iterations or (1000 if name == "descent" else 200)
    done = yield from solve(
        operator, problem.data * data_scale, objective, settings.real_amplitudes, limit
    )
    amplitudes = done.solution * source_scale / data_scale
    referee = Referee(problem.data, problem.used, problem.trusted, problem.neighbours)
    verdict = referee.strict(sheet.operator.forward(amplitudes))
    good = problem.used if objective.residual.quadratic else verdict.kept
    parameters = {
        "solver": name,
        "alpha1": objective.residual.alpha,
        "alpha2": objective.solution.alpha,
        "gamma2": objective.gamma_squared,
        "beta1": objective.residual.beta,
        "beta2": objective.solution.beta,
        "q": objective.residual.q,
        "iterations": done.iterations,
    }
    judged = replace(sheet, good=good)
    return (yield from judged.solution(amplitudes, parameters, verdict.variance, verdict.limit))
