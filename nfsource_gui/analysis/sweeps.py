"""Over frequency: the scan's spectrum, and each source followed from one result to the next."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from nfsource_gui.analysis.result import Result, Source
from nfsource_gui.arrays import Indices, Reals, power
from nfsource_gui.scan.scan import Sweep
from nfsource_gui.scan.units import SPEED_OF_LIGHT


def spectrum(sweep: Sweep) -> tuple[Reals, Reals]:
    """Peak and root-mean-square field over the scan, at each frequency."""
    first = sweep.scans[0].components
    same_kind = [name[0] == first[0][0] for name in first]
    totals = (np.nansum(power(scan.values[:, same_kind]), axis=1) for scan in sweep.scans)
    peak, mean = np.sqrt([(total.max(), total.mean()) for total in totals]).T
    return peak, mean


def strongest_index(sweep: Sweep) -> int:
    return int(spectrum(sweep)[0].argmax())


def spectral_lines(sweep: Sweep, most: int = 10) -> Indices:
    """The strongest local maxima of the peak spectrum, in rising frequency."""
    peak = np.pad(spectrum(sweep)[0], 1)
    lines = np.flatnonzero((peak[1:-1] > peak[:-2]) & (peak[1:-1] >= peak[2:]))
    return np.sort(lines[np.argsort(-peak[1:-1][lines])[:most]])


def same_place_within(result: Result) -> float:
    """How far two findings of one source may lie apart."""
    return max(max(result.layout.step), 0.4 * min(result.distance, result.scan.wavelength / 2))


def pair_up(places: Reals, reach: Reals, sources: Sequence[Source]) -> dict[int, int]:
    """Source index to place index, closest pairs first, each used once."""
    if not len(places) or not sources:
        return {}
    positions = np.array([source.position for source in sources])
    gaps = np.linalg.norm(positions[:, None] - places[None], axis=2)
    allowed = np.maximum(reach, np.array([source.extent for source in sources])[:, None] / 2)
    pairs: dict[int, int] = {}
    for source, place in sorted(np.argwhere(gaps <= allowed).tolist(), key=lambda p: gaps[*p]):
        if source not in pairs and place not in pairs.values():
            pairs[source] = place
    return pairs


@dataclass
class Track:
    """One place, and what radiates there at each frequency at which something does."""

    frequencies: list[float] = field(default_factory=list)
    sources: list[Source] = field(default_factory=list)

    @property
    def kinds(self) -> set[str]:
        return {source.kind for source in self.sources}

    @property
    def currents(self) -> Reals:
        """Each moment as the current moment that radiates as strongly: k·m for a loop."""
        wavenumbers = 2 * np.pi * np.array(self.frequencies) / SPEED_OF_LIGHT
        is_loop = [source.kind == "magnetic" for source in self.sources]
        return np.where(is_loop, wavenumbers, 1.0) * [source.strength for source in self.sources]

    @property
    def position(self) -> Reals:
        return np.asarray(np.median([source.position for source in self.sources], axis=0))


def follow_sources(results: Sequence[Result]) -> list[Track]:
    """Tracks, those seen at the most frequencies first."""
    tracks: list[Track] = []
    for result in sorted(results, key=lambda result: result.scan.frequency):
        places = np.array([track.position for track in tracks])
        pairs = pair_up(places, np.array(same_place_within(result)), result.sources)
        for index, source in enumerate(result.sources):
            if index not in pairs:
                tracks.append(Track())
            track = tracks[pairs.get(index, -1)]
            track.frequencies.append(result.scan.frequency)
            track.sources.append(source)
    return sorted(tracks, key=lambda track: -len(track.sources))
