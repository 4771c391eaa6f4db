"""A scan at one frequency, and a sweep of them."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from nfsource_gui.arrays import Flags, Indices, Phasors, Reals
from nfsource_gui.errors import InputError
from nfsource_gui.scan.units import SPEED_OF_LIGHT, format_frequency

COMPONENTS = ("Ex", "Ey", "Ez", "Hx", "Hy", "Hz")
# The magnitude of the whole vector, as a three-axis probe reads it.
TOTALS = ("E", "H")
# The field along a direction that each point has of its own.
ORIENTED = ("Eu", "Hu")
# The unit vectors of a range, along which a file may give the field, as in Etheta.
RANGE_AXES = ("theta", "phi", "rho", "r", "az", "el")

# "field" is V/m or A/m; "volts" is a probe's output; "relative" has no known unit.
Quantity = Literal["field", "volts", "relative"]


def check_components(names: tuple[str, ...]) -> None:
    stands_alone = len(names) == 1 and names[0] in TOTALS + ORIENTED
    if not stands_alone and (not names or len(set(names) & set(COMPONENTS)) != len(names)):
        raise InputError(
            f"The components {', '.join(names) or '(none)'} must be distinct names out of "
            f"{', '.join(COMPONENTS)}; or E or H alone, for a three-axis probe's total.",
            "components",
        )


def usual_amplitude(values: Phasors) -> str:
    return "peak" if np.iscomplexobj(values) else "rms"


def sensed(names: tuple[str, ...]) -> tuple[str, ...]:
    """The components behind a scan's channels: three for a total field or an oriented probe."""
    if names[0] in TOTALS + ORIENTED:
        return tuple(names[0][0] + axis for axis in "xyz")
    return names


def _unit_directions(directions: Reals | None, points: Reals, component: str) -> Reals | None:
    if (directions is None) == (component in ORIENTED):
        raise InputError(
            "Eu and Hu need the probe's directions, and no other component takes them."
        )
    if directions is None:
        return None
    directions = np.asarray(directions, float)
    if directions.shape != points.shape:
        raise InputError("A scan needs one direction of the probe for each point.")
    lengths = np.linalg.norm(directions, axis=1, keepdims=True)
    if not (np.isfinite(lengths) & (lengths > 0)).all():
        raise InputError("Every direction of the probe must be a finite vector that is not zero.")
    # Unit vectors keep their last digits, so that a saved scan reads back the same.
    units: Reals = directions / np.where(np.abs(lengths - 1) < 1e-12, 1.0, lengths)
    units.flags.writeable = False
    return units


@dataclass(frozen=True, eq=False)
class Scan:
    """Field samples at one frequency, in SI units and exp(+jωt).

    `points` is (n, 3) in metres. `values` is (n, components): complex, or real magnitudes for a
    scan without phase. NaN marks a missing sample. `rows` holds each point's data row in its
    file, and `views` its illumination where the scene was lit in several ways. In a scan that
    `is_spectrum`, a point's x is u = kx/k = sin θ, and the values are a line array's pattern.
    The one component Eu or Hu is the field along `directions` (n, 3), which are unit vectors.
    """

    points: Reals
    values: Phasors
    components: tuple[str, ...]
    frequency: float
    quantity: Quantity = "field"
    name: str = "scan"
    checksum: str = ""
    rows: Indices = field(default_factory=lambda: np.empty(0, np.intp))
    views: Indices | None = None
    is_spectrum: bool = False
    # How its file was read, and what was assumed, for the reports.
    remarks: tuple[str, ...] = ()
    # "peak" or "rms". Left empty, levels are r.m.s., as an analyser's are, and phasors are peak.
    amplitude: str = ""
    directions: Reals | None = None

    def __post_init__(self) -> None:
        points = np.asarray(self.points, float)
        values = np.asarray(self.values, complex if np.iscomplexobj(self.values) else float)
        values = values[:, None] if values.ndim == 1 else values
        components = tuple(self.components)
        if points.ndim != 2 or points.shape[1] != 3 or not np.isfinite(points).all():
            raise InputError("A scan's points must be finite x, y, z rows, in metres.")
        check_components(components)
        if components[0] in TOTALS and np.iscomplexobj(values):
            raise InputError(
                f"A total field has no phase. Name its direction, as in {components[0]}x.",
                "components",
            )
        if values.shape != (len(points), len(components)):
            raise InputError("A scan needs one row of values per point, one column per component.")
        if not 0 < self.frequency < np.inf:
            raise InputError(f"The frequency must be above zero, not {self.frequency:g} Hz.")
        rows = np.asarray(self.rows, np.intp) if len(self.rows) else np.arange(len(points))
        if rows.shape != (len(points),):
            raise InputError("A scan needs one row number per point.")
        if self.amplitude not in ("", "peak", "rms"):
            raise InputError(f"The amplitude must be peak or rms, not '{self.amplitude}'.")
        object.__setattr__(self, "amplitude", self.amplitude or usual_amplitude(values))
        object.__setattr__(self, "components", components)
        directions = _unit_directions(self.directions, points, components[0])
        object.__setattr__(self, "directions", directions)
        object.__setattr__(self, "frequency", float(self.frequency))
        for name, array in (("points", points), ("values", values), ("rows", rows)):
            frozen = array.view()
            frozen.flags.writeable = False
            object.__setattr__(self, name, frozen)

    @property
    def wavelength(self) -> float:
        return SPEED_OF_LIGHT / self.frequency

    @property
    def wavenumber(self) -> float:
        return 2 * np.pi / self.wavelength

    @property
    def has_phase(self) -> bool:
        return bool(np.iscomplexobj(self.values))

    @property
    def is_total(self) -> bool:
        return self.components[0] in TOTALS

    @property
    def measured(self) -> Flags:
        """True for each sample that is present."""
        present: Flags = np.isfinite(self.values)
        return present

    @property
    def view_index(self) -> Indices:
        """Each point's illumination, counted from 0."""
        if self.views is None:
            return np.zeros(len(self.points), np.intp)
        return np.unique(self.views, return_inverse=True)[1]

    def unit(self, component: str) -> str:
        if self.quantity == "field":
            return "V/m" if component[0] == "E" else "A/m"
        return "V" if self.quantity == "volts" else "rel."


@dataclass(frozen=True, eq=False)
class Sweep:
    """All that a file holds: one scan per frequency, rising, and how the file was understood."""

    scans: tuple[Scan, ...]
    format_name: str = ""
    notes: tuple[str, ...] = ()
    guesses: tuple[str, ...] = ()
    # The r.m.s. level of a subtracted background, at each frequency.
    background: Reals | None = None

    @property
    def frequencies(self) -> Reals:
        return np.array([scan.frequency for scan in self.scans])

    def nearest(self, frequency: float) -> Scan:
        return self.scans[int(np.argmin(np.abs(self.frequencies - frequency)))]

    def only(self) -> Scan:
        if len(self.scans) > 1:
            raise InputError(
                f"The scan holds {self.describe_frequencies()}. Choose one with --frequency, "
                "or give --frequency all.",
                "frequency",
            )
        return self.scans[0]

    def describe_frequencies(self) -> str:
        low, high = (format_frequency(self.scans[end].frequency) for end in (0, -1))
        return low if len(self.scans) == 1 else f"{len(self.scans)} frequencies, {low} to {high}"
