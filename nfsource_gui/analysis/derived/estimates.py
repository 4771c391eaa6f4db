"""A figure with its standard error, from its values for a pattern and for the others allowed."""

from dataclasses import dataclass

import numpy as np

from nfsource_gui.arrays import Reals


@dataclass(frozen=True)
class Estimate:
    """`sigma` is one standard error."""

    value: float
    sigma: float


def scatter(values: Reals) -> Reals:
    """Of the other values about the first, along the first axis."""
    return np.asarray(np.sqrt(np.mean((values[1:] - values[0]) ** 2, axis=0)))


def estimate(values: Reals, further: float = 0.0) -> Estimate | None:
    """From the result's own value, followed by the others. NaN is a value that was not found."""
    known = values[np.isfinite(values)]
    if np.isnan(values[0]) or len(known) < len(values) / 2:
        return None
    return Estimate(float(values[0]), float(np.hypot(scatter(known), further)))
