import numpy as np
import pytest
from PySide6.QtCore import QPointF
from PySide6.QtTest import QTest

from nfsource_gui.formats.readers.native import write_scans
from tests.support import case, read, two_source_sweep
from tests.ui.driver import LEFT


@pytest.mark.slow
def test_a_sweep_is_picked_from_its_spectrum_and_solved_in_the_background(user, tmp_path):
    write_scans(tmp_path / "sweep.h5", two_source_sweep())
    user.open(tmp_path / "sweep.h5")
    panel = user.workspace.results.spectrum
    user.qtbot.wait(50)
    box = panel.plot.item.getViewBox()
    place = box.mapViewToScene(QPointF(3050, np.mean(box.viewRange()[1])))
    QTest.mouseClick(panel.plot.canvas.viewport(), LEFT, pos=panel.plot.canvas.mapFromScene(place))
    assert user.document.index == 1
    user.click(panel.buttons["all"])
    user.wait(lambda: len(user.document.runs) == 3)
    assert len(panel.tracks.item.listDataItems()) == 2
    user.pick(user.workspace.setup.frequency, "2 GHz")
    assert user.document.result.scan.frequency == user.document.scan.frequency == 2e9
    assert user.workspace.results.sources.table.headers[1] == "Place"
    user.menu("report", tmp_path / "all.csv")
    assert len((tmp_path / "all.csv").read_text("utf-8").splitlines()) == 7


@pytest.mark.slow
def test_predictions_are_shown_checked_and_exported(user, tmp_path):
    user.example("board")
    user.run()
    panel = user.workspace.results.predictions
    user.workspace.results.setCurrentWidget(panel)
    user.wait(panel.pattern.isVisible)
    user.answer_file_dialog(case("board-30mm.csv"))
    user.click(panel.check)
    user.wait(lambda: "at 30 mm agrees" in panel.verdict.text())
    user.click_and_save(panel.export, tmp_path / "predicted.csv")
    assert read(tmp_path / "predicted.csv").points[0, 2] == 0.03
    user.click_and_save(panel.report, tmp_path / "check.html")
    assert "at 30 mm agrees" in (tmp_path / "check.html").read_text("utf-8")


@pytest.mark.slow
def test_the_array_example_flags_two_dead_elements(user):
    user.example("array")
    user.run()
    assert [row[1] for row in user.workspace.results.elements.table.table.rows()].count("dead") == 2
