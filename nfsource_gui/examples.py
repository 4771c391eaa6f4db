"""The examples that ship with the program."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from importlib.resources import files
from pathlib import Path

from nfsource_gui.formats.options import ReadOptions
from nfsource_gui.formats.registry import read_sweep
from nfsource_gui.scan.scan import Sweep


@dataclass(frozen=True)
class Example:
    title: str
    load: Callable[[], Sweep]
    settings: dict[str, str] = field(default_factory=dict)


def resource(*names: str) -> Path:
    return Path(str(files("nfsource_gui.resources"))).joinpath(*names)


def _shipped(name: str) -> Callable[[], Sweep]:
    return partial(read_sweep, resource("examples", name), ReadOptions())


_ON_GROUND = {"ground": "yes"}

EXAMPLES = {
    "plane": Example("Six dipoles under a planar scan with glitches", _shipped("plane.csv")),
    "board": Example("Four noisy loops on a circuit board", _shipped("board.csv"), _ON_GROUND),
    "board-magnitude": Example(
        "The same board, seen by a spectrum analyser", _shipped("board-magnitude.csv"), _ON_GROUND
    ),
    "array": Example(
        "A 6 × 6 array with two dead elements", _shipped("array.csv"), {"elements": "6x6:33.6mm"}
    ),
    "line": Example("The published line experiment", _shipped("line-experiment.csv")),
}
