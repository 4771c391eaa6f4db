"""The solve command."""

import argparse
import re
import sys
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from nfsource_gui.analysis.antenna.correcting import corrected, range_options
from nfsource_gui.analysis.antenna.further_scans import gate_difference, gate_of, with_golden_gated
from nfsource_gui.analysis.antenna.gating import gate_in_use
from nfsource_gui.analysis.derived.emission import emissions
from nfsource_gui.analysis.derived.sweeps import follow_sources
from nfsource_gui.analysis.derived.switching import switched_off
from nfsource_gui.analysis.model.result import Result
from nfsource_gui.analysis.model.settings import Settings
from nfsource_gui.batch.answers import SweepAnswers
from nfsource_gui.batch.pool import job_count, solve_all
from nfsource_gui.batch.tasks import Answer, Lines, Task, in_fits
from nfsource_gui.cli.arguments import add_options, given
from nfsource_gui.cli.outputs import Output, Outputs, add_output_options, make_folder_for
from nfsource_gui.cli.reading import (
    add_read_options,
    open_input,
    pick_scans,
    read_options,
    read_texts,
)
from nfsource_gui.cli.terminal import Faults, progress_line, say
from nfsource_gui.declared import flag, from_text
from nfsource_gui.emc.chamber import indices_to_solve
from nfsource_gui.emc.placing import noting_layout
from nfsource_gui.errors import InputError
from nfsource_gui.failures import about
from nfsource_gui.formats.options import LINES
from nfsource_gui.formats.saved_probes import with_saved_probe
from nfsource_gui.interrupts import noting_interrupts
from nfsource_gui.project.judging import Judging, asking, judged
from nfsource_gui.project.notes import Notes
from nfsource_gui.project.project import Project
from nfsource_gui.reports.terminal import printed_answer
from nfsource_gui.reports.units import (
    Unit,
    ranked_units,
    unit_of,
    unit_table,
    units_finding,
    write_summary,
)
from nfsource_gui.reports.verdicts import emc_case
from nfsource_gui.scan.range_options import OPEN_GATE
from nfsource_gui.scan.scan import Scan
from nfsource_gui.solvers.steps import Step, Steps, finish


def add_solve(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scans", type=Path, nargs="+", metavar="SCAN")
    add_read_options(parser)
    add_options(parser, Settings, "setting up").add_argument(
        "--jobs", metavar="N", help="Processes for a sweep or a batch. Default: one for each core."
    )
    judging = add_options(parser, Judging, "layout and limit")
    judging.add_argument(
        "--ask-net", metavar="NAME", help="Gives the odds that this net of the layout radiates."
    )
    judging.add_argument(
        "--switch-off",
        metavar="2,5",
        help="Sources to leave out of all predictions: numbers, or a sweep's places as in P2.",
    )
    add_output_options(parser)


def _settings(arguments: argparse.Namespace, gate: float = OPEN_GATE) -> dict[str, str]:
    texts = with_saved_probe(given(arguments, Settings))
    return with_golden_gated(texts, read_options(arguments), gate)


def _settings_for(project: Project, arguments: argparse.Namespace) -> dict[str, str]:
    """Those that were typed. A golden unit passes the gate of the project's scan."""
    if not (arguments.golden or project.settings.get("golden")):
        return _settings(arguments)
    gate = gate_in_use(project.sweep, range_options(project.read_options).gate)
    if not arguments.golden and project.result and gate_difference(gate_of(project.result), gate):
        raise InputError("Its golden unit was kept with another gate. Give --golden again.")
    return _settings(arguments, gate)


def _switch_words(text: str | None) -> list[str]:
    return [word.strip().upper() for word in text.split(",")] if text else []


def _check_switches(text: str | None, frequency_count: int = 1) -> None:
    """As far as can be told ahead of the solve."""
    for word in _switch_words(text):
        if not re.fullmatch("P?0*[1-9][0-9]*", word):
            raise InputError(
                f"--switch-off: '{word}' is no number from the table of sources, nor a place."
            )
        if frequency_count > 1 and word.isdecimal():
            raise InputError(f"--switch-off: a sweep's places are named as in P{word}.")


def _with_switches(notes: Notes, results: Sequence[Result], text: str | None) -> Notes:
    tracks = {track.name: track for track in follow_sources(results)} if text else {}
    for word in _switch_words(text):
        if word in tracks:
            rows = tracks[word].rows
        elif word.isdecimal():
            rows = {results[0]: int(word) - 1}
        else:
            raise InputError(f"--switch-off: '{word}' is none of the places, P1 to P{len(tracks)}.")
        for result, row in rows.items():
            switched_off(result, [row])
            notes = notes.switching(result, row, True)
    return notes


def _scans_to_solve(project: Project, is_frequency_typed: bool) -> tuple[Scan, ...]:
    """A chamber's failed lines stand in for --frequency, and join the sweep's own lines."""
    sweep = project.sweep
    notes = project.notes
    texts = project.read_options
    if notes.chamber is None or len(sweep.scans) == 1:
        return pick_scans(sweep, texts)
    failed = [sweep.scans[own] for own in indices_to_solve(notes.chamber, notes.limit, sweep)]
    asked = texts.get("frequency", "").strip().lower()
    if asked == LINES:
        return tuple(sorted({*pick_scans(sweep, texts), *failed}, key=lambda own: own.frequency))
    if is_frequency_typed or asked == "all":
        return pick_scans(sweep, texts)
    if not failed:
        raise InputError(
            f"It holds {sweep.describe_frequencies()}, and none of the lines that failed in "
            f"{notes.chamber.name}. Scan at those, or choose others with --frequency."
        )
    listed = ",".join(f"{own!r}Hz" for own in sorted(scan.frequency for scan in failed))
    return pick_scans(sweep, texts | {"frequency": listed})


@dataclass(eq=False)
class _File:
    """A file on its way through a batch."""

    path: Path
    stem: str
    project: Project
    answers: SweepAnswers
    outputs: list[Output]


class _Batch:
    """Reads, solves and writes file after file. A fault in one does not stop the rest."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        self._arguments, self._stems = arguments, _stems(arguments.scans)
        self.faults = Faults()
        self._outputs = Outputs(arguments, self._stems, self.faults)
        self._unsolved = deque[_File]()
        self._units = {stem: Unit(stem, "not solved") for stem in self._stems}

    def _read(self, path: Path, stem: str) -> _File | None:
        """None if not one of the files that are asked for could be written."""
        project = open_input(path, self._arguments)
        notes = judged(
            project.notes, given(self._arguments, Judging), partial(say, stream=sys.stderr)
        )
        notes = asking(notes, self._arguments.ask_net)
        try:
            own = _settings_for(project, self._arguments)
            project = replace(project, settings=project.settings | own, notes=notes)
            settings = from_text(Settings, project.settings)
            for name in settings.idle(own):
                remark = f"{flag(name)} has no effect on {settings.method}."
                say(f"nfsource: note: {remark}", sys.stderr)
            scans = _scans_to_solve(project, "frequency" in read_texts(self._arguments))
            scans = tuple(corrected(project.sweep, scans, project.read_options, project.runs))
            _check_switches(self._arguments.switch_off, len(scans))
        except InputError as error:
            raise InputError(f"{path.name}: {error}") from None
        outputs = self._outputs.plan(path.name, stem, scans, project)
        if self._outputs.wishes and not (outputs or self._outputs.summary):
            return None
        tasks = [Task(scan, settings, project.edits, notes.layout) for scan in scans]
        return _File(path, stem, project, SweepAnswers(tasks), outputs)

    def _write_results(self, file: _File, results: Sequence[Result]) -> None:
        name = file.path.name
        index = file.project.sweep.frequencies.tolist().index(results[0].scan.frequency)
        project = replace(file.project, index=index)
        try:
            notes = _with_switches(project.notes, results, self._arguments.switch_off)
        except InputError:
            # The other files would hold the wrong sources. The project keeps the work.
            kept = [own for own in file.outputs if own.wish.option == "project"]
            self._outputs.write(name, kept, results, project)
            raise
        project = replace(project, notes=notes)
        with self.faults.told(name):
            if self._outputs.summary:
                self._units[file.stem] = unit_of(file.stem, emc_case(results, notes, project.sweep))
            else:
                say(printed_answer(results, notes, project.sweep))
        self._outputs.write(name, file.outputs, results, project)

    def _write(self, file: _File) -> None:
        if results := file.answers.results:
            with self.faults.told(file.path.name):
                self._write_results(file, results)
        if fault := file.answers.fault:
            self.faults.tell(about(file.path.name, fault))

    def _take(self, answer: Answer) -> None:
        answers = self._unsolved[0].answers
        if isinstance(answer, Result):
            answer = noting_layout(answer, self._unsolved[0].project.notes.layout)
            # Remembered for the reports, and worked out now while the other cores are busy.
            # A fault in it comes again, and is told, where the levels are needed.
            with suppress(Exception):
                emissions(answer)
        answers.take(answer)
        if answers.count == len(answers.tasks):
            self._write(self._unsolved.popleft())

    def steps(self, jobs: int) -> Steps[None]:
        def fits() -> Iterator[Lines]:
            for path, stem in zip(self._arguments.scans, self._stems, strict=True):
                with self.faults.told(path.name):
                    if file := self._read(path, stem):
                        self._unsolved.append(file)
                        yield from in_fits(file.answers.tasks)

        return solve_all(fits(), jobs, self._take, self._count_in_sight)

    def summarise(self) -> None:
        if path := self._outputs.summary:
            with self.faults.told(path.name):
                units = ranked_units(list(self._units.values()))
                say(f"{units_finding(units)}\n\n{unit_table(units).as_plain_text()}")
                make_folder_for(path)
                write_summary(path, units)

    def _count_in_sight(self) -> int:
        return sum(len(file.answers.tasks) for file in self._unsolved)

    def label(self) -> str:
        if not self._unsolved:
            return "Writing"
        file = self._unsolved[0]
        if (total := len(file.answers.tasks)) == 1:
            return file.path.name
        return f"{file.path.name}, {file.answers.count} of {total} frequencies"


def _stems(paths: list[Path]) -> list[str]:
    """Each scan's name for {stem}; namesakes also get their folder's, then a number."""
    stems = [path.resolve().name if path.is_dir() else path.stem for path in paths]
    counts = Counter(map(str.casefold, stems))
    stems = [
        f"{path.resolve().parent.name}-{stem}" if counts[stem.casefold()] > 1 else stem
        for path, stem in zip(paths, stems, strict=True)
    ]
    counts = Counter(map(str.casefold, stems))
    return [
        f"{stem}-{i}" if counts[stem.casefold()] > 1 else stem for i, stem in enumerate(stems, 1)
    ]


def solve(arguments: argparse.Namespace) -> int:
    # Faults in the options are reported once, before any work.
    read_options(arguments)
    from_text(Settings, _settings(arguments))
    from_text(Judging, given(arguments, Judging))
    _check_switches(arguments.switch_off)
    if arguments.follow:
        from nfsource_gui.cli.follow import follow

        return follow(arguments)
    jobs, batch = job_count(arguments.jobs), _Batch(arguments)
    with noting_interrupts(at_once=True) as check_interrupt, progress_line() as show:

        def watch(step: Step) -> None:
            check_interrupt()
            show(f"{batch.label()}: {step.stage}")

        finish(batch.steps(jobs), watch)
    batch.summarise()
    return batch.faults.status
