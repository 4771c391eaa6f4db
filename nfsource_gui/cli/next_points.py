"""Steering a scan: the flags --next-points and --follow, and the plan command."""

import argparse
import re
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from nfsource_gui.analysis.model.result import Result
from nfsource_gui.arrays import Reals
from nfsource_gui.cli.terminal import say
from nfsource_gui.declared import flag, named_files, number, options_of
from nfsource_gui.errors import InputError
from nfsource_gui.formats.files.atomic import refuse_overwriting
from nfsource_gui.project.judging import Judging, judged
from nfsource_gui.project.notes import Notes
from nfsource_gui.reports.settled import settled_sentence
from nfsource_gui.scan.units import parse_metres
from nfsource_gui.steering.first_plan import first_plan
from nfsource_gui.steering.route import check_route_name, write_route

_MOST_NEXT_POINTS = 5000
_LAYOUT_OPTIONS = [name for name in options_of(Judging) if name.startswith("layout")]


def add_steering_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("steering a scan")
    group.add_argument("--next-points", metavar="OUT", help="where to measure next: .csv or .gcode")
    group.add_argument(
        "--next-count", metavar="N", help="how many; by default a tenth more, from 20 to 200"
    )
    group.add_argument(
        "--follow", action="store_true", help="solve again as the scan grows, until it is settled"
    )
    group.add_argument(
        "--plan", metavar="FILE", help="the scanner's list of points, for the time left"
    )


def next_count(arguments: argparse.Namespace) -> int | None:
    """Raises for a fault in the flags of this module."""
    if arguments.plan and not arguments.follow:
        raise InputError("--plan gives the time left of a running scan. Add --follow.")
    if arguments.next_points:
        check_route_name(Path(arguments.next_points))
    if arguments.next_count is None:
        return None
    if not arguments.next_points:
        raise InputError("--next-count needs a file to write. Give it with --next-points.")
    try:
        return int(number(1, _MOST_NEXT_POINTS, whole=True)(arguments.next_count))
    except InputError as error:
        raise InputError(f"--next-count: {error}") from None


def write_next_points(path: Path, results: Sequence[Result], arguments: argparse.Namespace) -> None:
    # Here, so that a command starts without SciPy.
    from nfsource_gui.steering.next_points import next_points
    from nfsource_gui.steering.settled import still_open

    route = next_points(results, next_count(arguments))
    write_route(path, route)
    if not arguments.follow:
        say(f"{settled_sentence(still_open(results))}\nWrote {len(route.points)} points to {path}.")


def add_plan(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("out", type=Path, metavar="OUT", help="ends in .csv or .gcode")
    parser.add_argument("--height", required=True, metavar="5mm", help="of the probe's centre")
    parser.add_argument("--size", metavar="60mmx40mm", help="from 0,0; or give a layout")
    parser.add_argument("--step", metavar="D", help="of the last pass; by default half the height")
    for name in _LAYOUT_OPTIONS:
        declared = options_of(Judging)[name]
        shown = "|".join(declared.choices) or declared.example
        parser.add_argument(flag(name), metavar=shown, help=declared.help)


def _parse_size(text: str) -> Reals:
    sides = re.split("[xX×]", text)
    if len(sides) != 2:
        raise InputError(f"--size: '{text}' must give two sides, as in 60mmx40mm.")
    if re.fullmatch(r"[\d.,\s]+", sides[0]):
        sides[0] += re.sub(r"[\d.,\s]", "", sides[1])
    return np.array([parse_metres(side) for side in sides])


def plan(arguments: argparse.Namespace) -> int:
    check_route_name(arguments.out)
    texts = {name: text for name in _LAYOUT_OPTIONS if (text := getattr(arguments, name))}
    if bool(arguments.size) == bool(arguments.layout):
        raise InputError("Give the area to scan with either --size or --layout.")
    refuse_overwriting(arguments.out, named_files(Judging, texts))
    if layout := judged(Notes(), texts, partial(say, stream=sys.stderr)).layout:
        outline = layout.placed(layout.board.outline.ravel())
        corners = np.column_stack([outline.real, outline.imag])
    else:
        corners = np.array([np.zeros(2), _parse_size(arguments.size)])
    step = parse_metres(arguments.step) if arguments.step else None
    height = parse_metres(arguments.height)
    route, passes = first_plan(corners.min(axis=0), corners.max(axis=0), height, step)
    write_route(arguments.out, route)
    ends = ", ".join(f"{own:,}" for own in np.cumsum(passes)[:-1])
    say(f"Wrote {sum(passes):,} points to {arguments.out}. Coarser passes end after {ends}.")
    say("All are at the one height: check that the probe clears every part.")
    return 0
