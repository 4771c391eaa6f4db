"""The largest field that a test site's antenna finds.

The device turns on a table 0.8 m over a conducting floor, and an ideal antenna moves from 1 to 4 m
in each polarisation. The floor is the antenna's image.
"""

from dataclasses import replace

import numpy as np

from nfsource_gui.arrays import Indices, Phasors, Reals, power
from nfsource_gui.physics.dipoles import Dipoles, dipole_matrix

POLARISATIONS = ("vertical", "horizontal")
TABLE = 0.8
_MAST = np.linspace(1, 4, 61)
_PAIRS_AT_ONCE = 40_000


def site_levels(
    dipoles: Dipoles,
    sets: Phasors,
    clocks: Indices | None,
    distance: float,
    uprights: tuple[int, ...],
    has_floor: bool = True,
) -> Reals:
    """The largest reading in V/m for each set of moments: (sets, polarisations).

    The device stands with each of the `uprights` axes pointing up in turn.
    """
    centred = dipoles.positions - dipoles.positions.mean(axis=0)
    is_small = dipoles.wavenumber * np.linalg.norm(centred, axis=1).max() < 1
    on_table = replace(dipoles, positions=centred)
    return levels_around(on_table, sets, clocks, distance, uprights, has_floor, is_small)


def levels_around(
    dipoles: Dipoles,
    sets: Phasors,
    clocks: Indices | None,
    distance: float,
    uprights: tuple[int, ...],
    has_floor: bool,
    is_coarse: bool,
) -> Reals:
    """As `site_levels`, with the origin on the table's middle. A coarse turn has steps of 10°."""
    azimuth, height = (
        a.ravel() for a in np.meshgrid(np.radians(range(0, 360, 10 if is_coarse else 5)), _MAST)
    )
    cos, sin, zero = np.cos(azimuth), np.sin(azimuth), 0 * azimuth
    senses = np.array([[zero, zero, zero + 1], [-sin, cos, zero]])
    rays = [(height, senses), (-height, senses * np.array([1, -1])[:, None, None])][: 1 + has_floor]
    types = np.flatnonzero(sets.any(axis=(0, 1))).tolist()
    own = sets[:, :, types].transpose(0, 2, 1).astype(np.complex64)
    clocks = np.zeros(sets.shape[:2], np.intp) if clocks is None else clocks
    found, step = np.zeros((len(sets), 2)), max(1, _PAIRS_AT_ONCE // len(dipoles.positions))
    for upright, start in ((u, s) for u in uprights for s in range(0, len(azimuth), step)):
        block, readings = slice(start, start + step), np.zeros(1)
        for level, sense in rays:
            points = np.column_stack([distance * cos, distance * sin, level - TABLE])[block]
            matrix = dipole_matrix(
                np.roll(points, upright + 1, 1),
                range(3),
                dipoles.positions,
                types,
                dipoles.wavenumber,
            )
            turned = np.roll(sense[..., block], upright + 1, 1)
            readings = readings + np.einsum("acp,cptn->aptn", turned, matrix)
        powers = np.zeros((len(sets), *readings.shape[:2]))
        for clock in np.unique(clocks):
            used = (clocks == clock).any(axis=0)
            chosen = (own * (clocks == clock)[:, None])[:, :, used]
            powers += power(
                np.tensordot(chosen, readings[..., used].astype(np.complex64), ((1, 2), (2, 3)))
            )
        found = np.maximum(found, np.sqrt(powers.max(axis=2)))
    return found
