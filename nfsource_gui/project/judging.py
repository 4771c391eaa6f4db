"""The options that say what a result is judged against: a layout, a limit and a chamber."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from nfsource_gui.board.board import PlacedBoard
from nfsource_gui.board.parts import UNITS
from nfsource_gui.board.reading import parse_layers, read_layout
from nfsource_gui.declared import from_text, number, option
from nfsource_gui.emc.cable import parse_cable
from nfsource_gui.emc.chamber_tables import read_chamber
from nfsource_gui.emc.limits import STANDARDS, make_limit
from nfsource_gui.emc.net_odds import find_net
from nfsource_gui.errors import InputError
from nfsource_gui.project.notes import Notes
from nfsource_gui.scan.units import parse_metres


def _parse_origin(text: str) -> tuple[float, float]:
    if text.count(",") != 1:
        raise InputError(f"'{text}' must read X,Y, as in 10mm,-5mm.")
    x, y = map(parse_metres, text.split(","))
    return x, y


@dataclass(frozen=True)
class Judging:
    layout: str | None = option(
        None,
        "Layout",
        "A KiCad board, or a folder or ZIP of Gerbers with a placement file and a netlist.",
        example="FILE",
        is_file=True,
    )
    layout_origin: tuple[float, float] | None = option(
        None,
        "Corner",
        "Where the outline's lower left corner lies in the scan. Default: 0,0.",
        parse=_parse_origin,
        example="10mm,5mm",
    )
    layout_turn: float | None = option(
        None,
        "Turn",
        "The board's turn about that corner, in degrees anticlockwise.",
        parse=number(-360, 360),
        example="90",
    )
    layout_side: str | None = option(
        None, "Side", "The side that faces the probe. Default: top.", choices=("top", "bottom")
    )
    layout_layers: dict[str, str] | None = option(
        None,
        "Layers",
        "The Gerbers of the top, the bottom and the outline, where that is unclear.",
        parse=parse_layers,
        example="top=a.gbr,outline=c.gbr",
    )
    layout_unit: str | None = option(
        None, "Placement unit", "For a placement file that states none.", choices=tuple(UNITS)
    )
    limit: str | None = option(
        None,
        "Limit",
        f"{', '.join(STANDARDS)}, or a table with frequency_mhz,limit_dbuv_per_m.",
        example="cispr32-b",
        is_file=True,
    )
    site_distance: float | None = option(
        None, "Site distance", "3m, the default, or 10m.", parse=parse_metres, example="10m"
    )
    site_flat: bool = option(
        False, "Flat on the table", "The board is tested only lying flat, and not on its edges too."
    )
    cable: str | None = option(
        None,
        "Cable",
        "A cable's length, and a clamp's largest r.m.s. reading on it, as a value or a spectrum's "
        "file. End with :lying or :hanging if its route on the site is known.",
        example="1m:30uA",
    )
    chamber: str | None = option(
        None,
        "Chamber",
        "A test site's result, as frequency_mhz,level_dbuv_per_m. Its failed lines lead.",
        example="FILE",
        is_file=True,
    )


def judged(notes: Notes, texts: Mapping[str, str], remark: Callable[[str], object]) -> Notes:
    """The notes with what these options give. `remark` is told of guesses and warnings."""
    given, layout, limit = from_text(Judging, texts), notes.layout, notes.limit
    if given.layout:
        board = read_layout(Path(given.layout), given.layout_layers, given.layout_unit)
        layout = PlacedBoard(board)
    elif given.layout_layers or given.layout_unit:
        raise InputError("A layout's layers and unit need its files too. Give them with --layout.")
    if layout:
        for text in layout.board.remarks:
            remark(f"Note on {layout.board.name}: {text}")
        for text in layout.board.warnings:
            remark(f"Warning on {layout.board.name}: {text}")
        layout = replace(
            layout,
            origin=given.layout_origin or layout.origin,
            turn=layout.turn if given.layout_turn is None else given.layout_turn,
            bottom_up=given.layout_side == "bottom" if given.layout_side else layout.bottom_up,
        )
    elif any(name.startswith("layout_") for name in texts):
        raise InputError("A layout's place needs the layout too. Give it with --layout.")
    if given.limit:
        limit = make_limit(given.limit, given.site_distance, given.site_flat, remark)
    elif given.site_distance or given.site_flat:
        raise InputError("A test site needs its limit too. Give it with --limit.")
    cable = notes.limit.cable if notes.limit else None
    if given.cable:
        cable = parse_cable(given.cable, cable)
    if limit:
        limit = replace(limit, cable=cable)
    elif cable:
        raise InputError("A cable's margin needs a limit too. Give it with --limit.")
    chamber = notes.chamber
    if given.chamber:
        chamber = read_chamber(Path(given.chamber))
        for text in chamber.remarks:
            remark(f"Note on {chamber.name}: {text}")
    return replace(notes, layout=layout, limit=limit, chamber=chamber)


def asking(notes: Notes, net: str | None) -> Notes:
    """The notes for a report that also says whether this net radiates."""
    if not net:
        return notes
    if notes.layout is None:
        raise InputError("A question about a net needs the layout too. Give it with --layout.")
    return replace(notes, asked_net=find_net(notes.layout.board, net))
