"""What the engineer notes of a device and its sources, what lies under its map, and its limit."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from nfsource_gui.analysis.derived.sweeps import pair_up, same_place_within
from nfsource_gui.analysis.derived.switching import switched_off, why_no_switch
from nfsource_gui.analysis.model.result import Result, Vector
from nfsource_gui.board.board import PlacedBoard
from nfsource_gui.emc.chamber import Chamber
from nfsource_gui.emc.limits import Limit
from nfsource_gui.emc.naming import Naming
from nfsource_gui.errors import InputError

Point = tuple[float, float]
RowKey = tuple[float, Vector, float]


def row_key(result: Result, index: int) -> RowKey:
    """Tells a row from any other, also once some sources are switched off."""
    source = result.sources[index]
    return result.scan.frequency, source.position, source.share


@dataclass(frozen=True)
class Label:
    """A name and a switch belong to a place, so that they survive another solve."""

    position: Vector
    name: str = ""
    note: str = ""
    is_off: bool = False


@dataclass(frozen=True)
class Underlay:
    """A PNG or JPEG picture, two of its `pixels`, and their `places` on the scan in metres."""

    image: bytes
    pixels: tuple[Point, Point]
    places: tuple[Point, Point]
    mirrored: bool = False

    def __post_init__(self) -> None:
        if self.pixels[0] == self.pixels[1] or self.places[0] == self.places[1]:
            raise InputError("The two points must differ, in the picture and on the scan.")

    def placed(self, pixel: Point) -> complex:
        """Where a pixel lies, as across + j·up. A picture's rows run downwards."""
        own, first, second = (
            complex(-x if self.mirrored else x, -y) for x, y in (pixel, *self.pixels)
        )
        start, end = (complex(*place) for place in self.places)
        return start + (end - start) * (own - first) / (second - first)


@dataclass(frozen=True)
class Notes:
    device: str = ""
    text: str = ""
    labels: tuple[Label, ...] = ()
    underlay: Underlay | None = None
    layout: PlacedBoard | None = None
    limit: Limit | None = None
    chamber: Chamber | None = None
    # The net that a report is to give the odds of. It is never stored.
    asked_net: str = ""
    # Each row's place in a sweep, and the naming that all lines share. Never stored either.
    sweep_names: Mapping[RowKey, tuple[str, Naming]] = field(default_factory=dict, compare=False)

    def _pairs(self, result: Result) -> dict[int, int]:
        places = np.array([label.position for label in self.labels])
        return pair_up(places, np.array(same_place_within(result)), result)

    def labels_of(self, result: Result) -> list[Label]:
        """One for each source; empty where it has not been named."""
        pairs = self._pairs(result)
        return [
            self.labels[pairs[index]] if index in pairs else Label(source.position)
            for index, source in enumerate(result.sources)
        ]

    def _relabelled(self, result: Result, source: int, label: Label) -> "Notes":
        old, label = (
            self._pairs(result).get(source),
            replace(label, position=result.sources[source].position),
        )
        others = [own for index, own in enumerate(self.labels) if index != old]
        return replace(self, labels=(*others, *[label] * (label != Label(label.position))))

    def labelling(self, result: Result, source: int, name: str, note: str) -> "Notes":
        label = replace(self.labels_of(result)[source], name=name, note=note)
        return self._relabelled(result, source, label)

    def switching(self, result: Result, source: int, is_off: bool) -> "Notes":
        label = replace(self.labels_of(result)[source], is_off=is_off)
        return self._relabelled(result, source, label)

    def radiating(self, result: Result) -> Result:
        """The result to predict from: without the sources that are switched off here."""
        labels = [] if why_no_switch(result) else self.labels_of(result)
        return switched_off(result, (index for index, own in enumerate(labels) if own.is_off))
