"""Choosing the observed components."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from opinf_nonint.adapters.observed import observed_indices


@given(st.integers(1, 5000), st.integers(1, 100))
def test_a_fraction_is_spread_evenly_from_end_to_end(size, percent):
    indices = observed_indices(percent / 100, size)
    assert indices.size == max(1, size * percent // 100)
    assert indices[0] == 0
    if indices.size > 1:
        gaps = np.diff(indices)
        assert indices[-1] == size - 1
        assert gaps.min() >= max(1, gaps.max() - 2)


@pytest.mark.parametrize(
    ("observed", "expected"),
    [
        (0.4, [0, 3, 6, 9]),
        (0.3, [0, 5, 9]),  # as in the appendix of the paper
        (1, list(range(10))),
        (None, list(range(10))),
        ([7, 2, -1], [7, 2, 9]),
        (np.array([1.0, 4.0]), [1, 4]),
        (range(3), [0, 1, 2]),
        (slice(None, None, 4), [0, 4, 8]),
        (np.arange(10) > 7, [8, 9]),
    ],
)
def test_the_forms_of_observed(observed, expected):
    assert observed_indices(observed, 10).tolist() == expected


@pytest.mark.parametrize(
    ("observed", "message"),
    [
        (20, "20 % as 0.2"),
        (0.0, "fraction"),
        (np.nan, "fraction"),
        ([], "at least one"),
        ([1, 10], "counted from 0"),
        ([9, -1], "more than once"),
        ([0.5], "whole-number"),
        ([[0, 1]], "flat"),
        ("all", "fraction"),
        ([True, False], "mask"),
    ],
)
def test_bad_choices_are_refused(observed, message):
    with pytest.raises(ValueError, match=message):
        observed_indices(observed, 10)
