"""Emitters and scans that no bench should give, but that a search or a user may still come upon."""

from contextlib import suppress
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nfsource_gui.arrays import power
from nfsource_gui.errors import InputError
from nfsource_gui.estimator.evidence.fit import Effort, fit
from nfsource_gui.estimator.evidence.noise import Noise
from nfsource_gui.estimator.model.emitters.path import Path
from nfsource_gui.estimator.model.emitters.point import Point
from nfsource_gui.estimator.model.emitters.slot import Slot
from nfsource_gui.estimator.model.forward import Forward
from nfsource_gui.estimator.model.model import Model
from nfsource_gui.estimator.search.moves import Moves
from nfsource_gui.scan.scan import Scan
from nfsource_gui.solvers.steps import finish
from tests.estimator.setups import setup_for
from tests.support import outside, plane_points, read, solve, synthetic

# In distances. So few that places often coincide; the last lies far outside the scan.
COORDINATES = st.sampled_from([0.0, 1e-9, 0.5, -2.0, 50.0])
OUTLINES = st.lists(st.tuples(COORDINATES, COORDINATES), min_size=1, max_size=4).map(np.array)
EMITTERS = st.lists(
    st.tuples(OUTLINES, st.booleans(), st.sampled_from([0.0, 1.0])), min_size=1, max_size=3
)


@cache
def small_setup(has_phase, ground):
    points = plane_points(9, 9, 0.005, 0.01)
    scan = synthetic(points, [(0, 0, 0)], np.eye(6)[[3]] * 1e-8, ("Hx", "Hy"), wavelength=0.3)
    values = scan.values if has_phase else np.abs(scan.values)
    scan = Scan(points, values, scan.components, scan.frequency)
    return setup_for(scan, ground="yes" if ground else "no")


def emitter_along(space, outline, prefers_slot, amplitude):
    emitter = Point.at(space, outline[0])
    if len(outline) > 1 and prefers_slot and space.ground:
        emitter = Slot.bare(space, outline, ["slot"], 0, 1)
    elif len(outline) > 1:
        emitter = Path.through(outline, 0.0, {"current"}, emitter)
    emitter = emitter.with_every_term()
    is_driven = emitter.free[emitter.parameters.amplitudes][::2]
    return emitter.with_amplitudes(is_driven[None] * complex(amplitude))


def model_of(setup, drawn):
    emitters = tuple(emitter_along(setup.space, *own) for own in drawn)
    return Model(emitters, setup.bench(setup.readings()).with_every_term())


@given(EMITTERS, st.booleans(), st.booleans())
def test_degenerate_emitters_have_finite_fields_and_derivatives(drawn, has_phase, ground):
    model = model_of(small_setup(has_phase, ground), drawn)
    prediction = Forward(model, model.free)(model.values)
    assert np.isfinite(prediction.values).all()
    assert np.isfinite(prediction.jacobian).all()


@given(EMITTERS, st.booleans(), st.booleans())
def test_the_moves_from_degenerate_emitters_are_finite(drawn, has_phase, ground):
    setup = small_setup(has_phase, ground)
    model = model_of(setup, drawn)
    noise = Noise.guessed(model.readings, power(model.readings.values))
    found = finish(fit(model, noise, Effort(steps=0, refit_noise=False)))
    assert np.isfinite(found.criterion)
    for move in Moves(found, setup.finder(), np.zeros((1, 2))):
        assert all(np.isfinite(emitter.values).all() for emitter in move.new), move.name


def ugly_values(pattern, shape, generator):
    if pattern == "constant":
        return np.ones(shape)
    if pattern == "noise":
        return generator.rayleigh(size=shape)
    if pattern == "wild":
        return 10 ** generator.uniform(-12, 0, shape)
    values = np.zeros(shape)
    values.flat[generator.integers(values.size)] = pattern == "one"
    return values


@pytest.mark.slow
@settings(max_examples=40)
@given(
    shape=st.sampled_from([(4, 4), (3, 3), (2, 5), (9, 1), (6, 5)]),
    pattern=st.sampled_from(["constant", "one", "zero", "noise", "wild"]),
    scale=st.sampled_from([1.0, 1e-20, 1e30]),
    repeats=st.sampled_from([0, 1, 9]),
    components=st.sampled_from([("Hx", "Hy"), ("Hz",), ("Ex",)]),
    has_phase=st.booleans(),
    ground=st.sampled_from(["yes", "no"]),
)
def test_an_ugly_little_scan_is_solved_or_refused(
    shape, pattern, scale, repeats, components, has_phase, ground
):
    generator = np.random.default_rng(0)
    points = plane_points(*shape, 0.005, 0.01)
    points = np.vstack([points, points[:repeats]])
    values = scale * ugly_values(pattern, (len(points), len(components)), generator)
    with suppress(InputError):
        scan = Scan(points, values * (0.6 + 0.8j) if has_phase else values, components, 3e8)
        result = solve(scan, ground=ground)
        assert np.isfinite(result.fitted).all()
        assert all(np.isfinite([*own.position, *own.moment]).all() for own in result.sources)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "probe"), [("short", "loop:6.66mm"), ("empty", "loop:2.18mm")])
def test_a_rough_scan_with_hardly_a_path_in_it_is_solved(name, probe):
    scan = read(outside(f"../failing/crashes/{name}-path.csv"))
    assert solve(scan, ground="yes", probe=probe).sources
