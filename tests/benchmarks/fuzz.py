"""Coverage-guided fuzzing of one parser, under a cap on memory. It needs atheris.

python -m tests.benchmarks.fuzz NAME SECONDS
"""

import os
import resource
import sys
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["nfsource_gui"]):
    from nfsource_gui.errors import InputError
    from tests.formats import samples, test_folders, test_layouts
    from tests.support import sweep_of

import numpy as np

_LAYOUT = samples.PLACES.T.tolist(), samples.VALUES[:, 0], samples.VALUES[:, 1]
_TRACES = ("plain", "rohde", "siglent", "field_fox", "keysight", "tiny", "rtl_power")


def _laid_out(*names):
    return [
        lambda path, n=name: path.write_text(getattr(test_layouts, n)(*_LAYOUT)) for name in names
    ]


def _traces(*names):
    return [lambda path, n=name: path.write_text(getattr(test_folders, n)(0)) for name in names]


def _npy(path):
    with path.open("wb") as file:
        np.save(file, np.array(samples.ROWS))


SEEDS = {
    "table": [
        samples.native,
        samples.cst,
        *_laid_out("two_header_rows", "components_in_rows", "dates_and_remarks", "comsol"),
    ],
    "hfss": [samples.hfss],
    "feko": [samples.feko],
    "iec": [samples.iec],
    "matlab": [samples.matlab, samples.matlab_struct_of_meshgrids],
    "json": _laid_out("records"),
    "octave": _laid_out("octave"),
    "nec": _laid_out("nec"),
    "npy": [_npy],
    "traces": _traces(*_TRACES),
    "touchstone": _traces("touchstone"),
    "places": [lambda path: path.write_text("file,x_mm,y_mm\ntrace0.csv,0,0\ntrace1.csv,1,0\n")],
}


def main(name, seconds):
    work = Path(tempfile.mkdtemp())
    corpus, folder = work / "corpus", work / "folder"
    corpus.mkdir(), folder.mkdir()
    for index, write in enumerate(SEEDS[name]):
        write(corpus / str(index))
    targets, opened = [work / "scan"], work / "scan"
    if name in ("traces", "touchstone"):
        targets, opened = [folder / "x0_y0.csv", folder / "x1_y0.csv"], folder
    elif name == "places":
        targets, opened = [folder / "positions.csv"], folder
        for index in range(2):
            (folder / f"trace{index}.csv").write_text(test_folders.plain(index))
    options = {"frequency": "2.4GHz", "length_unit": "mm", "components": "Ex"}

    def attempt(content):
        for target in targets:
            target.write_bytes(content)
        with suppress(InputError), warnings.catch_warnings(action="ignore"):
            sweep_of(opened, **options)

    resource.setrlimit(resource.RLIMIT_DATA, (2**32, 2**32))
    limits = [f"-max_total_time={seconds}", "-timeout=20", f"-artifact_prefix={work}{os.sep}"]
    atheris.Setup([sys.argv[0], *limits, str(corpus)], attempt)
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
