import numpy as np
import pytest

from nfsource_gui.analysis.model.settings import Settings
from nfsource_gui.batch.tasks import Task
from nfsource_gui.declared import from_text
from nfsource_gui.errors import InputError
from nfsource_gui.formats.options import ReadOptions
from nfsource_gui.formats.registry import read_sweep
from nfsource_gui.reports.settled import pace_sentence, waiting_sentence
from nfsource_gui.scan.edits import Edits
from nfsource_gui.scan.scan import Sweep
from nfsource_gui.solvers.steps import finish
from nfsource_gui.steering.updating import Update, in_order_of, updated
from nfsource_gui.steering.watcher import Watcher
from tests.steering.scans import as_bytes, extended, finds_the_loops, raster
from tests.support import subset

TRACE = "# f[Hz], a[dBm]\n1e8,-51.25\n2e8,-42.25\n3e8,-53.25"
OF_TRACES = from_text(ReadOptions, {"components": "Hz", "length_unit": "mm"})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_a_file_cut_anywhere_gives_only_whole_rows(tmp_path, encoding, line_end):
    whole = subset(raster(5), slice(8))
    content = as_bytes(whole, tmp_path).decode().replace("\n", line_end).encode(encoding)
    path = tmp_path / "scan.csv"
    watcher = Watcher(path, ReadOptions())
    assert watcher.look() is None
    for end in [*range(0, len(content), 37), len(content)]:
        path.write_bytes(content[:end])
        if sweep := watcher.look():
            assert np.array_equal(sweep.scans[0].values, whole.values[: watcher.count])
        else:
            assert waiting_sentence(watcher).startswith("Waiting")
    assert watcher.count == 8
    assert watcher.look() is sweep
    assert sweep.scans[0].checksum == read_sweep(path, ReadOptions()).scans[0].checksum


@pytest.mark.parametrize("ending", ["\n", ""])
def test_a_half_written_trace_is_waited_for(tmp_path, ending):
    watcher = Watcher(tmp_path, OF_TRACES)
    for x in range(4):
        (tmp_path / f"x{x}_y0.csv").write_text(TRACE + ending)
    watcher.look()
    for end in range(len(TRACE)):
        (tmp_path / "x0_y1.csv").write_text(TRACE[:end])
        watcher.look()
        assert watcher.count == 4
        assert waiting_sentence(watcher) == "Waiting for the rest of x0_y1.csv."
    (tmp_path / "x0_y1.csv").write_text(TRACE + ending)
    before = {path: path.stat().st_mtime_ns for path in [tmp_path, *tmp_path.iterdir()]}
    watcher.look()
    last = watcher.look().scans[-1]
    assert (len(last.points), len(np.unique(last.values))) == (5, 1)
    assert {path: path.stat().st_mtime_ns for path in [tmp_path, *tmp_path.iterdir()]} == before


def test_the_rate_the_time_left_and_a_pause(tmp_path):
    now = [0.0]
    watcher = Watcher(tmp_path, OF_TRACES, lambda: now[0])
    for x in range(10):
        now[0] = 2.0 * x
        (tmp_path / f"x{x}_y0.csv").write_text(TRACE + "\n")
        watcher.look()
    assert pace_sentence(watcher, 310) == "10 of 310 points, 30 a minute, 10 min left."
    assert pace_sentence(watcher, None) == "10 points, 30 a minute."
    now[0] += 30
    assert not watcher.has_paused(20)
    watcher.look()
    assert watcher.has_paused(20)
    assert not watcher.is_filling_in


def test_an_update_goes_on_only_over_the_same_area():
    def update_to(scan, last):
        return finish(updated([Task(scan, Settings(), Edits())], last))

    scan = raster()
    first = update_to(subset(scan, slice(14 * 17)), Update())
    wider = update_to(scan, first)
    denser = update_to(extended(scan, scan.points[:6] + np.array([0.001, 0.001, 0])), wider)
    assert [own.is_fresh for own in (first, wider, denser)] == [True, True, False]
    assert denser.is_settled
    assert finds_the_loops(denser.results[0])


def test_earlier_points_keep_their_numbers():
    scan = raster(5)
    earlier = Sweep((subset(scan, [7, 3, 3, 12]),))
    (ordered,) = in_order_of(earlier, Sweep((subset(scan, [1, 3, 3, 3, 7, 12]),))).scans
    assert ordered.rows.tolist() == [7, 3, 3, 12, 1, 3]
    assert np.array_equal(ordered.values, scan.values[ordered.rows])
    with pytest.raises(InputError, match="no longer holds"):
        in_order_of(earlier, Sweep((subset(scan, [1, 3, 7, 12]),)))
