"""Read options saved under a name, one JSON file each, for the files of one scanner."""

import json
import os
import re
from collections.abc import Mapping
from pathlib import Path
from urllib.parse import quote, unquote

from nfsource_gui.declared import from_text, without_files
from nfsource_gui.errors import InputError
from nfsource_gui.folders import user_folder
from nfsource_gui.formats.files.atomic import write_file
from nfsource_gui.formats.files.limits import check_version
from nfsource_gui.formats.options import ReadOptions

FORMAT_NAME = "nfsource-preset"
FORMAT_VERSION = 1
_MOST_BYTES = 1_000_000


def named_path(folder: str, name: str) -> Path:
    encoded = quote(name.strip(), safe=" ")
    # Windows keeps these names for devices, whatever their extension.
    if re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", encoded, re.IGNORECASE) and os.name == "nt":
        encoded = f"%{ord(encoded[0]):02X}{encoded[1:]}"
    if not 0 < len(encoded) <= 200:
        raise InputError("It needs a short name.")
    return user_folder(folder) / f"{encoded}.json"


def preset_names() -> list[str]:
    return sorted(unquote(path.stem) for path in user_folder("presets").glob("*.json"))


def save_preset(name: str, texts: Mapping[str, str]) -> Path:
    """Options that name files are left out: a preset never makes the program read one."""
    options = without_files(ReadOptions, texts)
    from_text(ReadOptions, options)
    content = {"format": FORMAT_NAME, "version": FORMAT_VERSION, "options": options}
    write_file(
        named_path("presets", name),
        [f"{json.dumps(content, indent=1)}\n".encode()],
        make_folder=True,
    )
    return named_path("presets", name)


def load_preset(name: str) -> dict[str, str]:
    """By its name, or from a preset file that a colleague sent."""
    path = (
        Path(name)
        if name.lower().endswith(".json") and name not in preset_names()
        else named_path("presets", name)
    )
    if not path.is_file():
        raise InputError(
            f"There is no preset '{name}'. Saved: {', '.join(preset_names()) or 'none'}."
        )
    try:
        with path.open("rb") as file:
            content = json.loads(file.read(_MOST_BYTES))
        check_version(content["version"], FORMAT_VERSION)
        texts = without_files(ReadOptions, content["options"])
        from_text(ReadOptions, texts)
    except InputError as error:
        raise InputError(f"The preset '{name}': {error}") from None
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InputError(f"The preset '{name}' is damaged. Save it again.") from None
    return texts
