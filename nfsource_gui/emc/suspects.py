"""One ranked list of what radiates, for all the lines of a sweep."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from nfsource_gui.analysis.derived.sweeps import follow_sources
from nfsource_gui.analysis.model.result import Result, Source, Vector
from nfsource_gui.board.board import PlacedBoard
from nfsource_gui.emc.doubts import is_void
from nfsource_gui.emc.lines import Comb, Line, ambient_lines, spectrum_of
from nfsource_gui.emc.map_ranking import Shortfall, part_shares, shortfall_of
from nfsource_gui.emc.naming import Candidates, Naming, name_sources
from nfsource_gui.scan.scan import Sweep

# A suspect further below the first is left out, unless it holds that share of some line.
_LEAST_DB = -15.0
_LEADING_SHARE = 0.5
# A strong source lifts the map over its neighbours too, so fewer are listed from a map.
_LEAST_MAP_DB = -10.0
_MOST_FROM_MAP = 5
_FROM_MAP = "it is ranked from the map alone"
_UNRELIABLE = "the fit of its lines is unreliable"


@dataclass(frozen=True)
class Finding:
    """A row of one line's table, with the name of its place in the sweep."""

    result: Result
    row: int
    place: str
    naming: Naming

    @property
    def source(self) -> Source:
        return self.result.sources[self.row]


@dataclass(frozen=True)
class Suspect:
    """`shares` are of each line's power, by frequency, and `share` is their mean over the lines
    that vote. `clock` indexes the sweep's combs. One from the map has no `findings`."""

    naming: Naming
    position: Vector
    shares: Mapping[float, float]
    share: float
    doubt: str
    findings: tuple[Finding, ...] = ()
    level_db: float = 0.0
    clock: int | None = None

    @property
    def places(self) -> list[str]:
        return list(dict.fromkeys(own.place for own in self.findings))


@dataclass(frozen=True)
class Ranking:
    """Strongest first. `voters` are the results that count, and `shortfall` says why their fit
    is no better than the map, if that is so."""

    suspects: tuple[Suspect, ...]
    voters: tuple[Result, ...]
    combs: tuple[Comb, ...]
    shortfall: Shortfall | None

    @property
    def is_from_map(self) -> bool:
        return bool(self.from_map)

    @property
    def from_map(self) -> tuple[Suspect, ...]:
        return tuple(own for own in self.suspects if not own.findings)


def _grouped(results: Sequence[Result], layout: PlacedBoard | None) -> list[list[Finding]]:
    """By the part or net that they name. One that names none goes with its place."""
    groups: defaultdict[tuple[str, str], list[Finding]] = defaultdict(list)
    for track in follow_sources(results):
        findings = [
            Finding(result, row, track.name, name_sources(result, layout)[row])
            for result, row in track.rows.items()
        ]
        known = [own.naming for own in findings if own.naming.leading.name]
        for finding in findings:
            naming = finding.naming
            if not naming.leading.name:
                offered = naming.leading.names
                naming = next((own for own in known if own.leading.name in offered), naming)
            kind = "net" if naming.is_net else "part"
            key = (kind, naming.leading.name) if naming.leading.name else ("place", track.name)
            groups[key].append(finding)
    return list(groups.values())


def _common_naming(findings: Sequence[Finding]) -> Naming:
    """That of the first to name it. A part's net, or a net's part, stands only if all agree."""
    namings = [own.naming for own in findings]
    first = next((own for own in namings if own.leading.name), namings[0])
    side = "part" if first.is_net else "net"
    others: list[Candidates] = [getattr(own, side) for own in (first, *namings)]
    if len({own.name for own in others} - {None}) < 2:
        return first
    disputed = Candidates(None, tuple(dict.fromkeys(own.name for own in others if own.name)))
    return replace(first, part=disputed) if first.is_net else replace(first, net=disputed)


def named_groups(
    results: Sequence[Result], layout: PlacedBoard | None
) -> list[tuple[Naming, list[Finding]]]:
    """The rows of all lines that are one source, with the naming that they share."""
    rising = sorted(results, key=lambda own: own.scan.frequency)
    groups = [
        sorted(group, key=lambda own: -own.source.share) for group in _grouped(rising, layout)
    ]
    return [(_common_naming(group), group) for group in groups]


def _doubt(findings: Sequence[Finding]) -> str:
    """The commonest reason, if rows that are in doubt hold most of its share."""
    weights: defaultdict[str, float] = defaultdict(float)
    for own in findings:
        reason = own.source.doubt or (_UNRELIABLE if is_void(own.result) else "")
        weights[reason] += own.source.share
    sound = weights.pop("", 0.0)
    return max(weights, key=weights.__getitem__) if sum(weights.values()) > sound else ""


def _from_fit(
    results: Sequence[Result], voters: Sequence[Result], layout: PlacedBoard | None
) -> list[Suspect]:
    counting = {own for own in voters if own.sources}
    suspects = []
    for naming, group in named_groups(results, layout):
        group.sort(key=lambda own: (own.result not in counting, -own.source.share))
        if not (voting := [own for own in group if own.result in counting]):
            continue
        shares = {own.scan.frequency: 0.0 for own in results}
        for finding in group:
            shares[finding.result.scan.frequency] += finding.source.share
        share = sum(own.source.share for own in voting) / len(counting)
        position = voting[0].source.position
        suspects.append(Suspect(naming, position, shares, share, _doubt(voting), tuple(group)))
    return suspects


def _from_map(
    results: Sequence[Result], voters: Sequence[Result], layout: PlacedBoard
) -> list[Suspect]:
    shares = part_shares(results, layout)
    means = shares[[own in voters for own in results]].mean(axis=0)
    frequencies = [own.scan.frequency for own in results]
    centres = layout.placed(layout.board.bodies[:, 0])
    first = results[0]
    suspects = []
    for part in np.argsort(-means, kind="stable")[:_MOST_FROM_MAP]:
        if means[part] <= means.max() * 10 ** (_LEAST_MAP_DB / 10):
            break
        name = layout.board.references[part]
        place = np.array([centres[part].real, centres[part].imag, first.source_height])
        x, y, z = first.layout.in_file_frame(place).tolist()
        at_lines = dict(zip(frequencies, shares[:, part].tolist(), strict=True))
        naming = Naming(Candidates(name, (name,)))
        suspects.append(Suspect(naming, (x, y, z), at_lines, float(means[part]), _FROM_MAP))
    return suspects


def _clock(shares: Mapping[float, float], combs: Sequence[Comb]) -> int | None:
    """The comb that it carries most of; None if it radiates mostly off every comb."""
    on_combs = [[own for own in shares if comb.holds(own)] for comb in combs]
    on_any = {own for frequencies in on_combs for own in frequencies}
    if 2 * sum(shares[own] for own in on_any) <= sum(shares.values()):
        return None
    carried = [sum(shares[own] for own in lines) / (len(lines) or 1) for lines in on_combs]
    return int(np.argmax(carried))


def _voters(
    results: Sequence[Result], sweep: Sweep, lines: Sequence[Line], combs: Sequence[Comb]
) -> tuple[Result, ...]:
    """All but the ambient lines, and the empty bins between the lines."""
    ambient = {sweep.scans[own.index].frequency for own in ambient_lines(lines, combs)}
    clear = {sweep.scans[own.index].frequency for own in lines}
    of_device = [own for own in results if own.scan.frequency not in ambient]
    return tuple(
        [own for own in of_device if own.sources or own.scan.frequency in clear] or of_device
    )


def rank_suspects(
    results: Sequence[Result], layout: PlacedBoard | None, sweep: Sweep | None = None
) -> Ranking:
    """The whole `sweep` tells the clocks and the ambient lines better than the results alone."""
    results = sorted(results, key=lambda own: own.scan.frequency)
    sweep = sweep or Sweep(tuple(own.scan for own in results))
    lines, combs = spectrum_of(sweep)
    voters = _voters(results, sweep, lines, combs)
    shortfall = shortfall_of(voters, layout)
    from_map = _from_map(results, voters, layout) if shortfall and layout else []
    found = sorted(from_map or _from_fit(results, voters, layout), key=lambda own: -own.share)
    suspects = []
    for suspect in (own for own in found if own.share > 0):
        voted = {own.scan.frequency: suspect.shares[own.scan.frequency] for own in voters}
        level_db = float(10 * np.log10(suspect.share / found[0].share))
        if level_db > _LEAST_DB or max(voted.values()) > _LEADING_SHARE:
            suspects.append(replace(suspect, level_db=level_db, clock=_clock(voted, combs)))
    return Ranking(tuple(suspects), voters, combs, shortfall)
