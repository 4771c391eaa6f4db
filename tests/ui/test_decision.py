import shutil

import pytest
from PySide6.QtWidgets import QApplication, QDialogButtonBox, QToolBar

from nfsource_gui.formats.readers.native import write_scans
from nfsource_gui.reports.source_marks import source_marks
from nfsource_gui.reports.source_pictures import SourceView
from nfsource_gui.ui.dialogs.compare import CompareDialog
from nfsource_gui.ui.dialogs.importing import ImportDialog
from nfsource_gui.ui.dialogs.layout import LayoutDialog
from tests.emc.boards import rough_lines
from tests.reports.test_reports import needs_poppler, pdf_pages
from tests.support import outside
from tests.ui.test_suspects import open_lines

# Made-up levels, at harmonics of the measured board's clock.
CHAMBER = (
    "Frequency (MHz)\tQuasiPeak (dBµV/m)\tLimit (dBµV/m)\tMargin (dB)\tPolarisation\n"
    "148.5\t36.1\t40.0\t3.9\tV\n297.0\t49.3\t47.0\t-2.3\tH\n445.5\t53.4\t47.0\t-6.4\tH\n"
)


@pytest.fixture(autouse=True)
def one_process(monkeypatch):
    """Starting others takes longer than these few lines do."""
    monkeypatch.setattr("nfsource_gui.ui.workspace.usable_cores", lambda: 1)


class Counted:
    """A click, a shortcut, a typed entry and a choice in a file dialog each count as one."""

    def __init__(self, user):
        self._user = user
        self.count = 0

    def click(self, widget, path=None):
        assert widget.isVisible() and widget.isEnabled()
        self._user.answer_file_dialog(path)
        self._user.click(widget)
        self.count += 2 if path else 1

    def tool(self, name, path):
        window = self._user.window
        self.click(window.findChild(QToolBar).widgetForAction(window.commands.actions[name]), path)

    def type(self, editor, text):
        assert editor.isVisible()
        self._user.type(editor, text)
        self.count += 1

    def press(self, keys):
        self._user.press(keys)
        self.count += 1


def wait_for_solver(user):
    user.wait(lambda: not (user.window.opener.jobs.busy or user.workspace.solver.busy))


@pytest.mark.slow
@needs_poppler
def test_from_the_measured_folder_to_the_pdf_and_on_to_the_next_unit(user, tmp_path, monkeypatch):
    folder = outside("pcb-spectra/SDI-MIPI-Bridge_P2_RMS_dbuV")
    board = outside("../boards/sdi-mipi-bridge/sdi-mipi-bridge.kicad_pcb")
    steps = Counted(user)
    steps.click(user.window.welcome.folder_button, folder)
    dialog = user.dialog(ImportDialog)
    steps.type(dialog.form.editors["length_unit"], "mm")
    steps.type(dialog.form.editors["components"], "Hz")
    user.wait(dialog.ok.isEnabled)
    steps.click(dialog.ok)
    setup = user.workspace.setup
    user.wait(setup.layout_button.isVisible)
    steps.type(setup.editor("distance"), "10")
    steps.click(setup.layout_button, board)
    buttons = user.dialog(LayoutDialog).findChild(QDialogButtonBox)
    steps.click(buttons.button(QDialogButtonBox.StandardButton.Ok))
    QApplication.clipboard().setText(CHAMBER)
    steps.press("Ctrl+V")
    wait_for_solver(user)
    steps.tool("report", tmp_path / "first.pdf")
    assert (steps.count, user.questions) == (12, [])
    page = " ".join(pdf_pages(tmp_path / "first.pdf")[0].split())
    for wanted in ("6.4 dB at 445.5 MHz", "74.2 MHz clock", "U2, at 445.5", "Next step"):
        assert wanted in page
    assert "Probe factor" in page
    assert "Not examined" in page
    user.run()
    assert "part U2, at 445.5 MHz and 297 MHz" in user.workspace.answer.finding.text()

    steps.count = 0
    steps.tool("next unit", shutil.copytree(folder, tmp_path / "second"))
    wait_for_solver(user)
    steps.tool("report", tmp_path / "second.pdf")
    assert (steps.count, user.questions) == (4, [])
    page = " ".join(pdf_pages(tmp_path / "second.pdf")[0].split())
    assert f"no chamber result. Another, {folder.name}, failed" in page
    units = user.workspace.results.units.table
    user.wait(lambda: units.table.count == 2)
    assert [row[3] for row in units.table.rows()] == ["U2", "U2"]

    user.answer_file_dialog(None)
    monkeypatch.setattr("nfsource_gui.ui.widgets.prompts.ask_folder", lambda *_: folder)
    user.window.commands.actions["other unit"].trigger()
    comparison = user.dialog(CompareDialog)
    assert "Do not rely on this" in comparison.doubt.text()
    comparison.close()


@pytest.mark.slow
def test_a_report_is_of_one_set_up_and_a_row_of_the_limit_shows_its_line(user, tmp_path):
    write_scans(tmp_path / "a.csv", rough_lines())
    user.open(tmp_path / "a.csv")
    user.document.set_text("ground", "yes")
    limit = user.workspace.results.limit
    user.pick(limit.standard, "CISPR 32:2015 class B")
    user.click(user.workspace.results.spectrum.buttons["all"])
    user.wait(lambda: limit.table.table.count == 2)
    for row in (0, 1):
        limit.table.choose_row(row)
        assert limit.table.table.row(row)[0] == f"{user.document.scan.frequency / 1e6:g} MHz"
    user.set("distance", "6.5mm")
    user.run()
    assert "another set-up: 1 line" in user.workspace.answer.next_step.text()
    user.menu("report", tmp_path / "r.html")
    assert "1 line of the scan: 250 MHz" in (tmp_path / "r.html").read_text("utf-8")

    write_scans(tmp_path / "b.csv", rough_lines(seed=1))
    user.open(tmp_path / "b.csv")
    assert user.document.setup.texts == {"ground": "yes", "distance": "6.5mm"}
    assert user.document.notes.limit.name == "cispr32-b"


@pytest.mark.slow
def test_several_units_are_solved_in_turn_and_the_odd_one_heads_the_table(user, tmp_path):
    paths = [tmp_path / f"{name}.csv" for name in "abc"]
    for seed, (path, second) in enumerate(zip(paths, (0.3, 0.6, 0.3), strict=True)):
        write_scans(path, rough_lines(second, seed, (150,)))
    user.open(paths[0])
    user.document.set_text("ground", "yes")
    user.run()
    user.window.opener.open_next_units(paths[1:])
    units = user.workspace.results.units.table
    user.wait(lambda: units.table.count == 3)
    assert [(row[0], "over source at x = 39" in row[4]) for row in units.table.rows()] == [
        ("b.csv", True),
        ("a.csv", False),
        ("c.csv", False),
    ]


def test_a_source_has_one_name_on_the_map_and_in_the_tables(user):
    results = open_lines(user)[0]
    document = user.document
    marks = source_marks(document.result, SourceView(), document.named_notes)
    column = results.suspects.table.headers.index("Suspect")
    assert [own.label for own in marks] == ["net CLK", "C1"]
    assert [row[column] for row in results.suspects.table.rows()] == ["net CLK", "C1"]
