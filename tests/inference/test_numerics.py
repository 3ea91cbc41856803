"""Laws of the numerical pieces."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from opinf_nonint.inference.experiments import signals
from opinf_nonint.inference.families.linear.era import Hankel, Realization
from opinf_nonint.inference.families.polynomial.adjoint import gradient
from opinf_nonint.inference.families.polynomial.samples import Block
from opinf_nonint.inference.least_squares import regression
from opinf_nonint.models.operators import Operators, count_monomials
from opinf_nonint.models.stepping import rollout
from tests.support.oracles import random_system, relative

seeds = st.integers(0, 10**6)


@given(seeds, st.sampled_from([10, 2048, 5000]), st.sampled_from([0.0, 0.3]))
def test_blocked_least_squares_solves_the_scaled_ridge_problem(seed, count, ridge):
    rng = np.random.default_rng(seed)
    features = rng.normal(size=(4, count)) * np.array([[1e-9], [1], [1e7], [3]])
    targets = rng.normal(size=(2, count))
    norms = np.linalg.norm(features, axis=1)
    scaled = features.T / norms
    expected = np.linalg.solve(scaled.T @ scaled + ridge**2 * np.eye(4), scaled.T @ targets.T).T
    problem = regression(features, targets)
    assert relative(expected, problem.solve(ridge) * norms) < 1e-10
    assert problem.condition() == pytest.approx(np.linalg.cond(scaled))


def impulse_response(realization, length):
    states = [realization.drive]
    for _ in range(length - 1):
        states.append(realization.transition @ states[-1])
    return np.stack([realization.readout @ state for state in states], axis=2)


@given(seeds, st.booleans(), st.sampled_from([30, 900]))
def test_a_realization_reproduces_its_response(seed, averaged, length):
    response = impulse_response(Realization(*random_system(seed, size=4)), length)
    found = Hankel(response, averaged=averaged).realize(4)
    assert relative(response, impulse_response(found, length)) < 1e-9
    assert relative(response, impulse_response(found.refitted(response), length)) < 1e-8


@given(seeds)
def test_stabilizing_mirrors_only_the_unstable_poles(seed):
    system = Realization(*random_system(seed, size=6, norm=2.5))
    radii = np.abs(np.linalg.eigvals(system.transition))
    found = np.abs(np.linalg.eigvals((system.stabilized() or system).transition))
    np.testing.assert_allclose(np.sort(found), np.sort(np.minimum(radii, 1 / radii)), rtol=1e-8)


@pytest.mark.parametrize("widths", [(), (3,), (4, 3, 2)])
def test_the_adjoint_gradient_matches_differences(widths):
    rng = np.random.default_rng(0)
    A, B, C = random_system(0, size=5, norm=0.7)
    nonlinear = np.zeros((5, count_monomials(widths)))
    nonlinear[:2] = 0.02 * rng.normal(size=nonlinear[:2].shape)
    argument = 0.5 * rng.normal(size=(max(widths, default=0), 7))
    inputs, weights = 0.2 * rng.normal(size=(2, 30)), rng.normal(size=(2, 30))
    along = rng.normal(size=(2, 8)), rng.normal(size=nonlinear[:2].shape)

    def moved(step):
        affine, products = (step * np.pad(part, ((0, 3), (0, 0))) for part in along)
        return Operators.build(
            rank=2,
            widths=widths,
            linear=A + affine[:, :5],
            input=B + affine[:, 5:7],
            constant=affine[:, 7],
            output=C,
            nonlinear=nonlinear + products,
            argument=argument,
        )

    def loss(step):
        return np.sum(weights * rollout(moved(step), inputs)[0][:2, 1:])

    found = gradient(moved(0), rollout(moved(0), inputs)[0], inputs, weights)
    slope = sum(np.sum(part * direction) for part, direction in zip(found, along, strict=True))
    assert slope == pytest.approx((loss(1e-6) - loss(-1e-6)) / 2e-6, rel=1e-6)


@given(seeds, st.integers(0, 3), st.integers(1, 300))
def test_signals_stay_in_the_unit_interval(seed, channels, length):
    rng = np.random.default_rng(seed)
    drawn = [
        draw(rng, channels, length, 2, 50) for draw in (signals.steps, signals.ramps, signals.waves)
    ]
    drawn += [signals.sweeps(rng, channels, length), signals.roughened(rng, drawn[0], 1, 5)]
    for signal in drawn:
        assert signal.shape == (channels, length)
        assert np.all((signal >= -1e-15) & (signal <= 1 + 1e-15))


@given(length=st.integers(1, 3000), gap=st.integers(1, 5), thinning=st.integers(1, 4))
def test_windows_weigh_a_lasting_error_in_a_run_of_any_length(length, gap, thinning):
    instants = np.arange(0, length, gap)
    block = Block(SimpleNamespace(length=length), instants, None, None, None, 1.0, thinning)
    own, sums = np.split(
        block.equations(np.ones((1, len(instants))))[0], [-(-len(instants) // thinning)]
    )
    np.testing.assert_array_equal(own, 1)
    # Each instant lies in two windows of each of the three lengths.
    assert sums.sum() == pytest.approx(6 * len(instants) / thinning)
