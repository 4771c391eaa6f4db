"""Accuracy of automatic DMMSE over many random scenes, on seeds that no tuning has seen."""

from itertools import cycle

from tests.benches import EVERYDAY, UNMODELLED, bench, is_doubted, is_right
from tests.benchmarks.timing import show
from tests.scenes import line_statistics, noise_gives_nothing, pair_is_split, weak_source_is_found
from tests.support import solve

SEEDS = range(70_000, 70_300)


def statistics():
    for spoilt in (0.19, 0.3, 0.4):
        right, error, told, covered = line_statistics(SEEDS, spoilt)
        show(
            f"Line, {spoilt:.0%} of samples spoilt",
            f"count right {right:.1%}, error {error:.2%} = {error / told:.2f} × informed fit, "
            f"95 % intervals hold {covered:.1%}",
        )
    for label, trial in (
        ("Pair 0.3 λ apart is split", pair_is_split),
        ("Source at −20 dB is found (2 % noise)", weak_source_is_found),
        ("Noise alone gives no source", noise_gives_nothing),
    ):
        show(label, f"{sum(map(trial, SEEDS)) / len(SEEDS):.1%}")


def unmodelled():
    """Each fault that the model lacks, on top of the everyday ones."""
    for fault in UNMODELLED:
        verdicts = []
        for seed, name in zip(range(500, 512), cycle(("loops", "inductors", "bend"))):
            made = bench(name, (*EVERYDAY, fault), seed)
            result = solve(made.scan, **made.settings)
            verdicts.append((is_right(result, made.parts), is_doubted(result)))
        right, silent = sum(ok for ok, _ in verdicts), verdicts.count((False, False))
        show(f"With {fault}", f"{right} of {len(verdicts)} right, {silent} silently wrong")
