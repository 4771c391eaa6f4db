import gc
import time

import numpy as np
import pytest
from PySide6.QtCore import QObject, QTimer
from PySide6.QtWidgets import QApplication

from nfsource_gui.analysis.model.result import Result
from nfsource_gui.board.board import PlacedBoard
from nfsource_gui.board.reading import read_layout
from nfsource_gui.emc.suspects import rank_suspects
from nfsource_gui.project.notes import Notes
from nfsource_gui.project.project import Project
from nfsource_gui.scan.scan import Scan
from nfsource_gui.ui.actions.following import Follower
from nfsource_gui.ui.actions.next_points import NextPoints
from tests.steering.scans import as_bytes, finds_the_loops, raster
from tests.support import outside, sweep_of


@pytest.fixture
def follower(user):
    own = getattr(user.window, "follower", None) or Follower(user.window, user.window)
    own.timer.setInterval(5)
    yield own
    own.shut_down()


def held():
    """How many scans, results, threads and other objects of Qt are alive."""
    gc.collect()
    kinds = (Scan, Result, QObject)
    alive = [own for own in gc.get_objects() if issubclass(type(own), kinds)]
    return np.array([sum(isinstance(own, kind) for own in alive) for kind in kinds])


@pytest.mark.slow
def test_the_measured_board_replayed_file_by_file(user, follower, tmp_path):
    source = outside("pcb-spectra/SDI-MIPI-Bridge_P2_RMS_dbuV")
    board = read_layout(outside("../boards/sdi-mipi-bridge/sdi-mipi-bridge.kicad_pcb"))
    (folder := tmp_path / "running").mkdir()
    files = sorted(source.iterdir())

    def band_of(path):
        """Around the line at 445.5 MHz."""
        lines = path.read_bytes().splitlines(keepends=True)
        return b"".join([lines[0], *lines[243:273]])

    for path in files[:3]:
        (folder / path.name).write_bytes(band_of(path))
    texts = {"length_unit": "mm", "components": "Hz"}
    settings = {"distance": "10mm"}
    notes = Notes(layout=PlacedBoard(board))
    document = user.document
    document.open(Project(sweep_of(folder, **texts), 0, texts, settings, notes=notes), folder)
    beats = [time.thread_time()]
    stalls = []

    def beat():
        beats.append(time.thread_time())
        stalls.append(beats[-1] - beats[-2])

    heart = QTimer(user.window, interval=10)
    heart.timeout.connect(beat)
    heart.start()
    started = time.process_time()
    follower.toggle()
    sizes = []
    for count, path in enumerate(files[3:], 4):
        content = band_of(path)
        if count % 20 == 0:
            (folder / path.name).write_bytes(content[:-count])
            user.wait(lambda name=path.name: name in user.window.statusBar().currentMessage())
            user.wait(lambda count=count: len(document.scan.points) == count - 1)
            follower.timer.stop()
            user.wait(lambda: not follower.jobs.busy)
            sizes.append(held())
            beats.append(time.thread_time())
            follower.timer.start()
        (folder / path.name).write_bytes(content)
        QApplication.processEvents()
    user.wait(lambda: len(document.scan.points) == len(files) and document.result)
    heart.stop()
    follower.stop()
    # The window's own thread is never held for anything like one of the solves.
    assert max(stalls) < (time.process_time() - started) / len(sizes) / 2
    scans, results, qt_objects = np.transpose(sizes)
    # A panel may hold on to one outdated sweep and result, but no more pile up.
    assert np.ptp(scans) <= len(document.sweep.scans) + 2
    assert np.ptp(results) <= 1
    assert np.ptp(qt_objects) <= 8
    followed = document.ranking().suspects[0]
    assert len(document.runs) == 1

    document.open(Project(sweep_of(folder, **texts), document.index, texts, settings, notes=notes))
    plain = rank_suspects([user.run()], notes.layout).suspects[0]
    assert followed.naming.part.name is not None
    assert followed.naming.part.name == plain.naming.part.name


@pytest.mark.slow
def test_edits_and_the_view_stay_while_a_file_grows(user, follower, tmp_path):
    content = as_bytes(raster(), tmp_path)
    path, document = tmp_path / "scan.csv", user.document
    path.write_bytes(b"")
    follower.await_scan(path)
    user.wait(lambda: "Waiting" in user.window.statusBar().currentMessage())
    path.write_bytes(content[: len(content) // 2])
    user.wait(lambda: document.result)
    maps = user.workspace.maps
    user.window.selection.set_all(np.array([30]), [0])
    user.window.selection.exclude()
    maps.field_plot.box.setRange(xRange=(-20, -10), yRange=(-5, 5))
    middle = maps.field_plot.box.viewRect().center()
    user.workspace.results.show_page(user.workspace.results.details)

    path.write_bytes(content)
    user.wait(lambda: len(document.scan.points) == 289)
    assert finds_the_loops(document.result)
    assert np.argwhere(document.result.excluded).tolist() == [[30, 0]]
    assert user.window.selection.points.tolist() == [30]
    assert (maps.field_plot.box.viewRect().center() - middle).manhattanLength() < 0.1
    assert user.workspace.results.details.isVisible()
    assert follower.label.text().startswith("Following: 289 points")
    assert "Settled" not in follower.label.text()
    document.undo()
    user.wait(lambda: not document.result.excluded.any())

    user.example("plane")
    assert not follower.is_on


@pytest.mark.slow
def test_next_points_are_marked_and_written(user, tmp_path):
    (tmp_path / "scan.csv").write_bytes(as_bytes(raster(6), tmp_path))
    user.open(tmp_path / "scan.csv")
    user.run()
    action = NextPoints(user.window, user.window)
    said = []
    action.status.connect(said.append)
    user.answer_file_dialog(tmp_path / "next.csv")
    action.ask()
    user.wait(lambda: len(said) == 2)
    assert said[1].startswith("Wrote 20 points to next.csv. Not settled.")
    marks = user.workspace.maps.field_plot._layers["next points"]
    table = np.loadtxt(tmp_path / "next.csv", delimiter=",", skiprows=1)
    assert np.transpose(marks.getData()) == pytest.approx(table[:, :2])
    user.run()
    assert not len(marks.getData()[0])
