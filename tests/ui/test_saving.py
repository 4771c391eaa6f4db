"""A save loses nothing: not what is being typed, nor what another window has saved."""

import os
import subprocess
import sys
from dataclasses import replace

import pytest
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QMessageBox

from nfsource_gui.project.store import load_project, save_project
from tests.support import ROOT, case

Button = QMessageBox.StandardButton


@pytest.fixture
def project(user, tmp_path):
    user.open(case("line.csv"))
    user.menu("save as", path := tmp_path / "work.nfsource")
    return path


def write_note(user, text):
    user.document.set_notes(replace(user.document.notes, text=text))


def save_elsewhere(path, text):
    """With the old time, as on a drive that counts in whole seconds."""
    stored, before = load_project(path), path.stat()
    save_project(path, replace(stored, notes=replace(stored.notes, text=text)))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def start_typing(user, name, text):
    user.workspace.setup.point_to(name)
    user.wait(user.workspace.setup.editor(name).hasFocus)
    QTest.keyClicks(user.window.focusWidget(), text)


@pytest.mark.parametrize("is_reopened", [False, True])
@pytest.mark.parametrize(
    ("answer", "notes"),
    [(Button.Cancel, ["theirs"]), (Button.Save, ["theirs", "mine"]), (Button.Discard, ["mine"])],
)
def test_a_project_changed_elsewhere_is_asked_about(user, project, is_reopened, answer, notes):
    if is_reopened:
        user.open(project)
    save_elsewhere(project, "theirs")
    write_note(user, "mine")
    user.answer_questions(answer)
    user.menu("save", project.with_stem("x"))
    assert ["changed elsewhere" in question for question in user.questions] == [True]
    files = sorted(project.parent.glob("*.nfsource"))
    assert [load_project(file).notes.text for file in files] == notes
    assert user.document.is_modified == (answer == Button.Cancel)


def test_ones_own_saves_ask_nothing(user, project):
    for text in ("first", "second"):
        write_note(user, text)
        user.press("Ctrl+S")
        user.open(project)
    assert (user.questions, user.document.notes.text) == ([], "second")


def test_reopening_after_a_save_shows_what_was_saved(user, project):
    write_note(user, "mine")
    user.answer_questions(Button.Save)
    user.open(project)
    assert (user.document.notes.text, user.document.is_modified) == ("mine", False)


@pytest.mark.parametrize(("name", "text"), [("distance", "31mm"), ("probe", "loop:7mm")])
def test_what_is_being_typed_is_saved(user, project, name, text):
    start_typing(user, name, text)
    user.press("Ctrl+S")
    assert load_project(project).settings[name].endswith(text)
    assert not user.document.is_modified


def test_what_is_being_typed_is_copied_and_asked_about(user, project):
    start_typing(user, "distance", "31mm")
    user.answer_questions(Button.Cancel)
    assert not user.window.close()
    start_typing(user, "probe", "loop:7mm")
    user.menu("copy command")
    assert "--probe=loop:7mm" in QApplication.clipboard().text()


def test_a_write_protected_project_is_kept(user, project):
    project.chmod(0o444)
    before = project.read_bytes()
    write_note(user, "mine")
    user.answer_questions(Button.Save)
    user.menu("save", other := project.with_stem("other"))
    assert ["write-protected" in question for question in user.questions] == [True]
    assert (project.read_bytes(), load_project(other).notes.text) == (before, "mine")


FINDER = """
import sys
from PySide6.QtCore import QTimer
from PySide6.QtGui import QFileOpenEvent
from PySide6.QtWidgets import QApplication
from nfsource_gui.ui import launch

class Watched(launch.MainWindow):
    def __init__(self):
        # As at a double click that starts the program: before there is a window.
        QApplication.sendEvent(QApplication.instance(), QFileOpenEvent(sys.argv[1]))
        super().__init__()
        self.document.opened.connect(lambda: print(self.document.project_path))
        self.document.opened.connect(lambda: QTimer.singleShot(0, self.close))
        QTimer.singleShot(20_000, self.close)

launch.MainWindow = Watched
sys.exit(launch.run_window(None, None))
"""


@pytest.mark.slow
def test_a_project_that_macos_hands_over_is_opened(project, tmp_path):
    ended = subprocess.run(
        [sys.executable, "-c", FINDER, project],
        cwd=ROOT,
        env=os.environ | {"XDG_CONFIG_HOME": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert (ended.returncode, ended.stdout.strip()) == (0, str(project))
