"""Switching terms on and off, by the change of F in the model linearised about a fit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nfsource_gui.arrays import Flags, Indices, Reals
from nfsource_gui.estimator.evidence.fit import Fit, normal_equations
from nfsource_gui.estimator.evidence.remainder import Remainder
from nfsource_gui.estimator.model.forward import Forward
from nfsource_gui.estimator.model.model import Model
from nfsource_gui.estimator.model.parameters import Term
from nfsource_gui.estimator.model.samples import Samples
from nfsource_gui.estimator.model.source import Source

# At a place that is only roughly right, the wrong kind of dipole can fit somewhat better.
_UNFAVOURED = 0.75


@dataclass(frozen=True, eq=False)
class Option:
    """A term of a part of the model, at `rows` of a Hessian."""

    part: int
    term: Term
    rows: Indices


def _quadratic_forms(
    matrix: Reals, vector: Reals, blocks: Sequence[Indices]
) -> tuple[Reals, Reals, list[Reals]]:
    """vᵀM⁻¹v, ln det M and M⁻¹v on each block of rows."""
    forms, determinants = np.empty((2, len(blocks)))
    steps, sizes = [vector] * len(blocks), np.array([len(rows) for rows in blocks])
    for size in set(sizes.tolist()):
        chosen = np.flatnonzero(sizes == size)
        rows = np.array([blocks[index] for index in chosen.tolist()])
        squares, parts = matrix[rows[:, :, None], rows[:, None]], vector[rows]
        solved = np.linalg.solve(squares, parts[..., None])[..., 0]
        forms[chosen] = (parts * solved).sum(axis=1)
        determinants[chosen] = np.linalg.slogdet(squares)[1]
        for index, step in zip(chosen.tolist(), solved, strict=True):
            steps[index] = step
    return forms, determinants, steps


def _eliminated(matrix: Reals, vector: Reals, rows: Indices) -> tuple[Reals, Reals]:
    """The Schur complement. The rows themselves are left as those of the identity."""
    across = np.linalg.solve(matrix[rows[:, None], rows], matrix[rows])
    vector, matrix = vector - across.T @ vector[rows], matrix - matrix[rows].T @ across
    matrix[rows, rows] = 1
    return matrix, vector


def _occam_of_places(sources: Sequence[Source], forms: Reals) -> Reals:
    """Occam's factor for places that are known to a resolution over the signal-to-noise ratio."""
    space, sigmas = sources[0].space, np.array([source.priors.sigma[:2] for source in sources])
    cells = sigmas[:, list(space.axes)] / space.resolution
    return np.asarray(np.log1p(np.maximum(forms, 0)[:, None] * cells**2).sum(axis=1) / 2)


@dataclass(frozen=True, eq=False)
class Survey:
    """A model linearised in its free parameters and in `options`, which are all `wanted`.

    The Hessian, the slope and each parameter's `energies` on the scan are in units of the priors'
    widths. Sources from `first_new` on are candidates, which stay only if they get a moment.
    The `favoured` family is preferred for them.
    """

    model: Model
    first_new: int
    wanted: Flags
    options: list[Option]
    hessian: Reals
    slope: Reals
    energies: Reals
    favoured: str = ""

    def _is_new(self, option: Option) -> bool:
        return self.first_new <= option.part < len(self.model.sources)

    def _gains(self, matrix: Reals, vector: Reals, options: list[Option], faintest: float) -> Reals:
        forms, determinants, steps = _quadratic_forms(matrix, vector, [o.rows for o in options])
        gains = (forms - determinants) / 2 - [option.term.prior_cost for option in options]
        if new := [index for index, option in enumerate(options) if self._is_new(option)]:
            gains[new] -= _occam_of_places(
                [self.model.sources[options[i].part] for i in new], forms[new]
            )
            gains[new] -= self.model.sources[-1].prior_cost
            gains[new] *= [1 if options[i].term.name == self.favoured else _UNFAVOURED for i in new]
        for index in np.flatnonzero(gains > 0).tolist():
            option, step = options[index], steps[index]
            is_faint = self._is_new(option) and step**2 @ self.energies[option.rows] < faintest
            lowest = self.model.parts[option.part].priors.low[option.term.indices[0]]
            if is_faint or (lowest == 0 and step[0] < 0):
                gains[index] = -np.inf
        return np.asarray(gains)

    def _given_the_free(self) -> tuple[Reals, Reals]:
        free = np.flatnonzero(self.model.free[self.wanted])
        return (
            _eliminated(self.hessian, self.slope, free) if len(free) else (self.hessian, self.slope)
        )

    def first_gains(self) -> Reals:
        """What each option gains if it is the only one taken."""
        return self._gains(*self._given_the_free(), self.options, 0.0)

    def choose(self, least_gain: float, faintest: float) -> list[tuple[Option, float]]:
        """The terms that gain more than `least_gain` nats one after another, with their gains.

        A new source's field must have more energy than `faintest`.
        """
        (matrix, vector), options = self._given_the_free(), self.options
        chosen: list[tuple[Option, float]] = []
        while options:
            gains = self._gains(matrix, vector, options, faintest)
            if gains.max() <= least_gain:
                break
            taken = options[int(gains.argmax())]
            chosen.append((taken, float(gains.max())))
            matrix, vector = _eliminated(matrix, vector, taken.rows)
            # A newcomer gets one family, until its place is fitted.
            spent = [o for o in options if o.part == taken.part] if self._is_new(taken) else [taken]
            options = [option for option in options if option not in spent]
        return chosen

    def taking(self, chosen: Sequence[Option]) -> Model:
        """The model with the chosen terms, and the amplitudes that go with them."""
        model = self.model
        for option in chosen:
            model = model.with_part(option.part, model.parts[option.part].having(option.term.name))
        linear = model.free & model.amplitudes
        rows, values = np.flatnonzero(linear[self.wanted]), model.values.copy()
        step = np.linalg.solve(self.hessian[rows[:, None], rows], self.slope[rows])
        values[linear] += step * model.priors[1, linear]
        model = model.with_values(values)
        candidates = model.sources[self.first_new :]
        return model.exchanging(candidates, ()).adding(
            [source for source in candidates if (source.free & source.amplitudes).any()]
        )


def survey(
    samples: Samples,
    model: Model,
    first_new: int,
    terms: Sequence[tuple[int, Term]],
    weights: Reals,
    remainder_size: float,
) -> Survey:
    """`terms` are dormant ones, each with the index of its part."""
    wanted, places = model.free.copy(), [term.indices + model.spans[p].start for p, term in terms]
    for indices in places:
        wanted[indices] = True
    prediction = Forward(samples, model, wanted)(model.values)
    residual = samples.data - prediction.values
    remainder = Remainder(samples, weights, remainder_size) if remainder_size else None
    if remainder:
        residual = residual - remainder.estimate(residual)[0]
    gram, slope = normal_equations(prediction.jacobian, residual, weights, remainder)
    mean, sigma = model.priors[:2, wanted]
    rows, parts = np.cumsum(wanted) - 1, prediction.jacobian.view(np.float32)
    return Survey(
        model,
        first_new,
        wanted,
        [Option(*pair, rows[indices]) for pair, indices in zip(terms, places, strict=True)],
        gram * np.outer(sigma, sigma) + np.eye(len(gram)),
        slope * sigma - np.nan_to_num((model.values[wanted] - mean) / sigma),
        np.einsum("ij,ij->i", parts, parts) * sigma**2,
    )


class _Pruning:
    """A fit's posterior, in units of the priors' widths, as terms and sources leave it."""

    def __init__(self, found: Fit) -> None:
        self.model, self.moved, self.gone = found.model, found.moved, list[int]()
        self.sigma, self.rows = self.model.priors[1, self.moved], np.cumsum(self.moved) - 1
        self.covariance = found.covariance / np.outer(self.sigma, self.sigma)
        self.values = self.model.values[self.moved] / self.sigma
        self.is_amplitude = self.model.amplitudes[self.moved]
        # Without phase, a source alone on its clock shows by its power, whose relative error is
        # twice its amplitude's.
        clocks, has_phase = [s.clock for s in self.model.sources], np.iscomplexobj(found.residual)
        self.discounts = [1 if has_phase or clocks.count(clock) > 1 else 4 for clock in clocks]

    def _own_rows(self, part: int, indices: Indices | Flags) -> Indices | None:
        span = self.model.spans[part]
        return self.rows[span][indices] if self.moved[span][indices].all() else None

    def sources(self) -> list[tuple[float, int, Indices]]:
        """What F would gain if each source lost its moment where it stands."""
        own = [(i, self._own_rows(i, source.free)) for i, source in enumerate(self.model.sources)]
        left = [(i, rows) for i, rows in own if rows is not None and i not in self.gone]
        forms, determinants, _ = _quadratic_forms(
            self.covariance, self.values * self.is_amplitude, [rows for _, rows in left]
        )
        return [
            ((form / self.discounts[i] + log) / 2 - self.model.parts[i].prior_cost, i, rows)
            for form, log, (i, rows) in zip(forms, determinants, left, strict=True)
        ]

    def terms(self) -> list[tuple[float, Option]]:
        options = []
        for index, part in enumerate(self.model.parts):
            optional = [t for t in part.priors.terms if t.name in part.on and not t.fixed]
            if isinstance(part, Source):
                drivers = [term for term in optional if part.amplitudes[term.indices[0]]]
                optional = [term for term in optional if drivers != [term]]
            for term in optional if index not in self.gone else ():
                if (rows := self._own_rows(index, term.indices)) is not None:
                    options.append(Option(index, term, rows))
        blocks = [option.rows for option in options]
        forms, determinants, _ = _quadratic_forms(self.covariance, self.values, blocks)
        losses = (forms + determinants) / 2
        return [(loss - o.term.prior_cost, o) for loss, o in zip(losses, options, strict=True)]

    def _hold(self, rows: Indices, at: Reals) -> None:
        self.covariance, shifted = _eliminated(self.covariance, self.values - at, rows)
        self.values = shifted + at

    def drop_one(self) -> bool:
        """Drop what pays its way least, if anything does not."""
        of_source, index, rows = min(
            self.sources(), key=lambda s: s[0], default=(0.0, 0, self.rows)
        )
        of_term, option = min(self.terms(), key=lambda pair: pair[0], default=(0.0, None))
        if of_source < min(of_term, 0):
            self._hold(rows, self.values * ~self.is_amplitude)
            self.gone.append(index)
        elif option and of_term < 0:
            self._hold(option.rows, 0 * self.values)
            part = self.model.parts[option.part].without(option.term.name)
            self.model = self.model.with_part(option.part, part)
        return min(of_source, of_term) < 0

    def left(self) -> Model:
        """The others make up for what went, as far as the linear model can be trusted."""
        model, values = self.model, self.model.values.copy()
        chosen = model.free & self.moved & (model.amplitudes | (not self.gone))
        values[chosen] = (self.values * self.sigma)[chosen[self.moved]]
        values[chosen] = values[chosen].clip(*model.priors[2:, chosen])
        model = model.with_values(values)
        return model.exchanging([model.sources[index] for index in self.gone], ())


def pruned(found: Fit) -> Model | None:
    """Without whatever lowers F by going; None if nothing does."""
    pruning = _Pruning(found)
    if not pruning.drop_one():
        return None
    while pruning.drop_one():
        pass
    return pruning.left()


def worth(found: Fit) -> Reals:
    """How many nats F would rise without each source."""
    return np.array([loss for loss, _, _ in _Pruning(found).sources()])
