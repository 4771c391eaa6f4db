"""What a test site reads of a cable, for each ampere on it.

How the cable is laid and what ends it are seldom known. So a wire with a standing wave is tried in
several routes and with several ends, and their spread is the interval.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from nfsource_gui.arrays import Phasors, Reals, decibels
from nfsource_gui.emc.mast import TABLE, levels_around
from nfsource_gui.physics.dipoles import Dipoles

# In metres. More than this is bundled on a site, and so is not laid out.
_LONGEST_LAID = 2.5
_MOST_WAVES = 8
# The lengths of the device, which is the antenna's other arm.
_ARMS = (0.08, 0.3)
# The share of the wave that the far end sends back: an open end, a load, and a bond to the floor.
_OPEN, _LOADED, _BONDED = 1.0, -0.3, -1.0
# A wave's slowing by the cable's jacket; and what it loses by radiating, in nepers per radian.
_SLOWINGS = (1.0, 1.1)
_LOSS = 0.05
# In dB, as 90 % half widths: what such a wire misses of NEC-2; and how the current at the
# connector changes from the scanner's bench to the site.
_WIRE_ERROR = 2.0
_MOVED_ERROR = 5.0


@dataclass(frozen=True)
class Transfer:
    """In dB of V/m for each ampere, with a 90 % interval."""

    level: float
    low: float
    high: float
    polarisation: int


@dataclass(frozen=True, eq=False)
class _Route:
    """`corners` (n, 3) start at the connector, with z = 0 on the table."""

    lay: str
    corners: Reals
    echoes: tuple[float, ...] = (_OPEN,)


def _routes(length: float) -> Iterator[_Route]:
    def through(*legs: tuple[float, float, float]) -> Reals:
        return np.cumsum([(0, 0, 0), *legs], axis=0)

    yield _Route("lying", through((length, 0, 0)))
    yield _Route("lying", through((length * 2 / 3, 0, 0), (0, length / 3, 0)))
    for on_table in (length / 10, length / 2):
        drop = min(length - on_table, TABLE - 0.1)
        rest = length - on_table - drop
        yield _Route("hanging", through((on_table, 0, 0), (0, 0, -drop), (rest, 0, 0)))
    if length > TABLE:
        down = through((length - TABLE, 0, 0), (0, 0, -TABLE))
        yield _Route("hanging", down, (_LOADED, _BONDED))


def _wave(run: Reals, length: float, wavenumber: float, echo: float) -> Phasors:
    """The current at each `run` from the connector."""
    gamma = wavenumber * (_LOSS + 1j)
    return np.asarray(np.exp(-gamma * run) - echo * np.exp(-gamma * (2 * length - run)))


def _readings(
    route: _Route, length: float, wavenumber: float, distance: float, has_floor: bool
) -> tuple[Reals, Reals]:
    """For each end, arm and slowing: V/m (n, polarisations) for 1 A at the current's largest, and
    the current at the connector (n,)."""
    corners = np.vstack([(-max(_ARMS), 0, 0), route.corners])
    ends = np.append(0, np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum()) - max(_ARMS)
    count = int(np.ceil(np.ptp(ends) / min(0.08, 0.6 / wavenumber)))
    cuts = np.union1d(np.linspace(ends[0], ends[-1], count + 1), ends)
    nodes = np.column_stack([np.interp(cuts, ends, own) for own in corners.T])
    run = (cuts[1:] + cuts[:-1]) / 2
    sets, at_connector = [], []
    for echo, arm, slowing in product(route.echoes, _ARMS, _SLOWINGS):
        on_cable = _wave(np.maximum(cuts, 0), length, wavenumber * slowing, echo)
        on_cable /= np.abs(on_cable).max()
        # A device is thick, so its current falls to its far end without a resonance.
        taper = np.clip(1 + run / min(arm, 2 / wavenumber), 0, 1)
        currents = (on_cable[1:] + on_cable[:-1]) / 2 * taper
        sets.append(np.pad(currents[:, None] * np.diff(nodes, axis=0), ((0, 0), (0, 3))))
        at_connector.append(abs(on_cable[0]))
    # The table turns about the middle of the whole set-up.
    middle = (route.corners.min(axis=0) + route.corners.max(axis=0)) / 2 * (1, 1, 0)
    wire = Dipoles((nodes[1:] + nodes[:-1]) / 2 - middle, sets[0], wavenumber)
    is_coarse = wavenumber < 7
    fields = levels_around(wire, np.array(sets), None, distance, (2,), has_floor, is_coarse)
    return fields, np.array(at_connector)


@lru_cache(maxsize=1024)
def _tried(
    length: float, wavenumber: float, distance: float, has_floor: bool
) -> list[tuple[str, Reals, Reals]]:
    laid = min(length, _LONGEST_LAID, _MOST_WAVES * 2 * np.pi / wavenumber)
    return [
        (route.lay, *_readings(route, length, wavenumber, distance, has_floor))
        for route in _routes(laid)
    ]


def transfer(
    length: float,
    lay: str,
    wavenumber: float,
    distance: float,
    has_floor: bool,
    at_connector: bool = False,
) -> Transfer:
    """For the largest current along the cable, or else that `at_connector` on a scanner's bench.

    Lengths are in metres. Without a `lay`, lying and hanging count alike.
    """
    by_lay: dict[str, list[Reals]] = {}
    for own, fields, currents in _tried(length, wavenumber, distance, has_floor):
        if lay in ("", own):
            by_lay.setdefault(own, []).append(fields / (currents[:, None] if at_connector else 1))
    tables = [decibels(np.vstack(own)) for own in by_lay.values()]
    level = float(np.mean([own.max(axis=1).mean() for own in tables]))
    every = np.vstack(tables)
    low, high = np.quantile(every.max(axis=1), (0.05, 0.95))
    error = np.hypot(_WIRE_ERROR, _MOVED_ERROR if at_connector else 0)
    return Transfer(level, float(low - error), float(high + error), int(every.max(axis=0).argmax()))
