"""From each version of a project's JSON to the next. A step never changes once it is released.

The steps work on the stored form alone, and so import nothing of the program.
"""

from collections.abc import Callable
from typing import Any

Members = dict[str, Any]
Step = Callable[[str, Members], Members]


def _to_version_2(name: str, members: Members) -> Members:
    """Sources gain a form, results a bench, scans an amplitude, and notes a layout and a limit."""
    added: dict[str, Members] = {
        "result": {"bench": [], "slope": [0.0, 0.0], "variants": None, "source_field": None},
        "sweep": {"background": None},
        "notes": {"layout": None, "limit": None},
        "scan": {"amplitude": ""},
        "dipoles": {"clocks": None, "owners": None},
        "source": {
            "form": "region" if members.get("extent") else "point",
            "reason": "",
            "doubt": "",
            "path": [],
            "profile": None,
            "leaves_scan": False,
            "clock": None,
        },
    }
    return members | added.get(name, {})


def _to_version_3(name: str, members: Members) -> Members:
    """Sources can be switched off."""
    return members | ({"is_off": False} if name == "label" else {})


def _empty(**kinds: str) -> Members:
    return {key: {"empty": kind} for key, kind in kinds.items()}


def _to_version_4(name: str, members: Members) -> Members:
    """Scans gain the probe's directions, and sources a side and a layout's names. A board's copper
    becomes tracks, pads, vias and pours."""
    added: dict[str, Members] = {
        "scan": {"directions": None},
        "source": {"side": 0, "net": "", "part": "", "net_candidates": [], "part_candidates": []},
        "result": {"layout_fit": None},
    }
    if name != "board":
        return members | added.get(name, {})
    kept = ("name", "references", "bodies", "sides", "nets", "outline")
    tracks = {"ends": "copper", "widths": "widths", "layers": "layers", "nets": "copper_nets"}
    pads = _empty(centres="complex", sizes="complex", turns="complex", is_round="flag")
    pads |= _empty(sides="index", parts="index", nets="index")
    pours = _empty(corners="complex", counts="index", is_clear="flag", sides="index", nets="index")
    return {key: members[key] for key in kept} | {
        "tracks": {"tracks": {key: members[old] for key, old in tracks.items()}},
        "pads": {"pads": pads},
        "vias": {"vias": _empty(centres="complex", diameters="real", nets="index")},
        "pours": {"pours": pours},
        "files": [],
        "remarks": [
            "An earlier release read it, and kept its pads as short tracks. Open the layout "
            "again for its pads, vias and pours."
        ],
        "warnings": [],
    }


def _to_version_5(name: str, members: Members) -> Members:
    """A source may be a cable, an element has its deviation, and notes a chamber's result."""
    added: dict[str, Members] = {
        "source": {"is_cable": False, "deviation": None},
        "notes": {"chamber": None},
        "limit": {"cable": None},
    }
    return members | added.get(name, {})


# By the version that each starts from.
STEPS: dict[int, Step] = {1: _to_version_2, 2: _to_version_3, 3: _to_version_4, 4: _to_version_5}


def _on_records(stored: Any, step: Step) -> Any:
    if isinstance(stored, list):
        return [_on_records(item, step) for item in stored]
    if not isinstance(stored, dict):
        return stored
    ((name, content),) = stored.items()
    if not isinstance(content, dict) or name == "settings":
        return stored
    return {name: step(name, {key: _on_records(item, step) for key, item in content.items()})}


def migrated(content: Any, version: int) -> Any:
    while version in STEPS:
        content, version = _on_records(content, STEPS[version]), version + 1
    return content
