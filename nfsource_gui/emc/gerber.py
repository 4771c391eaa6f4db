"""Gerber files of the outer copper and the outline, and a placement file beside them."""

import cmath
import csv
import math
import re

import numpy as np

from nfsource_gui.emc.board import BOTTOM, TOP, BoardBuilder, arc
from nfsource_gui.errors import InputError

OUTLINE = -1
_ROLES = {
    OUTLINE: r"FileFunction,Profile|edge.?cuts|outline|\.gko$|\.gm1$",
    TOP: r"FileFunction,Copper,L\d+,Top|f.cu\b|\.gtl$",
    BOTTOM: r"FileFunction,Copper,L\d+,Bot|b.cu\b|\.gbl$",
}
_WORD = re.compile(r"([XYIJDG])([-+]?\d+)")
_PLACEMENT = ("ref|designator", "pos ?x|mid ?x", "pos ?y|mid ?y", "side|layer")
# In mm: half the size of a part of which only the centre is known.
_UNKNOWN_BODY = 0.5 + 0.5j


def gerber_role(name: str, text: str) -> int | None:
    """TOP, BOTTOM or OUTLINE, by what the file says of itself or else by its name."""
    said = re.search(r"FileFunction,[^*]*", text[:3000])
    about = said[0] if said else name
    roles = [role for role, form in _ROLES.items() if re.search(form, about, re.IGNORECASE)]
    return roles[0] if roles and "%FS" in text else None


def read_gerber(text: str, role: int, builder: BoardBuilder) -> None:
    """Draws and flashes. Pours are left out, and every pad is drawn with round ends."""
    if not (form := re.search(r"%FSL?AX\d(\d)", text)):
        raise InputError("Its Gerber is incremental, or drops trailing zeros. Export it anew.")
    unit = 25.4 if "%MOIN" in text else 1.0
    scale, sizes, size, net = unit / 10 ** int(form[1]), {}, 0j, ""
    here, mode, operation, in_pour, is_clear = 0j, 1, 2, False, False
    for command in (own.strip("%\r\n ") for own in re.sub(r"%AM[^%]*%", "", text).split("*")):
        if found := re.match(r"ADD(\d+)(\w+),?(.*)", command):
            numbers = [float(own) * unit for own in found[3].split("X") if own] or [0.0]
            across, up = numbers[0], numbers[found[2] in ("R", "O")]
            if found[2] == "RoundRect":
                across, up = (2 * (max(map(abs, numbers[n:9:2])) + numbers[0]) for n in (1, 2))
            sizes[int(found[1])] = complex(across, up)
        elif command.startswith(("TO.N,", "TD")):
            net = command[5:].partition(",")[0] if command[1] == "O" else ""
        elif command in ("LPC", "LPD"):
            is_clear = command == "LPC"
        elif re.fullmatch(r"(?:[XYIJDG][-+]?\d+)+", command) and not command.startswith("G04"):
            words = {letter: int(number) for letter, number in _WORD.findall(command)}
            code, draw = words.get("G", 0), words.get("D", operation)
            mode, in_pour = code if 0 < code < 4 else mode, code == 36 or (in_pour and code != 37)
            if draw >= 10 or not words.keys() & set("XYD"):
                size = sizes.get(draw, size)
                continue
            x, y = (
                words[a] * scale if a in words else own
                for a, own in zip("XY", (here.real, here.imag), strict=True)
            )
            start, here, operation = here, complex(x, y), draw
            points = [start, here]
            if mode > 1 and (offset := complex(words.get("I", 0), words.get("J", 0)) * scale):
                angle = cmath.phase((here - start - offset) / -offset) * (1 if mode == 3 else -1)
                points = arc(start + offset, start, (angle % math.tau or math.tau) * (2 * mode - 5))
            if draw == 1 and role == OUTLINE:
                builder.add_outline(points)
            elif draw == 1 and not (in_pour or is_clear):
                builder.add_copper(points, size.real, net, role)
            elif draw == 3 and role != OUTLINE and not is_clear:
                builder.add_pad(here, size, 1, net, role)


def read_placement(text: str, builder: BoardBuilder) -> None:
    """KiCad's or JLCPCB's CSV. Any other text adds nothing."""
    header, *rows = [row for row in csv.reader(text.splitlines()) if row] or [[]]
    found = [
        [i for i, name in enumerate(header) if re.match(f, name.strip(), re.I)] for f in _PLACEMENT
    ]
    for row in rows if all(found) else ():
        reference, x, y, side = (row[own[0]].strip() for own in found)
        place = complex(*(float(own.removesuffix("mm")) for own in (x, y)))
        builder.parts.append((reference, place, _UNKNOWN_BODY, 1, int(side[:1] in "bB")))


def align_placement(builder: BoardBuilder) -> str:
    """A placement file may count from the board's corner while its Gerbers do not."""
    outline, places = np.array(builder.outline), np.array([part[1] for part in builder.parts])
    if not outline.size or not places.size:
        return ""
    low, high = (complex(f(outline.real), f(outline.imag)) for f in (np.min, np.max))
    for shift in (0j, low):
        own = places + shift
        if (
            np.mean(
                ((own - low).real > -1)
                & ((own - low).imag > -1)
                & ((high - own).real > -1)
                & ((high - own).imag > -1)
            )
            > 0.8
        ):
            builder.parts = [(part[0], part[1] + shift, *part[2:]) for part in builder.parts]
            return "Its parts are taken to count from the outline's corner." * bool(shift)
    raise InputError("Its parts lie outside its outline. Export both with the same origin, in mm.")
