import json

import numpy as np
import pytest

from nfsource_gui.board.board import PlacedBoard
from nfsource_gui.board.reading import read_layout
from nfsource_gui.emc.naming import name_sources
from tests.clock_board import kicad_text
from tests.support import case, outside, plane_points, solve, synthetic

KICAD_5 = """(kicad_pcb (version 20171130) (net 1 CLK)
(module R (layer B.Cu) (at 20 10 90) (fp_text reference R7 (at 0 0))
(pad 1 smd rect (at -1 0 90) (size 1 0.5) (net 1 CLK)))
(gr_line (start 0 0) (end 40 0) (layer Edge.Cuts))
(gr_arc (start 20 0) (end 40 0) (angle 180) (layer Edge.Cuts)))"""


def place_of(board, reference):
    return board.bodies[board.references.index(reference), 0] * 1e3


def test_kicad_5_with_a_turned_part_and_an_arc(tmp_path):
    (tmp_path / "a.kicad_pcb").write_text(KICAD_5)
    board = read_layout(tmp_path / "a.kicad_pcb")
    assert place_of(board, "R7") == pytest.approx(20 + 9j, abs=0.2)
    assert (board.nets, board.sides.tolist()) == (("CLK",), [1])


@pytest.mark.parametrize("bottom_up", [False, True])
def test_two_points_align_it_and_names_follow(bottom_up):
    board = read_layout(case("clock.kicad_pcb"))
    true, start = (
        PlacedBoard(board, (0.02, -0.03), 70, bottom_up),
        PlacedBoard(board, bottom_up=bottom_up),
    )
    marks = board.bodies[:2, 0]
    layout = start.moving(start.placed(marks), true.placed(marks))
    assert (*layout.origin, layout.turn) == pytest.approx((0.02, -0.03, 70))
    at = true.placed(place_of(board, "C4") / 1e3)
    points = plane_points(15, 15, 0.003, 0.007) + np.array([at.real, at.imag, 0])
    scan = synthetic(
        points, [(at.real, at.imag, 0)], np.eye(6)[[3]] * 1e-8, ("Hx", "Hy"), wavelength=1
    )
    assert name_sources(solve(scan), layout)[0].part.name == "C4"


def test_a_source_between_two_parts_is_named_as_neither(tmp_path):
    (tmp_path / "a.kicad_pcb").write_text(kicad_text().replace("(at 122 67)", "(at 112 68.4)"))
    points = plane_points(15, 15, 0.003, 0.007) + np.array([0.012, 0.03, 0])
    scan = synthetic(
        points, [(0.012, 0.0308, 0)], np.eye(6)[[3]] * 1e-8, ("Hx", "Hy"), wavelength=1
    )
    (naming,) = name_sources(solve(scan), PlacedBoard(read_layout(tmp_path / "a.kicad_pcb")))
    assert (naming.part.name, set(naming.part.names)) == (None, {"C1", "C2"})


@pytest.mark.slow
def test_the_measured_board_from_one_command(run, tmp_path):
    device, background = (
        outside(f"pcb-spectra/SDI-MIPI-Bridge_P2_{n}") for n in ("RMS_dbuV", "background")
    )
    status, _, _ = run(
        "solve",
        device,
        "--background",
        background,
        "--length-unit=mm",
        "--components=Hz",
        "--distance=10mm",
        "--frequency=lines",
        "--jobs=1",
        "--report",
        tmp_path / "r.json",
        "--limit=cispr32-b",
        "--layout",
        outside("../boards/sdi-mipi-bridge/sdi-mipi-bridge.kicad_pcb"),
    )
    report = json.loads((tmp_path / "r.json").read_bytes())
    assert (status, report["harmonics"][0]["fundamental_hz"]) == (
        0,
        pytest.approx(74.25e6, abs=0.2e6),
    )
    line = min(report["sweep"], key=lambda own: abs(own["frequency_hz"] - 445.5e6))
    assert (line["site"], line["layout"]["parts"]) == (None, 203)
    first, (warning,) = report["suspects"][0], report["warnings"]
    assert (first["part"], first["from_map"], warning["code"]) == ("U2", True, "map-only")
    assert warning["message"].startswith("No fit explains this scan at a distance of 10 mm")
    # The field falls by 15 dB in one step from its hot spot, which is still no glitch.
    assert not any(own["outliers"] for own in report["sweep"])
