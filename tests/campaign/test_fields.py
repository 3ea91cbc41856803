"""Fields are found where they are, and only there."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from opinf_nonint.sampling.fields import declared_fields, find_scale

X = np.linspace(0, 1, 60)
BUMP = np.sin(np.pi * (0.005 + 0.99 * X))
DECAY = 10 ** (-4 * X)


def scale_of(sizes, reference=0.0, snapshots=100, units=()):
    sizes = np.asarray(sizes, float)
    reference = np.broadcast_to(reference, sizes.shape)
    return find_scale(snapshots * sizes**2, snapshots, reference, declared_fields(units))


@given(decades=st.floats(4, 12), seed=st.integers(0, 100))
def test_two_fields_in_any_order_become_commensurate(decades, seed):
    order = np.random.default_rng(seed).permutation(120)
    scale = scale_of(np.append(BUMP * 10**decades, BUMP)[order])
    assert np.allclose(scale, np.repeat([1, 10**-decades], 60)[order], rtol=1e-9, atol=0)


def test_three_fields():
    scale = scale_of(np.concatenate([BUMP, 1e5 * BUMP, 1e-5 * BUMP]))
    assert np.allclose(np.log10(scale), np.repeat([-5, 0, -10], 60))


@pytest.mark.parametrize("order", ["C", "F"], ids=["consecutive", "interleaved"])
def test_fields_whose_sizes_overlap_are_found_by_their_layout(order):
    units = np.outer([1, 1e-3], np.ones(60)).ravel(order)
    sizes = np.array([DECAY**0.9, DECAY[::-1] ** 0.9 if order == "C" else DECAY**0.9]).ravel(order)
    assert np.allclose(scale_of(sizes * units), units)


def test_two_components_are_told_apart_by_a_wide_gap_or_by_their_reference():
    assert np.allclose(scale_of([1e3, 1e-2]), [1, 1e-5])
    assert (scale_of([1e3, 1]) == 1).all()
    assert np.allclose(scale_of([1e3, 1], reference=[1e5, 0]), [1, 1e-3])


@pytest.mark.parametrize(
    ("sizes", "reference"),
    [
        pytest.param(np.exp(-600 * X**2), 0, id="front"),
        pytest.param(np.append(1e-3 ** np.arange(4), np.zeros(20)), 0, id="first steps"),
        pytest.param(np.repeat(1e-2 ** np.arange(9), 10), 0, id="mesh layers"),
        pytest.param([1, 0.4, 1e-3, 1e-7, 1e-12], 0, id="few sensors"),
        pytest.param(np.maximum(10 ** (-30 * X), 1e-9), 0, id="decay into solver noise"),
        pytest.param(np.append(BUMP, 1e-16 * BUMP), 0, id="round-off by symmetry"),
        pytest.param(np.append(1e-3 * BUMP, 1e-13 * BUMP), 300, id="round-off of the reference"),
        pytest.param(np.append(BUMP, 0 * BUMP), 0, id="zeros"),
        pytest.param(DECAY**2, X < 0.5, id="step in the reference"),
        pytest.param(np.zeros(5), 0, id="at rest"),
    ],
)
def test_one_field_is_left_alone(sizes, reference):
    assert (scale_of(sizes, 1.0 * np.asarray(reference)) == 1).all()


def test_a_few_snapshots_decide_nothing():
    assert (scale_of(np.append(1e6 * BUMP, BUMP), snapshots=5) == 1).all()


def test_declared_units_are_believed_but_a_still_field_is_not_blown_up():
    scale = scale_of([8, 8, 2, 1e-17, 0], units=["Pa", "Pa", "K", "m", "s"])
    assert np.allclose(scale, [1, 1, 0.25, 1, 1])
    assert (scale_of(np.append(1e6 * BUMP, BUMP), units=["K"] * 120) == 1).all()
