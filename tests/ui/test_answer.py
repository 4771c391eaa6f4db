"""The window leads with the answer, and offers only what the device in hand needs."""

import gc
import multiprocessing
import threading

import numpy as np
import pytest
from PySide6.QtCore import QEvent, QPoint, QSettings, Qt, QThread
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog, QMenu

from nfsource_gui.ui.dialogs.manual import ManualDialog
from nfsource_gui.ui.widgets import prompts
from tests.support import case


@pytest.fixture
def solved(user):
    user.example("plane")
    user.run()
    return user


def tabs(user):
    results = user.workspace.results
    shown = (index for index in range(results.count()) if results.isTabVisible(index))
    return [results.tabText(index).partition(" ")[0] for index in shown]


def fields(user):
    forms = user.workspace.setup.forms.values()
    return {name for form in forms for name, own in form.editors.items() if own.isVisible()}


@pytest.mark.slow
def test_the_strip_answers_and_one_click_cures_a_smooth_method(solved):
    user, strip = solved, solved.workspace.answer
    assert strip.finding.text().startswith("Found 6 point sources")
    assert "168 glitches" in strip.trust.text()
    assert tabs(user) == ["Sources", "Outliers", "Limit", "Predictions", "Details"]
    phases = [row[7] for row in user.workspace.results.sources.table.rows()]
    user.pick(user.workspace.setup.editor("method"), "Tikhonov")
    assert (strip.cure.text(), "has changed" in strip.next_step.text()) == ("Run again", True)
    user.run()
    assert strip.trust.text().startswith("Do not rely on this")
    assert "reject glitches first" in strip.next_step.text()
    user.click(strip.cure)
    user.wait(lambda: not user.workspace.solver.busy)
    assert (len(user.document.result.sources), strip.cure.isVisible()) == (6, False)
    smooth = [row[7] for row in user.workspace.results.sources.table.rows()]
    np.testing.assert_allclose(np.array(smooth, int), np.array(phases, int), atol=10)


def test_each_case_shows_its_few_fields_within_the_screen(user):
    user.example("plane")
    user.window.resize(1358, 700)
    setup, common = user.workspace.setup, {"probe", "spacing", "method"}
    plane = common | {"distance", "fit_distance"}
    wanted = (
        plane | {"ground", "probe_factor"},
        plane | {"elements", "golden"},
        common | {"shape"},
    )
    offered = [button for button in setup.cases.buttons() if button.isVisible()]
    for button, own in zip(offered, wanted, strict=True):
        user.click(button)
        user.qtbot.wait(20)
        assert fields(user) == own
        assert ("ground" in user.document.setup.texts) == ("ground" in own)
        assert not any(setup.editor(name).visibleRegion().isEmpty() for name in own)
    assert user.window.height() == 700
    assert user.run() is None
    assert setup.editor("shape").hasFocus()


def test_a_setting_that_is_set_is_never_hidden(user):
    user.example("board")
    user.set("axes", "x")
    user.workspace.setup.everything.setChecked(False)
    assert {"axes", "region"} & fields(user) == {"axes"}


def test_a_sorted_table_copies_and_switches_the_right_source(solved, tmp_path):
    user, table = solved, solved.workspace.results.sources
    level = user.workspace.answer.finding.text()
    table.horizontalHeader().setSortIndicator(2, Qt.SortOrder.AscendingOrder)
    user.menu("copy table")
    lines = QApplication.clipboard().text().splitlines()
    assert [line[0] for line in lines[1:]] == list("435216")
    first = table.visualRect(table.model().index(0, 0))
    QTest.mouseClick(
        table.viewport(),
        Qt.MouseButton.LeftButton,
        pos=QPoint(first.left() + 9, first.center().y()),
    )
    assert user.document.radiating.switched_off == (3,)
    assert level != user.workspace.answer.finding.text()
    assert "Source 4 is switched off" in user.workspace.answer.finding.text()
    user.menu("simulator", tmp_path / "rest.nec")
    user.read_message()
    assert "left out: source 4" in (tmp_path / "rest.nec").read_text()
    user.menu("undo")
    assert user.workspace.answer.finding.text() == level


def test_keys_go_to_the_outliers_after_a_click_on_their_tab(solved):
    user, results = solved, solved.workspace.results
    user.workspace.setup.point_to("distance")
    bar = results.tabBar()
    where = bar.tabRect(results.indexOf(results.outliers)).center()
    QTest.mouseClick(bar, Qt.MouseButton.LeftButton, pos=where)
    user.press("N")
    user.press("K")
    assert len(user.document.setup.edits.kept) == 1
    assert user.workspace.setup.editor("distance").text() == ""


def test_a_right_click_keeps_the_sample_under_it(solved):
    user, plot = solved, solved.workspace.maps.field_plot
    QTest.mouseClick(
        plot.canvas.viewport(), Qt.MouseButton.RightButton, pos=user.pixel_of(plot, 50, -100)
    )
    menu = user.dialog(QMenu)
    menu.actions()[0].trigger()
    menu.close()
    (point,) = {point for point, _ in user.document.setup.edits.kept}
    assert user.document.scan.points[point, :2].tolist() == [0.05, -0.1]


def test_three_metres_gives_a_level(solved):
    user, panel = solved, solved.workspace.results.predictions
    user.workspace.results.show_page(panel)
    user.type(panel.distance, "3 m")
    QTest.keyClick(panel.distance, Qt.Key.Key_Return)
    user.wait(panel.level.isVisible)
    assert panel.level.text().splitlines()[0] in user.workspace.answer.finding.text()
    assert not panel.field.isVisible()


@pytest.mark.slow
def test_an_arrays_pattern_is_shown_and_exported(user, tmp_path):
    user.example("array")
    user.run()
    assert "2 are dead (numbers 8 and 20)" in user.workspace.answer.finding.text()
    assert tabs(user) == ["Elements", "Pattern", "Outliers", "Predictions", "Details"]
    panel = user.workspace.results.pattern
    user.workspace.results.show_page(panel)
    user.type(panel.phis, "30")
    assert "θ = 13.1" in panel.numbers.toPlainText()
    user.click_and_save(panel.export, tmp_path / "cuts.csv")
    assert set(np.loadtxt(tmp_path / "cuts.csv", delimiter=",", skiprows=1)[:, 0]) == {30}


def test_exports_start_beside_the_scan(user, tmp_path, monkeypatch):
    ask_open, other = prompts.ask_open, str(tmp_path / "background" / "off.csv")
    user.open(case("plane.csv"))
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (other, ""))
    ask_open(user.window, "", "")
    assert QSettings().value("save folder") == str(case("plane.csv").parent)


def test_no_button_keeps_its_light_colours(solved):
    solved.menu("dark")
    solved.qtbot.wait(20)
    buttons = solved.workspace.maps.fields.buttons()
    shades = [own.grab().toImage().pixelColor(4, own.height() // 2).lightness() for own in buttons]
    assert max(shades) < 128


def test_help_is_searched(user):
    user.press("F1")
    manual = user.dialog(ManualDialog)
    QTest.keyClicks(manual.search, "ludwig")
    assert manual.page.toPlainText().startswith("Antennas")
    assert manual.page.textCursor().selectedText() == "Ludwig"
    assert manual.contents.isRowHidden(0)
    manual.close()


@pytest.mark.slow
def test_fifty_rounds_of_open_run_and_cancel_leak_nothing(user):
    def after(rounds):
        for index in range(rounds):
            is_sweep = index % 10 == 1
            user.example("clock" if is_sweep else "traces")
            workspace = user.workspace
            workspace.run_frequencies(list(range(20))) if is_sweep else workspace.run()
            user.qtbot.wait(300 if is_sweep else index % 4 * 10)
            assert workspace.solver.busy
            user.press("Esc")
        user.wait(lambda: not any(own.isRunning() for own in user.window.findChildren(QThread)))
        user.qtbot.wait(100)
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        gc.collect()
        pythons = [own for own in threading.enumerate() if "Dummy" not in own.name]
        owned = QApplication.allWidgets(), user.window.findChildren(QThread), pythons
        return *map(len, owned), multiprocessing.active_children()

    before = after(3)
    assert after(50) == before
    assert (before[1], before[3]) == (0, [])
