"""Results beside answers that share no code with NF Source."""

import json

import numpy as np

from nfsource_gui.analysis.derived.emission import emissions
from nfsource_gui.analysis.derived.far_field import far_field
from nfsource_gui.analysis.derived.predictions import field_at
from tests.benches import gaps
from tests.benchmarks.timing import show
from tests.sphere import mie_pattern, pattern_error_db, solve_sphere
from tests.support import (
    SCANS,
    beside_necs_array,
    case,
    compare,
    horn,
    match_at,
    microstrips,
    patch_array,
    read,
    rejected_rows,
    solve,
    strong,
    truth,
    with_spikes,
)


def _against_truth(name, **settings):
    result, known = solve(read(case(f"{name}.csv")), **settings), truth(name)
    gaps, errors = compare(result, known["sources"])
    wrong = rejected_rows(result) ^ set(known["outliers"])
    show(
        f"{name}.csv",
        f"{len(result.sources)} of {len(gaps)} sources, within {gaps.max() * 1e3:.2f} mm and "
        f"{errors.max():.1%}; {len(wrong)} rows misjudged, {len(known['outliers'])} glitched",
    )
    return result


def known():
    _against_truth("line")
    _against_truth("plane")
    board, higher = _against_truth("board", ground="yes"), read(case("board-30mm.csv"))
    error = field_at(board, higher.points, higher.components) - higher.values
    show("Board, field at 30 mm", f"{np.linalg.norm(error) / np.linalg.norm(higher.values):.1%}")
    fitted = solve(board.scan, ground="yes", distance="15mm", fit_distance="yes")
    show("Board, 12 mm fitted from 15 mm", f"{fitted.distance * 1e3:.2f} mm")
    result = solve(read(case("board-magnitude.csv")), ground="yes")
    gaps = compare(result, truth("board")["sources"])[0]
    show("Board without phase", f"{len(result.sources)} sources, within {gaps.max() * 1e3:.2f} mm")

    array = read(case("array.csv"))
    strengths = np.sort([s.strength for s in solve(array, elements="6x6:33.6mm").sources])
    levels = 20 * np.log10(strengths[:3] / np.median(strengths))
    show("Array, three weakest elements re the median", f"{levels.round(1)} dB")
    for method in ("dmmse", "tikhonov"):
        ours, theirs = beside_necs_array(far_field(solve(array, method=method, screen="yes")))
        error = 20 * np.log10(np.abs(ours - theirs).max() / theirs.max())
        show(f"Array, far field by {method}", f"{error:.0f} dB of the peak")

    for frequency in ("2.4GHz", "3.6GHz"):
        scan = read(case("openems-dipole.h5"), frequency=frequency, components="Ex,Ey,Ez")
        x, y, _ = solve(scan).sources[0].position
        show(f"openEMS dipole, {frequency}", f"{np.hypot(x - 0.032, y + 0.02) * 1e3:.2f} mm")
    error = pattern_error_db(solve_sphere("dmmse"), mie_pattern())
    show("Sphere with 3 % noise, far field", f"{error:.0f} dB of the peak")


def measured():
    if not SCANS.exists():
        show("Skipped", "needs ../shared/scans")
        return
    for band in "XK":
        clean, further = horn(band), horn(band, "05")
        results = [
            solve(clean, distance="50mm", method=name)
            for name in ("dmmse", "tikhonov", "landweber")
        ]
        matches = ", ".join(f"{match_at(result, further):.4f}" for result in results)
        show(f"{band} horn: DMMSE, Tikhonov, Landweber", matches)
        spiked, rows = with_spikes(clean, 0.1, np.random.default_rng(7000))
        result = solve(spiked, distance="50mm")
        show(
            f"{band} horn with 10 % spikes",
            f"{len(rejected_rows(result) & rows)} of {len(rows)} found, match "
            f"{match_at(result, further):.4f}; {results[0].rejected.sum()} flagged without them",
        )
    for state in ("intact", "faulty"):
        result = solve(patch_array(state))
        match = match_at(result, patch_array(state, "26.6"))
        show(f"Patch array, {state}", f"{len(strong(result, -15))} radiators, match {match:.4f}")
    result = solve(microstrips())
    match = match_at(result, microstrips("10"))
    show("Microstrips", f"{len(strong(result, -15))} rows, match {match:.4f}")
    for frequency in ("4GHz", "8GHz", "12GHz", "16GHz"):
        sources = solve(read(SCANS / "fresnel/rectTM_dece.txt", frequency=frequency)).sources
        gap = np.hypot(sources[0].position[0], sources[0].position[1] - 0.04)
        show(f"Fresnel rectangle, {frequency}", f"{len(sources)} source, {gap * 1e3:.1f} mm")


def fr4():
    """A full-wave board, read in place."""
    folder = SCANS.parent / "cases"
    if not folder.exists():
        return
    result, further = (
        solve(read(folder / "fr4.csv"), ground="yes"),
        read(folder / "fr4-further.csv"),
    )
    known = json.loads((folder / "fr4.truth.json").read_text("utf-8"))
    paths = [source.path for source in result.sources if source.path]
    off = max(
        min(max(gaps(p, t).max(), gaps(t, p).max()) for p in paths) for t in known["paths_m"][:2]
    )
    error = field_at(result, further.points, further.components) - further.values
    level = emissions(result)[0].level - known["peak_3m_dbuv_per_m"]["above"]
    show(
        f"FR4 board, {len(result.sources)} rows",
        f"paths within {off * 1e3:.1f} mm, further plane "
        f"{np.linalg.norm(error) / np.linalg.norm(further.values):.1%}, 3 m {level:+.1f} dB",
    )
