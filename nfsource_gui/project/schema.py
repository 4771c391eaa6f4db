"""The records of a project file, as they are stored in its newest version.

The names and keys here are the format, and the classes and attributes are ours to rename: write
`stored_key=new_attribute`. Any change to a name or key needs a new `VERSION` and a step in
`migrations.py`. Settings and read options are stored as typed, under their flags' names.
"""

from dataclasses import dataclass
from typing import Any

from nfsource_gui.analysis.model.result import (
    BenchFinding,
    Deviation,
    LayoutFit,
    Notice,
    Profile,
    Result,
    Source,
    SourceMap,
    Variants,
)
from nfsource_gui.board.board import Board, Pads, PlacedBoard, Pours, Tracks, Vias
from nfsource_gui.emc.cable import Cable
from nfsource_gui.emc.chamber import Chamber, ChamberLine
from nfsource_gui.emc.limits import Limit
from nfsource_gui.physics.currents import LineArray, LineCurrents
from nfsource_gui.physics.dipoles import Dipoles
from nfsource_gui.physics.grid import SourceGrid
from nfsource_gui.project.notes import Label, Notes, Underlay
from nfsource_gui.project.project import Project
from nfsource_gui.scan.edits import Edits
from nfsource_gui.scan.scan import Scan, Sweep
from nfsource_gui.scan.shape import Shape

VERSION = 5


@dataclass(frozen=True)
class Record:
    kind: Any
    keys: str

    @property
    def attributes(self) -> dict[str, str]:
        """By stored key."""
        pairs = (word.partition("=") for word in self.keys.split())
        return {key: attribute or key for key, _, attribute in pairs}


RECORDS = {
    "project": Record(Project, "sweep index read_options settings edits notes runs shown"),
    "sweep": Record(Sweep, "scans format_name notes guesses background"),
    "scan": Record(
        Scan,
        "points values components frequency quantity name checksum rows views is_spectrum remarks "
        "amplitude directions",
    ),
    "edits": Record(Edits, "kept excluded readings"),
    "notes": Record(Notes, "device text labels underlay layout limit chamber"),
    "chamber": Record(Chamber, "name lines distance remarks unit"),
    "chamber line": Record(ChamberLine, "frequency level limit"),
    "placed board": Record(PlacedBoard, "board origin turn bottom_up opacity"),
    "board": Record(
        Board,
        "name references bodies sides nets tracks pads vias pours outline files remarks warnings",
    ),
    "tracks": Record(Tracks, "ends widths layers nets"),
    "pads": Record(Pads, "centres sizes turns is_round sides parts nets"),
    "vias": Record(Vias, "centres diameters nets"),
    "pours": Record(Pours, "corners counts is_clear sides nets"),
    "limit": Record(Limit, "name distance corners flat cable"),
    "cable": Record(Cable, "length current spectrum name lay"),
    "label": Record(Label, "position name note is_off"),
    "underlay": Record(Underlay, "image pixels places mirrored"),
    "result": Record(
        Result,
        "scan settings edits distance source_height model parameters sources source_map radiator "
        "fitted rejected limit noise_sigma warnings history seconds shape bench slope variants "
        "source_field layout_fit",
    ),
    "source": Record(
        Source,
        "kind position moment level_db share extent position_sigma moment_sigma other_moment "
        "state form reason doubt path profile leaves_scan clock side net part net_candidates "
        "part_candidates is_cable deviation",
    ),
    "deviation": Record(Deviation, "db degrees db_sigma degrees_sigma"),
    "profile": Record(Profile, "quantity unit along values strongest"),
    "notice": Record(Notice, "code message setting"),
    "finding": Record(BenchFinding, "name value sigma unit of"),
    "layout fit": Record(LayoutFit, "name stated origin nets evidence"),
    "variants": Record(Variants, "moments clocks"),
    "map": Record(
        SourceMap, "positions values parts magnitude unit grid regions magnitude_sigma phase_sigma"
    ),
    "grid": Record(SourceGrid, "origin step shape height"),
    "dipoles": Record(Dipoles, "positions moments wavenumber incoherent clocks owners"),
    "line currents": Record(LineCurrents, "positions currents wavenumber"),
    "line array": Record(LineArray, "positions amplitudes wavenumber"),
    "shape": Record(Shape, "kind sizes centre corner_bytes"),
}
