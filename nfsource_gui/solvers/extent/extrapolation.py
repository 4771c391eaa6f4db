"""Extrapolating a spatial spectrum from one band of it, by least spatial extent.

It minimises Σ ln(|b + s|² + α²) over the missing part s, after Borulko and Vovk.
"""

from dataclasses import dataclass

import numpy as np

from nfsource_gui.arrays import Flags, Phasors, power
from nfsource_gui.solvers.steps import Step, Steps

_MOST_ITERATIONS = 1000
# Only the steps that zero the largest gradients are tried past this many nodes.
_MOST_TRIALS = 512


@dataclass(frozen=True, eq=False)
class Extrapolated:
    solution: Phasors
    iterations: int


def _descend(start: Phasors, known: Flags, alpha: float) -> Steps[Extrapolated]:
    """Minimise Σ ln(|u|² + α²) over all u whose spectrum in the band is that of `start`."""

    def cost(amplitudes: Phasors) -> Phasors:
        return np.asarray(np.log1p(power(amplitudes) / alpha**2).sum(axis=-1))

    solution, value = start, float(cost(start))
    for iteration in range(_MOST_ITERATIONS):
        weights = 1 / (power(solution) + alpha**2)
        gradient: Phasors = np.fft.ifft(np.fft.fft(weights * solution) * ~known)
        gradient = gradient if np.iscomplexobj(start) else gradient.real
        tried = np.argsort(-np.abs(gradient))[:_MOST_TRIALS]
        tried = tried[gradient[tried] != 0]
        # For complex amplitudes a step is a pair of numbers, and zeroes both parts of a sample.
        steps = solution[tried] / gradient[tried]
        # Those steps can all overshoot. This one always descends, so the search cannot stall.
        safe = power(gradient).sum() / (weights @ power(gradient) or 1.0)
        trials = solution - np.outer(np.append(steps, safe), gradient)
        values = cost(trials)
        if values.min() >= value * (1 - 1e-6):
            return Extrapolated(solution, iteration)
        solution, value = trials[values.argmin()], float(values.min())
        yield Step("Extrapolating", value)
    return Extrapolated(solution, _MOST_ITERATIONS)


def extrapolate(
    band_limited: Phasors, known: Flags, alpha: float, vector: bool
) -> Steps[Extrapolated]:
    """`known` marks the FFT bins of the band. The scalar form needs it to be symmetric."""
    if vector:
        return (yield from _descend(band_limited.astype(complex), known, alpha))
    real = yield from _descend(band_limited.real, known, alpha)
    imaginary = yield from _descend(band_limited.imag, known, alpha)
    return Extrapolated(
        real.solution + 1j * imaginary.solution, max(real.iterations, imaginary.iterations)
    )
