"""The nfsource command. Each subcommand's code is imported only when it is used."""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from nfsource_gui.cli.arguments import Parser, attach_values, expand_wildcards
from nfsource_gui.cli.help import GUIDES, add_help
from nfsource_gui.cli.spelling import spell_out_what_streams_lack
from nfsource_gui.cli.terminal import Faults
from nfsource_gui.errors import InputError, qt_is_missing
from nfsource_gui.failures import explained
from nfsource_gui.version import VERSION

# Command: (module, summary). The module has add_<command>(parser) and <command>(arguments).
_COMMANDS = {
    "solve": ("solve", "Find the sources of one or more scans."),
    "inspect": ("reading", "Show what a file holds, and how it will be read."),
    "convert": ("reading", "Rewrite a scan as native CSV or HDF5."),
    "compare": ("emc", "Compare two solved units, before and after a fix."),
    "plan": ("next_points", "List the points of a first scan, from coarse to fine."),
    "probe": ("emc", "Save a probe under a name, or list the saved ones."),
    "reproduce": ("reproduce", "Rerun a published experiment beside its published figures."),
}
_EXAMPLES = """examples:
  nfsource scan.csv
  nfsource inspect scan.csv
  nfsource solve scan.csv --distance 50mm --report scan.pdf"""


def _open_window(words: Sequence[str]) -> int:
    listing = "\n".join(f"  {name:<10} {summary}" for name, (_, summary) in _COMMANDS.items())
    parser = Parser(
        prog="nfsource",
        usage="nfsource [FILE]\n       nfsource COMMAND ...",
        description="NF Source finds where a device radiates, from a near-field scan.",
        epilog=f"commands (each has its own --help and --help-all):\n{listing}\n\n{_EXAMPLES}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--help-all", action="help", help=argparse.SUPPRESS)
    parser.add_argument("file", nargs="?", metavar="FILE", help="a scan or project for the window")
    parser.add_argument("--example", metavar="NAME", help="open the window on an example")
    parser.add_argument("--version", action="version", version=f"NF Source {VERSION}")
    arguments = parser.parse_args(words)
    # With no console to read the message in, the window reports it.
    if arguments.file and not os.path.exists(arguments.file) and sys.stderr:
        raise InputError(
            f"'{arguments.file}' is neither a file nor a command ({', '.join(_COMMANDS)})."
        )
    try:
        from nfsource_gui.ui.launch import run_window
    except ImportError as error:
        raise qt_is_missing(error) from None
    return run_window(arguments.file, arguments.example)


def _run(words: Sequence[str]) -> int:
    if not words or words[0] not in _COMMANDS:
        return _open_window(words)
    name = words[0]
    module = import_module(f"nfsource_gui.cli.{_COMMANDS[name][0]}")
    parser = Parser(prog=f"nfsource {name}", description=_COMMANDS[name][1], add_help=False)
    add_help(parser, GUIDES[name])
    getattr(module, f"add_{name}")(parser)
    arguments = parser.parse_intermixed_args(attach_values(words[1:]))
    expand_wildcards(arguments)
    status: int = getattr(module, name)(arguments)
    return status


def main(words: Sequence[str] | None = None) -> int:
    spell_out_what_streams_lack()
    try:
        return _run(sys.argv[1:] if words is None else words)
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Exception as error:
        faults = Faults()
        faults.tell(explained(error))
        return faults.status
