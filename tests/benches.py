"""Seeded devices on a faulty bench, for tests and benchmarks. It shares no code with NF Source.

Everything is a thin wire over a ground plane, summed by Biot and Savart's law with retardation.
"""

from dataclasses import dataclass

import numpy as np

from nfsource_gui.scan.scan import Scan

HEIGHT, STEP, COUNTS = 0.008, 0.003, (37, 33)
EVERYDAY = ("height", "tilt", "probe", "turn", "lag", "shake", "drift", "spikes")
# Faults that the estimator's model of the bench does not have.
UNMODELLED = ("bow", "compression", "range-step", "ambient", "flex", "slip", "echo")


@dataclass(eq=False)
class Part:
    """`line` is its centre line seen from above; one row for a compact part."""

    line: np.ndarray
    pieces: np.ndarray
    moments: np.ndarray


def conductor(corners, line, slowing=0.0, wavenumber=0.0):
    corners = np.asarray(corners, float)
    legs = np.diff(corners, axis=0)
    counts = np.maximum(np.ceil(np.linalg.norm(legs, axis=1) / (HEIGHT / 8)), 2).astype(int)
    steps = np.repeat(legs / counts[:, None], counts, axis=0)
    pieces = corners[0] + steps.cumsum(axis=0) - steps / 2
    run = np.linalg.norm(steps, axis=1).cumsum()
    return Part(np.asarray(line), pieces, steps * np.exp(-1j * slowing * wavenumber * run)[:, None])


def trace(line, wavenumber, height=0.001):
    """A matched trace between two vias."""
    raised = np.column_stack([line, np.full(len(line), height)])
    return conductor([[*line[0], 0], *raised, [*line[-1], 0]], line, 1.7, wavenumber)


def loop(place, angle):
    reach = 0.0012 * np.array([np.cos(angle), np.sin(angle)])
    ends = place - reach, place + reach
    return conductor(
        [[*ends[0], 0], [*ends[0], 0.0014], [*ends[1], 0.0014], [*ends[1], 0]], [place]
    )


def inductor(place, height=0.003):
    angles = np.linspace(0, 2 * np.pi, 9)
    ring = place + 0.001 * np.column_stack([np.cos(angles), np.sin(angles)])
    return conductor(np.column_stack([ring, np.full(9, height)]), [place])


def magnetic_field(part, points, wavenumber):
    total = np.zeros((len(points), 3), complex)
    for flip in ((1, 1, 1), (1, 1, -1)):
        for piece, moment in zip(part.pieces * flip, part.moments * flip * flip[2], strict=True):
            away = points - piece
            r = np.linalg.norm(away, axis=1, keepdims=True)
            wave = (1 + 1j * wavenumber * r) * np.exp(-1j * wavenumber * r) / (4 * np.pi * r**3)
            total += wave * np.cross(moment, away)
    return total


def scattered(generator, count, gap=0.014):
    places = np.empty((0, 2))
    while len(places) < count:
        place = generator.uniform(-1, 1, 2) * (0.04, 0.034)
        if (np.linalg.norm(places - place, axis=1) > gap).all():
            places = np.vstack([places, place])
    return places


def device(name, generator, wavenumber):
    turn = generator.uniform(0, 2 * np.pi)
    turned = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
    if name == "loops":
        return [loop(at, generator.uniform(0, np.pi)) for at in scattered(generator, 5)]
    if name == "inductors":
        places = scattered(generator, 4)
        return [*map(inductor, places[:2]), loop(places[2], turn), loop(places[3], 2 * turn)]
    angles = np.linspace(0, 2.2, 16)
    lines = {
        "bend": [[(-0.025, -0.01), (0.005, -0.01), (0.005, 0.02)]],
        "arc": [0.022 * np.column_stack([np.cos(angles), np.sin(angles)])],
        "pair": [[(-0.02, y), (0.02, y)] for y in (0.0, HEIGHT)],
    }[name]
    beside = loop(np.array([-0.012, -0.028]) @ turned, 3 * turn)
    return [*(trace(np.array(line) @ turned, wavenumber) for line in lines), beside]


def disc(axis, diameter):
    """Points of equal area over a loop's disc."""
    angles = np.pi / 4 * np.arange(8) + 0.2
    rings = [r * np.column_stack([np.cos(angles), np.sin(angles)]) for r in (0.46, 0.888)]
    return np.insert(np.vstack(rings) * diameter / 2, axis, 0, axis=1)


@dataclass
class Bench:
    scan: Scan
    parts: list
    settings: dict
    lift: float


def bench(name, faults, seed, levels_only=False, unlocked=False, axes=(0, 1), make=None):
    """Hx and Hy of a device, on a bench with the named faults."""
    generator, has = np.random.default_rng([seed, len(name)]), set(faults).__contains__
    frequency = generator.uniform(2e8, 1.5e9)
    wavenumber = 2 * np.pi * frequency / 299_792_458
    parts = make(wavenumber) if make else device(name, generator, wavenumber)
    line, column = np.divmod(np.arange(np.prod(COUNTS)), COUNTS[0])
    column = np.where(line % 2, COUNTS[0] - 1 - column, column)
    flat = (np.column_stack([column, line]) - np.subtract(COUNTS, 1) / 2) * STEP
    stated, time = (
        np.column_stack([flat, np.full(len(flat), HEIGHT)]),
        np.linspace(-1, 1, len(flat)),
    )

    def either(size):
        return size * generator.uniform(0.6, 1) * generator.choice([-1, 1])

    lift, diameter = either(0.18 * HEIGHT) * has("height"), 0.7 * HEIGHT * has("probe")
    true = stated + has("shake") * generator.normal(0, 0.015 * HEIGHT, stated.shape) * (1, 1, 0.3)
    true[:, 2] += lift + has("tilt") * flat @ (either(0.015), either(0.015))
    true[:, 2] += (
        has("bow") * either(0.2 * HEIGHT) * ((flat / flat.max(axis=0)) ** 2).sum(axis=1) / 2
    )
    true[:, 0] += has("lag") * either(0.07 * HEIGHT) * (line % 2 - 0.5)
    true[:, 0] += has("slip") * generator.normal(0, 0.08 * HEIGHT, COUNTS[1])[line]
    turn, readings = either(0.07) * has("turn"), []
    for part in parts:
        size = np.linalg.norm(magnetic_field(part, stated, wavenumber))
        phase = np.exp(2j * np.pi * generator.random())
        part.moments = part.moments * 0.01 * generator.uniform(0.35, 1) * phase / size
        own = []
        for axis in axes:
            sense = np.eye(3)[axis] + turn * np.cross((0, 0, 1), np.eye(3)[axis])
            taps = disc(axis, diameter) if diameter else np.zeros((1, 3))
            fields = magnetic_field(part, (true + taps[:, None]).reshape(-1, 3), wavenumber)
            own.append((fields @ sense).reshape(len(taps), -1).mean(axis=0))
        readings.append(np.transpose(own))
    values = np.linalg.norm(readings, axis=0) if unlocked else np.sum(readings, axis=0)
    peak = np.abs(values).max()
    gain = has("drift") * (either(0.06) * time + 1j * either(0.15) * np.sin(2 * time))
    gain += has("range-step") * (time > generator.uniform(-0.5, 0.5)) * either(0.2) * (1 + 1j)
    gain += has("flex") * 1j * either(0.4) * np.sin(flat[:, 0] / 0.02 + generator.uniform(0, 6))
    # Another conductor, such as the probe's holder, returns the field of a place nearby.
    values = values + has("echo") * either(0.1) * np.roll(values, 4 * COUNTS[0], axis=0)
    values = (
        values * np.exp(gain)[:, None] + has("ambient") * 0.06 * peak * np.exp(3j * time)[:, None]
    )
    values = values / np.sqrt(1 + has("compression") * (np.abs(values) / peak) ** 2)
    values = values + 0.005 * peak * generator.normal(size=(*values.shape, 2)).view(complex)[..., 0]
    if levels_only or unlocked:
        values = np.abs(values) * 10 ** generator.normal(0, 0.3 / 20, values.shape)
    spikes = (
        peak * generator.uniform(0.3, 2, values.shape) * (generator.random(values.shape) < 0.04)
    )
    scan = Scan(
        stated, values + has("spikes") * spikes, tuple("H" + "xyz"[a] for a in axes), frequency
    )
    probe = {"probe": f"loop:{diameter * 1e3:g}mm"} if diameter else {}
    return Bench(scan, parts, {"ground": "yes", **probe}, lift)


def gaps(line, places):
    """From each place to a polyline."""
    line = np.asarray(line)[:, :2]
    along = np.linspace(0, len(line) - 1, 40 * len(line))
    dense = np.column_stack([np.interp(along, np.arange(len(line)), own) for own in line.T])
    return np.linalg.norm(np.asarray(places)[:, None, :2] - dense, axis=2).min(axis=1)


def is_right(result, parts):
    """One row for each part, within a quarter of the height, and no other above −20 dB."""
    places = [source.position for source in result.sources if source.level_db > -20]
    if len(places) != len(parts):
        return False
    near = np.array([gaps(part.line, places) < HEIGHT / 4 for part in parts])
    return bool((near.sum(axis=0) == 1).all() and (near.sum(axis=1) == 1).all())


def is_doubted(result):
    doubts = {"doubtful-sources", "poor-fit", "distance-mismatch", "many-outliers", "no-sources"}
    return bool(doubts & {warning.code for warning in result.warnings})
