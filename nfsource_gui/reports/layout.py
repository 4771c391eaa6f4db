"""What was read of a board's layout, as sentences and as report keys."""

from typing import Any

from nfsource_gui.analysis.model.result import Notice, Result
from nfsource_gui.board.board import Board, PlacedBoard
from nfsource_gui.emc.map_ranking import as_drawn
from nfsource_gui.reports.wording import counted, listed
from nfsource_gui.scan.units import format_length


def contents_text(board: Board) -> str:
    width, height = (f"{round(length * 1e3, 1):g}" for length in board.size)
    parts = counted(len(board.references), "part")
    return f"{width} × {height} mm, {parts}, {counted(len(board.nets), 'net')}"


def files_text(board: Board) -> str:
    return f"From {listed(board.files)}." if board.files else ""


def board_facts(board: Board) -> list[tuple[str, str]]:
    facts = [("Layout", f"{board.name}: {contents_text(board)}")]
    if board.files:
        facts.append(("Layout files", listed(board.files)))
    return facts


def layout_facts(layout: PlacedBoard | None, result: Result | None = None) -> list[tuple[str, str]]:
    """What was read, where it lies, and what was assumed."""
    if layout is None:
        return []
    x, y = map(format_length, layout.origin)
    side = ", bottom side up" if layout.bottom_up else ""
    place = f"Its corner at {x}, {y}, turned by {layout.turn:g}°{side}"
    if (fitted := as_drawn(layout, result).origin) != layout.origin:
        place += (
            f". The fit puts that corner at {fitted[0] * 1e3:z.2f} mm, {fitted[1] * 1e3:z.2f} mm"
        )
    return [
        *board_facts(layout.board),
        ("Layout's place", place),
        *(("Layout note", remark) for remark in layout.board.remarks),
    ]


def layout_warnings(layout: PlacedBoard | None) -> list[Notice]:
    if layout is None:
        return []
    return [Notice("layout", f"{layout.board.name}: {text}") for text in layout.board.warnings]


def layout_entry(layout: PlacedBoard) -> dict[str, Any]:
    board = layout.board
    return {
        "name": board.name,
        "parts": len(board.references),
        "nets": len(board.nets),
        "size_m": list(board.size),
        "origin_m": list(layout.origin),
        "files": list(board.files),
        "remarks": list(board.remarks),
    }
