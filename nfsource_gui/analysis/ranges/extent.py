"""The sphere that holds a device whose shape is not given."""

import math

import numpy as np
from scipy.optimize import minimize
from scipy.spatial import KDTree

from nfsource_gui.analysis.model.settings import Settings
from nfsource_gui.analysis.ranges.currents import Currents
from nfsource_gui.analysis.ranges.fit import Fit
from nfsource_gui.analysis.ranges.plan import Cells, cells_on
from nfsource_gui.analysis.ranges.readings import Readings
from nfsource_gui.arrays import Reals, power
from nfsource_gui.errors import InputError
from nfsource_gui.physics.spherical_waves import HIGHEST_ORDER, FarField, Harmonics, order_for
from nfsource_gui.scan.scan import Scan
from nfsource_gui.scan.shape import Shape
from nfsource_gui.solvers.steps import Steps, quietly

# The share of the power that tells the least radius to try.
_CORE = 0.7
# The widest sphere may cut the device off, if this share of the power needs this share of it.
_MOST, _FULL = 0.95, 0.8
# Of the peak's power: a fit need not be better than this.
_ENOUGH = 1e-6
# Of the mean power: the noise of a scan that holds no further source.
_QUIET = 5e-3
_GROWTH, _AS_GOOD, _ROUNDS = 1.3, 1.3, 8
# In radians, and as a share of the probe's distance.
_SMALLEST, _NEAREST = 2.0, 0.7


def _sphere(radius: float, centre: Reals) -> Shape:
    """Rounded, since a report shows it."""
    places = 2 - math.floor(math.log10(radius))
    x, y, z = (centre.round(places) + 0.0).tolist()
    return Shape("sphere", (round(float(radius), places),), (x, y, z))


def widest_sphere(scan: Scan) -> Shape:
    """The largest that the scan's step resolves, well inside the scan."""
    places = np.unique(scan.points.round(9), axis=0)
    terms = np.column_stack([2 * places, np.ones(len(places))])
    centre = np.linalg.lstsq(terms, (places**2).sum(axis=1))[0][:3].round(6)
    distances = np.linalg.norm(places - centre, axis=1)
    if len(places) < 20 or distances.min() < 0.1 * np.median(distances):
        raise InputError("The scan does not surround the device. Give its shape.", "shape")
    directions = (places - centre) / distances[:, None]
    # Twelve neighbours of a square grid lie within two steps.
    reach = KDTree(directions).query(directions[:: len(places) // 3000 + 1], [13])[0]
    order = min(2 * np.pi / np.quantile(reach, 0.75), HIGHEST_ORDER - 25)
    nearest = scan.wavenumber * distances.min()
    radius = min(max(order - order ** (1 / 3), _SMALLEST), _NEAREST * nearest)
    return _sphere(radius / scan.wavenumber, centre)


def core_of(currents: Currents, share: float = _CORE) -> tuple[Reals, float]:
    """The centre and the radius of the sphere that this `share` of the power comes from.

    A device of radius r radiates no spherical wave of an order much past kr. The centre is the
    place about which the orders are lowest.
    """
    cells = currents.cells
    harmonics = Harmonics(order_for(cells.radius))
    pattern = FarField(cells.places - cells.middle, harmonics.directions).forward(currents.moments)
    orders = np.arange(harmonics.order + 1)

    def spectrum(shift: Reals) -> Reals:
        moved = pattern * np.exp(-1j * (shift @ harmonics.directions)).astype(np.complex64)
        powers = power(harmonics.expand(moved)).sum(axis=(0, 2), dtype=float)
        return np.asarray(powers / powers.sum())

    def spread(shift: Reals) -> float:
        return float(spectrum(shift) @ (orders * (orders + 1)))

    focus = minimize(spread, np.zeros(3), options={"eps": 0.05, "maxiter": 6}).x
    radius = float(np.argmax(np.cumsum(spectrum(focus)) >= share))
    return cells.middle + focus, max(radius, _SMALLEST)


def fitted_extent(
    readings: Readings, scan: Scan, settings: Settings, widest: Cells
) -> Steps[tuple[Fit, Currents, bool]]:
    """The fit on the smallest sphere that explains the scan about as well as any, and whether the
    device may be larger than the widest.

    The sphere grows from a small one, since a wide one takes glitches and echoes for the device.
    """

    def tried(cells: Cells, rounds: int) -> Steps[tuple[Fit, Currents]]:
        fit, currents = Fit(readings, cells, settings.ideal_bench), Currents.on(readings, cells)
        yield from quietly(fit.settle(currents, rounds), "Finding the device's extent")
        return fit, currents

    k, trials = scan.wavenumber, list[tuple[Fit, Currents]]()
    fit, currents = yield from tried(widest, 1)
    centre, radius = core_of(currents)
    while True:
        radius *= _GROWTH
        room = _NEAREST * np.linalg.norm(readings.places - centre, axis=1).min()
        is_last = radius >= min(widest.radius, room)
        cells = widest if is_last else cells_on(_sphere(radius / k, centre / k), scan, settings)
        fit, currents = yield from tried(cells, _ROUNDS)
        trials.append((fit, currents))
        levels = [own.noise.level + _ENOUGH * power(found.field).max() for own, found in trials]
        best = next(n for n, level in enumerate(levels) if level < _AS_GOOD * min(levels))
        # A source may lie further out than the last two spheres reach, unless little is left.
        is_quiet = fit.noise.variance.mean() < _QUIET * power(currents.field).mean()
        if is_last or (best < len(trials) - 1 and is_quiet):
            break
        centre = core_of(currents)[0]
    # Currents can stand for a device a little outside them, but then lie in false places.
    roomy = [own for own in trials[best : best + 2] if own[0].cells is not widest]
    fit, currents = roomy[-1] if roomy else trials[best]
    is_full = not roomy and core_of(currents, _MOST)[1] > _FULL * widest.radius
    return fit, currents, is_full
