"""Each line that a decision rests on: the chamber's level, our estimate, and its suspect."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from nfsource_gui.analysis.derived.sweeps import spectrum
from nfsource_gui.analysis.model.result import Result
from nfsource_gui.emc.cable_level import cable_rows
from nfsource_gui.emc.chamber import ChamberLine, scan_index, shows_nothing
from nfsource_gui.emc.chamber_gains import MOST_GAIN_DB, chamber_gain, falls_short, relative_reading
from nfsource_gui.emc.doubts import is_void
from nfsource_gui.emc.lines import ambient_frequencies, spectrum_of
from nfsource_gui.emc.map_ranking import part_shares
from nfsource_gui.emc.naming import Candidates, Naming
from nfsource_gui.emc.site import SiteReading, site_reading
from nfsource_gui.emc.suspects import Ranking, rank_suspects
from nfsource_gui.project.notes import Notes
from nfsource_gui.reports.names import naming_of, naming_sweep, source_name
from nfsource_gui.scan.scan import Scan, Sweep


@dataclass(frozen=True)
class Verdict:
    """`margin` is the chamber's where it `measured` the line, and else the board's own.

    `scan` is None where the line was not scanned, and `result` where it is not solved. A line
    `is_quiet` if the scan shows nothing there. `row` is the suspect's in the result, unless it
    comes from the map. The last two margins are best cases: without the suspect, and without the
    sources that are switched off.
    """

    frequency: float
    measured: ChamberLine | None = None
    margin: float | None = None
    scan: Scan | None = None
    result: Result | None = None
    estimate: SiteReading | None = None
    is_reliable: bool = False
    is_quiet: bool = False
    is_of_other_unit: bool = False
    suspect: str = ""
    row: int | None = None
    naming: Naming | None = None
    margin_without_suspect: float | None = None
    margin_as_switched: float | None = None

    @property
    def is_over(self) -> bool:
        return self.margin is not None and self.margin < 0

    @property
    def is_unexplained(self) -> bool:
        """Whether something other than the scanned sources makes the chamber's level."""
        if self.measured is None or self.is_of_other_unit:
            return False
        is_short = self.estimate is not None and falls_short(self.estimate, self.measured.level)
        return self.is_quiet or (is_short and self.is_reliable)


@dataclass(frozen=True, eq=False)
class EmcCase:
    """A unit's results with all their sources on, and the `notes` that name them."""

    results: Sequence[Result]
    notes: Notes
    sweep: Sweep
    ranking: Ranking
    is_whole_sweep: bool

    def result_at(self, frequency: float) -> Result | None:
        return next((own for own in self.results if own.scan.frequency == frequency), None)


def emc_case(results: Sequence[Result], notes: Notes, sweep: Sweep | None) -> EmcCase:
    rising = sorted(results, key=lambda own: own.scan.frequency)
    scanned = sweep or Sweep(tuple(own.scan for own in rising))
    ranking = rank_suspects(rising, notes.layout, scanned)
    return EmcCase(rising, naming_sweep(notes, rising), scanned, ranking, sweep is not None)


def _from_map(case: EmcCase, verdict: Verdict, result: Result) -> Verdict:
    layout = case.notes.layout
    assert layout is not None
    shares = part_shares(case.results, layout)[case.results.index(result)]
    if not shares.any():
        return verdict
    name = layout.board.references[int(shares.argmax())]
    return replace(verdict, suspect=name, naming=Naming(Candidates(name, (name,))))


def _predicted(verdict: Verdict, board_gain: float | None) -> float | None:
    if board_gain is None or verdict.margin is None:
        return None
    if verdict.measured is None:
        return verdict.margin + min(board_gain, MOST_GAIN_DB)
    if verdict.is_of_other_unit or verdict.is_unexplained:
        return None
    return verdict.margin + chamber_gain(board_gain, verdict.estimate, verdict.measured.level)


def _switch_gain(case: EmcCase, result: Result, whole: SiteReading) -> float | None:
    radiating = case.notes.radiating(result)
    if radiating is result:
        return None
    if not radiating.sources_on:
        return math.inf
    rest = relative_reading(radiating, case.notes.limit)
    return None if rest is None else whole.level - rest.level


def _with_suspect(case: EmcCase, verdict: Verdict) -> Verdict:
    """The source whose removal gains most at the site, or else the strongest on the scan."""
    result = verdict.result
    if result is None or verdict.is_quiet:
        return verdict
    if case.ranking.is_from_map:
        return _from_map(case, verdict, result)
    if not result.sources:
        return verdict
    is_reliable = not (is_void(result) or case.ranking.shortfall)
    reading = verdict.estimate
    if verdict.measured and is_reliable and not result.switched_off:
        reading = reading or relative_reading(result, case.notes.limit)
    gains = {row: gain for row, gain in enumerate(reading.gains if reading else ()) if gain}
    row = max(gains, key=gains.__getitem__) if gains else int(result.source_fields.argmax())
    if reading and reading.feared_margin < reading.margin:
        row = cable_rows(result)[0]
    verdict = replace(
        verdict,
        is_reliable=is_reliable,
        suspect=source_name(result, case.notes, row),
        row=row,
        naming=naming_of(result, case.notes, row),
    )
    if not (reading and is_reliable):
        return verdict
    # The board's own margin already leaves out what is switched off.
    switch_gain = _switch_gain(case, result, reading) if verdict.measured else None
    return replace(
        verdict,
        margin_without_suspect=_predicted(verdict, gains.get(row)),
        margin_as_switched=_predicted(verdict, switch_gain),
    )


def _of_chamber(case: EmcCase, line: ChamberLine) -> Verdict:
    chamber = case.notes.chamber
    limit = case.notes.limit
    assert chamber is not None
    verdict = Verdict(
        line.frequency, line, chamber.margin(line, limit), is_of_other_unit=bool(chamber.unit)
    )
    if (index := scan_index(line.frequency, case.sweep)) is None:
        return verdict
    scan = case.sweep.scans[index]
    result = case.result_at(scan.frequency)
    estimate = None
    # A result that came with sources switched off is not what the chamber tested.
    if result and limit and chamber.is_site_of(limit, line) and not result.switched_off:
        estimate = site_reading(result, limit)
    is_quiet = shows_nothing(case.sweep, index)
    verdict = replace(verdict, scan=scan, result=result, estimate=estimate, is_quiet=is_quiet)
    return _with_suspect(case, verdict)


def chamber_verdicts(case: EmcCase) -> list[Verdict]:
    """The worst first. Empty without a chamber's result."""
    chamber = case.notes.chamber
    lines = chamber.worst_first(case.notes.limit) if chamber else []
    return [_of_chamber(case, line) for line in lines]


def board_verdicts(case: EmcCase) -> list[Verdict]:
    """The solved lines that are not ambient, by their margins and then by their strength."""
    limit = case.notes.limit
    verdicts = []
    for whole in sorted(case.ranking.voters, key=lambda own: -own.source_fields.max(initial=0)):
        estimate = site_reading(case.notes.radiating(whole), limit) if limit else None
        margin = estimate.margin if estimate else None
        verdict = Verdict(whole.scan.frequency, None, margin, whole.scan, whole, estimate)
        verdicts.append(_with_suspect(case, verdict))
    return sorted(
        verdicts, key=lambda own: own.estimate.feared_margin if own.estimate else math.inf
    )


def unsolved_scans(sweep: Sweep, results: Sequence[Result]) -> list[Scan]:
    """At the sweep's lines that are neither solved nor ambient, the strongest first."""
    if len(sweep.scans) == 1:
        return [] if results else [sweep.scans[0]]
    done = {*(own.scan.frequency for own in results), *ambient_frequencies(sweep)}
    lines = sorted(spectrum_of(sweep)[0], key=lambda line: -line.level)
    scans = [sweep.scans[line.index] for line in lines]
    if not (scans or results):
        return [sweep.scans[int(spectrum(sweep)[0].argmax())]]
    return [scan for scan in scans if scan.frequency not in done]
