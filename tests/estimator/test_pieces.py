"""The estimator's parts, each against a finite difference, a quadrature or a closed form."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad

from nfsource_gui.arrays import power
from nfsource_gui.estimator.evidence.fit import Effort, fit
from nfsource_gui.estimator.evidence.noise import GAUSSIAN_SCALE, Envelope, Noise
from nfsource_gui.estimator.evidence.pruning import pruned
from nfsource_gui.estimator.evidence.remainder import Remainder
from nfsource_gui.estimator.model.emitters.path import Path
from nfsource_gui.estimator.model.emitters.point import Point
from nfsource_gui.estimator.model.emitters.slot import Slot
from nfsource_gui.estimator.model.forward import Forward
from nfsource_gui.estimator.model.model import Model
from nfsource_gui.physics.dipoles import Dipoles
from nfsource_gui.physics.probes import component_taps, plain_taps, probe_axes
from nfsource_gui.solvers.steps import finish
from tests import benches
from tests.estimator.setups import setup_for
from tests.support import plane_points, synthetic

HEIGHT = 0.01


def setup_of(components=("Hx", "Hy"), has_phase=True, side=15, wavelengths=(0.2,), **settings):
    points = plane_points(side, side, HEIGHT / 2, HEIGHT)
    sensed = components if len(components[0]) > 1 else ("Hx",)
    scans = []
    for wavelength in wavelengths:
        moments = [[1e-6, 0, 0, 1e-8, 0, 0]]
        scan = synthetic(points, [(0, 0, 0)], moments, sensed, wavelength=wavelength)
        values = scan.values if has_phase else np.abs(scan.values)
        scans.append(replace(scan, values=values, components=components))
    return setup_for(*scans, **settings)


def stirred(part, generator, size):
    """With every term on, and away from zero."""
    part, (_, sigma, _, _, is_shared, _) = part.with_every_term(), part.parameters.table
    steps = generator.uniform(0.3, 1, part.values.shape)
    steps = size * np.minimum(sigma, 1) * np.where(is_shared, steps[0], steps)
    return replace(part, values=part.values + steps * part.free)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("components", "has_phase", "settings"),
    [
        (("Hx", "Hy"), True, {"ground": "yes"}),
        (("Ex", "Ez"), True, {}),
        (("Ey", "Hz"), True, {"ground": "yes", "probe": "loop:6mm"}),
        (("Ex", "Ey"), True, {"ground": "yes", "probe": "waveguide:0.7lambdax0.3lambda"}),
        (("Hx", "Hz"), False, {"ground": "yes"}),
        (("H",), False, {}),
        (("Hx", "Hy"), False, {"ground": "yes", "wavelengths": (0.2, 0.5)}),
    ],
)
def test_derivatives_against_finite_differences(components, has_phase, settings):
    setup, generator = setup_of(components, has_phase, **settings), np.random.default_rng(0)
    space, corners = setup.space, np.array([(-2.0, -1.0), (0.3, -1.4), (1.8, 0.2)])
    point = Point.at(space, np.array([-0.7, 1.1]))
    path = Path.through(corners, 0.2, set(), replace(point, clock=int(not has_phase)))
    emitters = [stirred(point, generator, 0.3), stirred(path, generator, 0.1)]
    if space.ground:
        emitters.append(stirred(Slot.bare(space, -corners, ["slot"], 0, 1), generator, 0.1))
    model = Model(tuple(emitters), stirred(setup.bench(setup.readings()), generator, 0.5))
    forward = Forward(model, model.free)
    jacobian = forward(model.values).jacobian.swapaxes(0, 1)
    widths = np.minimum(model.table[1], 1)[model.free]
    floor = 1e-3 * np.linalg.norm(forward(model.values).values)
    for row, index, width in zip(jacobian, np.flatnonzero(model.free), widths, strict=True):
        step = 0.01 * width * np.eye(len(model.free))[index]
        change = forward(model.values + step).values - forward(model.values - step).values
        error = np.linalg.norm(change / 0.02 - row * width)
        assert error < 0.02 * np.linalg.norm(row * width) + floor, index


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("components", [("Ex", "Hz"), ("Ez", "Hy")])
def test_the_compiled_kernel_reads_what_numpy_does(components, side):
    points = plane_points(9, 9, HEIGHT / 2, side * HEIGHT)
    scan = synthetic(points, [(0, 0, 0)], [[1e-6] * 3 + [1e-8] * 3], components, wavelength=0.03)
    setup = setup_for(scan, ground="yes", probe="loop:6mm")
    point = Point.at(setup.space, np.array([0.3, -0.2]), 0, side)
    point = stirred(point, np.random.default_rng(0), 0.3)
    model = Model((point,), setup.bench(setup.readings()))
    places, moments = (own[0, 0] for own in point.with_images(point.row, point.free))
    dipoles = Dipoles(setup.frame.outward(places), setup.frame.in_si(moments), scan.wavenumber)
    probes = component_taps(setup.geometry.components, setup.finest.settings.probe, 0.03, side)
    expected = (dipoles.field(points, probes) * setup.finest.row_scale).T.ravel()
    found = Forward(model, model.free)(model.values).values[0]
    assert np.linalg.norm(found - expected) < 2e-5 * np.linalg.norm(expected)


@pytest.mark.parametrize(("mesh_for", "tolerance"), [(1.0, 0.02), (0.4, 0.005)])
def test_a_path_converges_to_the_field_of_biot_and_savart(mesh_for, tolerance):
    setup = setup_of(side=25, wavelengths=[1.0], ground="yes")
    line, k = np.array([(-0.02, -0.01), (0.005, -0.01), (0.005, 0.02)]), 2 * np.pi
    part, points = benches.trace(line, k, 0.0015), setup.finest.scan.points
    expected = benches.magnetic_field(part, points, k)[:, :2].T.ravel()
    path = Path.through(line / HEIGHT, 0.15, {"current"}, Point.at(setup.space, np.zeros(2)))
    path = path.setting("slowing", 1.7**2).meshed(mesh_for)
    model = Model((path,), setup.bench(setup.readings(), is_ideal=True))
    columns = Forward(model, model.free & model.amplitudes).columns()[0]
    left = np.linalg.lstsq(columns.T, expected)[1]
    assert np.sqrt(left[0]) < tolerance * np.linalg.norm(expected)


@pytest.mark.parametrize("component", [0, 3, 5])
def test_a_probes_taps_against_its_integrated_aperture(component):
    size, points = 0.8 * HEIGHT, plane_points(9, 9, HEIGHT / 2, HEIGHT)
    source = Dipoles(np.zeros((1, 3)), np.array([[1, 0, 0.5, 0.01, 0, 0.01j]]), 30.0)
    across = (np.arange(40) + 0.5) / 40 - 0.5
    if component < 3:
        offsets, weights = np.outer(across, np.eye(3)[component]), 0.5 - np.abs(across)
    else:
        square = np.stack(np.meshgrid(across, across), axis=-1).reshape(-1, 2)
        offsets, weights = np.insert(square, component - 3, 0, axis=1), np.hypot(*square.T) < 0.5

    def reading(offsets, weights=None):
        fields = [source.field(points + size * offset, [component]) for offset in offsets]
        return np.average(fields, axis=0, weights=weights)

    exact = reading(offsets, weights)
    taps = plain_taps(component >= 3, 1.0).turned(probe_axes(np.eye(3)[[component % 3]])[0])
    of_taps, of_point = (reading(own) - exact for own in (taps.offsets, np.zeros((1, 3))))
    assert np.linalg.norm(of_taps) < 0.2 * np.linalg.norm(of_point)


@pytest.mark.parametrize("has_phase", [True, False])
def test_the_noises_density_sums_to_one(has_phase):
    readings = setup_of(has_phase=has_phase).readings()
    noise = Noise(np.full((1, 2), 0.01), 0.0, 0.2, 0.0)

    def density(size):
        cost = noise.cost(readings, np.full(readings.values.shape, size**2))
        return np.exp(-cost / readings.values.size) * (2 * np.pi * size if has_phase else 2)

    assert quad(density, 0, np.inf)[0] == pytest.approx(1, abs=1e-4)


def test_the_noise_and_the_glitch_rate_are_recovered():
    readings, generator = setup_of(side=61).readings(), np.random.default_rng(0)
    residual = 0.01 * generator.normal(size=(1, 2 * readings.values.size)).view(complex)
    residual[:, ::10] += 1
    noise = Noise.guessed(readings, power(residual)).fitted(readings, power(residual))
    assert noise.floors * GAUSSIAN_SCALE == pytest.approx(2e-4, rel=0.1)
    assert noise.glitch_rate == pytest.approx(0.1, abs=0.005)


def test_the_remainder_takes_a_smooth_error_and_leaves_noise():
    readings, generator = setup_of(side=31).readings(), np.random.default_rng(0)
    noise = 0.002 * generator.normal(size=(1, 2 * readings.values.size)).view(complex)
    envelope = np.sqrt(readings.local_power + readings.local_power.mean())
    smooth = 0.05 * np.tile(np.cos(readings.places[:, 0]), 2) * envelope
    smoothly = Noise(np.ones((1, 2)), 0.0, 0.0, 0.0, 0.0, Envelope.FIELD)
    remainder = Remainder(readings, np.full(noise.shape, 0.002**-2), smoothly)
    remainder.resize(noise)
    assert remainder.size == 0
    remainder.resize(noise + smooth)
    left = remainder.estimate(noise + smooth)[0] - smooth
    assert np.linalg.norm(left) < 0.2 * np.linalg.norm(smooth)


def test_the_criterion_is_the_evidence_by_quadrature():
    setup = setup_of(ideal_bench="yes")
    readings, noise = setup.readings(), Noise(np.full((1, 2), 0.5**2), 0.0, 0.01, 0.0)
    point = Point.at(setup.space, np.zeros(2)).having("magnetic xy")
    model = Model((point,), setup.bench(readings))
    moved, effort = model.free & model.amplitudes, Effort(1e-3, refit_noise=False)
    model = finish(fit(model, noise, effort, moved)).model
    moved = np.arange(len(moved)) == np.flatnonzero(moved)[0]
    found, forward = finish(fit(model, noise, effort, moved)), Forward(model, moved)

    def joint(value):
        squares = power(readings.values - forward(np.where(moved, value, model.values)).values)
        cost = noise.cost(readings, squares) + model.prior_cost
        return np.exp(found.criterion - cost - value**2 / 2) / np.sqrt(2 * np.pi)

    grid = np.linspace(-4, 4, 801)
    assert np.log(np.trapezoid([joint(value) for value in grid], grid)) == pytest.approx(0, abs=0.2)


def test_an_emitter_that_the_scan_does_not_show_is_pruned():
    setup = setup_of(("Ex", "Ey"), ideal_bench="yes", model="electric")
    places, readings = np.array([(0.05, 0.0), (2.5, -2.5)]), setup.readings()
    points = (Point.at(setup.space, at).setting("electric xy", 0.01) for at in places)
    start = Noise.guessed(readings, power(readings.values))
    found = finish(
        fit(Model(tuple(points), setup.bench(readings)), start, Effort(good=readings.used))
    )
    (left,) = pruned(found).emitters
    assert np.abs(left.outline).max() < 0.2
