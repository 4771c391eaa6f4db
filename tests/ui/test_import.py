import h5py
import numpy as np
import pytest
from PySide6.QtCore import QThread

from nfsource_gui.ui.dialogs.importing import ImportDialog
from nfsource_gui.ui.widgets import prompts
from tests.formats.samples import FIELD, PLACES, ROWS, X_MM, Y_MM, assert_is_the_sample, lines


def test_arrays_are_picked_from_a_list(user, tmp_path):
    with h5py.File(tmp_path / "scan.h5", "w") as file:
        file.update({"u": X_MM, "v": Y_MM, "w": 7.0, "probe": FIELD[..., 0], "freq": 2.4e9})
    user.open(tmp_path / "scan.h5")
    dialog = user.dialog(ImportDialog)
    assert not dialog.ok.isEnabled()
    for name, use in (("u", "x_mm"), ("v", "y_mm"), ("w", "z_mm"), ("probe", "Ex")):
        user.pick(dialog.arrays.uses[name], use)
    user.wait(dialog.ok.isEnabled)
    assert dialog.plot.picture is not None
    user.click(dialog.ok)
    assert_is_the_sample(user.document.scan, "x")


@pytest.mark.slow
def test_a_preset_serves_the_next_file_and_the_command_line(user, run, tmp_path, monkeypatch):
    for name in ("one.txt", "two.txt"):
        (tmp_path / name).write_text(lines(ROWS, " "))
    user.open(tmp_path / "one.txt")
    dialog = user.dialog(ImportDialog)
    for name, text in (("frequency", "2.4GHz"), ("length_unit", "mm")):
        user.wait(dialog.form.editors[name].isVisible)
        user.type(dialog.form.editors[name], text)
    user.wait(dialog.ok.isEnabled)
    assert "suggestion" in dialog.guesses.text()
    monkeypatch.setattr(prompts, "ask_text", lambda *_: "Bench 3/left")
    user.click(dialog.presets.save)
    user.click(dialog.ok)

    user.open(tmp_path / "two.txt")
    dialog = user.dialog(ImportDialog)
    user.pick(dialog.presets.names, "Bench 3/left")
    user.wait(dialog.ok.isEnabled)
    user.click(dialog.ok)
    assert user.document.scan.name == "two.txt"
    assert_is_the_sample(user.document.scan)
    status, output, _ = run("inspect", tmp_path / "two.txt", "--preset", "Bench 3/left")
    assert (status, "2.4 GHz" in output) == (0, True)


def test_leaving_the_import_step_while_typing_starts_no_more_work(user, tmp_path):
    (tmp_path / "bare.txt").write_text("".join(f"{x} 0 5 1 2\n" for x in range(9)))
    user.open(tmp_path / "bare.txt")
    dialog = user.dialog(ImportDialog)
    dialog.form.set_text("frequency", "1GHz")
    dialog.reject()
    dialog.read_again()
    assert not any(thread.isRunning() for thread in dialog.findChildren(QThread))


def test_channels_are_offered_and_answers_remembered(user, tmp_path):
    rows = [
        f"{x},{y},5,{name},1e9,{gain},{x}"
        for x, y, _ in PLACES
        for name, gain in (("S11", 9), ("S21", 2))
    ]
    (path := tmp_path / "scan.csv").write_text(
        "x_mm,y_mm,z_mm,Parameter,freq_hz,re,im\n" + "\n".join(rows)
    )
    user.open(path)
    dialog = user.dialog(ImportDialog)
    assert dialog.form.offered("channel") == ["S11", "S21", "all"]
    assert "mm" in dialog.form.offered("length_unit")
    for name, text in (("channel", "S21"), ("components", "Hz")):
        user.wait(dialog.form.editors[name].isVisible)
        user.type(dialog.form.editors[name], text)
    user.wait(dialog.ok.isEnabled)
    user.click(dialog.ok)
    user.example("line")
    user.window.welcome.file_chosen.emit(path)
    user.wait(lambda: user.document.scan_path == path)
    assert set(user.document.scan.values.real.ravel()) == {2}


def test_the_preview_sums_the_readings_that_share_a_place(user, tmp_path):
    rows = [(x, y, 5, *turn) for x, y, _ in PLACES for turn in ((1, 0, 0, 3), (0, 1, 0, 4))]
    (tmp_path / "turned.csv").write_text(
        "x_mm,y_mm,z_mm,ux,uy,uz,H (µA/m)\n" + lines(rows), "utf-8"
    )
    user.open(tmp_path / "turned.csv")
    dialog = user.dialog(ImportDialog)
    user.type(dialog.form.editors["frequency"], "1GHz")
    user.wait(dialog.ok.isEnabled)
    np.testing.assert_allclose(dialog.plot.picture.image, 20 * np.log10(5))
    user.click(dialog.ok)
    assert user.document.scan.directions[:2].tolist() == [[1, 0, 0], [0, 1, 0]]


def test_a_matrix_is_flipped_by_a_tick(user, tmp_path):
    levels = -40 - 3 * np.hypot(*np.mgrid[-1:7, -2:7])
    (tmp_path / "map.csv").write_text(lines(levels.round(2), ";"))
    user.open(tmp_path / "map.csv")
    dialog = user.dialog(ImportDialog)
    assert not dialog.first_row_on_top.isVisible()
    for name, text in (("grid", "9x8:5mm"), ("frequency", "1GHz"), ("components", "Hz")):
        user.wait(dialog.form.editors[name].isVisible)
        user.type(dialog.form.editors[name], text)
    user.wait(dialog.ok.isEnabled)
    assert "lowest y" in dialog.guesses.text()
    assert f"tick “{dialog.first_row_on_top.text()}”." in dialog.guesses.text()
    assert dialog.form.editors["with_"].isVisible()
    before = dialog.plot.picture.image
    dialog.first_row_on_top.click()
    user.wait(dialog.ok.isEnabled)
    assert "lowest y" not in dialog.guesses.text()
    np.testing.assert_allclose(dialog.plot.picture.image, before[:, ::-1])
    user.click(dialog.ok)
    assert user.document.read_options["grid"] == "9x8:5mm:down"


def test_a_field_that_the_error_names_is_shown(user, tmp_path):
    np.savez(tmp_path / "bare.npz", Ex=np.ones((30, 11)))
    user.open(tmp_path / "bare.npz")
    dialog = user.dialog(ImportDialog)
    assert "“Datasets”" in dialog.problem.text()
    assert "Native CSV" in dialog.problem.text()
    assert dialog.form.editors["datasets"].isVisible()
