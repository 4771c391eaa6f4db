import pytest

from nfsource_gui.errors import InputError
from nfsource_gui.scan.units import format_si, parse_frequency, parse_length


@pytest.mark.parametrize(
    ("text", "metres"),
    [
        ("50mm", 0.05),
        ("0.05 m", 0.05),
        ("20mil", 508e-6),
        ("1lambda", 0.3),
        ("0,1λ", 0.03),
        ("5µm", 5e-6),
    ],
)
def test_lengths(text, metres):
    assert parse_length(text).metres(0.3) == pytest.approx(metres)


def test_frequencies():
    assert parse_frequency("10.3GHz") == pytest.approx(10.3e9)
    assert parse_frequency("900 mhz") == 9e8


@pytest.mark.parametrize("text", ["50", "mm", "5 parsec", "1e999mm", "nanmm", ""])
def test_a_length_needs_a_number_and_a_unit(text):
    with pytest.raises(InputError):
        parse_length(text)


def test_rounding_carries_into_the_prefix():
    assert format_si(999.7e-9, "A·m") == "1 µA·m"
