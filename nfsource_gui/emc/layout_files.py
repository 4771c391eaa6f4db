"""Opening a layout: a KiCad board, or the Gerbers and placement file of one folder."""

import csv
from pathlib import Path

from nfsource_gui.emc.board import Board, BoardBuilder
from nfsource_gui.emc.gerber import align_placement, gerber_role, read_gerber, read_placement
from nfsource_gui.emc.kicad import read_kicad
from nfsource_gui.errors import InputError
from nfsource_gui.formats.files.limits import check_limit
from nfsource_gui.formats.files.text import whole_text
from nfsource_gui.formats.registry import naming

_MOST_BYTES = 100_000_000
_SUFFIXES = (".gbr", ".gtl", ".gbl", ".gko", ".gm1", ".csv")


def _text(path: Path) -> str:
    check_limit(path.stat().st_size, _MOST_BYTES, "bytes")
    return whole_text(path)


def _read_folder(folder: Path, builder: BoardBuilder) -> str:
    roles = []
    for path in sorted(own for own in folder.iterdir() if own.suffix.lower() in _SUFFIXES):
        text = _text(path)
        if path.suffix.lower() == ".csv":
            read_placement(text, builder)
        elif (role := gerber_role(path.name, text)) is not None:
            roles.append(role)
            read_gerber(text, role, builder)
    if not roles or len(set(roles)) < len(roles):
        raise InputError("It must be a KiCad board, or a folder with the Gerbers of one board.")
    return align_placement(builder)


def read_layout(path: Path) -> tuple[Board, str]:
    """The board, and what had to be assumed, if anything. One Gerber stands for its folder."""
    builder, guess = BoardBuilder(), ""
    with naming(path):
        try:
            if path.is_dir() or path.suffix.lower() in _SUFFIXES:
                path = path.resolve(strict=True)
                guess = _read_folder(path := path if path.is_dir() else path.parent, builder)
            elif (text := _text(path)).lstrip().startswith("(kicad_pcb"):
                read_kicad(text, builder)
            else:
                raise InputError("It is no KiCad board (.kicad_pcb) and no Gerber file.")
            return builder.build(path.name), guess
        except InputError:
            raise
        except (ValueError, LookupError, TypeError, ArithmeticError, csv.Error) as error:
            raise InputError(f"It is a damaged or cut-off layout ({str(error)[:80]}).") from None
