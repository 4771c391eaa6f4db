"""Cables solved by nec2c: on a test site, and on a small board under a scanner."""

from itertools import pairwise

import numpy as np

from nfsource_gui.scan.scan import Scan
from tests import benches
from tests.nec import Wires

TABLE = 0.8
LAYOUTS = ("straight", "bent", "draped", "slanting", "bonded", "loaded")


def _currents(model, cards=()):
    """Of each segment: its wire's tag, and its peak current."""
    rows = [own for own in model._rows([*cards, "XQ"], "CURRENTS AND LOCATION") if len(own) == 10]
    numbers = np.array(rows, float)
    return numbers[:, 1].astype(int), numbers[:, 6] + 1j * numbers[:, 7]


def _route(layout, length, generator):
    """Its corners from the connector; None if the cable is too short for it."""
    part = generator.uniform(0.15, 0.7) * length
    turn = generator.uniform(0.5, 1.7)
    way = np.array([np.cos(turn), np.sin(turn), 0])
    if layout == "straight":
        legs = [(length, 0, 0)]
    elif layout == "bent":
        legs = [(part, 0, 0), (length - part) * way]
    elif layout == "draped":
        drop = min(length - part, generator.uniform(0.4, 0.75))
        legs = [(part, 0, 0), (0, 0, -drop), (length - part - drop) * way]
    elif layout == "slanting":
        drop = generator.uniform(0.4, 0.9) * min(length, TABLE)
        legs = [(np.sqrt(length**2 - drop**2), 0, -drop)]
    elif length < TABLE + 0.1:
        return None
    else:
        legs = [(length - TABLE, 0, 0), (0, 0, -TABLE)]
    return np.cumsum([(0, 0, TABLE), *(own for own in legs if np.linalg.norm(own) > 0.03)], axis=0)


def on_site(layout, length, frequency, seed, distance=3.0):
    """A device of random size drives its cable: the site's reading in dBµV/m, and the currents at
    the largest and at the connector, all as peak values."""
    generator = np.random.default_rng(seed)
    if (corners := _route(layout, length, generator)) is None:
        return None
    corners = corners - (corners.min(axis=0) + corners.max(axis=0)) / 2 * (1, 1, 0)
    model, radius = Wires(frequency, ground=True), generator.uniform(0.001, 0.003)
    for index, (start, end) in enumerate(pairwise(corners)):
        segments = max(2, round(np.linalg.norm(end - start) / 0.04))
        model.wire(start, end, segments, radius, None if index else 1 + 0j, 1)
    last = len(corners) - 1
    cards = [f"LD 4 {last} {segments} {segments} 150 0"] if layout == "loaded" else []
    size = generator.uniform(0.06, 0.35)
    for turn in (-0.6, 0, 0.6):
        end = corners[0] - size * np.array([np.cos(turn), np.sin(turn), 0])
        model.wire(corners[0], end, max(2, round(size / 0.04)), radius)
    tags, currents = _currents(model, cards)
    for angle in np.radians(range(0, 360, 10)):
        x, y = distance * np.cos(angle), distance * np.sin(angle)
        cards.append(f"NE 0 1 1 31 {x:.4f} {y:.4f} 1 0 0 0.1")
    points, fields = model.near_field("E", cards)
    across = (fields[:, 1] * points[:, 0] - fields[:, 0] * points[:, 1]) / distance
    level = 20 * np.log10(np.abs([across, fields[:, 2]]).max() / 1e-6)
    return level, np.abs(currents[tags <= last]).max(), abs(currents[0])


def on_bench(seed, beyond, has_cable=True, components="xy", has_phase=False):
    """A scan of a wire-grid board with two loops, to `beyond` metres past its connector's edge.

    Also the connector's place and peak current. Without a cable, a trace drives the board's ground.
    """
    generator = np.random.default_rng(seed)
    frequency, cell, height = generator.uniform(3e7, 3e8), 0.01, 0.01
    columns, rows = generator.integers(8, 13), generator.integers(5, 8)
    model = Wires(frequency)
    connector = cell * np.array([columns, generator.integers(1, rows), 0])
    if has_cable:
        turn = generator.uniform(-0.4, 0.4)
        way = np.array([np.cos(turn), np.sin(turn), 0])
        model.wire(connector, connector + 0.1 * way, 10, 0.001)
        far = connector + generator.uniform(0.5, 2) * way
        model.wire(connector + 0.1 * way, far, 60, 0.001, 1 + 0j, 1)
    else:
        start = np.array([2 * cell, connector[1], 0])
        up = np.array([0, 0, 0.003])
        model.path([start, start + up, connector + up, connector], 0.005, 0.0003, 1 + 0j)
    for x, y in np.ndindex(columns + 1, rows + 1):
        for step in [(1, 0)] * int(x < columns) + [(0, 1)] * int(y < rows):
            end = (x + step[0]) * cell, (y + step[1]) * cell, 0
            model.wire((x * cell, y * cell, 0), end, 1, 0.001)
    counts = round((columns * cell + beyond) / 0.004) + 1, round(rows * cell / 0.004) + 1
    card = f"NH 0 {counts[0]} {counts[1]} 1 0 0 {height} 0.004 0.004 0"
    points, values = model.near_field("H", [card])
    current = abs(_currents(model)[1][0])
    for share in (0.25, 0.55):
        place = cell * np.array([columns * share, generator.uniform(1, rows - 1)])
        loop = benches.loop(place, generator.uniform(0, np.pi))
        field = benches.magnetic_field(loop, points, 2 * np.pi * frequency / 299_792_458)
        size = np.abs(values).max() * generator.uniform(0.5, 5) * np.exp(6.3j * generator.random())
        values = values + field / np.abs(field).max() * size
    values = values[:, ["xyz".index(own) for own in components]]
    noise = generator.normal(size=(*values.shape, 2)).view(complex)[..., 0]
    values = values + 0.002 * np.abs(values).max() * noise
    names = tuple(f"H{own}" for own in components)
    values = values if has_phase else np.abs(values)
    return Scan(points, values, names, frequency), connector, current
