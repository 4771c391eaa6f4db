"""The licence notices of everything that the stand-alone application carries."""

import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from importlib import metadata
from pathlib import Path

_LICENCE_FILE = re.compile(r"(LICEN[CS]E|COPYING|NOTICE)", re.IGNORECASE)
_COMMON = Path("/usr/share/common-licenses")
_PREFACE = """\
NF Source includes the software below, each under its own licence.

Qt and PySide6 are used under the GNU Lesser General Public License, version 3. Their libraries
are separate files in this folder, and you may replace them. Their source is offered by The Qt
Company at https://download.qt.io, and the licence's text at https://www.gnu.org/licenses.

FINUFFT (Apache License 2.0) is used as its makers build it, with FFTW linked in. FFTW is under
the GNU General Public License, version 2 or later, and its source is at https://www.fftw.org.
"""


def _needed_by(name: str, found: dict[str, metadata.Distribution]) -> None:
    for requirement in metadata.requires(name) or ():
        needed = re.split(r"[^\w.-]", requirement)[0]
        if "extra ==" not in requirement and needed.lower() not in found:
            try:
                found[needed.lower()] = metadata.distribution(needed)
            except metadata.PackageNotFoundError:
                continue  # for another system
            _needed_by(needed, found)


def _python_packages() -> Iterator[tuple[str, str]]:
    found = {"pyinstaller": metadata.distribution("pyinstaller")}
    _needed_by("nfsource_gui", found)
    for _, package in sorted(found.items()):
        stated = package.metadata.get("License-Expression") or package.metadata.get("License") or ""
        paths = [Path(f.locate()) for f in package.files or () if _LICENCE_FILE.search(str(f))]
        texts = [
            path.read_text("utf-8", "replace")
            for path in paths
            if path.suffix not in (".py", ".pyc")
        ]
        yield f"{package.name} {package.version}", "\n\n".join(texts) or stated


def _system_libraries(paths: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Debian and Ubuntu keep each package's notice in a known place."""
    names = [f"*/{Path(path).name}" for path in paths if path.startswith(("/lib", "/usr/lib"))]
    if not names or not shutil.which("dpkg"):
        return
    owners = subprocess.run(
        ["dpkg", "-S", *names], capture_output=True, text=True, check=False
    ).stdout
    for package in sorted({line.partition(":")[0] for line in owners.splitlines()}):
        if (notice := Path("/usr/share/doc", package, "copyright")).is_file():
            yield package, notice.read_text("utf-8", "replace")


def third_party_notices(library_paths: Iterable[str]) -> str:
    places = (
        Path(sysconfig.get_path("stdlib"), "LICENSE.txt"),
        Path(sys.base_prefix, "LICENSE.txt"),
    )
    python = next((path.read_text("utf-8") for path in places if path.is_file()), "PSF-2.0")
    common = [_COMMON / name for name in ("LGPL-3", "GPL-3", "LGPL-2.1", "Apache-2.0")]
    entries = [
        (f"Python {sys.version.split()[0]}", python),
        *_python_packages(),
        *_system_libraries(library_paths),
        *((path.name, path.read_text()) for path in common if path.is_file()),
    ]
    return _PREFACE + "".join(
        f"\n\n{'=' * 78}\n{name}\n{'=' * 78}\n\n{text}" for name, text in entries
    )
