"""Finding the zeros of a function between samples."""

import pytest

from auxauto.analysis.locate import zeros_between


def test_zeros_that_hide_between_samples_are_found():
    assert zeros_between(lambda t: (t - 0.2) * (t - 0.23), 0, 1) == pytest.approx([0.2, 0.23])
    assert zeros_between(lambda t: (t - 0.2) ** 2 + 1e-3, 0, 1) == []
