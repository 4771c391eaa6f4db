"""Tooltips, the manual, and what is said where the window cannot open."""

import os
import subprocess
import sys

import pytest
from PySide6.QtCore import QUrl
from PySide6.QtGui import QTextDocument
from PySide6.QtWidgets import QAbstractSpinBox, QCheckBox, QComboBox, QLineEdit

from nfsource_gui.ui.dialogs.importing import ImportDialog
from nfsource_gui.ui.dialogs.manual import ManualDialog, pages
from tests.support import ROOT


def without_tooltip(parent):
    inputs = (QAbstractSpinBox, QCheckBox, QComboBox, QLineEdit)
    return [
        widget
        for kind in inputs
        for widget in parent.findChildren(kind)
        if not widget.toolTip() and not isinstance(widget.parent(), inputs)
    ]


def test_every_setting_has_a_tooltip(user, tmp_path):
    user.example("plane")
    assert without_tooltip(user.window) == []
    (tmp_path / "bare.txt").write_text("".join(f"{x} 0 5 1 2\n" for x in range(9)))
    user.open(tmp_path / "bare.txt")
    dialog = user.dialog(ImportDialog)
    assert without_tooltip(dialog) == []
    dialog.reject()


@pytest.mark.slow
def test_help_shows_the_manual_with_its_pictures_and_links(user):
    user.press("F1")
    manual = user.dialog(ManualDialog)
    picture = manual.page.loadResource(
        QTextDocument.ResourceType.ImageResource.value, QUrl("images/window.png")
    )
    assert not picture.isNull()
    for name, title in pages().items():
        manual.page.anchorClicked.emit(QUrl(name))
        assert manual.page.toPlainText().startswith(title)
    manual.close()


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
@pytest.mark.parametrize(
    ("environment", "before", "advice"),
    [
        ({}, "", "no display"),
        ({"QT_QPA_PLATFORM": "absent"}, "", "apt install"),
        ({}, "sys.modules['PySide6.QtWidgets'] = None; ", "apt install"),
    ],
)
def test_a_window_that_cannot_open_says_what_to_do(environment, before, advice):
    ways = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    environment = {
        name: value for name, value in os.environ.items() if name not in ways
    } | environment
    script = f"import sys; {before}from nfsource_gui.cli.main import main; sys.exit(main([]))"
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 2
    assert advice in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.slow
def test_the_empty_window_does_not_wait_for_the_numerical_libraries():
    script = "import sys, nfsource_gui.ui.launch; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=False).returncode == 0
