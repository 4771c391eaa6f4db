"""The Institut Fresnel database of 2001: long targets, lit from many sides in turn."""

from pathlib import Path

import numpy as np

from nfsource_gui.errors import InputError
from nfsource_gui.formats.files.text import head_text, read_lines
from nfsource_gui.formats.options import ReadOptions
from nfsource_gui.formats.raw import RawScan, view_numbers
from nfsource_gui.formats.readers.reader import Reader
from nfsource_gui.formats.tables.table import read_table

_RECEIVER_RADIUS = 0.76
_RECEIVER_STEP_DEG = 5.0


def _read(path: Path, options: ReadOptions) -> RawScan:
    table = read_table(read_lines(path))
    if table.numbers.shape[1] != 7 or "Polarization : TE" in "".join(table.title):
        raise InputError(
            "Only the Fresnel files of 2001 with E along the axis (TM) are read: view, receiver, "
            "GHz, then the total and the incident field."
        )
    view, receiver, gigahertz, *parts = table.numbers.real.T
    angle = np.radians((receiver - 1) * _RECEIVER_STEP_DEG)
    points = _RECEIVER_RADIUS * np.column_stack([np.cos(angle), np.sin(angle), 0 * angle])
    scattered = parts[0] - parts[2] + 1j * (parts[1] - parts[3])
    return RawScan(
        points,
        scattered[:, None, None],
        ["Ez"],
        row_frequencies=gigahertz * 1e9,
        quantity="relative",
        views=view_numbers(view),
        notes=["The scattered field is used: the total less the incident."],
    )


FRESNEL = Reader(
    "Institut Fresnel",
    ("txt", "exp"),
    lambda path, head: "Institut Fresnel" in head_text(head)[:80],
    _read,
)
