import os

os.environ["QT_QPA_PLATFORM"] = "offscreen"
# Test processes run side by side; more threads than cores only slow them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

from nfsource_gui.cli.main import main

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def own_home(tmp_path, monkeypatch):
    """Presets and recovery files of a test never reach the user's own."""
    monkeypatch.setenv("NFSOURCE_HOME", str(tmp_path / "home"))


@pytest.fixture
def run(capsys):
    """Run the command line; returns its status, standard output and standard error."""

    def command(*words):
        status = main([str(word) for word in words])
        return status, *capsys.readouterr()

    return command
