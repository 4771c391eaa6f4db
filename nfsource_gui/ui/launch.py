"""Starting the application."""

import sys
import traceback
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import QEvent, QSettings
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication

from nfsource_gui.examples import resource
from nfsource_gui.ui.dialogs import show_error
from nfsource_gui.ui.main_window import MainWindow
from nfsource_gui.ui.theme import THEMES, apply_theme


def _report(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
    show_error(QApplication.activeWindow(), error, "".join(traceback.format_exception(error)))


def run_window(file: str | None, example: str | None) -> int:
    application = QApplication(sys.argv[:1])
    application.setOrganizationName("nfsource")
    application.setApplicationName("nfsource")
    application.setDesktopFileName("nfsource")
    application.setWindowIcon(QIcon(str(resource("icons", "nfsource.svg"))))
    apply_theme(str(QSettings().value("theme", THEMES[0])))
    sys.excepthook = _report
    window = MainWindow()
    window.show()
    recovered = window.saver.offer_recovery()
    if file and not recovered:
        window.opener.open(Path(file))
    elif example and not recovered:
        window.opener.open_example(example)
    status = application.exec()
    # Widgets that outlive the application crash its exit.
    window.deleteLater()
    application.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    return status
