"""The solve command."""

import argparse
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

from nfsource_gui.analysis.pipeline import solve_steps
from nfsource_gui.analysis.result import Result
from nfsource_gui.analysis.settings import Settings
from nfsource_gui.cli.arguments import add_options, given
from nfsource_gui.cli.outputs import Outputs, add_output_options
from nfsource_gui.cli.reading import add_read_options, open_input, pick_scans, read_options
from nfsource_gui.declared import flag, from_text, options_of
from nfsource_gui.errors import InputError
from nfsource_gui.formats.options import ReadOptions
from nfsource_gui.reports.facts import facts_as_text, result_facts
from nfsource_gui.reports.tables import source_table
from nfsource_gui.scan.edits import Edits
from nfsource_gui.scan.scan import Scan
from nfsource_gui.scan.units import format_frequency
from nfsource_gui.solvers.steps import Step, finish


def add_solve(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scans", type=Path, nargs="+", metavar="SCAN")
    add_read_options(parser)
    add_options(parser, Settings, "setting up")
    add_output_options(parser)


def _solve_with_progress(scan: Scan, settings: Settings, edits: Edits, label: str) -> Result:
    from tqdm import tqdm

    form = "{desc} [{elapsed}, step {n}]"
    with tqdm(desc=label, bar_format=form, delay=1.0, leave=False, disable=None) as bar:

        def watch(step: Step) -> None:
            bar.set_description_str(f"{label}: {step.stage}", refresh=False)
            bar.update()

        return finish(solve_steps(scan, settings, edits), watch)


def _print(result: Result) -> None:
    print(facts_as_text([("Scan", result.scan.name), *result_facts(result)]), end="\n\n")
    if result.sources:
        print(source_table(result).as_plain_text(), end="\n\n")
    for warning in result.warnings:
        print(f"Warning ({warning.code}): {warning.message}")


def _note_idle_flags(settings: Settings, texts: dict[str, str]) -> None:
    for name, declared in options_of(Settings).items():
        if name in texts and declared.methods and settings.method not in declared.methods:
            print(
                f"nfsource: note: {flag(name)} has no effect on {settings.method}.", file=sys.stderr
            )


def _solve_file(path: Path, stem: str, arguments: argparse.Namespace, outputs: Outputs) -> None:
    from tqdm import tqdm

    project = open_input(path, arguments)
    texts = project.settings | given(arguments, Settings)
    results, faults = [], []
    try:
        settings = from_text(Settings, texts)
        _note_idle_flags(settings, given(arguments, Settings))
        scans = pick_scans(project.sweep, from_text(ReadOptions, project.read_options))
        for scan in tqdm(
            scans, unit="frequency", delay=1.0, leave=False, disable=len(scans) < 2 or None
        ):
            try:
                results.append(_solve_with_progress(scan, settings, project.edits, path.name))
            except InputError as error:
                if len(scans) == 1:
                    raise
                faults.append(f"At {format_frequency(scan.frequency)}: {error}")
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    for result in results:
        _print(result)
    if results:
        index = project.sweep.frequencies.tolist().index(results[0].scan.frequency)
        outputs.write(stem, results, replace(project, settings=texts, index=index))
    if faults:
        raise InputError(
            f"{path.name}: {len(faults)} of {len(scans)} frequencies are not solved. {faults[0]}"
        )


def _stems(paths: list[Path]) -> list[str]:
    """Each scan's name for {stem}; namesakes also get their folder's, then a number."""
    stems = [path.resolve().name if path.is_dir() else path.stem for path in paths]
    counts = Counter(stems)
    stems = [
        f"{path.resolve().parent.name}-{stem}" if counts[stem] > 1 else stem
        for path, stem in zip(paths, stems, strict=True)
    ]
    counts = Counter(stems)
    return [f"{stem}-{i}" if counts[stem] > 1 else stem for i, stem in enumerate(stems, 1)]


def solve(arguments: argparse.Namespace) -> int:
    # Faults in the options are reported once, before any work.
    read_options(arguments)
    from_text(Settings, given(arguments, Settings))
    stems = _stems(arguments.scans)
    outputs = Outputs(arguments, stems)
    status = 0
    for path, stem in zip(arguments.scans, stems, strict=True):
        try:
            _solve_file(path, stem, arguments, outputs)
        except InputError as error:
            print(f"nfsource: {error}", file=sys.stderr)
            status = 2
    return status
