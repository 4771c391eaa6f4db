import pytest

from tests.board.damage import SEEDS, attempt


@pytest.mark.slow
@pytest.mark.parametrize("kind", SEEDS)
def test_damage_gives_a_sound_board_or_a_refusal(kind, tmp_path):
    outcomes = {attempt(kind, seed, tmp_path) for seed in range(120)}
    assert outcomes == {True, False}
