"""File › Export for a simulator."""

from dataclasses import replace

import pytest
from PySide6.QtWidgets import QMessageBox

import nfsource_gui as nf
from tests.support import case, read
from tests.ui.conftest import user  # noqa: F401


@pytest.mark.slow
def test_the_menu_writes_what_python_writes(user, tmp_path):  # noqa: F811
    user.open(case("line.csv"))
    assert not user.window.commands.actions["simulator"].isEnabled()
    remarks = nf.export_sources(user.run(), tmp_path / "python.ffs")
    user.menu("simulator", path := tmp_path / "window.ffs")
    assert user.read_message().split("\n\n") == [f"Wrote {path}.", *remarks]
    assert path.read_bytes() == (tmp_path / "python.ffs").read_bytes()

    (tmp_path / "box.nfd").write_text("old")
    user.answer_questions(QMessageBox.StandardButton.No)
    user.menu("simulator", tmp_path / "box.and")
    assert "box.nfd is written with it" in user.questions[-1]
    assert [own.read_text() for own in tmp_path.glob("box.*")] == ["old"]


@pytest.mark.slow
def test_the_menu_refuses_a_result_without_phase(user, tmp_path):  # noqa: F811
    scan = read(case("line.csv"))
    nf.write_scan(replace(scan, values=abs(scan.values)), tmp_path / "scan.csv")
    user.open(tmp_path / "scan.csv")
    user.run()
    user.menu("simulator", tmp_path / "out.nec")
    assert "without phase" in user.read_message()
    assert not (tmp_path / "out.nec").exists()
