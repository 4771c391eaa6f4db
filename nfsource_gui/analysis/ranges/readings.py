"""A scan from all sides as one vector of readings, each with its pose, its time and its channel."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from nfsource_gui.analysis.posing.problem import tamed, usable_samples
from nfsource_gui.arrays import Flags, Indices, Phasors, Reals, power
from nfsource_gui.physics.green import IMPEDANCE
from nfsource_gui.physics.poses import Poses, fewest_taps
from nfsource_gui.physics.probes import Taps, own_taps
from nfsource_gui.scan.edits import Edits
from nfsource_gui.scan.probe import Probe
from nfsource_gui.scan.scan import Scan

_NEIGHBOURS = 12
# A reading stands for the area out to this neighbour.
_AREA_NEIGHBOURS = 24
_TRIAL_DIPOLES = 400
_PATCH = 120


@dataclass(frozen=True, eq=False)
class Readings:
    """All arrays run over the readings, component by component. `values` times `scale` is in the
    scan's unit, and times `level` in that of E. `times` run from 0 to 1, and `channels` count the
    polarisations at a place. `partners` has each reading's other polarisation, or else itself."""

    values: Phasors
    scale: Reals
    used: Flags
    trusted: Flags
    places: Reals
    poses: Poses
    times: Reals
    channels: Indices
    partners: Indices
    level: float

    def __len__(self) -> int:
        return len(self.values)

    def only(self, chosen: Indices) -> "Readings":
        parts = {name: own[chosen] for name, own in vars(self).items() if name in _VECTORS}
        return replace(
            self, poses=self.poses.only(chosen), partners=np.arange(len(chosen)), **parts
        )

    @cached_property
    def _surroundings(self) -> tuple[Reals, Indices, Indices]:
        count, tree = min(_AREA_NEIGHBOURS + 1, len(self)), KDTree(self.places)
        gaps, nearest = tree.query(self.places, count)
        return gaps[:, -1], nearest[:, : _NEIGHBOURS + 1].copy(), tree.indices

    @property
    def patches(self) -> list[Indices]:
        """The readings in compact groups of a hundred or two: the halves of halves of a tree."""
        halvings = max(int(np.log2(len(self) / _PATCH)), 0)
        return np.array_split(self._surroundings[2], 2**halvings)

    @property
    def around(self) -> Indices:
        """Each reading's nearest ones, itself among them: (readings, some)."""
        return self._surroundings[1]

    @cached_property
    def envelope(self) -> Reals:
        """The power of the stronger readings around each, which two spikes do not raise."""
        return np.asarray(np.sort(power(self.values)[self.around], axis=1)[:, -3])

    @cached_property
    def shares(self) -> Reals:
        """Of the scanned surface, with a mean of 1. Readings crowd at a sphere's poles."""
        areas = self._surroundings[0] ** 2
        usual = np.median(areas) or 1.0
        areas = np.clip(areas, usual / 30, usual * 3)
        return np.asarray(areas / areas.mean())


_VECTORS = ("values", "scale", "used", "trusted", "places", "times", "channels")


def _ranks_at_place(points: Reals) -> tuple[Indices, Indices]:
    """Each point's count of earlier ones at its place, and the one that it makes a pair with."""
    order = np.lexsort(points.round(9).T)
    is_first = np.append(True, np.diff(points[order].round(9), axis=0).any(axis=1))
    index = np.arange(len(points))
    rank = index - np.maximum.accumulate(index * is_first)
    is_last = np.append(is_first[1:], True)
    partner = np.where(rank % 2, index - 1, np.where(is_last, index, index + 1))
    back = np.argsort(order)
    return rank[back], order[partner][back]


def _axes(senses: Reals, others: Reals, towards: Reals) -> Reals:
    """The probe's own axes as rows, (n, 3, 3). It looks across both of a place's polarisations,
    or else as straight `towards` the device as its one polarisation allows."""
    normal = np.cross(senses, others)
    has_pair = np.linalg.norm(normal, axis=1, keepdims=True) > 0.5
    facing = np.sign(np.einsum("nk,nk->n", normal, towards))[:, None] * normal
    across = np.cross(senses, np.where(has_pair, facing, towards))
    is_end_on = np.linalg.norm(across, axis=1, keepdims=True) < 1e-9
    across = np.where(is_end_on, np.cross(senses, np.eye(3)[np.abs(senses).argmin(axis=1)]), across)
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    return np.stack([across, senses, np.cross(across, senses)], axis=1)


def _posed(
    taps: Taps, points: Reals, axes: Reals, device: Reals, wavenumber: float
) -> list[Phasors]:
    """The parts of `Poses` for one component. `device` (n, 3) has places that may radiate."""
    if len(taps.weights) > 4:
        generator = np.random.default_rng(0)
        pose = generator.integers(len(points), size=_TRIAL_DIPOLES)
        offsets = generator.choice(device, _TRIAL_DIPOLES) - points[pose]
        taps = fewest_taps(taps, np.einsum("nak,nk->na", axes[pose], offsets), wavenumber)
    places = wavenumber * (points + np.einsum("ta,nak->tnk", taps.offsets, axes))
    weights = taps.weights / np.where(taps.is_magnetic, IMPEDANCE, 1)
    senses = np.einsum("ta,nak->tnk", taps.senses, axes)
    each = np.ones(len(points))
    return [places, senses, np.outer(taps.is_magnetic, each), np.outer(weights, each)]


def readings_of(scan: Scan, probe: Probe | None, edits: Edits, device: Reals) -> Readings:
    """`device` (n, 3) has places, in metres, that outline what the probe looks at."""
    values, used, trusted = usable_samples(scan, edits)
    count, towards = len(scan.points), device.mean(axis=0) - scan.points
    is_magnetic = np.array([name[0] == "H" for name in scan.components])
    if scan.directions is None:
        senses = [np.tile(np.eye(3)["xyz".index(name[1])], (count, 1)) for name in scan.components]
        axes = [_axes(own, own, towards) for own in senses]
        channels, partner = np.arange(len(senses)).repeat(count), np.arange(len(values))
    else:
        rank, partner = _ranks_at_place(scan.points)
        axes, channels = [_axes(scan.directions, scan.directions[partner], towards)], rank % 2
    probes = own_taps(probe, tuple(3 * is_magnetic), scan.wavelength)
    pairs = zip(probes, axes, strict=True)
    parts = [_posed(taps, scan.points, own, device, scan.wavenumber) for taps, own in pairs]
    most = max(len(own[0]) for own in parts)
    for own in parts:
        # A component with fewer taps repeats its first, without weight.
        spare = most - len(own[0])
        own[:] = [np.concatenate([part, part[:1].repeat(spare, axis=0)]) for part in own]
        own[3][most - spare :] = 0
    places, directions, reads_magnetic, weights = (
        np.concatenate(own, axis=1) for own in zip(*parts, strict=True)
    )
    to_volts = np.where(is_magnetic, IMPEDANCE, 1.0).repeat(count)
    # A level that glitches do not set.
    level = float(np.quantile(np.abs(values * to_volts)[values != 0], 0.75))
    times = np.argsort(np.argsort(scan.rows, kind="stable")) / max(count - 1, 1)
    return Readings(
        values=tamed(values * to_volts / level),
        scale=level / to_volts,
        used=used,
        trusted=trusted,
        places=np.tile(scan.wavenumber * scan.points, (len(axes), 1)),
        poses=Poses(places, directions, reads_magnetic.astype(bool), weights * to_volts),
        times=np.tile(times, len(axes)),
        channels=channels,
        partners=partner,
        level=level,
    )
