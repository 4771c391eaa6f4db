"""A circuit board's layout, and where it lies under the scan."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from nfsource_gui.arrays import Indices, Phasors, Reals
from nfsource_gui.errors import InputError
from nfsource_gui.formats.files.limits import check_limit

TOP, BOTTOM, INNER = range(3)
MOST_PIECES = 1_000_000
_LARGEST_BOARD = 10.0


@dataclass(frozen=True, eq=False)
class Board:
    """Places are x + jy in metres from the outline's lower left corner, seen from the top.

    Each part has a centre, half its size along its own axes as one complex number, and a turn of
    size 1. Copper is round-ended pieces (n, 2) with widths; a net's index may be −1.
    """

    name: str
    references: tuple[str, ...]
    bodies: Phasors  # (parts, 3)
    sides: Indices
    nets: tuple[str, ...]
    copper: Phasors
    widths: Reals
    copper_nets: Indices
    layers: Indices
    outline: Phasors  # (n, 2)

    @property
    def corners(self) -> Phasors:
        """Of each part's body: (parts, 4)."""
        centre, half, turn = self.bodies.T[..., None]
        return np.asarray(centre + turn * np.hstack([half, -half.conj(), -half, half.conj()]))


@dataclass
class BoardBuilder:
    """Gathers a layout in millimetres, with y upwards."""

    parts: list[tuple[str, complex, complex, complex, int]] = field(default_factory=list)
    copper: list[tuple[complex, complex, float, str, int]] = field(default_factory=list)
    outline: list[tuple[complex, complex]] = field(default_factory=list)

    def add_copper(self, points: Sequence[complex], width: float, net: str, layer: int) -> None:
        self.copper += [(a, b, width, net, layer) for a, b in pairwise(points)]
        check_limit(len(self.copper), MOST_PIECES, "pieces of copper or more")

    def add_pad(self, centre: complex, size: complex, turn: complex, net: str, layer: int) -> None:
        reach = (size.real - size.imag) / 2 * (1 if size.real > size.imag else 1j) * turn
        self.add_copper([centre - reach, centre + reach], min(size.real, size.imag), net, layer)

    def add_outline(self, points: Sequence[complex]) -> None:
        self.outline += pairwise(points)
        check_limit(len(self.outline), MOST_PIECES, "pieces of outline or more")

    def build(self, name: str) -> Board:
        outline = np.reshape(np.array(self.outline, complex), (-1, 2))
        copper = np.reshape(np.array([piece[:2] for piece in self.copper], complex), (-1, 2))
        bodies = np.reshape(np.array([part[1:4] for part in self.parts], complex), (-1, 3))
        if not len(outline):
            raise InputError("It has no board outline, from whose corner its parts are measured.")
        corner = complex(outline.real.min(), outline.imag.min())
        outline, copper = (outline - corner) / 1e3, (copper - corner) / 1e3
        bodies, widths = (
            (bodies - (corner, 0, 0)) / (1e3, 1e3, 1),
            np.array([c[2] / 1e3 for c in self.copper]),
        )
        if not all(
            (np.abs(own) < _LARGEST_BOARD).all() for own in (outline, copper, bodies, widths)
        ):
            raise InputError(f"It is over {_LARGEST_BOARD:g} m wide, or damaged. Check its unit.")
        nets = {net: n for n, net in enumerate(sorted({piece[3] for piece in self.copper} - {""}))}
        return Board(
            name,
            tuple(part[0] for part in self.parts),
            bodies,
            np.array([part[4] for part in self.parts], np.intp),
            tuple(nets),
            copper,
            widths,
            np.array([nets.get(piece[3], -1) for piece in self.copper], np.intp),
            np.array([piece[4] for piece in self.copper], np.intp),
            outline,
        )


def arc(centre: complex, start: complex, radians: float) -> list[complex]:
    count = min(int(abs(radians) * 4), 30) + 2
    points: list[complex] = (
        centre + (start - centre) * np.exp(1j * np.linspace(0, radians, count))
    ).tolist()
    return points


@dataclass(frozen=True)
class PlacedBoard:
    """As the probe sees it, the outline's lower left corner lies at `origin`, and the board is
    turned about it by `turn` degrees anticlockwise. Bottom up, it is flipped left to right."""

    board: Board
    origin: tuple[float, float] = (0.0, 0.0)
    turn: float = 0.0
    bottom_up: bool = False
    opacity: float = 0.7

    def placed(self, places: Phasors) -> Phasors:
        seen = self.board.outline.real.max() - places.conj() if self.bottom_up else places
        return np.asarray(complex(*self.origin) + seen * np.exp(1j * np.radians(self.turn)))

    def on_board(self, places: Phasors) -> Phasors:
        seen = (places - complex(*self.origin)) * np.exp(-1j * np.radians(self.turn))
        return np.asarray(self.board.outline.real.max() - seen.conj() if self.bottom_up else seen)

    def moving(self, shown: Sequence[complex], wanted: Sequence[complex]) -> "PlacedBoard":
        """Turned and shifted so that two places of the drawing come to the wanted ones."""
        if shown[0] == shown[1] or wanted[0] == wanted[1]:
            raise InputError("The two points must differ, on the layout and on the scan.")
        angle = float(np.angle((wanted[1] - wanted[0]) / (shown[1] - shown[0])))
        origin = sum(wanted) / 2 + (complex(*self.origin) - sum(shown) / 2) * np.exp(1j * angle)
        turn = (self.turn + float(np.degrees(angle)) + 180) % 360 - 180
        return replace(self, origin=(float(origin.real), float(origin.imag)), turn=turn)
