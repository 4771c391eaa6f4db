"""Everything that belongs to the work on one scan."""

import os
import shlex
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from nfsource_gui.analysis.model.result import Result
from nfsource_gui.analysis.model.settings import Settings
from nfsource_gui.declared import flag, options_of
from nfsource_gui.project.notes import Notes
from nfsource_gui.scan.edits import Edits
from nfsource_gui.scan.scan import Scan, Sweep


@dataclass(frozen=True, eq=False)
class Project:
    """`settings` and `read_options` are as typed. `index` is the frequency on display, and
    `shown` the run. Runs may be of other scans, kept for comparison."""

    sweep: Sweep
    index: int = 0
    read_options: dict[str, str] = field(default_factory=dict)
    settings: dict[str, str] = field(default_factory=dict)
    edits: Edits = field(default_factory=Edits)
    notes: Notes = field(default_factory=Notes)
    runs: tuple[Result, ...] = ()
    shown: int | None = None

    @property
    def scan(self) -> Scan:
        return self.sweep.scans[self.index]

    @property
    def result(self) -> Result | None:
        return None if self.shown is None else self.runs[self.shown]


def solve_command(path: Path, texts: Mapping[str, str]) -> str:
    """The command line that solves `path` with these options, quoted for this system's shell."""
    switches = {name for name, declared in options_of(Settings).items() if declared.is_switch}
    words = ["nfsource", "solve", str(path.resolve())]
    for name, text in texts.items():
        words += [flag(name)] if name in switches else [f"{flag(name)}={text}"]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
