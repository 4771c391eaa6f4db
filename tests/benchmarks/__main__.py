"""python -m tests.benchmarks [NAME...]: all benchmarks, or the named ones."""

import sys

from tests.benchmarks import (
    accuracy,
    answers,
    exports,
    following,
    probes,
    ranges,
    reading,
    release,
    speed,
    window,
)

BENCHMARKS = {
    work.__name__: work
    for work in (
        accuracy.statistics,
        accuracy.unmodelled,
        answers.known,
        answers.fr4,
        answers.measured,
        exports.exports,
        following.update,
        probes.waveguide,
        probes.packed,
        probes.beam,
        ranges.reflector,
        ranges.scale,
        ranges.dense,
        speed.line,
        speed.planar,
        speed.smooth,
        speed.devices,
        speed.sweep,
        release.release,
        reading.reading,
        reading.folder,
        window.live,
        window.start,
        window.interaction,
    )
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(BENCHMARKS):
        sys.exit(f"No benchmark {', '.join(unknown)}. Choose among {', '.join(BENCHMARKS)}.")
    for name in sys.argv[1:] or BENCHMARKS:
        print(name)
        BENCHMARKS[name]()
