"""The HDF5 report: the JSON report, and every array behind it under a plain name."""

import json
from pathlib import Path

import numpy as np

from nfsource_gui.analysis.model.result import Result
from nfsource_gui.formats.files.atomic import new_hdf5
from nfsource_gui.formats.readers.native import complex_columns, place_columns
from nfsource_gui.project.notes import Notes
from nfsource_gui.reports.data import SCHEMA, report_of


def write_hdf5_report(path: Path, result: Result, notes: Notes) -> None:
    scan, cells, sources = result.scan, result.source_map, result.sources
    moments = np.array([source.moment for source in sources], complex).reshape(-1, 3)
    groups = {
        "sources": {
            **place_columns(np.array([source.position for source in sources]).reshape(-1, 3)),
            **complex_columns([f"moment_{axis}" for axis in "xyz"], moments),
            "kind": np.array([source.kind for source in sources], "S8"),
            "level_db": [source.level_db for source in sources],
            "extent_m": [source.extent for source in sources],
        },
        "map": {
            **place_columns(cells.positions),
            "magnitude": cells.magnitude,
            **complex_columns(cells.parts, cells.values),
        },
        "measured": place_columns(scan.points) | complex_columns(scan.components, scan.values),
        "modelled": complex_columns(scan.components, result.fitted),
        "rejected": dict(zip(scan.components, result.rejected.T.astype("u1"), strict=True)),
        "excluded": dict(zip(scan.components, result.excluded.T.astype("u1"), strict=True)),
    }
    with new_hdf5(path) as file:
        file.attrs.update(format="nfsource-report", schema=SCHEMA, method=result.settings.method)
        file.attrs.update(frequency_hz=scan.frequency, distance_m=result.distance)
        file["report"] = json.dumps(report_of(result, notes))
        for name, datasets in groups.items():
            file.create_group(name).update(datasets)
