"""The kinds of device that the set-up is arranged around. A case is never stored: settings are."""

from collections.abc import Mapping
from dataclasses import dataclass

from nfsource_gui.analysis.model.settings import PLANE_SETTINGS, Settings
from nfsource_gui.formats.side_tables import INLINE
from nfsource_gui.scan.scan import Scan

_ALWAYS = {"probe", "spacing", "method", "screen", "extrapolation"}
_PLANE = _ALWAYS | {"distance", "fit_distance"}
UNDECIDED_FIELDS = _PLANE | {"ground"}
_ASKING_FOR_PLANE = {"ground", "distance", "elements"}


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
    {"ground": "yes", "shape": ""},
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
ALL_SIDES = Case(
    "All sides",
    "An antenna or a product, scanned from around it. Its size is found, unless a shape is given.",
    _ALWAYS | {"shape"},
    {name: "" for name in PLANE_SETTINGS if name != "ideal_bench"},
)
CASES = (BOARD, ANTENNA, SHAPE, ALL_SIDES)


def is_curved(scan: Scan) -> bool:
    """Whether it can be solved from all sides without a shape."""
    # SciPy would slow the window's start.
    from nfsource_gui.analysis.ranges.plan import is_range

    return is_range(scan, Settings())


def cases_for(is_curved: bool) -> tuple[Case, ...]:
    return BOARD, ANTENNA, ALL_SIDES if is_curved else SHAPE


def case_of(texts: Mapping[str, str], is_curved: bool) -> Case | None:
    """The one that these settings imply, if any."""
    if is_curved and ("shape" in texts or not texts.keys() & _ASKING_FOR_PLANE):
        return ALL_SIDES
    if "shape" in texts:
        return SHAPE
    probe = texts.get("probe", "").removeprefix(INLINE).lower()
    if "elements" in texts or probe.startswith(("waveguide:", "wr", "pattern:")):
        return ANTENNA
    return BOARD if "ground" in texts else None
