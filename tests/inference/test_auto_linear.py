"""The default learner on linear and affine solvers."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import opinf_nonint as oi
from tests.support.oracles import (
    Watched,
    embedded,
    intrusive_memory,
    linear_simulator,
    random_system,
    relative,
    smooth_inputs,
    true_errors,
)
from tests.support.systems import rod, six_digits, springs, two_fields

pytestmark = pytest.mark.filterwarnings("error")


@settings(max_examples=12)
@given(
    seed=st.integers(0, 10**6),
    n_inputs=st.integers(1, 3),
    n_outputs=st.integers(0, 2),
    input_range=st.sampled_from([(0, 1), (-3, 2), (290, 310), (-5, -4)]),
    reference=st.sampled_from([0.0, 300.0]),
)
def test_random_systems_are_recovered(seed, n_inputs, n_outputs, input_range, reference):
    system = random_system(seed, 10, n_inputs, n_outputs)
    watched = Watched(linear_simulator(*system, [0, 2, 5], np.full(10, reference)))
    model = oi.learn(watched, input_range, horizon=100, budget=4000, seed=seed)
    asked = np.hstack(watched.inputs)
    assert input_range[0] <= asked.min() <= asked.max() <= input_range[1]
    assert watched.steps <= model.report.simulator_steps <= 4000
    inputs = smooth_inputs(n_inputs, 300, *input_range)
    assert max(true_errors(watched, model, inputs)) < 1e-8
    assert max(true_errors(watched, model, inputs, initial=reference + np.arange(3.0))) < 1e-8


def test_recursive_memory_has_the_papers_kernel(tmp_path):
    system, observed = random_system(1), [0, 2, 5]
    oi.learn(linear_simulator(*system, observed), (-1, 1), horizon=100).save(tmp_path / "m.npz")
    model = oi.load(tmp_path / "m.npz")
    assert model.lag == 0 < model.memory_order
    expected = intrusive_memory(*system, embedded(model.basis, observed, 12), 20)
    for true, found in zip(expected, model.memory_operators(20), strict=True):
        assert relative(true, found) < 1e-7


@pytest.mark.parametrize("observed", [0.15, 0.4, range(45)])
def test_convection_diffusion(observed):
    simulator = oi.simulators.convection_diffusion(observed, cells=(20, 5), dt=2e-4)
    model = oi.learn(simulator, (-2, 2), rank=10, horizon=2500, budget=4000)
    inputs = smooth_inputs(5, 2500, -1.5, 1.5)
    output_error, observation_error = true_errors(simulator, model, inputs)
    assert output_error < min(1e-6, 10 * model.report.output_error)
    simulator.set_state()
    true, V = simulator.step(inputs).observations, model.basis
    assert observation_error < 1.5 * relative(true, V @ V.T @ true) + 1e-8


@pytest.mark.parametrize(
    ("damping", "anchored"),
    [(0.0, True), (0.002, True), (0.5, False), (0.0, False)],
    ids=["undamped", "lightly damped", "integrator", "double integrator"],
)
def test_poles_on_the_unit_circle(damping, anchored):
    simulator = linear_simulator(*springs(4, damping, anchored), np.eye(8)[[5]], [0, 3])
    model = oi.learn(simulator, (-1, 1), horizon=3000, budget=6000)
    assert max(true_errors(simulator, model, smooth_inputs(1, 3000, -1, 1))) < 1e-5


def test_an_unstable_solver_stays_unstable():
    A, B = springs(2, damping=-0.05)
    simulator = linear_simulator(A, B, np.eye(4)[[3]], [0])
    model = oi.learn(simulator, (-1, 1), horizon=600, budget=5000)
    assert max(true_errors(simulator, model, smooth_inputs(1, 600, -1, 1))) < 1e-7


def test_a_long_delay():
    simulator = linear_simulator(0.99 * np.eye(40, k=-1), np.eye(40)[:, :1], np.eye(40)[-1:], [30])
    model = oi.learn(simulator, (0, 1), horizon=300, budget=3000)
    assert max(true_errors(simulator, model, smooth_inputs(1, 300, 0, 1))) < 1e-8


@pytest.mark.parametrize(("reference", "bound"), [(0.0, 2e-5), (300.0, 2e-3)])
def test_six_digits_of_output(reference, bound):
    exact = linear_simulator(*springs(5, 0.3), np.eye(10)[[1]], [0, 2, 4], np.full(10, reference))
    model = oi.learn(Watched(exact, six_digits), (0, 1), horizon=2000, budget=6000)
    assert "linear or affine" in " ".join(model.report.notes)
    assert "noise of about" in " ".join(model.report.notes)
    errors = true_errors(exact, model, smooth_inputs(1, 2000, 0, 1))
    assert max(errors) < bound
    assert errors[0] < 10 * model.report.output_error


def test_units_do_not_change_the_accuracy():
    errors = []
    for pressure, inputs, outputs in [(1, 1, 1), (1e5, np.array([1e3, 1e-4]), 1e-7)]:
        simulator = two_fields(pressure, inputs, outputs)
        model = oi.learn(simulator, (0 * inputs, inputs), rank=7, horizon=500, budget=6000)
        signal = smooth_inputs(2, 500, 0, inputs)
        simulator.set_state()
        true, found = simulator.step(signal), model.predict(signal)
        assert max(map(relative, true.outputs, found.outputs)) < 1e-8
        fields = np.split(true.observations, 2), np.split(found.observations, 2)
        errors.append(max(map(relative, *fields)))
    assert errors[1] < 3 * errors[0] < 0.03


def test_no_inputs_and_the_users_initial_states():
    A, _, C = random_system(2, norm=1.5)
    simulator = linear_simulator(A, np.zeros((12, 0)), C, [0, 2, 5, 7])
    states = np.random.default_rng(0).normal(size=(4, 6))
    model = oi.learn(simulator, initial_states=states, horizon=60, budget=3000)
    initial = np.array([1.0, -2.0, 0.5, 0.3])
    assert max(true_errors(simulator, model, np.empty((0, 60)), initial)) < 1e-8


def test_no_inputs_and_no_states_says_what_it_did():
    A, _, C = random_system(2)
    simulator = linear_simulator(A, np.zeros((12, 0)), C, [0, 2, 5])
    with pytest.warns(oi.AccuracyWarning, match="random states.*initial_states"):
        model = oi.learn(simulator, horizon=40)
    assert max(true_errors(simulator, model, np.empty((0, 40)), np.ones(3))) < 1e-8


def test_a_solver_that_can_only_restart():
    simulator = linear_simulator(*random_system(3), [0, 2], restart_only=True)
    model = oi.learn(simulator, (-1, 1), horizon=100, budget=2000)
    assert max(true_errors(simulator, model, smooth_inputs(2, 100, -1, 1))) < 1e-8
    with pytest.warns(oi.ExtrapolationWarning):
        model.predict(np.zeros((2, 5)), initial=np.ones(2))
    with pytest.raises(oi.LearningError, match="can only restart"):
        oi.learn(simulator, (-1, 1), method="stagewise")


def test_an_input_held_at_one_value():
    simulator = linear_simulator(*random_system(4), [0, 2])
    model = oi.learn(simulator, ([0, 3], [1, 3]), horizon=100, budget=2000)
    assert max(true_errors(simulator, model, smooth_inputs(2, 100, [0, 3], [1, 3]))) < 1e-8


def test_stride():
    simulator = rod(reaction=lambda x: x)
    model = oi.learn(simulator, (0, 1), stride=7, horizon=60, budget=12_000)
    assert model.info.dt == pytest.approx(0.7)
    assert max(true_errors(simulator, model, smooth_inputs(1, 60, 0, 1))) < 1e-7


def test_parameters_share_the_poles():
    watched = Watched(rod(reaction=lambda x: x, parameters={"diffusion": 0.3, "rate": 0.05}))
    ranges = {"diffusion": (0.2, 0.4), "rate": (0.04, 0.08)}
    model = oi.learn(watched, (0, 1), parameters=ranges, horizon=150, budget=15_000)
    point = {"diffusion": 0.231, "rate": 0.073}
    errors = true_errors(watched, model, smooth_inputs(1, 150, 0, 1), parameters=point)
    assert max(errors) < 3e-4
    assert errors[0] < 10 * model.report.output_error


def test_neither_horizon_nor_budget_is_needed():
    simulator = rod(reaction=lambda x: x)
    model = oi.learn(simulator, (0, 1))
    assert max(true_errors(simulator, model, smooth_inputs(1, 2000, 0, 1))) < 1e-7
    assert any("No horizon" in note for note in model.report.notes)


def test_outputs_that_are_constant_or_mere_round_off_spoil_nothing():
    def output(x):
        return np.array([x[5], 0.0, 7.0, (x[3] + 0.1) - x[3] - 0.1])

    simulator = rod(reaction=lambda x: x, output=output)
    model = oi.learn(simulator, (0, 1), horizon=200, budget=5000)
    assert max(model.report.output_errors) < 1e-8
    assert max(true_errors(simulator, model, smooth_inputs(1, 200, 0, 1))) < 1e-8


@pytest.mark.parametrize("source", [0.0, 1e-9])
def test_a_large_state_is_run_at_rest_only_if_it_drifts(source):
    rates = np.geomspace(0.02, 0.5, 130)
    lags = oi.adapters.from_step(lambda x, u: x + rates * (u + source - x), 130, dt=1.0, n_inputs=1)
    watched = Watched(lags)
    watched.info = replace(lags.info, restart_only=True)
    oi.learn(watched, (0, 1), horizon=8000, budget=40_000)
    at_rest = [inputs.shape[1] for inputs in watched.inputs if not inputs.any()]
    assert (max(at_rest) > 400) == bool(source)
