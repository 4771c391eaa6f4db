import json

import numpy as np
import pytest
from PySide6.QtCore import QThread
from PySide6.QtGui import QImage

from nfsource_gui.examples import EXAMPLES
from nfsource_gui.formats.readers.native import write_scans
from nfsource_gui.ui.dialogs.importing import ImportDialog
from tests.support import case, outside, plane_points, read, solve, synthetic


def start_endless_run(user):
    user.open(case("array.csv"))
    user.pick(user.workspace.setup.editor("method"), "Landweber")
    user.pick(user.workspace.setup.editor("model"), "Electric")
    user.pick(user.workspace.setup.editor("stop"), "Noise")
    user.set("step", "1e-6")
    user.set("iterations", "1000000")
    user.press("F5")
    user.wait(lambda: "while solving" in user.workspace.maps.source_plot.picture.title)


@pytest.mark.slow
def test_from_a_file_to_a_report_with_the_command_lines_numbers(user, tmp_path):
    user.open(case("plane.csv"))
    user.run()
    assert user.workspace.results.sources.table.count == 6
    assert user.workspace.results.outliers.table.table.count == 168
    user.answer_file_dialog(tmp_path / "report.json")
    user.press("Ctrl+Shift+E")
    reported = [
        s["x_m"] for s in json.loads((tmp_path / "report.json").read_text("utf-8"))["sources"]
    ]
    assert reported == [s.position[0] for s in solve(read(case("plane.csv"))).sources]


@pytest.mark.slow
def test_the_measured_horn_asks_only_what_its_file_leaves_open(user, tmp_path):
    user.open(outside("lens-horn/X-band Plane 00.txt"))
    dialog = user.dialog(ImportDialog)
    assert [name for name, editor in dialog.form.editors.items() if editor.isVisible()] == [
        "components",
        "unit",
        "with_",
    ]
    assert not dialog.ok.isEnabled()
    user.type(dialog.form.editors["components"], "Ex")
    user.wait(dialog.ok.isEnabled)
    user.click(dialog.ok)
    user.pick(user.workspace.setup.frequency, "10.3 GHz")
    assert user.run() is None
    user.set("distance", "50")
    assert user.run().distance == pytest.approx(0.05)
    user.menu("report", tmp_path / "sources.csv")
    assert "relative" in (tmp_path / "sources.csv").read_text("utf-8")


def test_a_table_without_a_header_gets_suggested_columns(user, tmp_path):
    scan = read(case("plane.csv"))
    np.savetxt(
        tmp_path / "bare.dat", np.hstack([scan.points * 1e3, scan.values.copy().view(float)])
    )
    user.open(tmp_path / "bare.dat")
    dialog = user.dialog(ImportDialog)
    user.wait(dialog.form.editors["frequency"].isVisible)
    user.type(dialog.form.editors["frequency"], "2.4GHz")
    user.type(dialog.form.editors["length_unit"], "mm")
    user.wait(dialog.ok.isEnabled)
    assert "suggestion" in dialog.guesses.text()
    user.click(dialog.ok)
    np.testing.assert_allclose(user.document.scan.values, scan.values)


def test_a_bad_file_is_explained_and_the_work_stays_open(user, tmp_path):
    user.open(case("line.csv"))
    result = user.run()
    (tmp_path / "<b>bad.csv").write_bytes(bytes(range(256)) * 20)
    user.open(tmp_path / "<b>bad.csv")
    assert user.read_message().startswith("<b>bad.csv: It is a binary file")
    assert user.document.result is result


def test_maps_have_the_source_where_it_is(user, tmp_path):
    scan = synthetic(plane_points(31, 17, 0.01, 0.02), [(0.09, -0.04, 0)], [[1e-6, 0, 0, 0, 0, 0]])
    write_scans(tmp_path / "scan.csv", [scan])
    user.open(tmp_path / "scan.csv")
    user.pick(user.workspace.setup.editor("method"), "Tikhonov")
    user.run()
    for plot in (user.workspace.maps.field_plot, user.workspace.maps.source_plot):
        plot.clear_marks()
        plot.export(tmp_path / "plot.png")
        image = QImage(str(tmp_path / "plot.png"))
        at_source, mirrored = (
            image.pixelColor(user.pixel_of(plot, *p) * 2) for p in ((90, -40), (-90, 40))
        )
        assert at_source.green() > 200 > at_source.blue()
        assert mirrored.green() < 130
        assert user.pixel_of(plot, 90, -40).y() > user.pixel_of(plot, 90, 40).y()


def test_selection_is_linked_and_a_changed_set_up_is_stale(user):
    user.open(case("plane.csv"))
    result, maps, tables = user.run(), user.workspace.maps, user.workspace.results
    user.click_map(maps.source_plot, *np.array(result.sources[3].position[:2]) * 1e3)
    assert tables.sources.selected_rows() == [3]
    user.click_map(maps.field_plot, *maps.raster.places[tables.outliers.outliers.point[20]])
    assert tables.outliers.table.selected_rows() == [20]
    user.set("distance", "40mm")
    assert user.document.is_stale
    user.menu("undo")
    assert not user.document.is_stale


@pytest.mark.slow
def test_a_run_is_drawn_live_and_can_be_cancelled(user):
    start_endless_run(user)
    user.wait(lambda: len(user.workspace.results.objective.curve.getData()[0]) > 3)
    user.press("Esc")
    assert user.workspace.setup.run_button.text() == "Run"
    user.wait(lambda: not user.window.findChildren(QThread))
    assert user.document.result is None


def test_closing_during_a_run_stops_the_solver(user):
    start_endless_run(user)
    (thread,) = user.workspace.findChildren(QThread)
    user.window.close()
    assert thread.isFinished()


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_every_example_opens_and_solves(user, name):
    user.example(name)
    assert user.run().sources
