"""What the window costs."""

import itertools
import os
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from functools import partial

import numpy as np

from nfsource_gui.project.project import Project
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
    window.document.open(Project(Sweep((scan,)), settings=settings))
    application.processEvents()
    yield window
    window.workspace.shut_down()
    window.saver.shut_down()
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
        with open_window(scan, **settings) as window:
            rounds = [(solve(scan, **settings), *timed(partial(run_in, window))) for _ in range(5)]
        alone, shown, drawn = np.median([(a.seconds, b.seconds, c) for a, b, c in rounds], axis=0)
        show(
            f"201 × 201: {settings['method']} in the window / alone",
            f"{shown / alone:.2f} ({shown:.1f} s, {alone:.1f} s); "
            f"{drawn / alone:.2f} with drawing the result",
        )


def _frame(window, act):
    """The median time of an action and the repaint that follows it."""
    from PySide6.QtWidgets import QApplication

    def once():
        act()
        QApplication.processEvents()
        QApplication.processEvents()

    return float(np.median([timed(once)[1] for _ in range(20)]))


def _interactions(window):
    plot, results = window.workspace.maps.field_plot, window.workspace.results
    swing = itertools.cycle((1, -1))

    def moved(move):
        move()
        plot.range_changed.emit(plot)

    return {
        "pan": lambda: moved(lambda: plot.box.translateBy(x=20 * next(swing))),
        "zoom": lambda: moved(lambda: plot.box.scaleBy((1.2 ** next(swing),) * 2)),
        "next outlier": lambda: results.step_outlier(1),
        "click a sample": lambda: plot.clicked.emit(100 * next(swing), 0),
        "select an area": lambda: plot.area_dragged.emit(0, 150 + 10 * next(swing), 0, 150),
    }


def interaction():
    times = []
    for side in (41, 500):
        scan = planar_scene(side, 7000, 3)[0]
        with open_window(scan) as window:
            result = run_in(window)
            show(f"{side} × {side} scan", f"{result.rejected.sum():,} outliers")
            times.append({name: _frame(window, act) for name, act in _interactions(window).items()})
    for name, seconds in times[1].items():
        show(name, f"{seconds * 1e3:.0f} ms = {seconds / times[0][name]:.1f} × the small scan's")


_EMPTY_WINDOW = """
from PySide6.QtWidgets import QApplication, QMainWindow
import pyqtgraph
application, window = QApplication([]), QMainWindow()
window.setCentralWidget(pyqtgraph.PlotWidget())
window.resize(1366, 768)
window.show()
application.exec()
"""
_OUR_WINDOW = "from nfsource_gui.cli.main import main; main([])"
_LEAVE_ONCE_DRAWN = """
import os
from PySide6.QtWidgets import QApplication
QApplication.exec = lambda self: (self.processEvents(), os._exit(0))
"""


def start():
    def seconds(script):
        with tempfile.TemporaryDirectory() as home:
            environment = {"QT_QPA_PLATFORM": "offscreen", **os.environ, "NFSOURCE_HOME": home}
            command = [sys.executable, "-c", _LEAVE_ONCE_DRAWN + script]
            return timed(
                lambda: subprocess.run(command, env=environment, check=True, capture_output=True), 7
            )[1]

    empty, ours = seconds(_EMPTY_WINDOW), seconds(_OUR_WINDOW)
    show(
        "Start to first window / an empty one", f"{ours / empty:.2f} ({ours:.2f} s, {empty:.2f} s)"
    )
