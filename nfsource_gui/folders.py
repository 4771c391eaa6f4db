"""Where the program keeps a user's own files."""

import os
from pathlib import Path


def user_folder(name: str) -> Path:
    """A folder under NFSOURCE_HOME, or under the system's place for application data."""
    from platformdirs import user_data_path

    return Path(os.environ.get("NFSOURCE_HOME") or user_data_path("nfsource", False)) / name
