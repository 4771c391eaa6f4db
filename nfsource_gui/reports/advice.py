"""What to do after a result, and a warning's cause apart from its cure."""

import re
from collections.abc import Iterable

from nfsource_gui.analysis.derived.beam import beam_of
from nfsource_gui.analysis.elements.weights import why_no_weights
from nfsource_gui.analysis.model.levels import is_note
from nfsource_gui.analysis.model.result import Notice, Result
from nfsource_gui.emc.cable_level import cable_rows
from nfsource_gui.emc.site import site_reading
from nfsource_gui.project.notes import Notes
from nfsource_gui.reports.beam import directivity_doubt
from nfsource_gui.reports.elements import faulty_rows, is_array
from nfsource_gui.reports.wording import listed, sentences

_SENTENCE_END = re.compile(r"(?<=[.?])\s+(?=[A-Z])")
_CURE = re.compile(
    r"^(?:(?:If|Unless) .*, )?"
    r"(?:check|choose|exclude|export|give|import|keep|measure|reject|scan|tick|treat|try|use) "
    r"|(?:would settle it|would tell|takes it out)\.$",
    re.IGNORECASE,
)
_SECOND_SCAN = "A second scan, checked under Predictions, would confirm it."


def cause_and_cure(message: str) -> tuple[str, str]:
    """Where the message names no cure, its last sentence says what to look into."""
    parts = _SENTENCE_END.split(message)
    start = next((n for n, own in enumerate(parts) if n and _CURE.search(own)), -1)
    return sentences(*parts[:start]), sentences(*parts[start:])


def warnings_and_notes(notices: Iterable[Notice]) -> tuple[list[Notice], list[Notice]]:
    every = list(notices)
    return [own for own in every if not is_note(own)], [own for own in every if is_note(own)]


def antenna_advice(result: Result) -> str:
    if not (is_array(result) and (faults := faulty_rows(result))):
        if (beam := beam_of(result)) and directivity_doubt(beam):
            return "Scan over wider angles to settle the directivity, or export the cuts."
        return f"Export the cuts or the far field, under Pattern. {_SECOND_SCAN}"
    numbers = listed(sorted(row + 1 for row in faults))
    feeds = f"feeds of elements {numbers}" if faults[1:] else f"feed of element {numbers}"
    is_mendable = any(result.sources[row].state != "dead" for row in faults)
    has_weights = is_mendable and not why_no_weights(result)
    return f"Check the {feeds}{', or export weights that correct what is not dead' * has_weights}."


def emission_advice(result: Result, notes: Notes, is_board: bool) -> str:
    limit = notes.limit
    if limit and (reading := site_reading(notes.radiating(result), limit)):
        if reading.lacks_length:
            return "Give the cable's length under Limit, for a margin that includes it."
        if reading.high < reading.limit and not reading.has_cable:
            return (
                "Measure each cable with a current clamp: a scan of the board cannot show a pass."
            )
        if reading.high < reading.limit:
            return "Export the report. Only a test of the whole product can show a pass."
        return "See under Limit which source to treat. After a fix, scan again and use Next unit."
    if cable_rows(result) and result.calibrated and limit is None:
        return "Under Limit, choose the standard and give the cable's length, for a margin."
    if cable_rows(result):
        return "Measure the cable with a current clamp, and try a ferrite on it."
    if is_board and notes.layout is None:
        return "Open the board's layout (Ctrl+L) to name the parts and nets, or export the report."
    if is_board and not result.calibrated:
        return "Export the report. For a margin, give the probe factor or paste a chamber's table."
    if is_board and limit is None:
        return "Choose the standard under Limit for a margin, or export the report."
    return f"Export the report. {_SECOND_SCAN}"
