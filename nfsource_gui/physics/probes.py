"""What a probe of finite size reads: a weighted sum of the field at a few places around it."""

from dataclasses import dataclass

import numpy as np

from nfsource_gui.arrays import Reals
from nfsource_gui.errors import InputError
from nfsource_gui.scan.units import Length, parse_length

_SHAPES = {"loop": "H", "dipole": "E"}


@dataclass(frozen=True)
class Probe:
    """A loop of diameter `size`, which reads H, or a dipole of length `size`, which reads E."""

    shape: str
    size: Length

    @property
    def field(self) -> str:
        return _SHAPES[self.shape]

    def __str__(self) -> str:
        return f"{self.shape}:{self.size}"


def parse_probe(text: str) -> Probe:
    shape, _, size = (part.strip() for part in text.partition(":"))
    if shape.lower() not in _SHAPES or not size:
        raise InputError(f"'{text}' is no saved probe, and no size as in loop:5mm or dipole:5mm.")
    if (length := parse_length(size)).value <= 0:
        raise InputError(f"The size in '{text}' must be above zero.")
    return Probe(shape.lower(), length)


def unit_taps(component: int) -> Reals:
    """Offsets (n, 3), for a size of 1, at which the field's mean is the probe's reading.

    A loop reads the flux through its disc, and a short dipole the field along it under a
    triangular current. These are the Gauss rules of degree three for those two weights.
    """
    axis = component % 3
    if component < 3:
        return np.outer((-1.0, 1.0), np.eye(3)[axis] / 24**0.5)
    across = np.delete(np.eye(3), axis, axis=0) / np.sqrt(8)
    return np.vstack([across, -across])


def probe_sizes(
    probe: Probe | None, components: tuple[str, ...], wavelength: float
) -> tuple[float, ...]:
    """The probe's size for each component, and 0 for those of the field that it does not read."""
    if probe is None:
        return ()
    sizes = tuple(probe.size.metres(wavelength) * (name[0] == probe.field) for name in components)
    if not any(sizes):
        other = next(shape for shape in _SHAPES if shape != probe.shape)
        raise InputError(
            f"A {probe.shape} reads {probe.field}, but the scan holds {', '.join(components)}. "
            f"Give the probe as {other}:{probe.size}, or name the components anew.",
            "probe",
        )
    return sizes
