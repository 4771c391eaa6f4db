"""Reading large tables."""

import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np

from tests.benchmarks.timing import show, timed
from tests.support import read, sweep_of

HEADER = "# frequency_hz: 1e9\nx_mm,y_mm,z_mm,Ex_re,Ex_im,Ey_re,Ey_im"


def _peak_bytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def reading():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "scan.csv")
        for rows in (100_000, 1_000_000):
            numbers = np.random.default_rng(0).normal(size=(rows, 7))
            np.savetxt(path, numbers, "%.6e", ",", header=HEADER, comments="")
            _, plain = timed(partial(np.loadtxt, path, delimiter=",", skiprows=2))
            clean = path.read_text("utf-8")
            forms = {"clean": clean, "decimal commas": clean.replace(",", ";").replace(".", ",")}
            forms["with empty cells"] = clean.replace("00\n", "00\n1,2,3,,,4,5\n", rows // 500)
            for name, text in forms.items():
                path.write_text(text)
                _, seconds = timed(partial(read, path))
                memory = _peak_bytes(partial(read, path)) / numbers.nbytes
                show(
                    f"{rows:,} rows, {name}",
                    f"{seconds:.2f} s = {seconds / plain:.1f} × numpy.loadtxt; "
                    f"memory {memory:.1f} × the data",
                )


def folder():
    """10,000 traces of 1,001 points, as a Keysight analyser saves them."""
    generator, hertz = np.random.default_rng(0), np.linspace(30e6, 1e9, 1001)
    title = "Trace\nNumber of Points,1001\nX Axis Units,Hz\nY Axis Units,dBuV\nDATA\n"
    rows = (zip(hertz, generator.normal(20, 3, 1001), strict=True) for _ in range(50))
    texts = [title + "".join(f"{f:.0f},{level:.10f}\n" for f, level in own) for own in rows]
    with tempfile.TemporaryDirectory() as name:
        paths = [Path(name, f"x{x}_y{y}.csv") for x in range(100) for y in range(100)]
        for index, path in enumerate(paths):
            path.write_text(texts[index % 50])
        tables, theirs = timed(lambda: [np.loadtxt(p, delimiter=",", skiprows=5) for p in paths])
        work = partial(sweep_of, name, length_unit="mm", components="Hz")
        _, ours = timed(work)
        tracemalloc.start()
        work()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    memory = peak / sum(table.nbytes for table in tables)
    show("Folder / numpy.loadtxt", f"{ours / theirs:.1f} ({ours:.1f} s), memory {memory:.1f}")
