"""Scans from all sides: the measured reflector, and the time against plainer ways."""

import resource
import time

import numpy as np
from scipy.special import sph_legendre_p_all, spherical_jn, spherical_yn

from nfsource_gui.analysis.derived.beam import beam_of
from nfsource_gui.physics.poses import Poses
from nfsource_gui.physics.spherical_waves import FarField, NearField, order_for
from nfsource_gui.physics.surfaces import surface_of
from nfsource_gui.scan.scan import Scan
from nfsource_gui.solvers.threads import one_blas_thread
from tests import spheres
from tests.benchmarks.timing import show
from tests.spheres import FREQUENCY, K, aperture, sphere, with_spikes
from tests.support import solve


def busy(work):
    """The answer and its processor time, on one thread."""
    started = time.process_time()
    with one_blas_thread():
        return work(), time.process_time() - started


def reflector():
    for label, sampling, last, settings in (
        ("whole sphere", "theta2.25phi2.25", 180, {}),
        ("a tenth, with its meshes", "CPQR_arm", 60, {"shape": spheres.reflector_meshes()}),
    ):
        clean = spheres.reflector(sampling)
        for name, scan in ((label, clean), ("  with 5 % of spikes", with_spikes(clean, 0.05)[0])):
            result, seconds = busy(lambda: solve(scan, **settings))  # noqa: B023
            error, beam = spheres.reflector_error_db(result, last), beam_of(result)
            show(name, f"{beam.directivity_dbi.value:.2f} dBi, {error:.1f} dB, {seconds:.0f} s")


def plain_transform(scan, step, radius, order):
    """The textbook way: an FFT in φ, then least squares in θ for each m. TE and TM, by m."""
    by_m = np.fft.fft(scan.values.reshape(round(360 / step), -1, 2), axis=0, norm="forward")
    theta, n = (
        np.radians(np.arange(0, 180 + step / 2, step)).clip(1e-6, np.pi - 1e-6),
        np.arange(order + 1),
    )
    legendre, slope = sph_legendre_p_all(order, order, theta, diff_n=1)
    hankel, rise = (
        spherical_jn(n, K * radius, d) - 1j * spherical_yn(n, K * radius, d) for d in (0, 1)
    )
    waves = []
    for m in range(-order, order + 1):
        own = slice(max(abs(m), 1), None)
        across, along = 1j * m * legendre[own, m].T / np.sin(theta)[:, None], slope[own, m].T
        te, tm = hankel[own], (hankel / (K * radius) + rise)[own]
        terms = np.block([[across * te, along * tm], [-along * te, across * tm]])
        waves.append(np.linalg.lstsq(terms, by_m[m].T.ravel())[0])
    return waves


def large_scan(step):
    """An aperture in a box 40 λ across. Our own waves make its scan, as only time counts."""
    device, (points, directions) = aperture(60, 2.5), sphere(step, 40)
    ones = np.ones((1, len(points)), complex)
    poses = Poses(K * points[None], directions[None], ones == 0, ones)
    near = NearField(poses, np.zeros(3), order_for(K * 20))
    far = FarField(K * device.places, near.harmonics.directions)
    values = near.forward(far.forward(np.pad(device.moments.T, ((0, 3), (0, 0))))).astype(complex)
    wobble = np.random.default_rng(0).normal(size=(len(values), 2)) @ (1, 1j)
    values += 1e-4 * np.abs(values).max() * wobble
    return Scan(
        points, values, ("Eu",), FREQUENCY, directions=directions, rows=np.arange(len(values)) // 2
    )


def scale():
    scan = large_scan(1)
    _, ours = busy(lambda: solve(scan, shape="box:28m,28m,6m"))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    _, plain = busy(lambda: plain_transform(scan, 1, 40, 136))
    show(
        f"{len(scan.points) // 2:,} points round 40 λ",
        f"{ours / plain:.1f} × {plain:.1f} s, {peak:.2f} GiB",
    )
    small = aperture(18, 0.8).scan(*sphere(3.2 * 360 / 358.4, 13), noise=1e-4)
    _, less = busy(lambda: solve(small, shape="box:8.7m,8.7m,1.9m"))
    show(
        f"{len(scan.points) / len(small.points):.0f} times the readings",
        f"{ours / less:.1f} times the time",
    )


def dense_fit(scan, shape):
    """Least squares for electric and magnetic currents on the cells that the solver uses."""
    k, ones = scan.wavenumber, np.ones((1, len(scan.points)), complex)
    surface = surface_of(shape, 0.3 * scan.wavelength)
    poses = Poses(k * scan.points[None], scan.directions[None], ones == 0, ones)
    matrix = np.einsum("rkn,pkn->rpn", poses.responses(k * surface.places), surface.moments(False))
    return np.linalg.lstsq(matrix.reshape(len(poses), -1), scan.values[:, 0], rcond=1e-3)[0]


def dense():
    """Needs ../shared/trials."""
    import sys

    from nfsource_gui.formats.shape_files import parse_shape
    from tests.support import SCANS

    sys.path.append(str(SCANS.parent / "trials"))
    from ranges import SUITES, scene_of

    times = []
    for case in SUITES["everyday"]:
        own = scene_of(case, 21)
        scan = Scan(own.points, own.values, ("Eu",), own.frequency, directions=own.senses)
        box = "box:{}m,{}m,{}m@{}m,{}m,{}m".format(*own.box, *own.centre)
        ways = lambda: solve(scan, shape=box), lambda: dense_fit(scan, parse_shape(box))  # noqa: B023
        times.append([busy(way)[1] for way in ways])
    ours, plain = np.median(times, axis=0)
    show("median of the nine everyday cases", f"{ours / plain:.2f} × {plain:.1f} s")
