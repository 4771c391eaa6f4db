"""What the window costs."""

import os
from contextlib import contextmanager

from nfsource_gui.scan.scan import Sweep
from tests.benchmarks.timing import show, timed
from tests.scenes import planar_scene
from tests.support import solve


@contextmanager
def open_window(scan, **settings):
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    from PySide6.QtCore import QEvent
    from PySide6.QtWidgets import QApplication

    from nfsource_gui.ui.main_window import MainWindow

    application = QApplication.instance() or QApplication([])
    application.setOrganizationName("nfsource-benchmarks")
    window = MainWindow()
    window.resize(1366, 768)
    window.show()
    window.document.open(Sweep((scan,)), None, settings)
    application.processEvents()
    yield window
    window.workspace.shut_down()
    window.deleteLater()
    application.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def run_in(window):
    from PySide6.QtCore import QEventLoop

    loop = QEventLoop()
    window.document.result_changed.connect(loop.quit)
    window.workspace.run()
    loop.exec()
    return window.document.result


def live():
    scan = planar_scene(201, 7000)[0]
    for settings in ({"method": "dmmse"}, {"method": "landweber", "screen": "yes"}):
        _, alone = timed(lambda settings=settings: solve(scan, **settings), 2)
        with open_window(scan, **settings) as window:
            _, shown = timed(lambda: run_in(window), 2)
        show(
            f"201 × 201: {settings['method']} in the window / alone",
            f"{shown / alone:.2f} ({shown:.1f} s, {alone:.1f} s)",
        )
