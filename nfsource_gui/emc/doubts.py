"""Which of a result's warnings cast doubt on its table of sources."""

from nfsource_gui.analysis.model.result import Notice, Result

# The warnings that cast doubt on the table of sources, worst first.
_DOUBTS = (
    "phase-lost",
    "phase-convention",
    "distance-unsupported",
    "poor-fit",
    "cable-current",
    "distance-mismatch",
    "many-outliers",
    "line-without-phase",
    "doubtful-sources",
    "coarse-sampling",
    "distance-uncertain",
    "rejected-patch",
    "glitches-uncertain",
    "fleeting-sources",
    "elements-unexplained",
    "elements-from-map",
    "elements-without-intent",
    "golden-unused",
    "golden-faults",
    "array-squint",
    "array-gain",
    "source-at-edge",
    "cable-leaves-scan",
    "kept-samples",
)
# After one of these, every row may be false.
_VOIDING = _DOUBTS[:4]


def doubts_of(result: Result) -> tuple[Notice, ...]:
    doubts = (own for own in result.warnings if own.code in _DOUBTS)
    return tuple(sorted(doubts, key=lambda own: _DOUBTS.index(own.code)))


def is_void(result: Result) -> bool:
    """Whether a warning says that the whole table may be false."""
    return any(own.code in _VOIDING for own in result.warnings)
