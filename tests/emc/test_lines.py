import numpy as np
import pytest

from nfsource_gui.emc.lines import find_combs, find_lines
from nfsource_gui.scan.scan import Scan, Sweep
from tests.support import plane_points

HERTZ, POINTS = np.linspace(30e6, 1e9, 1001), plane_points(6, 5, 0.005, 0.01)


def sweep_with(tones, seed=0, spread=0.0):
    generator, powers = np.random.default_rng(seed), np.zeros(len(HERTZ))
    for tone in tones:
        width = max(spread * tone, 0.6e6)
        powers += 10 ** generator.uniform(1.5, 3) * np.exp(-(((HERTZ - tone) / width) ** 4))
    noise = 10 ** generator.normal(0, 0.1, (len(HERTZ), len(POINTS)))
    levels = np.sqrt(powers[:, None] * np.linspace(0.2, 1, len(POINTS)) + noise)
    return Sweep(tuple(Scan(POINTS, own, ("Hz",), f) for f, own in zip(HERTZ, levels, strict=True)))


@pytest.mark.parametrize(
    ("combs", "spread"),
    [
        ({48e6: [2, 3, 5, 6, 9, 10, 14, 17]}, 0),
        ({25e6: range(3, 30, 2)}, 0),
        ({100e6: range(1, 10)}, 0.01),
        ({33.333e6: [2, 4, 5, 7, 8, 11, 13, 16, 20], 125e6: range(1, 8)}, 0),
    ],
)
def test_combs_with_orders_missing_spread_or_two_at_once(combs, spread):
    tones = [fundamental * order for fundamental, orders in combs.items() for order in orders]
    found = sorted(
        find_combs(find_lines(sweep_with(tones, spread=spread))), key=lambda c: c.fundamental
    )
    assert [comb.fundamental for comb in found] == pytest.approx(list(combs), rel=2e-3)
    for comb, orders in zip(found, combs.values(), strict=True):
        assert set(orders) <= set(comb.orders)


def test_noise_has_no_lines_and_unrelated_lines_rarely_a_comb():
    assert find_lines(sweep_with([])) == []
    tones = np.random.default_rng(0).uniform(50e6, 1e9, (10, 6))
    assert sum(bool(find_combs(find_lines(sweep_with(own)))) for own in tones) <= 1
