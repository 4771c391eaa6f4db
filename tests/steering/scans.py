"""Three loops under a probe that can be sent anywhere."""

from dataclasses import replace

import numpy as np

from nfsource_gui.formats.readers.native import write_scans
from tests.support import plane_points, synthetic

HEIGHT = 0.005
LOOPS = np.array([(-0.012, -0.011, 0), (0.0105, -0.003, 0), (-0.002, 0.0125, 0)])
MOMENTS = np.eye(6)[[3, 4, 3]] * [[1e-8], [7e-9j], [-5e-9]]


def measured(points, seed=0):
    return synthetic(points, LOOPS, MOMENTS, ("Hx", "Hy"), noise=0.005, seed=seed, wavelength=1)


def raster(count=17):
    """Over 48 mm, line after line."""
    return measured(plane_points(count, count, 0.048 / (count - 1), HEIGHT))


def extended(scan, points):
    more = measured(np.vstack([scan.points, points]), seed=len(scan.points))
    return replace(more, values=np.vstack([scan.values, more.values[len(scan.points) :]]))


def finds_the_loops(result):
    places = np.array([own.position for own in result.sources if own.level_db > -20])
    gaps = np.linalg.norm(places[:, None, :2] - LOOPS[:, :2], axis=2)
    return len(places) == len(LOOPS) and (gaps.min(axis=0) < HEIGHT / 4).all()


def as_bytes(scan, folder):
    write_scans(folder / "whole.csv", [scan])
    return (folder / "whole.csv").read_bytes()
