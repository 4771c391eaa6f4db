"""Which notices ask the user to act, and which only state what holds for every such scan."""

from nfsource_gui.analysis.model.result import Notice

_NOTES = frozenset({"phase-sign-unchecked", "relative-moments", "no-phase", "late-wave"})


def is_note(notice: Notice) -> bool:
    return notice.code in _NOTES
