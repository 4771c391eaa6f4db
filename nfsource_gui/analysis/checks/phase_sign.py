"""The warning that any geometry gives for data with the opposite sign of the phase."""

from nfsource_gui.analysis.model.result import Notice

WRONG_SIGN = Notice(
    "phase-convention",
    "The data fit much better with the opposite phase sign. Import them again with the other "
    "--phase-convention.",
)
