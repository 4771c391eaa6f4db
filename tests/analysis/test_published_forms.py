"""The published forms on a user's own scan, and the experiments that reproduce them."""

import json
from dataclasses import replace

import numpy as np
import pytest

from nfsource_gui.cli.reproduce import EXPERIMENTS
from nfsource_gui.examples import EXAMPLES
from nfsource_gui.experiments.spectrum import spectrum_scan
from nfsource_gui.solvers.extent.cost import Cost
from nfsource_gui.solvers.extent.trial_steps import Along, cheapest_step
from nfsource_gui.solvers.steps import finish
from tests.scenes import LINE_PLACES, along_line
from tests.support import case, compare, horn, match_at, read, solve, truth


@pytest.mark.parametrize(
    "name", ["dmmse-myriad", "dmmse-family", "extent-broadside", "extent-axial"]
)
def test_published_settings_find_the_line_under_any_phase_reference(name):
    scan = EXAMPLES[name].load().only()
    result = solve(replace(scan, values=scan.values * np.exp(0.7j)), **EXAMPLES[name].settings)
    np.testing.assert_allclose(along_line(result)[0], LINE_PLACES, atol=0.1)


@pytest.mark.parametrize(
    ("form", "rejects"), [("dual", True), ("robust", True), ("sparse", False), ("quadratic", False)]
)
def test_the_limiting_forms(form, rejects):
    result = solve(read(case("line.csv")), form=form)
    assert (result.rejected.sum() >= 19) == rejects
    if form == "dual":
        assert compare(result, truth("line")["sources"])[0].max() < 0.003


@pytest.mark.parametrize("beta", [0, -1, 0.5])
def test_the_bounded_search_finds_the_best_of_all_trial_steps(beta):
    for seed in range(10):
        start, slope = np.random.default_rng(seed).standard_cauchy((2, 400))
        along = Along(Cost(0.1, beta), 1.0, start, slope)
        trials = np.sort(along.zeroing_steps())
        assert (
            finish(cheapest_step([along], trials, np.inf)) == trials[along.totals(trials).argmin()]
        )


def test_the_implicit_scheme_predicts_the_measured_horn():
    result = solve(horn("X"), distance="50mm", method="implicit")
    assert match_at(result, horn("X", "05")) > 0.99


def test_stated_errors_give_a_smooth_map_its_error_bars():
    result = solve(
        read(case("line.csv")),
        method="tikhonov",
        screen="yes",
        amplitude_error="0.04",
        position_error="0.2mm",
    )
    gaps = compare(result, truth("line")["sources"])[0]
    sigmas = [source.position_sigma[0] for source in result.sources[:5]]
    assert 1e-5 < min(sigmas) <= max(sigmas) < 1e-3
    assert gaps.max() < 2e-3


def test_only_the_scalar_extrapolation_depends_on_the_phase():
    scan, found = spectrum_scan((0.0,), 3), {}
    for form in ("vector", "scalar"):
        found[form] = [
            solve(replace(scan, values=scan.values * turn), extrapolation=form).source_map.values
            / turn
            for turn in np.exp([0j, 0.039j, 0.8j])
        ]
    np.testing.assert_allclose(found["vector"][1:], [found["vector"][0]] * 2, atol=1e-6)
    assert np.abs(found["scalar"][1] - found["scalar"][0]).max() > 0.005


def test_a_line_arrays_pattern_gives_its_elements(run, tmp_path):
    places, amplitudes = np.array([-0.21, 0.04, 0.33]), np.array([1, 0.6j, -0.8])
    theta = np.arange(-60, 60.1, 1.0)
    pattern = np.exp(2j * np.pi / 0.1 * np.outer(np.sin(np.radians(theta)), places)) @ amplitudes
    rows = "".join(
        f"{t},{abs(v)},{np.angle(v, True)}\n" for t, v in zip(theta, pattern, strict=True)
    )
    (path := tmp_path / "pattern.csv").write_text(f"Theta [deg],Magnitude,Phase [deg]\n{rows}")
    assert "--spectrum" in run("solve", path, "--frequency", "2.99792458GHz")[2]
    run(
        "solve",
        path,
        "--frequency",
        "2.99792458GHz",
        "--spectrum",
        "--report",
        tmp_path / "r.json",
        "--extended-spectrum",
        tmp_path / "wide.csv",
    )
    sources = json.loads((tmp_path / "r.json").read_text("utf-8"))["sources"]
    strong = sorted((s["x_m"], complex(*s["moment"]["y"])) for s in sources if s["level_db"] > -20)
    np.testing.assert_allclose([x for x, _ in strong], places, atol=0.005)
    np.testing.assert_allclose([a for _, a in strong], amplitudes, atol=0.15)
    wide = read(tmp_path / "wide.csv")
    beyond = np.abs(np.abs(wide.points[:, 0]) - 0.94) < 0.06
    expected = np.exp(2j * np.pi / 0.1 * np.outer(wide.points[beyond, 0], places)) @ amplitudes
    assert np.abs(wide.values[beyond, 0] - expected).max() < 0.15 * np.abs(pattern).max()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["extent-broadside", "spectrum"])
def test_reproduce_agrees_with_the_paper(run, tmp_path, name):
    status, output, _ = run("reproduce", name, "--runs", 1, "--report", tmp_path / "r.json")
    rows = [
        r for r in json.loads((tmp_path / "r.json").read_text("utf-8"))["rows"] if r["published"]
    ]
    good = [
        r["measured"] < 1.3 * r["published"]
        for r in rows
        if r["published"] < 15 and "largest" in r["label"]
    ]
    assert (status, "Published" in output) == (0, True)
    assert np.mean(good) >= 0.8
    for row in (row for row in rows if "Tikhonov" in row["label"]):
        assert row["measured"] == pytest.approx(row["published"], rel=0.1)


def test_reproduce_lists_its_experiments_and_each_is_an_example(run):
    assert [line.split()[0] for line in run("reproduce")[1].splitlines()] == list(EXPERIMENTS)
    assert set(EXPERIMENTS) <= set(EXAMPLES)
    assert run("reproduce", "other")[0] == 2
