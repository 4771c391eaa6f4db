"""Random scenes with a known answer, for the statistical tests and the benchmarks."""

import numpy as np

from nfsource_gui.experiments.line import SOURCE_NODES, line_matrix, line_scan, spoil, unit_moment
from tests.support import plane_points, solve, synthetic, with_spikes

# Wavelengths along the line, of each node.
NODE_PLACES = (np.arange(200) - 99.5) * 0.1
LINE_PLACES = NODE_PLACES[SOURCE_NODES]


def line_columns(places):
    """The papers' kernel, written out here, for sources anywhere on the line."""
    r, k = np.hypot(NODE_PLACES[:, None] - places, 1), 2 * np.pi
    return (k**2 - 1j * k / r - 1 / r**2) * np.exp(-1j * k * r) / r * 0.1 / k**2


def line_run(seed, places=LINE_PLACES, sizes=1.0, spoilt=0.19, noise=0.05, **settings):
    """Solve one line scene with random phases. Returns the result, the amplitudes and the data."""
    generator = np.random.default_rng(seed)
    amplitudes = sizes * np.exp(2j * np.pi * generator.random(len(places)))
    data = spoil(
        line_columns(places) @ amplitudes, generator, (noise, noise), 1 - np.sqrt(1 - spoilt)
    )
    return solve(line_scan(data.samples), **settings), amplitudes, data


def along_line(result):
    """Places (in wavelengths), their standard errors and amplitudes, from left to right."""
    sources = sorted(result.sources, key=lambda source: source.position[0])
    return (
        np.array([source.position[0] for source in sources]) / 0.1,
        np.array([source.position_sigma[0] or np.nan for source in sources]) / 0.1,
        np.array([source.moment[1] for source in sources]) / unit_moment(),
    )


def line_statistics(seeds, spoilt):
    """Share of right counts, mean error, that of a fit told the places and the bad samples,
    and how often the 95 % interval holds the true place."""
    right, errors, told, covered = [], [], [], []
    for seed in seeds:
        result, amplitudes, data = line_run(seed, spoilt=spoilt)
        places, sigmas, found = along_line(result)
        right.append(len(places) == 5)
        nearest = np.abs(places[:, None] - LINE_PLACES).argmin(axis=1)
        summed = np.zeros(5, complex)
        np.add.at(summed, nearest, found)
        errors.append(np.linalg.norm(summed - amplitudes) / np.sqrt(5))
        good = ~data.spoilt
        ideal = np.linalg.lstsq(line_matrix()[good][:, SOURCE_NODES], data.samples[good])[0]
        told.append(np.linalg.norm(ideal - amplitudes) / np.sqrt(5))
        covered += list(np.abs(places - LINE_PLACES[nearest]) <= 1.96 * sigmas)
    return np.mean(right), np.mean(errors), np.mean(told), np.mean(covered)


def pair_is_split(seed):
    pair = np.array([0, 0.3]) + np.random.default_rng([seed, 1]).uniform(-1, 1)
    places = along_line(line_run(seed, pair)[0])[0]
    return len(places) == 2 and np.abs(places - pair).max() < 0.1


def weak_source_is_found(seed):
    places = along_line(line_run(seed, sizes=np.array([1, 1, 0.1, 1, 1]), noise=0.02)[0])[0]
    return len(places) == 5 and np.abs(places - LINE_PLACES).max() < 0.15


def noise_gives_nothing(seed):
    generator = np.random.default_rng(seed)
    return not solve(
        line_scan(generator.normal(size=200) + 1j * generator.normal(size=200))
    ).sources


def planar_scene(side, seed, count=10):
    """Step λ/10, height λ/2, dipoles at least λ apart off the grid, 1 % noise, 5 % glitches."""
    generator = np.random.default_rng(seed)
    places = []
    while len(places) < count:
        place = generator.uniform(-0.004 * side, 0.004 * side, 2)
        if all(np.linalg.norm(place - other) > 0.1 for other in places):
            places.append(place)
    turn, phase = generator.uniform(0, 2 * np.pi, (2, count))
    moments = np.zeros((count, 6), complex)
    moments[:, :2] = np.column_stack([np.cos(turn), np.sin(turn)])
    moments *= (1e-6 * generator.uniform(0.5, 1, count) * np.exp(1j * phase))[:, None]
    positions = np.column_stack([places, np.zeros(count)])
    scan = synthetic(plane_points(side, side, 0.01, 0.05), positions, moments, seed=seed)
    return with_spikes(scan, 0.05, generator)[0], positions, moments[:, :2]
