"""Options declared once, as dataclass fields.

The forms, the command line, presets and project files all derive from these declarations, and
all exchange values as the text that a user would type.
"""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, TypeVar

from nfsource_gui.errors import InputError

T = TypeVar("T")


@dataclass(frozen=True)
class Option:
    label: str
    help: str
    parse: Callable[[str], Any] = str
    show: Callable[[Any], str] = str
    choices: tuple[str, ...] = ()
    suggestions: tuple[str, ...] | None = None  # a list to pick from, beside free text
    group: str = ""
    methods: tuple[str, ...] = ()  # empty: every method
    example: str = ""
    unset: str = "Auto"  # what an empty field means
    is_switch: bool = False
    is_file: bool = False
    takes_folder: bool = False
    repeats: bool = False  # a flag given again adds to the list


def option(default: T, label: str, help: str, **details: Any) -> T:
    if isinstance(default, bool):
        details |= {"parse": _parse_switch, "show": lambda on: "yes" if on else "no"}
    declared = Option(label, help, is_switch=isinstance(default, bool), **details)
    return field(default=default, metadata={"option": declared})


def options_of(owner: Any) -> dict[str, Option]:
    return {entry.name: entry.metadata["option"] for entry in fields(owner)}


def flag(name: str) -> str:
    return "--" + name.rstrip("_").replace("_", "-")


def _parse_switch(text: str) -> bool:
    if text.lower() not in ("yes", "no", "true", "false"):
        raise InputError(f"'{text}' must be yes or no.")
    return text.lower() in ("yes", "true")


def number(low: float, high: float, whole: bool = False) -> Callable[[str], float]:
    """A parser for a plain number from `low` to `high`."""

    def parse(text: str) -> float:
        try:
            value = float(text.replace(",", ".").replace("−", "-"))
        except ValueError:
            value = math.nan
        if not low <= value <= high or (whole and value != int(value)):
            kind = "a whole number" if whole else "a number"
            raise InputError(f"'{text}' must be {kind} from {low:g} to {high:g}.")
        return int(value) if whole else value

    return parse


def parse_option(owner: Any, name: str, text: str) -> Any:
    declared = options_of(owner).get(name)
    if declared is None:
        raise InputError(f"There is no option '{name}'. Known: {', '.join(options_of(owner))}.")
    text = text.strip()
    try:
        if not declared.choices:
            return declared.parse(text)
        if text.lower() not in declared.choices:
            raise InputError(f"'{text}' must be one of {', '.join(declared.choices)}.")
        return text.lower()
    except InputError as error:
        raise InputError(f"{declared.label} ({flag(name)}): {error}", name) from None


def from_text(owner: type[T], texts: Mapping[str, str]) -> T:
    """Build from typed text. An empty text leaves the default."""
    given = {name: text for name, text in texts.items() if text.strip()}
    return owner(**{name: parse_option(owner, name, text) for name, text in given.items()})


def as_text(value: Any) -> dict[str, str]:
    """The options that differ from their defaults, as text that `from_text` reads back."""
    return {
        entry.name: entry.metadata["option"].show(getattr(value, entry.name))
        for entry in fields(value)
        if getattr(value, entry.name) != entry.default
    }


def paths_in(text: str) -> list[Path]:
    """Paths separated by commas; a comma within an existing name does not separate."""
    paths, pending = [], ""
    for part in filter(None, text.split(",")):
        pending = f"{pending},{part}" if pending else part.strip()
        if os.path.exists(pending):
            paths.append(Path(pending))
            pending = ""
    return paths + [Path(pending)] * bool(pending)


def named_files(owner: Any, texts: Mapping[str, str]) -> list[Path]:
    """The files that these option texts name."""
    declared = options_of(owner)
    named = [text for name, text in texts.items() if declared[name].is_file]
    # A mesh's name is followed by its unit.
    paths = (
        path
        for text in named
        for part in (text, text.rpartition(":")[0], *text.rpartition(":")[0].split("+"))
        for path in paths_in(part)
    )
    # A file may also follow a quantity, as a clamp's does in 1m:clamp.csv:hanging.
    tails = [text.partition(":")[2] for text in texts.values()]
    inner = [part for tail in tails for part in (tail, tail.rpartition(":")[0])]
    return [path for path in paths if os.path.exists(path)] + [
        Path(name) for name in inner if os.path.isfile(name)
    ]


def without_files(owner: Any, texts: Mapping[str, str]) -> dict[str, str]:
    declared = options_of(owner)
    return {
        name: text
        for name, text in texts.items()
        if name not in declared or not declared[name].is_file
    }
