"""A cable's own level on the test site, from the best that is known of its current."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from nfsource_gui.analysis.model.result import Result, Source
from nfsource_gui.emc.cable import Cable
from nfsource_gui.emc.cable_field import transfer
from nfsource_gui.emc.limits import Limit
from nfsource_gui.emc.mast import POLARISATIONS

# What a cable that the scan shows is tried as, until its length is given.
USUAL_LENGTH = 1.0
# In dB, as 90 % half widths: a clamp with its analyser, and the least error of a scan's current.
_CLAMP_ERROR = 1.0
_SCAN_ERROR = 2.0

# Where the current comes from: a clamp; the scan; the most that the scan could have missed.
Basis = Literal["clamp", "scan", "worst case"]


@dataclass(frozen=True)
class CableLevel:
    """In dBµV/m r.m.s., with a 90 % interval, for `current` amperes r.m.s. on `length` metres.

    Unless the length `is_stated`, it is only an example, and stays out of the margin.
    """

    basis: Basis
    length: float
    is_stated: bool
    current: float
    level: float
    low: float
    high: float
    polarisation: str

    @property
    def is_in_margin(self) -> bool:
        return self.is_stated and self.basis != "worst case"


def cable_rows(result: Result) -> list[int]:
    """The sources that are cables and are switched on, the largest current first."""
    rows = [i for i, own in enumerate(result.sources) if own.is_cable]
    on = [index for index in rows if index not in result.switched_off]
    return sorted(
        on, key=lambda index: -result.sources[index].strength / result.sources[index].extent
    )


def _rms(result: Result) -> float:
    return 1 / np.sqrt(2) if result.scan.amplitude == "peak" else 1.0


def leaving_current(result: Result, source: Source) -> float:
    """At a cable's connector, in amperes r.m.s."""
    return float(source.strength / source.extent * _rms(result))


def _most_unseen(result: Result) -> float | None:
    """The most that may cross the scan's border, in amperes r.m.s., where the components tell.

    Over the end of a wire, H along the plane is I/4πd, and the normal H reaches half of that.
    """
    scan, layout = result.scan, result.layout
    if not result.is_planar or layout.is_line or scan.directions is not None:
        return None
    *along, normal = (f"H{'xyz'[axis]}" for axis in layout.axes)
    if "H" in scan.components or set(along) <= set(scan.components):
        wanted, factor = {"H", *along}, 4 * np.pi
    elif normal in scan.components:
        wanted, factor = {normal}, 8 * np.pi
    else:
        return None
    places = layout.local(scan.points)[:, :2]
    inset = np.minimum(places - layout.low, layout.high - places).min(axis=1)
    is_border = inset <= max(layout.step) / 2
    values = np.where(result.used, scan.values, 0)[is_border]
    fields = np.linalg.norm(values[:, [own in wanted for own in scan.components]], axis=1)
    return float(factor * result.distance * fields.max(initial=0) * _rms(result)) or None


def _current(result: Result, cable: Cable | None) -> tuple[Basis, float, float] | None:
    """Its basis, its r.m.s. value in amperes, and the 90 % half width of that in dB."""
    rows = [result.sources[index] for index in cable_rows(result)]
    if not rows and any(own.is_cable for own in result.sources):
        return None
    if cable and (clamped := cable.clamp_at(result.scan.frequency)):
        return "clamp", clamped, _CLAMP_ERROR
    if rows:
        spread = (rows[0].moment_sigma or 0.0) / (rows[0].strength or 1.0)
        error = np.hypot(_SCAN_ERROR, 20 * np.log10(1 + 1.645 * spread))
        return "scan", leaving_current(result, rows[0]), float(error)
    if cable and (most := _most_unseen(result)):
        return "worst case", most, 0.0
    return None


def cable_level(result: Result, limit: Limit, cable: Cable | None) -> CableLevel | None:
    """None where nothing is known of a current, or the scan's cables are switched off."""
    if (known := _current(result, cable)) is None:
        return None
    basis, current, error = known
    laid = cable or Cable(USUAL_LENGTH)
    frequency = result.scan.frequency
    site = limit.distance_at(frequency), not limit.is_free_space(frequency)
    per_ampere = transfer(laid.length, laid.lay, result.scan.wavenumber, *site, basis != "clamp")
    level = per_ampere.level + float(20 * np.log10(current / 1e-6))
    below = np.hypot(per_ampere.level - per_ampere.low, error)
    above = np.hypot(per_ampere.high - per_ampere.level, error)
    return CableLevel(
        basis,
        laid.length,
        cable is not None,
        current,
        level,
        float(level - below),
        float(level + above),
        POLARISATIONS[per_ampere.polarisation],
    )
