"""What a map shows of each source: its symbol, its lines and its label. Lengths are in mm."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from nfsource_gui.analysis.model.result import Result, Source
from nfsource_gui.arrays import Phasors
from nfsource_gui.project.notes import Notes
from nfsource_gui.reports.names import known_as
from nfsource_gui.reports.source_pictures import SourceView, are_behind, source_places
from nfsource_gui.reports.tables import phase_along_direction

_MOST_LABELS, _LONGEST_NAME = 40, 60
# A smaller part of the moment gets no arrow.
_LEAST_ARROW = 0.35
ERROR_SIGMAS = 2


@dataclass(frozen=True, eq=False)
class SourceMark:
    """Places and directions are across + j·up.

    `size` runs from 0 to 1 with the level. `arrows` are the moment's parts in the map's plane, as
    shares of it: none if it is upright, two if it rotates. `lines` are (segments, 2): a path's legs
    or a region's outline. `error` is the half axes of the ellipse of its place.
    """

    place: complex
    kind: str
    form: str
    size: float
    arrows: tuple[complex, ...]
    lines: Phasors
    error: complex
    state: str  # empty, weak, dead or off
    is_doubtful: bool
    label: str


def _arrows(source: Source, plane: tuple[int, int]) -> tuple[complex, ...]:
    """The axes of the ellipse that the moment runs through, pointing as the table says."""
    phase = np.radians(phase_along_direction(source, plane))
    moment = np.array(source.moment)[list(plane)] * np.exp(-1j * phase) / (source.strength or 1.0)
    moment *= np.exp(-0.5j * np.angle(moment @ moment))
    axes = complex(*moment.real), complex(*moment.imag)
    return tuple(axis for axis in axes if abs(axis) > _LEAST_ARROW)


def _outlines(result: Result) -> dict[int, Phasors]:
    """The cell edges around each source that covers cells."""
    grid, regions = result.source_map.grid, result.source_map.regions
    if grid is None or regions is None or min(grid.shape) == 1:
        return {}
    owners = np.pad(regions.reshape(grid.shape), 1, constant_values=-1)
    i, j = np.nonzero(owners[1:] != owners[:-1])
    k, m = np.nonzero(owners[:, 1:] != owners[:, :-1])
    edges = np.vstack(
        [(i + 1j * j)[:, None] + (0, -1j), (k + 1j * m)[:, None] + (0, -1)]
    ) - complex(0.5, 0.5)
    edges = complex(*grid.origin) + edges.real * grid.step[0] + 1j * edges.imag * grid.step[1]
    sides = np.hstack([[owners[i, j], owners[i + 1, j]], [owners[k, m], owners[k, m + 1]]])
    return {own: 1e3 * edges[(sides == own).any(axis=0)] for own in np.unique(regions).tolist()}


def _legs(result: Result, source: Source) -> Phasors:
    ends = result.layout.local(np.array(list(pairwise(source.path))))
    return np.asarray(1e3 * (ends[..., 0] + 1j * ends[..., 1]))


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"


def source_marks(result: Result, view: SourceView, notes: Notes) -> list[SourceMark]:
    """One for each source. In an array only the failed and the named elements are labelled."""
    plane, off = result.layout.axes[:2], notes.radiating(result).switched_off
    on_plane = result.is_planar and not result.layout.is_line
    outlines = _outlines(result) if on_plane else {}
    behind, marks, labelled = are_behind(result, view), [], 0
    for index, place in enumerate(source_places(result, view)):
        source = result.sources[index]
        state = "off" if index in off else "" if source.state == "ok" else source.state
        name = _shortened(known_as(result, notes, index))
        words = (name or str(index + 1), "?" if source.doubt else "", state)
        label = " ".join(filter(None, (*words, "(behind)" * behind[index])))
        is_labelled = bool(state or name or not source.state) and labelled < _MOST_LABELS
        labelled += is_labelled
        lines = outlines.get(index, np.empty((0, 2), complex))
        sigmas = [source.position_sigma[axis] or 0.0 for axis in plane]
        marks.append(
            SourceMark(
                place=complex(*place),
                kind=source.kind,
                form=source.form if result.is_planar else "region",
                size=float(np.clip(1 + source.level_db / view.range_db, 0, 1)),
                arrows=_arrows(source, plane) if on_plane else (),
                lines=_legs(result, source) if source.path and on_plane else lines,
                error=ERROR_SIGMAS * 1e3 * complex(*sigmas) * (result.shape is None),
                state=state,
                is_doubtful=bool(source.doubt),
                label=label if is_labelled else "",
            )
        )
    return marks


def suspect_marks(result: Result, view: SourceView) -> list[SourceMark]:
    """A ring on each part that the map ranks, with its rank."""
    across, up = result.layout.axes[:2]
    return [
        SourceMark(
            place=1e3 * complex(suspect.position[across], suspect.position[up]),
            kind="",
            form="region",
            size=suspect.share,
            arrows=(),
            lines=np.empty((0, 2), complex),
            error=0j,
            state="",
            is_doubtful=False,
            label=f"{rank}. {_shortened(suspect.naming.title)}",
        )
        for rank, suspect in enumerate(view.suspects, 1)
    ]
