"""What the learner asks: signals from an example, steering, rounds, and the stride."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import opinf_nonint as oi
from opinf_nonint.inference.experiments import signals
from opinf_nonint.inference.experiments.examples import variation
from opinf_nonint.inference.experiments.steering import Limit, find_limits, steer
from opinf_nonint.sampling.burst import Burst, Refusal
from tests.support.oracles import Watched, relative, smooth_inputs, true_errors
from tests.support.systems import rod

pytestmark = pytest.mark.filterwarnings("ignore::opinf_nonint.AccuracyWarning")
seeds = st.integers(0, 10**6)


def shower():
    time = np.arange(200)
    return np.maximum(0, 1 - np.abs(time - 60) / 25)[np.newaxis]


@given(seeds, st.integers(1, 700))
def test_variations_of_a_shower_are_never_negative(seed, length):
    signal = variation(np.random.default_rng(seed), [shower()], length, 1.0)
    assert signal.shape == (1, length)
    assert 0 <= signal.min() <= signal.max() <= 1.5


def test_variations_differ_and_keep_the_dry_spells():
    rng = np.random.default_rng(0)
    signals = np.vstack([variation(rng, [shower()], 200, 1.0) for _ in range(40)])
    assert len(np.unique(signals, axis=0)) == 40
    assert 0.5 < np.mean(signals < 0.05) < 0.85


@given(seeds, st.integers(100, 700))
def test_pulses_begin_at_once_and_rest_between(seed, length):
    rest = np.array([0.25, 0.5])
    signal = signals.pulses(np.random.default_rng(seed), np.ones((2, length)), rest)
    active = signal[0] == 1
    np.testing.assert_array_equal(signal, np.where(active, 1, rest[:, np.newaxis]))
    assert active[0]
    assert 3 <= np.count_nonzero(np.diff(active.astype(int)) < 0) <= 5
    assert 0.05 < active.mean() < 0.55


def test_training_follows_an_example_and_keeps_some_generic_signals():
    watched = Watched(rod())
    model = oi.learn(watched, (0, 2), example_inputs=[shower()], budget=6000, degree=2)
    long = [inputs for inputs in watched.inputs if inputs.shape[1] == 200]
    like_it = [np.mean(inputs < 0.05) > 0.4 for inputs in long]
    assert 0.6 < np.mean(like_it) < 1
    assert 0 <= np.min(long) <= np.max(long) <= 2
    assert model.report.horizon == 200
    assert {kind for kind, _ in model.report.signal_errors} == {"signals like the example"}


@given(seeds, st.sampled_from([1, 4, 64]), st.sampled_from([1, -1]))
def test_steering_keeps_an_average_within_its_limit(seed, span, sign):
    inputs = np.random.default_rng(seed).uniform(-1, 1, (2, 300)) + 0.5 * sign
    steered = steer(inputs, [Limit(1, span, sign, 0.3)], np.zeros(2))
    np.testing.assert_array_equal(steered[0], inputs[0])
    average = 0.0
    for value in sign * steered[1]:
        average += (value - average) / span
        assert average <= 0.3 + 1e-12


def test_a_stop_is_blamed_only_on_an_input_that_stands_out():
    survived = list(np.random.default_rng(0).uniform(-1, 1, (5, 2, 200)))
    held = survived[0].copy()
    held[1, 100:] = 0.9

    def limits(inputs):
        return find_limits([Refusal("", Burst(inputs), 180, "", True)], survived, np.zeros(2))

    (limit,) = limits(held)
    assert (limit.channel, limit.sign) == (1, 1)
    assert limit.span > 4
    assert limits(0.1 * survived[0]) == []


def overheating(x, u):
    if x[0] > 0.9:
        raise RuntimeError("too hot")
    return x + 0.05 * (np.append(u, x[:-1]) - x) - 0.01 * x**2


def test_a_solver_that_stops_is_learned_and_the_report_says_where():
    simulator = oi.adapters.from_step(overheating, 3, dt=1.0, n_inputs=1, input_labels=["heater"])
    watched = Watched(simulator)
    model = oi.learn(watched, (0, 1.2), horizon=300, budget=9000, degree=2)
    (warning,) = [text for text in model.report.warnings if "too hot" in text]
    assert f"stopped on {model.report.stopped_runs} of its runs" in warning
    assert "heater had averaged above" in warning
    assert "held out" in warning
    assert model.report.simulator_steps <= 9000
    assert max(true_errors(simulator, model, smooth_inputs(1, 300, 0, 0.9))) < 1e-4


def test_the_end_of_a_run_that_blows_up_spoils_nothing():
    def step(x, u):
        with np.errstate(all="ignore"):
            following = x + 0.1 * (u - x + 0.3 * x**2)
        return np.where(np.abs(following) < 1e60, following, np.nan)

    simulator = oi.adapters.from_step(step, 1, dt=1.0, n_inputs=1)
    model = oi.learn(simulator, (0, 1.1), horizon=400, budget=8000, degree=2)
    assert model.report.stopped_runs > 0
    assert max(true_errors(simulator, model, smooth_inputs(1, 400, 0, 0.7))) < 1e-4


@pytest.mark.parametrize(("rate", "size"), [(0.05, 1), (0.25, 1), (0.2, 3), (1.0, 1)])
def test_a_growing_response_is_exact_and_not_run_far_past_the_horizon(rate, size):
    one = np.eye(size)
    watched = Watched(oi.adapters.from_matrices(rate * one, one, one, one, dt=1.0, continuous=True))
    model = oi.learn(watched, (-1, 3), horizon=10, budget=2000)
    assert max(inputs.shape[1] for inputs in watched.inputs) <= 20
    assert max(true_errors(watched, model, smooth_inputs(size, 10, -1, 3))) < 1e-11


def test_a_target_saves_steps_and_gives_a_cheaper_model():
    options = {"horizon": 200, "budget": 60_000, "degree": 3}
    model = oi.learn(rod(), (0, 2), target=1e-2, **options)
    accurate = oi.learn(rod(), (0, 2), **options | {"budget": 6000})
    assert model.report.simulator_steps < 60_000 / 5
    assert max(true_errors(rod(), model, smooth_inputs(1, 200, 0, 2))) < 1e-2
    fast, slow = (next(c.cost for c in m.report.candidates if c.chosen) for m in (model, accurate))
    assert 3 * fast < slow


def test_a_missed_target_is_said_with_the_learning_curve():
    with pytest.warns(oi.AccuracyWarning, match="misses the target of 1e-06 by a factor"):
        model = oi.learn(rod(), (0, 2), horizon=100, budget=12_000, target=1e-6, degree=1)
    steps = [steps for steps, _ in model.report.learning_curve]
    assert len(steps) > 1
    assert steps == sorted(steps)
    assert 10_000 < model.report.simulator_steps <= 12_000


def test_a_doubled_budget_extends_the_store(tmp_path):
    options = {"horizon": 200, "degree": 1, "store": tmp_path}
    first, events = oi.learn(rod(), (0, 2), budget=6000, **options), []
    oi.learn(rod(), (0, 2), budget=12_000, progress=events.append, **options)
    reused = max(event.steps_reused for event in events if event.stage == "training")
    spent = dict(first.report.stage_steps)
    assert reused - spent["probing"] >= 0.8 * spent["training"]


def test_training_opens_with_the_same_short_bursts_at_a_small_budget_and_at_twice_that():
    def opening(budget):
        watched = Watched(rod())
        oi.learn(watched, (0, 2), horizon=2000, budget=budget, degree=1)
        return [inputs for inputs in watched.inputs if inputs.shape[1] >= 500][:6]

    small, large = opening(10_000), opening(20_000)
    assert sum(inputs.shape[1] for inputs in small) < 2 * 2000
    np.testing.assert_array_equal(np.hstack(small), np.hstack(large))


@pytest.mark.parametrize(("slowest", "longest"), [(0.1, 1000), (1e-3, 2000)])
def test_only_a_solver_that_creeps_gets_a_whole_horizon_of_a_small_budget(slowest, longest):
    def lags(x, u):
        return x + np.array([0.5, slowest]) * (u - x - 0.1 * x**2)

    watched = Watched(oi.adapters.from_step(lags, 2, dt=1.0, n_inputs=1))
    model = oi.learn(watched, (0, 1), horizon=2000, budget=10_000, degree=1)
    lengths = np.array([inputs.shape[1] for inputs in watched.inputs])
    before_the_test = np.cumsum(lengths) <= 10_000 - dict(model.report.stage_steps)["validation"]
    assert lengths[before_the_test].max() == longest


def test_the_chosen_stride_follows_the_example_and_its_cost_is_reported():
    def lags(x, u):
        return x + 1e-3 * (np.append(u, x[:-1]) - x)

    simulator, strides = oi.adapters.from_step(lags, 2, dt=0.5, n_inputs=1), []
    for period in (10_000, 300):
        example = np.sin(2 * np.pi * np.arange(10_000) / period)
        model = oi.learn(simulator, (-2, 2), stride="auto", example_inputs=example, budget=90_000)
        simulator.set_state()
        true = simulator.step(example).observations[:, :: model.stride]
        found = model.predict(example.reshape(-1, model.stride).mean(axis=1)).observations
        assert model.info.dt == 0.5 * model.stride
        assert model.report.horizon * model.stride == 10_000
        assert 0.1 < relative(true, found) / model.report.observation_error < 10
        assert relative(true, found) < 1e-3
        strides.append(model.stride)
    assert strides[0] > strides[1] > 1
