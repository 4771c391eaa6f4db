"""Builds the stand-alone application into dist/, in an environment of its own.

python3 packaging/build.py
"""

import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
WORK = ROOT / "build" / "standalone"


def main() -> None:
    # setuptools would carry files that have since been removed over from an earlier build.
    shutil.rmtree(ROOT / "build" / "lib", ignore_errors=True)
    venv.create(WORK / "venv", clear=True, with_pip=True)
    python = WORK / "venv" / ("Scripts" if os.name == "nt" else "bin") / "python"
    subprocess.run([python, "-m", "pip", "install", "-q", f"{ROOT}[standalone]"], check=True)
    options = ["--noconfirm", "--clean", "--log-level", "WARN", "--distpath", ROOT / "dist"]
    spec = ROOT / "packaging" / "nfsource.spec"
    subprocess.run(
        [python, "-m", "PyInstaller", *options, "--workpath", WORK, spec], check=True, cwd=WORK
    )
    print(f"Built {ROOT / 'dist' / ('NF Source.app' if sys.platform == 'darwin' else 'nfsource')}")


if __name__ == "__main__":
    main()
