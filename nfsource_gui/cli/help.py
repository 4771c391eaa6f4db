"""Each command's short help: its everyday flags by job, and three examples."""

import argparse
import textwrap
from dataclasses import dataclass, field

_WIDTH = 79
_FLAG_WIDTH = 26

# A flag with a sample of its value, and what it does in a line.
Flags = dict[str, str]


@dataclass(frozen=True)
class Guide:
    """Without `jobs`, a command has so few flags that its short help shows them all."""

    usage: str
    examples: tuple[str, str, str]
    jobs: dict[str, Flags] = field(default_factory=dict)
    remark: str = ""


_READING = {
    "--frequency 2.4GHz": "Supplies or picks it; or 'lines', or 'all'",
    "--length-unit mm": "For coordinates whose unit the file does not give",
    "--unit dBuV": "For values whose unit the file does not give",
    "--components Ex,Ey": "Picks among the components, or names them",
    "--columns x,y,z,Hz_db": "Names the columns in order; '-' skips one",
    "--preset NAME": "Read options saved by 'inspect --save-preset'",
}
_ODD_FILES = {
    "--channel S21": "Picks among S parameters, traces or excitations",
    "--plane z=30mm": "Takes one plane from a volume",
    "--grid 51x35:10mm": "Counts and step, for values without coordinates",
    "--radius 500mm": "For a sphere or a cylinder given by angles alone",
    "--with FILE": "Further files of the same scan, such as its phase",
    "--background off.csv": "A scan with the device off, to subtract",
    "--phase-convention C": "engineering, exp(+jωt), or physics, exp(−iωt)",
}
_SOLVING = {
    "Read the scan": _READING,
    "Set up": {
        "--distance 50mm": "From the sources to the probe, or as in 0.5lambda",
        "--fit-distance": "Takes that distance as a first guess",
        "--probe loop:5mm": "Or dipole:5mm, waveguide:WR90, or a saved name",
        "--probe-factor 20dB": "Turns readings into a field; or a table",
        "--method M": "dmmse (the default), tikhonov or landweber",
        "--spacing 0.1lambda": "Of the source grid",
    },
    "Find the noisy part on a board": {
        "--ground": "The board has a ground plane",
        "--layout FILE": "A KiCad board or Gerbers, to name parts and nets",
        "--layout-origin X,Y": "Its lower left corner in the scan, as in 10mm,5mm",
        "--limit cispr32-b": "Or cispr32-a, fcc-a, fcc-b, or a table",
        "--cable 1m": "Brings a cable into the margin; 1m:30uA if clamped",
        "--chamber FILE": "A test site's levels; its failed lines are solved",
        "--summary OUT.csv": "Compares many units, in a row for each",
    },
    "Measure an antenna": {
        "--far-field OUT.csv": "The whole pattern",
        "--cuts OUT.csv": "Its co- and cross-polar cuts",
        "--gate 0.5ns": "Keeps echoes out of a sweep; automatic, or 'off'",
    },
    "Check an array": {
        "--elements 8x8:15mm": "Or a CSV file of the places and the design",
        "--golden good.csv": "A good unit's scan, to judge the elements against",
        "--weights OUT.csv": "The correction for each element",
    },
    "Steer a running scan": {
        "--follow": "Solves again as the scan grows, until it is settled",
        "--next-points OUT": "Where to measure next: .csv or .gcode",
    },
    "Write": {
        "--report OUT": ".pdf, .html, .json, .csv or .h5; may be repeated",
        "--project OUT.nfsource": "Scan, settings and results, for the window",
        "--map OUT.csv": "The solution on the source grid",
        "--field OUT.csv": "The predicted field, with --field-at",
        "--field-at 100mm": "Its distance from the sources",
        "--export OUT": "For a simulator: .nec, .sph, .ffs and others",
    },
}

GUIDES = {
    "solve": Guide(
        "SCAN... [options]",
        (
            "scan.csv --distance 50mm --report scan.pdf",
            "board.csv --ground --layout board.kicad_pcb --limit fcc-b",
            'units/*.csv --elements 8x8:15mm --report "{stem}.json"',
        ),
        _SOLVING,
        "Quantities carry a unit. In a path, {stem} stands for the scan's name.",
    ),
    "inspect": Guide(
        "SCAN [options]",
        (
            "scan.csv",
            "raw.txt --length-unit mm --frequency 1GHz --save-preset rig",
            "spectra/ --report lines.pdf",
        ),
        {
            "Read the scan": _READING | _ODD_FILES,
            "Write": {
                "--save-preset NAME": "Keeps these read options under a name",
                "--report OUT": ".pdf or .html: its lines and their maps",
            },
        },
    ),
    "convert": Guide(
        "SCAN OUT [options]",
        (
            "scan.efe scan.csv",
            "raw.txt scan.h5 --length-unit mm --frequency 1GHz",
            "volume.h5 plane.csv --plane z=30mm",
        ),
        {"Read the scan": _READING | _ODD_FILES},
        "OUT ends in .csv or .h5.",
    ),
    "compare": Guide(
        "BEFORE.nfsource AFTER.nfsource [options]",
        (
            "before.nfsource after.nfsource",
            "before.nfsource after.nfsource --report fix.pdf",
            "before.nfsource after.nfsource --limit cispr32-b",
        ),
        {
            "Judge, if not as the first project does": {
                "--layout FILE": "A KiCad board or Gerbers, to name parts and nets",
                "--limit cispr32-b": "Or cispr32-a, fcc-a, fcc-b, or a table",
                "--chamber FILE": "A test site's levels before the fix",
            },
            "Write": {"--report OUT": ".pdf, .html, .json or .csv; may be repeated"},
        },
        "Make each project with 'nfsource solve --project'.",
    ),
    "plan": Guide(
        "OUT --height D [options]",
        (
            "first.csv --size 60mmx40mm --height 5mm",
            "first.gcode --layout board.kicad_pcb --height 5mm",
            "first.csv --size 60mmx40mm --height 5mm --step 2mm",
        ),
    ),
    "probe": Guide(
        "[NAME] [options]",
        (
            "",
            "H10 --probe loop:10mm --probe-factor loop:10mm",
            "E5 --probe dipole:5mm --probe-factor factors.csv",
        ),
    ),
    "reproduce": Guide(
        "[NAME] [options]", ("", "cylinder", "dmmse-myriad --runs 20 --report rows.json")
    ),
}


def _examples(program: str, guide: Guide) -> str:
    lines = (f"  {program} {words}".rstrip() for words in guide.examples)
    return "\n".join(["Examples:", *lines])


def _job(title: str, flags: Flags) -> str:
    lines = (f"  {flag}".ljust(_FLAG_WIDTH) + text for flag, text in flags.items())
    return "\n".join([f"{title}:", *lines])


def short_help(parser: argparse.ArgumentParser, guide: Guide) -> str:
    examples = _examples(parser.prog, guide)
    if not guide.jobs:
        return f"{parser.format_help()}\n{examples}"
    blocks = [
        f"usage: {parser.prog} {guide.usage}",
        textwrap.fill(f"{parser.description} {guide.remark}", _WIDTH),
        examples,
        *(_job(title, flags) for title, flags in guide.jobs.items()),
        f"'{parser.prog} --help-all' explains every flag.",
    ]
    return "\n\n".join(blocks)


def add_help(parser: argparse.ArgumentParser, guide: Guide) -> None:
    """To a parser that was made without argparse's own."""

    class ShortHelp(argparse.Action):
        def __call__(self, *_: object, **__: object) -> None:
            print(short_help(parser, guide))
            parser.exit()

    parser.usage = f"%(prog)s {guide.usage}"
    parser.add_argument(
        "-h",
        "--help",
        action=ShortHelp,
        nargs=0,
        default=argparse.SUPPRESS,
        help="show the everyday flags, with examples",
    )
    parser.add_argument("--help-all", action="help", help="show every flag")
