"""The estimator's sources as the rows of a source table."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from nfsource_gui.analysis.model.result import Profile, Source, Vector
from nfsource_gui.analysis.posing.estimator_setup import Setup
from nfsource_gui.analysis.posing.sources import centre_and_extent, make_source
from nfsource_gui.arrays import Indices, Reals, power
from nfsource_gui.estimator.evidence.fit import Fit
from nfsource_gui.estimator.evidence.posterior import Posterior
from nfsource_gui.estimator.model.path import Path
from nfsource_gui.estimator.model.point import Point
from nfsource_gui.estimator.search.doubt import Doubt, Standing

# Sources closer than this, in resolutions, are not told apart by any scan with real faults.
_UNRESOLVED = 0.6
# One that is 20 dB weaker than a source within this reach only describes that one's shape.
_FAINT, _SHAPE_REACH = 0.01, 1.5
# A trace's height is known, and with it the current, if its standard error is below this share.
_KNOWN_HEIGHT = 0.25
_PROFILE_POINTS = 21
# In resolutions. A smaller size may stand for the probe's own, or for a part's height.
_NOTABLE_SIZE = 0.55
# A misfit of x % of a source's field can move it by about x % of this share of a resolution.
_SHIFT_PER_MISFIT = 0.5
# A fit takes part of the model's error into its sources, where no residual shows it. This share of
# what does show makes the error bars hold on simulated benches.
_HIDDEN = 0.4
DOUBTS = {
    Doubt.MISFIT: "the field over it has a shape that the model does not make",
    Doubt.REJECTED: "most of the samples over it were rejected",
    Doubt.ALTERNATIVE: "another list of sources explains the scan about as well",
    Doubt.WEAK: "it barely stands out from the noise",
    Doubt.UNFINISHED: "the search found no end to the list",
}


def group_sources(found: Fit) -> Indices:
    """A label for each source. Those that make one row share it."""
    gaps, energies = found.model.gaps, found.energies
    links = gaps < _UNRESOLVED
    hosts = np.where((energies[:, None] < _FAINT * energies) & (gaps < _SHAPE_REACH), gaps, np.inf)
    hosted = np.flatnonzero(np.isfinite(hosts).any(axis=1))
    links[hosted, hosts[hosted].argmin(axis=1)] = True
    paths = np.array([isinstance(source, Path) for source in found.model.sources])
    # Two strong paths that meet or cross are still two.
    links &= ~(np.outer(paths, paths) & ~np.isfinite(hosts))
    if links.sum() == np.trace(links):
        return np.arange(len(links))
    return np.asarray(connected_components(links, directed=False)[1])


@dataclass(frozen=True, eq=False)
class Rows:
    setup: Setup
    found: Fit
    known: Posterior
    standing: Standing

    def _stated(self, places: Reals) -> Reals:
        """From the device's frame to the one that the user stated, in the layout's axes."""
        lowered = places.copy()
        lowered[..., 2] -= self.found.model.bench.lift + places[..., :2] @ slope_of(self.found)
        return self.setup.frame.outward(lowered)

    def _in_file(self, places: Reals, height: float) -> list[Vector]:
        stated = self._stated(np.column_stack([places, np.full(len(places), height)]))
        in_file = self.setup.problem.geometry.layout.in_file_frame(stated)
        return [(x, y, z) for x, y, z in in_file.tolist()]

    def _profile(self, path: Path, height_sigma: float) -> Profile:
        run, unit = np.linspace(*path.scanned, _PROFILE_POINTS), self.setup.frame.unit
        carrier = max(path.carriers, key=lambda name: power(path[name]).sum() * (name != "charge"))
        values = path.profile_at(run, carrier) * unit
        if (
            carrier == "current"
            and path.space.ground
            and height_sigma > _KNOWN_HEIGHT * path.height
        ):
            carrier, values = "loops", values * path.height
        quantity, symbol = {
            "current": ("current", "A"),
            "loops": ("current times height", "A·m"),
            "charge": ("upright current moment per length", "A"),
        }[carrier]
        values = values * (unit if carrier == "loops" else 1)
        (strongest,) = self._in_file(path.place_at(run[[np.abs(values).argmax()]]), path.height)
        along = tuple(((run - run[0]) * unit).tolist())
        return Profile(quantity, symbol, along, tuple(values.tolist()), strongest)

    def _as_path(self, row: Source, path: Path, height_sigma: float) -> Source:
        (first, last), ends = path.scanned, path.legs.cumsum()
        run = np.array([first, *ends[(first < ends) & (ends < last)], last])
        return replace(
            row,
            form="path",
            reason="A current along a line explains it better than points do.",
            extent=(last - first) * self.setup.frame.unit,
            path=tuple(self._in_file(path.place_at(run), path.height)),
            profile=self._profile(path, height_sigma),
            leaves_scan=path.leaves_scan,
        )

    def _single(self, index: int) -> Source:
        source, setup = self.found.model.sources[index], self.setup
        space, values, doubt = source.space, source.values[None], self.standing.doubts[index]
        moments = source.net_moments(values)[0]
        misfit = np.hypot(self.standing.patterns[index], _HIDDEN * self.found.noise.share**0.5)
        seen = np.asarray if setup.samples.has_phase else np.abs
        sigmas = self.known.sigma(
            index, lambda rows: np.hstack([source.centre(rows), seen(source.net_moments(rows))])
        )
        # A doubtful source may be anywhere within the scan's resolution.
        shift = space.resolution * max(_SHIFT_PER_MISFIT * misfit, _UNRESOLVED / 4 * bool(doubt))
        of_place = np.hypot(sigmas[:3], shift)
        of_place[2] = np.hypot(of_place[2], self.known.lift_sigma * space.ground)
        place_sigma = [
            float(own * setup.frame.unit)
            if axis in space.axes or (axis == 2 and sigmas[2])
            else None
            for axis, own in enumerate(of_place)
        ]
        row = make_source(
            setup.problem,
            self._stated(source.centre(values)[0]),
            setup.in_si(moments),
            position_sigma=place_sigma,
            moment_sigma=np.abs(setup.in_si(np.hypot(sigmas[3:], misfit * np.abs(moments)))),
        )
        row = replace(
            row,
            reason="One dipole explains it, and the scan shows no extent.",
            doubt=DOUBTS[doubt] if doubt else "",
        )
        if isinstance(source, Path):
            return self._as_path(row, source, sigmas[2])
        return self._with_size(row, source) if isinstance(source, Point) else row

    def _with_size(self, row: Source, point: Point) -> Source:
        """An even line of length L has the variance L²/12."""
        length = np.sqrt(12 * max(np.linalg.eigvalsh(point.covariance)[-1], 0))
        if length < _NOTABLE_SIZE * point.space.resolution:
            return row
        return replace(
            row,
            form="region",
            extent=float(length * self.setup.frame.unit),
            reason="One dipole with a size explains it better than a point does.",
        )

    def row(self, members: Indices) -> Source:
        """The row of a group, without its level."""
        energies, sources = self.found.energies[members], self.found.model.sources
        row = self._single(int(members[energies.argmax()]))
        strong = members[energies > _FAINT * energies.max()]
        if len(strong) == 1 or row.path:
            return row
        places = np.array([sources[i].centre(sources[i].values[None])[0] for i in strong])
        centre, extent = centre_and_extent(self._stated(places), self.found.energies[strong])
        moments = np.sum([sources[i].net_moments(sources[i].values[None])[0] for i in members], 0)
        merged = make_source(self.setup.problem, centre, self.setup.in_si(moments), extent)
        spread = extent / np.sqrt(12)
        x, y, z = (own and float(np.hypot(own, spread / 2)) for own in row.position_sigma)
        return replace(
            merged,
            position_sigma=(x, y, z),
            reason=f"It takes {len(strong)} dipoles, closer together than the scan resolves.",
            doubt=next((DOUBTS[d] for i in strong if (d := self.standing.doubts[i])), ""),
        )


def slope_of(found: Fit) -> Reals:
    """How the probe rises over the device along x and y."""
    bench, slope = found.model.bench, np.zeros(2)
    if "tilt" in bench.on:
        slope[list(found.model.sources[0].space.axes)] = bench["tilt"]
    return slope
