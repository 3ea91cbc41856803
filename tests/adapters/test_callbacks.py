"""Wrapping a Python solver that keeps its own state."""

import numpy as np
import pandas as pd
import pytest

import opinf_nonint as oi
from opinf_nonint.adapters import from_callbacks
from opinf_nonint.protocol import SimulatorDivergedError
from tests.support.contract import check_contract


class Tanks:
    """Three tanks in a row. It shows the last two, in a buffer that it reuses."""

    def reset(self, leak=0.2):
        self.levels, self.leak = np.ones(3), leak
        return self.levels[1:]

    def advance(self, u):
        self.levels += self.leak * (np.array([u.sum(), *self.levels[:2]]) - self.levels)
        return self.levels[1:]


def tanks(view=np.asarray, **options):
    solver = Tanks()
    return from_callbacks(
        lambda **parameters: view(solver.reset(**parameters)),
        lambda u: view(solver.advance(u)),
        **{"dt": 1, "n_inputs": 1} | options,
    )


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"n_inputs": 0},
        {"n_inputs": 2, "output": np.sum, "parameters": {"leak": 0.3}},
        {"observed": [0], "output": [0, 1]},
        {"view": list},
        {"view": np.mean},
        {"view": np.vstack},
    ],
)
def test_contract(options):
    check_contract(lambda: tanks(**options))


def test_it_equals_a_plain_loop():
    solver, inputs = Tanks(), np.arange(5.0)[:, np.newaxis]
    expected = np.transpose([solver.reset(0.5).copy(), *(solver.advance(u).copy() for u in inputs)])
    simulator = tanks(output=np.sum, parameters={"leak": 0.1}, name="tanks", output_labels="total")
    simulator.set_state(None, {"leak": 0.5})
    run = simulator.step(inputs.T)
    np.testing.assert_array_equal(run.observations, expected)
    np.testing.assert_array_equal(run.outputs[0], expected.sum(axis=0))
    assert (simulator.info.name, simulator.info.output_labels) == ("tanks", ("total",))


def test_a_whole_number_is_an_observation_and_not_a_size():
    simulator = from_callbacks(lambda: 3, lambda u: 4, dt=1, n_inputs=1)
    assert simulator.step([0]).observations.tolist() == [[3, 4]]


def test_a_solver_that_has_stopped_is_not_driven_on():
    seen = []

    def advance(u):
        seen.append(u[0])
        return np.nan if u[0] > 1 else [0, 0]

    simulator = from_callbacks(lambda: [0, 0], advance, dt=1, n_inputs=1)
    simulator.step([0])
    with pytest.raises(SimulatorDivergedError, match="step 3: advance returned nan"):
        simulator.step([1, 2, 3])
    with pytest.raises(oi.SimulatorError, match="call set_state"):
        simulator.step([4])
    assert seen == [0, 1, 2]


@pytest.mark.parametrize(
    ("reset", "advance", "message"),
    [
        (lambda: None, np.sin, "reset returned None"),
        (lambda: np.nan, np.sin, "result of reset must be finite"),
        (lambda: np.eye(2), np.sin, "reset must return a number or a flat array"),
        (lambda: 0, lambda u: None, "advance returned None"),
        (lambda: 0, lambda u: [1, 2], "advance returned 2 values, but reset first returned 1"),
        ([0], np.sin, "reset must be a function"),
    ],
)
def test_a_bad_callback_is_explained(reset, advance, message):
    with pytest.raises((ValueError, TypeError, oi.SimulatorError), match=message):
        from_callbacks(reset, advance, dt=1, n_inputs=1).step([1])


def test_a_linear_solver_is_learned_exactly():
    simulator = tanks(output=np.sum)
    model = oi.learn(simulator, (0, 2), horizon=60, budget=2_000, degree=1)
    inputs = 1 + np.sin(np.arange(60) / 4)
    simulator.set_state()
    np.testing.assert_allclose(model.predict(inputs).outputs, simulator.step(inputs).outputs, 1e-7)


@pytest.mark.parametrize("kind", [dict, pd.Series])
def test_named_readings_are_matched_by_name(kind):
    solver = oi.adapters.from_callbacks(
        lambda: kind({"volts": 4.0, "kelvin": 300.0, "charge": 1.0}),
        lambda u: kind({"charge": 0.5, "kelvin": 301.0, "volts": u[0]}),
        dt=1,
        n_inputs=1,
        observed=[2, 0],
    )
    assert solver.info.observed_labels == ("charge", "volts")
    assert solver.step([3]).observations.tolist() == [[1, 0.5], [4, 3]]


def test_other_names_than_at_first_are_refused():
    solver = oi.adapters.from_callbacks(lambda: {"a": 0}, lambda u: {"b": 0}, dt=1, n_inputs=1)
    with pytest.raises(oi.SimulatorError, match=r"returned \['b'\], but reset first \['a'\]"):
        solver.step([0])


def test_a_tuple_of_numbers_and_arrays_is_joined():
    solver = oi.adapters.from_callbacks(lambda: (0, [0, 0]), lambda u: (1, u), dt=1, n_inputs=2)
    assert solver.step([[2], [3]]).observations[:, 1].tolist() == [1, 2, 3]
