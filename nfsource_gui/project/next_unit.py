"""The work on one unit, carried on to the scan of the next."""

from dataclasses import replace

import numpy as np

from nfsource_gui.project.project import Project
from nfsource_gui.scan.scan import Sweep


def is_scanned_alike(project: Project, sweep: Sweep) -> bool:
    """At the same points, with the same probe: then the same set-up holds."""
    last = project.scan
    scan = sweep.nearest(last.frequency)
    return (
        (scan.components, scan.quantity) == (last.components, last.quantity)
        and abs(scan.frequency / last.frequency - 1) < 0.005
        and scan.points.shape == last.points.shape
        and bool(np.allclose(scan.points, last.points, rtol=0, atol=1e-4))
    )


def carried_on(project: Project, sweep: Sweep, read_options: dict[str, str]) -> Project:
    """With the settings, the layout, the limit and the sources' names, and without the runs.

    The chamber's result goes along, marked as the first unit's.
    """
    chamber = project.notes.chamber
    is_same_scan = (
        sweep.scans[0].checksum == project.scan.checksum
        and sweep.scans[0].name == project.scan.name
    )
    if chamber and not (chamber.unit or is_same_scan):
        chamber = replace(chamber, unit=project.scan.name)
    limit = project.notes.limit
    if limit and not is_same_scan:
        limit = limit.without_clamp()
    notes = replace(project.notes, device="", text="", chamber=chamber, limit=limit)
    index = sweep.scans.index(sweep.nearest(project.scan.frequency))
    return Project(sweep, index, read_options, project.settings, notes=notes)
