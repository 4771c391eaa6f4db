"""Arrays of dipoles over a ground plane at 10 GHz, with their mutual coupling, from nec2c."""

from dataclasses import replace

import numpy as np

from tests.nec import Wires

FREQUENCY, WAVELENGTH = 1e10, 0.0299792458
HEIGHT = WAVELENGTH / 4


def lattice(columns, rows, pitch, is_triangular=False):
    x, y = np.meshgrid(np.arange(columns, dtype=float), np.arange(rows, dtype=float))
    if is_triangular:
        x += y % 2 / 2
        y *= np.sqrt(3) / 2
    places = pitch * np.column_stack([x.ravel(), y.ravel()])
    return (places - places.mean(axis=0)).round(6)


def steered(places, theta_deg, phi_deg=0.0):
    towards = np.sin(np.radians(theta_deg)) * np.exp(1j * np.radians(phi_deg))
    return np.exp(-2j * np.pi / WAVELENGTH * places @ (towards.real, towards.imag))


def listed(places, feeds=None):
    """As the text of --elements, with the design if `feeds` are given."""
    rows = [f"{x}m,{y}m" for x, y in places]
    if feeds is not None:
        design = zip(rows, 20 * np.log10(np.abs(feeds)), np.angle(feeds, deg=True), strict=True)
        rows = [f"{row},{level},{phase}" for row, level, phase in design]
    return "=" + ";".join(rows)


class Array(Wires):
    """Each dipole is fed through 50 Ω. Those in `opened` are open circuits."""

    def __init__(self, places, feeds, opened=(), turns_deg=0.0):
        super().__init__(FREQUENCY, ground=True)
        turns = np.radians(np.broadcast_to(turns_deg, len(places)))
        for place, feed, turn in zip(places, feeds, turns, strict=True):
            arm = 0.0068 * np.array([np.cos(turn), np.sin(turn)])
            volts = complex(feed) if feed else None
            self.wire((*(place - arm), HEIGHT), (*(place + arm), HEIGHT), 5, 1e-4, volts)
        loads = [f"LD 4 {n + 1} 3 3 {1e9 if n in opened else 50} 0" for n in range(len(places))]
        self._feeds = loads + self._feeds

    def scanned(self, count=27, distance=0.06, noise=0.002, glitches=0.0, seed=0):
        """The dipoles lie at z = 0."""
        scan = self.scan("E", count, 0.014, HEIGHT + distance, noise, seed)
        generator = np.random.default_rng(seed + 1000)
        is_wild = generator.random(scan.values.shape) < glitches
        wild = np.abs(scan.values).max() * np.exp(2j * np.pi * generator.random(is_wild.shape))
        points = (scan.points - (0, 0, HEIGHT)).round(6)
        return replace(scan, points=points, values=scan.values + is_wild * wild)

    def side_lobe_db(self, beam_uv, beam_radius):
        """The highest level within 60° of the normal and outside the beam, re the peak."""
        rows = self._rows(["RP 0 31 90 1000 0 0 2 4"], "RADIATION PATTERNS")
        rows = [row for row in rows if len(row) >= 11]
        theta, phi, levels = np.array([[row[0], row[1], row[4]] for row in rows], float).T
        uv = np.sin(np.radians(theta)) * np.exp(1j * np.radians(phi))
        return levels[np.abs(uv - beam_uv) > beam_radius].max() - levels.max()
