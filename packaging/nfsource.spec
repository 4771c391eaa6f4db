# The PyInstaller recipe. Run it through build.py.
import os
import re
import shutil
import struct
import sys
from pathlib import Path

from PyInstaller.utils.hooks import collect_data_files, collect_dynamic_libs, collect_submodules
from PySide6.QtCore import QBuffer
from PySide6.QtGui import QGuiApplication, QIcon

from nfsource_gui.examples import resource
from nfsource_gui.version import VERSION

HERE = Path(SPECPATH)
sys.path.insert(0, str(HERE))
from notices import third_party_notices

UNUSED_MODULES = [
    "tkinter", "readline", "matplotlib", "IPython", "OpenGL", "cupy", "pyqtgraph.examples",
    "pyqtgraph.opengl", "pyqtgraph.jupyter", "scipy.io", "scipy.signal", "scipy.cluster",
    "PySide6.QtNetwork", "PySide6.QtQml", "PySide6.QtQuick", "PySide6.QtDBus", "PySide6.QtSql",
]
UNUSED_FILES = re.compile(
    r"Qt6?(Quick|Qml|Pdf|VirtualKeyboard|Network|Sql|EglFS|EglFs)|/translations/|opengl32sw"
    r"|/plugins/(tls|networkinformation|generic|egldeviceintegrations|qmltooling|sqldrivers)/"
    r"|/platforms/\w*q(eglfs|linuxfb|minimal|vnc|vkkhr)|virtualkeyboard|qgtk3"
    # Only the GTK theme and the network module need these.
    r"|^lib(atk|cairo|pango|gdk_pixbuf|pixman|thai|datrie|fribidi|krb5|k5crypto|gssapi|keyutils)"
    r"|/imageformats/(?!(lib)?q(jpeg|svg|ico)\.)"
)


def icon_file() -> str | None:
    """Windows and macOS each want the picture in a container of their own."""
    application = QGuiApplication(["build", "-platform", "offscreen"])
    buffer = QBuffer()
    QIcon(str(resource("icons", "nfsource.svg"))).pixmap(256).save(buffer, "PNG")
    png = bytes(buffer.data())
    application.shutdown()
    containers = {
        "win32": ("ico", struct.pack("<3H4B2H2I", 0, 1, 1, 0, 0, 0, 0, 1, 32, len(png), 22)),
        "darwin": ("icns", struct.pack(">4sI4sI", b"icns", len(png) + 16, b"ic08", len(png) + 8)),
    }
    if sys.platform not in containers:
        return None
    suffix, header = containers[sys.platform]
    (path := Path(workpath, f"nfsource.{suffix}")).write_bytes(header + png)
    return str(path)


def used(entries):
    return [entry for entry in entries if not UNUSED_FILES.search(entry[0].replace(os.sep, "/"))]


analysis = Analysis(
    [str(HERE / "entry.py")],
    # It loads its library by path, which PyInstaller cannot see.
    binaries=collect_dynamic_libs("finufft"),
    datas=collect_data_files("nfsource_gui"),
    hiddenimports=collect_submodules("nfsource_gui"),
    excludes=UNUSED_MODULES,
)
binaries, modules, icon = used(analysis.binaries), PYZ(analysis.pure), icon_file()
executables = [
    EXE(modules, analysis.scripts, exclude_binaries=True, name=name, console=console, icon=icon)
    for name, console in (("nfsource-gui", False), ("nfsource", True))
]
folder = COLLECT(*executables, binaries, used(analysis.datas), name="nfsource")

built = Path(DISTPATH, "nfsource")
notices = third_party_notices(source for _, source, _ in binaries)
if sys.platform == "darwin":
    project_files = {"CFBundleTypeName": "NF Source project", "CFBundleTypeExtensions": ["nfsource"]}
    BUNDLE(
        folder, name="NF Source.app", icon=icon, version=VERSION, bundle_identifier="nfsource",
        info_plist={"CFBundleDocumentTypes": [project_files], "LSBackgroundOnly": False},
    )
    built = Path(DISTPATH, "NF Source.app", "Contents", "Resources")
elif sys.platform == "win32":
    shutil.copy(HERE / "desktop" / "install.cmd", built)
else:
    for name in ("install.sh", "nfsource.desktop", "nfsource.xml"):
        shutil.copy(HERE / "desktop" / name, built)
    shutil.copy(resource("icons", "nfsource.svg"), built)
(built / "THIRD-PARTY-NOTICES.txt").write_text(notices, encoding="utf-8")
