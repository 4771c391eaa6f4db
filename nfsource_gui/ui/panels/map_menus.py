"""What a right click on a map offers for the samples or the source under it."""

from functools import partial

from PySide6.QtWidgets import QMenu

from nfsource_gui.analysis.derived.switching import why_no_switch
from nfsource_gui.reports.names import known_as
from nfsource_gui.ui.state.document import Document
from nfsource_gui.ui.state.selection import Selection


def offer_decisions(menu: QMenu, selection: Selection) -> None:
    samples = "this sample" if len(selection) == 1 else f"these {len(selection):,} samples"
    menu.addAction(f"&Keep {samples}", selection.keep)
    menu.addAction(f"E&xclude {samples}", selection.exclude)
    menu.addAction(f"&Leave {samples} to the solver", selection.leave_to_solver)


def offer_switch(menu: QMenu, document: Document, index: int) -> None:
    result = document.result
    if result is None or why_no_switch(result):
        return
    is_off = document.notes.labels_of(result)[index].is_off
    name = known_as(result, document.named_notes, index) or f"source {index + 1}"
    switched = document.notes.switching(result, index, not is_off)
    text = f"S&witch {name.replace('&', '&&')} {'on' if is_off else 'off'}"
    menu.addAction(text, partial(document.set_notes, switched))
