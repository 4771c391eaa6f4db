"""A fact that holds for every such scan is a note, and no warning."""

import json

import h5py

from tests.support import case


def test_notes_are_told_from_warnings(run, tmp_path):
    reports = (f"--report={tmp_path / name}" for name in ("r.json", "r.h5"))
    asked = case("board-magnitude.csv"), "--ground", "--method=tikhonov", "--spacing=30mm"
    _, printed, _ = run("solve", *asked, *reports)
    warnings = json.loads((tmp_path / "r.json").read_bytes())["warnings"]
    levels = {own["code"]: own["level"] for own in warnings}
    assert levels.pop("no-phase") == "note"
    assert set(levels.values()) == {"warning"}
    assert "\nnote (no-phase): " in printed
    assert printed.count("\nWarning (") == len(warnings) - 1
    with h5py.File(tmp_path / "r.h5") as file:
        assert json.loads(file["report"][()])["warnings"] == warnings
