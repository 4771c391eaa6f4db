"""The rectangular grid of candidate source places."""

from dataclasses import dataclass

import numpy as np

from nfsource_gui.arrays import Indices, Reals


@dataclass(frozen=True)
class SourceGrid:
    """Nodes in the plane z = `height`, numbered with y fastest. A single row has step 0."""

    origin: tuple[float, float]
    step: tuple[float, float]
    shape: tuple[int, int]
    height: float

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    def axis(self, axis: int) -> Reals:
        return self.origin[axis] + self.step[axis] * np.arange(self.shape[axis], dtype=float)

    def nodes(self) -> Reals:
        x, y = np.meshgrid(self.axis(0), self.axis(1), indexing="ij")
        return np.stack([x.ravel(), y.ravel(), np.full(self.size, self.height)], axis=1)

    def corners(self) -> Reals:
        """The first node and the last."""
        last = np.add(self.origin, np.multiply(self.step, np.subtract(self.shape, 1)))
        return np.array([[*self.origin, self.height], [*last, self.height]])

    def nearest(self, positions: Reals) -> Indices:
        steps = [step or 1.0 for step in self.step]
        index = np.round((positions[:, :2] - self.origin) / steps).astype(np.intp)
        index = np.clip(index, 0, np.array(self.shape) - 1)
        flat: Indices = index[:, 0] * self.shape[1] + index[:, 1]
        return flat
