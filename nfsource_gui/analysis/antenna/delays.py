"""Readings over evenly spaced frequencies, as waves that arrive with their delays.

Rows are (readings, frequencies). A delay counts in cycles per frequency step, so it repeats after
1. A spectrum is the mean power at `OVERSAMPLING` × frequencies such delays, in an FFT's order.

A window would blur delays over several times 1/bandwidth, and spoil the ends of the band. Here the
spectrum is the likeliest one for many rows, and the Wiener filter that it gives parts the waves.
"""

import numpy as np
from numpy import fft

from nfsource_gui.arrays import Flags, Indices, Phasors, Reals, power

OVERSAMPLING = 8
_MOST_ROUNDS = 40
# Rounds × frequencies³: about a tenth of a second.
_WORK = 1e8
_FLOOR = 1e-7
# A glitch's miss has this many times the power of the usual miss.
_GLITCH = 40.0
_MOST_GLITCHES = 6
_MOST_ROWS = 1500


def some_rows(count: int, most: int = _MOST_ROWS) -> Flags:
    return np.asarray(np.random.default_rng(0).random(count) * count < most)


def windowed_powers(rows: Phasors) -> Reals:
    """Each row's spectrum, as a window gives it."""
    count = rows.shape[1]
    window = np.kaiser(count, 5)
    delayed = fft.ifft(rows * window, OVERSAMPLING * count, norm="forward")
    return np.asarray(power(delayed) / (OVERSAMPLING * count * (window @ window)))


def _lags(count: int) -> Indices:
    """For each pair of frequencies, their distance as an index into a spectrum's FFT."""
    return np.subtract.outer(np.arange(count), np.arange(count)) % (OVERSAMPLING * count)


def _covariance(spectrum: Reals) -> Phasors:
    """Of one row's frequencies."""
    return np.asarray(fft.fft(spectrum)[_lags(len(spectrum) // OVERSAMPLING)])


def _precision(spectrum: Reals) -> Phasors:
    covariance = _covariance(spectrum)
    floor = _FLOOR * spectrum.sum() + 1e-300
    return np.asarray(np.linalg.inv(covariance + floor * np.eye(len(covariance))))


def _at_each_delay(matrix: Phasors) -> Reals:
    """aᴴ·matrix·a, for each delay's wave a."""
    lags = _lags(len(matrix)).ravel()
    sums = np.bincount(lags, matrix.real.ravel()) + 1j * np.bincount(lags, matrix.imag.ravel())
    return np.asarray(np.maximum(fft.ifft(sums, norm="forward").real, 1e-300))


def likeliest_spectrum(rows: Phasors) -> Reals:
    rows = rows[some_rows(len(rows))]
    spectrum: Reals = windowed_powers(rows).mean(axis=0)
    seen = rows.T @ rows.conj() / len(rows)
    # With so many frequencies that no round is afforded, a window is sharp enough.
    for _ in range(min(int(_WORK / rows.shape[1] ** 3), _MOST_ROUNDS)):
        precision = _precision(spectrum)
        wanted = _at_each_delay(precision @ seen @ precision)
        spectrum = spectrum * np.sqrt(wanted / _at_each_delay(precision))
    return spectrum


def without_glitches(rows: Phasors, spectrum: Reals) -> Phasors:
    """Samples that a row's other frequencies cannot predict are replaced by what they predict."""
    precision = _precision(spectrum)
    weights = precision.diagonal().real
    cleaned = rows.copy()
    pulls = rows @ precision.T
    usual = np.median(power(pulls) / weights)
    suspects = np.arange(len(rows))
    glitches = np.empty((len(rows), 0), np.intp)
    for _ in range(min(rows.shape[1] // 4, _MOST_GLITCHES)):
        misses = power(cleaned[suspects] @ precision.T) / weights
        is_wild = misses.max(axis=1) > _GLITCH * usual
        suspects = suspects[is_wild]
        glitches = np.column_stack([glitches, misses.argmax(axis=1)])[is_wild]
        among = precision[glitches[:, :, None], glitches[:, None]]
        errors = np.linalg.solve(among, pulls[suspects[:, None], glitches, None])[..., 0]
        cleaned[suspects[:, None], glitches] = rows[suspects[:, None], glitches] - errors
    return cleaned


def fitted(rows: Phasors) -> tuple[Phasors, Reals]:
    """The rows without their glitches, which a gate would spread, and their spectrum."""
    cleaned = rows
    spectrum = likeliest_spectrum(rows)
    for _ in range(2):
        before, cleaned = cleaned, without_glitches(rows, spectrum)
        if np.array_equal(before, cleaned):
            break
        spectrum = likeliest_spectrum(cleaned)
    return cleaned, spectrum


def part_within(rows: Phasors, spectrum: Reals, chosen: Flags) -> Phasors:
    """What arrives at the chosen delays."""
    return np.asarray(rows @ (_covariance(spectrum * chosen) @ _precision(spectrum)).T)
