"""The kinds of device that the set-up is arranged around. A case is never stored: settings are."""

from collections.abc import Mapping
from dataclasses import dataclass

from nfsource_gui.analysis.model.settings import PLANE_SETTINGS
from nfsource_gui.formats.side_tables import INLINE

_ALWAYS = {"probe", "spacing", "method", "screen", "extrapolation"}
_PLANE = _ALWAYS | {"distance", "fit_distance"}
UNDECIDED_FIELDS = _PLANE | {"ground"}


@dataclass(frozen=True)
class Case:
    """`fields` are the settings that it shows, and `texts` what choosing it sets or clears."""

    title: str
    tip: str
    fields: set[str]
    texts: dict[str, str]


BOARD = Case(
    "Board",
    "A circuit board. Ticks Ground plane.",
    UNDECIDED_FIELDS | {"probe_factor"},
    {"ground": "yes", "elements": "", "golden": "", "shape": ""},
)
ANTENNA = Case(
    "Antenna",
    "An antenna or array, in free space.",
    _PLANE | {"elements", "golden"},
    {"ground": "", "shape": ""},
)
SHAPE = Case(
    "Known shape",
    "Currents on a body, with the probe anywhere around it.",
    _ALWAYS | {"shape"},
    dict.fromkeys(PLANE_SETTINGS, ""),
)
CASES = (BOARD, ANTENNA, SHAPE)


def case_of(texts: Mapping[str, str]) -> Case | None:
    """The one that these settings imply, if any."""
    if "shape" in texts:
        return SHAPE
    probe = texts.get("probe", "").removeprefix(INLINE).lower()
    if "elements" in texts or probe.startswith(("waveguide:", "wr", "pattern:")):
        return ANTENNA
    return BOARD if "ground" in texts else None
