"""Other people's layouts, read in place. Each test skips where they are absent."""

import csv
import shutil

import numpy as np
import pytest

from nfsource_gui.board.board import TOP
from nfsource_gui.board.draft import Budget
from nfsource_gui.board.gerber.plotter import plot
from nfsource_gui.board.members import file_member
from nfsource_gui.board.reading import read_layout
from tests.board.files import names, places_of, size_of
from tests.support import outside

KICAD_10 = "kicad-10/Alpenglow_FUterus_PCB"


def real(name):
    return outside(f"../boards/{name}")


def test_kicad_6_and_8_and_its_gerbers():
    board = read_layout(real("sdi-mipi-bridge/sdi-mipi-bridge.kicad_pcb"))
    assert (len(board.references), size_of(board)) == (203, (70, 42))
    found = [places_of(board)[name] for name in ("U2", "Y1")]
    assert found == pytest.approx([23 + 22.1j, 23.8 + 9.3j], abs=0.1)
    assert len(read_layout(real("microphone/microphone-board.kicad_pcb")).nets) == 7
    gerbers = read_layout(real("placement"))
    assert "corner" in gerbers.remarks[0]
    ends = gerbers.tracks.ends[gerbers.tracks.nets == gerbers.nets.index("/DIFF_P")]
    assert np.abs(ends.reshape(-1, 1) - gerbers.bodies[:, 0]).min() < 1e-3


# Altium's table has 227 lines, of which the first holds the headings.
@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "count"), [("easyeda", 26), ("easyeda/Gerber.zip", 26), ("altium", 226)]
)
def test_every_part_lies_on_the_board(name, count):
    board = read_layout(real(name))
    centres = board.bodies[:, 0]
    assert len(centres) == count
    assert ((centres.real > 0) & (centres.real < board.size[0])).all()
    assert ((centres.imag > 0) & (centres.imag < board.size[1])).all()
    assert [warning[:14] for warning in board.warnings] == ["It has no nets"]


def test_the_fitted_origin_lays_easyeda_s_first_pads_on_the_copper():
    """The table also gives each part's first pad, which the reader does not use."""
    board = read_layout(real("easyeda"))
    rows = list(
        csv.reader(real("easyeda/PickAndPlace.csv").read_text("utf-16").splitlines(), "excel-tab")
    )
    mils = np.array([[float(row[n].removesuffix("mil")) for n in (2, 3, 6, 7)] for row in rows[1:]])
    first_pads = board.bodies[:, 0] + mils @ [-1, -1j, 1, 1j] * 25.4e-6
    # Its turned oval pads are strokes, which nothing tells from tracks.
    middles = board.conductors.ends.mean(axis=1)
    assert np.abs(first_pads[:, None] - middles).min(axis=1).max() < 0.05e-3


@pytest.mark.parametrize("form", [f"{KICAD_10}.zip", "kicad-10/netlist.ipc"])
def test_three_forms_of_one_board_agree_on_each_pad(form, tmp_path):
    design = read_layout(real(f"{KICAD_10}.kicad_pcb"))
    # Alone in a folder, so that it takes nothing from the other forms.
    other = read_layout(tmp_path / shutil.copy(real(form), tmp_path))
    is_netlist = form.endswith(".ipc")
    # The netlist has no outline to count from.
    shift = design.vias.centres.mean() - other.vias.centres.mean() if is_netlist else 0
    gaps = np.abs(design.pads.centres[:, None] - other.pads.centres - shift)
    gaps += design.pads.sides[:, None] != other.pads.sides
    nearest = gaps.argmin(axis=1)
    print(f"{gaps.min(axis=1).max() * 1e3:.4f} mm")
    assert sorted(nearest) == list(range(30))
    assert gaps.min(axis=1).max() < 0.05e-3
    nets = names(design.nets, design.pads.nets)
    # The format keeps a name's last 14 characters, in capitals.
    expected = [net.upper()[-14:] for net in nets] if is_netlist else nets
    assert names(other.nets, other.pads.nets[nearest]) == expected
    owners = names(design.references, design.pads.parts)
    assert names(other.references, other.pads.parts[nearest]) == owners
    corners = other.pads.corners[nearest] + shift
    misses = np.abs(design.pads.corners[:, :, None] - corners[:, None]).min(axis=2)
    assert misses[np.abs(np.diff(design.pads.ends)[:, 0]) > 0].max() < 0.05e-3
    assert (design.pads.sides == TOP).sum() == 15


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "name",
    [
        "sdi-mipi-bridge/SDI-bridge-F_Cu.gbr",
        "placement/si-simulation-test-board-F_Cu.gbr",
        "altium/PCB1.GTL",
        "easyeda/Gerber.zip:Gerber_TopLayer.GTL",
        "easyeda/Gerber.zip:Gerber_TopSilkLayer.GTO",
        f"{KICAD_10}.zip:Alpenglow_FUterus_PCB-F_Cu.gtl",
        f"{KICAD_10}.zip:Alpenglow_FUterus_PCB-Edge_Cuts.gm1",
    ],
)
def test_gerbonara_draws_the_same(name, tmp_path):
    gerbonara = pytest.importorskip("gerbonara")
    path, _, member = name.partition(":")
    if member:
        shutil.unpack_archive(real(path), tmp_path)
    text = file_member(tmp_path / member if member else real(path)).text()
    objects = gerbonara.GerberFile.from_string(text).objects
    shapes = plot(text, Budget()).shapes
    millimetres = gerbonara.utils.MM
    assert len(shapes) == len(objects)
    for shape, theirs in zip(shapes, objects, strict=True):
        kind = {"Flash": "flash", "Region": "region"}.get(type(theirs).__name__, "stroke")
        assert (shape.kind, shape.is_dark) == (kind, theirs.polarity_dark)
        points = np.array(shape.points) / millimetres(1, theirs.unit)
        if kind == "flash":
            assert points[0] == pytest.approx(complex(theirs.x, theirs.y), abs=1e-5)
        elif kind == "stroke":
            ends = [complex(*theirs.p1), complex(*theirs.p2)]
            assert points[[0, -1]] == pytest.approx(ends, abs=1e-5)
            width = theirs.aperture.equivalent_width(millimetres)
            assert shape.width == pytest.approx(width, abs=1e-4)
        else:
            corners = np.array(theirs.outline) @ [1, 1j]
            assert np.abs(corners[:50, None] - points).min(axis=1).max() < 1e-5
        if type(theirs).__name__ == "Arc":
            spokes = points - complex(*theirs.center)
            assert np.abs(spokes) == pytest.approx(abs(spokes[0]), abs=1e-3)
            assert (np.angle(spokes[1] / spokes[0]) < 0) == theirs.clockwise
