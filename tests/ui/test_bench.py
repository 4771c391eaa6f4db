"""Inspecting outliers, comparing runs, and keeping the work."""

import gc
import json
import shlex
import shutil
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from PySide6.QtCore import QEvent, QPointF, Qt, QThread
from PySide6.QtGui import QColor, QImage
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QMessageBox

from nfsource_gui.formats.readers.native import write_scans
from nfsource_gui.reports.data import report_of
from nfsource_gui.ui.dialogs.compare import CompareDialog
from nfsource_gui.ui.dialogs.underlay import UnderlayDialog
from nfsource_gui.ui.panels.details import LabelDialog
from nfsource_gui.ui.widgets import prompts
from tests.support import ROOT, case, plane_points, read, synthetic, truth

Button = QMessageBox.StandardButton


@pytest.fixture
def solved(user):
    user.open(case("plane.csv"))
    user.run()
    return user


def test_from_open_to_reopened_report(solved, tmp_path):
    user, document = solved, solved.document
    maps, outliers = user.workspace.maps, user.workspace.results.outliers
    user.press("N")
    restored = int(outliers.outliers.point[0])
    assert user.window.selection.points.tolist() == [restored]
    user.press("K")
    assert outliers.table.table.row(0)[-1] == "kept by hand"

    user.click(maps.area)
    user.drag(maps.field_plot, (-45, 105), (-5, 145))
    user.click(outliers.exclude)
    places = document.scan.points[[point for point, _ in document.setup.edits.excluded]] * 1e3
    assert len(places) == 4 * 4 * 2
    np.testing.assert_allclose([places.min(0)[:2], places.max(0)[:2]], [(-40, 110), (-10, 140)])
    user.press("Ctrl+Z")
    assert not document.setup.edits.excluded
    assert document.is_stale

    result = user.run()
    assert not result.rejected[restored].any()
    np.testing.assert_array_equal(document.scan.values, read(case("plane.csv")).values)
    before = report_of(result, document.notes)
    user.answer_file_dialog(tmp_path / "work.nfsource")
    user.press("Ctrl+S")
    user.example("line")
    user.open(tmp_path / "work.nfsource")
    assert not user.questions
    assert len(document.runs) == 2
    assert not document.is_stale
    user.answer_file_dialog(tmp_path / "report.json")
    user.press("Ctrl+Shift+E")
    assert json.loads((tmp_path / "report.json").read_text("utf-8")) == json.loads(
        json.dumps(before)
    )
    user.menu("report", tmp_path / "report.pdf")
    assert (tmp_path / "report.pdf").read_bytes().startswith(b"%PDF")


def test_the_map_and_the_table_choose_for_each_other(solved):
    user, results = solved, solved.workspace.results
    point = results.outliers.outliers.point[40]
    user.click_map(user.workspace.maps.field_plot, *user.document.scan.points[point, :2] * 1e3)
    assert results.currentWidget() is results.outliers
    assert results.outliers.table.selected_rows() == [40]
    user.press("P")
    assert user.window.selection.points.tolist() == [results.outliers.outliers.point[39]]
    user.press("L")
    user.press("X")
    excluded = user.document.scan.points[[p for p, _ in user.document.setup.edits.excluded]]
    assert (len(excluded), np.ptp(excluded[:, 1])) == (2 * 41, 0)


def test_cuts_follow_the_cursor_and_the_views_are_linked(solved):
    user, maps, cuts = solved, solved.workspace.maps, solved.workspace.results.cuts
    user.workspace.results.show_page(cuts)
    user.click(maps.fields.button(3))
    user.pick(maps.component, "Ey")
    user.pick(maps.mode, "Phase")
    user.qtbot.wait(50)
    user.click_map(maps.field_plots[2], 50, -120)
    scan = user.document.scan
    along = np.isclose(scan.points[:, 1], -0.12)
    measured = cuts.plots[0].item.listDataItems()[0].yData
    np.testing.assert_allclose(measured, np.angle(scan.values[along, 1], deg=True))
    user.drag(maps.field_plots[1], (0, 0), (80, 0))
    centres = [plot.box.viewRect().center().x() for plot in maps.field_plots]
    np.testing.assert_allclose(centres, -80, atol=8)


def test_suspects_are_measured_again_and_merged(solved, tmp_path):
    user, listing = solved, tmp_path / "again.csv"
    first = user.document.result
    user.menu("suspects", listing)
    title, rows = listing.read_text("utf-8").splitlines()[:3], listing.read_text().splitlines()[3:]
    numbers = [int(row.split(",")[-1]) for row in rows]
    assert len(set(numbers) ^ set(truth("plane")["outliers"])) <= 3
    filled = [
        ",".join(
            [*row.split(",")[:3], *map(str, np.array(first.fitted[n], complex).view(float)), str(n)]
        )
        for row, n in zip(rows, numbers, strict=True)
    ]
    listing.write_text("\n".join(title + filled))
    user.menu("merge", listing)
    user.wait_for_file()
    assert user.run().rejected.sum() <= 3
    np.testing.assert_array_equal(user.document.scan.values, first.scan.values)
    user.press("Ctrl+Z")
    assert not user.document.setup.edits


@pytest.mark.slow
def test_another_unit_is_compared(user, tmp_path):
    places = [(-0.08, 0.03, 0), (0.0, -0.05, 0), (0.07, 0.04, 0), (0.0, 0.06, 0)]
    for name, sizes in (("good", (1, 1, 1, 0)), ("faulty", (1, 0, 2, 1))):
        moments = [[size * 1e-6, 0, 0, 0, 0, 0] for size in sizes]
        write_scans(
            tmp_path / f"{name}.csv", [synthetic(plane_points(27, 21, 0.01, 0.02), places, moments)]
        )
    user.open(tmp_path / "good.csv")
    own = user.run()
    user.menu("other unit", tmp_path / "faulty.csv")
    dialog = user.dialog(CompareDialog)
    rows = {row[0]: row for row in dialog.table.table.rows()}
    found = {verdict: round(float(row[4])) for verdict, row in rows.items()}
    assert found == {"vanished": -50, "appeared": 60, "stronger": 40, "same": 30}
    assert float(rows["stronger"][5]) == pytest.approx(6, abs=0.3)
    difference = dialog.plots[2]
    assert difference.value_at(0, -50) < -30 < 30 < difference.value_at(70, 40)
    assert user.document.result is own
    dialog.close()


@pytest.mark.parametrize("mirrored", [False, True])
def test_a_picture_lies_under_the_map(solved, tmp_path, mirrored):
    user, photo = solved, QImage(400, 400, QImage.Format.Format_RGB32)
    photo.fill(QColor("white"))
    for pixel in np.ndindex(60, 60):
        photo.setPixelColor(*pixel, QColor("red"))
    photo.save(str(tmp_path / "board.png"))
    user.menu("picture", tmp_path / "board.png")
    dialog = user.dialog(UnderlayDialog)
    user.qtbot.wait(50)
    # Two points down the middle: the mirror then swaps left and right.
    for index, (row, up) in enumerate(((100, 100), (300, -100))):
        dialog.points.button(index).click()
        pixel = dialog.photo.mapFromScene(dialog.box.mapViewToScene(QPointF(200, row)))
        QTest.mouseClick(dialog.photo.viewport(), Qt.MouseButton.LeftButton, pos=pixel)
        for spin, value in zip(dialog.places[index], (0, up), strict=True):
            spin.setValue(value)
    dialog.mirror.setChecked(mirrored)
    user.click(dialog.ok)
    plot = user.workspace.maps.source_plot
    image = plot.image(1)
    left, right = (image.pixelColor(user.pixel_of(plot, x, 170)) for x in (-170, 170))
    assert [colour.green() < 60 for colour in (left, right)] == [not mirrored, mirrored]


def test_a_name_stays_with_its_source_and_stays_text(solved):
    user = solved
    user.workspace.results.sources.choose_row(2)
    place = user.document.result.sources[2].position
    user.press("F2")
    dialog = user.dialog(LabelDialog)
    user.type(dialog.name, "=U7 <b>")
    dialog.accept()
    user.pick(user.workspace.setup.editor("method"), "Tikhonov")
    user.set("distance", "50.5mm")
    user.pick(user.workspace.setup.editor("method"), "DMMSE")
    result = user.run()
    (named,) = [
        source
        for source, label in zip(result.sources, user.document.notes.labels_of(result), strict=True)
        if label.name
    ]
    np.testing.assert_allclose(named.position, place, atol=1e-3)
    user.menu("copy table")
    assert "'=U7 <b>" in QApplication.clipboard().text().replace("\n", "\t").split("\t")


@pytest.mark.slow
@pytest.mark.parametrize("edited", [False, True])
def test_the_copied_command_repeats_the_run(user, run, tmp_path, edited):
    path = shutil.copy(case("plane.csv"), tmp_path / "unit's scan.csv")
    user.open(path)
    user.set("region", "-180mm:180mm,-150mm:150mm")
    if edited:
        user.click_map(user.workspace.maps.field_plot, 0, 0)
        user.press("L")
        user.press("X")
    result = user.run()
    user.menu("copy command", tmp_path / "work.nfsource")
    run(*shlex.split(QApplication.clipboard().text())[1:], "--report", tmp_path / "again.json")
    again, own = (
        json.loads((tmp_path / "again.json").read_text("utf-8")),
        report_of(result, user.document.notes),
    )
    assert (again["sources"], again["outliers"]) == (own["sources"], own["outliers"])


def test_unsaved_work_is_asked_about(solved, tmp_path, monkeypatch):
    user = solved
    user.answer_questions(Button.Cancel)
    assert not user.window.close()
    user.example("line")
    assert user.document.scan.name == "plane.csv"
    user.answer_questions(Button.Save)
    places = iter([tmp_path / "no such folder" / "work.nfsource", None])
    monkeypatch.setattr(prompts, "ask_save", lambda *_: next(places))
    assert not user.window.close()
    assert "Cannot write" in user.questions[-1]
    user.answer_file_dialog(tmp_path / "work.nfsource")
    assert user.window.close()
    assert (tmp_path / "work.nfsource").exists()


CRASH = """
import os
from dataclasses import replace
from PySide6.QtTest import QTest
from tests.benchmarks.window import open_window
from tests.support import case, read
with open_window(read(case("line.csv"))) as window:
    window.document.set_notes(replace(window.document.notes, device="Unit 7"))
    window.saver.keep_a_copy()
    while window.saver.jobs.busy:
        QTest.qWait(10)
    os._exit(9)
"""


@pytest.mark.slow
def test_work_is_offered_back_after_a_crash(user, tmp_path):
    assert subprocess.run([sys.executable, "-c", CRASH], cwd=ROOT, check=False).returncode == 9
    user.answer_questions(Button.Open)
    assert user.window.saver.offer_recovery()
    assert user.document.notes.device == "Unit 7"
    assert user.document.is_modified
    # Its copy now belongs to a live window, and goes when that closes.
    assert not user.window.saver.offer_recovery()
    user.answer_questions(Button.Discard)
    user.window.close()
    assert not list((tmp_path / "home" / "recovery").iterdir())


@pytest.mark.slow
def test_cancelled_runs_leave_no_items_or_memory_behind(user):
    user.example("array")
    solver, button = user.workspace.solver, user.workspace.setup.run_button

    def after(rounds):
        for index in range(rounds):
            user.click(button)
            user.qtbot.wait(index % 5 * 8)
            assert solver.busy
            user.click(button)
        user.wait(lambda: not any(thread.isRunning() for thread in solver.findChildren(QThread)))
        user.qtbot.wait(50)
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        gc.collect()
        items = len(user.workspace.maps.source_plot.canvas.scene().items())
        counts = len(solver.children()), len(QApplication.allWidgets()), items
        return counts, tracemalloc.get_traced_memory()[0]

    user.set("elements", "")
    user.run()
    tracemalloc.start()
    try:
        (counts, memory), (later_counts, later_memory) = after(5), after(25)
    finally:
        tracemalloc.stop()
    assert later_counts == counts
    assert counts[0] == 0
    assert later_memory - memory < 5e5


def test_a_version_1_project_opens_in_the_window(user):
    user.open(case("version-1/project.nfsource"))
    assert len(user.document.runs) == 5
    assert user.workspace.results.sources.table.count == 2
