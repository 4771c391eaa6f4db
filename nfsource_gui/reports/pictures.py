"""Fields as pictures with axes and units, ready to draw. Lengths are in mm."""

from dataclasses import dataclass, replace

import numpy as np

from nfsource_gui.arrays import Flags, Phasors, Reals, decibels
from nfsource_gui.reports.raster import ScanRaster
from nfsource_gui.reports.unrolled import channel_name
from nfsource_gui.reports.wording import component_name
from nfsource_gui.scan.scan import Scan
from nfsource_gui.scan.units import format_si

MODES = ("dB", "Magnitude", "Phase", "Real part", "Imaginary part")
# With a narrower scale, mere noise would look like a pattern.
_LEAST_RANGE_DB = 15.0


@dataclass(frozen=True, eq=False)
class Picture:
    """`image` is (across, up), NaN where there is no value; one of its sides is 1 for a line."""

    title: str
    image: Reals
    centres: tuple[Reals, Reals]
    axis_names: tuple[str, str]
    label: str
    levels: tuple[float, float]
    colours: str = "sequential"  # or faint, diverging, cyclic
    axis_units: tuple[str, str] = ("mm", "mm")
    band: Reals | None = None  # lower and upper values, drawn only for a line
    runs_leftwards: bool = False  # the first axis, so that a view from behind is not mirrored
    focus: Reals | None = None  # the lowest and highest corner of the first view, if not the whole

    def axis_label(self, axis: int) -> str:
        return self.axis_names[axis] + f" ({self.axis_units[axis]})" * bool(self.axis_units[axis])

    def place_text(self, axis: int, value: float) -> str:
        return f"{self.axis_names[axis]} = {value:.4g} {self.axis_units[axis]}".strip()

    def position_text(self, place: tuple[float, float]) -> str:
        axes = (0, 1) if self.line_axis is None else (self.line_axis,)
        return ", ".join(self.place_text(axis, place[axis]) for axis in axes)

    @property
    def line_axis(self) -> int | None:
        """The axis along which a line runs; None for a map."""
        return None if min(self.image.shape) > 1 else int(np.argmax(self.image.shape))


@dataclass(frozen=True)
class FieldView:
    """How a field is shown. `component` None is the total of the scan's first kind of field."""

    component: str | None = None
    mode: str = "dB"
    range_db: float = 40.0
    layer: int = 0


def shown_components(scan: Scan, view: FieldView) -> list[int]:
    if view.component in scan.components:
        return [scan.components.index(view.component)]
    return [i for i, name in enumerate(scan.components) if name[0] == scan.components[0][0]]


def _shown(scan: Scan, values: Phasors, view: FieldView) -> tuple[Phasors, str]:
    chosen = shown_components(scan, view)
    if len(chosen) == 1:
        return values[:, chosen[0]], component_name(scan.components[chosen[0]])
    sizes = np.abs(values[:, chosen])
    total = np.where(
        np.isnan(sizes).all(axis=1), np.nan, np.hypot.reduce(np.nan_to_num(sizes), axis=1)
    )
    return total, f"total {scan.components[0][0]}"


def prefixed(peak: float, unit: str) -> tuple[float, str]:
    """A factor and unit that keep numbers near `peak` short."""
    if unit == "rel." or not peak:
        return 1.0, unit
    number, with_prefix = format_si(peak, unit, 6).split(" ")
    return float(number) / peak, with_prefix


def spanning(picture: Picture, measured: Picture) -> Picture:
    """With no colours spent on levels under the lowest of the `measured` map. Both are in dB."""
    low, high = picture.levels
    lowest = float(np.nanmin(measured.image, initial=high))
    return replace(picture, levels=(max(low, min(np.floor(lowest), high - _LEAST_RANGE_DB)), high))


def field_picture(
    title: str,
    scan: Scan,
    raster: ScanRaster,
    values: Phasors,
    view: FieldView,
    trusted: Flags | None = None,
    own_scale: bool = False,
) -> Picture:
    """`values` are shaped like the scan's. The scale follows the scan's `trusted` samples, so
    that measured and modelled fields share it and glitches do not stretch it. A residual needs its
    `own_scale` to show whether it is noise."""
    shown, name = _shown(scan, values, view)
    if scan.directions is not None:
        name = channel_name(scan, raster.layer_names[view.layer])
    reference = values if own_scale else scan.values
    reference = reference if trusted is None else np.where(trusted, reference, 0)
    in_layer = np.abs(_shown(scan, reference, view)[0][raster.layer == view.layer])
    peak = float(np.nanmax(in_layer, initial=0.0)) or 1.0
    unit = scan.unit(scan.components[shown_components(scan, view)[0]])
    factor, shown_unit = prefixed(peak, unit)
    mode = view.mode if np.iscomplexobj(shown) or view.mode == "dB" else "Magnitude"
    colours = "sequential"
    if mode == "dB":
        one, label = (1.0, "dB, relative") if unit == "rel." else (1e-6, f"dBµ{unit}")
        top = float(np.ceil(decibels(np.array(peak), one)))
        numbers, levels = decibels(shown, one), (top - view.range_db, top)
    elif mode == "Phase":
        numbers, label, levels, colours = np.degrees(np.angle(shown)), "°", (-180, 180), "cyclic"
    elif mode == "Magnitude":
        numbers, label, levels = np.abs(shown) * factor, shown_unit, (0.0, peak * factor)
    else:
        numbers = (shown.real if mode == "Real part" else shown.imag) * factor
        label, levels, colours = shown_unit, (-peak * factor, peak * factor), "diverging"
    quantity = "Level" if mode == "dB" else mode
    return Picture(
        f"{title}, {name}",
        raster.image(numbers, view.layer),
        raster.centres,
        raster.axis_names,
        f"{quantity} ({label})",
        levels,
        colours,
        raster.axis_units,
    )
