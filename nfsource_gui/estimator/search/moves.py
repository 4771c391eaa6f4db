"""Changes of form that no linear test can judge.

The reaches here only spare trials that could not succeed. Whether a move is made is up to F.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
from scipy.sparse.csgraph import connected_components

from nfsource_gui.arrays import Reals, power
from nfsource_gui.estimator.evidence.fit import Fit
from nfsource_gui.estimator.model.path import SHORTEST, Path, carriers_of
from nfsource_gui.estimator.model.point import Point
from nfsource_gui.estimator.model.samples import Samples
from nfsource_gui.estimator.model.source import Source, distance_to
from nfsource_gui.estimator.model.space import Family, Space
from nfsource_gui.estimator.search.chains import chains, current_of, direction_of, joined, new_path
from nfsource_gui.estimator.search.proposals import Finder

# In resolutions: sources this close may be one; these hang together as a cluster; a corner that
# makes this small a detour may be needless; and two parallel traces span no more than this.
_CLOSE, _CLUSTER, _WIDE_CLUSTER, _DETOUR, _WIDEST_PAIR = 1.4, 2.2, 3.2, 0.6, 7.0
# Two traces are sought among this many lines, in the directions that boards are routed in.
_LINES, _BOARD_ANGLES = 11, np.radians([0, 45, 90, 135])
# A cluster's members are within 20 dB of the strongest source.
_STRONG = 0.01
# Sources are tried as one point if one dipole makes this share of their field.
_POINT_LIKE = 0.7
# A point is of a family if that has this share of its moment.
_MOSTLY = 0.85
# A model that leaves this share of the local field, or a remainder this large, is far from right.
_FAR_OFF_SHARE, _FAR_OFF_REMAINDER = 0.1**2, 0.01


@dataclass(frozen=True, eq=False)
class Move:
    """`new` sources take the place of `old` ones. Their amplitudes are still to be found.

    If they form `rows` of parallel lines, only the two of one row that fit best are taken.
    """

    name: str
    old: tuple[Source, ...]
    new: tuple[Source, ...]
    rows: int = 0

    @property
    def changes_the_list(self) -> bool:
        return len(self.old) > 1 or len(self.new) > 1


def _strongest_first(found: Fit) -> list[Source]:
    return [found.model.sources[index] for index in np.argsort(-found.energies, kind="stable")]


def _clusters(found: Fit, reach: float) -> Iterator[tuple[Source, ...]]:
    strong = np.flatnonzero(found.energies > _STRONG * found.energies.max())
    near = found.model.gaps[strong[:, None], strong] < reach
    if near.sum() > len(strong):
        count, labels = connected_components(near, directed=False)
        for label in range(count):
            yield tuple(found.model.sources[index] for index in strong[labels == label])


def _collapses(found: Fit, finder: Finder) -> Iterator[Move]:
    """Several sources, or a path, may only mimic one point."""
    fields = dict(zip(found.model.sources, found.prediction.fields, strict=True))
    paths: list[tuple[Source, ...]] = [(path,) for path in found.model.of_form(Path)]
    for group in paths + [cluster for cluster in _clusters(found, _CLUSTER) if len(cluster) > 2]:
        place, share = finder.likest(np.sum([fields[source] for source in group], axis=0))
        if share > _POINT_LIKE:
            point = Point.at(finder.space, place, group[0].clock)
            yield Move("collapse", group, (point.with_every_term(),))


def _pairs(samples: Samples, found: Fit) -> Iterator[Move]:
    """Two traces side by side look at first like a cluster of other things around them.

    So the lines to choose from are laid out by the cluster's field, and not by its sources.
    """
    space, places = found.model.sources[0].space, samples.points[:, :2]
    fields = dict(zip(found.model.sources, found.prediction.fields, strict=True))
    for cluster in _clusters(found, _WIDE_CLUSTER):
        paths = sum(isinstance(source, Path) for source in cluster)
        if len(cluster) + paths < 3 or paths == len(cluster) == 2:
            continue
        powers = power(np.sum([fields[s] for s in cluster], axis=0)).reshape(-1, len(places)).sum(0)
        weights = powers * (powers > _STRONG**0.5 * powers.max())
        centre, spread = np.average(places, 0, weights), np.cov(places.T, aweights=weights, ddof=0)
        variances, axes = np.linalg.eigh(spread)
        if 12 * variances[0] > (_WIDEST_PAIR * space.resolution) ** 2:
            continue
        angles, rows = np.append(np.arctan2(*axes[::-1, 1]), _BOARD_ANGLES), []
        # Only a round cluster leaves the direction open.
        for angle in angles[: 1 if variances[1] > 3 * variances[0] else None]:
            along, across = np.array(
                [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]
            )
            line = centre + np.outer((-1, 1), along) * np.sqrt(3 * along @ spread @ along)
            offsets = np.linspace(-1, 1, _LINES) * np.sqrt(2 * across @ spread @ across)
            clock = cluster[0].clock
            rows.append(
                [new_path(space, line + own * across, 0.0, {"loops"}, clock) for own in offsets]
            )
        yield Move("pair", cluster, tuple(path for row in rows for path in row), len(rows))


def prevailing_family(found: Fit, space: Space) -> Family:
    """That of most of the points' energy, or else the likeliest."""
    energies = dict.fromkeys(space.families, 0.0)
    for source, energy in zip(found.model.sources, found.energies, strict=True):
        if isinstance(source, Point) and len(source.families) == 1:
            energies[source.families[0]] += energy
    return max(energies, key=energies.__getitem__)


def _recasts(found: Fit, space: Space, suspects: Reals) -> Iterator[Move]:
    """A point of an odd kind, or of several, may be one or two of the usual kind."""
    usual = {next(iter(space.families)), prevailing_family(found, space)}
    for point, family in product(found.model.of_form(Point), sorted(usual)):
        moments = power(point.moments(point.values[None])[0] / space.units)
        is_odd, plain = (
            moments[list(family)].sum() < _MOSTLY * moments.sum(),
            point.of_family(family),
        )
        if is_odd and len(point.families) == 1:
            yield Move(f"recast {family}", (point,), (plain,))
        # Under a plane a size takes up what a close pair leaves. A line has no such term.
        is_suspect = (
            len(space.axes) == 1
            and (distance_to(point.outline, suspects) < _CLUSTER * space.resolution).any()
        )
        for axis in space.axes if is_suspect or (is_odd and len(point.families) > 1) else ():
            step = np.eye(2)[axis] * space.resolution / 2
            halves = tuple(plain.moved_to(point.outline[0] + sign * step) for sign in (-1, 1))
            yield Move(f"split {family} {axis}", (point,), halves)


def _reductions(found: Fit, space: Space) -> Iterator[Move]:
    """Neighbours of odd kinds may together mimic one point of the usual kind."""
    family, fields = next(iter(space.families)), found.energies
    for cluster in _clusters(found, _WIDE_CLUSTER):
        odd = tuple(s for s in cluster if isinstance(s, Point) and s.families != [family])
        if len(odd) > 1:
            weights = [fields[found.model.sources.index(source)] for source in odd]
            place = np.average([source.outline[0] for source in odd], axis=0, weights=weights)
            yield Move("reduce", odd, (odd[0].of_family(family).moved_to(place),))


def _stretches(found: Fit) -> Iterator[Move]:
    """A point that is long in the direction of its current may be a short path."""
    for point in found.model.of_form(Point):
        if "size" in point.on:
            along = direction_of(current_of(point)[1])
            across = along[::-1] * (1, -1)
            longer = along @ point.covariance @ along - across @ point.covariance @ across
            # An even line of length L has the variance L²/12.
            if 12 * longer > (SHORTEST * point.space.resolution) ** 2 / 2:
                yield Move("stretch", (point,), (joined([(point, False)]),))


def lengthened(point: Point) -> Path | None:
    """A path of two resolutions along the point's current."""
    if len(point.space.axes) < 2 or not carriers_of(point.space):
        return None
    reach = direction_of(current_of(point)[1]) * point.space.resolution
    return joined([(point, False)]).along(point.outline + np.outer((-1, 1), reach))


def _merges(found: Fit) -> Iterator[Move]:
    model, energies = found.model, found.energies
    points = [index for index, source in enumerate(model.sources) if isinstance(source, Point)]
    close = [pair for pair in combinations(points, 2) if model.gaps[pair] < _CLOSE]
    for pair in sorted(close, key=model.gaps.__getitem__):
        both = tuple(model.sources[index] for index in pair)
        place = np.average([s.outline[0] for s in both], axis=0, weights=energies[list(pair)])
        strong = both[int(energies[list(pair)].argmax())]
        assert isinstance(strong, Point)
        yield Move("merge", both, (strong.moved_to(place).with_every_term(),))


def _bent(path: Path, place: Reals) -> Path:
    """With a corner towards `place`: at an end if it lies beyond one."""
    corners, legs, margin = path.outline, path.legs + 1e-12, _DETOUR * path.space.resolution / 2
    leg = int(
        np.argmin([distance_to(corners[i : i + 2], place[None])[0] for i in range(len(legs))])
    )
    way = (corners[leg + 1] - corners[leg]) / legs[leg]
    along = float((place - corners[leg]) @ way)
    if leg == 0 and along < margin:
        return path.along(np.vstack([place, corners]))
    if leg == len(legs) - 1 and along > legs[leg] - margin:
        return path.along(np.vstack([corners, place]))
    foot = corners[leg] + way * np.clip(along, legs[leg] / 5, legs[leg] * 4 / 5)
    return path.along(np.insert(corners, leg + 1, foot + (place - foot) / 5, axis=0))


def _absorptions(found: Fit) -> Iterator[Move]:
    """A weaker source beside a path may only make up for a corner that the path lacks."""
    ordered = _strongest_first(found)
    for rank, other in reversed(list(enumerate(ordered))):
        for path in (source for source in ordered[:rank] if isinstance(source, Path)):
            gaps = distance_to(path.outline, other.outline)
            if gaps.min() < _CLOSE * path.space.resolution:
                yield Move("absorb", (path, other), (_bent(path, other.outline[gaps.argmax()]),))


def _simplifications(found: Fit) -> Iterator[Move]:
    for path in found.model.of_form(Path):
        corners, resolution = path.outline, path.space.resolution
        fewer = [np.delete(corners, i, axis=0) for i in range(len(corners) * (len(corners) > 2))]
        detours = [distance_to(own, corners[i : i + 1])[0] for i, own in enumerate(fewer)]
        for index in np.argsort(detours):
            if detours[index] < _DETOUR * resolution:
                yield Move(f"straighten {index}", (path,), (path.along(fewer[index]),))
        for leg in np.flatnonzero(path.legs[1:-1] < _CLOSE * resolution) + 1:
            merged = np.delete(corners, leg, axis=0)
            merged[leg] = corners[leg : leg + 2].mean(axis=0)
            yield Move(f"sharpen {leg}", (path,), (path.along(merged),))


def _bends(found: Fit, suspects: Reals) -> Iterator[Move]:
    for path in found.model.of_form(Path) if len(suspects) else ():
        near = distance_to(path.outline, suspects) < _CLOSE * path.space.resolution
        if near.any():
            yield Move("bend", (path,), (_bent(path, suspects[near][0]),))


def moves(samples: Samples, found: Fit, finder: Finder, suspects: Reals) -> Iterator[Move]:
    """Larger changes first. `suspects` are places where the residual has structure."""
    sources, space, noise = found.model.sources, finder.space, found.noise
    if not sources:
        return
    yield from _collapses(found, finder)
    if len(space.axes) == 2 and carriers_of(space):
        if noise.share > _FAR_OFF_SHARE or noise.remainder > _FAR_OFF_REMAINDER:
            yield from _pairs(samples, found)
        for chain in chains(sources, np.iscomplexobj(found.residual)):
            yield Move("join", tuple(source for source, _ in chain), (joined(chain),))
        yield from _stretches(found)
    yield from _merges(found)
    yield from _reductions(found, space)
    yield from _recasts(found, space, suspects)
    yield from _absorptions(found)
    yield from _simplifications(found)
    yield from _bends(found, suspects)
