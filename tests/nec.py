"""Near and far fields of wire models from nec2c, which shares no code with NF Source."""

import shutil
import subprocess
import tempfile
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from nfsource_gui.scan.scan import Scan


class Wires:
    """A NEC-2 model. Lengths are in metres."""

    def __init__(self, frequency, ground=False):
        self.frequency, self.ground = frequency, ground
        self._wires, self._feeds = [], []

    def wire(self, start, end, segments, radius, volts=None, fed_segment=None):
        tag = len(self._wires) + 1
        ends = " ".join(f"{value:.6f}" for value in (*start, *end))
        self._wires.append(f"GW {tag} {segments} {ends} {radius:.6f}")
        if volts is not None:
            segment = fed_segment or (segments + 1) // 2
            self._feeds.append(f"EX 0 {tag} {segment} 0 {volts.real:.5f} {volts.imag:.5f}")

    def path(self, corners, segment_length, radius, volts):
        """Wires from corner to corner, fed in the first."""
        for index, (start, end) in enumerate(pairwise(corners)):
            segments = max(1, round(np.linalg.norm(np.subtract(end, start)) / segment_length))
            self.wire(start, end, segments, radius, None if index else volts)

    def _rows(self, requests, heading):
        """The lines that follow `heading` in NEC's answer to these cards, as words."""
        if not shutil.which("nec2c"):
            pytest.skip("needs nec2c")
        cards = [
            "CE",
            *self._wires,
            f"GE {int(self.ground)}",
            *["GN 1"] * self.ground,
            f"FR 0 1 0 0 {self.frequency / 1e6} 0",
            *self._feeds,
            *requests,
            "EN",
        ]
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "in").write_text("\n".join(cards) + "\n")
            subprocess.run(["nec2c", "-i", "in", "-o", "out"], cwd=folder, check=True)
            text = Path(folder, "out").read_text("utf-8")
        lines = (line.split() for line in text[text.index(heading) :].splitlines())
        return [words for words in lines if words and words[0][-1].isdigit()]

    def near_field(self, field, requests):
        """Points, and the three components of `field` (E or H) there."""
        rows = self._rows(requests, "NEAR ELECTRIC" if field == "E" else "NEAR MAGNETIC")
        numbers = np.array([row for row in rows if len(row) == 9], float)
        return numbers[:, :3], numbers[:, 3::2] * np.exp(1j * np.radians(numbers[:, 4::2]))

    def far_field(self):
        """r·Eθ and r·Eφ, for θ in steps of 10° and φ in steps of 30°."""
        rows = self._rows(["RP 0 19 12 1000 0 0 10 30"], "RADIATION PATTERNS")
        numbers = np.array([row[-4:] for row in rows if len(row) >= 11], float)
        parts = numbers[:, ::2] * np.exp(1j * np.radians(numbers[:, 1::2]))
        return parts.reshape(12, -1, 2).transpose(1, 0, 2)

    def scan(self, field, count, step, height, noise=0.0, seed=0):
        """The x and y parts of `field` on a centred square."""
        corner = -step * (count - 1) / 2
        card = f"N{field} 0 {count} {count} 1 {corner:.6f} {corner:.6f} {height} {step} {step} 0"
        points, values = self.near_field(field, [card])
        values = values[:, :2].copy()
        wobble = np.random.default_rng(seed).normal(size=(len(values), 4)).view(complex)
        values += noise * np.abs(values).max() * wobble
        return Scan(points, values, (f"{field}x", f"{field}y"), self.frequency)


def arch(model, centre, turn, length, height, volts):
    """A wire that rises from the ground plane and returns to it."""
    reach = length / 2 * np.array([np.cos(turn), np.sin(turn)])
    one, other = np.array(centre) - reach, np.array(centre) + reach
    model.path([(*one, 0), (*one, height), (*other, height), (*other, 0)], height, 5e-5, volts)


def spread_places(generator, count, reach, gap):
    places = []
    while len(places) < count:
        place = generator.uniform(-reach, reach, 2)
        if all(np.linalg.norm(place - other) > gap for other in places):
            places.append(place)
    return np.array(places)


def random_board(seed, count=4):
    """Small loops on a ground plane, and their places."""
    generator, model = np.random.default_rng(seed), Wires(9e8, ground=True)
    places = spread_places(generator, count, 0.04, 0.02)
    for place in places:
        volts = generator.uniform(0.4, 1) * np.exp(2j * np.pi * generator.random())
        arch(model, place, generator.uniform(0, np.pi), 0.002, 0.002, volts)
    return model, places


_BOW = np.radians(np.linspace(200, 340, 13))
# A bowed trace, a hook and a loop, 1.5 mm over ground: the device of the example traces.csv.
TRACES = (
    np.column_stack([0.024 * np.cos(_BOW) - 0.006, 0.024 * np.sin(_BOW) + 0.002]),
    np.array([(-0.03, 0.008), (-0.018, 0.02), (0.008, 0.02)]),
    np.array([(0.027, 0.012), (0.027, 0.015)]),
)


def traces_board():
    model = Wires(7e8, ground=True)
    for line, volts in zip(TRACES, (1 + 0j, 0.7j, -0.45 + 0j), strict=True):
        raised = [(*place, 0.0015) for place in line]
        model.path([(*line[0], 0), *raised, (*line[-1], 0)], 0.0015, 5e-5, 0.01 * volts)
    return model
