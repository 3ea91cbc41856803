"""Wrapping a Python step function."""

import pickle

import numpy as np
import pytest
from scipy import sparse

import opinf_nonint as oi
from opinf_nonint.adapters import from_step
from opinf_nonint.protocol import SimulatorDivergedError
from tests.support.contract import check_contract


def shift(x, u, gain=0.5):
    return np.tanh(gain * np.roll(x, 1) + u.sum())


def shift_in_place(x, u):
    x[:] = shift(x, u)
    u[:] = np.nan
    return x


@pytest.mark.parametrize(
    ("step", "options"),
    [
        (shift, {}),
        (shift, {"n_inputs": 0}),
        (shift, {"n_inputs": 3, "observed": 0.5, "output": np.ones((2, 6))}),
        (shift, {"parameters": {"gain": 0.8}, "output": np.sum}),
        (shift, {"restart_only": True}),
        (lambda x, u: shift(x, u).tolist(), {}),
        (lambda x, u: shift(x, u).astype(np.float32), {}),
        (shift_in_place, {"observed": [4, 1], "output": lambda x: x[:2]}),
    ],
)
def test_contract(step, options):
    check_contract(lambda: from_step(step, np.arange(6) / 6, **{"dt": 1, "n_inputs": 1} | options))


@pytest.mark.parametrize("size", [5, 3_000])
@pytest.mark.parametrize("step", [shift, shift_in_place])
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, lambda C: C.dot])
def test_it_equals_a_plain_loop(size, step, form):
    rng = np.random.default_rng(0)
    reference, C, inputs = rng.random(size), rng.random((2, size)), rng.random((2, 25))
    states = [reference]
    for u in inputs.T:
        states.append(shift(states[-1], u))
    states = np.transpose(states)
    result = from_step(step, reference, dt=1, n_inputs=2, observed=[3, 0], output=form(C)).step(
        inputs
    )
    np.testing.assert_array_equal(result.observations, states[[3, 0]])
    np.testing.assert_allclose(result.outputs, C @ states, rtol=1e-12)


def test_hidden_components_return_to_the_reference():
    reference = np.array([300.0, 310.0])
    simulator = from_step(lambda x, u: x[::-1] + u, reference, dt=1, n_inputs=1, observed=[0])
    reference[:] = 0
    simulator.step([5])
    simulator.set_state([1])
    assert simulator.step([0, 0]).observations.tolist() == [[1, 310, 1]]


def test_it_takes_its_name_from_the_function_and_goes_to_a_worker():
    simulator = from_step(shift, 3, dt=1, n_inputs=1, output=[1, 0, 0], input_labels=["valve"])
    simulator.step([1])
    copy = pickle.loads(pickle.dumps(simulator))
    assert (copy.info.name, copy.info.input_labels) == ("shift", ("valve",))
    np.testing.assert_array_equal(copy.step([1]).observations, simulator.step([1]).observations)


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (lambda x, u: None, "returned None"),
        (lambda x, u: 1.0, r"shape \(\), but the full state has shape \(3,\)"),
        (lambda x, u: x[:, None], r"shape \(3, 1\)"),
        (lambda x, u: x + 1j, "real"),
        (lambda x: x, "positional argument"),
    ],
)
def test_a_bad_function_is_explained(step, message):
    with pytest.raises(oi.SimulatorError, match=message):
        from_step(step, 3, dt=1, n_inputs=1).step([1, 1])


def test_divergence_names_the_step():
    simulator = from_step(lambda x, u: np.where(x > 2, np.inf, x + u), 1, dt=1, n_inputs=1)
    with pytest.raises(SimulatorDivergedError, match="step 4"):
        simulator.step(np.ones(6))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reference": np.zeros((2, 2))}, "flat array"),
        ({"reference": 300.0}, "number of its components"),
        ({"reference": 0}, "number of its components"),
        ({"reference": [np.nan]}, "finite"),
        ({"output": np.ones((3, 2))}, "3 columns"),
        ({"output": np.diag}, "flat array"),
        ({"dt": 0}, "dt"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        from_step(shift, **{"reference": 3, "dt": 1, "n_inputs": 1} | options)
