import argparse
import json

import numpy as np
import pytest

from nfsource_gui.cli import follow as following
from nfsource_gui.cli.arguments import Parser
from nfsource_gui.cli.next_points import add_plan, add_steering_options, plan, write_next_points
from nfsource_gui.cli.solve import add_solve
from nfsource_gui.errors import InputError
from nfsource_gui.steering import ending
from nfsource_gui.steering.first_plan import first_plan
from tests.steering.scans import HEIGHT, as_bytes, measured, raster
from tests.support import case, solve


def solve_arguments(*words):
    parser = Parser(conflict_handler="resolve")
    add_solve(parser)
    add_steering_options(parser)
    return parser.parse_args(map(str, words))


def follow_while_written(monkeypatch, path, content, pieces, *words):
    """The scanner writes a piece whenever the command rests. Returns how many were not written."""
    ends = list(np.linspace(0, len(content), pieces).astype(int))
    path.write_bytes(b"")

    def rest(_):
        path.write_bytes(content[: ends.pop(0)])

    monkeypatch.setattr(following, "time", argparse.Namespace(sleep=rest))
    assert following.follow(solve_arguments(path, "--follow", *words)) == 0
    return len(ends)


def test_a_plan_from_coarse_to_fine_is_followed_until_it_is_settled(tmp_path, monkeypatch, capsys):
    route, _ = first_plan(np.full(2, -0.024), np.full(2, 0.024), HEIGHT)
    content = as_bytes(measured(route.points), tmp_path)
    flags = "--report", tmp_path / "r.json", "--plan", tmp_path / "whole.csv"
    unwritten = follow_while_written(monkeypatch, tmp_path / "scan.csv", content, 14, *flags)
    report = json.loads((tmp_path / "r.json").read_bytes())
    assert unwritten > 5
    assert sum(own["level_db"] > -20 for own in report["sources"]) == 3
    printed = capsys.readouterr().out
    assert printed.startswith("0 of 441 points. Waiting.")
    assert printed.index("left. Not settled.") < printed.index("left. Settled:")


def test_a_raster_is_followed_to_its_end(tmp_path, monkeypatch, capsys):
    content = as_bytes(raster(), tmp_path)
    flags = "--plan", tmp_path / "whole.csv"
    assert follow_while_written(monkeypatch, tmp_path / "scan.csv", content, 8, *flags) == 0
    assert "289 of 289 points" in capsys.readouterr().out


def test_a_question_that_no_point_answers_ends_the_wait(tmp_path, monkeypatch):
    monkeypatch.setattr(ending, "FINISHED_SECONDS", 0)
    (tmp_path / "a.csv").write_bytes(as_bytes(raster(5), tmp_path).replace(b"_m,", b","))
    with pytest.raises(InputError, match="--length-unit"):
        following.follow(solve_arguments(tmp_path / "a.csv", "--follow"))


def test_nothing_is_written_among_the_scanners_files(tmp_path):
    with pytest.raises(InputError, match="among the scanner's files"):
        following.follow(solve_arguments(tmp_path, "--follow", "--report", tmp_path / "r.csv"))


def test_next_points_as_a_table(tmp_path, capsys):
    out, result = tmp_path / "next.csv", solve(raster(5))
    write_next_points(out, [result], solve_arguments("a", "--next-points", out, "--next-count=7"))
    table = np.genfromtxt(out, delimiter=",", names=True)
    assert (table.dtype.names, table["z_mm"].tolist()) == (("x_mm", "y_mm", "z_mm"), [5.0] * 7)
    assert capsys.readouterr().out.startswith("Not settled.")
    with pytest.raises(InputError, match="--next-count: '0'"):
        write_next_points(
            out, [result], solve_arguments("a", "--next-points", out, "--next-count=0")
        )


@pytest.mark.parametrize(
    ("area", "low"),
    [
        (["--size=60x40mm"], [0, 0]),
        (["--layout", case("clock.kicad_pcb"), "--layout-origin=10mm,5mm"], [10, 5]),
    ],
)
def test_a_first_plan(tmp_path, area, low):
    parser = Parser()
    add_plan(parser)
    assert plan(parser.parse_args(map(str, [tmp_path / "p.csv", "--height=5mm", *area]))) == 0
    table = np.loadtxt(tmp_path / "p.csv", delimiter=",", skiprows=1)
    assert table.min(axis=0) == pytest.approx([*low, 5])
    assert np.ptp(table, axis=0) == pytest.approx([60, 40, 0])
