import pytest
from hypothesis import given
from hypothesis import strategies as st

from ctrlplace.errors import InputError
from ctrlplace.units import TOLERANCE, parse_rate, parse_share, parse_time, show_limit


def test_numbers_with_units():
    assert [parse_time(text, "x") for text in (20, "20ms", "0.02s", "20000 us")] == [20] * 4
    assert parse_rate("30k", "x") == 30_000
    assert parse_share("5%", "x") == 0.05


@pytest.mark.parametrize("text", ["", "nan", "inf", "-1", "5 km", "1,5", "1e999"])
def test_what_is_no_time_is_refused(text):
    with pytest.raises(InputError, match="--within"):
        parse_time(text, "--within")


def test_a_time_in_ms_is_refused_on_a_network_in_hops():
    assert parse_time("3", "x", "hops") == 3
    with pytest.raises(InputError, match="--nodes"):
        parse_time("3ms", "x", "hops")


@given(st.floats(0, 1e9))
def test_a_suggested_limit_still_works(value):
    assert value - TOLERANCE <= float(show_limit(value)) <= value * 1.0001 + TOLERANCE
    assert float(show_limit(value, up=False)) <= value + TOLERANCE
