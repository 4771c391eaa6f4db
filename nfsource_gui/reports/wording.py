"""Counts and lists as they stand in a sentence."""

import html
import re
from collections.abc import Sequence


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listed(items: Sequence[object], most: int = 8) -> str:
    words = [str(item) for item in items[:most]]
    words += [f"{len(items) - most:,} more"] * (len(items) > most)
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def component_name(component: str) -> str:
    """Plain text has no subscript z, and Hz would be read as hertz."""
    return "H_z" if component == "Hz" else component


def as_markup(text: str) -> str:
    """Escaped for HTML, with `component_name`'s subscript set as one."""
    return re.sub(r"(?<![\w./-])H_z(?![\w-]|\.\w)", "H<sub>z</sub>", html.escape(text))


def sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))
