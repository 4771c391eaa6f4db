import pytest
from PySide6.QtCore import Qt

from nfsource_gui.project.store import load_project
from nfsource_gui.ui.dialogs.compare import CompareDialog
from nfsource_gui.ui.dialogs.layout import LayoutDialog
from nfsource_gui.ui.dialogs.layout_questions import LayoutQuestion
from nfsource_gui.ui.widgets import prompts
from tests.board.files import COPPER, OUTLINE, write
from tests.support import case


@pytest.mark.slow
def test_from_the_spectrum_to_the_part_the_margin_and_the_fix(user, tmp_path):
    user.example("clock")
    results = user.workspace.results
    lines = results.spectrum.table
    assert lines.table.count == 9
    lines.horizontalHeader().setSortIndicator(0, Qt.SortOrder.DescendingOrder)
    assert lines.table.row(lines.order[1])[:2] == ("432", "6 × 72 MHz")
    lines.choose_row(lines.order[1])
    user.click_map(user.workspace.maps.field_plot, 39, 6)
    assert results.spectrum.plot.item.listDataItems()[-1].name() == "Clicked place"
    user.run()
    assert "C4" in results.sources.table.row(0)
    user.wait(lambda: results.limit.table.table.count == 1)
    assert "without its cables" in results.limit.remark.text()
    user.menu("other unit", case("clock-after.npz"))
    dialog = user.dialog(CompareDialog)
    user.pick(dialog.what, "Whole sweep")
    user.wait(dialog.export.isEnabled)
    assert [row[1] for row in dialog.table.table.rows()] == ["Line", "Margin", "C4"]
    user.answer_file_dialog(tmp_path / "change.csv")
    user.click(dialog.export)
    assert len((tmp_path / "change.csv").read_bytes().splitlines()) == 4
    user.menu("save as", tmp_path / "work.nfsource")
    notes = load_project(tmp_path / "work.nfsource").notes
    assert (notes.limit.name, notes.layout.board.references[0]) == ("cispr32-b", "U1")


def test_a_layout_is_aligned_by_two_clicked_points(user):
    user.example("board")
    user.menu("layout", case("clock.kicad_pcb"))
    dialog = user.dialog(LayoutDialog)
    user.qtbot.wait(50)
    user.click(dialog.by_points)
    for place in ((0, 0), (-20, -20), (40, 0), (-20, 20)):
        user.click_map(dialog.plot, *place)
        # Quicker clicks would count as a double one.
        user.qtbot.wait(20)
    dialog.accept()
    layout = user.document.notes.layout
    assert abs(complex(*layout.origin) + 0.02 + 0.02j) < 1e-3
    assert abs(layout.turn - 90) < 1


def test_unclear_layers_are_asked_for_and_what_was_read_is_shown(user, tmp_path):
    user.example("board")
    user.menu("layout", write(tmp_path / "set", {"1.gbr": COPPER, "2.gbr": OUTLINE}) / "1.gbr")
    question = user.dialog(LayoutQuestion)
    user.pick(question.boxes["top"], "1.gbr")
    user.pick(question.boxes["outline"], "2.gbr")
    question.accept()
    dialog = user.dialog(LayoutDialog)
    assert "40 × 30 mm, 0 parts, 2 nets" in dialog.contents.text()
    assert dialog.warnings.isVisible()
    dialog.accept()
    user.click(user.workspace.answer.warnings)
    assert "⚠ set: It has no parts" in user.workspace.results.details.summary.toPlainText()


def test_a_probe_is_saved_and_picked_by_name(user, monkeypatch):
    user.example("board")
    user.set("probe", "loop:4mm")
    user.set("probe_factor", "20dB")
    monkeypatch.setattr(prompts, "ask_text", lambda *_: "H4")
    user.menu("save probe")
    user.example("traces")
    assert user.workspace.setup.forms["scan"].offered("probe")[:2] == ["H4", "loop:5mm"]
    user.set("probe", "H4")
    settings = user.document.settings()
    assert (str(settings.probe), settings.probe_factor.at(1e9)) == ("loop:4mm", 20)


def test_a_table_of_limits_keeps_the_distance_of_its_heading(user, tmp_path):
    (path := tmp_path / "own.csv").write_text("Freq (MHz),dBuV/m at 10 m\n30,30\n1000,30\n")
    user.example("board")
    panel = user.workspace.results.limit
    user.answer_file_dialog(path)
    user.pick(panel.standard, "A table")
    assert (user.document.notes.limit.distance, panel.distance.currentText()) == (10, "10 m")
    user.pick(panel.distance, "3 m")
    assert "holds at 10 m, not at 3 m" in user.read_message()
    assert (user.document.notes.limit.distance, panel.distance.currentText()) == (10, "10 m")
