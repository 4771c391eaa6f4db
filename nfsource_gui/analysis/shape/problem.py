"""A scan around a known shape as the scaled vector and operator that solvers take."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from nfsource_gui.analysis.model.settings import Settings
from nfsource_gui.analysis.posing.geometry import local_components
from nfsource_gui.analysis.posing.problem import MOST_BYTES
from nfsource_gui.arrays import Reals
from nfsource_gui.errors import InputError
from nfsource_gui.physics.currents import element_matrices
from nfsource_gui.physics.green import IMPEDANCE
from nfsource_gui.physics.probes import Taps, component_taps
from nfsource_gui.physics.shapes import Elements, cut_up, default_spacing, encloses
from nfsource_gui.scan.layout import find_layout
from nfsource_gui.scan.probe import Probe
from nfsource_gui.scan.scan import Scan
from nfsource_gui.scan.shape import Shape
from nfsource_gui.solvers.linear.tikhonov import WeightRule
from nfsource_gui.solvers.operator import ViewsOperator
from nfsource_gui.solvers.steps import Step, Steps

MOST_SAMPLES_PER_VIEW = 8000
# The default area's radius, as a share of the nearest probe's distance from the centre.
_AREA_SHARE = 0.14
_TAPERED_SHARE = 0.3


def uses_shape(scan: Scan, settings: Settings) -> bool:
    return settings.shape is not None or scan.views is not None


@dataclass(frozen=True, eq=False)
class ShapePlan:
    """`distance` is from the shape to the nearest probe."""

    shape: Shape
    elements: Elements
    spacing: float
    distance: float
    peak_bytes: int
    probes: tuple[Taps, ...]

    @property
    def weight_rule(self) -> WeightRule:
        """An area can fit any model error with huge currents that cancel, if it is let."""
        return WeightRule(1e-2) if self.elements.grid else WeightRule(1e-5, exponent=2)

    @property
    def description(self) -> str:
        return "map" if self.elements.grid else "outline" if self.shape.is_flat else "surface"

    @property
    def directions(self) -> int:
        return 1 if self.shape.is_flat else 3


def _check_scan(scan: Scan, shape: Shape) -> None:
    if not scan.has_phase:
        raise InputError("Currents on a shape need a scan with phase.", "shape")
    if scan.directions is not None:
        raise InputError(
            f"A {shape.kind} or several views need a scan of Ex to Hz, not of a turning probe.",
            "shape",
        )
    if shape.is_flat and not set(scan.components) <= {"Ez", "Hx", "Hy"}:
        raise InputError(
            f"A {shape.kind} carries long currents along z, which make only Ez, Hx and Hy. Import "
            "those with --components, or choose a solid shape.",
            "shape",
        )
    if not shape.is_flat and len(np.unique(scan.view_index)) > 1:
        raise InputError("A solid shape takes one illumination. Choose it with --view.", "shape")
    if inside := int(encloses(shape, scan.points).sum()):
        raise InputError(
            f"{inside} probe points lie inside the {shape.kind}. Check its size.", "shape"
        )


def _probes(scan: Scan, probe: Probe | None, shape: Shape, elements: Elements) -> tuple[Taps, ...]:
    layout = find_layout(scan.points)
    heights = scan.points[:, layout.axes[2]]
    sides = np.sign(
        np.subtract.outer([heights.min(), heights.max()], elements.centres[:, layout.axes[2]])
    )
    if probe and probe.is_antenna and (shape.is_flat or np.ptp(sides)):
        raise InputError(
            f"A {probe.shape} probe must face a solid shape from one side. The scan does not say "
            "how it was turned on its way around.",
            "probe",
        )
    components, side = local_components(layout, scan.components), float(sides[0, 0]) or 1.0
    own = component_taps(components, probe, scan.wavelength, side)
    return tuple(taps.turned(np.eye(3)[list(layout.axes)]) for taps in own)


def plan_shape(scan: Scan, settings: Settings) -> ShapePlan:
    settings.refuse_plane_settings("a shape")
    reach = float(np.hypot(*scan.points[:, :2].T).min())
    if settings.shape is None and not reach:
        raise InputError("The scan has several views. Give the shape that they look at.", "shape")
    shape = settings.shape or Shape("area", (_AREA_SHARE * reach,))
    _check_scan(scan, shape)
    given = settings.spacing
    spacing = given.metres(scan.wavelength) if given else default_spacing(shape, scan.wavelength)
    elements, axes = cut_up(shape, spacing), 2 if shape.is_flat else 3
    nodes = elements.nodes.reshape(-1, 3)
    distance = float(KDTree(nodes[:, :axes]).query(scan.points[:, :axes])[0].min())
    if distance < spacing / 3:
        raise InputError(
            "A probe point touches the shape. Check its size, or narrow the spacing.", "shape"
        )
    samples = len(np.unique(scan.points, axis=0)) * len(scan.components)
    # At its peak, a solve holds about four complex copies of the matrix.
    peak_bytes = 64 * samples * len(elements) * (1 if shape.is_flat else 3)
    if peak_bytes > MOST_BYTES or samples > MOST_SAMPLES_PER_VIEW:
        raise InputError(
            f"{samples:,} samples on {len(elements):,} elements are past the limit of "
            f"{MOST_SAMPLES_PER_VIEW:,} samples and {MOST_BYTES // 2**30} GiB. Widen the "
            "spacing, or thin the scan.",
            "spacing",
        )
    probes = _probes(scan, settings.probe, shape, elements)
    return ShapePlan(shape, elements, spacing, distance, peak_bytes, probes)


@dataclass(frozen=True, eq=False)
class ShapeCoupling:
    """Samples run component by component, times `row_scale`. Amplitudes are (directions,
    elements, views), and an amplitude of 1 is a current density of `density_scale`."""

    plan: ShapePlan
    operator: ViewsOperator
    row_scale: Reals
    density_scale: Reals


def couple(scan: Scan, plan: ShapePlan) -> Steps[ShapeCoupling]:
    places, place_of = np.unique(scan.points, axis=0, return_inverse=True)
    count = len(scan.components)
    blocks = []
    for block in element_matrices(
        places, plan.probes, plan.elements, scan.wavenumber, plan.shape.is_flat
    ):
        blocks.append(block)
        yield Step("Integrating over the shape")
    matrix = np.concatenate(blocks, axis=1)
    row_scale = np.array([IMPEDANCE if name[0] == "H" else 1.0 for name in scan.components])
    # The norm of the amplitudes is then that of the current, whatever the elements' sizes.
    density_scale = plan.elements.sizes**-0.5
    if plan.elements.grid:
        # What the model cannot explain would otherwise gather at the area's rim.
        radii = np.linalg.norm(plan.elements.centres - plan.shape.centre, axis=1)
        density_scale *= np.clip((1 - radii / plan.shape.sizes[0]) / _TAPERED_SHARE, 0.02, 1)
    matrix *= row_scale[:, None, None, None] * density_scale
    peak = float(np.abs(matrix).max()) or 1.0
    rows = (np.arange(count)[:, None] * len(places) + place_of.ravel()).ravel()
    matrix = matrix.reshape(count * len(places), -1)
    matrix /= peak
    operator = ViewsOperator(matrix, rows, np.tile(scan.view_index, count))
    return ShapeCoupling(plan, operator, row_scale, density_scale / peak)
