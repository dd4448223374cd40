"""Reading numbers as AUTO prints them. These tests need no AUTO."""

import re

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from auxauto.engines.auto07p.solutions import parse_numbers


def test_fortran_numbers_that_lose_their_e_or_their_space_are_read():
    text = b" -1.7976+308  1.0000000000-120 2.5E+000-3.5E-001 1.5D+02 NaN -Infinity"
    np.testing.assert_equal(parse_numbers(text), [-1.7976e308, 1e-120, 2.5, -0.35, 150, np.nan, -np.inf])


@given(st.lists(st.floats(-1e300, 1e300), min_size=1, max_size=8), st.sampled_from(["", " "]))
def test_any_numbers_survive_fortrans_format(numbers, space):
    text = space.join(re.sub(r"E(?=[-+]\d{3})", "", f"{number:+.16E}") for number in numbers)
    assert parse_numbers(text.encode()).tolist() == numbers
