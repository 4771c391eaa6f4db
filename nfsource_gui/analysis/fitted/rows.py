"""The estimator's emitters as the rows of one line's source table."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from nfsource_gui.analysis.fitted.names import named
from nfsource_gui.analysis.model.result import Profile, Source, Vector
from nfsource_gui.analysis.posing.setup import Setup
from nfsource_gui.analysis.posing.sources import centre_and_extent, make_source
from nfsource_gui.arrays import Flags, Indices, Phasors, Reals, power
from nfsource_gui.estimator.evidence.fit import Fit
from nfsource_gui.estimator.evidence.posterior import Posterior
from nfsource_gui.estimator.model.emitters.cable import Cable
from nfsource_gui.estimator.model.emitters.conductor import Conductor
from nfsource_gui.estimator.model.emitters.point import Point
from nfsource_gui.estimator.model.emitters.polyline import Polyline
from nfsource_gui.estimator.model.emitters.slot import Slot
from nfsource_gui.estimator.search.doubt import Assessment
from nfsource_gui.estimator.search.options import SearchOptions
from nfsource_gui.physics.green import IMPEDANCE

_PROFILE_POINTS = 21
# A fit takes part of the model's error into its emitters, where no residual shows it. This share
# of what does show makes the error bars hold on simulated benches.
_HIDDEN = 0.4


def _bundled(found: Fit) -> Flags:
    """Between each two emitters: whether they are one net or part, or tracks of a pair or a bus,
    whose fields are so alike that only their sum counts."""
    emitters = found.model.emitters
    labels = [own.label if isinstance(own, Conductor) else None for own in emitters]
    names = np.array([own.name if own else "" for own in labels])
    is_net = np.array([bool(own and own.is_net) for own in labels])
    overlaps = np.einsum("ils,jls->lij", found.prediction.fields, found.prediction.fields.conj())
    is_alike = np.abs(overlaps).sum(axis=0) ** 2 > np.outer(found.energies, found.energies) / 2
    return np.asarray(
        (names == names[:, None]) & (names != "") | is_alike & np.outer(is_net, is_net)
    )


def group_emitters(found: Fit, options: SearchOptions) -> Indices:
    """A label for each emitter. Those that make one row share it: ones that the scan does not
    resolve, and a faint one beside a strong one, whose shape it only describes."""
    emitters, gaps, energies = found.model.emitters, found.model.gaps, found.energies
    links = gaps < options.unresolved
    is_detail = (energies[:, None] < options.faint * energies) & (gaps < options.close)
    details = np.flatnonzero(is_detail.any(axis=1))
    links[details, np.where(is_detail, gaps, np.inf)[details].argmin(axis=1)] = True
    # Two strong lines that meet or cross are still two.
    lines = np.array([isinstance(own, Polyline) for own in emitters])
    links &= ~np.outer(lines, lines) | is_detail
    links |= _bundled(found)
    on_board = np.array([not isinstance(own, Cable) for own in emitters])
    links &= np.outer(on_board, on_board)
    if links.sum() == np.trace(links) or emitters[0].is_given:
        return np.arange(len(links))
    return np.asarray(connected_components(links, directed=False)[1])


def slope_of(found: Fit) -> Reals:
    """How the probe rises over the device along x and y."""
    bench, slope = found.model.bench, np.zeros(2)
    if "tilt" in bench.on:
        slope[list(found.model.emitters[0].space.axes)] = bench["tilt"]
    return slope


@dataclass(frozen=True, eq=False)
class Rows:
    setup: Setup
    found: Fit
    known: Posterior
    assessment: Assessment

    def _stated(self, places: Reals, side: int) -> Reals:
        """From the device's frame to the one that the user stated, in the layout's axes."""
        lowered = places - self.found.model.bench.shift
        lowered[..., 2] -= self.found.model.bench.offset(side) + places[..., :2] @ slope_of(
            self.found
        )
        return self.setup.frame.outward(lowered)

    def _in_file(self, line: Polyline | Cable, run: Reals) -> list[Vector]:
        places = np.column_stack([line.place_at(run), np.full(len(run), line.side * line.height)])
        in_file = self.setup.geometry.layout.in_file_frame(self._stated(places, line.side))
        return [(x, y, z) for x, y, z in in_file.tolist()]

    def _source(self, place: Reals, moments: Phasors, **more: object) -> Source:
        problem = self.setup.problems[self.known.line]
        return make_source(problem, place, self.setup.frame.in_si(moments), **more)  # type: ignore[arg-type]

    def _profile(self, line: Polyline, height_sigma: float) -> Profile:
        run, unit = np.linspace(*line.scanned, _PROFILE_POINTS), self.setup.frame.unit
        sizes = {
            own: power(line.of(line.values, own)).sum() * (own != "charge") for own in line.carriers
        }
        carrier = max(sizes, key=sizes.__getitem__)
        values = line.profile_at(run, carrier)[self.known.line] * unit
        # A current is known only if its height is, to within a quarter.
        if carrier == "current" and line.space.ground and height_sigma > line.height / 4:
            carrier, values = "loops", values * line.height
        quantity, symbol, factor = {
            "current": ("current", "A", 1),
            "loops": ("current times height", "A·m", unit),
            "charge": ("upright current moment per length", "A", 1),
            "slot": (
                "voltage across it",
                "V",
                1j * IMPEDANCE * line.space.wavenumbers[self.known.line],
            ),
        }[carrier]
        (strongest,) = self._in_file(line, run[[np.abs(values).argmax()]])
        along = tuple(((run - run[0]) * unit).tolist())
        return Profile(quantity, symbol, along, tuple((values * factor).tolist()), strongest)

    def _as_path(self, row: Source, line: Polyline, height_sigma: float) -> Source:
        first, last = line.scanned
        corners = line.legs.cumsum()
        run = np.array([first, *corners[(first < corners) & (corners < last)], last])
        what = "A slot in the ground" if isinstance(line, Slot) else "A current along a line"
        return replace(
            row,
            form="path",
            reason=f"{what} explains it better than points do.",
            extent=(last - first) * self.setup.frame.unit,
            path=tuple(self._in_file(line, run)),
            profile=self._profile(line, height_sigma),
            leaves_scan=line.leaves_scan,
        )

    def _as_cable(self, row: Source, cable: Cable) -> Source:
        """Its place is the connector's, and its path runs from there to the scan's edge."""
        unit = self.setup.frame.unit
        run = np.linspace(0, cable.length, _PROFILE_POINTS)
        currents = cable.current_at(cable.row, run)[self.known.line, 0] * unit
        (strongest,) = self._in_file(cable, run[[np.abs(currents).argmax()]])
        along = tuple((run * unit).tolist())
        return replace(
            row,
            form="path",
            reason="A net current that leaves the board, as on a cable, explains it best.",
            extent=cable.length * unit,
            path=tuple(self._in_file(cable, np.linspace(0, cable.length, len(cable.outline)))),
            profile=Profile("current", "A", along, tuple(currents.tolist()), strongest),
            leaves_scan=True,
            is_cable=True,
        )

    def _with_size(self, row: Source, point: Point) -> Source:
        """An even line of length L has the variance L²/12. A size that is not resolved may stand
        for the probe's own, or for a part's height."""
        length = np.sqrt(12 * max(np.linalg.eigvalsh(point.covariance)[-1], 0))
        if length < self.setup.options.unresolved * point.space.resolution:
            return row
        reason = "One dipole with a size explains it better than a point does."
        return replace(
            row, form="region", extent=float(length * self.setup.frame.unit), reason=reason
        )

    def _lift_sigma(self, side: int) -> float:
        bench = self.found.model.bench
        if "height" not in bench.parameters.terms:
            return 0.0
        sigmas = self.known.sigma(
            len(self.found.model.emitters), lambda rows: bench.of(rows, "height")
        )
        return float(sigmas[0 if side > 0 else -1])

    def _single(self, index: int) -> Source:
        emitter, line = self.found.model.emitters[index], self.known.line
        space, doubt, unit = emitter.space, self.assessment.doubts[index], self.setup.frame.unit
        moments = emitter.net_moments(emitter.row)[line, 0]
        misfit = np.hypot(self.assessment.patterns[index], _HIDDEN * self.found.noise.share**0.5)
        seen = np.asarray if self.found.readings.has_phase else np.abs
        sigmas = self.known.sigma(
            index, lambda rows: np.dstack([emitter.position(rows), seen(emitter.net_moments(rows))])
        )
        # A misfit of x % of its field can move it by x % of half a resolution, and a doubtful one
        # may be anywhere within what the scan resolves.
        shift = space.resolution * max(misfit / 2, self.setup.options.unresolved / 4 * bool(doubt))
        of_place = np.hypot(sigmas[:3], shift)
        of_place[2] = np.hypot(of_place[2], self._lift_sigma(emitter.side) * space.ground)
        is_fitted = [not emitter.is_given and axis in space.axes for axis in (0, 1)] + [
            sigmas[2] > 0
        ]
        row = self._source(
            self._stated(emitter.position(emitter.row)[line, 0], emitter.side),
            moments,
            position_sigma=[
                float(s * unit) if ok else None for s, ok in zip(of_place, is_fitted, strict=True)
            ],
            moment_sigma=self.setup.frame.in_si(np.hypot(sigmas[3:], misfit * np.abs(moments))),
        )
        reason = "One dipole explains it, and the scan shows no extent."
        row = replace(row, reason=reason, doubt=doubt.value if doubt else "")
        if isinstance(emitter, Cable):
            return self._as_cable(row, emitter)
        if (
            isinstance(emitter, Polyline)
            and emitter.length >= space.priors.shortest * space.resolution
        ):
            return self._as_path(row, emitter, sigmas[2])
        return self._with_size(row, emitter) if isinstance(emitter, Point) else row

    def _merged(self, row: Source, members: Indices, strong: Indices) -> Source:
        emitters, line = self.found.model.emitters, self.known.line
        places = np.array([emitters[i].position(emitters[i].row)[line, 0] for i in strong])
        stated = self._stated(places, emitters[strong[0]].side)
        centre, extent = centre_and_extent(stated, self.found.energies[strong])
        moments = np.sum(
            [emitters[i].net_moments(emitters[i].row)[line, 0] for i in members], axis=0
        )
        x, y, z = (
            own and float(np.hypot(own, extent / np.sqrt(12) / 2)) for own in row.position_sigma
        )
        return replace(
            self._source(centre, moments, extent=extent),
            position_sigma=(x, y, z),
            reason=f"It takes {len(strong)} dipoles, closer together than the scan resolves.",
            doubt=next((own.value for i in strong if (own := self.assessment.doubts[i])), ""),
        )

    def row(self, members: Indices) -> Source:
        """The row of a group, without its level."""
        energies = self.found.energies[members]
        leader = self.found.model.emitters[members[energies.argmax()]]
        row = self._single(int(members[energies.argmax()]))
        strong = members[energies > self.setup.options.faint * energies.max()]
        if len(strong) > 1 and not row.path:
            row = self._merged(row, members, strong)
        row = named(row, self.found, members, self.assessment.standing)
        return replace(row, side=leader.side if len(leader.space.sides) > 1 else 0)
