"""The files that the solve command writes."""

import argparse
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from nfsource_gui.analysis.derived.far_field import far_field, parse_step
from nfsource_gui.analysis.derived.predictions import predict_scan
from nfsource_gui.analysis.model.result import Result
from nfsource_gui.cli.arguments import given, input_paths
from nfsource_gui.cli.next_points import add_steering_options, next_count, write_next_points
from nfsource_gui.cli.terminal import Faults, say
from nfsource_gui.declared import flag, named_files
from nfsource_gui.errors import InputError, WriteError
from nfsource_gui.failures import about, explained
from nfsource_gui.formats.files.atomic import check_replaceable, check_writable, refuse_overwriting
from nfsource_gui.formats.options import LINES
from nfsource_gui.formats.readers.native import check_scan_name, write_scans
from nfsource_gui.project.judging import Judging
from nfsource_gui.project.project import Project
from nfsource_gui.project.store import save_project
from nfsource_gui.reporting import (
    OF_SEVERAL,
    PRINTED,
    check_drawing,
    form_of,
    write_any_report,
    write_sweep_report,
)
from nfsource_gui.reports.beam import parse_cuts, write_cuts
from nfsource_gui.reports.data import write_far_field, write_map
from nfsource_gui.reports.elements import write_weights
from nfsource_gui.reports.names import naming_sweep
from nfsource_gui.reports.samples import write_cleaned
from nfsource_gui.scan.scan import Scan
from nfsource_gui.scan.units import format_frequency, parse_length
from nfsource_gui.simulators.device import check_scan_exportable
from nfsource_gui.simulators.export import EXTENSIONS, write_for_simulator, written_files

_TABLES = ("map", "far_field", "cuts", "weights")
# In the order of writing. The project is first, since all else can be had from it.
_OPTIONS = (
    "project",
    "report",
    *_TABLES,
    "extended_spectrum",
    "cleaned",
    "field",
    "export",
    "next_points",
)


def add_output_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "writing", "In a path, {stem} stands for the scan's name and {frequency} for its frequency."
    )
    group.add_argument(
        "--report",
        action="append",
        default=[],
        metavar="OUT",
        help=".pdf, .html, .json, .csv or .h5; may be repeated",
    )
    group.add_argument(
        "--outlier-rows", action="store_true", help="list the outliers in a PDF or HTML report"
    )
    group.add_argument("--map", metavar="OUT.csv", help="the solution on the source grid")
    group.add_argument("--field-at", metavar="D", help="distance from the source plane for --field")
    group.add_argument("--field", metavar="OUT.csv", help="the predicted field, as a native scan")
    group.add_argument(
        "--far-field", metavar="OUT.csv", help="r·E in the directions that the scan faces"
    )
    group.add_argument("--far-field-step", metavar="DEG", help="of its θ and φ; by default 1 and 5")
    group.add_argument("--cuts", metavar="OUT.csv", help="co- and cross-polar cuts of the pattern")
    group.add_argument(
        "--weights", metavar="OUT.csv", help="an array's correction for each element"
    )
    group.add_argument("--cuts-at", metavar="0,90", help="their φ in degrees; by default 0,90")
    group.add_argument(
        "--export",
        action="append",
        default=[],
        metavar="OUT",
        help=f"for a simulator: {EXTENSIONS}; may be repeated",
    )
    group.add_argument(
        "--extended-spectrum", metavar="OUT.csv", help="for a scan read with --spectrum"
    )
    group.add_argument("--cleaned", metavar="OUT.csv", help="the scan with its outliers replaced")
    group.add_argument("--project", metavar="OUT.nfsource", help="scan, settings and results")
    group.add_argument(
        "--summary", metavar="OUT.csv", help="one row for each scan, printed in place of the rest"
    )
    group.add_argument("--device", metavar="TEXT", help="the device's name, for reports")
    group.add_argument("--notes", metavar="TEXT", help="notes for reports")
    add_steering_options(parser)


class Names:
    """The outputs' paths so far. None may be an input, or be used twice."""

    def __init__(self, inputs: Sequence[Path]) -> None:
        self._inputs = inputs
        self._taken: set[str] = set()

    def claim(self, path: Path) -> None:
        refuse_overwriting(path, self._inputs)
        # Names that differ only in case are one file on Windows and macOS.
        if (name := os.path.realpath(path).casefold()) in self._taken:
            raise InputError(f"Two outputs have the same name, {path}. Give each its own.")
        self._taken.add(name)


def make_folder_for(path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {path.parent}: {error.strerror}.") from None


@dataclass(frozen=True)
class _Wish:
    """An output as it was asked for. `option` is one of `_OPTIONS`."""

    option: str
    pattern: str

    def files(self, path: Path) -> list[Path]:
        return written_files(path) if self.option == "export" else [path]


@dataclass(frozen=True, eq=False)
class Output:
    """One path to write. `frequency` is None where it holds all of a scan's frequencies."""

    wish: _Wish
    path: Path
    frequency: float | None


def _check_name(wish: _Wish) -> None:
    path = Path(wish.pattern)
    if wish.option == "report":
        form_of(path)
        check_drawing(path)
    elif wish.option in ("field", "cleaned", "extended_spectrum"):
        check_scan_name(path)
    elif wish.option in _TABLES and path.suffix.lower() not in (".csv", ".txt"):
        raise InputError(f"'{wish.pattern}' would hold a text table. End the name in .csv.")


def _check_scan(option: str, scan: Scan) -> None:
    """Raises where no result of this scan could give the output."""
    if option == "export":
        check_scan_exportable(scan)
    elif option in ("far_field", "cuts") and not scan.has_phase:
        raise InputError(
            "A scan without phase does not fix the far-field pattern. Measure with a phase "
            "reference."
        )
    elif option == "field" and scan.is_spectrum:
        raise InputError("A spectrum gives no field at a distance. Ask for the extended spectrum.")
    elif option == "extended_spectrum" and not scan.is_spectrum:
        raise InputError("Only a scan read with --spectrum has a spectrum to extend.")


def _outputs_of(
    wish: _Wish, stem: str, scans: Sequence[Scan], is_sweep: bool, has_chamber: bool
) -> list[Output]:
    def path_at(scan: Scan, numbered: bool) -> Path:
        frequency = format_frequency(scan.frequency).replace(" ", "")
        path = Path(wish.pattern.replace("{frequency}", frequency).replace("{stem}", stem))
        if numbered and "{frequency}" not in wish.pattern:
            return path.with_stem(f"{path.stem}-{frequency}")
        return path

    joint = [Output(wish, path_at(scans[0], False), None)]
    if wish.option in ("project", "next_points"):
        return joint
    each = [Output(wish, path_at(scan, is_sweep), scan.frequency) for scan in scans]
    form = Path(wish.pattern).suffix.lower()
    can_be_joint = wish.option == "report" and form in OF_SEVERAL
    if not (is_sweep and can_be_joint) or "{frequency}" in wish.pattern:
        return each
    # Scripts written for release 1.0.0 expect a printed report of each frequency too.
    return joint + each if form in PRINTED and not has_chamber else joint


class Outputs:
    """Checks what it can ahead of the work. One output's fault costs no other output."""

    def __init__(self, arguments: argparse.Namespace, stems: Sequence[str], faults: Faults) -> None:
        self._arguments, self._faults = arguments, faults
        if (arguments.field is None) != (arguments.field_at is None):
            raise InputError("--field-at and --field go together: give the distance and the file.")
        self._field_at = parse_length(arguments.field_at) if arguments.field else None
        if self._field_at and self._field_at.value <= 0:
            raise InputError("--field-at must be above zero.")
        if arguments.cuts_at and not arguments.cuts:
            raise InputError("--cuts-at needs a file to write. Give it with --cuts.")
        step = arguments.far_field_step
        if step and not arguments.far_field:
            raise InputError("--far-field-step needs a file to write. Give it with --far-field.")
        self._steps = (parse_step(step),) * 2 if step else ()
        self._cuts_at = parse_cuts(arguments.cuts_at or "0,90")
        next_count(arguments)
        self.wishes = []
        for option in _OPTIONS:
            typed = getattr(arguments, option)
            patterns = typed if isinstance(typed, list) else filter(None, [typed])
            self.wishes += [_Wish(option, pattern) for pattern in patterns]
        inputs = input_paths(arguments) + named_files(Judging, given(arguments, Judging))
        self._names = Names(inputs)
        ahead = Names(inputs)
        self._check_paths(stems, ahead)
        self.summary = Path(arguments.summary) if arguments.summary else None
        if self.summary:
            form_of(self.summary, (".csv",), "a summary")
            ahead.claim(self.summary)
            self._names.claim(self.summary)
            check_writable(self.summary)

    def _check_paths(self, stems: Sequence[str], names: Names) -> None:
        for wish in self.wishes:
            _check_name(wish)
            if len(stems) > 1 and "{stem}" not in wish.pattern:
                raise InputError(
                    f"Several scans would all be written to {wish.pattern}. Put {{stem}} in the "
                    "name."
                )
            for stem in stems:
                for file in wish.files(Path(wish.pattern.replace("{stem}", stem))):
                    names.claim(file)
                    check_writable(file)

    def _each(self, name: str, outputs: list[Output], do: Callable[[Output], None]) -> list[Output]:
        """Those for which `do` works. Of one option's many files, the first fault is told."""
        done = []
        failed: dict[_Wish, list[InputError]] = {}
        for output in outputs:
            try:
                do(output)
                done.append(output)
            except Exception as error:
                errors = failed.setdefault(output.wish, [])
                is_named = isinstance(error, WriteError)
                errors.append(explained(error) if is_named else about(str(output.path), error))
        for wish, errors in failed.items():
            total = sum(output.wish == wish for output in outputs)
            if total > 1:
                count = f"{len(errors)} of {total} files of {flag(wish.option)} are not written"
                self._faults.tell(about(f"{name}: {count}", errors[0]))
            else:
                self._faults.tell(about(name, errors[0]))
        return done

    def plan(self, name: str, stem: str, scans: Sequence[Scan], project: Project) -> list[Output]:
        """Once a scan is read, and before it is solved. What cannot be written is told now."""
        is_sweep = len(scans) > 1 or project.read_options.get("frequency", "").lower() == LINES
        has_chamber = project.notes.chamber is not None
        if has_chamber and self._arguments.frequency is None:
            # However many of its lines failed, the report has one form.
            is_sweep = len(project.sweep.scans) > 1
        wanted = [
            own
            for wish in self.wishes
            for own in _outputs_of(wish, stem, scans, is_sweep, has_chamber)
        ]

        def check(output: Output) -> None:
            _check_scan(output.wish.option, scans[0])
            for file in output.wish.files(output.path):
                self._names.claim(file)
                check_replaceable(file)

        return self._each(name, wanted, check)

    def _write_one(self, option: str, path: Path, result: Result) -> None:
        match option:
            case "map":
                write_map(path, result)
            case "extended_spectrum":
                from nfsource_gui.analysis.shape.spectrum import extended_spectrum

                write_scans(path, [extended_spectrum(result)])
            case "cleaned":
                write_cleaned(path, result)
            case "field":
                assert self._field_at is not None
                distance = self._field_at.metres(result.scan.wavelength)
                write_scans(path, [predict_scan(result, distance)])
            case "far_field":
                write_far_field(path, far_field(result, *self._steps))
            case "cuts":
                write_cuts(path, result, self._cuts_at)
            case "weights":
                write_weights(path, result)
            case "export":
                say("\n  ".join([f"Wrote {path}.", *write_for_simulator(path, result)]))

    def write(
        self, name: str, outputs: list[Output], results: Sequence[Result], project: Project
    ) -> None:
        typed = {"device": self._arguments.device, "text": self._arguments.notes}
        notes = replace(project.notes, **{k: v for k, v in typed.items() if v is not None})
        named = naming_sweep(notes, results)
        solved = {result.scan.frequency: result for result in results}

        def write(output: Output) -> None:
            make_folder_for(output.path)
            if output.frequency is not None and output.wish.option == "report":
                with_rows = self._arguments.outlier_rows
                write_any_report(
                    output.path, solved[output.frequency], named, with_rows, project.sweep
                )
            elif output.frequency is not None:
                result = notes.radiating(solved[output.frequency])
                self._write_one(output.wish.option, output.path, result)
            elif output.wish.option == "next_points":
                write_next_points(output.path, results, self._arguments)
            elif output.wish.option == "report":
                write_sweep_report(output.path, results, notes, project.sweep)
            else:
                runs, shown = (*project.runs, *results), len(project.runs)
                save_project(output.path, replace(project, notes=notes, runs=runs, shown=shown))

        self._each(name, [own for own in outputs if own.frequency in (None, *solved)], write)
