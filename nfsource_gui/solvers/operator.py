"""What a solver needs to know of a linear problem."""

from abc import ABC, abstractmethod

import numpy as np

from nfsource_gui.arrays import Phasors, Reals, energy, power


class Operator(ABC):
    """A matrix that is only ever applied."""

    shape: tuple[int, int]

    @abstractmethod
    def forward(self, solution: Phasors) -> Phasors: ...

    @abstractmethod
    def adjoint(self, samples: Phasors) -> Phasors: ...

    @abstractmethod
    def column_energy(self, weights: Reals) -> Reals:
        """Σⱼ weightsⱼ·|Aⱼₙ|² for each column n."""

    def dense(self) -> Phasors:
        return np.stack([self.forward(unit) for unit in np.eye(self.shape[1])], axis=1)

    def squared_norm(self, iterations: int = 20) -> float:
        """‖A‖², by power iteration. It approaches the true value from below."""
        vector = np.random.default_rng(0).standard_normal(self.shape[1])
        size = 0.0
        for _ in range(iterations):
            vector = self.adjoint(self.forward(vector / np.sqrt(energy(vector))))
            size = float(np.sqrt(energy(vector)))
            if size == 0:
                break
        return size


class DenseOperator(Operator):
    def __init__(self, matrix: Phasors) -> None:
        self.matrix = matrix
        self.shape = (matrix.shape[0], matrix.shape[1])

    def forward(self, solution: Phasors) -> Phasors:
        samples: Phasors = self.matrix @ solution
        return samples

    def adjoint(self, samples: Phasors) -> Phasors:
        solution: Phasors = (samples.conj() @ self.matrix).conj()
        return solution

    def column_energy(self, weights: Reals) -> Reals:
        return weights @ power(self.matrix)

    def dense(self) -> Phasors:
        return self.matrix


class ScaledOperator(Operator):
    """diag(rows)·A·diag(columns). A zero in `rows` leaves a sample out."""

    def __init__(self, inner: Operator, rows: Reals, columns: Reals | float = 1.0) -> None:
        self.inner, self.rows, self.columns = inner, rows, columns
        self.shape = inner.shape

    def forward(self, solution: Phasors) -> Phasors:
        return self.rows * self.inner.forward(self.columns * solution)

    def adjoint(self, samples: Phasors) -> Phasors:
        return self.columns * self.inner.adjoint(self.rows * samples)

    def column_energy(self, weights: Reals) -> Reals:
        return self.columns**2 * self.inner.column_energy(weights * self.rows**2)

    def dense(self) -> Phasors:
        return self.rows[:, None] * self.inner.dense() * self.columns
