"""Finding a pattern's peak, its half-power widths and its side lobes."""

from dataclasses import dataclass

import numpy as np

from nfsource_gui.analysis.derived.pattern import AllAround, OverPlane, Patterns, ahead, tangents
from nfsource_gui.analysis.derived.radiation import direction
from nfsource_gui.arrays import Flags, Phasors, Reals

# A lattice has this many steps in a beam's width, and between these many in a radian.
_STEPS_IN_BEAM, _LATTICE = 5, (40, 120)
_LOBES_FOLLOWED = 6
_SUMMITS_TRIED = 2000
_RIDGE = 1e-3


def lattice_steps(patterns: Patterns) -> int:
    return int(np.clip(_STEPS_IN_BEAM * patterns.width, *_LATTICE))


def around(peak: Reals, angles: Reals, turns: Reals) -> Reals:
    """Rays at `angles` from the peak, and at `turns` about it from the first axis; in radians."""
    return np.asarray(direction(angles, turns) @ np.vstack([tangents(peak), peak]))


def climbed(patterns: Patterns, start: Reals, step: float, count: int = 1) -> Reals:
    """One step of Newton's method up the power of each pattern: (count, 3)."""
    axes = tangents(start)
    stencil = start + step * np.moveaxis(np.mgrid[-1:2, -1:2], 0, -1) @ axes
    stencil /= np.linalg.norm(stencil, axis=-1, keepdims=True)
    p = np.moveaxis(np.log(patterns.powers(stencil, count) + 1e-300), 0, -1)
    slope = np.transpose([p[2, 1] - p[0, 1], p[1, 2] - p[1, 0]]) / 2
    mixed = (p[2, 2] - p[2, 0] - p[0, 2] + p[0, 0]) / 4
    curve = [[p[2, 1] + p[0, 1] - 2 * p[1, 1], mixed], [mixed, p[1, 2] + p[1, 0] - 2 * p[1, 1]]]
    bends, ways = np.linalg.eigh(-np.transpose(curve))
    # Along a ridge, such as a dipole's ring, there is no summit to go to.
    bends = np.where(bends > _RIDGE * np.abs(bends[:, 1:]) + 1e-12, bends, np.inf)
    moves = np.clip(np.einsum("na,nab->nb", slope, ways) / bends, -2, 2)
    moved = start + step * np.einsum("nab,nb->na", ways, moves) @ axes
    return np.asarray(moved / np.linalg.norm(moved, axis=-1, keepdims=True))


def _half_power_angle(levels: Reals, angles: Reals, settled: Flags) -> float:
    """Along one line from the peak, or NaN."""
    half = levels[0] / np.sqrt(2)
    first = int((levels < half).argmax())
    if not first or not settled[: first + 1].all():
        return np.nan
    pair = [first, first - 1]
    return float(np.interp(half, levels[pair], angles[pair]))


def half_power_widths(patterns: Patterns, peak: Reals) -> Reals:
    """In degrees, along great circles through the peak: (patterns, 2). NaN where there is none."""
    turns = np.radians([[0], [90], [180], [270]])
    widths = np.empty(0)
    for reach, steps in ((min(3 / max(patterns.width, 1e-9), np.pi / 2), 41), (np.pi, 121)):
        angles = np.linspace(0, reach, steps)
        rays = around(peak, angles, turns)
        settled = patterns.settled(rays)
        sides = [
            [_half_power_angle(line, angles, own) for line, own in zip(lines, settled, strict=True)]
            for lines in np.sqrt(patterns.powers(rays))
        ]
        found = np.degrees(np.reshape(sides, (-1, 2, 2)).sum(axis=1))
        widths = np.where(np.isnan(widths), found, widths) if len(widths) else found
        if not np.isnan(widths[0]).any() or not settled[:, -1].any():
            break
    return widths


def _highest_around(values: Phasors) -> Phasors:
    """Of each cell and its eight neighbours."""
    padded = np.pad(values, 1, mode="edge")
    rows = np.maximum(np.maximum(padded[:-2], padded[1:-1]), padded[2:])
    return np.asarray(np.maximum(np.maximum(rows[:, :-2], rows[:, 1:-1]), rows[:, 2:]))


@dataclass(frozen=True, eq=False)
class Lattice:
    """`rays` (i, j, 3) lie about `step` radians apart, with the pattern's `powers` there."""

    rays: Reals
    powers: Reals
    step: float

    def summits(self, patterns: Patterns, among: Flags | bool = True) -> Reals:
        """The rays of those that the scan settles, highest first."""
        is_summit = (self.powers == _highest_around(self.powers)) & among
        order = np.argsort(-self.powers[is_summit], kind="stable")[:_SUMMITS_TRIED]
        rays = self.rays[is_summit][order]
        return np.asarray(rays[patterns.settled(rays)])

    def main_beam(self, peak: Reals) -> Flags:
        """All that is joined to the peak above half power. A ripple there is no side lobe."""
        nearest = (self.rays @ peak).argmax()
        is_high = self.powers >= self.powers.flat[nearest] / 2
        joined = np.zeros_like(is_high)
        joined.flat[nearest] = True
        while ((grown := _highest_around(joined) & is_high) != joined).any():
            joined = grown
        return np.asarray(joined)


def lattice_ahead(patterns: OverPlane) -> Lattice:
    """In equal steps of u and v, to just beyond the valid angle."""
    step = 1 / lattice_steps(patterns)
    count = int(np.sin(np.radians(patterns.valid_deg)) / step) + 1
    rays = ahead(*step * np.mgrid[-count : count + 1, -count : count + 1])
    return Lattice(rays, patterns.own_power(rays), step)


def lattice_around(patterns: AllAround, middle: Reals) -> Lattice:
    """The whole sphere, laid flat about a ray. The rim and all beyond it is the opposite ray."""
    step = 1 / lattice_steps(patterns)
    count = int(np.pi / step) + 1
    across, up = step * np.mgrid[-count : count + 1, -count : count + 1]
    angles = np.hypot(across, up)
    rays = around(middle, np.minimum(angles, np.pi), np.arctan2(up, across))
    powers = patterns.table.rough_power(rays @ patterns.frame)
    return Lattice(rays, np.where(angles < np.pi + step, powers, -angles), step)


def _summits_of_cuts(patterns: OverPlane, lattice: Lattice, peak: Reals, main: Flags) -> Reals:
    """Along eight lines from the peak. A ring around the beam shows in these, not on a map."""
    turns = np.radians(np.arange(0, 360, 45))
    along = np.arange(0, 2 * np.sin(np.radians(patterns.valid_deg)), lattice.step / 4)
    rays = ahead(*(peak[:2, None, None] + np.multiply.outer([np.cos(turns), np.sin(turns)], along)))
    is_valid = patterns.settled(rays)
    levels = np.full(is_valid.shape, np.inf)
    levels[is_valid] = patterns.own_power(rays[is_valid])
    is_summit = (levels[:, 1:-1] > np.maximum(levels[:, :-2], levels[:, 2:])) & is_valid[:, 1:-1]
    found = rays[:, 1:-1][is_summit]
    rows, columns = np.round(found[:, :2].T / lattice.step).astype(int) + len(main) // 2
    return np.asarray(found[~main[rows, columns]])


def _has_dip(patterns: Patterns, peak: Reals, summit: Reals) -> bool:
    """Without one on the way from the peak, a summit is the main beam's own ridge."""
    angle = np.arccos(np.clip(peak @ summit, -1, 1))
    across, up = tangents(peak) @ summit
    levels = patterns.own_power(around(peak, np.linspace(0, angle, 33), np.arctan2(up, across)))
    return bool(levels.min() < 0.995 * levels[-1])


def side_lobes(patterns: Patterns, lattice: Lattice, peak: Reals) -> Reals:
    """The rays (lobes, 3) of the highest summits outside the main beam."""
    main = lattice.main_beam(peak)
    starts = lattice.summits(patterns, ~main & (lattice.powers > 0))[:_LOBES_FOLLOWED]
    summits = [climbed(patterns, start, lattice.step / 2)[0] for start in starts]
    found = np.reshape([own for own in summits if _has_dip(patterns, peak, own)], (-1, 3))
    if isinstance(patterns, OverPlane):
        return np.vstack([found, _summits_of_cuts(patterns, lattice, peak, main)])
    return found
