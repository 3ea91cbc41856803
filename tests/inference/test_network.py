"""Networks: their derivatives, and what `auto` learns with them."""

from itertools import accumulate

import numpy as np
import pytest

import opinf_nonint as oi
from opinf_nonint.inference.families.network.memory import with_best_memory
from opinf_nonint.inference.families.network.optimizer import Optimizer
from opinf_nonint.inference.families.network.rollout import Batch, Rollout, Segment
from opinf_nonint.inference.families.network.weights import Weights
from tests.support.oracles import relative, smooth_inputs, true_errors
from tests.support.systems import rod

pytestmark = pytest.mark.filterwarnings("ignore::opinf_nonint.AccuracyWarning")


@pytest.fixture(scope="module", params=["free", "observed"])
def rollout_and_jacobian(request):
    rng = np.random.default_rng(0)
    shapes = [(2 * 3 + 2 + 2, 4), (4, 3), 3, (2, 2)]
    first, second, softness, start = (0.3 * rng.normal(size=shape) for shape in shapes)
    first[6:8, :2] -= 3 * np.eye(2)  # so that the states decay
    weights = Weights(first, second, 1 + softness, start, np.full(2, 0.1))
    batch = Batch(
        Segment(rng.normal(size=(k, 1)), rng.normal(size=(k + 1, 2)), k / 40, rng.normal(size=2))
        for k in (30, 470, 41)
    )
    if request.param == "observed":
        batch = Rollout(weights, batch).observed(noise=3.0)

    def residuals(step):
        return Rollout(weights.moved(step), batch).residuals.ravel()

    steps = 3e-3 * np.eye(len(weights.flat))
    return Rollout(weights, batch), np.array([residuals(e) - residuals(-e) for e in steps]).T / 6e-3


def test_the_adjoint_gradient_matches_differences(rollout_and_jacobian):
    rollout, jacobian = rollout_and_jacobian
    expected = jacobian.T @ rollout.residuals.ravel()
    assert relative(expected, rollout.pull_back(rollout.residuals)) < 2e-3


def test_the_sketch_is_unbiased(rollout_and_jacobian):
    rollout, jacobian = rollout_and_jacobian
    rng = np.random.default_rng(1)
    mean = np.mean([rollout.gram(rng) for _ in range(300)], axis=0)
    assert relative(np.tril(jacobian.T @ jacobian), mean) < 0.03


def lag_network(pole):
    """x ← pole x + 0.1 u, and y is the x before that. Its one unit has no effect."""
    first = np.array([[1, 0, 0], [0, 0, 0], [10 * (pole - 1), 1, 0], [1, 0, 0]], float)
    return Weights(first, np.zeros((2, 1)), np.ones(1), np.zeros((1, 1)), np.array([0.1]))


def batch_of(inputs, outputs):
    return Batch([Segment(inputs[:, None], np.append(0, outputs)[:, None], 1.0, np.ones(1))])


def test_the_observer_lets_an_error_of_an_integrator_fade():
    free = Rollout(lag_network(1.0), batch_of(np.zeros(2000), np.ones(2000)))
    observed = Rollout(free.weights, free.observed(noise=0.2))
    assert free.errors[-1, 0] == -1
    assert abs(observed.errors[-1, 0]) < 1e-3


def test_the_observer_does_not_hide_an_unstable_network():
    free = Rollout(lag_network(1.05), batch_of(np.full(2000, 0.01), np.sin(np.arange(2000) / 5)))
    assert Rollout(free.weights, free.observed(noise=0.05)).errors[-1, 0] > 10


def test_a_network_that_would_stray_on_longer_runs_is_given_a_leak():
    inputs = np.sin(np.arange(2000) / 20)
    steady = Rollout(lag_network(0.95), batch_of(inputs, np.zeros(2000)))
    batch = batch_of(inputs, steady.errors[:, 0])
    assert Rollout(lag_network(1.05), batch).loss > 100
    assert Optimizer(lag_network(1.05), batch, 10, np.random.default_rng(0)).rollout.loss < 1e-9


def test_a_new_state_changes_nothing_yet_and_holds_the_missing_backlash():
    rng = np.random.default_rng(0)
    inputs = np.interp(np.arange(3000), np.arange(0, 3001, 50), rng.uniform(-2, 2, 61))
    gear = np.array(list(accumulate(inputs, lambda x, u: np.clip(x, u - 0.7, u + 0.7))))
    before = Rollout(lag_network(0.9), batch_of(inputs, np.append(0, gear[:-1])))
    after = Rollout(with_best_memory(before, rng), before.batch)
    np.testing.assert_allclose(after.errors, before.errors, atol=1e-5)

    def unexplained(rollout):
        wanted = rollout.batch.measurements
        return np.std(wanted - rollout.v @ np.linalg.lstsq(rollout.v, wanted, rcond=None)[0])

    assert unexplained(after) < unexplained(before) / 2


def limited_lags(x, u, limit=0.4):
    """A valve with a limit and a dead zone feeds two lags."""
    flow = min(max(u[0] - 0.1, 0.0), limit) + min(u[0] + 0.1, 0.0)
    return x + np.array([0.3, 0.1]) * (np.array([flow, x[0]]) - x)


def valve(**options):
    return oi.adapters.from_step(
        limited_lags, 2, dt=1.0, n_inputs=1, observed=[1], output=lambda x: 300 + x[1], **options
    )


@pytest.fixture(scope="module")
def learned():
    events = []
    model = oi.learn(valve(), (-1, 1), horizon=200, budget=5000, progress=events.append)
    return model, events


def test_a_limiter_gets_a_network_that_beats_the_polynomial(learned):
    model, _ = learned
    polynomial = oi.learn(valve(), (-1, 1), horizon=200, budget=5000, degree=3)
    inputs = smooth_inputs(1, 200, -1, 1)
    error = max(true_errors(valve(), model, inputs))
    assert model.units > 0 == polynomial.units
    assert error < min(3e-3, max(true_errors(valve(), polynomial, inputs)) / 10)
    assert model.report.verdict == "good"
    assert error < 3 * model.report.output_error


def test_one_set_of_operators_serves_given_starts(learned):
    model, _ = learned
    assert not model.start_terms
    assert max(true_errors(valve(), model, smooth_inputs(1, 200, -1, 1), initial=[-0.5])) < 0.03


def test_a_network_stays_bounded_and_says_when_it_is_far_from_training(learned):
    model, _ = learned
    with pytest.warns(oi.ExtrapolationWarning):
        assert np.isfinite(model.predict(np.full(5000, -1e3)).outputs).all()


def test_the_fit_shows_its_progress(learned):
    stages = {event.stage for event in learned[1]}
    assert len([stage for stage in stages if stage.startswith("fitting a network")]) > 2


def test_the_same_seed_gives_the_same_network():
    first, second = (oi.learn(valve(), (-1, 1), horizon=50, budget=1000) for _ in range(2))
    assert first.units > 0
    for name, array in first.terms[0].arrays().items():
        np.testing.assert_array_equal(array, getattr(second.terms[0], name))


def test_a_network_takes_parameters_and_a_stride():
    simulator = valve(parameters={"limit": 0.4})
    options = {"parameters": {"limit": (0.3, 0.7)}, "stride": 2}
    model = oi.learn(simulator, (-1, 1), horizon=100, budget=12_000, **options)
    assert model.units > 0
    for limit in (0.33, 0.61):
        point = {"limit": limit}
        errors = true_errors(simulator, model, smooth_inputs(1, 100, -1, 1), parameters=point)
        assert max(errors) < 0.01


def test_no_time_goes_to_a_network_where_a_polynomial_is_excellent():
    model = oi.learn(rod(size=4, observed=0.5), (0, 1), horizon=100, budget=3000)
    assert model.report.output_error < 1e-3
    assert not any("network" in candidate.description for candidate in model.report.candidates)
