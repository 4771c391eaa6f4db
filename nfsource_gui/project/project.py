"""Everything that belongs to the work on one scan."""

import os
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from nfsource_gui.analysis.model.result import Result
from nfsource_gui.analysis.model.settings import Settings
from nfsource_gui.declared import as_text, flag, from_text, options_of
from nfsource_gui.emc.lines import line_indices
from nfsource_gui.formats.options import LINES, ReadOptions
from nfsource_gui.formats.registry import chosen_scans
from nfsource_gui.project.notes import Notes
from nfsource_gui.project.shell import windows_command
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

    @property
    def own_results(self) -> list[Result]:
        """The newest result at each frequency of its own scan, all of one set-up."""
        return results_like(self.scan, self.runs)


def setup_of(result: Result) -> tuple[object, ...]:
    """Equal for results that were solved with the same settings, layout and placement."""
    fit = result.layout_fit
    return tuple(as_text(result.settings).items()), fit and (fit.name, fit.stated)


def of_one_setup(runs: Sequence[Result]) -> list[Result]:
    """The newest at each frequency, rising, of those that share the last one's set-up."""
    wanted = setup_of(runs[-1]) if runs else None
    newest = {run.scan.frequency: run for run in runs if setup_of(run) == wanted}
    return [newest[frequency] for frequency in sorted(newest)]


def results_like(scan: Scan, runs: Sequence[Result]) -> list[Result]:
    unit = scan.name, scan.checksum
    return of_one_setup([run for run in runs if (run.scan.name, run.scan.checksum) == unit])


def solve_command(path: Path, texts: Mapping[str, str]) -> str:
    """The command line that solves `path` with these options, quoted for this system's shell."""
    switches = {name for name, declared in options_of(Settings).items() if declared.is_switch}
    words = ["nfsource", "solve", str(path.resolve())]
    for name, text in texts.items():
        words += [flag(name)] if name in switches else [f"{flag(name)}={text}"]
    return windows_command(words) if os.name == "nt" else shlex.join(words)


def wanted_scans(sweep: Sweep, texts: Mapping[str, str]) -> tuple[tuple[Scan, ...], list[str]]:
    """The scans that these read options ask for, and remarks where they are not quite those."""
    if texts.get("frequency", "").strip().lower() == LINES:
        return tuple(sweep.scans[index] for index in line_indices(sweep)), []
    return chosen_scans(sweep, from_text(ReadOptions, texts))
