"""The examples that ship with the program."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from importlib.resources import files
from pathlib import Path

from nfsource_gui.formats.options import ReadOptions
from nfsource_gui.formats.registry import read_sweep
from nfsource_gui.scan.scan import Sweep

PUBLISHED = "Published: "


@dataclass(frozen=True)
class Example:
    title: str
    load: Callable[[], Sweep]
    settings: dict[str, str] = field(default_factory=dict)
    judging: dict[str, str] = field(default_factory=dict)

    @property
    def is_published(self) -> bool:
        return self.title.startswith(PUBLISHED)


def resource(*names: str) -> Path:
    return Path(str(files("nfsource_gui.resources"))).joinpath(*names)


def _shipped(name: str) -> Callable[[], Sweep]:
    return partial(read_sweep, resource("examples", name), ReadOptions())


def _experiment(name: str) -> Callable[[], Sweep]:
    def load() -> Sweep:
        from nfsource_gui.experiments.scans import example_scan

        return Sweep((example_scan(name),), "Example")

    return load


def _published(**settings: str) -> dict[str, str]:
    return {"solver": "descent", "real_amplitudes": "yes", "model": "electric", **settings}


_EXTENT = {"form": "sparse", "gamma2": "0.003"}
_ON_GROUND = {"ground": "yes"}
_JUDGING = {"layout": str(resource("examples", "clock.kicad_pcb")), "limit": "cispr32-b"}

EXAMPLES = {
    "plane": Example("Six dipoles under a planar scan with glitches", _shipped("plane.csv")),
    "board": Example("Four noisy loops on a circuit board", _shipped("board.csv"), _ON_GROUND),
    "board-magnitude": Example(
        "The same board, seen by a spectrum analyser", _shipped("board-magnitude.csv"), _ON_GROUND
    ),
    "traces": Example(
        "Two traces and a loop on a circuit board", _shipped("traces.csv"), _ON_GROUND
    ),
    "clock": Example(
        "A board over its limit, with its layout",
        _shipped("clock-before.npz"),
        _ON_GROUND,
        _JUDGING,
    ),
    "clock-fixed": Example(
        "That board after a fix", _shipped("clock-after.npz"), _ON_GROUND, _JUDGING
    ),
    "array": Example(
        "A 6 × 6 array with two dead elements", _shipped("array.csv"), {"elements": "6x6:33.6mm"}
    ),
    "horn": Example(
        "A horn under a waveguide probe", _shipped("horn.csv"), {"probe": "waveguide:WR90"}
    ),
    "line": Example("Published: the line experiment", _shipped("line-experiment.csv")),
    "dmmse-myriad": Example(
        "Published: DMMSE with the myriad cost", _experiment("impulses"), _published()
    ),
    "dmmse-family": Example(
        "Published: DMMSE with β = −1/2",
        _experiment("impulses"),
        _published(beta1="-0.5", beta2="-0.5"),
    ),
    "extent-broadside": Example(
        "Published: least extent, y dipoles", _experiment("broadside"), _published(**_EXTENT)
    ),
    "extent-axial": Example(
        "Published: least extent, x dipoles", _experiment("axial"), _published(**_EXTENT)
    ),
    "cylinder": Example(
        "Published: the current on a cylinder",
        _experiment("cylinder"),
        {
            "shape": "circle:100mm",
            "method": "landweber",
            "amplitude_error": "0.1",
            "phase_error": "5",
        },
    ),
    "spectrum": Example("Published: extrapolating a spatial spectrum", _experiment("spectrum")),
}
