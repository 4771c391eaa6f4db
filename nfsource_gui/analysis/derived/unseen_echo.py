"""How strong an echo may be that one frequency cannot tell from the antenna's own field.

A wave that has been to the probe and back has spread. A map puts it in a halo around the antenna,
which fits the scan well and bends the beam.
"""

import numpy as np
from numpy import fft

from nfsource_gui.analysis.model.result import Result
from nfsource_gui.arrays import Flags, power

# A good range leaves this much, and a gate the second figure.
_USUAL, _AFTER_GATE = 0.02, 0.01
_STRONGEST = 0.5
# The fit favours compact currents, so the halo may show only half of an echo.
_HIDDEN = 2.0
# The halo begins this many of a source's extents from its middle, and half a wavelength.
_REACH = 0.9
# Where less than this share of an echo's power would reach the halo, the halo says little.
_LEAST_SPREAD = 0.005


def _halo(result: Result) -> Flags:
    places = result.layout.local(result.source_map.positions)[:, :2]
    is_halo = np.ones(len(places), bool)
    for source in result.sources:
        offsets = places - result.layout.local(np.array(source.position))[:2]
        is_halo &= np.abs(offsets).max(axis=1) > _REACH * source.extent + result.scan.wavelength / 2
    return is_halo


def has_own_halo(result: Result) -> bool:
    """A smooth method spreads any antenna's currents, so its halo says nothing of an echo."""
    return result.description == "map" and not result.settings.lists_sources(True)


def halo_echo(result: Result) -> float:
    """The size of the echo that would make the map's halo, as a share of the direct wave."""
    grid = result.source_map.grid
    if not result.is_planar or result.description != "map" or grid is None or not all(grid.step):
        return 0.0
    if has_own_halo(result):
        return 0.0
    k = result.scan.wavenumber
    scales = [k if part.startswith("m") else 1.0 for part in result.source_map.parts]
    cells = (result.source_map.values * scales).T.reshape(-1, *grid.shape)
    halo = _halo(result).reshape(grid.shape)
    kx, ky = (2 * np.pi * fft.fftfreq(*own) for own in zip(grid.shape, grid.step, strict=True))
    kz = np.sqrt(np.maximum(k**2 - np.add.outer(kx**2, ky**2), 0))
    inner = fft.fft2(cells * ~halo)
    outer = fft.fft2(cells * halo)
    echo = fft.fft2(halo * fft.ifft2(inner * (kz > 0) * np.exp(-2j * kz * result.distance)))
    # Only what falls in the main beam counts.
    weights = power(inner).sum(axis=0) * (kz > 0)
    of_inner, of_outer, of_echo = ((weights * power(own)).sum() for own in (inner, outer, echo))
    share = np.sqrt(of_outer / (of_echo + _LEAST_SPREAD * of_inner + 1e-300))
    return float(min(share, _STRONGEST))


def is_gated(result: Result) -> bool:
    return any(own.name == "gate" for own in result.bench)


def unseen_echo(result: Result) -> float:
    """The r.m.s. size of an echo that the errors of a pattern must allow for."""
    least = _AFTER_GATE if is_gated(result) else _USUAL
    return float(np.clip(_HIDDEN * halo_echo(result), least, _STRONGEST))
