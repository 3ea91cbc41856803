"""The default learner on nonlinear solvers."""

import numpy as np
import pytest

import opinf_nonint as oi
from tests.support.oracles import Watched, relative, smooth_inputs, true_errors
from tests.support.systems import rod, six_digits, two_fields

pytestmark = pytest.mark.filterwarnings("error")


def assert_honest(simulator, model, inputs, bound, **options):
    output_error, observation_error = true_errors(simulator, model, inputs, **options)
    assert max(output_error, observation_error) < bound
    assert output_error <= 10 * (model.report.output_error or 0)
    assert observation_error <= 10 * model.report.observation_error


@pytest.mark.parametrize(
    ("observed", "stride", "bound"), [(0.2, 1, 3e-4), (range(16), 1, 5e-3), (0.2, 10, 1e-3)]
)
def test_chafee_infante(observed, stride, bound):
    simulator = oi.simulators.chafee_infante(observed, size=32, dt=2e-4)
    with pytest.warns(oi.AccuracyWarning, match="rest is safe"):  # the budget is 1.4 horizons
        model = oi.learn(simulator, (0, 10), stride=stride, horizon=20_000 // stride, budget=28_000)
    assert_honest(simulator, model, smooth_inputs(1, 20_000 // stride, 0, 10), bound)


@pytest.mark.parametrize(
    ("simulator", "input_range", "name", "values", "horizon"),
    [
        (lambda: oi.simulators.burgers(0.5, size=24, dt=5e-4), (0, 2), "viscosity", (0.3, 1), 1000),
        (lambda: oi.simulators.diffusion_reaction(size=8), (-3, 200), "mu", (1, 1.5), 500),
    ],
)
def test_unseen_parameters(simulator, input_range, name, values, horizon):
    watched = Watched(simulator())
    model = oi.learn(
        watched, input_range, parameters={name: values}, horizon=horizon, budget=25_000
    )
    point = {name: 0.77 * values[0] + 0.23 * values[1]}
    assert point not in watched.parameters
    held_out = [dict(trace.parameters) for trace in model.report.traces]
    assert all(watched.parameters.count(point) == 1 for point in held_out)
    assert_honest(watched, model, smooth_inputs(1, horizon, *input_range), 1e-3, parameters=point)


def test_a_given_start_and_a_saved_model(tmp_path):
    simulator = rod()
    oi.learn(simulator, (0, 2), horizon=200, budget=8000).save(tmp_path / "model.npz")
    model, inputs = oi.load(tmp_path / "model.npz"), smooth_inputs(1, 200, 0, 2)
    assert_honest(simulator, model, inputs, 1e-3)
    simulator.set_state()
    initial = simulator.step(np.full(40, 1.5)).observations[:, -1]
    error = max(true_errors(simulator, model, inputs, initial))
    assert error < min(0.01, 10 * model.report.initial_error)
    with pytest.warns(oi.ExtrapolationWarning):
        model.predict(inputs + 0.5)


def test_a_solver_that_is_not_polynomial_and_prints_six_digits():
    exact = rod(reaction=lambda x: np.expm1(2 * x) / 4, output=lambda x: np.sin(x[5:6]))
    model = oi.learn(Watched(exact, six_digits), (0.5, 1.5), horizon=200, budget=5000)
    assert_honest(exact, model, smooth_inputs(1, 200, 0.5, 1.5), 2e-3)


def test_nonlinearity_that_probing_cannot_see():
    """The reaction sets in only above a level that takes longer to reach than a probe lasts."""
    simulator = oi.adapters.from_step(
        lambda x, u: np.array(
            [0.99 * x[0] + 0.01 * u[0] - 0.05 * max(x[0] - 0.5, 0) ** 3, 0.9 * x[1] + 0.1 * x[0]]
        ),
        2,
        dt=1.0,
        n_inputs=1,
    )
    model = oi.learn(simulator, (0, 1), horizon=500, budget=6000)
    assert "linear or affine" in " ".join(model.report.notes)
    assert model.degree > 1
    assert_honest(simulator, model, smooth_inputs(1, 500, 0.3, 1), 3e-3)


def test_a_limit_cycle_from_the_users_states():
    def step(x, _):
        velocity = x[1] + 0.05 * ((1 - x[0] ** 2) * x[1] - x[0])
        return np.array([x[0] + 0.05 * velocity, velocity])

    simulator = oi.adapters.from_step(step, 2, dt=0.05, n_inputs=0, observed=[0])
    states = np.linspace(-2.5, 2.5, 6)[np.newaxis]
    model = oi.learn(simulator, initial_states=states, horizon=300, budget=6000)
    assert max(true_errors(simulator, model, np.empty((0, 300)), [1.1])) < 1e-2


def test_units_do_not_change_the_accuracy():
    errors = []
    for pressure, inputs, outputs in [(1, 1, 1), (1e5, np.array([1e3, 1e-4]), 1e-7)]:
        simulator = two_fields(pressure, inputs, outputs, nonlinear=0.03)
        model = oi.learn(simulator, (0 * inputs, inputs), degree=3, horizon=300, budget=6000)
        signal = smooth_inputs(2, 300, 0, inputs)
        simulator.set_state()
        true, found = simulator.step(signal), model.predict(signal)
        parts = [[*np.split(run.observations, 2), *run.outputs] for run in (true, found)]
        errors.append(max(map(relative, *parts)))
    assert errors[1] < 5 * errors[0] < 0.01


def test_a_fully_observed_polynomial_is_exact():
    simulator = rod(size=3, observed=None)
    model = oi.learn(simulator, (-1, 2), horizon=100, budget=5000)
    assert any(c.description.startswith("stagewise") for c in model.report.candidates)
    inputs = smooth_inputs(1, 100, -1, 2)
    assert max(true_errors(simulator, model, inputs)) < 1e-8
    assert max(true_errors(simulator, model, inputs, [0.3, -0.2, 0.8])) < 1e-8


@pytest.mark.parametrize("count", [1, 6])
def test_only_the_users_inputs_reach_the_solver(count):
    time = np.arange(1500 // count)
    own = [1 + np.sin(time / (9 + 2 * i)) * np.cos(time / (41 - 3 * i)) for i in range(count)]
    watched = Watched(rod())
    model = oi.learn(watched, training_inputs=own)
    assert np.isin(np.hstack(watched.inputs), own).all()
    assert_honest(watched, model, 1 + 0.8 * np.sin(np.arange(200) / 15)[np.newaxis], 5e-3)


def test_what_the_user_fixes_is_kept():
    basis = np.linalg.qr(np.vander(np.arange(4.0), 3))[0]
    with pytest.warns(oi.AccuracyWarning, match="leaving degree and lag"):
        model = oi.learn(rod(), (0, 2), basis=basis, degree=1, lag=0, horizon=200, budget=3000)
    np.testing.assert_array_equal(model.basis, basis)
    assert model.degree == 1
    assert model.memory_order <= 1  # the output is carried as a state


def test_a_chaotic_solver_is_called_poor():
    simulator = oi.adapters.from_step(
        lambda x, u: np.array(
            [1 - 1.3 * x[0] ** 2 + x[1] + 0.05 * u[0], 0.3 * x[0] + 1e-3 * np.sin(99 * x[1])]
        ),
        2,
        dt=1.0,
        n_inputs=1,
        observed=[0],
    )
    with pytest.warns(oi.AccuracyWarning, match="poor.*Try"):
        model = oi.learn(simulator, (0, 1), horizon=200, budget=3000)
    assert model.report.verdict == "poor"
