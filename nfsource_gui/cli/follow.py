"""solve --follow: solving and writing again whenever the scan has grown."""

import argparse
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from nfsource_gui.analysis.antenna.correcting import corrected
from nfsource_gui.analysis.antenna.further_scans import gate_of, with_golden_gated
from nfsource_gui.analysis.model.settings import Settings
from nfsource_gui.batch.tasks import Task
from nfsource_gui.cli.arguments import given
from nfsource_gui.cli.outputs import Outputs
from nfsource_gui.cli.reading import read_options, read_texts
from nfsource_gui.cli.terminal import Faults, say
from nfsource_gui.declared import flag, from_text
from nfsource_gui.emc.placing import noting_layout
from nfsource_gui.errors import InputError
from nfsource_gui.formats.options import LINES
from nfsource_gui.formats.saved_probes import with_saved_probe
from nfsource_gui.interrupts import noting_interrupts
from nfsource_gui.project.judging import Judging, asking, judged
from nfsource_gui.project.notes import Notes
from nfsource_gui.project.project import Project, wanted_scans
from nfsource_gui.project.store import is_project
from nfsource_gui.reports.settled import pace_sentence, settled_sentence, waiting_sentence
from nfsource_gui.reports.terminal import printed_answer
from nfsource_gui.scan.scan import Sweep
from nfsource_gui.solvers.steps import finish
from nfsource_gui.steering import ending
from nfsource_gui.steering.route import count_stops
from nfsource_gui.steering.updating import Update, updated
from nfsource_gui.steering.watcher import Watcher

_SECONDS_BETWEEN_LOOKS = 0.5
# No further point answers a question about these.
_UP_TO_THE_USER = (
    "length_unit",
    "components",
    "distance",
    "frequency",
    "golden",
    "standard",
    "standard_gain",
)


def _followed_path(arguments: argparse.Namespace) -> Path:
    path, *others = map(Path, arguments.scans)
    if others:
        raise InputError("--follow takes one file or folder.")
    if is_project(path):
        raise InputError("A project does not grow. Follow the scanner's own file or folder.")
    if not path.resolve().parent.is_dir():
        raise InputError(f"There is no folder {path.parent}. Check the name.")
    for name in ("switch_off", "summary"):
        if getattr(arguments, name, None):
            raise InputError(f"{flag(name)} needs a finished scan. Leave it out, or --follow.")
    return path


class _Follower:
    def __init__(self, arguments: argparse.Namespace, check_interrupt: Callable[[], None]) -> None:
        self._arguments = arguments
        self._check_interrupt = check_interrupt
        self._path = path = _followed_path(arguments)
        self._stem = path.resolve().name if path.is_dir() else path.stem
        for wish in Outputs(arguments, [self._stem], Faults()).wishes:
            if path.resolve() in Path(wish.pattern).resolve().parents:
                raise InputError(
                    f"{wish.pattern} lies among the scanner's files. Put it elsewhere."
                )
        self._listed_count = count_stops(Path(arguments.plan)) if arguments.plan else None
        self._texts = with_saved_probe(given(arguments, Settings))
        self._options = read_options(arguments)
        notes = judged(Notes(), given(arguments, Judging), partial(say, stream=sys.stderr))
        self._notes = asking(notes, arguments.ask_net)
        self._read_texts = read_texts(arguments)
        self._watcher = Watcher(path, self._options)
        self._solved: Sweep | None = None
        self._update = Update()
        self._last_said = ""
        self._remarks: set[str] = set()
        self.faults = Faults()

    @property
    def _planned(self) -> int | None:
        return self._listed_count or ending.raster_count(self._update)

    def _solve(self, sweep: Sweep, afresh: bool) -> None:
        self._solved = sweep
        try:
            scans, remarks = wanted_scans(sweep, self._read_texts)
            to_solve = corrected(sweep, scans, self._read_texts)
            texts = with_golden_gated(self._texts, self._options, gate_of(to_solve[0]))
        except InputError as error:
            self._update = Update(fault=error)
            return
        project = Project(sweep, sweep.scans.index(scans[0]), self._read_texts, texts)
        settings = from_text(Settings, texts)
        tasks = [Task(scan, settings, project.edits, self._notes.layout) for scan in to_solve]
        steps = updated(tasks, self._update, afresh)
        update = finish(steps, lambda _: self._check_interrupt())
        results = [noting_layout(own, self._notes.layout) for own in update.results]
        self._update = replace(update, results=results)
        if not results:
            return
        for remark in (*sweep.notes, *sweep.guesses, *remarks):
            if remark not in self._remarks:
                self._remarks.add(remark)
                say(f"{scans[0].name}: note: {remark}", sys.stderr)
        # A file that a viewer holds now may be free at the next update.
        self.faults = Faults()
        outputs = Outputs(self._arguments, [self._stem], self.faults)
        project = replace(project, notes=self._notes)
        name = self._path.name
        outputs.write(name, outputs.plan(name, self._stem, scans, project), results, project)

    def _refuse_if_hopeless(self) -> None:
        watcher = self._watcher
        fault = watcher.fault or self._update.fault
        if not fault or self._update.results or watcher.unfinished:
            return
        awaits_lines = self._read_texts.get("frequency", "").lower() == LINES
        is_question = fault.option in _UP_TO_THE_USER
        may_pass = awaits_lines and fault.option == "frequency"
        if is_question and not may_pass and watcher.has_paused(ending.FINISHED_SECONDS):
            raise fault

    def _say_state(self, is_area_whole: bool) -> None:
        update, watcher = self._update, self._watcher
        if not update.results:
            state = waiting_sentence(watcher) or f"Waiting. {update.fault}"
        else:
            state = settled_sentence(update.open_matters, is_area_whole)
            # A half-written file is not worth a line, unless it stays so.
            if watcher.has_paused(ending.IDLE_SECONDS):
                state = f"{state} {waiting_sentence(watcher)}".strip()
        text = f"{pace_sentence(watcher, self._planned)} {state}"
        if text != self._last_said:
            self._last_said = text
            say(text)

    def take_a_look(self) -> bool:
        """Returns whether the list is settled for good."""
        watcher = self._watcher
        sweep = watcher.look()
        if sweep and sweep is not self._solved:
            self._solve(sweep, afresh=False)
        elif sweep and not self._update.is_fresh and watcher.has_paused(ending.IDLE_SECONDS):
            self._solve(sweep, afresh=True)
        self._refuse_if_hopeless()
        is_whole = ending.is_area_whole(watcher, self._update, self._listed_count)
        if sweep and is_whole and self._update.is_settled and not self._update.is_fresh:
            self._solve(sweep, afresh=True)
        self._say_state(is_whole)
        return is_whole and self._update.is_settled

    def say_answer(self) -> None:
        if self._update.results and self._solved:
            say(printed_answer(self._update.results, self._notes, self._solved))


def follow(arguments: argparse.Namespace) -> int:
    with noting_interrupts(at_once=True) as check_interrupt:
        follower = _Follower(arguments, check_interrupt)
        try:
            while not follower.take_a_look():
                time.sleep(_SECONDS_BETWEEN_LOOKS)
                check_interrupt()
        except KeyboardInterrupt:
            follower.say_answer()
            raise
    follower.say_answer()
    return follower.faults.status
