"""The currents on a solid shape as an eye in any direction sees them. Lengths are in mm."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import maximum_filter
from scipy.spatial import KDTree

from nfsource_gui.analysis.model.result import Result
from nfsource_gui.arrays import Flags, Indices, Reals
from nfsource_gui.physics.shapes import encloses
from nfsource_gui.reports.pictures import Picture
from nfsource_gui.reports.shape_surfaces import outline_of, surface_points, triangles_of
from nfsource_gui.reports.source_pictures import SourceView, cell_picture, source_sides

TURNING, OPPOSITE = "Turning view", "From the other side"
_WELL_WITHIN = 1.25
_PIXELS = 400
_MOST_SEGMENTS, _MOST_SCAN_POINTS = 6000, 1200
# The view reaches this many of the device's radii, and the scan's points are brought within it.
_REACH = 1.25
# With more of the cells off the surface, they fill the shape, and the view looks through it.
_MOST_OFF_SURFACE = 0.2


def turning_sides(result: Result) -> list[str]:
    return [TURNING] * result.is_solid + source_sides(result)


@dataclass(frozen=True)
class Eye:
    """The direction from the device to the eye, in degrees. z is up."""

    theta: float
    phi: float

    def turned(self, rightwards: float, downwards: float) -> "Eye":
        """The device follows the hand, so the eye moves the other way."""
        return Eye(float(np.clip(self.theta - downwards, 0, 180)), (self.phi - rightwards) % 360)

    @property
    def opposite(self) -> "Eye":
        return Eye(180 - self.theta, (self.phi + 180) % 360)

    @property
    def axes(self) -> Reals:
        """Rows: across, up and towards the eye."""
        theta, phi = np.radians([self.theta, self.phi])
        towards = np.array(
            [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
        )
        across = np.array([-np.sin(phi), np.cos(phi), 0])
        return np.array([across, np.cross(towards, across), towards])


@dataclass(frozen=True, eq=False)
class SolidPicture(Picture):
    """`cells` has each pixel's index into `places` (cells, 3), or −1."""

    cells: Indices | None = None
    places: Reals | None = None

    def position_text(self, place: tuple[float, float]) -> str:
        assert self.cells is not None and self.places is not None
        across, up = (np.abs(own - v).argmin() for own, v in zip(self.centres, place, strict=True))
        if (cell := self.cells[across, up]) < 0:
            return ""
        named = zip("xyz", self.places[cell].round(6) + 0.0, strict=True)
        return ", ".join(f"{axis} = {value:.4g} mm" for axis, value in named)


@dataclass(frozen=True, eq=False)
class Sight:
    """What one eye sees. Places are (…, 2), across and up from the device's middle."""

    picture: SolidPicture
    outline: Reals
    is_edge_hidden: Flags
    sources: Reals
    is_source_hidden: Flags
    scan_points: Reals


def sources_inside(result: Result) -> list[bool]:
    """Which of them lie well within the shape, so that no turn would bring them to the front."""
    if result.shape is None or not result.sources:
        return [False] * len(result.sources)
    offsets = np.array([source.position for source in result.sources]) - result.shape.centre
    return list(encloses(result.shape, result.shape.centre + _WELL_WITHIN * offsets))


def cell_levels(result: Result, view: SourceView) -> Picture:
    """One value for each cell, with the scale and the label that the view asks for."""
    return cell_picture(result, replace(view, side=""))


class SolidScene:
    """All that does not change as the view turns, about the device's middle."""

    def __init__(self, result: Result) -> None:
        assert result.shape is not None
        self.source_map = result.source_map
        self.cell_places = 1e3 * result.source_map.positions
        triangles = 1e3 * triangles_of(result.shape)
        every = np.vstack([triangles.reshape(-1, 3), self.cell_places])
        middle = (every.min(axis=0) + every.max(axis=0)) / 2
        self._radius = float(np.linalg.norm(every - middle, axis=1).max())
        self._pixel = 2.1 * self._radius / _PIXELS
        self.reach = _REACH * self._radius
        self._cells = self.cell_places - middle
        self._paint(triangles - middle)
        outline = 1e3 * outline_of(result.shape, self._radius / 25e3) - middle
        self._outline = outline[:: len(outline) // _MOST_SEGMENTS + 1]
        places = np.reshape([source.position for source in result.sources], (-1, 3))
        self._sources = 1e3 * places - middle
        count = len(result.scan.points)
        # Every n-th of a grid's points would make stripes.
        some = np.random.default_rng(0).permutation(count)[:_MOST_SCAN_POINTS]
        offsets = 1e3 * result.scan.points[some] - middle
        self.scan_shrinkage = max(
            round(float(np.linalg.norm(offsets, axis=1).max()) / self.reach, 1), 1.0
        )
        self._scan_points = offsets / self.scan_shrinkage

    def _paint(self, triangles: Reals) -> None:
        """Choose the dots that are drawn, each with its cell, and their width in pixels."""
        cells = KDTree(self._cells)
        dots, step = surface_points(triangles, 1.7 * self._pixel)
        some = self._cells[:: len(self._cells) // 500 + 1]
        gaps = cells.query(some, 2)[0][:, 1]
        spacing = min(float(np.median(gaps)), self._radius / 3)
        distances = KDTree(dots, balanced_tree=False).query(some)[0]
        self.is_opaque = (distances > step + spacing / 2).mean() <= _MOST_OFF_SURFACE
        if self.is_opaque:
            distances, owners = cells.query(dots)
            # A mesh's large triangles have wider cells than its usual ones.
            is_covered = distances < 2 * max(spacing, min(gaps.max(), self._radius / 3)) + step
            self._dots = dots[is_covered].astype(np.float32)
            self._owners = owners[is_covered]
        else:
            step = spacing
            self._dots = self._cells.astype(np.float32)
            self._owners = np.arange(len(self._cells))
        self._brush = 2 * int(np.ceil(0.55 * step / self._pixel)) + 1

    def first_eye(self) -> Eye:
        """Askew, from the corner that is nearest to the strongest currents."""
        weights = self.source_map.magnitude**2
        heavy = weights @ self._cells / (weights.sum() or 1.0)
        x, y, z = np.where(heavy < -0.05 * self._radius, -1, 1)
        return Eye(90.0 - 30 * z, float(np.degrees(np.arctan2(0.7 * y, x)).round() % 360))

    def _pixels(self, seen: Reals) -> Indices:
        """The flat index of the pixel that each of the places (n, 2 or 3) falls in."""
        index = (seen[:, :2] / self._pixel + _PIXELS / 2).astype(np.intp).clip(0, _PIXELS - 1)
        return np.asarray(index[:, 0] * _PIXELS + index[:, 1])

    def _front_dots(self, seen: Reals) -> Indices:
        """For each pixel, the dot nearest to the eye, or −1. In a filled shape, the strongest."""
        if self.is_opaque:
            nearness = 1 + seen[:, 2] / (1.1 * self._radius)
        else:
            nearness = self.source_map.magnitude / (self.source_map.magnitude.max() or 1.0)
        # Depth and dot share one number, which the filter's doubles hold exactly.
        keys = (nearness * 2**20).astype(np.int64) * len(seen) + np.arange(len(seen))
        front = np.full(_PIXELS**2, -1, np.int64)
        np.maximum.at(front, self._pixels(seen), keys)
        front = maximum_filter(front.reshape(_PIXELS, _PIXELS), self._brush, mode="nearest")
        return np.where(front < 0, -1, front % max(len(seen), 1))

    def seen_by(self, eye: Eye, levels: Picture) -> Sight:
        """`levels` are the `cell_levels` of this scene's result."""
        turn = eye.axes.T
        seen = self._dots @ turn.astype(np.float32)
        dots = self._front_dots(seen)
        depths = np.append(seen[:, 2], -np.inf)[dots].ravel()

        def is_hidden(places: Reals, slack: float) -> Flags:
            is_behind = depths[self._pixels(places)] > places[:, 2] + slack * self._radius
            return np.asarray(is_behind & self.is_opaque)

        cells = np.append(self._owners, -1)[dots]
        centres = (np.arange(_PIXELS) - _PIXELS / 2 + 0.5) * self._pixel
        what = levels.title if self.is_opaque else f"{levels.title}, seen through"
        picture = SolidPicture(
            f"{what}, from θ = {eye.theta:.0f}°, φ = {eye.phi:.0f}°",
            np.append(levels.image, np.nan)[cells],
            (centres, centres),
            ("Across", "Up"),
            levels.label,
            levels.levels,
            levels.colours,
            focus=1.03 * self.reach * np.array([(-1, -1), (1, 1)]),
            cells=cells,
            places=self.cell_places,
        )
        outline = self._outline @ turn
        sources = self._sources @ turn
        return Sight(
            picture,
            outline[..., :2],
            is_hidden(outline.mean(axis=1), 0.08),
            sources[:, :2],
            is_hidden(sources, 0.15),
            (self._scan_points @ turn)[:, :2],
        )
