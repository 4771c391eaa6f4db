"""Least squares for point sources on magnitudes alone."""

from dataclasses import dataclass

import numpy as np

from nfsource_gui.arrays import Flags, Phasors, Reals, power
from nfsource_gui.solvers.point_fit import STAGE, PointFit
from nfsource_gui.solvers.pursuit import Search
from nfsource_gui.solvers.steps import Step, Steps


@dataclass(frozen=True, eq=False)
class MagnitudeFit:
    """The model is √(|field|² + floor²): an analyser shows its own noise where no field is."""

    positions: Reals
    active: Flags
    amplitudes: Phasors
    floor: float
    columns: Phasors
    field: Phasors
    magnitudes: Reals
    cost: float

    def __len__(self) -> int:
        return len(self.positions)


class MagnitudeFitter:
    def __init__(self, search: Search, weights: Reals) -> None:
        self.search, self.weights, self.data = search, weights, search.referee.data
        self._root = np.sqrt(weights).astype(np.float32)

    def at(
        self, positions: Reals, active: Flags, amplitudes: Phasors, floor: float
    ) -> MagnitudeFit:
        columns = np.zeros((0, len(self.data)), np.complex64)
        if len(positions):
            columns = self.search.model.columns(positions, active)
        field = amplitudes[active].astype(np.complex64) @ columns
        magnitudes = np.sqrt(power(field) + np.float32(floor**2 + 1e-12))
        cost = float(self.weights @ (self.data - magnitudes) ** 2)
        return MagnitudeFit(positions, active, amplitudes, floor, columns, field, magnitudes, cost)

    def again(self, fit: MagnitudeFit) -> MagnitudeFit:
        return self.at(fit.positions, fit.active, fit.amplitudes, fit.floor)

    def _jacobian(self, fit: MagnitudeFit) -> Reals:
        """Rows for the real parts, the imaginary parts, the free coordinates and the floor."""
        scale = self._root / fit.magnitudes
        phase = fit.field.conj() * scale
        turned = fit.columns * phase
        slopes = self.search.freedom.slopes(self.search.model, fit.positions, fit.amplitudes)
        return np.vstack([turned.real, -turned.imag, (slopes * phase).real, fit.floor * scale])

    def refine(self, fit: MagnitudeFit, most_iterations: int = 25) -> Steps[MagnitudeFit]:
        damping, count = 1e-2, int(fit.active.sum())
        for _ in range(most_iterations if len(fit) else 0):
            rows = self._jacobian(fit)
            normal = np.asarray(rows @ rows.T, float)
            gradient = rows @ ((self.data - fit.magnitudes) * self._root)
            scale = normal.diagonal().copy()
            # A real and an imaginary part share a scale, or the step would depend on the phase.
            scale[: 2 * count] = np.tile(scale[:count] + scale[count : 2 * count], 2) / 2
            for _attempt in range(6):
                step = np.linalg.solve(
                    normal + np.diag(damping * scale + 1e-9 * scale.max() + 1e-30), gradient
                )
                amplitudes = fit.amplitudes.copy()
                amplitudes[fit.active] += step[:count] + 1j * step[count : 2 * count]
                positions = self.search.freedom.moved(fit.positions, step[2 * count : -1])
                floor = max(fit.floor + step[-1], fit.floor / 4)
                trial = self.at(positions, fit.active, amplitudes, floor)
                if trial.cost < fit.cost:
                    break
                damping *= 8
            else:
                break
            yield Step(STAGE)
            gain, fit, damping = fit.cost - trial.cost, trial, max(damping / 6, 1e-6)
            if gain < max(0.2, 1e-3 * fit.cost):
                break
        return fit

    def variances(self, fit: MagnitudeFit) -> Reals:
        """As `PointFitter.covariance` orders them, but only of the amplitudes' magnitudes."""
        rows, count = self._jacobian(fit), int(fit.active.sum())
        normal = np.asarray(rows @ rows.T, float)
        diagonal = normal.diagonal()
        covariance = np.linalg.inv(normal + np.diag(1e-5 * diagonal + 1e-8 * diagonal.max()))
        phase, own = np.angle(fit.amplitudes[fit.active]), np.arange(count)
        radial = np.zeros((count, len(normal)))
        radial[own, own], radial[own, own + count] = np.cos(phase), np.sin(phase)
        of_size = np.einsum("ij,jk,ik->i", radial, covariance, radial)
        return np.concatenate([of_size, np.zeros(count), covariance.diagonal()[2 * count : -1]])

    def as_point_fit(self, fit: MagnitudeFit) -> PointFit:
        gram = np.asarray((fit.columns.conj() * self._root**2) @ fit.columns.T, complex)
        return PointFit(
            fit.positions, fit.active, fit.amplitudes, fit.columns, gram, fit.field, fit.cost
        )
