"""From a layout's files to the names, the words and the report of a solve."""

import json
from functools import cache

import numpy as np
import pytest

from nfsource_gui.board.board import PlacedBoard
from nfsource_gui.board.reading import read_layout
from nfsource_gui.emc.naming import name_sources
from nfsource_gui.formats.readers.native import write_scans
from tests.board.files import COPPER, KICAD, OUTLINE, placement, size_of, write
from tests.support import case, outside, plane_points, read, solve, synthetic

PLAIN = {
    "placement": "title-block-csv utf16-tabs name-column kicad-pos mil-cells inches "
    "bottom-negative-x",
    "gerber": "control nets-in-comments frame-in-gm1 single-quadrant-arcs copper-in-cmp macro-pad "
    "fusion-names art-suffix outline-twice outline-in-gm macro-name-with-dash zipped.zip",
    "kicad": "control bezier-edge polygon-with-arc round-board pad-on-other-side escaped-net",
}
EXAMPLES = "g-plain g-freepoly g-inch-one-block poly-arcs-slot v5-plain v5-renamed kicad11"


def shared(name):
    folder = outside("../failing/layouts")
    return folder / name if (folder / name).exists() else folder / f"{name}.kicad_pcb"


@cache
def loop_at_c1():
    return solve(read(shared("scan.csv")))


@cache
def clock_example():
    return solve(read(case("clock-before.npz"), frequency="350MHz"), ground="yes")


@pytest.mark.parametrize("name", [f"{kind}/{own}" for kind in PLAIN for own in PLAIN[kind].split()])
def test_the_loop_is_c1_on_clk(name):
    board = read_layout(shared(name))
    is_round = name.endswith("round-board")
    origin = (-0.063, 0) if is_round else (0, 0)
    is_bottom = name.endswith("negative-x")
    (naming,) = name_sources(loop_at_c1(), PlacedBoard(board, origin, bottom_up=is_bottom))
    assert (size_of(board), board.warnings) == ((150, 150) if is_round else (40, 30), ())
    assert naming.part.name == ("J1" if name.endswith("other-side") else "C1")
    assert naming.net.name == ("/SCK/PB5" if name.endswith("escaped-net") else "CLK")
    assert len(board.references) == 6 or name.startswith("kicad")


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES.split())
def test_the_example_s_trace_is_clk_and_its_loop_c1(name):
    board = read_layout(shared(f"example-board/{name}"))
    trace, loop = name_sources(clock_example(), PlacedBoard(board))[:2]
    assert (size_of(board), trace.net.name) == ((60, 40), "CLK")
    # That set has no placement file.
    assert loop.part.name == (None if name == "g-inch-one-block" else "C1")


@pytest.fixture
def scan(tmp_path):
    points = plane_points(9, 9, 0.002, 0.004) + np.array([0.02, 0.007, 0])
    made = synthetic(points, [(0.02, 0.007, 0)], [[0, 0, 0, 0, 0, 1e-8]], ("Hz",), wavelength=3)
    write_scans(tmp_path / "scan.csv", [made])
    return tmp_path / "scan.csv"


def test_a_pour_around_a_track_does_not_share_its_name(scan, tmp_path):
    board = read_layout(write(tmp_path, {"a.kicad_pcb": KICAD}) / "a.kicad_pcb")
    (naming,) = name_sources(solve(read(scan)), PlacedBoard(board))
    assert naming.net.names == ("/SCK/PB5",)


@pytest.mark.slow
def test_what_was_read_shows_in_the_terminal_and_the_reports(scan, run, tmp_path):
    files = {"1.gbr": COPPER[:-5], "2.gbr": OUTLINE, "pos.csv": placement({"C1": 1 + 0.3j})}
    words = ["solve", scan, "--layout", write(tmp_path / "set", files), "--layout-origin=1mm,2mm"]
    status, _, error = run(*words)
    assert (status, "--layout-layers top=" in error) == (2, True)
    words += ["--layout-layers=top=1.gbr,outline=2.gbr", "--layout-unit=in"]
    reports = [tmp_path / "r.json", tmp_path / "r.html"]
    status, printed, error = run(*words, *(f"--report={path}" for path in reports))
    page = reports[1].read_text("utf-8")
    assert status == 0
    assert all("set: 40 × 30 mm, 1 part, 2 nets" in text for text in (printed, page))
    assert all("1.gbr: It is cut off" in text for text in (error, page))
    report = json.loads(reports[0].read_bytes())
    assert report["layout"] == {
        "name": "set",
        "parts": 1,
        "nets": 2,
        "size_m": pytest.approx([0.04, 0.03]),
        # The layout's place is fitted.
        "origin_m": pytest.approx([0.001, 0.002], abs=0.3e-3),
        "files": ["1.gbr (top copper)", "2.gbr (outline)", "pos.csv (placement)"],
        "remarks": [],
    }
    assert report["warnings"][-1]["code"] == "layout"
