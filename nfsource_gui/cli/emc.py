"""The commands compare and probe."""

import argparse
import sys
from pathlib import Path

from nfsource_gui.analysis.antenna.further_scans import gate_difference, gate_of
from nfsource_gui.analysis.model.settings import Settings
from nfsource_gui.cli.arguments import add_options, given
from nfsource_gui.cli.outputs import Names, make_folder_for
from nfsource_gui.cli.terminal import Faults, progress_line, say
from nfsource_gui.declared import from_text, named_files
from nfsource_gui.emc.one_fit import fit_together
from nfsource_gui.errors import InputError
from nfsource_gui.formats.files.atomic import check_writable
from nfsource_gui.formats.saved_probes import probe_names, save_probe, with_saved_probe
from nfsource_gui.interrupts import noting_interrupts
from nfsource_gui.project.judging import Judging, judged
from nfsource_gui.project.project import Project
from nfsource_gui.project.store import is_project, load_project
from nfsource_gui.reporting import OF_SEVERAL, check_drawing, form_of, write_comparison_report
from nfsource_gui.reports.before_after import (
    before_after_table,
    before_and_after,
    chamber_after_fix,
    change_finding,
    comparison_trust,
    fit_text,
)
from nfsource_gui.reports.emc import NO_PASS
from nfsource_gui.reports.facts import facts_as_text
from nfsource_gui.reports.layout import board_facts
from nfsource_gui.reports.wording import sentences
from nfsource_gui.solvers.steps import Step, finish


def add_compare(parser: argparse.ArgumentParser) -> None:
    for name in ("before", "after"):
        parser.add_argument(name, type=Path, metavar=f"{name.upper()}.nfsource")
    parser.add_argument(
        "--report",
        type=Path,
        action="append",
        default=[],
        metavar="OUT",
        help=".pdf, .html, .json or .csv; may be repeated",
    )
    add_options(parser, Judging, "layout and limit, if not the first project's")


def _solved(path: Path) -> Project:
    if not is_project(path) or not (project := load_project(path)).own_results:
        raise InputError(f"{path.name} is no project with results. Make one with solve --project.")
    return project


def compare(arguments: argparse.Namespace) -> int:
    texts, paths = given(arguments, Judging), (arguments.before, arguments.after)
    names = Names([*paths, *named_files(Judging, texts)])
    for report in arguments.report:
        form_of(report, OF_SEVERAL, "a comparison")
        names.claim(report)
        check_writable(report)
        check_drawing(report)
    before, after = map(_solved, paths)
    notes = judged(before.notes, texts, lambda text: say(text, sys.stderr))
    if remark := gate_difference(gate_of(before.own_results[0]), gate_of(after.own_results[0])):
        say(f"nfsource: warning: {remark}", sys.stderr)
    with noting_interrupts(at_once=True) as check_interrupt, progress_line() as show:

        def watch(step: Step) -> None:
            check_interrupt()
            show(step.stage)

        one_fit = finish(fit_together(before.own_results, after.own_results, notes.layout), watch)
    rows = before_and_after(before.own_results, after.own_results, notes, one_fit)
    trust = comparison_trust(before.own_results, after.own_results)
    predicted = chamber_after_fix(before.own_results, rows, notes)
    say(f"{sentences(change_finding(rows), trust, predicted, fit_text(rows))}\n")
    say(before_after_table(rows).as_plain_text() + f"\n\n{NO_PASS}" * bool(notes.limit))
    if notes.layout:
        say(f"\n{facts_as_text(board_facts(notes.layout.board))}")
    faults = Faults()
    for report in arguments.report:
        with faults.told(report.name):
            make_folder_for(report)
            write_comparison_report(report, before.own_results, after.own_results, notes, one_fit)
    return faults.status


def add_probe(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="without it, lists the saved ones")
    parser.add_argument("--probe", metavar="loop:5mm", help="its shape and size")
    parser.add_argument("--probe-factor", metavar="F", help="a level, a table, or loop:DIAMETER")


def probe(arguments: argparse.Namespace) -> int:
    if arguments.name:
        from_text(Settings, texts := given(arguments, Settings))
        say(f"Saved {save_probe(arguments.name, texts)}.")
    for name in () if arguments.name else probe_names():
        say(f"{name}: {', '.join(own[:60] for own in with_saved_probe({'probe': name}).values())}")
    return 0
