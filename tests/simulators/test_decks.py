"""NEC-2 decks, run in nec2c."""

from dataclasses import replace

import numpy as np
import pytest

import nfsource_gui as nf
from tests.simulators.devices import DEVICES, moved, retuned, without
from tests.simulators.judges import misfit, nec_errors, nec_field


@pytest.fixture
def deck(tmp_path):
    return tmp_path / "device.nec"


def test_the_devices_have_every_form():
    forms = {name: {own.form for own in make().sources} for name, make in DEVICES.items()}
    assert forms["points"] == forms["board"] == {"point"}
    assert "path" in forms["paths"]
    assert "region" in forms["region"]
    assert DEVICES["shape"]().is_solid


@pytest.mark.slow
@pytest.mark.parametrize("name", DEVICES)
def test_nec_gives_back_the_field(name, deck):
    result = DEVICES[name]()
    nf.export_sources(result, deck)
    assert max(nec_errors(result, deck)) < (0.01 if name == "points" else 0.03)
    cards = deck.read_text("ascii").splitlines()
    assert max(map(len, cards)) <= 80
    assert ("GN 1" in cards) == (name in ("board", "paths"))


@pytest.mark.parametrize(("name", "limit"), [("points", 0.01), ("board", 0.03), ("paths", 0.03)])
def test_nec_gives_back_a_predicted_plane(name, limit, deck):
    result = DEVICES[name]()
    nf.export_sources(result, deck)
    plane = nf.predict_field(result, 2 * result.distance)
    columns = [3 * (kind == "H") + "xyz".index(axis) for kind, axis in plane.components]
    assert misfit(nec_field(deck, plane.points[::29])[:, columns], plane.values[::29]) < limit


@pytest.mark.parametrize("name", ["board", "paths"])
@pytest.mark.parametrize("frequency", [100e6, 30e6, 15e6])
def test_at_low_frequencies_a_deck_holds_or_says_what_does_not(name, frequency, deck):
    result = retuned(DEVICES[name](), frequency)
    is_warned = "NH card" in " ".join(nf.export_sources(result, deck))
    electric, magnetic = nec_errors(result, deck)
    assert electric < 0.03
    assert magnetic < 0.03 or is_warned
    assert not (is_warned and frequency >= 100e6)


def test_a_frequency_too_low_for_nec_is_refused(deck):
    with pytest.raises(nf.InputError, match=r"only from 6\.25 MHz.*Export a box"):
        nf.export_sources(retuned(DEVICES["board"](), 1e6), deck)
    assert not deck.exists()


def test_a_source_that_is_switched_off_has_no_wires(deck):
    whole = DEVICES["board"]()
    nf.export_sources(result := without(whole, 0, 2), deck)
    assert max(nec_errors(result, deck)) < 0.03 < 0.3 < min(nec_errors(whole, deck))
    cards = [card.split() for card in deck.read_text("ascii").splitlines()]
    ends = np.array([card[3:5] for card in cards if card[0] == "GW"], float)
    assert np.linalg.norm(ends - whole.sources[0].position[:2], axis=1).min() > 0.005


def cards_named(deck, name):
    return [card for card in deck.read_text("ascii").splitlines() if card[:2] == name]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["points", "board", "paths", "wall", "shape"])
def test_a_deck_fits_fortrans_nec_and_keeps_its_accuracy(name, deck):
    result = DEVICES[name]()
    remarks = " ".join(nf.export_sources(result, deck))
    assert len(cards_named(deck, "EX")) < 64
    assert len(cards_named(deck, "LD")) == 1
    assert max(nec_errors(result, deck)) < 0.01
    assert "4nec2" not in remarks
    assert ("does not hold inside" in remarks) == (name == "shape")


@pytest.mark.slow
def test_a_deck_that_needs_more_cards_says_so(deck):
    remarks = " ".join(nf.export_sources(DEVICES["region"](), deck))
    assert f"needs {len(cards_named(deck, 'EX'))} excitation" in remarks
    assert "4nec2" in " ".join(cards_named(deck, "CM"))


@pytest.mark.parametrize(("name", "scale"), [("points", 0.02), ("board", 0.1), ("paths", 0.5)])
@pytest.mark.parametrize("offset", [0.4, 1.7])
def test_a_small_device_far_from_the_origin_keeps_to_80_columns(name, scale, offset, deck):
    result = moved(DEVICES[name](), scale, (-offset, -offset, -offset * (name == "points")))
    nf.export_sources(result, deck)
    assert max(map(len, deck.read_text("ascii").splitlines())) <= 80
    assert max(nec_errors(result, deck)) < 0.01


def test_a_device_too_far_from_the_origin_is_refused(deck):
    with pytest.raises(nf.InputError, match="origin near the device"):
        nf.export_sources(moved(DEVICES["points"](), 0.02, (500, 0, 0)), deck)


def test_moments_that_turn_in_ellipses_at_one_place_do_not_touch(deck):
    whole = DEVICES["points"]()
    moments = np.random.default_rng(0).normal(size=(3, 12)).view(complex) * np.repeat([50, 1], 3)
    moments[1:] = [[0, 0, 0, 1, 1j, 0], [0, 0, 0, 1, 1j, 0]]
    places = np.array([(0, 0, 0), (0.02, 0, 0), (0.02, 1e-7, 0)])
    result = replace(whole, radiator=replace(whole.radiator, positions=places, moments=moments))
    nf.export_sources(result, deck)
    assert len(cards_named(deck, "EX")) == 2 + 3 * 6
    assert max(nec_errors(result, deck)) < 0.003
