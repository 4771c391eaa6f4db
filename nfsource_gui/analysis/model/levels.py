"""Which notices ask the user to act, and which only state what holds for every such scan."""

from nfsource_gui.analysis.model.result import Notice

_NOTES = frozenset({"phase-sign-unchecked", "relative-moments", "no-phase"})


def is_own_path(notice: Notice) -> bool:
    """A late wave with no sign of a reflection. A lens makes one, and a gate would falsify that."""
    return notice.code == "delayed-path" and "the antenna's own" in notice.message


def is_note(notice: Notice) -> bool:
    return notice.code in _NOTES or is_own_path(notice)
