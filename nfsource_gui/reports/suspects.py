"""The suspects as a sentence, a table and report keys."""

from typing import Any

from nfsource_gui.emc.suspects import Ranking, Suspect
from nfsource_gui.project.notes import Notes
from nfsource_gui.reports.emc import clock_text, naming_keys, place_text
from nfsource_gui.reports.tables import TextTable, millimetres
from nfsource_gui.reports.wording import counted, listed, sentences
from nfsource_gui.scan.units import format_frequency, format_length

_MOST_NAMED = 3


def suspect_name(suspect: Suspect, notes: Notes) -> str:
    """The user's name, or else the layout's, or else its place in the sweep."""
    labels = (notes.labels_of(own.result)[own.row].name for own in suspect.findings)
    name = next(filter(None, labels), suspect.naming.title)
    return name or "+".join(suspect.places)


def _millimetres(metres: float) -> str:
    return f"{float(f'{metres * 1e3:.2g}'):g} mm"


def shortfall_text(ranking: Ranking) -> str:
    """Why the fit is no better than the map, and what would mend that."""
    if (shortfall := ranking.shortfall) is None:
        return ""
    height = _millimetres(shortfall.height)
    stated = format_length(shortfall.distance)
    if not shortfall.is_coarse:
        return f"No fit explains this scan at a distance of {stated}: check the probe's height."
    differs = "" if height == _millimetres(shortfall.distance) else f" ({stated} was stated)"
    return (
        f"The scan is too coarse to fit: its step is {_millimetres(shortfall.step)} with the probe "
        f"about {height} up{differs}, and a step of {height} or less would do."
    )


def map_advice(ranking: Ranking) -> str:
    """The next step, where the fit is no better than the map."""
    first = ranking.from_map[0].naming.title if ranking.is_from_map else "the hottest place"
    return f"Probe or shield {first} to confirm it, or scan again in finer steps and lower."


def map_finding(ranking: Ranking) -> str:
    """What the map shows, where the fit is no better."""
    if ranking.shortfall is None:
        return ""
    hottest = place_text(ranking.voters[0], ranking.shortfall.hottest)
    if not ranking.is_from_map:
        return f"The map is hottest at {hottest}."
    first, *others = (own.naming.title for own in ranking.suspects[:_MOST_NAMED])
    then = f", then {listed(others)}" if others else ""
    return f"From the map, which is hottest at {hottest}, the first suspect is {first}{then}."


def by_clock(ranking: Ranking) -> list[Suspect]:
    """Each clock's suspects together, starting with the first suspect's."""
    clocks = list(dict.fromkeys(own.clock for own in ranking.suspects))
    return sorted(ranking.suspects, key=lambda own: clocks.index(own.clock))


def _clock_name(ranking: Ranking, suspect: Suspect) -> str:
    return "" if suspect.clock is None else clock_text(ranking.combs[suspect.clock])


def suspects_finding(ranking: Ranking, notes: Notes) -> str:
    if ranking.is_from_map:
        return map_finding(ranking)
    lines = counted(len(ranking.voters), "line")
    if not ranking.voters:
        return "Only ambient lines are solved."
    if not ranking.suspects:
        return map_finding(ranking) or f"No source stands out from the noise at any of {lines}."
    groups: dict[str, list[str]] = {}
    for own in by_clock(ranking):
        doubt = ", in doubt" if own.doubt else ""
        words = f"{suspect_name(own, notes)} ({100 * own.share:.0f} %{doubt})"
        groups.setdefault(_clock_name(ranking, own), []).append(words)
    if list(groups) == [""]:
        return f"Suspects over {lines}: {listed(groups[''], _MOST_NAMED)}."
    clauses = (
        f"{listed(names, _MOST_NAMED)} " + (f"on the {clock} clock" if clock else "on no clock")
        for clock, names in groups.items()
    )
    return f"Suspects over {lines}: {'; '.join(clauses)}."


def _strongest_line(ranking: Ranking, suspect: Suspect) -> float:
    """Where it makes the most field; from a map, where its share is largest."""
    voting = [own for own in suspect.findings if own.result in ranking.voters]
    if not voting:
        return max((own.scan.frequency for own in ranking.voters), key=suspect.shares.__getitem__)
    return max(voting, key=lambda own: own.result.source_fields[own.row]).result.scan.frequency


def suspect_table(ranking: Ranking, notes: Notes) -> TextTable:
    """In the order of `by_clock`. A question mark stands by one that is in doubt."""
    suspects = by_clock(ranking)
    axes = ranking.voters[0].place_axes if suspects else ()

    def cells(suspect: Suspect) -> dict[str, str]:
        found = {}
        if ranking.combs:
            found["Clock"] = _clock_name(ranking, suspect) or "none"
        heading = "Suspect, from the map" if ranking.is_from_map else "Suspect"
        found[heading] = sentences(suspect_name(suspect, notes), "?" if suspect.doubt else "")
        found["Share (%)"] = f"{100 * suspect.share:.0f}"
        found["Level (dB)"] = f"{suspect.level_db:z.1f}"
        for axis in axes:
            found[f"{'xyz'[axis]} (mm)"] = millimetres(suspect.position[axis], None)
        if not ranking.is_from_map:
            showing = sum(suspect.shares[own.scan.frequency] > 0 for own in ranking.voters)
            found["Lines"] = f"{showing} of {len(ranking.voters)}"
        if len(ranking.voters) > 1:
            heading = "Largest share at" if ranking.is_from_map else "Strongest at"
            found[heading] = format_frequency(_strongest_line(ranking, suspect))
        return found

    def remark(index: int) -> str:
        return f"In doubt: {doubt}." if (doubt := suspects[index].doubt) else ""

    rows = [cells(own) for own in suspects]
    headers = tuple(rows[0]) if rows else ()
    return TextTable(headers, len(rows), lambda index: tuple(rows[index].values()), remark)


def suspect_entries(ranking: Ranking) -> list[dict[str, Any]]:
    return [
        {
            **naming_keys(own.naming),
            "level_db": own.level_db,
            "share": own.share,
            "doubt": own.doubt or None,
            "from_map": ranking.is_from_map,
            **{f"{axis}_m": value for axis, value in zip("xyz", own.position, strict=True)},
            "places": own.places,
            "clock": own.clock,
            "clock_hz": None if own.clock is None else ranking.combs[own.clock].fundamental,
            "frequency_hz": list(own.shares),
            "shares": list(own.shares.values()),
        }
        for own in ranking.suspects
    ]


def shortfall_warnings(ranking: Ranking) -> list[dict[str, str]]:
    if ranking.shortfall is None:
        return []
    return [{"code": "map-only", "message": f"{shortfall_text(ranking)} {map_finding(ranking)}"}]
