"""A result in a few sentences. The window, the terminal and the report lead with these words."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nfsource_gui.analysis.derived.beam import Beam, beam_of
from nfsource_gui.analysis.derived.emission import emissions
from nfsource_gui.analysis.derived.predictions import GOOD_MATCH, PlaneCheck
from nfsource_gui.analysis.derived.sweeps import follow_sources
from nfsource_gui.analysis.model.result import Notice, Result
from nfsource_gui.emc.cable_level import cable_rows
from nfsource_gui.emc.doubts import doubts_of, is_void
from nfsource_gui.emc.limits import Limit
from nfsource_gui.emc.site import SiteReading, site_reading, why_no_margin
from nfsource_gui.emc.suspects import rank_suspects
from nfsource_gui.project.notes import Notes
from nfsource_gui.reports.beam import direction_text, directivity_text, estimate_text, is_antenna
from nfsource_gui.reports.cables import cable_level_text
from nfsource_gui.reports.elements import elements_finding, is_array
from nfsource_gui.reports.emc import place_text
from nfsource_gui.reports.facts import emission_text
from nfsource_gui.reports.names import known_as, place_label, source_name, with_names
from nfsource_gui.reports.suspects import map_finding, shortfall_text
from nfsource_gui.reports.wording import counted, listed, sentences
from nfsource_gui.scan.units import format_length

VOID, DOUBTED = "Do not rely on this.", "Read this with care."
_FORMS = {"point": "point source", "path": "current path", "region": "extended source"}
# Sources within this of the strongest are about as strong.
_AS_STRONG_DB = -1.0
# Under this directivity, as of a dipole, there is no beam to speak of.
_BROAD_DBI = 5.0


@dataclass(frozen=True)
class Answer:
    """What was found, how far to trust it, and its level, which may be empty."""

    finding: str
    trust: str
    level: str
    doubts: tuple[Notice, ...]
    tone: str  # sound, doubtful or alarming

    @property
    def after_finding(self) -> tuple[str, str]:
        """A doubt is read before the level that it concerns."""
        return (self.trust, self.level) if self.doubts else (self.level, self.trust)

    def as_text(self) -> str:
        return "\n".join(filter(None, (self.finding, *self.after_finding)))


def _where(result: Result, notes: Notes, index: int) -> str:
    source, name = result.sources[index], known_as(result, notes, index)
    place = place_text(result, source.position)
    size = f"{'over ' * source.leaves_scan}{source.extent * 1e3:.3g} mm"
    ends = " to ".join(place_text(result, end) for end in (*source.path[:1], *source.path[-1:]))
    where = {
        "point": f"at {place}",
        "path": f"a path {size} long, from {ends}",
        "region": f"{size} across, centred at {place}",
    }[source.form if source.extent else "point"]
    if source.is_cable:
        where = f"a cable's current that leaves at {place}"
    return f"{name}, " * bool(name) + where


def _finding(result: Result, notes: Notes, has_beam: bool) -> str:
    sources = result.sources
    if not sources:
        if any(own.code == "poor-fit" for own in result.warnings):
            return "No source was found that can make this scan's pattern."
        return "No source stands out from the noise."
    if any(source.state for source in sources):
        return elements_finding(result)
    top = int(np.argmax([source.level_db for source in sources]))
    where, others = _where(result, notes, top), len(sources) - 1
    if has_beam and sources[top].form == "region" and result.shape and not result.settings.shape:
        across = f"{2e3 * result.shape.sizes[0]:.0f} mm"
        return f"Judged from the scan, what radiates fits in a sphere {across} across."
    if has_beam and sources[top].form == "region":
        return f"An aperture radiates, {where}." + (
            f" There {'are' if others > 1 else 'is'} also {counted(others, 'weaker source')}."
        ) * bool(others)
    forms = Counter(source.form for source in sources)
    found = listed([counted(count, _FORMS[form]) for form, count in forms.most_common()])
    if not others:
        return f"Found {found}. It is {where}."
    rivals = sum(source.level_db > _AS_STRONG_DB for source in sources) - 1
    close = f"; {rivals:,} more {'are' if rivals > 1 else 'is'} within 1 dB of it" * bool(rivals)
    return f"Found {found}. The strongest on the scan is {where}{close}."


def is_unscreened(result: Result) -> bool:
    return result.is_planar and result.settings.method != "dmmse" and not result.settings.screen


def _rows_text(result: Result, notes: Notes, rows: Sequence[int]) -> str:
    """These sources as a sentence's subject, with its verb."""
    names = [known_as(result, notes, row) for row in rows]
    verb = "are" if len(rows) > 1 else "is"
    if any(names):
        return f"{listed([source_name(result, notes, row) for row in rows])} {verb}"
    return f"{'Sources' if len(rows) > 1 else 'Source'} {listed([row + 1 for row in rows])} {verb}"


def _trust(result: Result, notes: Notes) -> str:
    doubts = doubts_of(result)
    verdict = VOID if is_void(result) else DOUBTED * bool(doubts)
    if not result.sources:
        return verdict
    rejected, excluded = int(result.rejected.sum()), int(result.excluded.sum())
    left_out = [counted(rejected, "glitch", "glitches")] * bool(rejected)
    left_out += [f"{counted(excluded, 'sample')} of your choice"] * bool(excluded)
    fit = f"The fit leaves {100 * result.relative_residual:.1f} % of the field unexplained"
    fit += f", with {listed(left_out)} left out." if left_out else "."
    doubted = [row for row, own in enumerate(result.sources) if own.doubt]
    return sentences(
        verdict,
        fit,
        "The distance could not be fitted." * any(d.code == "distance-uncertain" for d in doubts),
        "Glitches were not looked for." * is_unscreened(result),
        f"{_rows_text(result, notes, doubted)} in doubt." if doubted else "",
    )


def _margin_text(reading: SiteReading, limit: Limit) -> str:
    """It does not call a pass or a failure that the interval leaves open."""
    side = "under" if reading.margin >= 0 else "OVER"
    if reading.low <= reading.limit <= reading.high:
        span = f"{reading.limit - reading.low:.1f} dB under to {reading.high - reading.limit:.1f}"
        return (
            f"Not certain: {abs(reading.margin):.1f} dB {side.lower()} {limit.title} at "
            f"{reading.distance:g} m (90 %: {span} dB over)"
        )
    least, most = sorted(abs(reading.limit - end) for end in (reading.low, reading.high))
    return (
        f"{abs(reading.margin):.1f} dB {side} {limit.title} at {reading.distance:g} m "
        f"(90 %: {least:.1f} to {most:.1f} dB)"
    )


def _beam_text(beam: Beam) -> str:
    if beam.theta_deg is None:
        reach = "directions" if beam.is_all_around else f"{beam.valid_deg:.0f}°"
        return f"The beam lies beyond the {reach} that the scan supports."
    directivity = beam.directivity_dbi
    is_broad = beam.is_all_around and directivity is not None and directivity.value < _BROAD_DBI
    parts = [f"{'A broad pattern, strongest' if is_broad else 'Beam'} at {direction_text(beam)}"]
    if all(beam.widths_deg) and not is_broad:
        widths = (estimate_text(own, "°") for own in beam.widths_deg)
        parts.append(f"{' by '.join(widths)} wide")
    if beam.directivity_dbi:
        parts.append(f"directivity {directivity_text(beam)}")
    if beam.gain_dbi:
        parts.append(f"gain {estimate_text(beam.gain_dbi, ' dBi')}")
    if beam.polarisation.is_circular:
        parts.append(f"{beam.hand}-hand circular")
    return "; ".join(parts) + "."


def level_text(result: Result, limit: Limit | None) -> str:
    """The margin, or else the beam, or else the level at 3 m."""
    rough = "; the probe factor is an estimate" * any(
        own.code == "probe-factor-estimated" for own in result.warnings
    )
    if limit and (reading := site_reading(result, limit)):
        margin = _margin_text(reading, limit)
        if of_cable := cable_level_text(result, reading, margin + rough):
            return of_cable
        if reading.high < reading.limit:
            return f"Not a pass: only the board without its cables is {margin}{rough}."
        return f"{_margin_text(reading, limit)}, for the board without its cables{rough}."
    is_silenced = result.sources and not result.sources_on
    no_margin = f"No margin. {why_no_margin(result, limit)}" if limit and not is_silenced else ""
    if is_antenna(result) and (beam := beam_of(result)):
        return sentences(_beam_text(beam), no_margin)
    levels = [emission_text(own, result.scan) for own in emissions(result)[:1]]
    of_cable = cable_level_text(result, None)
    label = "The board's own level" if of_cable else "Level"
    in_space = (f"{label} in free space: {own}{rough}." for own in levels)
    return sentences(of_cable, *in_space, no_margin)


def switch_text(result: Result, notes: Notes) -> str:
    off = result.switched_off
    return f"{_rows_text(result, notes, off)} switched off." if off else ""


def _tone(result: Result, notes: Notes) -> str:
    reading = site_reading(notes.radiating(result), notes.limit) if notes.limit else None
    if is_void(result) or (reading is not None and reading.feared_margin < 0):
        return "alarming"
    # A margin leaves out the cables, so it is never shown calmly.
    is_open = doubts_of(result) or reading is not None or cable_rows(result)
    return "doubtful" if is_open else "sound"


def answer_of(result: Result, notes: Notes) -> Answer:
    result = notes.radiating(result)
    finding = _finding(result, notes, is_antenna(result))
    trust = _trust(result, notes)
    ranking = rank_suspects([result], notes.layout)
    if ranking.is_from_map:
        finding = map_finding(ranking)
        trust = sentences(shortfall_text(ranking), trust.replace("on this", "on the fit"))
    elif ranking.shortfall:
        trust = sentences(shortfall_text(ranking), map_finding(ranking), trust)
    level = level_text(result, notes.limit)
    if _leads_with_beam(result, notes) and not ranking.is_from_map:
        finding, level = level, finding
    level = sentences(level, switch_text(result, notes))
    doubts = tuple(with_names(own, result, notes) for own in doubts_of(result))
    return Answer(finding, trust, level, doubts, _tone(result, notes))


def _leads_with_beam(result: Result, notes: Notes) -> bool:
    """An antenna is scanned for its beam, and an array for its elements."""
    is_judged = notes.limit or result.settings.ground or is_array(result)
    return is_antenna(result) and not (is_judged or is_void(result))


def switched_places_text(results: Sequence[Result], notes: Notes) -> str:
    """For several results, each without what is switched off."""
    off = (
        place_label(track, notes)
        if results[1:]
        else source_name(results[0], notes, track.first_row[1])
        for track in follow_sources(results)
        if any(row in result.switched_off for result, row in track.rows.items())
    )
    names = list(dict.fromkeys(off))
    silent = sum(bool(own.sources) and not own.sources_on for own in results)
    return sentences(
        f"Switched off, and left out of all levels and margins: {listed(names)}." * bool(names),
        f"That leaves nothing at {counted(silent, 'frequency', 'frequencies')}." * bool(silent),
    )


def gravest_tone(results: Sequence[Result], notes: Notes) -> str:
    tones = {_tone(result, notes) for result in results}
    return next(tone for tone in ("alarming", "doubtful", "sound") if tone in tones)


def check_text(check: PlaneCheck) -> str:
    where = f" at {format_length(check.distance)}" if check.distance else ""
    verdict = "agrees" if check.agrees else "does not agree"
    if check.match >= GOOD_MATCH and not check.agrees:
        verdict = "agrees in pattern, but not in level,"
    return (
        f"The second scan{where} {verdict} with its prediction. Match {check.match:.4f}, where "
        f"{GOOD_MATCH} is good; its level is {check.gain_db:+z.1f} dB from the predicted one."
    )
