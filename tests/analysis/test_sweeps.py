import multiprocessing
from dataclasses import replace

import numpy as np
import pytest

import nfsource_gui as nf
from nfsource_gui.analysis.model.settings import Settings
from nfsource_gui.batch import pool
from nfsource_gui.batch.tasks import Lines, Task
from nfsource_gui.project.notes import Notes
from nfsource_gui.reports.data import sweep_report_of
from nfsource_gui.scan.edits import Edits
from nfsource_gui.solvers.steps import finish
from tests.support import plane_points, synthetic, two_source_sweep

POINTS, PLACES = plane_points(21, 17, 0.01, 0.02), [(-0.05, 0.02, 0), (0.04, -0.03, 0)]


def test_places_keep_their_names_and_the_tables_scale():
    moments = np.array([[1e-6, 0, 0, 0, 0, 0], [0, 0, 0, 0, 0, 3e-8]])
    scans = [
        synthetic(POINTS, PLACES, moments * np.array(sizes)[:, None], wavelength=wavelength)
        for sizes, wavelength in (((1, 1), 0.15), ((0.1, 0.5), 0.1))
    ]
    report = sweep_report_of(nf.solve_sweep(scans), Notes())
    tracks = {track["place"]: track for track in report["tracks"]}
    assert list(tracks) == ["P1", "P2"]
    assert max(tracks["P1"]["level_db"]) == 0
    for index, line in enumerate(report["sweep"]):
        gaps = []
        for track in tracks.values():
            source = line["sources"][track["source"][index]]
            assert source["x_m"] == pytest.approx(track["x_m"], abs=1e-3)
            gaps.append(track["level_db"][index] - source["level_db"])
        assert gaps[0] == pytest.approx(gaps[1])


def test_strong_lines_place_the_sources_of_weak_ones():
    moments = np.outer([1, 1j], np.eye(6)[1])
    scans = [
        synthetic(POINTS, PLACES, moments, noise=noise, seed=seed, wavelength=0.1 + seed / 100)
        for seed, noise in enumerate([0.005, *[0.4] * 5])
    ]

    def errors(results):
        found = [source.position for result in results[1:] for source in result.sources]
        return np.linalg.norm(np.reshape(found, (-1, 1, 3)) - PLACES, axis=2).min(axis=1)

    alone, helped = errors([nf.solve(scan) for scan in scans]), errors(nf.solve_sweep(scans))
    assert len(alone) <= len(helped) == 10
    assert helped.mean() < alone.mean() / 2


def test_known_places_make_no_sources_of_noise():
    loud = two_source_sweep()[0]
    noise = np.random.default_rng(0).normal(size=(len(POINTS), 4)).view(complex)
    quiet = replace(loud, values=noise, frequency=5e9)
    assert nf.solve_sweep([loud, quiet], share_places=True)[1].sources == ()


@pytest.mark.slow
def test_other_processes_give_the_same_answers_in_order(monkeypatch):
    monkeypatch.setattr(pool, "_SECONDS_ALONE", 0)
    scans = two_source_sweep()
    scans.insert(1, replace(scans[0], values=0 * scans[0].values))
    tasks, alone, shared = [Task(scan, Settings(), Edits()) for scan in scans], [], []
    finish(pool.solve_all([Lines([task]) for task in tasks], 1, alone.append))
    finish(pool.solve_all([Lines([task]) for task in tasks], 2, shared.append))
    assert "no usable samples" in str(shared.pop(1)) == str(alone.pop(1))
    assert [result.sources for result in shared] == [result.sources for result in alone]


def test_cancelling_leaves_no_process(monkeypatch):
    monkeypatch.setattr(pool, "_SECONDS_ALONE", 0)
    tasks = [Task(scan, Settings(), Edits()) for scan in two_source_sweep()]
    steps = pool.solve_all([Lines([task]) for task in tasks], 2, print)
    next(steps)
    assert multiprocessing.active_children()
    steps.close()
    assert not multiprocessing.active_children()
