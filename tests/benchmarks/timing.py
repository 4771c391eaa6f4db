"""Measuring side by side, and printing what was measured."""

import time


def timed(work, repeats=1):
    """The last answer of `work`, and its shortest time in seconds."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - started)
    return answer, min(times)


def show(label, text):
    print(f"  {label:<52} {text}", flush=True)
