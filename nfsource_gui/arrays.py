"""Array type names shared by all layers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.floating[Any]]
# Real or complex: phaseless scans and real-amplitude problems use the same code.
Phasors = NDArray[Any]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]


def power(values: Phasors) -> Reals:
    """|values|², without the square root that abs() takes."""
    squared: Reals = values.real**2 + values.imag**2 if np.iscomplexobj(values) else values**2
    return squared


def energy(values: Phasors) -> float:
    return float(np.vdot(values, values).real)


def decibels(amplitude: Phasors, reference: float = 1.0) -> Reals:
    """20·log₁₀ of a ratio, with zero at −400 dB so that it can be plotted and written."""
    level: Reals = 20 * np.log10(np.maximum(np.abs(amplitude) / (reference or 1.0), 1e-20))
    return level
