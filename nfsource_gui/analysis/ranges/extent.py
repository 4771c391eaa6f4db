"""The sphere that holds a device whose shape is not given."""

import numpy as np
from scipy.optimize import minimize
from scipy.spatial import KDTree

from nfsource_gui.analysis.ranges.currents import Currents
from nfsource_gui.arrays import Reals, power
from nfsource_gui.errors import InputError
from nfsource_gui.physics.spherical_waves import HIGHEST_ORDER, FarField, Harmonics, order_for
from nfsource_gui.scan.scan import Scan
from nfsource_gui.scan.shape import Shape

# The share of the radiated power that may lie beyond the sphere, however quiet the scan.
_LEAST_TAIL = 1e-5
# A sphere is too small if its orders from this share on hold this share of the power.
_RIM, _MOST_TAIL = 0.9, 2e-3
# In radians, and as a share of the probe's distance.
_SMALLEST, _NEAREST = 2.0, 0.7


def _sphere(radius: float, centre: Reals) -> Shape:
    x, y, z = centre.tolist()
    return Shape("sphere", (radius,), (x, y, z))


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


def tight_sphere(currents: Currents, noise_share: float, wavenumber: float) -> Shape | None:
    """From currents on the widest sphere, which leave that share of the scan's power. None if the
    device seems larger than that.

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

    def radius_about(shift: Reals) -> float:
        tail = 1 - np.cumsum(spectrum(shift))
        noise = noise_share * np.maximum(1 - (orders / cells.radius) ** 2, 0)
        return max(float(np.argmax(tail <= 2 * noise + _LEAST_TAIL)), _SMALLEST)

    def spread(shift: Reals) -> float:
        return float(spectrum(shift) @ (orders * (orders + 1)))

    focus = minimize(spread, np.zeros(3), options={"eps": 0.05, "maxiter": 6}).x
    shift = min(np.zeros(3), focus, key=radius_about)
    radius = radius_about(shift)
    if spectrum(shift)[int(_RIM * cells.radius) + 1 :].sum() > max(_MOST_TAIL, noise_share):
        return None
    if radius >= cells.radius or radius + np.linalg.norm(shift) > cells.radius + cells.distance / 2:
        return cells.shape
    return _sphere(radius / wavenumber, (cells.middle + shift) / wavenumber)
