"""Everything that a user can set for a solve. None means automatic."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from nfsource_gui.analysis.model.golden import Golden, parse_golden
from nfsource_gui.declared import as_text, flag, number, option, options_of
from nfsource_gui.errors import InputError
from nfsource_gui.formats.probe_text import parse_probe
from nfsource_gui.formats.shape_files import parse_shape, show_shape
from nfsource_gui.formats.side_tables import (
    Places,
    parse_elements,
    parse_probe_factor,
    show_elements,
    show_probe_factor,
)
from nfsource_gui.scan.probe import Probe
from nfsource_gui.scan.probe_factor import ProbeFactor
from nfsource_gui.scan.scan import Scan
from nfsource_gui.scan.shape import Shape
from nfsource_gui.scan.units import Length, parse_length

Region = tuple[Length, Length, Length, Length]

_POSITIVE = number(1e-12, 1e12)
_SCALE = number(1e-6, math.inf)
_BETA = number(-10, 1)
_DMMSE = {"group": "expert", "methods": ("dmmse",)}
_ERRORS = {"group": "errors", "unset": "None"}
PLANE_SETTINGS = (
    "distance",
    "fit_distance",
    "ground",
    "model",
    "axes",
    "region",
    "elements",
    "golden",
    "ideal_bench",
    "share_places",
)
_ITERATIVE = {"group": "expert", "methods": ("landweber", "implicit")}


def _parse_positive_length(text: str) -> Length:
    length = parse_length(text)
    if length.value <= 0:
        raise InputError(f"'{text}' must be above zero.")
    return length


def _parse_region(text: str) -> Region:
    ranges = [part.split(":") for part in text.split(",")]
    if len(ranges) == 1:
        ranges.append(["0", "0"])
    if [len(ends) for ends in ranges] != [2, 2]:
        raise InputError(f"'{text}' must read X0:X1,Y0:Y1, as in -50mm:50mm,-20mm:20mm.")
    x0, x1, y0, y1 = (parse_length(end) for ends in ranges for end in ends)
    return x0, x1, y0, y1


def _parse_axes(text: str) -> str:
    letters = set(text.lower()) - set(", ")
    if not letters or not letters <= set("xyz"):
        raise InputError(f"'{text}' must be one or more of x, y and z, as in xy.")
    return "".join(sorted(letters))


@dataclass(frozen=True)
class Settings:
    probe_factor: ProbeFactor | None = option(
        None,
        "Probe factor",
        "Field over probe reading, in dB(1/m) for E or dB(S/m) for H: one level, or a CSV file "
        "with frequency_mhz,factor_db, or loop:DIAMETER for an estimate. "
        "Without it, moments from volts or dBm are relative.",
        parse=parse_probe_factor,
        show=show_probe_factor,
        group="scan",
        example="20dB",
        unset="None",
        is_file=True,
    )
    probe: Probe | None = option(
        None,
        "Probe",
        "The probe: loop:DIAMETER for H, dipole:LENGTH or waveguide:WR90 for E, the file of its "
        "far field, or a saved probe's name. "
        "Automatic: a point, unless the scan shows that it has a size.",
        parse=parse_probe,
        group="scan",
        example="loop:5mm",
        unset="Auto, or e.g. loop:5mm",
        suggestions=(),
        is_file=True,
    )
    distance: Length | None = option(
        None,
        "Distance",
        "From the source plane to the nearest scan point, in mm or in wavelengths. "
        "Automatic: the sources lie at the file's z = 0.",
        parse=_parse_positive_length,
        group="geometry",
        example="50mm",
    )
    fit_distance: bool = option(
        False,
        "Fit the distance",
        "Treat the distance as a first guess, and fit it to the data.",
        group="geometry",
    )
    ground: bool = option(
        False,
        "Ground plane",
        "The source plane is a perfect conductor, as on most circuit boards. "
        "Moments are reported without their images.",
        group="geometry",
    )
    ideal_bench: bool = option(
        False,
        "Trust the bench",
        "Take the height, the probe and the gain as stated, and fit none of the bench's faults.",
        group="geometry",
        methods=("dmmse",),
    )
    model: str = option(
        "auto",
        "Dipoles",
        "Electric dipoles are short currents; magnetic ones are loops and slots. "
        "Automatic: the data decide.",
        choices=("auto", "electric", "magnetic", "mixed"),
        group="geometry",
    )
    shape: Shape | None = option(
        None,
        "Known shape",
        "Find the currents on a shape instead of on a plane. Long in z: circle:R, area:R or a "
        "polygon's CSV file. Solid: plate:X,Y, box:X,Y,Z, cylinder:R,H, sphere:R, body.stl:mm or "
        "dish.obj+feed.obj:m. Add @x,y,z to move its centre.",
        parse=parse_shape,
        show=show_shape,
        group="geometry",
        example="sphere:50mm",
        unset="e.g. sphere:50mm",
        is_file=True,
    )
    axes: str | None = option(
        None,
        "Directions",
        "The dipole directions allowed. Automatic: those in the plane that the measured "
        "components can see; on a ground plane electric dipoles stand upright.",
        parse=_parse_axes,
        group="geometry",
        example="xy",
    )
    spacing: Length | None = option(
        None,
        "Grid spacing",
        "Spacing of the source grid. Automatic: follows the scan's step and the distance.",
        parse=_parse_positive_length,
        group="method",
        example="0.1lambda",
    )
    region: Region | None = option(
        None,
        "Region",
        "Where sources may lie, as X0:X1,Y0:Y1. Automatic: under the whole scan.",
        parse=_parse_region,
        show=lambda ends: "{}:{},{}:{}".format(*ends),
        group="geometry",
        example="-50mm:50mm,-20mm:20mm",
    )
    elements: Places | None = option(
        None,
        "Array elements",
        "Solve at these places only, and judge each element: a CSV file with x_mm,y_mm and, for "
        "the design, amplitude_db,phase_deg; or columns x rows : pitch, centred on the origin or "
        "on a place added as @10mm,0mm.",
        parse=parse_elements,
        show=show_elements,
        group="geometry",
        example="6x6:33.6mm",
        unset="e.g. 6x6:33.6mm",
        is_file=True,
    )
    golden: Golden | None = option(
        None,
        "Golden unit",
        "A good unit of the same array, scanned in the same way, to judge the elements against.",
        parse=parse_golden,
        group="geometry",
        example="good.csv",
        unset="None",
        is_file=True,
    )
    method: str = option(
        "dmmse",
        "Method",
        "DMMSE finds the fewest sources and rejects glitches. Tikhonov, Landweber and the "
        "implicit iteration give a smooth map.",
        choices=("dmmse", "tikhonov", "landweber", "implicit"),
        group="method",
    )
    screen: bool = option(
        False,
        "Reject glitches first",
        "Leave out the samples that their neighbours cannot predict. DMMSE always does.",
        group="method",
        methods=("tikhonov", "landweber", "implicit"),
    )
    share_places: bool = option(
        False,
        "Share places",
        "Accepted for older scripts. A sweep's lines always share their sources where they can.",
        group="method",
        methods=("dmmse",),
    )
    extrapolation: str = option(
        "vector",
        "Extrapolation",
        "For a spatial spectrum: treat complex amplitudes whole, or their two parts apart.",
        choices=("vector", "scalar"),
        group="method",
        methods=("dmmse",),
    )
    amplitude_error: float | None = option(
        None,
        "Amplitude error",
        "The largest error of a sample, as a share of the peak. Stating any error adds error "
        "bands, by solving again.",
        parse=number(0, 1),
        example="0.05",
        **_ERRORS,
    )
    phase_error: float | None = option(
        None,
        "Phase error (°)",
        "The largest error of a sample's phase, in degrees.",
        parse=lambda text: number(0, 180)(text.removesuffix("deg").removesuffix("°")),
        example="5",
        **_ERRORS,
    )
    position_error: Length | None = option(
        None,
        "Position error",
        "The largest error of the probe's place, along each axis.",
        parse=_parse_positive_length,
        example="0.2mm",
        **_ERRORS,
    )
    error_runs: int | None = option(
        None,
        "Runs",
        "How often to solve again for the error bands. Automatic: 20.",
        parse=number(3, 1000, whole=True),
        example="20",
        group="errors",
    )
    weight: float | None = option(
        None,
        "Weight",
        "Tikhonov's weight, as a share of ‖A‖². Automatic: the most probable for the data.",
        parse=_POSITIVE,
        group="expert",
        methods=("tikhonov",),
        example="1e-3",
    )
    step: float | None = option(
        None,
        "Step μ",
        "The iteration's step, times ‖A‖². Landweber converges below 2. Automatic: 1 for "
        "Landweber, and by trials for the implicit scheme.",
        parse=_POSITIVE,
        example="1",
        **_ITERATIVE,
    )
    step_trials: bool = option(
        False,
        "Choose μ by trials",
        "Run a series of steps for a few iterations, and take the least of a spline through "
        "their last changes.",
        group="expert",
        methods=("landweber",),
    )
    stop: str = option(
        "either",
        "Stop at",
        "Stop when the residual reaches the noise, when the solution changes by less than "
        "0.1 %, or at whichever comes first.",
        choices=("either", "noise", "change"),
        **_ITERATIVE,
    )
    iterations: int | None = option(
        None,
        "Most iterations",
        "The iteration limit. Automatic: 2000 for Landweber, 200 for the implicit scheme, 1000 "
        "for the published descent.",
        parse=number(1, 1e6, whole=True),
        group="expert",
        methods=("landweber", "implicit", "dmmse"),
        example="500",
    )
    form: str = option(
        "auto",
        "Form",
        "Presets of the published objective. Dual: few wrong samples and few sources. Sparse: "
        "least squares and few sources. Robust: few wrong samples and a smooth solution. "
        "Quadratic: Tikhonov's.",
        choices=("auto", "dual", "sparse", "robust", "quadratic"),
        **_DMMSE,
    )
    solver: str = option(
        "auto",
        "Solver",
        "Automatic DMMSE needs no parameters. 'reweighted' and 'descent' (the published one) "
        "minimise the published objective on the grid; setting α, β, q or γ² selects the first.",
        choices=("auto", "reweighted", "descent"),
        **_DMMSE,
    )
    alpha1: float | None = option(
        None,
        "α₁",
        "Residual scale, with the field's peak at 0.18 as in the published experiment. "
        "'inf' gives least squares.",
        parse=_SCALE,
        example="0.1",
        **_DMMSE,
    )
    alpha2: float | None = option(
        None,
        "α₂",
        "Amplitude scale, with a strong source near 1. 'inf' gives a smooth solution.",
        parse=_SCALE,
        example="0.1",
        **_DMMSE,
    )
    gamma2: float | None = option(
        None,
        "γ²",
        "Weight of the solution's extent against the misfit.",
        parse=_POSITIVE,
        example="0.1",
        **_DMMSE,
    )
    beta1: float | None = option(
        None,
        "β₁",
        "Shape of the residual's cost: 0 is the myriad, 1 a smoothed L1, −2 Demidenko's.",
        parse=_BETA,
        example="0",
        **_DMMSE,
    )
    beta2: float | None = option(
        None, "β₂", "Shape of the solution's cost, as for β₁.", parse=_BETA, example="0", **_DMMSE
    )
    q: float | None = option(
        None,
        "q",
        "Sharpness of both costs near zero.",
        parse=number(1, 8),
        example="2",
        **_DMMSE,
    )
    real_amplitudes: bool = option(
        False,
        "Real amplitudes",
        "All sources are in phase or opposed, as in the published experiments. Their common "
        "phase is found from the data.",
        **_DMMSE,
    )

    @property
    def uses_published_objective(self) -> bool:
        given = (self.alpha1, self.alpha2, self.gamma2, self.beta1, self.beta2, self.q)
        chosen = self.solver != "auto" or self.form != "auto" or self.real_amplitudes
        return chosen or any(value is not None for value in given)

    def lists_sources(self, has_phase: bool) -> bool:
        """Whether this is the automatic DMMSE, with the places left to it."""
        is_published = self.uses_published_objective and has_phase
        return self.method == "dmmse" and not self.elements and not is_published

    @property
    def states_errors(self) -> bool:
        return bool(self.amplitude_error or self.phase_error or self.position_error)

    def idle(self, given: Iterable[str]) -> list[str]:
        """Those of the given settings that have no effect on the chosen method."""
        declared = options_of(Settings)
        return [n for n in given if declared[n].methods and self.method not in declared[n].methods]

    def check_golden(self, scan: Scan) -> None:
        if self.golden:
            self.golden.check(scan, bool(self.elements))

    def refuse_plane_settings(self, what: str, allowed: tuple[str, ...] = ()) -> None:
        for name in set(as_text(self)) & set(PLANE_SETTINGS) - set(allowed):
            raise InputError(f"{flag(name)} does not apply to {what}. Leave it out.", name)
