"""Command-line flags, derived from the declared options."""

import argparse
import glob
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from nfsource_gui.analysis.model.settings import Settings
from nfsource_gui.declared import flag, named_files, options_of
from nfsource_gui.errors import InputError
from nfsource_gui.formats.options import ReadOptions


class Parser(argparse.ArgumentParser):
    def __init__(self, **kwargs: Any) -> None:
        # An abbreviation that works today would break when a later release adds a flag.
        super().__init__(allow_abbrev=False, **kwargs)

    def error(self, message: str) -> NoReturn:
        is_unknown = message.startswith("unrecognized")
        where = f"{self.prog} --help-all" if is_unknown else f"{self.prog} --help"
        raise InputError(f"{message[:1].upper()}{message[1:]}. See '{where}'.")


def add_options(parser: argparse.ArgumentParser, owner: Any, title: str) -> Any:
    group = parser.add_argument_group(title)
    for name, declared in options_of(owner).items():
        text = declared.help.replace("%", "%%")
        if declared.is_switch:
            group.add_argument(flag(name), action="store_const", const="yes", help=text)
        else:
            shown = "|".join(declared.choices) or declared.example or "VALUE"
            action = "append" if declared.repeats else "store"
            group.add_argument(flag(name), dest=name, action=action, metavar=shown, help=text)
    return group


def given(arguments: argparse.Namespace, owner: Any) -> dict[str, str]:
    """The text of each of the owner's options that was given."""
    texts = {name: getattr(arguments, name, None) for name in options_of(owner)}
    return {
        name: ",".join(text) if isinstance(text, list) else text
        for name, text in texts.items()
        if text is not None
    }


def attach_values(words: Sequence[str]) -> list[str]:
    """Join values that start with a minus, as in --region -5mm:5mm, to their flag."""
    joined: list[str] = []
    for word in words:
        is_value = word[:1] == "-" and word[1:2] in set("0123456789.,")
        if is_value and joined and joined[-1].startswith("--") and "=" not in joined[-1]:
            joined[-1] += "=" + word
        else:
            joined.append(word)
    return joined


def _matches(path: Path) -> list[Path]:
    """A pattern that matches nothing stays, to be reported as a missing file."""
    if os.path.exists(path) or not set("*?") & set(str(path)):
        return [path]
    # On Windows a bracket is an ordinary letter.
    names = glob.glob(str(path).replace("[", "[[]"))
    return [Path(name) for name in sorted(names)] or [path]


def expand_wildcards(arguments: argparse.Namespace) -> None:
    """In the names of inputs. The shells of Windows leave that to the program."""
    if "scans" in arguments:
        arguments.scans = [match for path in arguments.scans for match in _matches(path)]
    for name in ("scan", "before", "after"):
        if path := getattr(arguments, name, None):
            if len(matches := _matches(path)) > 1:
                raise InputError(f"'{path}' stands for {len(matches)} files. Name one of them.")
            setattr(arguments, name, matches[0])


def input_paths(arguments: argparse.Namespace) -> list[Path]:
    """Every file that the command reads, which no output may replace."""
    scans = getattr(arguments, "scans", None) or [arguments.scan]
    texts = [given(arguments, owner) for owner in (ReadOptions, Settings)]
    plans = [Path(arguments.plan)] if getattr(arguments, "plan", None) else []
    return [*scans, *plans, *named_files(ReadOptions, texts[0]), *named_files(Settings, texts[1])]
