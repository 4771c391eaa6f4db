import pytest
from PySide6.QtWidgets import QMessageBox

from nfsource_gui.project.store import load_project
from nfsource_gui.ui.widgets import prompts
from tests.support import case, fill_the_disk

SAVE = QMessageBox.StandardButton.Save


@pytest.mark.slow
@pytest.mark.parametrize("room", [0, 300, None], ids=["start", "middle", "end"])
def test_a_failed_write_keeps_the_work_and_offers_another_place(user, room, tmp_path, monkeypatch):
    user.open(case("line.csv"))
    user.run()
    window, folder = user.window, tmp_path / "full"
    folder.mkdir()
    plot = user.workspace.maps.source_plot
    writers = {
        **{f"r.{end}": window.exporter.report for end in ("pdf", "html", "h5", "json")},
        **{f"p.{end}": lambda: window.exporter.plot(plot) for end in ("png", "svg")},
        "work.nfsource": window.saver.save_as,
    }
    for name, write in writers.items():
        (folder / name).write_text("old")
        with pytest.MonkeyPatch.context() as disk:
            places = iter([folder / name, tmp_path / name])
            monkeypatch.setattr(prompts, "ask_save", lambda *_, places=places: next(places))
            monkeypatch.setattr(prompts, "ask_choice", lambda *_, disk=disk: disk.undo() or SAVE)
            fill_the_disk(disk, room)
            write()
        assert (tmp_path / name).stat().st_size > 300
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == dict.fromkeys(
        writers, b"old"
    )
    assert len(load_project(tmp_path / "work.nfsource").runs) == 1


@pytest.mark.parametrize("room", [0, 300, None], ids=["start", "middle", "end"])
def test_a_failed_recovery_copy_is_told_once_and_tried_again(user, room, tmp_path):
    user.open(case("line.csv"))
    user.run()
    saver, copies = user.window.saver, tmp_path / "home" / "recovery"
    with pytest.MonkeyPatch.context() as disk:
        fill_the_disk(disk, room)
        for _ in range(2):
            saver.keep_a_copy()
            user.wait(lambda: not saver.jobs.busy)
    assert ["No space left" in question for question in user.questions] == [True]
    assert {path.suffix for path in copies.iterdir()} <= {".lock"}
    saver.keep_a_copy()
    user.wait(lambda: not saver.jobs.busy)
    assert len(load_project(next(copies.glob("*.nfsource"))).runs) == 1
