"""Regenerates the manual's screenshots from the real window.

python packaging/screenshots.py
"""

import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QApplication

from nfsource_gui.drawing.theme import apply_theme
from nfsource_gui.ui.main_window import MainWindow

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
# Picture: (example, the tab below the maps).
SHOTS = {
    "window": ("plane", "sources"),
    "outliers": ("plane", "outliers"),
    "board": ("board", "sources"),
    "traces": ("traces", "sources"),
    "clock": ("clock", "spectrum"),
    "limit": ("clock", "limit"),
    "array": ("array", "elements"),
    "horn": ("horn", "pattern"),
    "cylinder": ("cylinder", "predictions"),
}


def settle(is_busy: Callable[[], bool]) -> None:
    calm = 0
    while calm < 10:
        QApplication.processEvents()
        time.sleep(0.02)
        calm = 0 if is_busy() else calm + 1


def shoot(name: str, example: str, tab: str) -> None:
    window = MainWindow()
    window.resize(1366, 768)
    window.show()
    window.opener.open_example(example)
    workspace, results = window.workspace, window.workspace.results
    jobs = (window.opener.jobs, workspace.solver, results.predictions.jobs, results.limit.jobs)
    for act in (
        lambda: None,
        results.spectrum.buttons["peaks"].click if example == "clock" else workspace.run,
        lambda: results.show_page(getattr(results, tab)),
    ):
        act()
        settle(lambda: any(job.busy for job in jobs))
    if tab == "outliers":
        results.outliers.table.choose_row(90)
        settle(bool)
    if not window.grab().save(str(path := IMAGES / f"{name}.png")):
        raise OSError(f"Cannot write {path}")
    window.close()


if __name__ == "__main__":
    application = QApplication([])
    with tempfile.TemporaryDirectory() as home:
        os.environ["NFSOURCE_HOME"] = home
        QSettings.setDefaultFormat(QSettings.Format.IniFormat)
        QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, home)
        apply_theme("Light")
        for name, (example, tab) in SHOTS.items():
            shoot(name, example, tab)
