import gc

import pytest
from PySide6.QtCore import QEvent, QSettings
from PySide6.QtWidgets import QApplication, QMainWindow

from nfsource_gui.drawing.theme import apply_theme
from nfsource_gui.ui.main_window import MainWindow
from tests.ui.driver import Driver


@pytest.fixture
def user(qtbot, qapp, tmp_path, monkeypatch):
    """Someone at a fresh window. The test fails if a window outlives it."""
    qapp.setOrganizationName("nfsource-tests")
    QSettings.setDefaultFormat(QSettings.Format.IniFormat)
    QSettings.setPath(
        QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(tmp_path / "config")
    )
    apply_theme("Light")
    window = MainWindow()
    window.resize(1366, 768)
    window.show()
    window.activateWindow()
    qtbot.waitUntil(window.isActiveWindow)
    driver = Driver(window, qtbot, monkeypatch)
    yield driver
    driver.leave()
    qapp.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()
    assert not [
        w for w in QApplication.topLevelWidgets() if isinstance(w, QMainWindow) or w.isVisible()
    ]
