"""KiCad boards, versions 5 to 9: one S-expression in millimetres, with y downwards."""

import cmath
import math
import re
from typing import Any

import numpy as np

from nfsource_gui.emc.board import BOTTOM, INNER, TOP, BoardBuilder, arc
from nfsource_gui.formats.files.limits import check_limit
from nfsource_gui.formats.files.progress import report

Node = list[Any]
_TOKEN = re.compile(r'[()]|"(?:[^"\\]|\\.)*+"|[^\s()"]+')
_LAYERS = {"F.Cu": TOP, "B.Cu": BOTTOM}
_MOST_DEPTH = 40


def _parsed(text: str) -> Node:
    stack: list[Node] = [[]]
    for token in _TOKEN.findall(text):
        if token == "(":
            stack.append([])
            check_limit(len(stack), _MOST_DEPTH, "levels of nesting or more")
        elif token == ")":
            done = stack.pop()
            stack[-1].append(done)
        else:
            stack[-1].append(token[1:-1] if token[0] == '"' else token)
    ((root,),) = stack
    return list(root)


def _each(node: Node, *names: str) -> list[Node]:
    return [own for own in node if isinstance(own, list) and own and own[0] in names]


def _first(node: Node, name: str) -> Node:
    return next((own[1:] for own in _each(node, name)), [])


def _point(words: Node) -> complex:
    return complex(float(words[0]), -float(words[1]))


def _turn(at: Node) -> complex:
    return cmath.rect(1, math.radians(float(at[2]))) if at[2:] and at[2] != "unlocked" else 1


def _through(start: complex, middle: complex, end: complex) -> list[complex]:
    ratio = (end - start) / (middle - start) if middle != start else 0j
    if abs(ratio.imag) < 1e-6:
        return [start, end]
    centre = start + (middle - start) * (ratio - abs(ratio) ** 2) / (2j * ratio.imag)
    halves = ((b - centre) / (a - centre) for a, b in ((start, middle), (middle, end)))
    return arc(centre, start, sum(map(cmath.phase, halves)))


def _drawn(node: Node) -> list[complex]:
    """A line, arc, rectangle, circle or polygon as a chain of points."""
    kind = node[0].rpartition("_")[2]
    if kind in ("poly", "curve"):
        points = [_point(own[1:]) for own in _each(_first(node, "pts"), "xy")]
        return points + points[: kind == "poly"]
    start, end = (
        _point(_first(node, "start") or _first(node, "center")),
        _point(_first(node, "end")),
    )
    if kind == "arc" and _first(node, "mid"):
        return _through(start, _point(_first(node, "mid")), end)
    if kind in ("arc", "circle"):
        # In KiCad 5 an arc's start is its centre.
        return arc(start, end, -math.radians(float((_first(node, "angle") or [360])[0])))
    corners = [complex(end.real, start.imag), end, complex(start.real, end.imag), start]
    return [start, *(corners if kind == "rect" else [end])]


def _layer(node: Node) -> str:
    return str((_first(node, "layer") or [""])[0])


def _net(node: Node, names: dict[str, str]) -> str:
    words = _first(node, "net")
    return str(names.get(words[-1], words[-1])) if words else ""


def _add_footprint(builder: BoardBuilder, node: Node, nets: dict[str, str]) -> None:
    at, side = _first(node, "at"), _LAYERS.get(_layer(node), TOP)
    origin, turn, body = _point(at), _turn(at), []
    for pad in _each(node, "pad"):
        place, size = _point(_first(pad, "at")), _point(_first(pad, "size")).conjugate()
        own = _turn(_first(pad, "at"))
        for layer in (TOP, BOTTOM) if pad[2] == "thru_hole" else (side,):
            builder.add_pad(origin + turn * place, size, own, _net(pad, nets), layer)
        body += [place + sign * size / 2 * own / turn for sign in (-1, 1)]
    for shape in _each(node, "fp_line", "fp_rect", "fp_arc", "fp_circle", "fp_poly"):
        if _layer(shape) == "Edge.Cuts":
            builder.add_outline([origin + turn * own for own in _drawn(shape)])
    texts = _each(node, "fp_text", "property")
    reference = next((str(own[2]) for own in texts if str(own[1]).lower() == "reference"), "")
    points = np.array(body or [0j])
    low, high = (complex(f(points.real), f(points.imag)) for f in (np.min, np.max))
    builder.parts.append(
        (reference, origin + turn * (low + high) / 2, (high - low) / 2, turn, side)
    )


def read_kicad(text: str, builder: BoardBuilder) -> None:
    """A part's body is the box around its pads. Copper pours are left out."""
    root = _parsed(text)
    nets = {own[1]: own[2] for own in _each(root, "net") if len(own) > 2}
    for node in _each(root, "footprint", "module"):
        report("Reading the layout")
        _add_footprint(builder, node, nets)
    for node in _each(root, "segment", "arc"):
        width, layer = float(_first(node, "width")[0]), _LAYERS.get(_layer(node), INNER)
        builder.add_copper(_drawn(node), width, _net(node, nets), layer)
    for node in _each(root, "gr_line", "gr_arc", "gr_rect", "gr_circle", "gr_poly", "gr_curve"):
        if _layer(node) == "Edge.Cuts":
            builder.add_outline(_drawn(node))
