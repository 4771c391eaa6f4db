"""What a solve gives. Everything is in SI units and in the scan file's own frame."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from nfsource_gui.analysis.model.settings import Settings
from nfsource_gui.arrays import Flags, Indices, Phasors, Reals, power
from nfsource_gui.physics.currents import LineArray, LineCurrents
from nfsource_gui.physics.dipoles import Dipoles
from nfsource_gui.physics.grid import SourceGrid
from nfsource_gui.scan.edits import Edits, sample_flags
from nfsource_gui.scan.layout import Layout, find_layout
from nfsource_gui.scan.scan import Scan
from nfsource_gui.scan.shape import Shape

Vector = tuple[float, float, float]
Moment = tuple[complex, complex, complex]

# What a result describes the device by.
Description = Literal["points", "elements", "map", "line array"]

MOMENT_UNITS = {"electric": "A·m", "magnetic": "A·m²"}
MOMENT_NAMES = ("qx", "qy", "qz", "mx", "my", "mz")


@dataclass(frozen=True)
class Profile:
    """What a path carries: complex `values` in `unit`, at each distance `along` it from its start.

    `quantity` is the current where that is known, and otherwise what the field does settle.
    """

    quantity: str
    unit: str
    along: tuple[float, ...]
    values: tuple[complex, ...]
    strongest: Vector


@dataclass(frozen=True)
class Deviation:
    """An array element's excitation over the intended one, with its standard deviations."""

    db: float
    degrees: float
    db_sigma: float
    degrees_sigma: float


@dataclass(frozen=True)
class Source:
    """One radiator. A value that cannot be estimated is None.

    `moment` is the part of the dominant `kind`; a mixed source has the rest in `other_moment`.
    `share` is its part of the summed energies that the sources make on the scan. `form` is
    point, path or region, for the given `reason`. `doubt` says why the scan does not settle it.
    """

    kind: str
    position: Vector
    moment: Moment
    level_db: float = 0.0
    share: float = 0.0
    extent: float = 0.0
    position_sigma: tuple[float | None, float | None, float | None] = (None, None, None)
    moment_sigma: float | None = None
    other_moment: Moment | None = None
    state: str = ""  # for array elements: ok, dead, weak, strong or phase
    deviation: Deviation | None = None
    form: str = ""
    reason: str = ""
    doubt: str = ""
    path: tuple[Vector, ...] = ()
    profile: Profile | None = None
    leaves_scan: bool = False
    is_cable: bool = False  # a net current, which the ground does not mirror
    clock: int | None = None  # without phase: sources with the same number share a clock
    side: int = 0  # of a ground that was scanned from both sides: 1 on top, −1 underneath
    # Where the fit took a layout's own net or part for it: that name, if the scan tells it from the
    # others, and the candidates, likeliest first.
    net: str = ""
    part: str = ""
    net_candidates: tuple[str, ...] = ()
    part_candidates: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "form", self.form or ("region" if self.extent else "point"))

    def without_phase(self, clock: int | None = None) -> "Source":
        """The phase against other sources is unknown, so the largest part is made real."""
        turn = np.exp(-1j * self.phase)
        (x, y, z), other = (turn * np.array(self.moment)).tolist(), self.other_moment
        other = other and (other[0] * turn, other[1] * turn, other[2] * turn)
        return replace(self, moment=(x, y, z), other_moment=other, clock=clock)

    @property
    def strength(self) -> float:
        return float(np.linalg.norm(self.moment))

    @property
    def phase(self) -> float:
        """Of the largest part of the moment, in radians."""
        return float(np.angle(max(self.moment, key=abs)))


@dataclass(frozen=True)
class Notice:
    """A warning. `setting` names the setting that cures it, if one does."""

    code: str
    message: str
    setting: str | None = None


@dataclass(frozen=True)
class BenchFinding:
    """A fault of the bench. `of` names the axis or the pass that it concerns, if any."""

    name: str
    value: float
    sigma: float
    unit: str
    of: str = ""


@dataclass(frozen=True)
class LayoutFit:
    """What a fit made of a layout, which had that `name` and was `stated` to lie at (x, y, turn,
    bottom up). Its corner is at `origin` as fitted.

    `evidence` has, for each of the `nets` that could be tried, ln of the odds that it radiates.
    """

    name: str
    stated: tuple[float, float, float, bool]
    origin: tuple[float, float]
    nets: tuple[str, ...]
    evidence: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Variants:
    """Other moments that the scan allows for a radiator's leading dipoles: (variants, dipoles, 6).

    `clocks` (variants, dipoles) is given for a scan without phase.
    """

    moments: Phasors
    clocks: Indices | None = None


@dataclass(frozen=True, eq=False)
class SourceMap:
    """The solution on its cells: `values` is (cells, parts).

    Cells on a `grid` (which is in the layout's frame) may have `regions`: each cell's index
    into the result's sources, or −1.
    """

    positions: Reals
    values: Phasors
    parts: tuple[str, ...]
    magnitude: Reals
    unit: str
    grid: SourceGrid | None = None
    regions: Indices | None = None
    # Standard deviations under the stated errors; the phase is that of the strongest part.
    magnitude_sigma: Reals | None = None
    phase_sigma: Reals | None = None


@dataclass(frozen=True, eq=False)
class Result:
    """`fitted`, `rejected` and `limit` (on |residual|) are shaped like the scan's values.

    The radiator lies in the device's own frame. The probe rose over that by `slope` along the
    layout's two axes, from the scan's middle.
    """

    scan: Scan
    settings: Settings
    edits: Edits
    distance: float
    source_height: float
    model: str
    parameters: dict[str, Any]
    sources: tuple[Source, ...]
    source_map: SourceMap
    radiator: Dipoles | LineCurrents | LineArray
    fitted: Phasors
    rejected: Flags
    limit: Reals
    noise_sigma: Reals  # per component
    warnings: tuple[Notice, ...] = ()
    history: Reals = field(default_factory=lambda: np.empty(0))
    seconds: float = 0.0
    shape: Shape | None = None
    bench: tuple[BenchFinding, ...] = ()
    slope: tuple[float, float] = (0.0, 0.0)
    variants: Variants | None = None
    # The root of the sources' summed mean powers over the samples, in the first component's unit.
    source_field: float | None = None
    layout_fit: LayoutFit | None = None
    # The sources whose moments were taken out of `radiator` and `variants`. It is never stored.
    switched_off: tuple[int, ...] = ()
    # The automatic method's fit, which another solve can go on from. It is never stored either.
    kept_fit: Any = None

    @cached_property
    def layout(self) -> Layout:
        """That of the scan for sources under it; otherwise that of the sources' own cells."""
        if self.is_planar:
            return find_layout(self.scan.points)
        (left, bottom, _), (right, top, _) = (
            f(self.source_map.positions, 0) for f in (np.min, np.max)
        )
        step = self.parameters["spacing_m"]
        return Layout((0, 1, 2), (left, bottom), (right, top), (step, step * (top > bottom)), True)

    @property
    def description(self) -> Description:
        described: Description = self.parameters.get("description", "map")
        return described

    @property
    def sources_on(self) -> list[Source]:
        return [own for index, own in enumerate(self.sources) if index not in self.switched_off]

    @property
    def is_planar(self) -> bool:
        return self.shape is None and not self.scan.is_spectrum

    @property
    def sides(self) -> list[int]:
        """Of the source plane, along the layout's normal, that the scan lies on; the top first."""
        heights = self.scan.points[:, self.layout.axes[2]] - self.source_height
        return [side for side in (1, -1) if (side * heights > 0).any()] if self.is_planar else [1]

    @property
    def is_solid(self) -> bool:
        return self.shape is not None and not self.shape.is_flat

    @property
    def place_axes(self) -> tuple[int, ...]:
        """The file's axes that tell one source's place from another's."""
        return (0,) if self.scan.is_spectrum else self.layout.axes[: 3 if self.is_solid else 2]

    @cached_property
    def excluded(self) -> Flags:
        return sample_flags(self.scan, self.edits.excluded) & self.scan.measured

    @property
    def used(self) -> Flags:
        return self.scan.measured & ~self.rejected & ~self.excluded

    @property
    def explained(self) -> Flags:
        """Those in use, less any glitch that was kept by hand."""
        is_wild = np.abs(self.residual) > self.limit
        return self.used & ~(is_wild & sample_flags(self.scan, self.edits.kept))

    @property
    def residual(self) -> Phasors:
        difference: Phasors = self.scan.values - self.fitted
        return difference

    @cached_property
    def relative_residual(self) -> float:
        """Over the samples in use, with E and H counting equally."""
        return self._unexplained(self.used)

    @property
    def unexplained_without_kept(self) -> float:
        return self._unexplained(self.used & ~sample_flags(self.scan, self.edits.kept))

    def _unexplained(self, samples: Flags) -> float:
        ratios = []
        for kind in sorted({name[0] for name in self.scan.components}):
            chosen = samples & np.array([name[0] == kind for name in self.scan.components])
            if total := power(self.scan.values[chosen]).sum():
                ratios.append(power(self.residual[chosen]).sum() / total)
        return float(np.sqrt(np.mean(ratios))) if ratios else 0.0

    @cached_property
    def source_fields(self) -> Reals:
        """The r.m.s. field that each source makes on the scan: one scale for a whole sweep."""
        whole = self.source_field or np.sqrt(np.mean(power(self.fitted)[self.scan.measured]))
        return np.asarray(whole * np.sqrt([source.share for source in self.sources]))

    @property
    def calibrated(self) -> bool:
        return self.scan.quantity == "field" and not self.scan.is_spectrum

    def moment_unit(self, kind: str) -> str:
        if not self.calibrated:
            return "rel."
        return "A" if isinstance(self.radiator, LineCurrents) else MOMENT_UNITS[kind]
