"""The commands that only read a scan: inspect and convert."""

import argparse
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

from nfsource_gui.cli.arguments import add_options, given, input_paths
from nfsource_gui.cli.outputs import Names, make_folder_for
from nfsource_gui.cli.terminal import progress_line, say
from nfsource_gui.declared import flag, from_text, named_files, options_of
from nfsource_gui.errors import InputError
from nfsource_gui.formats.files.atomic import check_writable, refuse_overwriting
from nfsource_gui.formats.options import LINES, ReadOptions
from nfsource_gui.formats.presets import load_preset, save_preset
from nfsource_gui.formats.preview import Preview, preview
from nfsource_gui.formats.readers.native import write_scans
from nfsource_gui.formats.registry import chosen_scans, read_sweep
from nfsource_gui.project.judging import Judging, judged
from nfsource_gui.project.notes import Notes
from nfsource_gui.project.project import Project, wanted_scans
from nfsource_gui.project.store import is_project, load_project
from nfsource_gui.reporting import write_scan_report
from nfsource_gui.reports.emc import comb_facts
from nfsource_gui.reports.facts import facts_as_text, preview_facts, sweep_facts
from nfsource_gui.scan.range_options import RangeOptions
from nfsource_gui.scan.scan import Scan, Sweep


def add_read_options(parser: argparse.ArgumentParser) -> None:
    group = add_options(parser, ReadOptions, "reading a scan")
    group.add_argument(
        "--preset", metavar="NAME", help="Saved read options, or a preset file. Flags override it."
    )


def read_texts(arguments: argparse.Namespace) -> dict[str, str]:
    preset = load_preset(arguments.preset) if arguments.preset else {}
    return preset | given(arguments, ReadOptions)


def read_options(arguments: argparse.Namespace) -> ReadOptions:
    return from_text(ReadOptions, read_texts(arguments))


def open_input(path: Path, arguments: argparse.Namespace) -> Project:
    """A project, or a new one around a scan."""
    texts = read_texts(arguments)
    if not is_project(path):
        return Project(read_sweep(path, from_text(ReadOptions, texts)), read_options=texts)
    after_reading = "frequency", *options_of(RangeOptions)
    if others := [flag(name) for name in texts if name not in after_reading]:
        raise InputError(f"{path.name}: A project's scan is already read. Leave out {others[0]}.")
    project = load_project(path)
    is_whole = project.read_options.get("frequency", "").lower() in ("all", LINES)
    shown = {} if is_whole else {"frequency": f"{project.scan.frequency!r}Hz"}
    return replace(project, read_options=project.read_options | shown | texts)


def pick_scans(sweep: Sweep, texts: dict[str, str]) -> tuple[Scan, ...]:
    """The scans asked for. Whatever was assumed on the way is said on standard error."""
    scans, remarks = wanted_scans(sweep, texts)
    for remark in (*sweep.notes, *sweep.guesses, *remarks):
        say(f"{scans[0].name}: note: {remark}", sys.stderr)
    return scans


def add_inspect(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scan", type=Path, metavar="SCAN")
    add_read_options(parser)
    parser.add_argument("--save-preset", metavar="NAME", help="Keep these read options by a name.")
    parser.add_argument(
        "--report", type=Path, metavar="OUT", help=".pdf or .html: its lines and their maps"
    )
    add_options(parser, Judging, "layout and limit, for that report")


def _report_unsolved(arguments: argparse.Namespace, sweep: Sweep, notes: Notes) -> None:
    texts = given(arguments, Judging)
    Names([*input_paths(arguments), *named_files(Judging, texts)]).claim(arguments.report)
    check_writable(arguments.report)
    notes = judged(notes, texts, partial(say, stream=sys.stderr))
    make_folder_for(arguments.report)
    write_scan_report(arguments.report, sweep, notes)


def inspect(arguments: argparse.Namespace) -> int:
    options = read_options(arguments)
    notes = Notes()
    if given(arguments, Judging) and not arguments.report:
        raise InputError("A layout, a limit or a chamber's result needs a file. Give --report.")
    if is_project(arguments.scan):
        project = open_input(arguments.scan, arguments)
        found = Preview(sweep=project.sweep)
        notes = project.notes
    else:
        with progress_line():
            found = preview(arguments.scan, options)
    if found.error or not found.sweep:
        assert found.error is not None
        if facts := preview_facts(found):
            print(facts_as_text([("File", arguments.scan.name), *facts]))
        raise found.error
    sweep = found.sweep
    scans, remarks = chosen_scans(sweep, options) if options.frequency else (sweep.scans, [])
    facts = [
        ("File", scans[0].name),
        *sweep_facts(sweep, scans[0]),
        *comb_facts(sweep),
        *(("Note", remark) for remark in remarks),
        *(("Guessed", guess) for guess in sweep.guesses),
    ]
    if arguments.save_preset:
        facts.append(
            ("Preset saved", str(save_preset(arguments.save_preset, read_texts(arguments))))
        )
    print(facts_as_text(facts))
    if arguments.report:
        if options.frequency:
            rising = sorted(scans, key=lambda own: own.frequency)
            sweep = replace(sweep, scans=tuple(rising), background=None)
        _report_unsolved(arguments, sweep, notes)
    return 0


def add_convert(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scan", type=Path, metavar="SCAN")
    parser.add_argument("out", type=Path, metavar="OUT", help="ends in .csv or .h5")
    add_read_options(parser)


def convert(arguments: argparse.Namespace) -> int:
    read_options(arguments)
    refuse_overwriting(arguments.out, input_paths(arguments))
    with progress_line():
        sweep = open_input(arguments.scan, arguments).sweep
    write_scans(arguments.out, pick_scans(sweep, {"frequency": "all"} | read_texts(arguments)))
    return 0
