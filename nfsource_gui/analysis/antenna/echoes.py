"""Finding a delayed path in a sweep, and taking it out.

Delays count from the direct wave's arrival at each point, so a gate needs neither the distance nor
the cables' lengths.
"""

from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from numpy import fft

from nfsource_gui.analysis.antenna import delays
from nfsource_gui.analysis.antenna.wavefronts import strongest_wavefront
from nfsource_gui.arrays import Flags, Phasors, Reals, energy, power
from nfsource_gui.scan.layout import find_layout
from nfsource_gui.scan.scan import Sweep
from nfsource_gui.scan.units import SPEED_OF_LIGHT

_FREQUENCIES = 9, 2048
_EVEN = 0.01
# Readings of like strength share a spectrum: in so many groups at most, of so many at least.
_GROUPS, _GROUP_ROWS = 8, 60
_MANY_FREQUENCIES = 128
# An echo lies this many 1/bandwidth behind the direct wave at least, and stands this many dB over
# the dip before it, and over the profile's median.
_RESOLVED, _DIP_DB, _CLEAR_DB = 1.2, 10.0, 15.0
_WEAKEST_DB = -35.0
# A reflection is late because it comes further. Its wavefront must show this share of that way.
_LONGER_WAY = 0.5
# A front is curved if it comes from within this many widths of the scan.
_CURVED = 2.0
_ALIKE = 0.95
# The sine of 15°.
_ASIDE = 0.26
_LEAST_WAVELENGTHS = 2.0


@dataclass(frozen=True)
class Echo:
    """`delay` and `gate`, which would part it from the direct wave, are in seconds.

    `level_db` is its power over the scan against the direct wave's. It `is_reflection` if it comes
    from further away. Otherwise it may be the antenna's own, as from a lens or a second feed.
    One that `is_alike` has the direct wave's own pattern, as a resonance or a mismatch has.
    """

    delay: float
    delay_sigma: float
    level_db: float
    gate: float
    is_reflection: bool
    is_alike: bool


def why_no_delays(sweep: Sweep) -> str:
    """Empty where the sweep has a delay profile."""
    first = sweep.scans[0]
    least, most = _FREQUENCIES
    if not all(scan.has_phase for scan in sweep.scans):
        return "Delays need a scan with phase."
    if first.is_spectrum or first.views is not None:
        return "Delays need a scan of one device's own field."
    if not least <= len(sweep.scans) <= most:
        return f"Delays need {least} to {most:,} frequencies; the file has {len(sweep.scans):,}."
    steps = np.diff(sweep.frequencies)
    if np.ptp(steps) > _EVEN * steps.mean():
        return "Delays need evenly spaced frequencies."
    for scan in sweep.scans:
        if scan.components != first.components or not np.array_equal(scan.points, first.points):
            return "Delays need the same points and components at every frequency."
        if not np.nansum(power(scan.values)):
            return "Delays need a field at every frequency."
    if len(first.points) < 8 or not np.ptp(first.points, axis=0).any():
        return "Delays need a scan of at least 8 points."
    return ""


def is_range(sweep: Sweep) -> bool:
    """Whether it may be an antenna's. Close over a small board, late waves are the board's own."""
    middle = sweep.scans[len(sweep.scans) // 2]
    return bool(np.ptp(middle.points, axis=0).max() > _LEAST_WAVELENGTHS * middle.wavelength)


def _filled(rows: Phasors) -> Phasors:
    """Missing samples, from the frequencies on either side."""
    index = np.arange(rows.shape[1])
    for row in np.flatnonzero(np.isnan(rows).any(axis=1)):
        known = np.isfinite(rows[row])
        rows[row] = np.interp(index, index[known], rows[row, known]) if known.any() else 0
    return rows


def _slope(points: Reals, values: Reals, powers: Reals) -> float:
    """Of the plane that fits the values over the scan."""
    weights = np.sqrt(powers)
    offsets = points - np.average(points, axis=0, weights=powers)
    rises = values - np.average(values, weights=powers)
    gradient = np.linalg.lstsq(weights[:, None] * offsets, weights * rises, rcond=0.1)[0]
    return float(np.linalg.norm(gradient))


class Delays:
    """A sweep's readings over delay. `why_no_delays` must have no reason against it."""

    def __init__(self, sweep: Sweep) -> None:
        first = sweep.scans[0]
        self._values = [scan.values.reshape(-1) for scan in sweep.scans]
        # Where the file counts from the antenna, an echo off the probe goes twice this further.
        self._height = float(np.abs(first.points[:, find_layout(first.points).axes[2]]).min())
        self._shape = first.values.shape
        self._points = np.repeat(first.points, len(first.components), axis=0)
        count = len(sweep.scans)
        self._step = float(np.ptp(sweep.frequencies)) / (count - 1)
        self._offsets = self._step * np.arange(count)
        self._times = fft.fftfreq(delays.OVERSAMPLING * count, self._step)
        self.resolution = 1 / (count * self._step)
        self.narrowest_gate = self.resolution / 2
        self.longest_gate = 0.5 / self._step
        # The filters are the same at any scale, and this one keeps their numbers in range.
        self._scale = float(np.nanmax(np.abs(self._values[count // 2])))
        self._tried = delays.some_rows(len(self._points), min(1500, 100_000 // count))
        readings = np.nan_to_num(self._readings(self._tried))
        self._direct = strongest_wavefront(self._points[self._tried], readings, self._step)
        self._rows, self._spectrum = delays.fitted(self._aligned(self._tried))

    def _readings(self, chosen: Flags) -> Phasors:
        return np.column_stack([values[chosen] / self._scale for values in self._values])

    def _turns(self, chosen: Flags) -> Phasors:
        """The direct wave's phase at each of these readings and frequencies."""
        arrivals = self._direct.arrivals(self._points[chosen])
        return np.asarray(np.exp(-2j * np.pi * np.outer(arrivals, self._offsets)))

    def _aligned(self, chosen: Flags) -> Phasors:
        return _filled(self._readings(chosen) * self._turns(chosen).conj())

    @cached_property
    def profile(self) -> tuple[Reals, Reals]:
        """Delays in seconds, rising, and the power over the scan in dB from its peak."""
        shifted = [np.roll(self._spectrum, shift) for shift in range(-2, 3)]
        smooth = np.average(shifted, axis=0, weights=(1, 4, 6, 4, 1))
        levels = 10 * np.log10(np.maximum(smooth / smooth.max(), 1e-12))
        return fft.fftshift(self._times), fft.fftshift(levels)

    def level_beyond(self, gate: float) -> float:
        """The power that a gate takes out, in dB against what it keeps."""
        is_late = np.abs(self._times) > gate
        share = self._spectrum[is_late].sum() / self._spectrum[~is_late].sum()
        return float(10 * np.log10(max(share, 1e-12)))

    def _is_reflection(self, late: Phasors, delay: float) -> bool:
        """Whether a wave is late because it came further. `late` is its part of the rows."""
        points = self._points[self._tried]
        way = SPEED_OF_LIGHT * delay
        if abs(way - 2 * self._height) < SPEED_OF_LIGHT * self.resolution / 3:
            return True
        front = strongest_wavefront(points, late * self._turns(self._tried), self._step)
        powers = power(late).sum(axis=1)
        direct, own = (
            np.average(np.linalg.norm(points - wave.origin, axis=1), weights=powers)
            for wave in (self._direct, front)
        )
        if direct < _CURVED * np.ptp(points, axis=0).max():
            return bool(own - direct > _LONGER_WAY * way)
        # A flat front does not show how far it has come, but a wall's echo comes from aside.
        lags = SPEED_OF_LIGHT * (front.arrivals(points) - self._direct.arrivals(points))
        return bool(own > way and _slope(points, lags, powers) > _ASIDE)

    def _echo_at(self, summit: float, gate: float) -> Echo:
        chosen = np.abs(self._times - summit) < min(summit - gate, 2 * self.resolution)
        weights = self._spectrum * chosen
        delay = float(np.average(self._times, weights=weights))
        spread = float(np.sqrt(np.average((self._times - delay) ** 2, weights=weights)))
        late = delays.part_within(self._rows, self._spectrum, chosen)
        direct = delays.part_within(self._rows, self._spectrum, np.abs(self._times) <= gate)
        level = 10 * np.log10(energy(late) / energy(direct))
        shared = power((late * direct.conj()).sum(axis=0)) / power(direct).sum(axis=0)
        is_alike = bool(shared.sum() > _ALIKE * energy(late))
        is_reflection = not is_alike and self._is_reflection(late, delay)
        return Echo(delay, spread, float(level), gate, is_reflection, is_alike)

    @cached_property
    def echoes(self) -> list[Echo]:
        """The paths that stand clear of the direct wave and the floor, earliest first."""
        if self.level_beyond(_RESOLVED * self.resolution) > 0:
            # No one wave is the direct one, as where each frequency has a phase of its own.
            return []
        times, levels = self.profile
        direct = len(times) // 2
        floor = max(float(np.median(levels)) + _CLEAR_DB, _WEAKEST_DB - _DIP_DB)
        half_cell = delays.OVERSAMPLING // 2
        nearby = np.max([np.roll(levels, by) for by in range(-half_cell, half_cell + 1)], axis=0)
        summits = np.flatnonzero((levels == nearby) & (levels > floor))
        summits = summits[times[summits] > _RESOLVED * self.resolution]
        found = []
        for summit in sorted(sorted(summits, key=lambda own: -levels[own])[:4]):
            dip = levels[direct:summit].min()
            low = direct + np.flatnonzero(levels[direct:summit] < dip + 3)
            gate = float(np.median(times[low]))
            if levels[summit] > dip + _DIP_DB:
                found.append(self._echo_at(times[summit], gate))
        return [own for own in found if own.level_db > _WEAKEST_DB]

    def gated(self, gate: float) -> Phasors:
        """The values (frequencies, points, components) that arrive within ± `gate` seconds.

        A glitch stays in its own sample, for the solver to reject.
        """
        values = np.array(self._values)
        order = np.argsort(np.nansum(np.abs(values), axis=0))
        most = _GROUPS if len(values) <= _MANY_FREQUENCIES else 1
        for group in np.array_split(order, int(np.clip(len(order) // _GROUP_ROWS, 1, most))):
            chosen = np.isin(np.arange(len(order)), group)
            if (aligned := self._aligned(chosen)).any():
                late = delays.part_within(*delays.fitted(aligned), np.abs(self._times) > gate)
                values[:, chosen] -= self._scale * (late * self._turns(chosen)).T
        return values.reshape(-1, *self._shape)


_KNOWN: WeakKeyDictionary[Sweep, Delays] = WeakKeyDictionary()


def delays_of(sweep: Sweep) -> Delays | None:
    """None where `why_no_delays` gives a reason."""
    if sweep not in _KNOWN and not why_no_delays(sweep):
        _KNOWN[sweep] = Delays(sweep)
    return _KNOWN.get(sweep)
