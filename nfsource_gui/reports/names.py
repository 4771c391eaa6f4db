"""The one name of each source, for every sentence, table and picture."""

import re
from collections.abc import Sequence
from dataclasses import replace

from nfsource_gui.analysis.derived.sweeps import Track
from nfsource_gui.analysis.model.result import Notice, Result
from nfsource_gui.emc.naming import Naming, name_sources
from nfsource_gui.emc.suspects import named_groups
from nfsource_gui.project.notes import Notes, row_key


def naming_sweep(notes: Notes, results: Sequence[Result]) -> Notes:
    """With these notes a source has the same name at each of the lines."""
    # An array's elements go by their numbers at every frequency.
    if len(results) < 2 or results[0].description == "elements":
        return notes
    names = {
        row_key(finding.result, finding.row): (finding.place, naming)
        for naming, group in named_groups(results, notes.layout)
        for finding in group
    }
    return replace(notes, sweep_names=names)


def naming_of(result: Result, notes: Notes, index: int) -> Naming:
    in_sweep = notes.sweep_names.get(row_key(result, index))
    return in_sweep[1] if in_sweep else name_sources(result, notes.layout)[index]


def known_as(result: Result, notes: Notes, index: int) -> str:
    """The user's name, or else its part or net, or else its place in a sweep; or empty."""
    in_sweep = notes.sweep_names.get(row_key(result, index))
    label = notes.labels_of(result)[index].name if notes.labels else ""
    return label or naming_of(result, notes, index).title or (in_sweep[0] if in_sweep else "")


def source_name(result: Result, notes: Notes, index: int) -> str:
    return known_as(result, notes, index) or f"Source {index + 1}"


def place_label(track: Track, notes: Notes) -> str:
    result, row = track.first_row
    return known_as(result, notes, row) or track.name


def with_names(notice: Notice, result: Result, notes: Notes) -> Notice:
    """A check knows a source only by its number."""

    def name(found: re.Match[str]) -> str:
        index = int(found[1]) - 1
        is_row = index in range(len(result.sources))
        return (known_as(result, notes, index) if is_row else "") or found[0]

    return replace(notice, message=re.sub(r"\b[Ss]ource (\d+)\b", name, notice.message))
