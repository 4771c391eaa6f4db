import csv
from dataclasses import replace

import numpy as np
import pytest

from nfsource_gui.formats.readers.native import write_scans
from tests.emc.boards import rough_lines
from tests.support import case


@pytest.mark.slow
def test_the_unit_with_a_stronger_source_heads_the_summary(run, tmp_path):
    """That source is not the unit's strongest, and all differ by a dB or so."""
    generator = np.random.default_rng(1)
    for number in range(10):
        gain, second = 10 ** (generator.normal(0, 0.6, 2) / 20)
        (scan,) = rough_lines(0.3 * second * (2 if number == 6 else 1), number, (150,))
        write_scans(tmp_path / f"unit{number}.csv", [replace(scan, values=scan.values * gain)])
    (tmp_path / "unit-broken.csv").write_text("nothing")
    words = ["--ground", "--jobs=1", "--limit=cispr32-b", "--layout", case("clock.kicad_pcb")]
    summary = tmp_path / "summary.csv"
    status, printed, _ = run("solve", tmp_path / "unit*.csv", *words, "--summary", summary)
    first, *others, broken = csv.DictReader(summary.read_text("utf-8").splitlines())
    assert (first["scan"], first["excess_source"], first["suspect"]) == ("unit6", "C4", "C1")
    assert 4.5 < float(first["excess_db"]) < 7.5
    assert [own["stands_out"] for own in others] == [""] * 9
    margins = [float(own["margin_db"]) for own in others]
    assert margins == sorted(margins)
    assert (status, broken["doubt"]) == (2, "not solved")
    assert len(printed.splitlines()) == 14
    assert "never a pass" in printed
