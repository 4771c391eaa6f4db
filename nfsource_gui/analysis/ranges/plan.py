"""Which scans are solved from all sides, and the cells that carry their currents."""

from collections.abc import Sized
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from nfsource_gui.analysis.model.settings import Settings
from nfsource_gui.analysis.shape.problem import MOST_SAMPLES_PER_VIEW
from nfsource_gui.arrays import Indices, Phasors, Reals
from nfsource_gui.errors import InputError
from nfsource_gui.physics.shapes import encloses
from nfsource_gui.physics.surfaces import surface_of
from nfsource_gui.scan.scan import Scan
from nfsource_gui.scan.shape import Shape

# In wavelengths, and in distances from the probe.
_SPACING, _SPACING_NEAR = 0.3, 0.6
_NEIGHBOURS = 8
_REDUNDANCY = 2.0
# Of a scan's width. A cap of ±20° is this deep.
_LEAST_DEPTH = 0.1
# In wavelengths. Under a scan of Ex to Hz, a smaller shape is taken as a conductor.
_LARGE = 2.0


@dataclass(frozen=True, eq=False)
class Cells:
    """On `shape`, which is in metres. The rest is in radians: `distance` is to the nearest probe,
    and `moments` (parts, 6, cells) is what each unknown stands for."""

    shape: Shape
    places: Reals
    moments: Phasors
    areas: Reals
    spacing: float
    distance: float

    @property
    def middle(self) -> Reals:
        return np.asarray((self.places.min(axis=0) + self.places.max(axis=0)) / 2)

    @property
    def radius(self) -> float:
        return float(np.linalg.norm(self.places - self.middle, axis=1).max())

    @property
    def resolution(self) -> float:
        """How close two sources may be and still show as two."""
        return min(np.pi, self.distance)

    @property
    def waves(self) -> float:
        """About how many independent fields the shape can radiate."""
        return float(len(self.moments) * self.areas.sum() / (4 * np.pi)) + 6

    def outnumber(self, readings: Sized) -> bool:
        """Whether the scan has so few readings that the currents could fit nearly any."""
        return len(readings) < _REDUNDANCY * self.waves

    @cached_property
    def around(self) -> Indices:
        """Each cell's nearest ones, itself first."""
        count = min(_NEIGHBOURS + 1, len(self.places))
        return np.reshape(KDTree(self.places).query(self.places, count)[1], (-1, count))

    def smoothed(self, powers: Reals) -> Reals:
        return np.asarray((powers + powers[self.around].mean(axis=1)) / 2)


def _is_curved(scan: Scan) -> bool:
    """Whether the probe turned every way, on a surface that is far from a plane."""
    if scan.directions is None:
        return False
    spreads = np.linalg.svd(scan.points - scan.points.mean(axis=0), compute_uv=False)
    turns = np.linalg.svd(scan.directions, compute_uv=False)
    return len(spreads) == 3 and min(spreads[2] / spreads[0], turns[2] / turns[0]) > _LEAST_DEPTH


def _across(shape: Shape) -> float:
    if shape.corner_bytes:
        return float(np.ptp(shape.corners, axis=0).max())
    return (
        max(2 * shape.sizes[0], shape.sizes[-1])
        if shape.kind in ("sphere", "cylinder")
        else max(shape.sizes)
    )


def is_range(scan: Scan, settings: Settings) -> bool:
    """Whether the scan is solved here, and not on a plane or for a conductor's own currents."""
    shape = settings.shape
    if scan.is_spectrum or scan.views is not None:
        return False
    if shape is None:
        return _is_curved(scan) and not (settings.ground or settings.distance or settings.elements)
    if shape.is_flat:
        return False
    is_large = _across(shape) > _LARGE * scan.wavelength or scan.values.size > MOST_SAMPLES_PER_VIEW
    return scan.directions is not None or (is_large and not settings.uses_published_objective)


def _gap(scan: Scan, places: Reals) -> float:
    # From afar every cell is about as near as the next, which is slow for a tree.
    some = scan.points[:: len(scan.points) // 3000 + 1]
    return float(KDTree(places).query(some, eps=0.05)[0].min())


def cells_on(shape: Shape, scan: Scan, settings: Settings) -> Cells:
    if inside := int(encloses(shape, scan.points).sum()):
        raise InputError(
            f"{inside} probe points lie inside the {shape.kind}. Check its size.", "shape"
        )
    across = _across(shape)
    spacing = min(_SPACING * scan.wavelength, across / 4)
    if settings.spacing:
        spacing = settings.spacing.metres(scan.wavelength)
    surface = surface_of(shape, spacing)
    distance = _gap(scan, surface.places)
    if not settings.spacing and spacing > _SPACING_NEAR * distance:
        spacing = _SPACING_NEAR * distance
        surface = surface_of(shape, spacing)
        distance = _gap(scan, surface.places)
    k = scan.wavenumber
    # In a small device's near field, E and H have no fixed ratio.
    moments = surface.moments(is_outward=surface.is_closed and k * across > np.pi)
    return Cells(
        shape, k * surface.places, moments, k * k * surface.areas, k * spacing, k * distance
    )
