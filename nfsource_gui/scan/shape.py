"""A known shape that carries the currents, in the scan file's own frame."""

from dataclasses import dataclass

import numpy as np

from nfsource_gui.arrays import Reals

# The sizes that each shape takes. Flat ones are cross-sections of something long in z.
SIZES = {
    "circle": ("radius",),
    "area": ("radius",),
    "plate": ("x", "y"),
    "box": ("x", "y", "z"),
    "cylinder": ("radius", "height"),
    "sphere": ("radius",),
}
_FLAT = ("circle", "polygon", "area")


@dataclass(frozen=True)
class Shape:
    """A polygon's corners, or three for each triangle of a mesh, are packed in `corner_bytes`."""

    kind: str
    sizes: tuple[float, ...] = ()
    centre: tuple[float, float, float] = (0.0, 0.0, 0.0)
    corner_bytes: bytes = b""

    @property
    def is_flat(self) -> bool:
        return self.kind in _FLAT

    @property
    def corners(self) -> Reals:
        return np.frombuffer(self.corner_bytes, "<f8").reshape(-1, 3)
